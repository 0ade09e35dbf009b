"""Select tables in a sheet: ages down and durations across, the reverse, or a row per rate."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from .. import limits
from ..errors import IngestError, quoted
from ..files.sheet import HeldSheet, Row, Sheet
from ..options import Options, Source
from . import ages, labels, layouts, select_grids, select_labels
from .body import Body, is_figure
from .select_grids import single_ages
from .select_lines import DURATION, with_durations
from .series import Notes, Series, floats

MOST_ROWS = 200_000
"""Of a sheet with durations across."""

_NO_DURATION = re.compile(r"(\d{3}|\d*[.,]\d*[1-9])[\d.,eE-]*")


def has_select(sheet: Sheet, options: Options) -> bool:
    def has_durations(at: int, cells: list[str]) -> bool:
        return bool(_long_columns(cells, options) or select_grids.find(sheet.top, at, options))

    return any(
        _is_turned(cells) or (not _is_of_figures(cells) and has_durations(at, cells))
        for at, (line, cells) in enumerate(sheet.top)
        if options.header_line in (None, line)
    )


def _is_of_figures(cells: list[str]) -> bool:
    """Mostly decimals and large numbers, which are no header's. To try each as a name is slow."""
    return 2 * sum(bool(_NO_DURATION.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))


def read_sheet(sheet: Sheet, source: Source, notes: Notes) -> tuple[list[Series], list[Sheet]]:
    """The sheet's select rates, if it has any, and what is left of it for the other readers."""
    if not has_select(sheet, source.options):
        _note_durations(sheet, notes)
        return [], [sheet]
    if header := next((row for row in sheet.top if _long_columns(row.cells, source.options)), None):
        found = _read_long(sheet, header, source, notes)
        return found, [] if found else [sheet]
    is_turned = any(_is_turned(row.cells) for row in sheet.top)
    return _read_grids(_turned(sheet) if is_turned else sheet, source, notes)


def note_ages(sheet: Sheet, options: Options, notes: Notes) -> None:
    """By policy year, lives aged 65 to the nearest birthday start the year at 65 on average."""
    words = " | ".join([sheet.title, *(cell for row in sheet.top[:30] for cell in row.cells)])
    said = None if options.ages else ages.said_in(sheet.name, notes, words)
    if said == "last_at_anniversary" and options.convert_ages and options.table_reading > 1:
        raise ages.ask(sheet.name, said)
    if said in ("nearest", "reached"):
        notes.add(
            sheet.name,
            "Its ages are taken when each policy year starts, so its rates are not converted. To "
            "move them by half a year, set ages.",
        )


def _all_rows(sheet: Sheet) -> list[Row]:
    rows = list(islice(sheet.every_row(), MOST_ROWS + 1))
    limits.check(sheet.name, "a select table's number of rows", len(rows), MOST_ROWS)
    return rows


def _held(sheet: Sheet, rows: Sequence[Row], name: str = "") -> Sheet:
    held = HeldSheet(name or sheet.name, lambda: iter(rows), sheet.title, ragged=True)
    held.decimal = sheet.decimal
    return held


def _is_turned(cells: list[str]) -> bool:
    """Durations down, and ages across."""
    first, *others = list(filter(str.strip, cells)) or [""]
    corner = re.split(r"[/\\]", first)[0]
    are_ages = all(map(labels.age_interval, others))
    return len(others) >= 5 and are_ages and select_labels.names_duration(corner)


def _turned(sheet: Sheet) -> Sheet:
    rows = _all_rows(sheet)
    at = next(at for at, row in enumerate(rows) if _is_turned(row.cells))
    grid = [row.cells for row in rows[at:] if len(row.filled) > 1]
    columns = [list(own) for own in zip_longest(*grid, fillvalue="") if own[0].strip()]
    said = [*re.split(r"[/\\]", columns[0][0])[1:], *(rows[at - 1].cells if at else [])]
    columns[0][0] = next((name.strip() for name in said if select_labels.names_age(name)), "age")
    turned = [Row(rows[at].line + number, cells) for number, cells in enumerate(columns)]
    titles = [Row(line, [" ".join(cells)]) for line, cells in rows[:at]]
    name = f"{sheet.name} (with its columns as lines)"
    columns[0][1:] = [f"duration {c}" if c.strip().isdigit() else c for c in columns[0][1:]]
    return _held(sheet, [*titles, *turned], name)


def _read_grids(sheet: Sheet, source: Source, notes: Notes) -> tuple[list[Series], list[Sheet]]:
    """Each grid, under its titles. The other rows that have rates are left for other readers."""
    rows = _without_metadata(_all_rows(sheet))
    found: list[Series] = []
    left: list[list[Row]] = []
    first_titles: list[Row] = []
    start = at = 0
    while at < len(rows):
        if not (grid := select_grids.find(rows, at, source.options, is_first=not found)):
            at += 1
            continue
        cut = 1 + max((n for n in range(start, at) if _has_rates(rows[n])), default=start - 1)
        left.append(rows[start:cut])
        titles = [row for row in rows[cut:at] if row.filled]
        first_titles = first_titles if found else titles
        # A later grid has the sheet's titles, but for the last, which was the first grid's own.
        titles = [*first_titles[:-1], *titles] if found and titles else first_titles
        start = at = _end(rows, grid)
        body = Body(_held(sheet, rows[grid.last_header_row + 1 : at]), grid.header, notes)
        found += select_grids.read(body, grid, [" ".join(r.filled) for r in titles], source, notes)
    # Ultimate rates below the only grid are of the sex that its title names.
    titles = first_titles if len(found) == 1 else first_titles[:-1]
    said = [Row(0, [" ".join(row.filled)]) for row in titles]
    parts = [part for part in (*left, rows[start:]) if any(map(_has_rates, part))]
    return found, [_held(sheet, [*said, *part]) for part in parts]


def _without_metadata(rows: list[Row]) -> list[Row]:
    """The Society of Actuaries' site writes a page of remarks over each part, and heads the
    ultimate rates as a grid of one column."""
    corner = select_labels.COLLECTION_CORNER
    firsts = ["".join(row.filled[:1]).lower() for row in rows]
    if corner not in firsts:
        return rows
    first_grid, kept = firsts.index(corner), []
    for at, (row, first) in enumerate(zip(rows, firsts, strict=True)):
        if first == corner and at > first_grid and len(row.filled) == 2:
            kept.append(Row(row.line, ["age", "q"]))
        elif first in ("table name:", "table description:"):
            kept += [row] * (at < first_grid)
        elif not re.search(":$|^table #", first):
            kept.append(row)
    return kept


def _has_rates(row: Row) -> bool:
    cells = [text.strip(" %‰") for text in row.filled]
    numbers = [cell for cell in cells if is_figure(cell) or labels.age_interval(cell)]
    return len(numbers) > 1 and not _is_header(row)


def _is_header(row: Row) -> bool:
    cells = row.filled
    is_named = any(map(select_labels.names_age, cells))
    return len(cells) > 1 and is_named and not labels.age_interval(cells[0])


def _end(rows: Sequence[Row], grid: select_grids.Grid) -> int:
    """Past the grid's last row of rates, if another header follows."""
    last = grid.last_header_row + 1
    for at in range(last, len(rows)):
        if _is_header(rows[at]):
            is_repeated = rows[at].cells == rows[grid.last_header_row].cells
            if not is_repeated or any(row.filled for row in rows[last:at]):
                return last
            last = at + 1  # As on a new page.
        elif _has_rates(rows[at]):
            last = at + 1
    return len(rows)


def _long_columns(cells: list[str], options: Options) -> dict[str, int]:
    """The position of two or more of `issue_age`, `age` and `duration`, beside rates."""
    names = [cell.strip('" ') for cell in cells]
    tests: dict[str, Callable[[str], bool]] = {
        "issue_age": select_labels.names_issue_age,
        "duration": select_labels.names_duration,
        "age": lambda name: (
            select_labels.names_attained_age(name) or labels.place_column(name) == "age"
        ),
    }
    stated = {str(role): name for role, name in options.table_columns.items() if role in tests}
    found = {role: names.index(name) for role, name in stated.items() if name in names}
    for role, test in tests.items():
        free = [at for at, name in enumerate(names) if at not in found.values() and test(name)]
        if free and role not in stated:
            found[role] = free[0]
    measures = {labels.value_column(name).measure for name in names}
    measures |= {role for role, name in options.table_columns.items() if name}
    is_attained = "age" in found and select_labels.names_attained_age(names[found["age"]])
    is_said = "issue_age" in found or "duration" in stated or is_attained
    others = (name for name in names if name.lower() not in ("qx", "qy"))
    is_wide = any(map(select_labels.duration, others))
    is_rates = not measures & {"deaths", "exposure", "initial_exposure", "improvement"}
    has_values = sum(map(bool, names)) > len(found)
    return found if len(found) > 1 and is_said and is_rates and has_values and not is_wide else {}


def _note_durations(sheet: Sheet, notes: Notes) -> None:
    """`age` beside `duration` may be either age, and `duration` may be any key."""
    for _, cells in sheet.top:
        ages = [cell for cell in cells if labels.place_column(cell) == "age"]
        durations = [cell for cell in cells if select_labels.names_duration(cell)]
        if ages and durations and "deaths" not in (labels.value_column(c).measure for c in cells):
            age, duration = quoted(ages[0].strip()), quoted(durations[0].strip())
            notes.add(
                sheet.name,
                f"{age} is read as the attained age, and {duration} as an ordinary key. For a "
                f"select table, set table_columns: {{issue_age: {age}}} if that is the age at "
                f"issue, or else table_columns: {{duration: {duration}}}.",
            )
            return


def _read_long(sheet: Sheet, header: Row, source: Source, notes: Notes) -> list[Series]:
    """As any long table, once each row has its attained age and its duration from 0."""
    roles = _long_columns(header.cells, source.options)
    body = Body(sheet, header, notes)
    body.select(source.options.keep)
    body.keep_labelled(roles.get("age", roles.get("issue_age", 0)), labels.age_interval)
    key = body.columns[roles.get("issue_age", roles.get("duration", 0))].unique().to_pylist()
    if "age" in roles and not any(re.fullmatch(r"\D*\d+(\.0)?", text) for text in key):
        return []  # Its ages at issue are bands, or words: an ordinary key.
    if "age" in roles and "issue_age" in roles:
        age = single_ages(body, roles["age"])
        duration = age - single_ages(body, roles["issue_age"], may_be_ultimate=True)
        if (duration < 0).any():
            place = body.place(int((duration < 0).argmax()), roles["age"])
            raise IngestError(f"{place}: the attained age is under the age at issue.")
    else:
        duration, period = _durations(body, roles["duration"])
        if "age" in roles:
            age = single_ages(body, roles["age"])
        else:
            age = single_ages(body, roles["issue_age"]) + np.nan_to_num(duration, nan=period)

    others = [at for at in range(len(body.names)) if at not in roles.values()]
    columns = [
        [f"{x:g}" for x in age],
        [f"year {years:g}" for years in duration],
        *(body.columns[at].to_pylist() for at in others),
    ]
    names = Row(header.line, ["age", DURATION, *(body.names[at] for at in others)])
    rows = [Row(int(line), list(own)) for line, *own in zip(body.lines, *columns, strict=True)]
    titles = [row for row in sheet.top if row.line < header.line]
    stated = {r: n for r, n in source.options.table_columns.items() if r not in roles}
    options = source.options.model_copy(update={"table_columns": stated, "keep": {}})
    ordinary, its_notes = _held(sheet, [*titles, names, *rows]), Notes()
    found = layouts.read_sheet(ordinary, names, replace(source, options=options), its_notes)
    notes.lines += [line for line in its_notes.lines if not line.endswith(f": {quoted(DURATION)}.")]
    order = np.argsort(body.lines)
    own = (np.searchsorted(body.lines[order], floats(series.cells, "line")) for series in found)
    pairs = zip(map(select_grids.as_rates, found), own, strict=True)
    return [with_durations(series, duration[order][at]) for series, at in pairs]


def _durations(body: Body, at: int) -> tuple[np.ndarray, int]:
    """From 0, with NaN for the ultimate; and the number of select years."""
    said, rows = body.each(at, lambda text: select_labels.duration(text or "ultimate"))
    if None in said:
        raise body.unreadable(int((rows == said.index(None)).argmax()), at)
    written = [np.nan if own.is_ultimate else own.number for own in filter(None, said)]
    numbers = np.array(written, float)
    first = np.nanmin(numbers, initial=np.inf)
    if first > 1:
        raise IngestError(
            f"{body.sheet.name}: {quoted(body.names[at])} starts at neither 0 nor 1, so its first "
            "policy year is not known. Give the select table whole."
        )
    body.notes.add(body.sheet.name, f"Its duration {first:g} is the first policy year.")
    return numbers[rows] - first, int(np.nanmax(numbers) - first + 1)
