"""An improvement scale in a sheet: tell it from a mortality table, and read its open ends."""

import re
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import IngestError, Question, quoted
from ..files.sheet import Row, Sheet
from ..options import Options, Source
from . import blocks, columns, headers, labels, layouts, long, matrix, scale_values
from .body import Body
from .columns import Column
from .series import IMPROVEMENT, Notes, Series, Unrecognised

_END = r"(?:ages? )?(?P<before>{})? ?(?P<number>\d{{1,4}}) ?(?P<after>{})?".format(
    r"<=?|=<|≤|>=?|=>|≥|under|up to|over",
    r"\+|(?:and|&|or|et) (?:under|younger|below|less|earlier|before|prior|moins|over|older|above|"
    r"later|after|beyond|thereafter|up|plus|\+)|onwards?",
)
_EXCLUDED = {"<": -1, "under": -1, ">": 1, "over": 1}
_ULTIMATE = r"ult(imate|\.)?( rates?)?|thereafter|long[- ]term( rates?)?"


def read_sheet(sheet: Sheet, source: Source, notes: Notes, declared: bool) -> list[Series]:
    """Nothing if the sheet is no scale. Unless one is `declared`, the sheet's words must say so."""
    options, file_name = source.options, PurePath(source.name).stem
    plain = copy(sheet)
    plain.top = [Row(line, _plain(cells)) for line, cells in sheet.top]
    if (header := headers.find(plain, options)) is None:
        return []
    title = layouts.titles(plain, header)
    said = " ".join([file_name, *header.cells[:30], title])
    if not declared and (not labels.mentions_scale(said) or _names_mortality(header, title)):
        return []

    own = Notes()
    named = options.measure == IMPROVEMENT or any(map(labels.names_scale, (title, file_name)))
    try:
        found = _read(plain, header, title, options, own, declared)
    except IngestError:
        if declared or any(map(labels.names_scale, (title, *header.cells))):
            raise
        return []
    if not all(_is_scale(series, said=named, declared=declared) for series in found):
        return []
    notes.lines += [line for line in own.lines if line not in notes.lines]
    per = labels.per_in(f"{title} {header.cells[0]}")
    found = [layouts.with_sex(series, sheet, title, source, notes) for series in found]
    return [replace(own, measure=IMPROVEMENT, per=own.per or per, title=said) for own in found]


def _names_mortality(header: Row, title: str) -> bool:
    measures = [labels.value_column(cell).measure for cell in header.cells if cell.strip() != "M"]
    # "Improvement in death rates" is a scale's title.
    harmless = (None, "q", "mu") if labels.names_scale(title) else (None,)
    return any(measures) or labels.measure_in(title) not in harmless


def _is_scale(series: Series, said: bool, declared: bool) -> bool:
    """A table that is "projected with Scale AA" has the words of a scale, but not its values."""
    named = said or series.measure == IMPROVEMENT
    if series.measure not in (None, IMPROVEMENT) or scale_values.are_mortality(series.cells, named):
        return False
    return declared or named or scale_values.cannot_be_mortality(series.cells)


def _read(
    sheet: Sheet, header: Row, title: str, options: Options, notes: Notes, declared: bool
) -> list[Series]:
    found = blocks.find(sheet, header, options, notes)
    named = [block for block in found if any(map(_is_named_scale, block.body.labels))]
    notes.add(sheet.name, "Its first and last ages, and its last year, serve beyond them.")
    return [
        layouts.from_block(series, block)
        for block in named or found
        for series in _read_block(block.body, header, title, options, declared)
    ]


def _read_block(
    body: Body, header: Row, title: str, options: Options, declared: bool
) -> list[Series]:
    for at, column in enumerate(body.columns):
        encoded = pc.dictionary_encode(column)
        texts = pa.array(_plain(encoded.dictionary.to_pylist()), pa.string())
        body.columns[at] = texts.take(encoded.indices)

    if across := matrix.across(body):
        for name in body.names[max(across) + 1 :]:
            if re.search(r"\d", name):
                raise IngestError(
                    f"{body.sheet.name}, line {header.line}: {quoted(name)} is not a year or an "
                    "age of the scale; mend or remove that column."
                )
        # A "generational" scale is by calendar year too.
        if options.axis is None and labels.mentions_birth(f"{title} {body.names[0]}"):
            raise matrix.ask_axis(body.sheet.name)
        by_axis = options.model_copy(update={"axis": options.axis or "year"})
        found, chosen = [matrix.read_matrix(body, title, by_axis)], list(across)
    else:
        chosen = []
        choose = partial(_value_columns, declared=declared, chosen=chosen)
        found = long.read_long(body, options, choose)
    signed = _have_signs(body, chosen)
    return [replace(series, per=1) if signed else series for series in found]


def _is_named_scale(over: list[str]) -> bool:
    return any(map(labels.names_scale, over))


def _value_columns(
    body: Body, places: dict[str, int], options: Options, declared: bool, chosen: list[int]
) -> list[Column]:
    """Beside other values, a column named `improvement` is read only if a scale is asked for."""
    numeric = [own for own in columns.named(body, places) if body.is_numeric(own.at)]
    named = []
    for own in (own for own in numeric if _is_named_scale(body.labels[own.at])):
        name = body.names[own.at]
        sex, per = own.sex or labels.column_sex(name), own.per or (100 if "%" in name else None)
        named.append(replace(own, measure=IMPROVEMENT, sex=sex, per=per))
    stated = options.table_columns.get("improvement")
    if stated or not named or not (declared or len(named) == len(numeric)):
        try:
            named = columns.of_values(body, places, options, by_shape=False)
        except Unrecognised:
            raise Question(
                f"{body.sheet.name}: no column is recognised as the improvement",
                *(body.answer(improvement=own.at) for own in numeric[: columns.MOST_ANSWERS]),
            ) from None
        named = [own for own in named if not stated or own.measure == IMPROVEMENT]
    chosen += [own.at for own in named]
    return named


def _have_signs(body: Body, chosen: list[int]) -> bool:
    """Whether the values end in %, which makes them per 1 whatever a title says."""
    signed = {at: pc.match_substring_regex(body.columns[at], "[%‰]$") for at in chosen}
    if not any(rows.true_count for rows in signed.values()):
        return False
    for at, rows in signed.items():
        bare = pc.and_not(pc.match_substring_regex(body.columns[at], "[1-9]"), rows)
        if bare.true_count:
            place = body.place(int(bare.to_numpy(False).argmax()), at)
            raise IngestError(f"{place}: it has no % sign, and other values do; write them alike.")
    return True


def _plain(cells: list[str]) -> list[str]:
    """`<= 20` as 20, `2032+` as 2032, `Ultimate` as the year after the others, `(0.5)` as -0.5."""
    plain = [_plain_cell(cell) for cell in cells]
    ultimate = [
        at for at, cell in enumerate(plain) if re.fullmatch(_ULTIMATE, cell.strip().lower())
    ]
    if ultimate and (years := list(filter(None, map(labels.year_interval, plain)))):
        for at in ultimate:
            plain[at] = str(int(max(year.last or year.first for year in years)) + 1)
    return plain


def _plain_cell(cell: str) -> str:
    text = " ".join(cell.strip('" ').lower().split())
    if (end := re.fullmatch(_END, text, re.ASCII)) and (end["before"] or end["after"]):
        return str(int(end["number"]) + _EXCLUDED.get(end["before"], 0))
    negative = re.fullmatch(r"[\u2212–] ?([\d.,].*)|\(([\d.,]+ ?%?)\)", text)
    return f"-{negative[1] or negative[2]}" if negative else cell
