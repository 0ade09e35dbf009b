"""Check one key's rows and turn them into `Cells` or `Rates`: every method's input checks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .errors import MethodError
from .tables import NO_YEAR, Cells, Floats, Grid, Ints, Mask, Rates
from .vocabulary import GRID, MAX_AGE, MAX_YEAR


@dataclass(frozen=True)
class Rows:
    """The vocabulary's columns of one input. A column that it lacks is NULL throughout."""

    name: str
    values: Mapping[str, Floats]
    """NaN where the column is NULL, NaN or not a number."""
    given: Mapping[str, Mask]
    """False where the column is NULL."""

    def take(self, rows: Ints | slice) -> "Rows":
        return Rows(
            self.name,
            {column: values[rows] for column, values in self.values.items()},
            {column: given[rows] for column, given in self.given.items()},
        )

    def require(self, column: str) -> None:
        if not self.given[column].any():
            raise MethodError(f"{self.name} has no {column} column, or only NULL in it")

    def whole(self, column: str, least: int, most: int) -> Ints:
        """A column of whole numbers, with `NO_YEAR` for NULL."""
        values, given = self.values[column], self.given[column]
        wrong = given & ~((values == np.round(values)) & (values >= least) & (values <= most))
        if wrong.any():
            value = values[wrong][0]
            shown = "NaN or not a number" if np.isnan(value) else f"{value:g}"
            raise MethodError(
                f"{self.name} has a row whose {column} is {shown}; "
                f"give whole numbers from {least} to {most}"
            )
        return np.where(given, values, NO_YEAR).astype(np.int64)

    def measure(self, column: str, grid: Grid, used: Mask, finite: bool = True) -> Floats:
        """A column that must be a number, and not negative, in the rows that use it."""
        values = self.values[column]
        for wrong, problem in (
            (~self.given[column], f"NULL for {column}"),
            (np.isnan(values), f"NaN or text for {column}"),
            (values < 0, f"negative {column}"),
            (np.isinf(values) & finite, f"infinite {column}"),
        ):
            grid.refuse(wrong & used, f"{self.name} has {problem}", "mend or filter out that row")
        return values


def _years(rows: Rows, age: Ints) -> Ints:
    year = rows.whole("year", 0, MAX_YEAR)
    cohort = rows.whole("cohort", -MAX_AGE, MAX_YEAR)
    has_year, has_cohort = rows.given["year"], rows.given["cohort"]
    differ = has_year & has_cohort & (year - age != cohort)
    if differ.any():
        row = differ.argmax()
        raise MethodError(
            f"{rows.name} has cohort {cohort[row]} at age {age[row]} in {year[row]}, which is not "
            "year - age; keep one of the two columns, and sum triangles to one row per cell"
        )
    dated = has_year | has_cohort
    if dated.any() and not dated.all():
        raise MethodError(
            f"{rows.name} has NULL for year at age {age[dated.argmin()]}; "
            "give a year in every row, or in none"
        )
    return np.where(has_cohort, cohort + age, year)


def _sorted_grid(rows: Rows) -> tuple[Grid, Rows]:
    rows.require("age")
    if not rows.given["age"].all():
        raise MethodError(f"{rows.name} has NULL for age; mend or filter out that row")
    age = rows.whole("age", 0, MAX_AGE)
    width = np.where(rows.given["width"], rows.values["width"], 1.0)
    grid = Grid(age, width, _years(rows, age), rows.whole("last_year", 0, MAX_YEAR))
    order = np.lexsort((grid.age, grid.year))
    grid = grid[order]
    grid.refuse(~(grid.width > 0), f"{rows.name} has a width that is not positive", "mend it")
    grid.refuse(
        (np.diff(grid.age) == 0) & (np.diff(grid.year) == 0),
        f"{rows.name} has two rows for the cell",
        "sum them, or keep the column that tells them apart",
    )
    return grid, rows.take(order)


def _counts(rows: Rows, grid: Grid, used: Mask) -> tuple[Floats, Floats]:
    deaths, exposure = rows.measure("deaths", grid, used), rows.measure("exposure", grid, used)
    grid.refuse(
        used & (deaths > 0) & (exposure == 0),
        f"{rows.name} has deaths but no exposure",
        "mend or filter out that row",
    )
    return deaths, exposure


def read_cells(rows: Rows) -> Cells:
    rows.require("deaths")
    rows.require("exposure")
    grid, rows = _sorted_grid(rows)
    deaths, exposure = _counts(rows, grid, np.ones(len(grid), dtype=bool))
    initial = rows.measure("initial_exposure", grid, rows.given["initial_exposure"])
    return Cells(grid.age, grid.width, grid.year, grid.last_year, deaths, exposure, initial)


def read_rates(rows: Rows) -> Rates:
    """Each row's rate is its `q`, else its `mu`, else `deaths / exposure`.

    A cell with no exposure has no rate, and is left out.
    """
    grid, rows = _sorted_grid(rows)
    has_q, has_mu = rows.given["q"], rows.given["mu"]
    counted = ~has_q & ~has_mu & rows.given["deaths"] & rows.given["exposure"]
    stated = has_q | has_mu | counted
    if not stated.any():
        raise MethodError(f"{rows.name} has no q column, nor mu, nor deaths and exposure")
    grid.refuse(~stated, f"{rows.name} has NULL for the rate", "mend or filter out that row")

    q = rows.measure("q", grid, has_q)
    grid.refuse(q > 1, f"{rows.name} has a q above 1", "give probabilities")
    deaths, exposure = _counts(rows, grid, counted)
    mu = rows.measure("mu", grid, has_mu & ~has_q, finite=False)
    from_q, from_mu = grid.with_q(q), grid.with_mu(np.where(counted, deaths / exposure, mu))

    # Where q is 1, as in an open age group, only mu can still tell the force.
    use_mu = ~has_q | ((q == 1) & (from_mu.q == 1))
    mu = np.where(use_mu, from_mu.mu, np.where(q == 1, np.inf, from_q.mu))
    q = np.where(has_q, q, np.where(mu == 0, 0.0, from_mu.q))
    rates = Rates(grid.age, grid.width, grid.year, grid.last_year, mu, q)
    rates = rates[~(counted & (exposure == 0))]
    if not len(rates):
        raise MethodError(f"{rows.name} has no cell with exposure, so no rate")
    return rates


class InputKind(NamedTuple):
    read: Callable[[Rows], Grid]
    columns: tuple[str, ...]
    description: str


_PLACE = tuple(column.name for column in GRID)
INPUT_KINDS: dict[type, InputKind] = {
    Cells: InputKind(
        read_cells,
        (*_PLACE, "deaths", "exposure", "initial_exposure"),
        "A relation with `age`, `deaths` and `exposure`.",
    ),
    Rates: InputKind(
        read_rates,
        (*_PLACE, "q", "mu", "deaths", "exposure"),
        "A relation with `age` and `q`, `mu`, or `deaths` and `exposure`.",
    ),
}
