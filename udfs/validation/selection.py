from itertools import product
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import chdtrc, kl_div, ndtr, owens_t, softmax

from ..numerics.intervals import Level, normal_limits
from ..results import Fit, Parameter, scalars
from ..sql.declaration import table_function
from ..tables import Floats, Ints, sums
from ..vocabulary import Column, nullable
from .actual_expected import ratios
from .durations import Baseline, Evidence, PolicyYears

FEWEST_DEATHS = 20
# The priors of the log factor are each mix of these, for each length.
SIZE = 0.7
"""The standard deviation of its value in the first year."""
POWERS = 1, 2
"""It falls to 0 along a line, or along a parabola."""
BENDS = 0.0, 0.5
"""The standard deviation, at issue, of a smooth curve that it may add."""
FIRST_YEAR = 0.0, 0.4
"""The same, of a step that the first year may have alone."""
ROUGH, ROUGH_ODDS = 0.5, 0.1
"""One more prior, less likely than each of those, gives every year such a step. It serves a shock,
as in lapses when a surrender charge ends."""
MISFIT = 0.001

EFFECT = (
    Column("duration", "INTEGER", "Completed years since issue."),
    Column("actual", "DOUBLE", "Deaths, or their amount."),
    *nullable(
        Column("expected", "DOUBLE", "Those expected at the ultimate rates."),
        Column("ratio", "DOUBLE", "Actual over expected."),
        Column("ratio_lower", "DOUBLE", "Its lower confidence limit."),
        Column("ratio_upper", "DOUBLE", "Its upper confidence limit."),
    ),
    Column("factor", "DOUBLE", "The smooth effect: the force of mortality over the ultimate one."),
    *nullable(
        Column("factor_lower", "DOUBLE", "Its lower limit, which allows for doubt on the length."),
        Column("factor_upper", "DOUBLE", "Its upper limit."),
        Column("p_value", "DOUBLE", "Of the test for any effect; NULL if there can be no test."),
    ),
    Column("select_years", "INTEGER", "The effect's length, or 0. From then, `factor` is 1."),
)


@table_function(returns=EFFECT)
def find_selection(
    cells: PolicyYears,
    longest: Annotated[int, Field(ge=1, le=60), "The most years it may last."] = 25,
    significance: Annotated[
        float, Field(gt=0, le=1), "With a p-value above this, there is no effect."
    ] = 0.01,
    level: Level = 0.95,
) -> Fit:
    """A smooth factor on mortality by policy year, which fades to 1: the effect of selection.

    It compares lives of the same age, in the same calendar year and stratum, so it needs no
    reference. It first [tests for an effect](../methods/selection.md#the-test) of any length. If it
    finds one, it [averages curves](../methods/selection.md#the-curve) of each length by how well
    they explain the deaths, and ends at the median length. If not, every factor is 1. There is no
    test with fewer than 20 deaths, or with one policy year.

    Parameters: `p_value`, `select_years`, and `factor` by duration.
    """
    size = cells.duration.max() + 1
    actual = np.bincount(cells.duration, cells.deaths).astype(float)
    # The last year observed is always ultimate: the others are measured against it.
    lengths = np.arange(cells.duration.min() + 1, min(longest, size - 1) + 1)
    p_value, years, warnings = np.nan, 0, []
    log_factor, expected = np.zeros(size), np.full(len(cells.deaths), np.nan)
    lower, upper = np.full((2, size), np.nan)
    if len(lengths) and actual.sum() >= FEWEST_DEATHS:
        baseline = Baseline(cells)
        evidence = baseline.fit(log_factor)
        p_value = _test(cells, baseline, evidence, _fading(size, lengths).T ** 2)
        curve = _average(evidence, log_factor, lengths)
        if p_value <= significance:
            curve = _settled(baseline, curve, lengths)
            years, log_factor = curve.years, np.where(np.arange(size) < curve.years, curve.mean, 0)
            evidence = baseline.fit(log_factor)
            warnings = [_unfinished(years)] * bool(years >= lengths[-1])
        expected = evidence.expected / np.exp(log_factor)[cells.duration]
        lower, upper = normal_limits(curve.mean, curve.std_error, level)

    ultimate, variance = sums(cells.duration, expected, expected * cells.dispersion)
    durations = np.arange(size)
    if years:
        warnings += _misfit(actual, ultimate * np.exp(log_factor), variance * np.exp(log_factor))
    columns = ratios(actual, ultimate, variance, cells.unit, level) | {
        "duration": durations,
        "factor": np.exp(log_factor),
        "factor_lower": np.exp(np.minimum(lower, log_factor)),
        "factor_upper": np.exp(np.maximum(upper, log_factor)),
        "p_value": np.full(size, p_value),
        "select_years": np.full(size, years),
    }
    factors = Parameter("factor", np.exp(log_factor[:years]), durations[:years])
    parameters = [*scalars(p_value=p_value, select_years=years), factors]
    return Fit(columns=columns, parameters=parameters, warnings=warnings)


def _unfinished(years: int) -> str:
    return f"the effect lasts all the {years} years that can be tried, so it may not have faded"


def _misfit(actual: Floats, fitted: Floats, variance: Floats) -> list[str]:
    """By the deviance of the policy years that expect five deaths or more."""
    deviance = np.where(fitted**2 > 5 * variance, 2 * kl_div(actual, fitted) * fitted / variance, 0)
    if not deviance.any() or chdtrc(np.count_nonzero(deviance), deviance.sum()) > MISFIT:
        return []
    worst = deviance.argmax()
    ratio = actual[worst] / fitted[worst]
    return [f"the factors do not fit: at duration {worst} the deaths are {ratio:.2f} times theirs"]


def _fading(size: int, lengths: Ints) -> Floats:
    """By length and duration: from 1 at issue, in a line to 0."""
    return np.asarray((1 - np.arange(size) / lengths[:, None]).clip(min=0))


def _test(cells: PolicyYears, baseline: Baseline, null: Evidence, shapes: Floats) -> float:
    """The score test of each shape, and the chance that any is as far from 0 as the farthest."""
    moves = null.moves @ shapes
    left = shapes[cells.duration] - baseline.design @ moves
    weighted = left * (null.expected * cells.dispersion)[:, None]
    covariance = left.T @ weighted + moves.T @ baseline.penalty @ moves
    spread = np.sqrt(covariance.diagonal())
    z = null.score @ shapes / spread
    # Few deaths are skewed. Each score is read as a Poisson count that is as skewed as it is.
    skew = cells.dispersion @ (weighted * left**2) / spread**3
    skew = np.copysign(np.abs(skew).clip(min=1e-4), skew)
    far = np.sqrt(2 * kl_div((1 + z * skew).clip(min=0), 1) / skew**2).max()
    # The first is that far, or else one is and its neighbour is not: a close upper bound.
    alike = (covariance.diagonal(1) / spread[1:] / spread[:-1]).clip(-1, 1)
    crossings = 2 * owens_t(far, np.tan(np.arccos(alike) / 2)).sum()
    return float(min(2 * (ndtr(-far) + crossings), 1))


class _Curve(NamedTuple):
    mean: Floats
    std_error: Floats
    years: int


def _average(evidence: Evidence, near: Floats, lengths: Ints) -> _Curve:
    """The posterior of the log factor, with the likelihood taken as normal about `near`."""
    size = len(near)
    left = _fading(size, lengths)
    this, that = left[:, :, None], left[:, None, :]
    least, first = np.minimum(this, that), np.diag(np.arange(size) == 0)
    bending = least**2 * (3 * np.maximum(this, that) - least) / 2  # An integrated random walk.
    smooth = [
        SIZE**2 * (this * that) ** power + bend**2 * bending + step**2 * first
        for power, bend, step in product(POWERS, BENDS, FIRST_YEAR)
    ]
    priors = np.array([*smooth, SIZE**2 * this * that + ROUGH**2 * np.eye(size) * (least > 0)])
    # A length is the less likely the longer it is, before the deaths are seen.
    odds = np.r_[np.ones(len(priors) - 1), ROUGH_ODDS][:, None] / lengths
    pull = evidence.score + evidence.information @ near
    widened = np.eye(size) + priors @ evidence.information
    covariance = np.linalg.solve(widened, priors)
    means = covariance @ pull
    weights = softmax((means @ pull - np.linalg.slogdet(widened)[1]) / 2 + np.log(odds))
    mean = np.einsum("pl,pld->d", weights, means)
    spread = covariance.diagonal(axis1=2, axis2=3).clip(min=0) + (means - mean) ** 2
    median = lengths[np.searchsorted(weights.sum(axis=0).cumsum(), 0.5)]
    return _Curve(mean, np.sqrt(np.einsum("pl,pld->d", weights, spread)), int(median))


def _settled(baseline: Baseline, curve: _Curve, lengths: Ints) -> _Curve:
    """Refit the baseline about the curve, until the curve stays where it is."""
    near = np.zeros(len(curve.mean))
    for _ in range(50):
        # A step from far away overshoots, where deaths are many times those expected.
        move = curve.mean - near
        near = near + move / max(np.abs(move).max(), 1)
        curve = _average(baseline.fit(near), near, lengths)
        if np.abs(curve.mean - near).max() < 1e-4:
            break
    return curve
