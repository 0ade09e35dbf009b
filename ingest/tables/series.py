"""One measure of one table, cell by cell: what every layout is read into."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..errors import IngestError
from ..options import Sex, TableAges

Floats = NDArray[np.float64]

PLACE = {
    "age": pa.int32(),
    "width": pa.float64(),
    "year": pa.int32(),
    "last_year": pa.int32(),
    "cohort": pa.int32(),
}
AMOUNTS = ("deaths_amount", "exposure_amount", "exposure_amount_squared")
COUNTS = ("deaths", "exposure", "initial_exposure", *AMOUNTS)
MEASURES = (*COUNTS, "mu", "q", "headcount", "headcount_end")
IMPROVEMENT = "improvement"
"""The one measure of a scale. In a mortality table, a column of that name is a key."""
TABLE_NAME = "table_name"
"""The key that tells the tables of one file apart."""
ISSUE_AGE = "issue_age"
"""The key of a select table's lines, and the only one that is a number."""
WORKING = ("line", "value", "file")
"""Columns that cells have only while they are read."""


class Unrecognised(IngestError):
    """The header does not say what the table is. Its numbers may."""


@dataclass
class Origin:
    """Where in its file a series was found, which may name its table or give its year."""

    labels: Sequence[str] = ()
    """Over its column, from the top down."""
    heading: str = ""
    """Over its block, if the sheet has several."""
    sheet: str = ""
    title: str = ""
    """All that is written above it."""
    corner: str = ""
    """The letter of its column, and its first line."""


@dataclass
class Series:
    name: str
    """The file, and the sheet if it has several."""
    cells: pa.Table
    """`line`, `value`, those of `PLACE` that the file gives, and its keys as text."""
    measure: str | None
    """None where no label says."""
    sex: Sex | None = None
    """What a label says, if there is no column."""
    per: float | None = None
    unnamed_axis: bool = False
    """`year` came from a matrix that does not say whether it is the year of birth."""
    stated_keys: Sequence[str] = ()
    """Those that are kept even if they tell no rows apart."""
    ages: TableAges | None = None
    """What the table says its ages are."""
    are_ages_sure: bool = False
    """Words such as `age last birthday` do not say on what day the age is taken."""
    survivors: Sequence[pa.Table] = ()
    """The columns of them beside a column of rates, which serve only to check it."""
    title: str = ""
    """What a scale calls itself."""
    is_exported: bool = False
    is_described: bool = False
    origin: Origin = field(default_factory=Origin)


@dataclass
class Notes:
    """What was assumed or left out, said once."""

    lines: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """Those of the lines which say that a table cannot be human mortality."""
    unread: list[str] = field(default_factory=list)
    """The names of the columns that were left, quoted."""
    layouts: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Of the files that were recognised by their numbers, for `init` to record."""
    is_confirmed: bool = False
    """Whether some columns bore each other out."""

    def add(self, name: str, note: str, is_fault: bool = False) -> None:
        if (line := f"{name}: {note}") not in self.lines:
            self.faults += [line] * is_fault
            self.lines.append(line)

    def take(self, other: "Notes") -> None:
        self.lines += [line for line in other.lines if line not in self.lines]
        self.faults += other.faults
        self.unread += other.unread
        self.layouts |= other.layouts

    def gather(self, file: str) -> None:
        """What is said of many sheets of a file is said once, of the file."""
        of_sheet = rf'^{re.escape(file)}, sheet "(?:[^"\\]|\\.)*": '
        general = [re.sub(of_sheet, lambda _: f"{file}: ", line) for line in self.lines]
        often = Counter(general)
        pairs = zip(self.lines, general, strict=True)
        self.lines = list(dict.fromkeys(own if often[said] < 4 else said for own, said in pairs))


def keys_of(table: pa.Table) -> list[str]:
    return [c.name for c in table.schema if pa.types.is_string(c.type) or c.name == ISSUE_AGE]


def measures_of(table: pa.Table) -> list[str]:
    columns = set(table.column_names) - set(keys_of(table))
    return [measure for measure in (*MEASURES, IMPROVEMENT) if measure in columns]


def key_column(name: str) -> str | None:
    """A key such as `line` has a space after it until the series are joined. None if no key can
    have that name."""
    if name.lower() in (*PLACE, *MEASURES) or name.startswith("__qxdb"):
        return None
    return f"{name} " if name in WORKING else name


def floats(table: pa.Table, column: str) -> Floats:
    """With NaN for NULL, also where there is no such column."""
    if column not in table.column_names:
        return np.full(len(table), np.nan)
    return np.array(table[column].cast(pa.float64()).to_numpy(), dtype=float)


def with_column(table: pa.Table, name: str, values: object) -> pa.Table:
    """Add or replace a column. NaN becomes NULL, and a text is repeated."""
    if isinstance(values, str):
        values = pa.repeat(values, len(table))
    elif isinstance(values, np.ndarray):
        values = pa.array(values, mask=np.isnan(values)).cast(PLACE.get(name, pa.float64()))
    if name in table.column_names:
        return table.set_column(table.column_names.index(name), name, values)
    return table.append_column(name, values)


def group_numbers(table: pa.Table, columns: Iterable[str]) -> NDArray[np.int64]:
    """The same number for rows that agree in those of the columns that the table has."""
    numbers = np.zeros(len(table), dtype=np.int64)
    for name in columns:
        if name in table.column_names:
            encoded = pc.dictionary_encode(table[name].combine_chunks(), null_encoding="encode")
            combined = numbers * len(encoded.dictionary) + encoded.indices.to_numpy()
            numbers = np.unique(combined, return_inverse=True)[1]
    return numbers


def period_numbers(cells: pa.Table) -> NDArray[np.int64]:
    """The same number for the rows of one key whose years, or generations, are written alike."""
    return group_numbers(cells, [*keys_of(cells), "year", "last_year", "cohort"])


def line_numbers(table: pa.Table, but: str | None = None) -> NDArray[np.int64]:
    """The same number for the rows of one key in one year; or, by cohort, in one generation."""
    lag = floats(table, "age") * (np.asarray(table["basis"].to_numpy()) == "cohort")
    dated = table.append_column(" time", pa.array(np.nan_to_num(floats(table, "year") - lag)))
    return group_numbers(dated, [*(key for key in keys_of(table) if key != but), " time"])


def rows_by_group(numbers: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def rows_by_line(table: pa.Table, but: str) -> list[NDArray[np.int64]]:
    return rows_by_group(line_numbers(table, but))


def has_repeats(table: pa.Table, columns: Iterable[str]) -> bool:
    return bool(len(table) and group_numbers(table, columns).max() + 1 < len(table))


def describe(table: pa.Table, row: int) -> str:
    """A cell, as a message names it."""
    cell = table.slice(row, 1).to_pylist()[0]
    names = [*keys_of(table), "age", "year", "cohort"]
    return ", ".join(f"{n} {cell[n]}" for n in names if cell.get(n) is not None and n != "file")
