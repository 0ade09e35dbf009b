"""A smooth estimate of today's mortality and of how fast it is falling, for one sex or both.

    log mu = level(age) + trend(age, year) + cohort effect(year - age) + the year's own noise

Each term is a spline whose coefficients have a normal prior, which is its penalty. The priors say
how national mortality behaves, and are the same for every population: a large one overrules them,
and a small one leans on them, on neighbouring ages and on the other sex.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from ..numerics.kernels import integrated_reversion, matern, wandering
from ..numerics.newton import minimise
from ..numerics.poisson_factors import weighted_square
from ..numerics.splines import even_basis
from ..tables import Cells, Floats, Ints, middle_ages

TYPICAL_IMPROVEMENT = 0.015
"""What the trend is taken to be until the data say otherwise. It is not the long-term rate."""
LASTING, PASSING, PASSING_YEARS = 0.005, 0.01, 12
"""How far improvement strays from that: for good, and for some years at a time."""
COMMON = 0.6
"""The share of that which all ages have in common."""
WANDERING = 0.006
"""The yearly step of the level that is not improvement, and so does not go on."""
COHORT_EFFECT, COHORT_YEARS = 0.06, 15
YEAR_NOISE, CELL_NOISE = 0.02, 0.025
SEXES_ALIKE, YEARS_ALIKE = 0.7, 0.85
"""The correlation between the sexes of trends and cohort effects, and of a year's noise."""

_SCHEDULE = (
    (0, 1, 3, 6, 10, 13, 19, 30, 40, 150),
    (-7, -7.4, -8.1, -8.5, -8.7, -8.5, -7.4, -7.2, -6.5, 3.9),
)
"""The rough shape of `log mu` by age."""
_ADVICE = "check that deaths and exposure are in the same units"


def _stretched(age: Floats) -> Floats:
    """Mortality changes quickly with age in childhood and youth, so those years count for more."""
    return np.interp(age, [0, 1, 5, 12, 22, 1000], [-21, -16, -4, 4, 22, 1000])


def cohort_weight(age: Floats) -> Floats:
    """Children's mortality says nothing of their generation, and the effect fades in old age."""
    return np.interp(age, [20, 40, 85, 110], [0, 1, 1, 0])


def age_covariance(age: Floats) -> Floats:
    """That of trends: some move all ages, and the rest neighbours. They are least at old ages."""
    size, place = np.interp(age, [30, 60, 85, 110], [1.3, 1, 0.8, 0.4]), _stretched(age)
    return np.asarray(np.outer(size, size) * (COMMON + (1 - COMMON) * matern(place, place, 20)))


def age_splines(age: Floats) -> tuple[Floats, Floats]:
    """The basis by age in which a trend is smooth, and the covariance of its coefficients."""
    basis, knots = even_basis(_stretched(age), 8)
    ages = np.interp(knots, _stretched(np.arange(200.0)), np.arange(200))
    return basis, age_covariance(ages) + 1e-3 * np.eye(len(knots))


def year_noise(age: Floats) -> Floats:
    """The ways in which a year strays, a column each: at all ages, and with flu in the old."""
    return YEAR_NOISE * np.column_stack([np.full(len(age), 0.7), np.interp(age, [50, 90], [0, 1])])


def between_sexes(count: int, correlation: float) -> Floats:
    return np.asarray(correlation + (1 - correlation) * np.eye(count))


@dataclass(frozen=True)
class Surface:
    """Its arrays are by sex, then age. The last year is the one that a forecast starts from."""

    ages: Ints
    middles: Floats
    years: Ints
    log_mu: Floats
    """By year too. It leaves out each year's own noise."""
    improvement: Floats
    """The yearly fall in `log mu` in the last year, apart from cohort effects."""
    cohorts: Ints
    cohort_effect: Floats
    """By sex and cohort, up to those who are born in the last year."""
    level_error: Floats
    """The covariance of the last year's `log_mu`, flattened."""
    improvement_error: Floats

    def cohort_terms(self, years: Ints | Floats) -> Floats:
        """What the cohort effects add to `log mu` in these years."""
        born = years - self.middles[:, None]
        effects = [np.interp(born, self.cohorts, each, right=0) for each in self.cohort_effect]
        return np.asarray(effects * cohort_weight(self.middles)[:, None])


class _Term(NamedTuple):
    design: "scipy.sparse.csr_array"
    """A row for each age and year."""
    covariance: Floats
    """Of one sex's coefficients."""
    alike: float


def fit_surface(sexes: Sequence[Cells], ages: Ints, widths: Floats, years: Ints) -> Surface:
    """The cells lie within these ages and years, and need not fill them."""
    middles, time = middle_ages(ages, widths), years - years[-1]
    place, count = _stretched(middles), len(sexes)
    every_year = np.ones((len(years), 1))

    # Infancy and age groups do not lie on the curve, so each has a level of its own.
    curve, knots = even_basis(place, 5)
    apart = np.eye(len(ages))[:, (ages == 0) | (widths != 1)]
    rough = np.interp(knots, [22, 35], [0.15, 0.02])
    shape = 4 + 0.25 * matern(knots, knots, 60) + np.outer(rough, rough) * matern(knots, knots, 8)
    by_level = scipy.sparse.kron(np.hstack([curve, apart]), every_year, "csr")
    level = _Term(by_level, scipy.linalg.block_diag(shape, np.eye(apart.shape[1])), 0.8)
    guess = curve @ np.interp(knots, _stretched(np.array(_SCHEDULE[0])), _SCHEDULE[1])
    typical = TYPICAL_IMPROVEMENT * np.interp(middles, [85, 110], [1, 0])
    offset = (guess + 2 * (ages == 0))[:, None] - np.outer(typical, time)

    by_age, across_ages = age_splines(middles)
    # Years long past need fewer knots.
    by_year, knots = even_basis(30 * np.arcsinh(time / 30), 3)
    times = 30 * np.sinh(knots / 30)
    passing, its_slope = integrated_reversion(times, PASSING_YEARS)
    across_years = 0.1**2 + PASSING**2 * passing + LASTING**2 * np.outer(times, times)
    across_years += WANDERING**2 * wandering(times)
    by_both = scipy.sparse.kron(by_age, by_year, "csr")
    trend = _Term(by_both, np.kron(across_ages, across_years), SEXES_ALIKE)

    cohorts = np.arange(years[0] - int(middles.max()) - 1, years[-1] + 1)
    born = (years - middles[:, None]).ravel()
    by_cohort, knots = even_basis(np.r_[cohorts, born], 4)
    weight = cohort_weight(middles).repeat(len(years))[:, None]
    felt = scipy.sparse.csr_array(by_cohort[len(cohorts) :] * weight)
    cohort = _Term(felt, COHORT_EFFECT**2 * matern(knots, knots, COHORT_YEARS), SEXES_ALIKE)
    swings = scipy.sparse.kron(year_noise(middles), np.eye(len(years)), "csr")
    noise = _Term(swings, np.eye(2 * len(years)), YEARS_ALIKE)

    terms = level, trend, cohort, noise
    rows = [np.searchsorted(ages, c.age) * len(years) + c.year - years[0] for c in sexes]
    designs = [scipy.sparse.block_diag([term.design] * count, "csr") for term in terms]
    used = np.concatenate([own + sex * offset.size for sex, own in enumerate(rows)])
    offsets = np.tile(offset.ravel(), count)
    inverse = scipy.linalg.inv
    blocks = (np.kron(inverse(between_sexes(count, t.alike)), inverse(t.covariance)) for t in terms)
    precision = scipy.linalg.block_diag(*blocks)
    design = scipy.sparse.hstack(designs, "csr")
    found, factor = _maximise(sexes, design[used], offsets[used], precision)

    ends = np.cumsum([each.shape[1] for each in designs])
    smooth = design @ scipy.sparse.diags_array(1.0 * (np.arange(ends[-1]) < ends[2]))
    # Improvement is no coefficient, but the prior says what they imply for it.
    with_slope = PASSING**2 * its_slope + LASTING**2 * times
    to_slope = np.linalg.solve(across_years, with_slope)
    falling = np.zeros((count * len(ages), ends[-1]))
    falling[:, ends[0] : ends[1]] = -np.kron(np.eye(count), np.kron(by_age, to_slope))
    by_sex_and_age = np.kron(between_sexes(count, SEXES_ALIKE), by_age @ across_ages @ by_age.T)
    unseen = (PASSING**2 + LASTING**2 - with_slope @ to_slope) * by_sex_and_age
    last = smooth[len(years) - 1 :: len(years)].toarray()
    return Surface(
        ages,
        middles,
        years,
        (offsets + smooth @ found).reshape(count, len(ages), len(years)),
        typical + (falling @ found).reshape(count, -1),
        cohorts,
        found[ends[1] : ends[2]].reshape(count, -1) @ by_cohort[: len(cohorts)].T,
        last @ scipy.linalg.cho_solve(factor, last.T),
        falling @ scipy.linalg.cho_solve(factor, falling.T) + unseen,
    )


def _maximise(
    sexes: Sequence[Cells], design: "scipy.sparse.csr_array", offset: Floats, precision: Floats
) -> tuple[Floats, tuple[Floats, bool]]:
    """The coefficients, and the Cholesky factor of their posterior precision.

    Deaths are negative binomial: even in the largest country a cell strays from the surface.
    """
    deaths = np.concatenate([cells.deaths / cells.dispersion for cells in sexes])
    exposure = np.concatenate([cells.exposure / cells.dispersion for cells in sexes])
    size = CELL_NOISE**-2

    def factorise(weight: Floats) -> Any:
        information = weighted_square(design, weight) + precision
        return scipy.linalg.cho_factor(information, overwrite_a=True, check_finite=False)

    factored_at = np.log((deaths + 0.5) / exposure)
    weight = 1 / (1 / (deaths + 0.01) + 1 / size)
    factor = factorise(weight)
    start = scipy.linalg.cho_solve(factor, design.T @ (weight * (factored_at - offset)))

    def objective(trial: Floats) -> float:
        predictor = offset + design @ trial
        loss = (deaths + size) * np.log1p(exposure * np.exp(predictor) / size) - deaths * predictor
        return float(loss.sum() + trial @ precision @ trial / 2)

    def step(point: Floats) -> Floats:
        nonlocal factor, factored_at
        predictor = offset + design @ point
        expected = exposure * np.exp(predictor)
        damping = 1 + expected / size
        # Near the optimum the last factor serves, and it is most of the cost.
        if np.abs(predictor - factored_at).max() > 0.05:
            factor, factored_at = factorise(expected * (1 + deaths / size) / damping**2), predictor
        score = design.T @ ((deaths - expected) / damping) - precision @ point
        return np.asarray(scipy.linalg.cho_solve(factor, score, check_finite=False))

    return minimise(objective, step, start, _ADVICE), factor
