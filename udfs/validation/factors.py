"""Tests of actual over expected deaths in large groups, where a misfit costs money."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from ..errors import MethodError
from ..numerics.averaging import posteriors
from ..positioning.segments import covered
from ..positioning.trend import USUAL_YEARS, YEAR_NOISE, Course, StudyYears
from ..results import Fit, deviances
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..tables import Cells, Floats, Ints, Rates, sums
from ..vocabulary import Column
from .fit import STATISTICS
from .relativities import Keys
from .statistics import smr_test

AGE_BAND = 10
FEWEST_EXPECTED = 10
"""The deaths that a group must expect; by amounts, the equal amounts that would vary as much."""
TOO_FEW = f"too few deaths: it needs groups that expect {FEWEST_EXPECTED}"
RATIO = Column("ratio", "DOUBLE", "Actual over expected; NULL where none is expected.", True)


class Test(NamedTuple):
    value: float = np.nan
    p_value: float = np.nan
    ratio: float = np.nan


class Deaths(NamedTuple):
    """In lives or in money, for each cell or each group of cells."""

    actual: Floats
    expected: Floats
    variance: Floats

    def summed(self, labels: Ints) -> "Deaths":
        return Deaths(*sums(np.unique(labels, return_inverse=True)[1], *self))

    def as_counts(self) -> tuple[Floats, Floats]:
        """The actual and expected numbers of equal amounts that would vary as much."""
        size = self.variance / self.expected
        return self.actual / size, self.expected / size


@table_function(returns=(*STATISTICS, RATIO))
def validate_factors(
    cells: Members[Cells],
    rates: Members[Rates],
    across: Annotated[Keys | None, "Keys to add up, and to test one by one."] = None,
    years: StudyYears = USUAL_YEARS,
) -> Fit:
    """Test actual over expected deaths in total, over time and by each factor.

    The tests of `validate_fit` look at small cells, and can miss a gap that runs through many.
    [These tests](../methods/validation.md#tests-that-see-money) add the cells up first. With
    `weights`, they see a table that suits the lives and not their amounts.

    | `statistic` | Tests that | `value` | `ratio` |
    |---|---|---|---|
    | `total` | Actual over expected is 1 | That ratio | The same |
    | `trend` | It has no slope in time | The yearly change in its log | It, at the study's end |
    | `by_year` | It is the same in each year | The deviance | |
    | `by_age` | It is the same in each ten ages | The deviance | |
    | `by_KEY` | It is the same for each value of a key in `across` | The deviance | |

    A test with nothing to compare, such as `trend` on one year, has no row.
    """
    members: list[dict[str, Any]] = []
    parts = []
    for name, own in cells.items():
        table = rates.serving(cells.labels[name])
        if table is None:
            continue
        observed, standard = covered(own, table)
        if not len(observed):
            continue
        mu = standard.mu
        unit, mean = observed.unit[0], observed.exposure * mu
        counts = observed.deaths * unit, mean * unit, mean * observed.dispersion * unit**2
        number = np.full(len(mu), len(members))
        parts.append((number, observed.age, observed.year, observed.last_year, *counts))
        members.append(cells.labels[name])
    if not parts:
        raise MethodError("no cell with exposure has a rate; check that the ages and years overlap")
    member, age, year, last_year, *counts_by_cell = map(np.concatenate, zip(*parts, strict=True))
    deaths = Deaths(*counts_by_cell)

    tests = {"total": _total(deaths)}
    if len(np.unique(year)) > 1:
        tests["trend"] = _trend(deaths, year, last_year, years)
        tests["by_year"] = _alike(deaths.summed(year), YEAR_NOISE)
    groups = {"age": age // AGE_BAND}
    for key in members[0]:
        groups[key] = np.unique([str(own[key]) for own in members], return_inverse=True)[1][member]
    tests |= {f"by_{key}": _alike(deaths.summed(of)) for key, of in groups.items() if np.ptp(of)}

    value, p_value, ratio = np.array([*tests.values()]).T
    caution = np.array([TOO_FEW if np.isnan(p) else None for p in p_value], dtype=object)
    columns = {"statistic": np.array([*tests]), "value": value, "p_value": p_value}
    return Fit(columns=columns | {"caution": caution, "ratio": ratio})


def _total(deaths: Deaths) -> Test:
    """Liddell's test, on both sides."""
    [actual], [expected] = deaths.summed(np.zeros(len(deaths.actual), dtype=int)).as_counts()
    ratio, one_sided = smr_test(actual, expected)
    return Test(ratio, min(2 * one_sided, 1) if expected >= FEWEST_EXPECTED else np.nan, ratio)


def _alike(groups: Deaths, noise: float = 0.0) -> Test:
    """Whether the groups have one ratio, but for chance and for `noise` in its logarithm.

    The groups that expect too few deaths count as one.
    """
    is_large = groups.as_counts()[1] >= FEWEST_EXPECTED
    actual, expected = groups.summed(np.where(is_large, np.arange(len(is_large)), -1)).as_counts()
    actual, expected = (values[expected >= FEWEST_EXPECTED] for values in (actual, expected))
    if len(actual) < 2 or not actual.any():
        return Test()
    weight = 1 / (1 + noise**2 * expected)
    expected = expected * (weight @ actual) / (weight @ expected)
    deviance = float(weight @ deviances(actual, expected))
    return Test(deviance, chdtrc(len(actual) - 1, max(deviance, 0)))


def _trend(deaths: Deaths, year: Ints, last_year: Ints, years: StudyYears) -> Test:
    """On the years that could set the trend of `position_adaptive`, and with no shrinkage."""
    first = np.unique(year, return_index=True)[1]
    actual, expected = deaths.summed(year).as_counts()
    ones = np.ones(len(first))
    place = np.zeros(len(first), dtype=int), ones, year[first], last_year[first]
    by_year = Cells(*place, actual, expected, expected, ones, ones)
    course = Course(by_year, expected, years)
    kept = by_year[course.counts]
    if not course.has_slope or len(kept) < 2 or kept.exposure.sum() < 2 * FEWEST_EXPECTED:
        return Test()
    shapes = np.column_stack([np.ones(len(kept)), course.elapsed(kept)])
    fit = posteriors(kept.deaths, kept.exposure, shapes, np.ones((1, 2)))
    level, slope = fit.mean[0]
    error = np.sqrt(fit.covariance[0, 1, 1] + course.chance_slope**2)
    return Test(slope, 2 * ndtr(-abs(slope) / error), np.exp(level + slope * course.at_end))
