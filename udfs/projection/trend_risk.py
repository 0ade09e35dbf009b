"""How far future mortality can stray from a forecast of its improvement."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..numerics.kernels import factors, integrated_reversion, wandering
from ..tables import Floats, Ints
from . import surface as past
from .surface import age_covariance, between_sexes

CONVERGENCE_YEARS = 20
LONG_TERM_ERROR = 0.005
"""The standard error of the long-term rate, which no data can settle."""
TYPICAL_ERRORS = 0.01, 0.007
"""Those of today's level and improvement in a large country."""


def remaining(ahead: Floats, years: float) -> Floats:
    """From 1 to 0 over these years, along a cubic that is level at both ends."""
    done = (ahead / years).clip(0, 1)
    return np.asarray(1 - done**2 * (3 - 2 * done))


def initial_years(horizon: int, convergence_years: int) -> Floats:
    """For each year ahead, how many years' worth of today's improvement have been had."""
    return remaining(np.arange(horizon) + 0.5, convergence_years).cumsum()


@dataclass(frozen=True)
class Risks:
    """Independent errors in `log mu`. Each has a covariance by sex and age, and one by year."""

    ages: int
    parts: list[tuple[Floats, Floats]]

    @classmethod
    def of(cls, ages: Floats, sexes: int, initial: Floats, level: Floats, slope: Floats) -> Self:
        """`level` and `slope` are the covariances of today's estimates."""
        ahead = np.arange(1.0, len(initial) + 1)
        passing, with_today = integrated_reversion(ahead, past.PASSING_YEARS)
        trend = past.PASSING**2 * (passing - np.outer(with_today, with_today))
        trend += past.WANDERING**2 * wandering(ahead)
        trend += LONG_TERM_ERROR**2 * np.outer(ahead - initial, ahead - initial)
        of_today = (level, np.ones(trend.shape)), (slope, np.outer(initial, initial))
        to_come = (by_sex_and_age(ages, sexes), trend), (of_a_year(ages, sexes), np.eye(len(ahead)))
        return cls(len(ages), [*of_today, *to_come])

    @classmethod
    def typical(cls, ages: Floats, horizon: int) -> Self:
        """Those of women and men, where there is no history to measure today's errors on."""
        level, slope = (error**2 * by_sex_and_age(ages, 2) for error in TYPICAL_ERRORS)
        return cls.of(ages, 2, initial_years(horizon, CONVERGENCE_YEARS), level, slope)

    def variance(self, sex: int) -> Floats:
        """By age and year."""
        total = sum(np.outer(cells.diagonal(), years.diagonal()) for cells, years in self.parts)
        return np.asarray(total)[sex * self.ages :][: self.ages]

    def covariance(self, year: int) -> Floats:
        """Between the sexes and ages, in one of the years."""
        return np.asarray(sum(cells * years[year, year] for cells, years in self.parts))

    def draw(self, sex: int, draws: int, seed: int, ages: Ints, years: Ints) -> Floats:
        """For each draw, at these places. One seed gives each sex its part of the same draws."""
        total = np.zeros((draws, len(ages), len(years)))
        for number, (by_cell, by_year) in enumerate(self.parts):
            left, right = factors(by_cell)[sex * self.ages + ages], factors(by_year)[years].T
            random = np.random.default_rng([number, seed])
            # A few at a time stay in the processor's cache.
            for some in np.split(total, range(16, draws, 16)):
                normal = random.standard_normal((len(some), left.shape[1], len(right)))
                some += left @ normal @ right
        return total


def of_a_year(ages: Floats, sexes: int) -> Floats:
    """The covariance of a year's own noise."""
    swings = past.year_noise(ages)
    return np.kron(between_sexes(sexes, past.YEARS_ALIKE), swings @ swings.T)


def by_sex_and_age(ages: Floats, sexes: int, alike: float = past.SEXES_ALIKE) -> Floats:
    return np.kron(between_sexes(sexes, alike), age_covariance(ages))
