"""Find a sheet's tables by their ages, which count up, and gather the words about each column."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from .. import limits
from ..words import words
from . import headers, hints, labels, select_labels
from .grid import Grid, Rows

MOST_AGE_LABELS = 500
"""Different texts in a column of ages, with the titles and footnotes in it."""


@dataclass
class Table:
    """The rows under one heading, in the columns that go with one column of ages."""

    grid: Grid
    ages: int
    rows: Rows
    """Those that have an age."""
    extent: tuple[int, int]
    """Its first and last row, with any totals and remarks."""
    keys: list[int]
    """The columns that may place a row."""
    values: list[int]
    labels: dict[int, list[str]] = field(default_factory=dict)
    """Over each column, the nearest first."""
    header: list[int] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    """The nearest first."""
    own_titles: int = 0
    """So many of them are not those of a table above it."""
    has_sure_ages: bool = True

    def name(self, at: int) -> str:
        return "".join(self.labels[at][:1])


def find(grid: Grid) -> list[Table]:
    if columns := _age_columns(grid):
        return _tables(grid, columns)
    for row in range(min(len(grid.lines), limits.HEADER_LINES)):
        if _counting(grid, grid.codes[row]) >= 2 * headers.LEAST_RUN:
            turned = grid.turned()
            found = _tables(turned, [row], first=row)
            for table in found:
                table.titles += [" ".join(grid.filled(above)) for above in range(row)[::-1]]
            return found
    return []


def _name(grid: Grid, at: int) -> str:
    """The words just above a column's first age."""
    texts = [grid.texts[code] for code in grid.codes[: limits.HEADER_LINES, at] if code]
    first = next((row for row, text in enumerate(texts) if hints.age(text)), 0)
    return " ".join(texts[:first][-3:])


def _is_named(grid: Grid, at: int) -> bool:
    name = _name(grid, at)
    is_age = hints.mentions("age", name) or words(name)[-1:] == ["x"]
    return is_age and not select_labels.names_issue_age(name)


def _counting(grid: Grid, codes: Rows, name: str = "") -> int:
    """How many different ages they hold, if they count up, or if words show them to be ages.
    `name` is a header that speaks of ages, as that of the survivors at an age does too."""
    if len(distinct := np.unique(codes)) > MOST_AGE_LABELS:
        return 0
    ages = [code for code in distinct if hints.age(grid.texts[code])]
    is_age = np.isin(codes, ages)
    others = grid.is_figure[codes] & ~is_age
    if len(ages) < (2 if name else headers.LEAST_RUN) or others.sum() > is_age.sum() / 5:
        return 0
    first = grid.intervals(codes[is_age])[0]
    steps = np.diff(first)[np.diff(first) != 0]
    in_turn = np.isin(steps, (1, 4, 5) if name or first.min() == 0 else (1,))
    is_worded = np.mean(~grid.is_figure[ages]) > 0.5 and len(ages) > 2 * headers.LEAST_RUN
    is_dense = name and len(name) < 30 and not hints.measure(name) and np.ptp(first) < 6 * len(ages)
    return len(ages) * bool(is_worded or is_dense or (len(steps) and in_turn.mean() > 0.75))


def _age_columns(grid: Grid) -> list[int]:
    names = [_name(grid, at) * _is_named(grid, at) for at in range(len(grid.columns))]
    found = [at for at, name in enumerate(names) if _counting(grid, grid.codes[:, at], name)]
    # Beside named ages, others count only if they start a table of the same ages again.
    starts = {at: np.nanmin(grid.intervals(grid.codes[:, at])[0]) for at in found}
    named = {starts[at] for at in found if names[at]}
    return [at for at in found if starts[at] in named or not named]


def _tables(grid: Grid, ages: list[int], first: int = 0) -> list[Table]:
    """A further column of ages starts a table, if values stand between the two."""
    has_figures = grid.is_figure[grid.codes].sum(axis=0) > 1
    groups = [[ages[0]]]
    for before, at in pairwise(ages):
        between = [c for c in range(before + 1, at) if has_figures[c] and not _is_years(grid, c)]
        groups += [[]] * bool(between)
        groups[-1] = [*groups[-1], at]
    found: list[Table] = []
    shared: list[int] = []
    for group, end in zip(groups, [*(g[0] for g in groups[1:]), len(grid.columns)], strict=True):
        at, is_sure = _chosen_ages(grid, group)
        rows = _rows_with_ages(grid, at, first, end)
        columns = [c for c in range(first, end) if c not in group]
        keys, values = _keys_and_values(grid, rows, columns) if len(rows) else ([], [])
        if values:
            block = Table(grid, at, rows, (0, 0), [*shared, *keys], values, has_sure_ages=is_sure)
            is_side_by_side = len(groups) > 1 and end < len(grid.columns)
            span = range(first, max(values) + 1 if is_side_by_side else end)
            found += _sections(block, span)
            shared = shared if first else [key for key in keys if key < at]
            first = max(at, *values) + 1
    return found


def _chosen_ages(grid: Grid, group: list[int]) -> tuple[int, bool]:
    """Of neighbours, such as a label and its code, or x and x + 1. From 1, unnamed ages may as
    well be the rows' numbers."""

    def rank(at: int) -> tuple[float, float]:
        first, last = grid.intervals(grid.codes[:, at])
        return np.nanmin(first), -np.isfinite(first).sum() - np.sum(~np.isnan(last))

    best = min(group, key=rank)
    return best, _is_named(grid, best) or rank(best)[0] != 1


def _is_years(grid: Grid, at: int, rows: Rows | slice = slice(None)) -> bool:
    """Counts may look like years too, but they would seldom repeat."""
    codes = grid.codes[rows, at : at + 1]
    distinct = np.unique(codes[grid.is_figure[codes]])
    is_few = len(distinct) <= max(1, len(codes) / 3)
    return (
        bool(len(distinct))
        and is_few
        and all(labels.year_interval(grid.texts[code]) for code in distinct)
    )


def _rows_with_ages(grid: Grid, at: int, first: int, end: int) -> Rows:
    """And a figure. A row that numbers the columns is none."""
    figures = grid.is_figure[grid.codes[:, first:end]]
    figures[:, at - first] = False
    rows = np.flatnonzero(figures.any(axis=1))
    if not len(rows):
        return rows
    # In a pivot table, an age serves the rows of the years or sexes to its right.
    inner = grid.codes[rows, min(at + 1, end - 1)]
    is_outer = (~grid.is_figure[inner] & (inner > 0)).mean() > 0.5 or _is_years(grid, at + 1, rows)
    ages = grid.keys(rows, range(first, end))[:, at - first] if is_outer else grid.codes[rows, at]
    rows = rows[~np.isnan(grid.intervals(ages)[0])]
    return np.array([row for row in rows if not _is_numbering(grid, row, at)], dtype=np.int64)


def _is_numbering(grid: Grid, row: int, at: int) -> bool:
    if grid.text(row, at).strip("()") not in ("1", "2", "3"):
        return False
    cells = [text.strip("()") for text in grid.filled(row)]
    return len(cells) > 3 and cells == [str(n + 1) for n in range(len(cells))]


def _keys_and_values(grid: Grid, rows: Rows, columns: list[int]) -> tuple[list[int], list[int]]:
    keys, values = [], []
    for at in columns:
        codes = grid.codes[rows, at]
        figures, texts = grid.is_figure[codes].sum(), np.sum(~grid.is_figure[codes] & (codes > 0))
        others = len(np.unique(codes[~grid.is_figure[codes]]))
        is_numeric = figures > texts or (figures > len(rows) / 10 and others < 5)
        if is_numeric and not _is_years(grid, at, rows):
            values.append(at)
        elif codes.any():
            keys.append(at)
    return keys, values


def _sections(block: Table, span: range) -> list[Table]:
    """Cut where a heading names a sex or a year, or where the same ages start again under it."""
    grid, rows = block.grid, block.rows
    places = grid.keys(rows, [block.ages, *block.keys])
    has_repeats = len(np.unique(places, axis=0)) < len(rows)
    age = grid.intervals(places[:, 0])[0]

    def is_heading(row: int) -> bool:
        texts = [grid.text(row, at) for at in block.values]
        codes = grid.codes[row, block.values]
        figures = [text for text, code in zip(texts, codes, strict=True) if grid.is_figure[code]]
        is_wordy = len(figures) < len(texts) / 2 or _is_numbering(grid, row, block.ages)
        is_empty_age = hints.age(grid.text(row, block.ages)) and all(len(t) < 4 for t in texts)
        is_dated = all(hints.period(text) and not re.search(r"\d[.,]\d", text) for text in figures)
        return bool(grid.codes[row].any() and (is_dated or is_wordy) and not is_empty_age)

    start = rows[0]
    while start and not is_heading(start - 1):
        start -= 1
    cuts = [(0, list(range(start)))]
    for after in np.flatnonzero(np.diff(rows) > 1).tolist():
        heading = list(filter(is_heading, range(rows[after] + 1, rows[after + 1])))
        heading = [row for row in heading if not _has_keys(block, row, places)]
        said = [text for row in heading for text in grid.filled(row)]
        is_placed = any(hints.sex(text) or hints.period(text, True) for text in said)
        if heading and (is_placed or (has_repeats and age[after + 1] <= age[after])):
            cuts.append((after + 1, heading))

    found: list[Table] = []
    for (first, above), (end, below) in pairwise([*cuts, (len(rows), [len(grid.lines)])]):
        extent = max(above, default=-1) + 1, below[0] - 1
        table = replace(block, rows=rows[first:end], extent=extent, labels={}, header=[])
        found.append(_with_words(table, above, span, found[-1] if found else None))
    return found


def _has_keys(block: Table, row: int, places: Rows) -> bool:
    """Whether it is placed as the table's rows are, like that of an unknown age."""
    own = block.grid.codes[row, block.keys]
    known = (places[:, 1:] == own).any(axis=0) & (own > 0)
    return bool(block.grid.codes[row, block.ages] and known.sum() > len(own) / 3)


def _with_words(table: Table, above: list[int], span: range, before: Table | None) -> Table:
    """A row of several cells labels the columns, and any other is a title. A table that has no
    labels of its own has those of the one above it."""
    grid, titles, others = table.grid, [], []
    for row in above:
        cells = {at: text for at in span if (text := grid.text(row, at))}
        is_pair = any(text.endswith(":") for text in cells.values())
        if len(cells) > 1 and cells.keys() & set(table.values) and not is_pair:
            table.header.append(row)
            beside = (cells[at] for at in cells if at <= table.ages and at not in table.keys)
            titles += [text for text in beside if hints.sex(text) or hints.period(text)]
        elif cells:
            titles.append(" ".join(cells.values()))
        else:
            others += grid.filled(row)[:1]
    table.own_titles = len(titles)
    table.titles = [*titles[::-1], *(before.titles if before else others[::-1])]
    if before and not table.header:
        table.labels, table.header = before.labels, before.header
        return table
    rows = [_over_values(table, row, span) for row in table.header] or [[""] * len(table.values)]
    for at in (table.ages, *table.keys, *table.values):
        table.labels[at] = [text for row in table.header[::-1] if (text := grid.text(row, at))]
    for at, shared in zip(table.values, headers.spread(rows), strict=True):
        own = table.labels[at]
        table.labels[at] = list(dict.fromkeys([*own[:1], " ".join(own[::-1]), *shared[::-1]]))
    return table


def _over_values(table: Table, row: int, span: range) -> list[str]:
    """A label over a blank column, or one of flags, is for the next column of values."""
    found, waiting = [], ""
    for at in span:
        text = table.grid.text(row, at)
        if at in table.values:
            found.append(text or waiting)
        is_idle = at > table.ages and at not in table.values and row != table.header[-1]
        waiting = (text or waiting) if is_idle else ""
    return found
