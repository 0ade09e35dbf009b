"""A select table's grid: a row for each age, a column for each duration, and then the ultimate.

A row is an age at issue, as in North America, or an attained age, as in AM92. The two are laid out
alike, so the header, the title, a blank corner or a setting must say which.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import IngestError, Question, quoted
from ..files.sheet import Row
from ..options import Options, Source
from . import labels, layouts, select_labels
from .body import Body, is_figure
from .places import find_places, read_places
from .select_labels import COLLECTION_CORNER, Duration, RowAges
from .select_lines import with_durations
from .series import Floats, Notes, Origin, Series, with_column

LEAST_BARE_YEARS = 5
"""So many columns numbered in turn are durations, even if nothing says so."""


@dataclass
class Run:
    """The columns of one table."""

    ages: int
    select: dict[int, Duration] = field(default_factory=dict)
    ultimate: tuple[int, Duration] | None = None
    attained: int | None = None
    """The ages of the ultimate rates, if they have their own."""
    label: str = ""

    @property
    def rated(self) -> list[int]:
        """The columns of its rates."""
        return [*self.select, *([self.ultimate[0]] if self.ultimate else [])]

    @property
    def columns(self) -> list[int]:
        return [*self.rated, *([] if self.attained is None else [self.attained])]


@dataclass
class Grid:
    header: Row
    runs: list[Run]
    last_header_row: int


def find(rows: Sequence[Row], at: int, options: Options, is_first: bool = True) -> Grid | None:
    """The grid whose durations are in that row. Its other names may be a row above or below."""
    own = [cell.strip('" ') for cell in rows[at].cells]
    if not any(map(select_labels.duration, own)) or {"q", "mu"} & set(options.table_columns):
        return None
    above = [cell.strip() for cell in rows[at - 1].cells] if at else []
    below = [cell.strip() for row in rows[at + 1 : at + 2] for cell in row.cells]
    has_second_row = any(map(select_labels.names_age, below)) and not any(map(is_figure, below))
    last = at + has_second_row
    columns = zip_longest(own, above, below * has_second_row, fillvalue="")
    names = [_name(*cells) for cells in columns]
    data = rows[last + 1 : last + 6]
    runs = _runs(names, data, options)
    titles = " ".join(cell for row in rows[max(at - 30, 0) : at] for cell in row.cells)
    is_said = select_labels.mentions_selection(titles) or options.part == "select" or not is_first
    if not (runs := [run for run in runs if _is_select(run, names, is_said, options)]):
        return None
    for run, before in zip(runs, [None, *runs], strict=False):
        start = 1 + max(before.columns) if before else min(run.ages + 1, *run.columns)
        start = min(start, run.ages) if len(runs) > 1 and not before else start
        over = [row.cells[start : max(run.columns) + 1] for row in rows[max(at - 2, 0) : at]]
        said = [cell.strip() for cells in over for cell in cells if not _is_axis(cell)]
        run.label = " ".join(filter(None, said)) if len(runs) > 1 else ""
    return Grid(Row(rows[last].line, names), runs, last)


def _is_axis(name: str) -> bool:
    tests = select_labels.names_age, select_labels.names_duration, select_labels.duration
    return any(test(name) for test in tests)


def _name(own: str, above: str, below: str) -> str:
    """`Issue` over `age` is one name. A blank takes the name above or below it."""
    for joined in (f"{above} {own}", f"{own} {below}"):
        if select_labels.names_issue_age(joined) or select_labels.names_attained_age(joined):
            return joined.strip()
    corner = [part.strip() for part in re.split(r"[/\\]", own)]
    if len(corner) == 2 and select_labels.names_duration(corner[1]):
        return corner[0]
    if select_labels.names_age(below) and not select_labels.duration(own):
        return below
    return own or below or (above if _is_axis(above) or labels.place_column(above) else "")


def _runs(names: list[str], data: Sequence[Row], options: Options) -> list[Run]:
    stated = {options.table_columns.get("issue_age"), options.table_columns.get("age")}

    def holds_ages(at: int) -> bool:
        texts = [text for row in data if (text := row.cell(at).strip())]
        return 2 * sum(map(bool, map(labels.age_interval, texts))) > len(texts)

    runs: list[Run] = []
    ages, run = None, None
    for at, name in enumerate(names):
        said = select_labels.duration(name)
        is_named = select_labels.names_age(name) or name in stated
        if is_named or (not name and ages is None and holds_ages(at)):
            following = select_labels.duration("".join(names[at + 1 : at + 2]))
            is_before = following and following.is_ultimate
            is_for_ultimate = is_before or select_labels.names_attained_age(name)
            if run and run.attained is None and is_for_ultimate:
                run.attained = at
            elif holds_ages(at):
                ages, run = at, None
        elif said and ages is not None:
            if said.is_ultimate and run and not run.ultimate:
                run.ultimate = at, said
            elif not said.is_ultimate:
                numbers = [own.number or 0 for own in run.select.values()] if run else []
                if not run or run.ultimate or (said.number or 0) <= numbers[0]:
                    runs.append(run := Run(ages))
                run.select[at] = said
    return runs


def _is_select(run: Run, names: list[str], is_said: bool, options: Options) -> bool:
    first = next(iter(run.select.values()))
    corner = names[run.ages]
    is_said |= select_labels.names_issue_age(corner) or "issue_age" in options.table_columns
    if (first.number or 0) > 1:
        return False
    if len(run.select) == 1:
        is_collection = corner.lower() == COLLECTION_CORNER
        return bool(run.ultimate) or (is_said and not first.is_bare and not is_collection)
    is_plain = not first.is_bare or bool(run.ultimate and not run.ultimate[1].is_bare)
    return is_said or is_plain or len(run.select) >= LEAST_BARE_YEARS


def read(body: Body, grid: Grid, titles: list[str], source: Source, notes: Notes) -> list[Series]:
    """A series for each run of durations."""
    options, sheet = source.options, body.sheet
    body.select(options.keep)
    title = " ".join([*titles, sheet.title])
    is_other = labels.is_other_subject(title) or re.search(r"(?i)select(ion)? factors", title)
    if is_other and not options.measure:
        raise layouts.not_mortality(sheet.name, title.strip())
    others = other_columns(body, grid)
    among = {at for run in grid.runs for at in range(min(run.select), max(run.rated))}
    odd = r"\W*\d|.*\[[xyXY]"
    if stray := [at for at in others if at in among or re.match(odd, body.names[at])]:
        raise IngestError(
            f"{sheet.name}, line {grid.header.line}: {quoted(body.names[stray[0]])} is not a "
            "duration of the select table; mend or remove that column."
        )
    found = []
    for run in grid.runs:
        series = rates(body, run, others, title, options)
        said = " ".join([title, run.label, *(body.names[at] for at in run.select)])
        heading = titles[-1] if titles else ""
        series = replace(
            series,
            measure=options.measure or labels.measure_in(title),
            sex=labels.sex_in(run.label) or labels.sex_in(heading),
            per=labels.per_in(said) or labels.per_in(body.names[min(run.select)]),
            origin=Origin([run.label], heading, sheet.title, title, series.origin.corner),
        )
        found.append(layouts.with_sex(as_rates(series), sheet, title, source, notes))
    return found


def other_columns(body: Body, grid: Grid) -> list[int]:
    used = {at for run in grid.runs for at in (run.ages, *run.columns)}
    return [at for at in range(len(body.names)) if at not in used and not body.is_blank(at)]


def as_rates(series: Series) -> Series:
    if series.measure == "survivors":
        raise IngestError(
            f"{series.name}: a select table of survivors is not read; give its rates. If these "
            "are rates, set measure: q."
        )
    return replace(series, measure="mu" if series.measure == "mu" else "q")


def rates(whole: Body, run: Run, others: list[int], title: str, options: Options) -> Series:
    """The run's select and ultimate rates. The `others` are columns that may be keys."""
    name, years = whole.sheet.name, _years(whole, run)
    body = _rows_with_ages(whole, run.ages, list(run.select))
    ages = single_ages(body, run.ages)
    numbers = body.numbers(run.rated, options)
    select = np.column_stack([numbers[at] for at in run.select])
    rows = _row_ages(body, run, select, ages, title, options)
    attained = ages[:, None] + years * (rows == "issue_age")
    select = without_earlier_issues(name, select, attained - years, body.notes)
    row, column = np.nonzero(~np.isnan(select))
    parts = [_cells(body, others, options, row, attained[row, column], select[row, column])]
    durations = [years[column]]

    if run.ultimate:
        at, said = run.ultimate
        its_ages = run.ages if run.attained is None else run.attained
        body = _rows_with_ages(whole, its_ages, [at])
        ages = single_ages(body, its_ages)
        if run.attained is None and rows == "issue_age" and said.rows != "age":
            ages = ages + len(years)
            body.notes.add(
                name,
                f"Its ultimate rate is read as that of the age at issue plus {len(years)}. If it "
                'is not, add a column "Attained age".',
            )
        values = body.numbers(run.rated, options)[at]
        row = np.flatnonzero(~np.isnan(values))
        parts.append(_cells(body, others, options, row, ages[row], values[row]))
        durations.append(np.full(len(row), np.nan))
    corner = f"{whole.letters[min(run.select)]}{whole.lines[0]}"
    series = Series(name, pa.concat_tables(parts), "q", origin=Origin(corner=corner))
    return with_durations(series, np.concatenate(durations))


def without_earlier_issues(name: str, rates: Floats, issue_age: Floats, notes: Notes) -> Floats:
    """The first rows by attained age have the later years of lines that start above the table."""
    is_given = ~np.isnan(rates)
    earlier = is_given & (issue_age < issue_age[:, 0].min())
    if earlier.any():
        notes.add(name, f"Rates not read, for ages at issue before its first: {earlier.sum()}.")
    return np.where(earlier, np.nan, rates)


def single_ages(body: Body, at: int, may_be_ultimate: bool = False) -> Floats:
    """NaN for a blank or `Ultimate`, where they are allowed."""
    first, last = body.intervals(at, labels.age_interval, required=False)
    words, rows = body.each(at, lambda text: not text or bool(select_labels.duration(text)))
    is_ultimate = np.array(words)[rows] & may_be_ultimate
    if (unreadable := np.isnan(first) & ~is_ultimate).any():
        raise body.unreadable(int(unreadable.argmax()), at)
    if (grouped := np.isfinite(last) & (last > first)).any():
        raise IngestError(
            f"{body.place(int(grouped.argmax()), at)}: a select table's ages must be single years, "
            "and not groups. Give a row for each age."
        )
    return first


def _years(body: Body, run: Run) -> Floats:
    """Each select column's duration, from 0."""
    numbers = {at: said.number or 0 for at, said in run.select.items()}
    if run.ultimate and run.ultimate[1].number is not None:
        numbers[run.ultimate[0]] = run.ultimate[1].number
    for (_, before), (at, number) in pairwise(numbers.items()):
        if number != before + 1:
            raise IngestError(
                f"{body.sheet.name}: {quoted(body.names[at])} does not follow the duration before "
                "it. A select table has a column for each policy year."
            )
    return np.arange(len(run.select), dtype=float)


def _rows_with_ages(whole: Body, ages: int, values: list[int]) -> Body:
    """Beside longer columns, these may be blank in some rows."""
    used = [ages, *values]
    is_filled = np.any([whole.columns[at].to_numpy(False) != "" for at in used], axis=0)
    body = whole.part(range(len(whole.names)), is_filled)
    body.keep_labelled(ages, labels.age_interval)
    return body


def _row_ages(
    body: Body, run: Run, select: Floats, ages: Floats, title: str, options: Options
) -> RowAges:
    corner = body.names[run.ages]
    said: RowAges | None = next((own.rows for own in run.select.values() if own.rows), None)
    stated: RowAges | None = None
    if options.table_columns.get("issue_age") or select_labels.names_issue_age(corner):
        stated = "issue_age"
    elif options.table_columns.get("age") or select_labels.names_attained_age(corner):
        stated = "age"
    if stated and said not in (None, stated):
        names = (quoted(body.names[at]) for at in (run.ages, max(run.select)))
        raise IngestError(
            f"{body.sheet.name}: the columns {' and '.join(names)} disagree on whether a row is an "
            "age at issue or an attained age; mend one, or table_columns."
        )
    if stated:
        return stated
    said = said or select_labels.rows_in(title)
    if not said and run.ultimate and run.ultimate[1].rows == "issue_age":
        said = "issue_age"
    if not said and run.attained is not None:
        theirs = body.intervals(run.attained, labels.age_interval, required=False)[0]
        said = "issue_age" if np.nanmedian(theirs - ages) == len(run.select) else None
    if not said and len(run.select) == 1 and run.ultimate and run.ultimate[1].rows:
        said = "age"
    if not said and corner.lower() == COLLECTION_CORNER:
        said = collection_rows(title)
    # Only by attained age can the oldest rows have later years, but not the first.
    oldest = select[np.isfinite(select).any(axis=1)][-1:]
    if not said and oldest.size > 1 and np.isnan(oldest[0, 0]):
        said = "age"
    if not said:
        raise Question(
            f"{body.sheet.name}: it is a select table, whose rows may be ages at issue, as in "
            "North American tables, or attained ages, as in AM92",
            body.answer(issue_age=run.ages),
            body.answer(age=run.ages),
        )
    kind = "ages at issue" if said == "issue_age" else "attained ages"
    body.notes.add(body.sheet.name, f"Its rows are {kind}.")
    return said


def collection_rows(text: str) -> RowAges:
    """In the Society of Actuaries' collection, only the 92 series is by attained age. AM92 is the
    one table of that series that does not say so."""
    is_attained = select_labels.rows_in(text) == "age" or re.search(r"\bAM92\b", text)
    return "age" if is_attained else "issue_age"


def _cells(
    body: Body, others: list[int], options: Options, rows: NDArray[np.intp], age: Floats, q: Floats
) -> pa.Table:
    """With the sex, year and other keys of those rows."""
    keys = body.part(others)
    stated = {r: n for r, n in options.table_columns.items() if r not in ("age", "issue_age")}
    places = find_places(keys, options.model_copy(update={"table_columns": stated}))
    places.pop("age", None)
    rest = [at for at in range(len(others)) if at not in places.values()]
    worked_out = list(filter(keys.is_numeric, rest))
    if worked_out:
        names = ", ".join(quoted(keys.names[at]) for at in worked_out[:20])
        body.notes.add(body.sheet.name, f"Columns not read: {names}.")
    cells = read_places(keys, places, worked_out).take(rows)
    return with_column(with_column(cells, "age", age), "value", q)
