"""Find a table's header, and what its rows say of each column."""

import re
from collections.abc import Sequence
from copy import copy
from functools import partial
from itertools import groupby, pairwise

from ..files.sheet import Row, Sheet
from ..options import Options
from . import eurostat, labels, matrix
from .body import SUMMARY, is_figure

MOST_ROWS_BELOW = 4
LEAST_RUN = 5
"""So many whole numbers in turn may be ages."""


def _score(cells: list[str], options: Options) -> int:
    """How many columns a row names, if one of them is the age."""
    stated = {name: role for role, name in options.table_columns.items() if name}
    roles = [stated.get(cell.strip()) or labels.place_column(cell) for cell in cells]
    if "age" not in roles or sum(bool(cell.strip()) for cell in cells) < 2:
        return 0
    return sum(map(bool, roles)) + sum(any(labels.value_column(cell)) for cell in cells)


def find(sheet: Sheet, options: Options) -> Row | None:
    """That of the sheet's first table, even if one below it has a fuller header."""
    if not options.header_line and (first := _first_ages(sheet)):
        upper = copy(sheet)
        upper.top = [row for row in sheet.top if row.line <= first[0].line]
        if found := _best(upper, sheet, options):
            return found
    return _best(sheet, sheet, options)


def _best(among: Sheet, sheet: Sheet, options: Options) -> Row | None:
    """The first row that is a matrix's, or else the one that best names a long table's columns."""
    score = partial(_score, options=options)
    best = among.find_header(score, options.header_line)
    for row in [best] if options.header_line else among.top:
        if score(best.cells) > 1 and row.line > best.line:
            break
        whole = _with_corner(sheet, row)
        if matrix.years_across(whole.cells) or matrix.ages_across(whole.cells):
            # Years may be written over columns that have names of their own.
            names_below = score(best.cells) > 1 and best.line > row.line
            return best if names_below else whole
    return best if score(best.cells) else None


def has_table_above(sheet: Sheet, header: Row) -> bool:
    first = _first_ages(sheet)
    return bool(first and first[0].line + LEAST_RUN < header.line)


def _with_corner(sheet: Sheet, header: Row) -> Row:
    """R's `write.table` gives its row names no header, so every row has one field more."""
    if not header.cells or not labels.year_interval(header.cells[0]):
        return header
    below = [cells for line, cells in sheet.top if line > header.line and any(cells)]
    longer = below and all(len(cells) == len(header.cells) + 1 and cells[-1] for cells in below)
    return Row(header.line, ["", *header.cells]) if longer else header


def has_figures(sheet: Sheet, header: Row) -> bool:
    """A page of contents or of notes may have a row that looks like a header, but has no table."""
    below = [cells for line, cells in sheet.top if line > header.line]
    return any(is_figure(cell.strip(" %‰-")) for cells in below for cell in cells)


def are_ages(texts: Sequence[str]) -> bool:
    """Whether the first few are single ages in turn."""
    ages = [age.first for text in texts[:LEAST_RUN] if (age := labels.age_interval(text))]
    return len(ages) == LEAST_RUN and all(later == age + 1 for age, later in pairwise(ages))


def _first_ages(sheet: Sheet) -> tuple[Row, int, str] | None:
    """The row over the first column of ages in turn, that column, and its first age."""
    rows = [row for row in sheet.top if row.filled]
    for number, header in enumerate(rows[:-LEAST_RUN]):
        for at, first in enumerate(rows[number + 1].cells[:20]):
            below = rows[number + 1 : number + 1 + LEAST_RUN]
            if are_ages([row.cell(at) for row in below]):
                is_data = labels.age_interval(header.cell(at))
                return None if is_data else (header, at, first)
    return None


def over_ages(sheet: Sheet, options: Options) -> Row | None:
    """A header that leaves the ages unnamed. From 1, they may as well be the rows' numbers."""
    if not (found := _first_ages(sheet)):
        return None
    header, at, first = found
    over = [row.cell(at) for row in sheet.top if row.line <= header.line]
    said = options.table_columns.get("age") or "age" in map(labels.place_column, over[-3:])
    return header if said or (not over[-1].strip() and first.strip() != "1") else None


def rows_below(sheet: Sheet, header: Row) -> list[Row]:
    """Those that continue the header: they hold words or years, and no age or figure."""
    found: list[Row] = []
    if eurostat.is_bulk(header.cell(0)):
        return found  # Its values may be 2019, or all missing.
    for row in [row for row in sheet.top if row.line > header.line][:MOST_ROWS_BELOW]:
        cells = row.filled
        numbered = len(cells) > 3 and cells == [str(n + 1) for n in range(len(cells))]
        if not numbered and _is_data(row):
            return found
        found.append(Row(row.line, []) if numbered else row)
    return []


def _is_data(row: Row) -> bool:
    """Years may be labels, but not in the first column."""
    values = [c for c in row.filled if is_figure(c.strip("%‰-+ ")) or labels.age_interval(c)]
    first = row.cell(0).strip()
    is_first = values and (first in values or re.match(SUMMARY, first))
    return bool(is_first) or not all(map(labels.year_interval, values))


def spread(rows: list[list[str]]) -> list[list[str]]:
    """Each column's labels, from the top down.

    A label serves the columns to its right, as a merged cell does, up to the next label or a
    column with no name.
    """
    over: list[list[str]] = [[] for _ in rows[0]]
    for row in reversed(rows):
        shared = _from_the_left(row, over)
        written = [at for at, own in enumerate(shared) if own and not labels.place_column(own)]
        for start, end in pairwise([*written, len(row)]):
            for at in range(start + 1, end):
                if shared[at] or not over[at]:
                    break
                shared[at] = shared[start]
        over = [[label, *own] if label else own for label, own in zip(shared, over, strict=True)]
    return over


def _from_the_left(row: list[str], below: list[list[str]]) -> list[str]:
    """Labels that are centred over groups of like columns, moved to the first of each group."""
    moved = list(row)
    written = [at for at, label in enumerate(row) if label and not labels.place_column(label)]

    def spacing(step: tuple[int, int]) -> int:
        return step[1] - step[0] if below[step[0]] == below[step[1]] else 0

    for size, steps in groupby(pairwise(written), key=spacing):
        run = sorted({at for step in steps for at in step})
        padded = below + [[]] * size
        for shift in range(min(size, run[0] + 1)):
            groups = [padded[at - shift : at - shift + size] for at in run]
            if groups[0][0] and all(group == groups[0] for group in groups):
                for at in run:
                    moved[at], moved[at - shift] = "", row[at]
                break
    return moved
