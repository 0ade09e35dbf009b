"""The future of a surface: today's improvement converges to a long-term rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.kernels import factors, integrated_reversion, wandering
from ..tables import Floats, Ints, Mask
from . import surface as past
from .surface import Surface, age_covariance, between_sexes

COHORT_FADES_IN = 40
LONG_TERM_ERROR = 0.005
"""The standard error of the long-term rate, which no data can settle."""
MOST_WORSENING = 0.2
"""Of `log mu`. Spells of rising mortality have not lasted."""
LEAST_GAP = 0.25
"""The share of today's gap between the sexes that always stays."""


def _remaining(ahead: Floats, years: float) -> Floats:
    """From 1 to 0 over these years, along a cubic that is level at both ends."""
    done = (ahead / years).clip(0, 1)
    return np.asarray(1 - done**2 * (3 - 2 * done))


class Assumptions(NamedTuple):
    long_term_rate: float
    convergence_years: int
    taper_ages: list[int]


@dataclass(frozen=True)
class Convergence:
    """Its arrays are by sex, age and years ahead, from 1. Two sexes are women, then men."""

    surface: Surface
    horizon: int
    assumed: Assumptions

    @cached_property
    def _ahead(self) -> Floats:
        return np.arange(1.0, self.horizon + 1)

    @cached_property
    def _initial_years(self) -> Floats:
        """How many years' worth of today's improvement have been had."""
        return _remaining(self._ahead - 0.5, self.assumed.convergence_years).cumsum()

    def log_mu(self) -> Floats:
        surface, ahead, last = self.surface, self._ahead, self.surface.years[-1:]
        rate = self.assumed.long_term_rate * np.interp(
            surface.middles, self.assumed.taper_ages, [1, 0]
        )
        lasting = np.log1p(-rate)[:, None] * (ahead - self._initial_years)
        change = lasting - surface.improvement[..., None] * self._initial_years
        change += surface.cohort_terms(last + ahead) * _remaining(ahead, COHORT_FADES_IN)
        change -= surface.cohort_terms(last)
        # A negative long-term rate is the user's own judgement, and is not held back.
        rise = (change - lasting.clip(min=0)).clip(min=0)
        change += MOST_WORSENING * np.tanh(rise / MOST_WORSENING) - rise
        log_mu: Floats = surface.log_mu[..., -1:] + change
        if len(log_mu) == 2:
            log_mu[0] = np.minimum(log_mu[0], log_mu[1] - self._least_gap())
        return log_mu

    def men_below_women(self) -> Mask:
        """The ages at which that is so today, by more than noise or a misfit could explain."""
        (women, men), count = self.surface.log_mu[..., -1], len(self.surface.ages)
        gap = np.hstack([-np.eye(count), np.eye(count)])
        error = np.sqrt(np.sum(gap @ self.surface.level_error * gap, axis=1))
        return np.asarray(women - men > 3 * error + 0.05)

    def _least_gap(self) -> Floats:
        women, men = self.surface.log_mu[..., -1:]
        reversed_gap = self.men_below_women()[:, None]
        closing = (men - women) * _remaining(self._ahead, self.assumed.convergence_years)
        return np.asarray(np.where(reversed_gap, closing, LEAST_GAP * (men - women).clip(min=1e-6)))

    @cached_property
    def _risks(self) -> list[tuple[Floats, Floats]]:
        """Independent errors in `log mu`. Each has a covariance by sex and age, and one by year."""
        surface, ahead, count = self.surface, self._ahead, len(self.surface.log_mu)
        by_age = np.kron(between_sexes(count, past.SEXES_ALIKE), age_covariance(surface.middles))
        passing, with_today = integrated_reversion(ahead, past.PASSING_YEARS)
        initial, later = self._initial_years, ahead - self._initial_years
        trend = past.PASSING**2 * (passing - np.outer(with_today, with_today))
        trend += past.WANDERING**2 * wandering(ahead) + LONG_TERM_ERROR**2 * np.outer(later, later)
        swings = past.year_noise(surface.middles)
        noise = np.kron(between_sexes(count, past.YEARS_ALIKE), swings @ swings.T)
        return [
            (surface.level_error, np.ones(trend.shape)),
            (surface.improvement_error, np.outer(initial, initial)),
            (by_age, trend),
            (noise, np.eye(self.horizon)),
        ]

    def variance(self) -> Floats:
        total = sum(np.outer(cells.diagonal(), years.diagonal()) for cells, years in self._risks)
        return np.reshape(total, (*self.surface.improvement.shape, self.horizon))

    def errors(self, sex: int, draws: int, seed: int, ages: Ints, years: Ints) -> Floats:
        """For each draw, at these places. One seed gives each sex its part of the same draws."""
        rows = sex * len(self.surface.ages) + ages
        total = np.zeros((draws, len(ages), len(years)))
        for number, (by_cell, by_year) in enumerate(self._risks):
            left, right = factors(by_cell)[rows], factors(by_year)[years].T
            random = np.random.default_rng([number, seed])
            total += left @ random.standard_normal((draws, left.shape[1], len(right))) @ right
        return total
