"""Read national and reference tables into the vocabulary."""

from collections.abc import Sequence

import pyarrow as pa

from ..errors import IngestError, quoted
from ..files.opening import is_xml, open_sheets
from ..files.sheet import Row, Sheet
from ..options import Source
from . import exported, labels, layouts
from .completion import complete
from .joining import join
from .series import Notes, Series
from .xtbml import read_xtbml


def read_tables(sources: Sequence[Source], notes: Notes) -> pa.Table:
    """One table, in which the measures that several files give for a cell are joined."""
    parts, stated_keys = [], []
    for source in sources:
        found = read_xtbml(source, notes) if is_xml(source) else _read_sheets(source, notes)
        for series in found:
            if series.cells["value"].null_count:
                notes.add(series.name, "A blank or a dot is missing, not zero, and gives no row.")
            series.cells = series.cells.filter(series.cells["value"].is_valid())
        found = [series for series in found if len(series.cells)]
        if not found:
            kept = " that keep asks for" * bool(source.options.keep)
            raise IngestError(f"{source.name}: there is no value in the table{kept}.")
        parts += [complete(series, source.options, notes) for series in found]
        stated_keys += [key for series in found for key in series.stated_keys]
    return join(parts, stated_keys, notes)


def _read_sheets(source: Source, notes: Notes) -> list[Series]:
    sheets = open_sheets(source)
    grids = exported.find_headers(sheets)
    # Beside an export's grids, another sheet is the user's own work, unless it is asked for.
    candidates = list(grids) if grids and source.options.sheet is None else sheets
    tables = [(s, h) for s in candidates if (h := grids.get(s) or layouts.find_header(s, source))]
    if not tables:
        first = next(row.cells for row in sheets[0].top if any(row.cells))
        raise IngestError(
            f"{source.name}: no header is recognised; it starts with {quoted(' | '.join(first))}. "
            "A table has an age column, or years across; policy records have id, sex, birth_date, "
            "entry_date, exit_date and status. Name other columns with table_columns or columns."
        )
    if len(tables) > 1 and not grids and source.options.sheet is None:
        tables = _mortality_sheets(tables)
    if len(tables) < len(sheets):
        titles = ", ".join(quoted(sheet.title) for sheet, _ in tables)
        notes.add(source.name, f"Of its {len(sheets)} sheets, it reads {titles}; set sheet if not.")
    found = []
    for sheet, header in tables:
        for note in sheet.notes:
            notes.add(source.name, note)
        if sheet in grids:
            found += exported.read_sheet(sheet, header, source.options, notes)
            continue
        found += layouts.read_sheet(sheet, header, source, notes)
        if labels.is_age_reached(header.cells):
            notes.add(
                sheet.name,
                "Its ages are those reached in the year, half a year above completed ages on "
                "average. They are read as they stand, so positioning must correct the level.",
            )
    return found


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
