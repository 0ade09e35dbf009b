"""What a set of snapshots shows as a whole, beside its records. It has counts only."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from pydantic import BaseModel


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
