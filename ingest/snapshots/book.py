"""What a set of snapshots shows as a whole, beside its records. It has counts only."""

from collections import Counter
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from pydantic import BaseModel

FEW = 20
"""Lives, of whom any share may come or go by chance."""


class Movement(NamedTuple):
    day: date
    """Of the snapshot that opens the period."""
    age: int
    movement: str
    lives: int


class Rise(NamedTuple):
    day: date
    step: int
    policies: int
    units_before: int
    """An amount of 1 is 10,000 units, so that sums are exact in any order."""
    units_after: int


class Deaths(NamedTuple):
    day: date
    is_date_assumed: bool
    deaths: int


class Removal(NamedTuple):
    day: date
    """Of the snapshot from which these lives are gone for good."""
    death_date: date
    deaths: int


class Book(BaseModel):
    days: list[date]
    """Of the snapshots, in order."""
    serves_entry: bool
    """Whether those who came and went between snapshots are known in full."""
    movements: list[Movement] = []
    rises: list[Rise] = []
    deaths: list[Deaths] = []
    removals: list[Removal] = []
    counts: Counter[str] = Counter()

    def lives(self, movement: str) -> Counter[date]:
        """At every age, by the snapshot that opens the period."""
        totals: Counter[date] = Counter()
        for row in self.movements:
            totals[row.day] += row.lives * (row.movement == movement)
        return totals

    @property
    def last_whole_day(self) -> date:
        """That of the last snapshot, unless it lacks most of the lives, with no reason given."""
        opening, missing = self.lives("opening"), self.lives("unexplained_exits")
        whole = self.days[0]
        for before, day in pairwise(self.days):
            has_shrunk = opening[day] < opening[whole] / 2
            if not (
                has_shrunk and (before > whole or missing[before] > max(FEW, opening[whole] / 2))
            ):
                whole = day
        return whole
