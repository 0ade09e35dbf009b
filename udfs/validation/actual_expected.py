from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from ..errors import MethodError
from ..numerics.intervals import Level, poisson_limits
from ..results import Arrays, Fit, Parameter, coverage
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Ints, Rates, sums
from ..vocabulary import GRID, Column, nullable

RATIOS = nullable(
    *GRID[:4],
    Column("actual", "DOUBLE", "Deaths, or their amount, in the cells that have a rate."),
    Column("expected", "DOUBLE", "Those cells' exposure times the reference's `mu`."),
    Column("ratio", "DOUBLE", "Actual over expected; NULL where none is expected."),
    Column("ratio_lower", "DOUBLE", "Its lower confidence limit."),
    Column("ratio_upper", "DOUBLE", "Its upper confidence limit."),
    Column("credibility", "DOUBLE", "The weight that the experience deserves, from 0 to 1."),
    Column("credible_ratio", "DOUBLE", "`credibility * ratio + (1 - credibility)`."),
    Column("deaths_not_covered", "DOUBLE", "Deaths left out, for want of a rate."),
)
_NONE = -np.inf
Bands = Annotated[int, Field(ge=1, le=10_000)] | Annotated[list[int], Field(min_length=1)] | None


@table_function(returns=RATIOS)
def actual_expected(
    cells: Cells,
    reference: Rates,
    age_bands: Annotated[Bands, "The bands' width, or the age at which each starts."] = None,
    year_bands: Annotated[Bands, "Likewise for years: 1 gives a row per year."] = None,
    level: Level = 0.95,
    tolerance: Annotated[
        float, Field(gt=0, lt=1), "The relative error that full credibility allows."
    ] = 0.05,
    probability: Annotated[
        float, Field(gt=0, lt=1), "The probability of being within that tolerance."
    ] = 0.9,
) -> Fit:
    """Actual over expected deaths, for each key and, if asked, each band of ages and years.

    The interval is the exact Poisson one. Credibility is by limited fluctuation: the square root
    of the deaths over those needed for full credibility, which are 1,082 by default. By amounts,
    both use the number of equal deaths that would have the same relative variance. Bands of one
    width start at its multiples; with a list, what comes before the first is a band of its own.

    Parameters: `full_credibility_deaths`, and the coverage.
    """
    observed, standard = cells.covered_by(reference)
    if year_bands is not None and not cells.by_year:
        raise MethodError("year_bands is given, but the cells have no year")
    exposed = cells[cells.exposed]

    def bands(of: Cells) -> Floats:
        ages = _band(of.age, of.age + of.width, age_bands, cells.age.min())
        ends = of.end_year + 1.0
        return np.column_stack([*_band(of.year, ends, year_bands, cells.year.min()), *ages])

    groups, group = np.unique(np.r_[bands(exposed), bands(observed)], axis=0, return_inverse=True)
    all_deaths = np.bincount(group[: len(exposed)], exposed.deaths)
    mean = observed.exposure * standard.mu
    counts = observed.deaths, mean, mean * observed.dispersion
    actual, expected, variance = sums(group[len(exposed) :], *counts, size=len(groups))
    compared = ratios(actual, expected, variance, cells.unit[0], level)
    full = (ndtri((1 + probability) / 2) / tolerance) ** 2
    credibility = np.sqrt(actual / (variance / expected) / full).clip(max=1)

    year, next_year, age, next_age = np.where(groups == _NONE, np.nan, groups).T
    last_year = np.minimum(next_year - 1, cells.end_year.max())
    columns = {"age": age, "width": next_age - age, "year": year, "last_year": last_year}
    columns |= compared | {
        "credibility": credibility,
        "credible_ratio": credibility * compared["ratio"] + 1 - credibility,
        "deaths_not_covered": (all_deaths - actual) * cells.unit[0],
    }
    parameters = [Parameter("full_credibility_deaths", full), *coverage(cells, observed)]
    return Fit(columns=columns, parameters=parameters)


def ratios(actual: Floats, expected: Floats, variance: Floats, unit: float, level: float) -> Arrays:
    """The columns that compare deaths with those expected, which have this variance."""
    divisor = np.where(expected > 0, expected, np.nan)
    lower, upper = poisson_limits(actual, variance / divisor, level) / divisor
    totals = {"actual": actual * unit, "expected": expected * unit}
    return totals | {"ratio": actual / divisor, "ratio_lower": lower, "ratio_upper": upper}


def _band(
    starts: Ints, ends: Floats, bands: int | list[int] | None, least: int
) -> tuple[Floats, Floats]:
    """Where each cell's band starts, and where the next one does."""
    if bands is None:
        return np.full(len(starts), _NONE), np.full(len(starts), _NONE)
    if isinstance(bands, int):
        first = (starts // bands * bands).astype(float)
        following = first + bands
    else:
        edges = np.unique([min(least, *bands), *bands, np.inf])
        place = np.searchsorted(edges, starts, side="right")
        first, following = edges[place - 1], edges[place]
    if (ends > following).any():
        start = starts[(ends > following).argmax()]
        raise MethodError(f"the cell that starts at {start} lies in two bands; list wider ones")
    return first, following
