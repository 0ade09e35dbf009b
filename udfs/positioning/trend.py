"""The portfolio's own trend: which cells may set it, and how far it has run in each year."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator

from ..errors import MethodError
from ..numerics.averaging import posteriors
from ..results import Parameter, information_criteria
from ..tables import Axis, Cells, Floats, Grid, Mask, sums
from ..vocabulary import PANDEMIC

SLOPES = {0.012: 0.75, 0.025: 0.25}
"""The standard deviations of the log ratio's yearly slope, each with its probability."""
YEAR_NOISE = 0.015
"""How far one year's log ratio strays from the line, as by a hard winter, however many die."""
SHOCK_DEATHS = 25
"""In an excluded year the usual level counts for this many deaths: give or take a fifth."""
FEWEST_LEFT = 100
"""Years are set aside only if this many deaths are left, or half of them all."""
LATE_YEARS = 0.49
"""Deaths that are not yet notified are taken to be of the study's last half year."""
SHORT_BY = 2.33
"""In standard errors: a last year that lacks no deaths is this far below the line once in 100."""
Day = Annotated[str, AfterValidator(lambda text: date.fromisoformat(text).isoformat())]
"""A date, kept as text, since options are recorded as JSON."""


@dataclass(frozen=True)
class StudyYears:
    """The options that say when the cells were observed, and which years to trust."""

    exclude_years: Annotated[
        list[int] | None, "Years that set neither the slope nor the last level. `[]` is none."
    ] = None
    late_deaths: Annotated[
        bool | None, "Whether the last half year lacks deaths. NULL judges by the other years."
    ] = None
    first_day: Annotated[Day | None, "The study's first day. NULL is a 1 January."] = None
    last_day: Annotated[Day | None, "The study's last day. NULL is a 31 December."] = None
    along: Annotated[Axis, "`cohort` for parallelograms, which lie in two calendar years."] = "year"


USUAL_YEARS = StudyYears(exclude_years=PANDEMIC)


class Period(NamedTuple):
    """The time observed, in calendar years and their fractions."""

    start: float
    end: float
    overhang: int
    """The years by which a cell runs past its own: 1 for a parallelogram."""

    def spans(self, grid: Grid) -> Floats:
        """When each cell starts and ends, as far as that is within the period."""
        edges = np.array([grid.year, grid.end_year + 1 + self.overhang], dtype=float)
        return edges.clip(self.start, self.end)

    def times(self, grid: Grid) -> Floats:
        """The middle of each cell's span. A table by age alone stands at the period's end."""
        return self.spans(grid).mean(axis=0) if grid.by_year else np.full(len(grid), self.end)


class Course:
    """How a ratio may move over the years of these cells. Each mask is row for row with them."""

    def __init__(self, observed: Cells, expected: Floats, study: StudyYears) -> None:
        self.period = _period(observed, study)
        starts, ends = self.period.spans(observed)
        self.is_excluded: Mask = np.zeros(len(observed), dtype=bool)
        for excluded in study.exclude_years or ():
            self.is_excluded |= (starts < excluded + 1) & (ends > excluded)
        last_day = end_of(study.last_day) if study.last_day else self.period.end
        is_recent = (ends > last_day - LATE_YEARS) & ~self.is_excluded
        self.warnings = []

        is_short = study.late_deaths
        if is_short is None:
            usual = ~self.is_excluded
            times = self.period.times(observed)[usual]
            is_short = _is_short(observed[usual], expected[usual], times, is_recent[usual])
        self.is_short: Mask = is_recent & is_short

        deaths = (observed.deaths / observed.dispersion).sum()
        least_share = FEWEST_LEFT / max(deaths, 2 * FEWEST_LEFT)
        self.has_slope = len(np.unique(observed.year)) > 1
        for is_aside, why in ((self.is_excluded, _ALL_EXCLUDED), (self.is_short, _ALL_SHORT)):
            if is_aside.any() and expected[self.counts].sum() < least_share * expected.sum():
                is_aside[:], self.has_slope = False, False
                self.warnings.append(why)
        if self.is_short.any() and study.late_deaths is None:
            self.warnings.append(_SEEMS_SHORT)

        times, mass = self.period.times(observed)[self.counts], expected[self.counts]
        self._middle = float(np.average(times, weights=mass))
        year = np.unique(times, return_inverse=True)[1]
        leverage, spread = sums(year, *(mass * (times - self._middle) ** n for n in (1, 2)))
        self.chance_slope = float(
            YEAR_NOISE * np.hypot.reduce(leverage) / spread.sum() if year.any() else 0
        )
        """The standard deviation of the slope that good and bad years make by themselves."""

    @property
    def counts(self) -> Mask:
        """The cells that set the ratio and its slope."""
        return ~self.is_excluded & ~self.is_short

    @property
    def at_end(self) -> float:
        """The years elapsed at the study's end."""
        return (self.period.end - self._middle) * self.has_slope

    def elapsed(self, grid: Grid) -> Floats:
        """The years for which the slope has run, from the middle of the deaths."""
        return (self.period.times(grid) - self._middle) * self.has_slope

    def years_astray(self, grid: Grid) -> Floats:
        """How far each cell is from the years observed; with no slope, from their middle."""
        start, end, overhang = self.period
        middle = (grid.year + grid.end_year + 1 + overhang) / 2
        nearest = middle.clip(start, end) if self.has_slope else self._middle
        return np.abs(middle - nearest) * grid.by_year

    def brought_to_end(self, cells: Cells, slope: float) -> Cells:
        """With the exposure that would expect the same deaths at the rates of the study's end."""
        to_go = self.at_end - self.elapsed(cells)
        return replace(cells, exposure=cells.exposure * np.exp(-slope * to_go))

    def with_years_aside(
        self, grid: Grid, mu: Floats, cells: Cells, edf: float
    ) -> tuple[Floats, list[Parameter]]:
        """The table's `mu` with each excluded year at its own level, and the parameters.

        The measures of fit give a year that lacks deaths its own level too, though the table does
        not. Otherwise they would prefer a method that takes the lack for low mortality.
        """
        fitted, parameters = mu[grid.rows_of(cells)], []
        if (excluded := self.is_excluded).any():
            years, year = np.unique(cells.year[excluded], return_inverse=True)
            factors, freedom = _shocks(cells[excluded], (cells.exposure * fitted)[excluded])
            fitted[excluded] *= factors[year]
            place = np.searchsorted(years, grid.year).clip(max=len(years) - 1)
            mu, edf = mu * np.where(years[place] == grid.year, factors[place], 1), edf + freedom
            parameters.append(Parameter("shock", factors, years))
        if (short := self.is_short).any():
            years, year = np.unique(cells.year[short], return_inverse=True)
            deaths, expected = sums(year, cells.deaths[short], (cells.exposure * fitted)[short])
            fitted[short] *= (deaths / expected)[year]
            edf += len(years)
            parameters.append(Parameter("shortfall", 1 - deaths / expected, years))
        return mu, parameters + information_criteria(cells, fitted, edf)


_ALL_EXCLUDED = (
    "too few deaths are outside exclude_years, so those years set the level, and there is no "
    "trend; if they had excess deaths that the reference lacks, the table is too heavy"
)
_ALL_SHORT = (
    "the last year lacks deaths, but too few are earlier, so it sets the level, and there is no "
    "trend; set notification_delay, or the table is too light"
)
_SEEMS_SHORT = (
    "the last year has too few deaths for the trend of the others, as if some were not yet "
    "notified, so it is left out of the fit; set notification_delay, to `none` if none is missing"
)


def _shocks(observed: Cells, fitted: Floats) -> tuple[Floats, float]:
    """Each year's factor on the fitted deaths, and their degrees of freedom.

    Each is shrunk toward the factor of all those years together.
    """
    year = np.unique(observed.year, return_inverse=True)[1]
    unit = observed.pooled_dispersion(fitted)
    deaths, expected = sums(year, observed.deaths / unit, fitted / unit)
    lent = SHOCK_DEATHS * max(1 - deaths.sum() / SHOCK_DEATHS, 0)
    together = (deaths.sum() + lent) / (expected.sum() + lent)
    factors = (deaths + SHOCK_DEATHS) / (expected + SHOCK_DEATHS / together)
    factors *= together * expected.sum() / (factors @ expected)
    return factors, float(1 + (len(factors) - 1) * np.mean(expected / (expected + SHOCK_DEATHS)))


def end_of(text: str) -> float:
    """The end of that day, in years."""
    day = date.fromisoformat(text)
    return day.year + day.timetuple().tm_yday / date(day.year, 12, 31).timetuple().tm_yday


def _period(observed: Cells, study: StudyYears) -> Period:
    overhang, first, last = int(study.along == "cohort"), study.first_day, study.last_day
    start, end = float(observed.year.min()), float(observed.end_year.max() + 1)
    # With no dates, the first and the last parallelograms are taken to be cut at a year's end.
    start = max(start, end_of(first) - 1 / 365) if first else min(start + overhang, end - 1)
    end = min(end + overhang, end_of(last)) if last else end
    if start >= end:
        raise MethodError("no cell is between first_day and last_day; check those dates")
    return Period(start, end, overhang)


def _is_short(observed: Cells, expected: Floats, times: Floats, is_recent: Mask) -> bool:
    """Whether the recent cells have fewer deaths than the line through the others explains."""
    if is_recent.all() or not is_recent.any() or not observed.deaths.any():
        return False
    _, first, year = np.unique(observed.year, return_index=True, return_inverse=True)
    deaths, mean = sums(year, *(v / observed.dispersion for v in (observed.deaths, expected)))
    shapes = np.column_stack([np.ones(len(first)), times[first] - times.mean(), is_recent[first]])
    scales = np.array([[1, max(SLOPES), 1]])
    fit = posteriors(deaths, mean * deaths.sum() / mean.sum(), shapes, scales)
    return bool(
        fit.mean[0, -1] < -SHORT_BY * np.hypot(fit.covariance[0, -1, -1] ** 0.5, YEAR_NOISE)
    )
