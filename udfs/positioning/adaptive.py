from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import softmax

from ..errors import MethodError
from ..numerics.averaging import posteriors
from ..numerics.intervals import Level, normal_limits, q_interval
from ..results import Fit, Parameter, coverage, information_criteria, scalars
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .ratio import ENOUGH_DEATHS, AgeRange, Totals, bends, middles, rising

PRIOR_DEATHS = 4
"""With no death, the reference counts for this many: the ratio is 1, give or take a half."""
DRIFT = 0.007
"""How far the log ratio may stray in a calendar year. It widens the interval, and moves no rate."""
PIVOT = 105
SHORTEST_WAVE = 10
# Each prior of the log ratio has standard deviations, then its probability.
LINES = (
    ((1.0, 0.05), 0.35),  # The same at all ages.
    ((0.1, 0.6), 0.35),  # Wearing off, to nothing at about the pivot.
    ((1.0, 0.6), 0.3),  # Any line.
)
BENDS = (
    (0.02, 20, 0.4),  # The second figure is the reach, in years.
    (0.07, 20, 0.15),
    (0.2, 20, 0.15),
    (0.6, 20, 0.1),
    (0.05, 8, 0.08),
    (0.15, 8, 0.08),
    (0.5, 8, 0.04),
)


@table_function(returns=(*RATES, *INTERVAL))
def position_adaptive(cells: Cells, reference: Rates, level: Level = 0.95) -> Fit:
    """A smooth ratio to the reference by age, as simple as the deaths allow.

    It [averages ratios](../methods/positioning.md#the-adaptive-ratio) that are flat, that wear off
    with age and that bend, each by how well it explains the deaths. So the interval includes the
    doubt about the shape. The ratio is the same in every year. From 10 deaths, the table expects
    as many as there were. With fewer, or none, it leans on the reference and warns. Past the
    oldest ages observed, the ratio returns to 1 by 120. The table does not fall with age past 55,
    unless the reference does or the deaths demand it.

    Parameters: `smr`; `ratio` by age; `youngest_age` and `oldest_age`, between which the deaths
    set it; the measures of fit, and the coverage.
    """
    observed, standard = cells.covered_by(reference)
    observed, standard = observed[standard.has_log], standard[standard.has_log]
    if not len(observed):
        raise MethodError("no death is expected where the reference has rates; check the ages")
    ages, at = np.unique(middles(reference), return_inverse=True)
    totals, rows = Totals.of(observed, standard, ages), reference.rows_of(observed)
    actual, expected, count = totals.deaths.sum(), totals.expected.sum(), _count(observed)

    # The reference's say is that of further deaths, exactly as many as it expects.
    lent = PRIOR_DEATHS * max(1 - count / ENOUGH_DEATHS, 0)
    added = lent * totals.expected / expected
    deaths, mean = ((values + added) * totals.weight for values in (totals.deaths, totals.expected))
    overall = (actual + lent) / (expected + lent)
    seen = AgeRange.of(ages, totals.deaths, totals.expected)
    frequencies = seen.frequencies(SHORTEST_WAVE)
    whole = seen.shapes(ages, PIVOT, frequencies)
    shapes, (scales, prior) = whole * seen.kept(ages)[:, None], _priors(frequencies)
    start, used = np.log(overall) * np.eye(shapes.shape[1])[0], mean > 0
    fits = posteriors(deaths[used], mean[used], shapes[used], scales, start)
    weights = softmax(fits.evidence + np.log(prior))
    coefficients, covariance = fits.average(weights)

    log_ratio, variance = shapes @ coefficients, (shapes @ covariance * shapes).sum(axis=1)
    mu = rising(reference, reference.mu * np.exp(log_ratio)[at], observed, rows)
    mu *= overall * expected / (observed.exposure @ mu[rows])
    edf = variance @ (totals.expected * totals.weight * np.exp(log_ratio))
    unseen = seen.unseen(ages, whole @ coefficients)
    error = np.sqrt(variance + (unseen**2).sum(axis=1))

    def draws(number: int, seed: int) -> Iterator[Rates]:
        random = np.random.default_rng(seed)
        for chosen in random.choice(len(weights), number, p=weights):
            drawn = random.multivariate_normal(fits.mean[chosen], fits.covariance[chosen])
            gap = shapes @ drawn - log_ratio + unseen @ random.normal(size=unseen.shape[1])
            yield reference.with_mu(mu * np.exp(gap)[at])

    ratio = np.exp(log_ratio) * overall * expected / (totals.expected @ np.exp(log_ratio))
    first = np.unique(at, return_index=True)[1]
    middle = np.average(observed.year, weights=observed.exposure * mu[rows])
    drift = DRIFT * np.sqrt(np.abs(reference.year - middle)) * reference.by_year
    limits = np.exp(normal_limits(np.log(mu), np.hypot(error[at], drift), level))
    parameters = [
        Parameter("smr", actual / expected),
        Parameter("ratio", ratio, reference.age[first], ratio * error),
        *scalars(youngest_age=seen.youngest, oldest_age=seen.oldest),
        *information_criteria(observed, mu[rows], float(edf)),
        *coverage(cells, observed),
    ]
    warnings = [_too_few(count)] if lent else []
    return Fit(reference.with_mu(mu), q_interval(reference, *limits), parameters, warnings, draws)


def _priors(frequencies: Floats) -> tuple[Floats, Floats]:
    scales, probabilities = [], []
    for (line, of_line), (size, reach, of_bend) in product(LINES, BENDS):
        scales.append(np.r_[line, size * bends(frequencies, reach)])
        probabilities.append(of_line * of_bend)
    return np.array(scales), np.array(probabilities)


def _count(observed: Cells) -> float:
    """The deaths. By amounts, no fewer than the cells that have one."""
    deaths = round(float(observed.deaths.sum()), 6)
    return deaths if observed.unit[0] == 1 else max(deaths, int((observed.deaths > 0).sum()))


def _too_few(count: float) -> str:
    found = "there is no death" if count == 0 else f"there are fewer than {ENOUGH_DEATHS} deaths"
    return f"{found}, so the table rests largely on the reference; check that it suits these lives"
