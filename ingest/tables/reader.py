"""Read national and reference tables, and improvement scales, into the vocabulary."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import IngestError, Question, quoted
from ..files.opening import is_xml, open_sheets
from ..files.sheet import Row, Sheet
from ..options import Source
from ..ranges import CellRange
from . import (
    ages,
    by_numbers,
    exported,
    headers,
    hints,
    labels,
    layouts,
    naming,
    plausibility,
    scale_sheets,
    select_labels,
    select_lines,
    select_sheets,
)
from .joining import join
from .reading import OTHER_SHEETS, Reading
from .series import (
    IMPROVEMENT,
    ISSUE_AGE,
    Notes,
    Series,
    Unrecognised,
    floats,
)
from .xtbml import read_xtbml

Subject = Literal["mortality", "scale"]
SELECT_NOT_READ = "It is a select table, but is not read as one. For that, set part: select."
_SELECT_COLUMNS = ("issue_age", "age", "duration")
_NOT: dict[Subject, str] = {
    "mortality": "is an improvement scale, not a mortality table. Read it apart, or give it to a "
    "study with --scale (scale in study.yml), beside a base table",
    "scale": "holds mortality, not an improvement scale. Read it apart, or give it to a study "
    "with --reference (reference in study.yml). If it is a scale, say improvement in its header",
}


def read_tables(
    sources: Sequence[Source], notes: Notes, subject: Subject | None = None
) -> pa.Table:
    """One table, in which the measures that several files give for a cell are joined.

    With no `subject`, the first file says whether they are all mortality or all scales. With one,
    a file that holds several tables is a question.
    """
    for_a_study, readings = subject is not None, []
    for source in sources:
        readings.append(reading := _reading(source, subject, for_a_study))
        subject = subject or _subject(reading.found[0])
        notes.take(reading.notes)
        notes.gather(source.name)
    pairs = list(zip(sources, readings, strict=True))
    selects = [(source, s) for source, own in pairs for s in own.found if _is_select(s)]
    if len(readings) == 1:
        table = readings[0].table
        notes.take(readings[0].of_joining)
    else:
        stated_keys = [key for own in readings for s in own.found for key in s.stated_keys]
        table = join([part for own in readings for part in own.parts], stated_keys, notes)
    if subject == "scale":
        return _as_scale(table)
    name = ", ".join(dict.fromkeys(source.name for source in sources))
    if not selects:
        plausibility.check(name, table, notes)
        return table
    table = select_lines.without_padding(name, table, notes)
    plausibility.check(name, ultimate := select_lines.ultimate(table), notes)
    if any(source.options.part == "ultimate" for source, _ in selects):
        return ultimate
    every_age = not all(series.is_exported for _, series in selects)
    return select_lines.as_lines(name, table, notes, every_age)


def _reading(source: Source, subject: Subject | None, one_only: bool) -> Reading:
    """By its layout, by its header, or else by its numbers. These also correct a header that was
    understood only in part, but not for a study that was made before they could."""
    options = source.options

    def by(read: Callable[[Notes], list[Series]]) -> Reading:
        return Reading(
            _chosen(read(notes := Notes()), source, notes, subject, one_only), source, notes
        )

    def by_its_numbers(sheets: list[Sheet]) -> Reading:
        return by(partial(by_numbers.read_recognised, source, sheets))

    if source.layouts and not is_xml(source):
        return by(partial(by_numbers.read_described, source))
    is_free = not (is_xml(source) or subject == "scale" or options.table_columns or options.part)
    is_free &= options.measure != IMPROVEMENT and not options.scale_values
    try:
        named = Reading(_series(source, notes := Notes(), subject, one_only), source, notes)
    except IngestError as refusal:
        if not is_free or _needs_only_a_choice(refusal):
            raise
        sheets = _within_ranges(open_sheets(source), source)
        is_select = any(select_sheets.has_select(sheet, options) for sheet in sheets[:3])
        is_other_kind = is_select or bool(exported.find_headers(sheets))
        try:
            other = by_its_numbers(sheets)
        except IngestError as error:
            raise refusal if is_other_kind else _clearer(refusal, error) from None
        if is_other_kind and "deaths" not in other.table.column_names:
            raise
        return other
    if is_free and options.table_reading > 1 and named.is_worth_checking():
        with suppress(IngestError):
            other = by_its_numbers(_within_ranges(open_sheets(source), source))
            return other if other.corrects(named) else named
    return named


def _needs_only_a_choice(refusal: IngestError) -> bool:
    return isinstance(refusal, naming.Several) and not any(map(hints.is_understood, refusal.names))


def _clearer(of_header: IngestError, of_numbers: IngestError) -> IngestError:
    if isinstance(of_header, Unrecognised):
        return of_numbers
    if isinstance(of_numbers, by_numbers.Unsettled):
        if of_numbers.is_confirmed:
            return of_numbers
        is_asked = isinstance(of_header, Question)
        return of_header if is_asked else IngestError(f"{of_header} It starts:{of_numbers.help}")
    is_asked = isinstance(of_numbers, Question) and not isinstance(of_header, Question)
    return of_numbers if is_asked else of_header


def _subject(series: Series) -> Subject:
    return "scale" if series.measure == IMPROVEMENT else "mortality"


def _is_select(series: Series) -> bool:
    return select_lines.DURATION in series.cells.column_names


def _series(source: Source, notes: Notes, subject: Subject | None, one_only: bool) -> list[Series]:
    """Those of one file. A study that could read it before select tables were read still reads it
    that way, until `part` is set."""

    def read(with_select: bool, notes: Notes) -> list[Series]:
        if is_xml(source):
            found = read_xtbml(source, notes)
        else:
            found = _read_sheets(source, notes, subject, with_select)
        found = select_lines.from_keys(found) if with_select else found
        return _chosen(found, source, notes, subject, one_only)

    options, own = source.options, Notes()
    if options.part or not (one_only or options.keep) or subject == "scale":
        return read(subject != "scale", notes)
    try:
        found = read(False, own)
    except IngestError:
        return read(True, notes)
    notes.take(own)
    if one_only and not any(map(_is_select, found)) and _may_be_select(source, found):
        with suppress(IngestError):
            if any(map(_is_select, read(True, Notes()))):
                notes.add(source.name, SELECT_NOT_READ)
    return found


def _may_be_select(source: Source, found: list[Series]) -> bool:
    """A cheap test, so that other files are not read twice."""
    if any(ISSUE_AGE in series.cells.column_names for series in found):
        return True
    sheets = [] if is_xml(source) else _within_ranges(open_sheets(source), source)
    return any(select_sheets.has_select(sheet, source.options) for sheet in sheets)


def _chosen(
    found: list[Series], source: Source, notes: Notes, subject: Subject | None, one_only: bool
) -> list[Series]:
    for series in found:
        if _subject(series) != (subject := subject or _subject(series)):
            raise IngestError(f"{series.name}: this {_NOT[subject]}.")
    for series in found:
        if series.cells["value"].null_count:
            notes.add(series.name, "A blank or a dot is missing, not zero, and gives no row.")
        series.cells = series.cells.filter(series.cells["value"].is_valid())
    found = [series for series in found if len(series.cells)]
    found = naming.tell_apart(found, source, notes, one_only)
    if not found:
        kept = " that keep asks for" * bool(source.options.keep)
        raise IngestError(f"{source.name}: there is no value in the table{kept}.")
    return found


def _as_scale(table: pa.Table) -> pa.Table:
    """Without the columns that say nothing. As a key, `basis` would have to match the table's."""
    if len(pc.unique(table["basis"])) == 1:
        table = table.drop_columns("basis")
    return table.drop_columns("width") if pc.all(pc.equal(table["width"], 1)).as_py() else table


def _scales(
    sheets: Sequence[Sheet], source: Source, notes: Notes, subject: Subject | None
) -> dict[Sheet, list[Series]]:
    """The sheets that say they are scales. Failing those, if one is asked for, any that can be."""
    options = source.options
    stated = {options.measure, *(role for role, name in options.table_columns.items() if name)}
    if stated & {"q", "mu", "survivors", "deaths"} and IMPROVEMENT not in stated:
        return {}
    asked = subject == "scale" or IMPROVEMENT in stated or (options.scale_values and not subject)
    tries = [False] if not asked else [True] if len(sheets) == 1 else [False, True]
    for declared in tries:
        read = {s: scale_sheets.read_sheet(s, source, notes, declared) for s in sheets}
        if found := {sheet: series for sheet, series in read.items() if series}:
            return found
    if asked and subject != "scale":
        raise IngestError(f"{source.name}: it has no table whose values can be an improvement's.")
    return {}


def _read_sheets(
    source: Source, notes: Notes, subject: Subject | None, with_select: bool
) -> list[Series]:
    sheets = _within_ranges(open_sheets(source), source)
    if not with_select or exported.find_headers(sheets):
        return _read_tables(sheets, source, notes, subject)
    parts = {sheet: select_sheets.read_sheet(sheet, source, notes) for sheet in sheets}
    select = [series for found, _ in parts.values() for series in found]
    if not any(map(_is_select, select)):
        return _read_tables(sheets, source, notes, subject)
    for sheet in (sheet for sheet, (found, _) in parts.items() if found):
        _note_sheets(source, [sheet], [sheet], notes)
        select_sheets.note_ages(sheet, source.options, notes)
    stated = {r: n for r, n in source.options.table_columns.items() if r not in _SELECT_COLUMNS}
    plain = replace(source, options=source.options.model_copy(update={"table_columns": stated}))
    rest = [sheet for _, left in parts.values() for sheet in left]
    found_headers = ((sheet, headers.find(sheet, plain.options)) for sheet in rest)
    tables = [s for s, header in found_headers if header and headers.has_figures(s, header)]
    for sheet in (sheet for sheet in rest if sheet not in tables):
        notes.add(sheet.name, "Its other cells are not read, as no header is recognised there.")
    others = _read_tables(tables, plain, notes, "mortality") if tables else []
    if any(series.cells[select_lines.DURATION].null_count for series in select):
        return [*select, *others]
    return [_as_part(series) for series in (*select, *others)]


def _as_part(series: Series) -> Series:
    """Select rates and their ultimate rates are one table, whatever their sheets are called."""
    origin, plain = series.origin, select_labels.without_parts
    labelled = replace(origin, labels=list(map(plain, origin.labels)))
    origin = replace(labelled, heading=plain(origin.heading), sheet=plain(origin.sheet))
    return replace(series, origin=origin, ages=None)


def _read_tables(
    sheets: list[Sheet], source: Source, notes: Notes, subject: Subject | None
) -> list[Series]:
    options, grids = source.options, exported.find_headers(sheets)
    # Beside an export's grids, another sheet is the user's own work, unless it is asked for.
    candidates = list(grids) if grids and source.options.sheet is None else sheets
    tables = [(s, h) for s in candidates if (h := grids.get(s) or headers.find(s, options))]
    if len(tables) > 1:
        tables = [(s, h) for s, h in tables if s in grids or headers.has_figures(s, h)] or tables
    tables = tables or [(s, h) for s in candidates if (h := headers.over_ages(s, options))]
    of_scales = Notes()
    others = [sheet for sheet in candidates if sheet not in grids]
    try:
        scales = _scales(others, source, of_scales, subject)
    except IngestError:
        # A faulty scale does not keep the mortality beside it from being read.
        if subject == "scale" or len(tables) < 2 or all(_is_other_subject(*t) for t in tables):
            raise
        scales = {}
    tables = [table for table in tables if table[0] not in scales]
    if scales and (subject == "scale" or not tables):
        _note_sheets(source, sheets, list(scales), notes)
        notes.lines += of_scales.lines
        return [s for sheet, found in scales.items() for s in _with_ages(sheet, found, notes)]
    if not tables:
        raise Unrecognised(
            f"{source.name}: no header is recognised. Describe its table with layout."
        )
    if len(tables) > 1 and not grids and source.options.sheet is None:
        tables = _mortality_sheets(tables)
    _note_sheets(source, sheets, [sheet for sheet, _ in tables], notes)
    found = []
    for sheet, header in tables:
        if sheet in grids:
            found += exported.read_sheet(sheet, header, source.options, notes)
        else:
            found += _with_ages(sheet, layouts.read_sheet(sheet, header, source, notes), notes)
    return found


def _with_ages(sheet: Sheet, found: list[Series], notes: Notes) -> list[Series]:
    """What is written above the first figure may say what kind the ages are."""
    for series in found:
        first = floats(series.cells, "line").min(initial=np.inf)
        above = [" | ".join(cells) for line, cells in sheet.top if line < first]
        series.ages = ages.said_in(sheet.name, notes, " | ".join([sheet.title, *above]))
    return found


def _within_ranges(sheets: list[Sheet], source: Source) -> list[Sheet]:
    if not (ranges := list(filter(None, map(CellRange.named, source.options.range)))):
        return sheets
    parts = [sheet.within(cells) for sheet in sheets for cells in ranges]
    parts = [part for part in parts if any(any(row.cells) for row in part.top)]
    if len(parts) < len(ranges):
        raise IngestError(f"{source.name}: range names cells that are all empty.")
    return parts


def _note_sheets(source: Source, sheets: list[Sheet], read: list[Sheet], notes: Notes) -> None:
    if len(read) < len(sheets):
        shown = [quoted(sheet.title) for sheet in read]
        titles = ", ".join(shown if len(shown) <= 10 else [*shown[:3], "...", shown[-1]])
        notes.add(source.name, f"Of its {len(sheets)} sheets, it reads {titles}{OTHER_SHEETS}")
    for note in (note for sheet in read for note in sheet.notes):
        notes.add(source.name, note)


def _is_other_subject(sheet: Sheet, header: Row) -> bool:
    title = layouts.titles(sheet, header)
    return labels.is_other_subject(title) or labels.names_scale(title)


def _mortality_sheets(tables: list[tuple[Sheet, Row]]) -> list[tuple[Sheet, Row]]:
    """Leave out other subjects, and deaths that have no exposure if there are rates."""
    titles = [layouts.titles(sheet, header) for sheet, header in tables]
    measures = [labels.measure_in(title) for title in titles]
    lone_deaths = "exposure" not in measures and any(m not in (None, "deaths") for m in measures)
    return [
        table
        for table, title, measure in zip(tables, titles, measures, strict=True)
        if not labels.is_other_subject(title) and not (lone_deaths and measure == "deaths")
    ] or tables
