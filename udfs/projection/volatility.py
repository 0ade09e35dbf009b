"""How much a population's mortality moves from year to year, against what the priors expect.

The priors are the same for all. Over many years a population's own noise averages out, but over one
year it is most of the risk, and Estonia has three times that of the United States.
"""

import numpy as np

from ..tables import Floats, span
from . import surface as priors
from .nation import Nation
from .surface import Surface
from .trend_risk import by_sex_and_age, of_a_year

YEARS = 30
"""It is measured on these many last years."""
PRIOR_YEARS = 5
"""The priors count for as much as these many."""


def measured_volatility(nation: Nation, surface: Surface) -> float:
    """A ratio of standard deviations, from the yearly steps of the age-standardised death rate."""
    years, mu = (
        span(np.array([surface.years[0], nation.last_year])),
        np.exp(surface.log_mu[..., -1]),
    )
    deaths, expected = np.zeros((2, *mu.shape, len(years)))
    for sex, cells in enumerate(nation.counts):
        row = np.searchsorted(surface.ages, cells.age)
        place = sex, row, cells.year - years[0]
        deaths[place] = cells.deaths / cells.dispersion
        expected[place] = cells.exposure / cells.dispersion * mu[sex, row]
    totals = deaths.sum(axis=(0, 1))
    is_usual = (totals > 0) & ~np.isin(years, nation.assumed.left_out)
    log_ratio = np.log(np.where(is_usual, totals, 1) / np.where(is_usual, expected.sum((0, 1)), 1))
    counted = np.flatnonzero(is_usual[1:] & is_usual[:-1])[-YEARS:]
    if len(counted) < 2:
        return 1.0

    shares = deaths[..., counted].sum(axis=-1).ravel()
    shares /= shares.sum()
    by_chance = 2 * (np.mean(1 / totals[counted]) + priors.CELL_NOISE**2 * shares @ shares)
    by_priors = shares @ _of_a_step(surface) @ shares
    measured = max(np.diff(log_ratio)[counted].var(ddof=1) - by_chance, 0) / by_priors
    # Where chance makes most of each step, the steps say little about the rest.
    say = (len(counted) - 1) * (by_priors / (by_priors + by_chance)) ** 2
    return float(np.sqrt((say * measured + PRIOR_YEARS) / (say + PRIOR_YEARS)))


def _of_a_step(surface: Surface) -> Floats:
    """The priors' covariance of one year's change in `log mu`, by sex and age."""
    ages, sexes = surface.middles, len(surface.log_mu)
    of_trend = (priors.WANDERING**2 + priors.PASSING**2) * by_sex_and_age(ages, sexes)
    return of_trend + 2 * of_a_year(ages, sexes)
