"""The benefits of a closed group, as a function is given them, and as sums of simple legs."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..errors import MethodError
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats, Ints, Mask
from ..vocabulary import MAX_AGE, MAX_YEAR

NONE = -1
NO_SPOUSE, OTHER_SEX, SAME_SEX, ASSUMED = range(4)
SPOUSES = "none", "other_sex", "same_sex", "assumed"
_YEARS = 0, 2 * MAX_AGE
_COVER = {
    # Each column's value where it is NULL, its least and its most.
    "point": (0, 0, np.inf),
    "squares": (0, 0, np.inf),
    "on_death": (0, 0, 1),
    "indexation": (np.nan, -0.5, 0.5),
    "start": (0, *_YEARS),
    "guarantee_end": (0, *_YEARS),
    "end": (np.inf, *_YEARS),
    "reversion": (0, 0, 1),
    "age_gap": (np.nan, -MAX_AGE, MAX_AGE),
    "same_sex": (0, 0, 1),
    "issue_age": (NONE, 0, MAX_AGE),
    "duration": (0, *_YEARS),
}


@dataclass(frozen=True)
class _Columns:
    age: Ints
    year: Ints
    amount: Floats

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, rows: Mask | Ints | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})


@dataclass(frozen=True)
class Legs(_Columns):
    """Amounts that are due in each of the first `years` years, on one condition.

    The condition is that the member is alive, or dies if `on_death`. With a `spouse`, it is that
    the spouse is alive and the member not. Past the year `alive_at`, a member counts as alive for
    good: that is a guarantee. A benefit that starts later is one leg less a shorter one.
    """

    years: Floats
    on_death: Mask
    indexation: Floats
    """NaN where it is the valuation's own."""
    alive_at: Ints
    spouse: Ints
    age_gap: Ints
    issue_age: Ints
    duration: Ints

    def aged(self, years: int, indexation: float) -> "Legs":
        """As they will stand after that many years, if nobody dies."""
        return replace(
            self,
            age=self.age + years,
            year=self.year + years,
            amount=self.amount * (1 + np.nan_to_num(self.indexation, nan=indexation)) ** years,
            years=(self.years - years).clip(min=0),
            alive_at=np.where(self.alive_at == NONE, NONE, (self.alive_at - years).clip(min=0)),
            duration=self.duration + years * (self.issue_age != NONE),
        )

    def merged(self) -> "Legs":
        """With one row for all that differ only in their amount."""
        first, group = groups(*(v for name, v in vars(self).items() if name != "amount"))
        return replace(self[first], amount=1.0 * np.bincount(group, self.amount, len(first)))


@dataclass(frozen=True)
class Benefits(_Columns):
    """Amounts for lives of exactly these ages. Times are in years from now, and may be broken."""

    point: Floats
    squares: Floats
    on_death: Floats
    indexation: Floats
    start: Floats
    guarantee_end: Floats
    end: Floats
    reversion: Floats
    age_gap: Floats
    same_sex: Floats
    issue_age: Floats
    duration: Floats

    @property
    def certain_until(self) -> Floats:
        return np.minimum(np.maximum(self.guarantee_end, self.start), self.end)

    @property
    def spouse(self) -> Ints:
        named = np.where(self.same_sex > 0, SAME_SEX, OTHER_SEX)
        kind = np.where(np.isnan(self.age_gap), ASSUMED, named)
        return np.where(self.reversion > 0, kind, NO_SPOUSE)

    def legs(self) -> tuple[Legs, Ints]:
        """Those of an amount of 1 in each row, with the row that each is from.

        A broken number is shared between the whole ones on either side of it.
        """
        parts = []
        for has_guarantee in (False, True):
            since = np.minimum(self.start, self.end) if has_guarantee else self.certain_until
            until = self.certain_until if has_guarantee else self.end
            for to_spouse in (False, True):
                share = (self.reversion if to_spouse else 1.0) * (until > since)
                for sign, years in ((1, until), (-1, since)):
                    # Nothing reverts during a guarantee that has begun.
                    is_due = (years > 0) & ~(has_guarantee & to_spouse & (self.start == 0))
                    row = np.flatnonzero((share > 0) & is_due)
                    parts.append(
                        {
                            "row": row,
                            "amount": sign * share[row],
                            "years": years[row],
                            "alive_at": np.where(has_guarantee, self.start[row], NONE),
                            "spouse": self.spouse[row] * to_spouse,
                            "age_gap": np.nan_to_num(self.age_gap[row]) * to_spouse,
                            "duration": self.duration[row] * (self.issue_age[row] != NONE),
                        }
                    )
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for name in ("years", "alive_at", "age_gap", "duration"):
            whole = np.floor(found[name])
            more = np.where(np.isinf(whole), 0, found[name] - whole)
            upper = {column: values[more > 0] for column, values in found.items()}
            upper |= {name: whole[more > 0] + 1, "amount": (found["amount"] * more)[more > 0]}
            found |= {name: whole, "amount": found["amount"] * (1 - more)}
            found = {column: np.r_[values, upper[column]] for column, values in found.items()}
        row = found["row"]
        legs = Legs(
            self.age[row],
            self.year[row],
            found["amount"],
            found["years"],
            self.on_death[row] > 0,
            self.indexation[row],
            found["alive_at"].astype(np.int64),
            found["spouse"].astype(np.int64),
            found["age_gap"].astype(np.int64),
            self.issue_age[row].astype(np.int64),
            found["duration"].astype(np.int64),
        )
        return legs[legs.years > 0], row[legs.years > 0]


@dataclass(frozen=True)
class Selection:
    """The factor on the force of mortality, by age at issue and attained age; else 1."""

    issue_age: Ints
    age: Ints
    factor: Floats

    def factors(self, issue_age: Ints, duration: Ints, years: int) -> Floats:
        """By life and year ahead."""
        table = np.ones((MAX_AGE + 2, MAX_AGE + 2))
        table[self.issue_age, self.age - self.issue_age] = self.factor
        ahead = (duration[:, None] + np.arange(years)).clip(max=MAX_AGE + 1)
        return np.asarray(table[issue_age[:, None], ahead])


NO_SELECTION = Selection(np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1))


def groups(*columns: Floats | Ints | Mask) -> tuple[Ints, Ints]:
    """A row for each distinct combination of the columns, in order; and each row's combination."""
    group = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        if len(column) and (column != column[0]).any():
            values, place = np.unique(column, return_inverse=True)
            if group.max() > 2**31:
                group = np.unique(group, return_inverse=True)[1]
            group = group * len(values) + place
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    return first, group


def _read_benefits(rows: Rows, weights: Weights) -> Benefits:
    for name in ("age", "amount"):
        rows.require(name)
        if not (rows.given[name].all() and (rows.values[name] >= 0).all()):
            raise MethodError(f"{rows.name} has a NULL or negative {name}; mend that row")
    columns = {}
    for name, (otherwise, least, most) in _COVER.items():
        values, given = rows.values[f"cover_{name}"], rows.given[f"cover_{name}"]
        if (wrong := given & ~((values >= least) & (values <= most))).any():
            raise MethodError(
                f"{rows.name} has a cover_{name} of {values[wrong][0]:g}; give {least} to {most}"
            )
        columns[name] = np.where(given, values, otherwise)
    place = rows.whole("age", 0, MAX_YEAR), rows.whole("year", 0, MAX_YEAR)
    found = Benefits(*place, rows.values["amount"], **columns)
    if ((found.on_death > 0) & ((found.reversion > 0) | (found.guarantee_end > 0))).any():
        raise MethodError(f"{rows.name} has a death benefit with a reversion or a guarantee")
    # Sums must not depend on the order in which the rows came.
    return found[np.lexsort(list(vars(found).values()))]


def _read_selection(rows: Rows, weights: Weights) -> Selection:
    issue_age, age = (rows.whole(name, 0, MAX_AGE) for name in ("issue_age", "age"))
    factor = rows.values["factor"]
    if not ((issue_age >= 0) & (age >= issue_age) & (factor > 0) & np.isfinite(factor)).all():
        raise MethodError(f"{rows.name} needs issue_age, an age from it on, and a positive factor")
    if len(groups(issue_age, age)[0]) < len(age):
        raise MethodError(f"{rows.name} has two rows for one issue_age and age; keep one")
    return Selection(issue_age, age, factor)


INPUT_KINDS[Benefits] = InputKind(
    _read_benefits,
    ("age", "year", "amount", *(f"cover_{name}" for name in _COVER)),
    "A relation with `age`, `year`, `amount` and any of "
    "[the `cover_` columns](../methods/valuation.md#benefits-in-sql).",
)
INPUT_KINDS[Selection] = InputKind(
    _read_selection,
    ("issue_age", "age", "factor"),
    "A relation with `issue_age`, `age` and the `factor` on `mu` there; 1 where it has no row.",
)
