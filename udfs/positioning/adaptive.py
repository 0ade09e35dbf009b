from collections.abc import Iterator
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import softmax

from ..errors import MethodError
from ..numerics.averaging import Posteriors, posteriors
from ..numerics.intervals import Level, normal_limits, q_interval
from ..results import Fit, Parameter, coverage, information_criteria, scalars
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Ints, Rates
from ..vocabulary import INTERVAL, RATES
from .ratio import ENOUGH_DEATHS, AgeRange, Totals, bends, middles, rising
from .trend import SLOPES, USUAL_YEARS, Course, StudyYears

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


class Design(NamedTuple):
    """A Poisson regression and its priors. A row is an age, or with a trend a cell."""

    deaths: Floats
    expected: Floats
    weight: Floats
    shapes: Floats
    scales: Floats
    prior: Floats

    def with_slope(self, observed: Cells, standard: Rates, at: Ints, course: Course) -> "Design":
        """Two columns more: the slope that good and bad years make by chance, then the lasting one.

        `at` is each cell's row in this design.
        """
        elapsed = course.elapsed(observed)
        pairs = list(product(zip(self.scales, self.prior, strict=True), SLOPES.items()))
        return Design(
            observed.deaths,
            observed.exposure * standard.mu,
            self.weight[at],
            np.column_stack([self.shapes[at], elapsed, elapsed]),
            np.array(
                [np.r_[by_age, course.chance_slope, size] for (by_age, _), (size, _) in pairs]
            ),
            np.array([of_shape * of_slope for (_, of_shape), (_, of_slope) in pairs]),
        )

    def fit(self, lent: float, overall: float) -> tuple[Posteriors, Floats]:
        """Under each prior, and that prior's probability given the deaths.

        The reference's say is that of `lent` further deaths, exactly as many as it expects.
        """
        added = lent * self.expected / self.expected.sum()
        deaths, mean = ((values + added) * self.weight for values in (self.deaths, self.expected))
        start, used = np.log(overall) * np.eye(self.shapes.shape[1])[0], mean > 0
        fits = posteriors(deaths[used], mean[used], self.shapes[used], self.scales, start)
        return fits, softmax(fits.evidence + np.log(self.prior))

    def edf(self, coefficients: Floats, covariance: Floats) -> float:
        variance = (self.shapes @ covariance * self.shapes).sum(axis=1)
        return float(variance @ (self.expected * self.weight * np.exp(self.shapes @ coefficients)))


@table_function(returns=(*RATES, *INTERVAL))
def position_adaptive(
    cells: Cells,
    reference: Rates,
    level: Level = 0.95,
    trend: Annotated[bool, "Follow the portfolio's own trend, which the next five serve."] = False,
    years: StudyYears = USUAL_YEARS,
) -> Fit:
    """A smooth ratio to the reference by age, as simple as the deaths allow.

    It [averages ratios](../methods/positioning.md#the-adaptive-ratio) that are flat, that wear off
    with age and that bend, each by how well it explains the deaths. So the interval includes the
    doubt about the shape. From 10 deaths, the table expects as many as there were. With fewer, or
    none, it leans on the reference and warns. Past the oldest ages observed, the ratio returns to 1
    by 120. The table does not fall with age past 55, unless the reference does or the deaths demand
    it.

    The ratio is the same in every year, unless `trend` is true. Then it also has
    [a slope in time](../methods/positioning.md#the-portfolios-own-trend), which stops when the
    study does. An excluded year has a level of its own. A last year that lacks deaths is left out,
    so the table expects more than there were.

    Parameters: `smr`; `ratio` by age; `youngest_age` and `oldest_age`, between which the deaths
    set it; the measures of fit, and the coverage. With a trend, `ratio` is that of the middle of
    the study, and there are `slope`, the yearly change in its logarithm; `shock`, the factor of
    each excluded year; and `shortfall`, the share of its deaths that each year left out lacks.
    """
    covered, standard = cells.covered_by(reference)
    covered, standard = covered[standard.has_log], standard[standard.has_log]
    if not len(covered):
        raise MethodError("no death is expected where the reference has rates; check the ages")
    smr = covered.deaths.sum() / (covered.exposure @ standard.mu)
    observed, course = covered, None
    if trend and covered.by_year:
        course = Course(covered, covered.exposure * standard.mu, years)
        observed, standard = covered[course.counts], standard[course.counts]
    ages, at = np.unique(middles(reference), return_inverse=True)
    totals, rows = Totals.of(observed, standard, ages), reference.rows_of(observed)
    actual, expected, count = totals.deaths.sum(), totals.expected.sum(), _count(observed)

    lent = PRIOR_DEATHS * max(1 - count / ENOUGH_DEATHS, 0)
    overall = (actual + lent) / (expected + lent)
    seen = AgeRange.of(ages, totals.deaths, totals.expected)
    frequencies = seen.frequencies(SHORTEST_WAVE)
    whole = seen.shapes(ages, PIVOT, frequencies)
    shapes, by_age = whole * seen.kept(ages)[:, None], slice(whole.shape[1])
    design = Design(totals.deaths, totals.expected, totals.weight, shapes, *_priors(frequencies))
    elapsed: Floats = np.zeros(len(reference))
    if course:
        design = design.with_slope(observed, standard, at[rows], course)
        elapsed = course.elapsed(reference)
    fits, weights = design.fit(lent, overall)
    coefficients, covariance = fits.average(weights)

    # The last coefficient is the slope. With no trend there is none, and no time elapses.
    log_ratio, slope = shapes @ coefficients[by_age], coefficients[-1]
    if course and not reference.by_year:
        covered = course.brought_to_end(covered, slope)
        observed = covered[course.counts]
    mu = rising(reference, reference.mu * np.exp(log_ratio[at] + slope * elapsed), observed, rows)
    mu *= overall * expected / (observed.exposure @ mu[rows])
    unseen = seen.unseen(ages, whole @ coefficients[by_age])
    variance = (shapes @ covariance[by_age, by_age] * shapes).sum(axis=1) + (unseen**2).sum(axis=1)
    of_slope = elapsed * (2 * (shapes @ covariance[by_age, -1])[at] + elapsed * covariance[-1, -1])

    edf, ratio = design.edf(coefficients, covariance), np.exp(log_ratio)
    ratio *= overall * expected / (totals.expected @ ratio)
    first = np.unique(at, return_index=True)[1]
    parameters = [
        Parameter("smr", smr),
        Parameter("ratio", ratio, reference.age[first], ratio * np.sqrt(variance)),
        *scalars(youngest_age=seen.youngest, oldest_age=seen.oldest),
    ]
    warnings = [_too_few(count)] if lent else []
    if course:
        mu, of_years = course.with_years_aside(reference, mu, covered, edf)
        if course.has_slope:
            parameters += [Parameter("slope", slope, std_error=np.sqrt(covariance[-1, -1]))]
        parameters += of_years
        warnings += course.warnings
        years_astray = course.years_astray(reference)
    else:
        parameters += information_criteria(observed, mu[rows], edf)
        middle = np.average(observed.year, weights=observed.exposure * mu[rows])
        years_astray = np.abs(reference.year - middle) * reference.by_year

    def draws(number: int, seed: int) -> Iterator[Rates]:
        random = np.random.default_rng(seed)
        for chosen in random.choice(len(weights), number, p=weights):
            drawn = random.multivariate_normal(fits.mean[chosen], fits.covariance[chosen])
            gap = shapes @ drawn[by_age] - log_ratio + unseen @ random.normal(size=unseen.shape[1])
            yield reference.with_mu(mu * np.exp(gap[at] + (drawn[-1] - slope) * elapsed))

    error = np.sqrt(variance[at] + of_slope + DRIFT**2 * years_astray)
    interval = q_interval(reference, *np.exp(normal_limits(np.log(mu), error, level)))
    parameters += coverage(cells, covered)
    return Fit(reference.with_mu(mu), interval, parameters, warnings, draws)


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
