"""A smooth estimate of today's mortality and of how fast it is falling, for one sex or both.

    log mu = level(age) + trend(age, year) + cohort effect(year - age) + excess after a shock
             + the year's own noise

Each term is a spline whose coefficients have a normal prior, which is its penalty. The priors say
how national mortality behaves, and are the same for every population: a large one overrules them,
and a small one leans on them, on neighbouring ages and on the other sex. `smoothing.py` fits it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.kernels import matern
from ..numerics.splines import even_basis
from ..tables import Floats, Ints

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

SCHEDULE = (
    (0, 1, 3, 6, 10, 13, 19, 30, 40, 150),
    (-7, -7.4, -8.1, -8.5, -8.7, -8.5, -7.4, -7.2, -6.5, 3.9),
)
"""The rough shape of `log mu` by age."""


def stretched(age: Floats) -> Floats:
    """Mortality changes quickly with age in childhood and youth, so those years count for more."""
    return np.interp(age, [0, 1, 5, 12, 22, 1000], [-21, -16, -4, 4, 22, 1000])


def cohort_weight(age: Floats) -> Floats:
    """Children's mortality says nothing of their generation, and the effect fades in old age."""
    return np.interp(age, [20, 40, 85, 110], [0, 1, 1, 0])


def age_covariance(age: Floats) -> Floats:
    """That of trends: some move all ages, and the rest neighbours. They are least at old ages."""
    size, place = np.interp(age, [30, 60, 85, 110], [1.3, 1, 0.8, 0.4]), stretched(age)
    return np.asarray(np.outer(size, size) * (COMMON + (1 - COMMON) * matern(place, place, 20)))


def age_splines(age: Floats) -> tuple[Floats, Floats]:
    """The basis by age in which a trend is smooth, and the covariance of its coefficients."""
    basis, knots = even_basis(stretched(age), 8)
    ages = np.interp(knots, stretched(np.arange(200.0)), np.arange(200))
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
    fading: Floats
    """By year too: the part of `log_mu` that a shock has left, and that fades."""
    lasting: Floats
    """The part that lasts."""
    unsettled: Floats
    """The excess that is each year's alone. It is not in `log_mu`."""
    shock_ends: Sequence[int]
    level_error: Floats
    """The covariance of the last year's `log_mu`, flattened."""
    improvement_error: Floats
    fading_error: Floats

    def cohort_terms(self, years: Ints | Floats) -> Floats:
        """What the cohort effects add to `log mu` in these years."""
        born = years - self.middles[:, None]
        effects = [np.interp(born, self.cohorts, each, right=0) for each in self.cohort_effect]
        return np.asarray(effects * cohort_weight(self.middles)[:, None])
