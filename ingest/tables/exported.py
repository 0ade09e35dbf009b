"""The grids that `qxdb export` writes. Each says what it holds, so nothing is inferred.

A grid has a heading such as `q by age and year`, and its keys. In a sheet the heading is in the
header, and each key is a row above it, as `sex:` and `F`. In XTbML both are in the description.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import IngestError, quoted
from ..files.sheet import Row, Sheet
from ..options import Options
from . import labels, select_grids
from .body import Body
from .places import basis_code, read_places
from .series import Notes, Series, floats, key_column, keys_of, with_column

_HEADING = r"(q|survivors|improvement) by (?:issue )?age(?: and (year|generation|duration))?"


class Heading(NamedTuple):
    measure: str
    """`q`, `survivors` or `improvement`."""
    across: str | None
    """`year`, `generation` or, in a select table, `duration`; None in a table by age alone."""

    def __str__(self) -> str:
        ages = "issue age" if self.across == "duration" else "age"
        return f"{self.measure} by {ages}" + (f" and {self.across}" if self.across else "")

    @property
    def axis(self) -> str:
        return "cohort" if self.across == "generation" else "year"


def description(heading: Heading, keys: Mapping[str, str]) -> str:
    """JSON's escapes carry the characters that XML cannot hold, or would take for spaces."""
    listed = json.dumps(keys, ensure_ascii=False)
    escaped = re.sub(r"[^\S ]|(?<= ) |[\ufffe\uffff]", lambda m: f"\\u{ord(m[0]):04x}", listed)
    return f"{heading}, for {escaped}"


def described(text: str) -> tuple[Heading, dict[str, str]] | None:
    """The inverse of `description`, or None for any other text."""
    if found := re.fullmatch(rf"{_HEADING}, for (\{{.*\}})", text):
        try:
            keys = {name: str(value) for name, value in json.loads(found[3]).items()}
        except (ValueError, RecursionError):
            return None
        return Heading(found[1], found[2]), keys
    return None


def _heading(row: Row) -> Heading | None:
    cells = [" ".join(cell.lower().split()) for cell in row.filled[:2]]
    if len(cells) < 2 or not (found := re.fullmatch(_HEADING, cells[cells[0] == "age"])):
        return None
    return Heading(found[1], found[2]) if (cells[0] == "age") == (found[2] is None) else None


def find_headers(sheets: Sequence[Sheet]) -> dict[Sheet, Row]:
    """Those of the sheets that are grids. One that has lost its heading must not be passed over."""
    found = {s: header for s in sheets if (header := next(filter(_heading, s.top), None))}
    for sheet in sheets:
        if found and sheet not in found and any("basis:" in row.cells for row in sheet.top):
            raise IngestError(
                f"{sheet.name}: its header does not start as exported, with a heading such as "
                f'"{_heading(next(iter(found.values())))}"; restore that, or set sheet.'
            )
    return found


def read_sheet(sheet: Sheet, header: Row, options: Options, notes: Notes) -> list[Series]:
    heading, body = _heading(header), Body(sheet, header, notes)
    assert heading is not None
    ages, *others = (at for at, name in enumerate(body.names) if name)
    if heading.across == "duration":
        return _read_select(body, header, heading, options)
    body.keep_labelled(ages, labels.age_interval)
    rows = read_places(body, {"age": ages}, others)
    years = {at: labels.year_interval(body.names[at]) for at in others if heading.across}
    columns = [at for at in years if years[at]] if heading.across else others[:1]
    for name in (body.names[at] for at in others if at not in columns):
        if not columns or re.search(r"\d", name):
            raise IngestError(
                f"{sheet.name}, line {header.line}: {quoted(name)} is not a year of the table; "
                "mend or remove that column."
            )
        notes.add(sheet.name, f"Column not read: {quoted(name)}.")

    cells = pa.concat_tables([rows.select(["line", "age", "width"])] * len(columns))
    if heading.across:
        first, last = np.array([years[at] for at in columns], float).repeat(len(rows), axis=0).T
        cells = with_column(with_column(cells, heading.axis, first), "last_year", last)
    values = np.concatenate(list(body.numbers(columns, options).values()))
    cells = with_column(cells, "value", values)
    return series(sheet.name, cells, heading, _keys_above(sheet, header), options)


def _read_select(body: Body, header: Row, heading: Heading, options: Options) -> list[Series]:
    sheet, corner = body.sheet, next(at for at, name in enumerate(body.names) if name)
    body.names[corner] = "issue age"
    rows = [Row(header.line, body.names), *(row for row in sheet.top if row.line > header.line)]
    grid = select_grids.find(rows, 0, Options())
    if not grid or not grid.runs[0].ultimate or select_grids.other_columns(body, grid):
        raise IngestError(
            f"{sheet.name}, line {header.line}: its columns are not the durations, the ultimate "
            "and the attained age, as exported; restore them."
        )
    cells = select_grids.rates(body, grid.runs[0], [], "", options).cells
    return series(sheet.name, cells, heading, _keys_above(sheet, header), options)


def _keys_above(sheet: Sheet, header: Row) -> dict[str, str]:
    above = (row.filled for row in sheet.top if row.line < header.line)
    keyed = (row for row in above if row and re.fullmatch(r".+:", row[0], re.DOTALL))
    return {row[0][:-1].strip(): "".join(row[1:2]) for row in keyed}


def series(
    name: str, cells: pa.Table, heading: Heading, keys: Mapping[str, str], options: Options
) -> list[Series]:
    """The grid with its keys, or nothing if the setting `keep` leaves it out."""
    stated = keys_of(cells)
    for key, text in keys.items():
        if key == "year" and "year" not in cells.column_names and text.isdecimal():
            cells = with_column(cells, key, np.full(len(cells), float(text[:9])))
            continue
        value: str | None = text
        if read := {"sex": labels.sex_code, "basis": basis_code}.get(key.lower()):
            key, value = key.lower(), read(text)
        if value is None or not (column := key_column(key)):
            raise IngestError(f"{name}: {quoted(text)} cannot be its {quoted(key)}; mend that.")
        cells = with_column(cells, column, value)
        stated.append(column)
    for key, wanted in options.keep.items():
        if key not in keys:
            raise IngestError(f"{name}: keep names {quoted(key)}, which is none of its keys.")
        if keys[key] not in ([wanted] if isinstance(wanted, str) else wanted):
            return []
    width = floats(cells, "width")
    cells = with_column(cells, "width", np.where(np.isnan(width), 1, width))
    return [Series(name, cells, heading.measure, per=1, stated_keys=stated, is_exported=True)]
