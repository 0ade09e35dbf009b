"""Legs: the simple amounts that every benefit is a sum of."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..tables import NO_YEAR, Floats, Ints, Mask
from ..vocabulary import GRID, Column, nullable

NONE = -1
SCORE_STEP = 0.3
"""A rated life is valued on the three nearest multiples of this, along a parabola."""
NO_SPOUSE, OTHER_SEX, SAME_SEX, ASSUMED = range(4)
SPOUSES = "none", "other_sex", "same_sex", "assumed"
LEGS = (
    GRID[0],
    GRID[2],
    *nullable(
        Column("reserve_years", "INTEGER", "It is due in this many first years; NULL for life."),
        Column("reserve_on_death", "BOOLEAN", "Whether it is paid on death, and not yearly."),
        Column("reserve_indexation", "DOUBLE", "NULL where it is the valuation's own."),
        Column("reserve_alive_at", "INTEGER", "It is certain if the member lives this many years."),
        Column("reserve_spouse", "VARCHAR", "Whom it reverts to: " + ", ".join(SPOUSES) + "."),
        Column("reserve_age_gap", "INTEGER", "A named spouse's age less the member's."),
        Column("reserve_issue_age", "INTEGER", "The age at issue, for a life that is select."),
        Column("reserve_duration", "INTEGER", "The years since issue, for such a life."),
        Column("reserve_score", "DOUBLE", "The logarithm of a rated member's multiplier, at 65."),
    ),
    Column("amount", "DOUBLE", "Negative where it takes away the years before a benefit starts."),
)


@dataclass(frozen=True)
class ByLife:
    """Arrays with a row for each life, or group of like lives, of exactly this age in this year."""

    age: Ints
    year: Ints

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, rows: Mask | Ints | slice) -> Self:
        return replace(self, **{name: column[rows] for name, column in vars(self).items()})


@dataclass(frozen=True)
class Legs(ByLife):
    """Amounts that are due in each of the first `years` years, on one condition.

    The condition is that the member is alive, or dies if `on_death`. With a `spouse`, it is that
    the spouse is alive and the member not. Past the year `alive_at`, a member counts as alive for
    good: that is a guarantee. A benefit that starts later is one leg less a shorter one.
    """

    amount: Floats
    years: Floats
    on_death: Mask
    indexation: Floats
    """NaN where it is the valuation's own."""
    alive_at: Ints
    spouse: Ints
    age_gap: Ints
    issue_age: Ints
    duration: Ints
    score: Ints
    """In steps of `SCORE_STEP`."""

    def growth(self, indexation: float) -> Floats:
        """The yearly factor on each amount, given the valuation's own indexation."""
        return np.asarray(1 + np.nan_to_num(self.indexation, nan=indexation))

    def scaled(self, factor: Floats | float) -> "Legs":
        return replace(self, amount=self.amount * factor)

    def aged(self, years: int, indexation: float) -> "Legs":
        """As they will stand after that many years, if nobody dies."""
        return replace(
            self.scaled(self.growth(indexation) ** years),
            age=self.age + years,
            year=self.year + years,
            years=(self.years - years).clip(min=0),
            alive_at=np.where(self.alive_at == NONE, NONE, (self.alive_at - years).clip(min=0)),
            duration=self.duration + years * (self.issue_age != NONE),
        )

    def alike(self) -> tuple[Ints, Ints]:
        """The `groups` of those that differ only in their amount."""
        return groups(*(column for name, column in vars(self).items() if name != "amount"))

    def merged(self) -> "Legs":
        """With one row for all that differ only in their amount, and none for an amount of 0."""
        first, group = self.alike()
        legs = replace(self[first], amount=1.0 * np.bincount(group, self.amount, len(first)))
        return legs[legs.amount != 0]

    def as_columns(self) -> dict[str, Any]:
        """Those of `LEGS`, with NaN for NULL."""
        is_select = self.issue_age != NONE
        return {
            "age": self.age,
            "year": np.where(self.year == NO_YEAR, np.nan, self.year),
            "reserve_years": np.where(np.isinf(self.years), np.nan, self.years),
            "reserve_on_death": self.on_death,
            "reserve_indexation": self.indexation,
            "reserve_alive_at": np.where(self.alive_at == NONE, np.nan, self.alive_at),
            "reserve_spouse": np.array(SPOUSES)[self.spouse],
            "reserve_age_gap": self.age_gap,
            "reserve_issue_age": np.where(is_select, self.issue_age, np.nan),
            "reserve_duration": np.where(is_select, self.duration, np.nan),
            "reserve_score": (self.score * SCORE_STEP).round(9),
            "amount": self.amount,
        }

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> "Legs":
        def whole(name: str, otherwise: int) -> Any:
            return np.nan_to_num(columns[name], nan=otherwise).astype(np.int64)

        return cls(
            whole("age", 0),
            whole("year", NO_YEAR),
            columns["amount"],
            np.nan_to_num(columns["reserve_years"].astype(float), nan=np.inf),
            columns["reserve_on_death"].astype(bool),
            columns["reserve_indexation"],
            whole("reserve_alive_at", NONE),
            np.array([SPOUSES.index(name) for name in columns["reserve_spouse"]], dtype=np.int64),
            whole("reserve_age_gap", 0),
            whole("reserve_issue_age", NONE),
            whole("reserve_duration", 0),
            (np.nan_to_num(columns["reserve_score"]) / SCORE_STEP).round().astype(np.int64),
        )


def groups(*columns: Floats | Ints | Mask) -> tuple[Ints, Ints]:
    """A row for each distinct combination of the columns, in order; and each row's combination."""
    group = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        if len(column) and (column != column[0]).any():
            if column.dtype.kind == "f":
                column = np.unique(column, return_inverse=True)[1]
            place = column.astype(np.int64) - int(column.min())
            if group.max() > 2**31:
                group = np.unique(group, return_inverse=True)[1]
            group = group * (place.max() + 1) + place
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return first, group
