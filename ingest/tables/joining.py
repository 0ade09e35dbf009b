"""Put every series into one table, with a row per cell and a column per measure."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import IngestError, quoted
from .series import (
    COUNTS,
    PLACE,
    Notes,
    describe,
    floats,
    group_numbers,
    keys_of,
    measures_of,
    with_column,
)

_MAIN_KEYS = ("population", "sex", "basis")


def join(parts: Sequence[pa.Table], stated_keys: Sequence[str], notes: Notes) -> pa.Table:
    if not all(map(is_triangles, parts)):
        parts = [as_squares(part, notes) for part in parts]
    table = pa.concat_tables(parts, promote_options="default")
    if not len(table):
        raise IngestError("There is no value in the table.")
    # A remark such as the source must not keep one file's deaths from another's exposure.
    offered = [key for key in keys_of(table) if key != "file"]
    keys = needed_keys(table, offered, [*_MAIN_KEYS, *stated_keys])
    if idle := [quoted(key) for key in offered if key not in keys]:
        notes.add("Columns not read", f"{', '.join(idle)}, which tell no rows apart.")
    keys.sort(key=lambda key: _MAIN_KEYS.index(key) if key in _MAIN_KEYS else len(_MAIN_KEYS))
    placing = [c for c in PLACE if c in table.column_names and table[c].null_count < len(table)]
    places = keys + placing

    cell = group_numbers(table, places)
    joined = table.select(places).take(np.unique(cell, return_index=True)[1])
    for measure in measures_of(table):
        values, merged = floats(table, measure), np.full(len(joined), np.nan)
        given = np.flatnonzero(~np.isnan(values))
        _refuse_repeats(table, measure, given, cell[given])
        merged[cell[given]] = values[given]
        joined = with_column(joined, measure, merged)
    order = [column for column in (*keys, "year", "last_year", "age", "cohort") if column in places]
    joined = _with_exposure(joined, notes).sort_by([(column, "ascending") for column in order])
    return joined.rename_columns([name.rstrip() for name in joined.column_names])


def is_triangles(table: pa.Table) -> bool:
    return not np.isnan(floats(table, "cohort")).all()


def as_squares(table: pa.Table, notes: Notes) -> pa.Table:
    if not is_triangles(table):
        return table
    name = table["file"][0].as_py() if "file" in table.column_names else "The reference"
    counts = [measure for measure in measures_of(table) if measure in COUNTS]
    if not counts:
        raise IngestError(f"{name}: rates on Lexis triangles cannot be summed; give the counts.")
    notes.add(name, "Its Lexis triangles are summed to squares.")
    square = [*keys_of(table), *(c for c in PLACE if c in table.column_names and c != "cohort")]
    every = pc.ScalarAggregateOptions(skip_nulls=False)
    sums = table.group_by(square, use_threads=False).aggregate([(c, "sum", every) for c in counts])
    return sums.rename_columns({f"{count}_sum": count for count in counts})


def needed_keys(table: pa.Table, keys: Sequence[str], always: Sequence[str]) -> list[str]:
    """Without each of the other keys, two rows would give one measure of one cell."""

    def clashes(kept: Sequence[str]) -> int:
        cell = group_numbers(table, [*kept, *PLACE])
        given = [cell[~np.isnan(floats(table, measure))] for measure in measures_of(table)]
        return sum(len(cells) - len(np.unique(cells)) for cells in given)

    kept, optional = list(keys), [key for key in keys if key not in always]
    least = clashes(keys) if optional else 0
    for key in reversed(optional):
        without = [other for other in kept if other != key]
        if clashes(without) == least:
            kept = without
    return kept


def _refuse_repeats(table: pa.Table, measure: str, rows: np.ndarray, cells: np.ndarray) -> None:
    repeated = np.flatnonzero(np.bincount(cells) > 1)
    if len(repeated):
        both = table.take(rows[cells == repeated[0]][:2])
        lines = (f", line {row['line']}" if row.get("line") else "" for row in both.to_pylist())
        one, other = (f"{file}{line}" for file, line in zip(both["file"], lines, strict=True))
        raise IngestError(
            f"{one} and {other} both give {measure} for {describe(both, 0)}; keep one, "
            "or tell them apart by sex or by a column."
        )


def _with_exposure(table: pa.Table, notes: Notes) -> pa.Table:
    """Deaths given with populations, and no exposure, take the year's mean population."""
    names = table.column_names
    if "headcount" not in names or "deaths" not in names or "exposure" in names:
        return table
    notes.add("Exposure", "It is the mean of the populations on two successive 1 Januaries.")
    mean = (floats(table, "headcount") + floats(table, "headcount_end")) / 2
    return with_column(table, "exposure", mean)
