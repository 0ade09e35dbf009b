"""Write an Excel workbook. It holds only values: no text becomes a formula."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from qxdb.errors import QxdbError
from qxdb.exports.grids import RADIX, Grid
from qxdb.exports.provenance import Provenance, legible
from qxdb.ingest.files.opening import PROVENANCE
from qxdb.ingest.files.values import FORMULA

MAX_ROWS = 2**20 - 1
MAX_CELLS = 5_000_000
_TITLE_LENGTH, _TEXT_LENGTH, _EXACT_DIGITS = 31, 32_767, 15
_BOLD = Font(name="Calibri", size=11, bold=True)
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_SCREEN, _USUAL_AGE = (25, 12), 60
_MEANINGS = {
    "q": "q is the probability of death.",
    "select": "q is the probability of death. Duration 0 is the first policy year.",
    "survivors": f"Each column starts from {RADIX:,} lives, at its own first age.",
    "improvement": "Each value is 1 less the year's q over that of the year before, at that age.",
}


def write_grids(file: BinaryIO, grids: Sequence[Grid], provenance: Provenance) -> None:
    book = _book(provenance)
    telling = [key for key in grids[0].keys if len({grid.keys[key] for grid in grids}) > 1]
    for grid in map(_with_ultimate, grids):
        named = [value for key, value in grid.keys.items() if key in telling or key == "sex"]
        widths = [len(str(grid.heading)) + 2, *[12] * (grid.values.shape[1] + 1)]
        sheet = _sheet(book, " ".join(named) or provenance.table, widths)
        _open_on_rates(sheet, grid, first_row=len(grid.keys) + 4)
        sheet.append([_cell(sheet, provenance.title, bold=True)])
        for key, value in grid.keys.items():
            sheet.append([_cell(sheet, f"{key}:"), _cell(sheet, value)])
        is_select = grid.ultimate is not None
        sheet.append([_cell(sheet, _MEANINGS["select" if is_select else grid.heading.measure])])
        header: list[object] = ["age", str(grid.heading)]
        if grid.heading.across:
            header = [str(grid.heading), *(_label(*years) for years in grid.years)]
        header += ["ultimate", "attained age"] * is_select
        sheet.append([_cell(sheet, label, bold=True, right=True) for label in header])
        shown = "0.000000" if grid.heading.measure != "survivors" else None
        for ages, values in zip(grid.ages, grid.values.tolist(), strict=True):
            cells = (None if math.isnan(v) else _number(sheet, v, shown) for v in values)
            row = [_cell(sheet, _label(*ages), bold=True, right=True), *cells]
            if is_select and not math.isnan(values[-1]):
                row.append(_cell(sheet, int(ages[0]) + len(grid.years), bold=True))
            sheet.append(row)
    _finish(book, provenance, file)


def _with_ultimate(grid: Grid) -> Grid:
    """As a last column, in the row of the age at issue whose line reaches it next."""
    if grid.ultimate is None:
        return grid
    reaching = grid.ultimate[:, 0] - len(grid.years)
    ages = np.union1d(grid.ages[:, 0], reaching)
    values = np.full((len(ages), len(grid.years) + 1), np.nan)
    values[np.searchsorted(ages, grid.ages[:, 0]), :-1] = grid.values
    values[np.searchsorted(ages, reaching), -1] = grid.ultimate[:, 1]
    return replace(grid, ages=np.column_stack([ages, ages]), values=values)


def _open_on_rates(sheet: Any, grid: Grid, first_row: int) -> None:
    """A grid's corner can be blank, as by generation. Then scroll to a screen that is fullest."""
    filled = ~np.isnan(grid.values)
    screen = np.minimum(_SCREEN, filled.shape)
    counts = sliding_window_view(filled, tuple(screen)).sum(axis=(2, 3))
    row = column = 0
    if not filled[0, 0] or counts[0, 0] < counts.max():
        starts_filled = filled[: counts.shape[0], : counts.shape[1]]
        counts = counts + filled.size * starts_filled
        rows, columns = np.nonzero(counts == counts.max())
        best = np.abs(grid.ages[rows, 0] - _USUAL_AGE).argmin()
        row, column = rows[best], columns[best]
    sheet.freeze_panes = f"B{first_row}"
    view, corner = sheet.sheet_view, f"{get_column_letter(2 + column)}{first_row + row}"
    view.pane.topLeftCell = view.selection[-1].activeCell = view.selection[-1].sqref = corner


def write_rows(
    file: BinaryIO, rows: pa.Table, provenance: Provenance, dated: Mapping[str, str]
) -> None:
    """`dated` has the types of the columns whose dates come as text."""
    book = _book(provenance)
    sheet = _sheet(book, provenance.table, [max(len(name) + 2, 14) for name in rows.column_names])
    sheet.freeze_panes = "A2"
    sheet.append([_cell(sheet, name, bold=True) for name in rows.column_names])
    for batch in rows.to_batches(10_000):
        columns = (
            [_as_date(text, dated[name]) for text in values] if name in dated else values
            for name, values in batch.to_pydict().items()
        )
        for row in zip(*columns, strict=True):
            sheet.append([_cell(sheet, value) for value in row])
    _finish(book, provenance, file)


def _as_date(text: str | None, kind: str) -> object:
    """One that no calendar of Excel's has stays text."""
    try:
        return text and (date if kind == "DATE" else datetime).fromisoformat(text)
    except ValueError:
        return text


def check_text(rows: pa.Table, name: str) -> None:
    """openpyxl would cut a long text short, and say nothing."""
    for column in rows.schema:
        values = () if pa.types.is_primitive(column.type) else rows[column.name].to_pylist()
        if any(len(str(value)) > _TEXT_LENGTH for value in values):
            raise QxdbError(
                f"{name}: a value of {column.name} is past Excel's limit of {_TEXT_LENGTH:,} "
                "characters; export it to Parquet or CSV."
            )


def _book(provenance: Provenance) -> Any:
    book = Workbook(write_only=True)
    book.properties.creator, book.properties.title = "qxdb", legible(provenance.title)
    return book


def _finish(book: Any, provenance: Provenance, file: BinaryIO) -> None:
    sheet = _add_sheet(book, "Provenance", [24, 68, 68])

    def section(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        sheet.append([_cell(sheet, name, bold=True) for name in header])
        for row in rows:
            cells = [_cell(sheet, str(value)[:_TEXT_LENGTH]) for value in row]
            for cell in cells:
                cell.alignment = _WRAPPED
            sheet.append(cells)
        sheet.append([])

    section([PROVENANCE], provenance.facts.items())
    if provenance.methods:
        section(["Method", "The table is", "Options"], provenance.methods)
    section(["Input", "File", "SHA-256"], provenance.inputs)
    settings = (
        (name, item if isinstance(item, str) else json.dumps(item, ensure_ascii=False))
        for name, value in provenance.settings.items()
        for item in (value if isinstance(value, list) else [value])
    )
    section(["Setting", "Value"], settings)
    if provenance.parameters:
        section(["Method", "Parameter", "Estimate"], provenance.parameters)
    book.save(file)


def _sheet(book: Any, wanted: str, widths: Sequence[int]) -> Any:
    """Under the nearest name that Excel allows, and that no other sheet has."""
    taken = {name.casefold() for name in (*book.sheetnames, "Provenance", "History")}
    plain = re.sub(r"[\\/?*:\[\]\s]+", " ", legible(wanted))
    title, number = "", 0
    while not title or title.casefold() in taken:
        number += 1
        suffix = f" ({number})" if number > 1 else ""
        # Excel counts in UTF-16, where some characters are two.
        start = plain.encode("utf-16-le")[: 2 * (_TITLE_LENGTH - len(suffix))]
        title = (start.decode("utf-16-le", "ignore").strip("' ") or "Table") + suffix
    return _add_sheet(book, title, widths)


def _add_sheet(book: Any, title: str, widths: Sequence[int]) -> Any:
    sheet = book.create_sheet(title)
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    return sheet


def _label(first: float, last: float) -> int | str:
    if last == first:
        return int(first)
    return f"{first:g}+" if math.isinf(last) else f"{first:g}-{last:g}"


def _number(sheet: Any, value: float | Decimal, shown: str | None = None) -> Any:
    """openpyxl writes 16 digits of a number, and a double needs 17. It writes text as it is."""
    cell = WriteOnlyCell(sheet, str(value))
    cell.data_type = "n"
    if shown:
        cell.number_format = shown
    return cell


def _cell(sheet: Any, value: object, bold: bool = False, right: bool = False) -> Any:
    """What Excel cannot hold, such as infinity, 16 digits or a day before 1900, becomes text."""
    if value is None:
        return None
    zoned = isinstance(value, datetime) and value.tzinfo
    if isinstance(value, bool) or (isinstance(value, date) and value.year > 1900 and not zoned):
        cell = WriteOnlyCell(sheet, value)
    elif (isinstance(value, float) and math.isfinite(value)) or (
        isinstance(value, int | Decimal)
        and len(Decimal(value).normalize().as_tuple().digits) <= _EXACT_DIGITS
    ):
        cell = _number(sheet, value)
    else:
        cell = WriteOnlyCell(sheet, legible(str(value)))
        cell.data_type = "s"
        if re.match(FORMULA, cell.value):
            cell.quotePrefix = True  # It stays text when someone edits the cell.
    if bold:
        cell.font = _BOLD
    if right:
        cell.alignment = Alignment(horizontal="right")
    return cell
