"""The past that a projection is fitted on, and the options that all projections share."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..numerics.intervals import mu_and_limits, q_interval
from ..numerics.response import Link, to_link
from ..results import Arrays
from ..tables import Cells, Experience, Floats, Grid, Ints, Mask, Rates
from ..vocabulary import INTERVAL, RATES, Column, nullable

MAX_YEARS = 500
MAX_ROWS = 30_000_000
LEEWAY, FASTEST_RISE, FASTEST_FALL = 3, 0.015, 0.09
"""A forecast may move by this factor, and then by so much in `log mu` each year. The fall is above
that of Japan's children from 1950 to 1999."""
ADVICE = "group or leave out ages with few deaths, or try another model"
PROJECTED = (*RATES, *nullable(*INTERVAL))
PATHS = (Column("draw", "INTEGER", "The path's number, from 1."), *RATES)

Horizon = Annotated[int, Field(ge=0, le=MAX_YEARS), "Years to project past the last one observed."]
LinkOption = Annotated[Link, "Whether it models `log mu` or `logit q`."]
JumpOff = Annotated[Literal["fitted", "observed"], "The rates that the future starts from."]
ExcludeYears = Annotated[list[int] | None, "Years to leave out of the fit and of the drift."]
DriftYears = Annotated[
    int | None, Field(ge=2), "The drift is from this many last years. NULL is from all."
]
DriftRisk = Annotated[bool, "Allow for the error in the estimated drift."]
Draws = Annotated[int, Field(ge=1, le=100_000), "The number of paths."]
Seed = Annotated[int, "Each key draws from this and its own name."]
FirstYear = Annotated[int | None, "The first year returned. NULL is the first observed."]


@dataclass(frozen=True)
class Drift:
    """The options of a forecast that goes on at the pace of the past."""

    exclude_years: ExcludeYears = None
    drift_years: DriftYears = None
    drift_risk: DriftRisk = False


DRIFT = Drift()


def crude(data: Experience) -> Rates:
    return data.with_mu(data.deaths / data.exposure) if isinstance(data, Cells) else data


class History:
    """`data` is what may be fitted. `grid` is each age in each year, past and future."""

    def __init__(self, data: Experience, horizon: int, exclude_years: list[int] | None) -> None:
        data.require_single_years()
        data = data[data.exposed]
        self.data = data[~np.isin(data.year, exclude_years or [])]
        if len(set(self.data.year)) < 3 or np.ptp(data.year) > MAX_YEARS:
            raise MethodError(f"it needs data in 3 years or more, within {MAX_YEARS} years")
        self.ages, first, row = np.unique(data.age, return_index=True, return_inverse=True)
        self.widths = data.width[first]
        data.refuse(data.width != self.widths[row], "the age group changes", "keep it the same")
        self.last_year = int(data.year.max())
        self.years = np.arange(data.year.min(), self.last_year + horizon + 1)
        self.grid = Grid.rectangle(self.ages, self.years, self.widths)

    def place(self, cells: Grid) -> tuple[Ints, Ints]:
        return np.searchsorted(self.ages, cells.age), cells.year - self.years[0]

    def crude_matrix(self, link: Link) -> Floats:
        """Age by year on the link's scale; NaN where there is no rate."""
        values = to_link(crude(self.data), link)
        return self.data.matrix(values, self.ages, self.years, "year", np.nan)

    def result(
        self, predictor: Floats, variance: Floats, future: Mask, link: Link, level: float
    ) -> tuple[Rates, Arrays]:
        """The rates and their interval, from age by year matrices. The past has no interval."""
        std_error = np.where(future, np.sqrt(variance), np.nan).ravel()
        mu, *limits = mu_and_limits(self.grid, predictor.ravel(), std_error, link, level)
        return self.grid.with_mu(mu), q_interval(self.grid, *limits)

    def returned(self, draws: int, first_year: int | None) -> tuple[Grid, Mask]:
        """The cells of one random path, and which of the years they are."""
        years = self.years >= (first_year or 0)
        grid = Grid.rectangle(self.ages, self.years[years], self.widths)
        if not 0 < draws * len(grid) <= MAX_ROWS:
            raise MethodError(
                f"it would return {draws * len(grid):,} rows, and the limit is 1 to {MAX_ROWS:,}; "
                "change first_year, or ask for fewer draws, ages or years"
            )
        return grid, years


def absurd(rates: Rates, last_year: int, advice: str = ADVICE) -> list[str]:
    """Warnings of the worst rise and the worst fall past belief, in the years after `last_year`.

    Each is measured from the first of those years, as the last one observed may be mostly noise.
    """
    future = rates[rates.year > last_year]
    if not len(future):
        return []
    ages, years = np.unique(future.age), np.unique(future.year)
    mu = future.matrix(future.mu, ages, years, "year", np.nan)
    # A rate of 0, and that of the closing age, have no factor.
    usable = (mu > 0) & np.isfinite(mu)
    usable &= usable[:, :1].copy()
    logs = np.log(np.where(usable, mu, 1))
    warnings = []
    for verb, sign, pace in (("rises", 1, FASTEST_RISE), ("falls", -1, FASTEST_FALL)):
        move = usable * sign * (logs - logs[:, :1])
        far = move > np.log(LEEWAY) + pace * (years - years[0])
        if far.any():
            row, column = np.unravel_index(np.argmax(far * move), far.shape)
            factor, count = float(f"{np.exp(move[row, column]):.2g}"), far.any(axis=1).sum()
            warnings.append(
                f"the forecast at age {ages[row]} {verb} {factor:,.9g}-fold from {years[0]} to "
                f"{years[column]}, which is not plausible"
                + f" (the worst of {count} such ages)" * int(count > 1)
                + f"; {advice}"
            )
    return warnings


def paths(grid: Grid, mu: Floats) -> tuple[Rates, Arrays]:
    """The rates of random paths and their `draw`, from a row of `mu` for each."""
    draw = np.arange(1, len(mu) + 1, dtype=np.int32).repeat(len(grid))
    return grid[np.tile(np.arange(len(grid)), len(mu))].with_mu(mu.ravel()), {"draw": draw}


def drift_window(years: Ints, drift_years: int | None) -> Mask:
    window: Mask = years >= years[-1] - (drift_years or MAX_YEARS)
    if np.count_nonzero(window) < 3:
        raise MethodError("the drift needs data in 3 years or more; widen drift_years")
    return window
