"""Check one key's rows and turn them into `Cells` or `Rates`: every method's input checks."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal

import numpy as np

from ..errors import MethodError
from ..tables import NO_YEAR, Cells, Floats, Grid, InForce, Ints, Mask, Rates, Scale
from ..vocabulary import MAX_AGE, MAX_YEAR
from .large_amounts import limiting_factors

Weights = Annotated[
    Literal["lives", "amounts", "limited_amounts"],
    "Count lives, or weight them by [their amounts](calling.md#amounts).",
]
"""An option of every method that takes cells. The method sees it only if it asks."""
USUAL_IMPROVEMENT = -0.25, 0.1
"""A scale whose median is outside these holds percentages or factors."""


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
            {column: _take(values, rows) for column, values in self.values.items()},
            {column: _take(given, rows) for column, given in self.given.items()},
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """For another process. A column that is one value, broadcast, is sent as that."""
        parts = [
            {c: (v[:1], len(v)) if v.strides == (0,) else (v, len(v)) for c, v in part.items()}
            for part in (self.values, self.given)
        ]
        return _broadcast, (self.name, *parts)

    def has(self, column: str) -> bool:
        """Whether any row gives it."""
        given = self.given[column]
        return bool(given[:1].any() if given.strides == (0,) else given.any())

    def require(self, column: str) -> None:
        if not self.has(column):
            raise MethodError(f"{self.name} has no {column} column, or only NULL in it")

    def require_everywhere(self, column: str) -> None:
        if not self.given[column].all():
            raise MethodError(f"{self.name} has NULL for {column}; mend or filter out that row")

    def whole(self, column: str, least: int, most: int) -> Ints:
        """A column of whole numbers, with `NO_YEAR` for NULL."""
        values, given = self.values[column], self.given[column]
        if not self.has(column):
            return np.full(len(values), NO_YEAR)
        if least <= values.min() and values.max() <= most:
            whole = values.astype(np.int64)
            if (whole == values).all():
                return whole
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
        if not used.any() or (values.min() >= 0 and values.max() < np.inf):
            return values
        for wrong, problem in (
            (~self.given[column], f"NULL for {column}"),
            (np.isnan(values), f"NaN or text for {column}"),
            (values < 0, f"negative {column}"),
            (np.isinf(values) & finite, f"infinite {column}"),
        ):
            grid.refuse(wrong & used, f"{self.name} has {problem}", "mend or filter out that row")
        return values


def _take(column: Any, rows: Ints | slice) -> Any:
    """A column that is one value, broadcast, stays so."""
    if column.strides == (0,) and not isinstance(rows, slice):
        return column[: len(rows)]
    return column[rows]


def _broadcast(name: str, *parts: Mapping[str, tuple[Any, int]]) -> Rows:
    return Rows(name, *({c: np.broadcast_to(*sent) for c, sent in part.items()} for part in parts))


def _years(rows: Rows, age: Ints) -> Ints:
    year = rows.whole("year", 0, MAX_YEAR)
    if not rows.has("cohort") and year.min() != NO_YEAR:
        return year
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
    rows.require_everywhere("age")
    age = rows.whole("age", 0, MAX_AGE)
    width = np.where(rows.given["width"], rows.values["width"], 1.0)
    grid = Grid(age, width, _years(rows, age), rows.whole("last_year", 0, MAX_YEAR))
    cells = grid.year * (MAX_AGE + 1) + grid.age
    order = np.argsort(cells, kind="stable")
    grid = grid[order]
    grid.refuse(~(grid.width > 0), f"{rows.name} has a width that is not positive", "mend it")
    advice = "sum them, or keep the column that tells them apart"
    grid.refuse(np.diff(cells[order]) == 0, f"{rows.name} has two rows for the cell", advice)
    return grid, rows.take(order)


def _counts(
    rows: Rows, grid: Grid, used: Mask, died: str = "deaths", exposed: str = "exposure"
) -> tuple[Floats, Floats]:
    deaths, exposure = rows.measure(died, grid, used), rows.measure(exposed, grid, used)
    wrong = used & (deaths > 0) & (exposure == 0)
    grid.refuse(wrong, f"{rows.name} has {died} but no {exposed}", "mend or filter out that row")
    return deaths, exposure


def read_cells(rows: Rows, weights: Weights, exposed: str = "exposure") -> Cells:
    twin = "" if weights == "lives" else "_amount"
    rows.require(f"deaths{twin}")
    rows.require(exposed + twin)
    grid, rows = _sorted_grid(rows)
    every = np.ones(len(grid), dtype=bool)
    deaths, exposure = _counts(rows, grid, every, f"deaths{twin}", exposed + twin)
    initial = rows.measure(f"initial_exposure{twin}", grid, rows.given[f"initial_exposure{twin}"])
    dispersion, unit = np.ones(len(grid)), 1.0
    if twin:
        rows.require(f"{exposed}_amount_squared")
        squares = _counts(rows, grid, every, exposed + twin, f"{exposed}_amount_squared")[1]
        if weights == "limited_amounts":
            of_deaths = rows.values["deaths_amount_squared"]
            factor = limiting_factors(deaths, exposure, of_deaths, squares)
            deaths, exposure, initial = deaths * factor, exposure * factor, initial * factor
            squares = squares * factor**2
        unit = _unit(rows, grid, deaths, exposure, squares)
        dispersion = np.where(exposure > 0, squares / exposure / unit, 1)
    place = grid.age, grid.width, grid.year, grid.last_year
    counts = deaths / unit, exposure / unit, initial / unit
    return Cells(*place, *counts, dispersion, np.full(len(grid), unit))


def _unit(rows: Rows, grid: Grid, deaths: Floats, exposure: Floats, squares: Floats) -> float:
    """The variance of the total amount of deaths over its mean, at each age's own mortality.

    One unit for all cells keeps a fit's estimates those of the amounts themselves.
    """
    lives = rows.values["deaths"], rows.values["exposure"]
    counts = lives if np.isfinite(lives).all() else (deaths, exposure)
    by_age = [np.bincount(grid.age, values) for values in counts]
    mu = np.where(by_age[1] > 0, by_age[0] / by_age[1], 0)[grid.age]
    if not mu @ exposure > 0:
        mu = np.ones(len(grid))
    return float(mu @ squares / (mu @ exposure)) if exposure.any() else 1.0


def read_rates(rows: Rows, weights: Weights) -> Rates:
    """Each row's rate is its `q`, else its `mu`, else `deaths / exposure`.

    A cell with no exposure has no rate, and is left out.
    """
    return _rates(*_sorted_grid(rows))


def _rates(grid: Grid, rows: Rows) -> Rates:
    has_q, has_mu = rows.given["q"], rows.given["mu"]
    if has_q.all() and not any(map(rows.has, ("mu", "deaths"))):
        return _of_q(grid, rows)
    counted = ~has_q & ~has_mu & rows.given["deaths"] & rows.given["exposure"]
    stated = has_q | has_mu | counted
    if not stated.any():
        raise MethodError(f"{rows.name} has no q column, nor mu, nor deaths and exposure")
    grid.refuse(~stated, f"{rows.name} has NULL for the rate", "mend or filter out that row")

    from_q = _of_q(grid, rows)
    deaths, exposure = _counts(rows, grid, counted)
    mu = rows.measure("mu", grid, has_mu & ~has_q, finite=False)
    q, from_mu = from_q.q, grid.with_mu(np.where(counted, deaths / exposure, mu))

    # Where q is 1, as in an open age group, only mu can still tell the force.
    use_mu = ~has_q | ((q == 1) & (from_mu.q == 1))
    mu = np.where(use_mu, from_mu.mu, from_q.mu)
    q = np.where(has_q, q, from_mu.q)
    rates = Rates(grid.age, grid.width, grid.year, grid.last_year, mu, q)
    rates = rates[~(counted & (exposure == 0))] if counted.any() else rates
    if not len(rates):
        raise MethodError(f"{rows.name} has no cell with exposure, so no rate")
    return rates


def _of_q(grid: Grid, rows: Rows) -> Rates:
    q = rows.measure("q", grid, rows.given["q"])
    grid.refuse(q > 1, f"{rows.name} has a q above 1", "give probabilities")
    rates = grid.with_q(q)
    rates.mu[q == 1] = np.inf
    return rates


def read_experience(rows: Rows, weights: Weights) -> Cells | Rates:
    """Cells if there are counts, and rates if not.

    Where only one exposure is given, the other differs from it by half the width for each death.
    """
    twin = "" if weights == "lives" else "_amount"
    central, initial = (rows.given[name + twin].any() for name in ("exposure", "initial_exposure"))
    if not twin and not (rows.given["deaths"].any() and (central or initial)):
        return read_rates(rows, weights)
    if initial and not central:
        cells = read_cells(rows, weights, "initial_exposure")
        lived = cells.exposure - cells.deaths * cells.years_of_age / 2
        return replace(cells, exposure=np.maximum(lived, cells.exposure / 2))
    cells = read_cells(rows, weights)
    lacking = np.isnan(cells.initial_exposure)
    derived = cells.exposure + cells.deaths * cells.years_of_age / 2
    return replace(cells, initial_exposure=np.where(lacking, derived, cells.initial_exposure))


def read_rates_as(kind: type[Rates], rows: Rows, weights: Weights) -> Rates:
    """Rates with the further columns that a subclass has."""
    grid, rows = _sorted_grid(rows)
    rates = _rates(grid, rows)
    kept = slice(None) if len(rates) == len(grid) else grid.rows_of(rates)
    further = (field.name for field in fields(kind) if field.name not in vars(rates))
    columns: dict[str, Any] = {name: rows.values[name][kept].copy() for name in further}
    return kind(**vars(rates), **columns)


def read_in_force(rows: Rows, weights: Weights) -> InForce:
    rows.require("amount")
    grid, rows = _sorted_grid(rows)
    return InForce(**vars(grid), amount=rows.measure("amount", grid, grid.exposed))


def read_scale(rows: Rows, weights: Weights) -> Scale:
    rows.require("improvement")
    grid, rows = _sorted_grid(rows)
    values, per_one = rows.values["improvement"], "give yearly rates per 1, as 0.015 for 1.5%"
    grid.refuse(~np.isfinite(values), f"{rows.name} has no number for improvement", "mend that row")
    grid.refuse(values >= 1, f"{rows.name} has an improvement of 100% or more", per_one)
    usual = np.median(values[values != 0]) if values.any() else 0
    if not USUAL_IMPROVEMENT[0] < usual < USUAL_IMPROVEMENT[1]:
        raise MethodError(f"{rows.name} has a median improvement of {usual:.0%} a year; {per_one}")
    return Scale(**vars(grid), improvement=values)


def read_periods(rows: Rows, weights: Weights) -> list[Rates]:
    """The rates of each length of period apart, as published periods may start together."""
    length = np.nan_to_num(rows.values["last_year"] - rows.values["year"])
    return [read_rates(rows.take(np.flatnonzero(length == n)), weights) for n in np.unique(length)]
