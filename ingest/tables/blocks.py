"""Cut a sheet into blocks: rectangles that each have their own column of ages."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..errors import Question
from ..files.sheet import Row, Sheet
from ..options import Options
from ..words import squeezed
from . import eurostat, headers, labels
from .body import SUMMARY, Body, is_figure
from .places import agree, in_vocabulary
from .series import Notes, has_repeats


@dataclass
class Block:
    body: Body
    above: list[str]
    """What is written above it, line by line, with the sheet's own titles."""
    heading: str = ""
    """The part of that which is not above the sheet's other blocks."""


def find(sheet: Sheet, header: Row, options: Options, notes: Notes) -> list[Block]:
    if headers.has_table_above(sheet, header):
        notes.add(sheet.name, f"The figures above line {header.line} need a range to be read.")
    below = headers.rows_below(sheet, header)
    width = max(len(header.cells), *(_filled_width(row.cells) for row in (header, *below)))

    def padded(row: Row) -> list[str]:
        cells = [" ".join(cell.strip('" ').split()) for cell in row.cells]
        return cells + [""] * (width - len(cells))

    # A blank name above the last column of an xlsx sheet is no cell at all.
    over = [row for row in sheet.top if row.line == header.line - 1]
    first = next((row for row in sheet.top if row.line > [header, *below][-1].line), header)
    width = max(width, *(min(_filled_width(r.cells), len(first.cells)) for r in (header, *over)))
    names = header.cells + [""] * (width - len(header.cells))
    body = Body(sheet, Row([header, *below][-1].line, names), notes)
    if eurostat.is_bulk(body.names[0]):
        body = eurostat.unpacked(body)
        body.select(options.keep)
        return [Block(body, [" ".join(row.cells) for row in sheet.top if row.line < header.line])]
    above = [padded(row) for row in sheet.top if row.line < header.line]
    own = [list(body.names), *(padded(row)[:width] for row in below)]
    _name_columns(body, [*above[-2:], *own[1:]], own, options)
    body.select(options.keep)

    parts = _side_by_side(body, options)
    found = []
    for columns in parts:
        rows = [[row[at] for at in columns] for row in own]
        found += _one_below_another(_block(body, columns, parts[0], above, rows), rows)
    stated = [name for name in options.table_columns.values() if name]
    return [b for b in found if all(b.body.positions(name) for name in stated)] or found


def _filled_width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)


def _name_columns(
    body: Body, near: list[list[str]], own: list[list[str]], options: Options
) -> None:
    """A column that the header's main row leaves blank takes its name from another row."""
    for at, name in enumerate(body.names):
        placing = [row[at] for row in near if labels.place_column(row[at])]
        ages = [row[at] for row in own if labels.place_column(row[at]) == "age"]
        lower = [row[at] for row in own if row[at]]
        if ages or not name:
            unlabelled = not any(row[at] for row in own)
            body.names[at] = [*ages, *lower, *placing * unlabelled, ""][0]
    if not options.table_columns.get("age") and "age" not in map(labels.place_column, body.names):
        for at, name in enumerate(body.names):
            if not name and _holds_ages(body, at):
                body.names[at] = "age"


def _holds_ages(body: Body, at: int) -> bool:
    return headers.are_ages([text for text in body.columns[at][:50].to_pylist() if text])


def _side_by_side(body: Body, options: Options) -> list[range]:
    """A further column of ages starts a block, if there are values on both its sides."""
    width, stated = len(body.names), options.table_columns.get("age")
    roles = [labels.place_column(name) for name in body.names]
    ages = body.positions(stated) if stated else [at for at in range(width) if roles[at] == "age"]
    if not ages or in_vocabulary(body.names):
        return [range(width)]

    def has_values(start: int, end: int) -> bool:
        others = (at for at in range(start, end) if at not in ages and not roles[at])
        return any(map(body.is_numeric, others))

    follow_one_name = len({body.names[at - 1] for at in ages}) == 1
    if follow_one_name and has_values(0, ages[0]) and not has_values(ages[-1] + 1, width):
        ends = [at + 1 for at in ages[:-1]]  # Each block ends with its ages.
        return [range(start, end) for start, end in pairwise([0, *ends, width])]

    starts, last = [0], ages[0]
    for at in range(ages[0] + 1, width):
        unnamed = not body.names[at] and _holds_ages(body, at)
        if not (at in ages or unnamed or roles[at] == "age"):
            continue
        alike = squeezed(body.names[at]) == squeezed(body.names[last])
        is_new = alike or body.is_blank(at - 1) or agree(body, "age", last, at)
        is_new = is_new or (not unnamed and _holds_ages(body, at))
        if is_new and has_values(last + 1, at) and has_values(at + 1, width):
            body.names[at] = body.names[at] or body.names[last]
            start, last = at, at
            while body.is_blank(start - 1) or body.names[start - 1] in body.names[: ages[0]]:
                start -= 1
            starts.append(start)
    return [range(start, end) for start, end in pairwise([*starts, width])]


def _block(
    whole: Body, columns: range, first: range, above: list[list[str]], rows: list[list[str]]
) -> Block:
    """A row above with one label is a title. One with several names groups of columns."""
    body = whole.part(columns)
    is_last, is_alone = columns.stop == len(whole.names), first.stop == len(whole.names)
    values = [at for at, name in enumerate(body.names) if name and not labels.place_column(name)]
    titles, heading, groups = [], [], []
    for row in above:
        cells = row[columns.start : None if is_last else columns.stop]
        written = [at for at, cell in enumerate(cells) if cell]
        is_shared = not any(row[first.stop :]) or is_alone
        titles.append(" ".join(filter(None, row if is_shared else cells)))
        is_pair = any(cell.endswith(":") for cell in cells)  # As `Year of birth:` and `1950`.
        is_aside = row is above[-1] and values and written and written[0] > values[0]
        if not is_pair and (len(written) > 1 or (is_aside and is_alone)):
            groups.append(cells[: len(columns)])
        elif not is_shared:
            heading.append(titles[-1])
    # A lone label under the header, such as `Males` over the first ages, is a title too.
    lone = [row for row in rows[1:] if not any(row[1:]) and not labels.place_column(row[0])]
    titles += [row[0] for row in lone]
    body.labels = headers.spread([*groups, *(row for row in rows if row not in lone)] or rows)
    if columns != first:
        body = _with_shared_places(whole, body, columns, first)
    body.title, body.has_neighbours = " ".join(titles), not is_alone
    return Block(body, list(filter(None, titles)), " ".join(filter(None, heading)))


def _with_shared_places(whole: Body, body: Body, columns: range, first: range) -> Body:
    """A year or a sex that only the first block has serves the others, if their ages agree."""
    roles = [labels.place_column(name) for name in whole.names]
    own = {roles[at] for at in columns}
    shared = [at for at in first if roles[at] and roles[at] not in own]
    ages = [next((at for at in part if roles[at] == "age"), part[0]) for part in (first, columns)]
    if not shared or not agree(whole, "age", *ages):
        return body
    wider = whole.part([*shared, *columns])
    wider.labels[len(shared) :] = body.labels
    return wider


def _one_below_another(block: Block, header: list[list[str]]) -> list[Block]:
    """Where the ages start again under a title, another table starts."""
    body, width = block.body, len(header[0])
    roles = [labels.place_column(name) for name in body.names]
    if "age" not in roles:
        return [block]
    at = roles.index("age")
    age = body.intervals(at, labels.age_interval, required=False)[0]
    rows = np.flatnonzero(~np.isnan(age))
    restarts = np.flatnonzero((np.diff(rows) > 1) & (np.diff(age[rows]) <= 0))
    if not len(restarts):
        return [block]
    placing = [c for c, role in enumerate(roles) if role or not body.is_numeric(c)]
    places = pa.table({str(c): body.columns[c] for c in placing})
    if not has_repeats(places.take(rows), places.column_names):
        return [block]

    starts, headings, has_other_header = [0], block.above[-1:] or [""], False
    titled: list[int] = []
    for restart in restarts:
        written = {}
        for row in range(rows[restart] + 1, rows[restart + 1]):
            cells = body.row(row)[-width:]
            is_total = re.match(SUMMARY, body.row(row)[at]) and any(map(is_figure, cells))
            if any(cells) and not is_total:
                written[row] = cells
        texts = [list(filter(None, cells)) for cells in written.values() if cells not in header]
        has_other_header |= any(len(cells) > 1 for cells in texts)
        if written:
            titled += written
            starts.append(min(written))
            headings.append(texts[-1][0] if texts else "")
    if has_other_header:
        tops = [1, *body.lines[starts[1:]], body.lines[-1] + 1]
        left, right = body.letters[-width], body.letters[-1]
        raise Question(
            f"{body.sheet.name}: it has tables one below another, under different headers",
            *(f"range: {left}{top}:{right}{below - 1}" for top, below in pairwise(tops)),
        )
    if len(starts) == 1:
        return [block]
    found, every = [], np.arange(len(body))
    for heading, (start, end) in zip(headings, pairwise([*starts, len(body)]), strict=True):
        inside = (every >= start) & (every < end) & ~np.isin(every, titled)
        part = body.part(range(len(body.names)), inside)
        found.append(Block(part, [*block.above[:-1], heading], heading))
    return found
