"""One key's rows as arrays: what a method is given, and what it builds its result from."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from .errors import MethodError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Axis = Literal["year", "cohort"]

NO_YEAR = -1


@dataclass(frozen=True)
class Grid:
    """Distinct cells of the Lexis diagram. A method's inputs are sorted by year, then age."""

    age: Ints
    width: Floats
    year: Ints
    last_year: Ints

    @staticmethod
    def of(age: Ints, year: Ints, width: Floats | float = 1.0) -> "Grid":
        """Cells of single years."""
        return Grid(age, np.broadcast_to(width, age.shape), year, np.full(age.shape, NO_YEAR))

    @staticmethod
    def rectangle(ages: Ints, years: Ints, widths: Floats | float = 1.0) -> "Grid":
        """Every age in every year, in the order of a flattened age by year matrix."""
        width = np.repeat(np.broadcast_to(widths, ages.shape), len(years))
        return Grid.of(np.repeat(ages, len(years)), np.tile(years, len(ages)), width)

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, rows: Mask | Ints | slice) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @property
    def by_year(self) -> bool:
        return bool((self.year != NO_YEAR).any())

    @property
    def years_of_age(self) -> Floats:
        """The width, but 1 for an open group: the span over which a `q` says something."""
        return np.where(np.isinf(self.width), 1.0, self.width)

    @property
    def end_year(self) -> Ints:
        """The last year of each cell's period, which is its `year` where none is given."""
        return np.maximum(self.year, self.last_year)

    @property
    def exposed(self) -> Mask:
        return np.ones(len(self), dtype=bool)

    def line(self, along: Axis) -> Ints:
        """The year or cohort that each cell lies on. A table by age alone is one line."""
        return self.year - self.age if along == "cohort" and self.by_year else self.year

    def where(self, row: int | np.integer) -> str:
        """A cell, as an error names it."""
        return f"age {self.age[row]}" + (f" in {self.year[row]}" if self.by_year else "")

    def refuse(self, wrong: Mask, problem: str, advice: str) -> None:
        """Raise for the first of the wrong cells, if there is one."""
        if wrong.any():
            raise MethodError(f"{problem} at {self.where(wrong.argmax())}; {advice}")

    def require_single_ages(self) -> None:
        self.refuse(self.width != 1, "there is an age group", "give single ages")

    def require_single_years(self) -> None:
        wrong = self.last_year > self.year
        self.refuse(wrong, "there is a period of several years", "give single years")

    def require_whole_widths(self) -> None:
        wrong = np.isfinite(self.width) & (self.width != np.floor(self.width))
        self.refuse(wrong, "a width is not whole", "give whole years")

    def require_no_overlap(self) -> None:
        wrong = (np.diff(self.year) == 0) & ((self.age + self.width)[:-1] > self.age[1:])
        self.refuse(wrong, "two age groups overlap", "keep one of them")

    def matrix(self, values: Floats, ages: Ints, lines: Ints, along: Axis, fill: float) -> Floats:
        """Lay one value per cell out by age and line; the two axes are sorted."""
        matrix = np.full((len(ages), len(lines)), fill, dtype=float)
        cells = places(ages, self.age) * len(lines) + places(lines, self.line(along))
        matrix.ravel()[cells] = values
        return matrix

    def rows_of(self, other: "Grid") -> Ints:
        """Where each of the other's cells is in this sorted grid, or -1.

        A grid by age alone serves every year.
        """
        stride = max(self.age.max(), other.age.max()) + 1
        wanted = (other.year if self.by_year else NO_YEAR) * stride + other.age
        offered = self.year * stride + self.age
        row = np.searchsorted(offered, wanted).clip(max=len(self) - 1)
        return np.where(offered[row] == wanted, row, -1)

    def nearest(self, other: "Grid") -> Ints:
        """For each of the other's cells, the row of this grid that is nearest in age and year."""
        axes = 2 if self.by_year and other.by_year else 1
        own, wanted = (np.column_stack([g.age, g.year][:axes]) for g in (self, other))
        return np.asarray(scipy.spatial.KDTree(own).query(wanted)[1])

    def nearest_age(self, other: "Grid") -> Ints:
        """For each of the other's cells, a row of this sorted grid: its own, or one at an edge."""
        years = distinct(self.year)
        year = years[np.searchsorted(years, other.year).clip(max=len(years) - 1)]
        first, end = np.searchsorted(self.year, [year, year + 1])
        stride = max(self.age.max(), other.age.max(initial=0)) + 1
        row = np.searchsorted(self.year * stride + self.age, year * stride + other.age)
        return np.asarray(row.clip(first, end - 1))

    def covered_by(self, rates: "Rates") -> tuple[Self, "Rates"]:
        """The exposed cells that the table has a rate for, and those rates, row for row.

        A table by age alone applies to every year. The closing age, where the force is
        infinite, covers nothing.
        """
        if rates.by_year and not self.by_year:
            raise MethodError(
                "the rates are by age and year, but the cells by age alone; "
                "keep one year of the rates and leave out that column"
            )
        row = rates.rows_of(self)
        found = (row >= 0) & self.exposed & np.isfinite(rates.mu[row])
        if not found.any():
            raise MethodError(
                "no cell with exposure has a rate; check that the ages and years overlap"
            )
        cells, matched = self[found], rates[row[found]]
        differ = cells.width != matched.width
        if rates.by_year:
            differ |= cells.end_year != matched.end_year
        cells.refuse(differ, "the cells and the rates are grouped differently", "group them alike")
        return cells, matched

    def with_mu(self, mu: Floats) -> "Rates":
        q = np.where(mu == 0, 0.0, -np.expm1(-mu * self.width))
        return Rates(self.age, self.width, self.year, self.last_year, mu, q)

    def with_q(self, q: Floats) -> "Rates":
        with np.errstate(divide="ignore"):  # At the closing age, the force is infinite.
            mu = -np.log1p(-q) / self.width
        return Rates(self.age, self.width, self.year, self.last_year, mu, q)


@dataclass(frozen=True)
class Rates(Grid):
    mu: Floats
    q: Floats

    @property
    def has_log(self) -> Mask:
        """A rate of 0, and that of the closing age, have no logarithm."""
        return (self.mu > 0) & np.isfinite(self.mu)


@dataclass(frozen=True)
class Predicted(Rates):
    """Rates with the limits of their interval, which are NaN where there is none."""

    q_lower: Floats
    q_upper: Floats


@dataclass(frozen=True)
class Weighted(Rates):
    """Rates with their exposure, which is NaN where there is none."""

    exposure: Floats


@dataclass(frozen=True)
class Scale(Grid):
    """The share by which each cell's `q` is below that of its age a year before."""

    improvement: Floats


@dataclass(frozen=True)
class InForce(Grid):
    """Yearly amounts due to lives of exactly these ages, at the start of these cells."""

    amount: Floats


@dataclass(frozen=True)
class Cells(Grid):
    """Counts of lives, or amounts divided by a `unit` that makes them vary about as counts do."""

    deaths: Floats
    exposure: Floats
    initial_exposure: Floats
    """NaN where the input has none."""
    dispersion: Floats
    """The variance of the deaths over their mean: 1 for lives, and 1 on average for amounts."""
    unit: Floats
    """The same in every cell; 1 for lives."""

    @property
    def exposed(self) -> Mask:
        return self.exposure > 0

    def pooled_dispersion(self, expected: Floats) -> float:
        """That of the sum of the deaths."""
        return float(self.dispersion @ expected / expected.sum()) if expected.any() else 1.0


class InitialCells(Cells):
    """Cells that need `initial_exposure` instead of `exposure`, which then holds the same."""


Experience = Cells | Rates
"""An input that is cells where it has counts, and otherwise rates."""


def middle_ages(ages: Ints, widths: Floats) -> Floats:
    """Where each age group stands. An open one counts as 5 years."""
    return np.asarray(ages + (np.where(np.isinf(widths), 5, widths) - 1) / 2)


def span(values: Ints) -> Ints:
    """Every whole number from the least of the values to the greatest."""
    return np.arange(values.min(), values.max() + 1)


def distinct(values: Ints) -> Ints:
    """`np.unique`, several times faster for ages or years."""
    return np.asarray(np.flatnonzero(np.bincount(values - values.min())) + values.min())


def places(axis: Ints, values: Ints) -> Ints:
    """Where each value is on a sorted axis that has them all."""
    return values - axis[0] if axis[-1] - axis[0] < len(axis) else np.searchsorted(axis, values)


def sums(group: Ints, *columns: Floats, size: int = 0) -> list[Floats]:
    """Each column's sum in each group. The groups are numbered from 0, and at least `size`."""
    return [np.bincount(group, values, size).astype(float) for values in columns]


def unroll(widths: Ints) -> tuple[Ints, Ints]:
    """For each single age of groups of these widths: its group, and its place in that group."""
    group = np.repeat(np.arange(len(widths)), widths)
    return group, np.arange(len(group)) - (np.cumsum(widths) - widths)[group]
