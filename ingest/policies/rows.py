"""A batch of numbered rows, with what the whole file has shown each number to mean."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .calendar import NONE, Calendar
from .codebook import Codebook
from .extra import Days, Mask

_IN_ORDER = (
    ("birth_date", "issue_date"),
    ("birth_date", "entry_date"),
    ("issue_date", "entry_date"),
    ("entry_date", "death_date"),
    ("entry_date", "exit_date"),
    ("death_date", "exit_date"),
    ("death_date", "notified_date"),
    ("exit_date", "notified_date"),
)
"""Pairs of dates, of which the first does not usually come after the second."""


class Rows:
    """A column that the file lacks is blank in every row."""

    def __init__(
        self,
        batch: pa.RecordBatch,
        books: Mapping[str, Codebook],
        calendar: Calendar,
        meanings: Mapping[str, Mapping[str, str]],
    ) -> None:
        self.batch, self._books, self._calendar, self._meanings = batch, books, calendar, meanings

    def __len__(self) -> int:
        return len(self.batch)

    def has(self, role: str) -> bool:
        return role in self.batch.schema.names

    def none(self) -> Mask:
        return np.zeros(len(self), dtype=bool)

    def numbers(self, role: str) -> NDArray[np.int32]:
        """Each row's place in the column's codebook."""
        return np.asarray(self.batch[role].to_numpy())

    def means(self, role: str, meaning: str) -> Mask:
        """Of a column of codes."""
        if not self._meanings.get(role):
            return self.none()
        codes = [code for code, meant in self._meanings[role].items() if meant == meaning]
        found = pc.is_in(self._books[role].values, pa.array(codes, pa.string()))
        return np.asarray(found.to_numpy(False).take(self.numbers(role)))

    def days(self, role: str) -> Days:
        return self._days.get(role, np.full(len(self), NONE, dtype=np.int32))

    def in_other_century(self, role: str) -> Days:
        """The day that a two-digit year could also mean; elsewhere the same day."""
        column = self._calendar.columns.get(role)
        if column is None or np.array_equal(column.day, column.other_century):
            return self.days(role)
        shift = (column.other_century.astype(np.int64) - column.day).take(self.numbers(role))
        return np.asarray((self.days(role) + shift).astype(np.int32))

    def is_placeholder(self, role: str) -> Mask:
        column = self._calendar.columns.get(role)
        return self.none() if column is None else column.placeholder[self.numbers(role)]

    @cached_property
    def months(self) -> dict[str, Mask]:
        """For each column that has any, the dates that are a month with no day."""
        columns = self._calendar.columns.items()
        return {role: c.is_month[self.numbers(role)] for role, c in columns if c.is_month.any()}

    @cached_property
    def _days(self) -> dict[str, Days]:
        """A month's 15th gives way to a full date of that month, if they would be out of order."""
        days = {role: c.day.take(self.numbers(role)) for role, c in self._calendar.columns.items()}
        pairs = [pair for pair in _IN_ORDER if {*pair} <= days.keys()]
        for moved, fixed, first, second in (
            *((second, first, first, second) for first, second in pairs),
            *((first, second, first, second) for first, second in reversed(pairs)),
        ):
            if moved in self.months:
                clash = np.flatnonzero(self.months[moved] & (days[first] > days[second]))
                clash = clash[_month(days[first][clash]) == _month(days[second][clash])]
                days[moved][clash] = days[fixed][clash]
        return days


def _month(days: Days) -> NDArray[np.datetime64]:
    return days.astype("datetime64[D]").astype("datetime64[M]")
