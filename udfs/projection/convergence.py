"""The future of a surface: today's improvement converges to a long-term rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field

from ..tables import Floats, Mask
from .excess import Course, still_there
from .surface import YEARS_ALIKE, Surface
from .trend_risk import Risks, by_sex_and_age, initial_years, remaining

COHORT_FADES_IN = 40
MOST_WORSENING = 0.2
"""Of `log mu`. Spells of rising mortality have not lasted."""
LEAST_GAP = 0.25
"""The share of today's gap between the sexes that always stays."""


def _rising(ages: list[int]) -> list[int]:
    if ages[0] >= ages[1]:
        raise ValueError("its first age should be below its second")
    return ages


_TwoAges = Annotated[list[int], Field(min_length=2, max_length=2), AfterValidator(_rising)]


@dataclass(frozen=True)
class LongTerm:
    """The options that say where improvement is going."""

    long_term_rate: Annotated[
        float, Field(ge=-0.05, le=0.05), "The yearly fall in `mu` in the long run; 0.015 is 1.5%."
    ]
    convergence_years: Annotated[
        int, Field(ge=1, le=100), "The years in which today's improvement gives way to it."
    ]
    taper_ages: Annotated[_TwoAges, "Between these ages that rate falls to 0."]
    exclude_years: Annotated[
        list[int] | None, "Years that set neither the trend nor the starting level. `[]` is none."
    ]


@dataclass(frozen=True)
class RecentYears:
    """Those that say what to make of the last years."""

    excess_half_life: Annotated[
        float | None,
        Field(ge=0.1, le=50),
        "The years in which half of the excess that they leave fades. NULL is no such excess.",
    ] = None
    year_weights: Annotated[
        dict[int, Annotated[float, Field(ge=0, le=1)]] | None,
        "How much some years count, as `{'2023': 0.5}`. Such a year is not excluded.",
    ] = None
    responsiveness: Annotated[
        float, Field(ge=0.1, le=10), "Above 1 follows recent years more closely; below 1, less."
    ] = 1.0
    added_improvement: Annotated[
        float, Field(ge=-0.05, le=0.05), "Added to today's improvement, and tapered with age alike."
    ] = 0.0


@dataclass(frozen=True)
class Assumptions(RecentYears, LongTerm):
    """Both. A released function takes them apart, since its arguments must keep their places."""

    @classmethod
    def of(cls, long_term: LongTerm, recent: RecentYears) -> Self:
        return cls(**vars(long_term), **vars(recent))

    @property
    def excluded(self) -> list[int]:
        weighted = self.year_weights or {}
        return [year for year in self.exclude_years or [] if year not in weighted]

    @property
    def left_out(self) -> list[int]:
        """The years that set no trend: those excluded, and those of no weight."""
        weights = self.year_weights or {}
        return self.excluded + [year for year, weight in weights.items() if weight == 0]

    @property
    def half_life(self) -> float:
        return self.excess_half_life or np.inf


class Convergence:
    """Its arrays are by sex, age and years ahead, from 1. Two sexes are women, then men."""

    def __init__(self, surface: Surface, horizon: int, assumed: Assumptions) -> None:
        self.surface, self.assumed, self._ahead = surface, assumed, np.arange(1.0, horizon + 1)
        self._initial_years = initial_years(horizon, assumed.convergence_years)
        self._taper = np.interp(surface.middles, assumed.taper_ages, [1, 0])
        self._faded = 1 - still_there(self._ahead, assumed.half_life)
        added = -np.log1p(-assumed.added_improvement * self._taper)
        self.initial_improvement: Floats = surface.improvement + added
        """The yearly fall in `log mu` that the future starts with, by sex and age."""

    @cached_property
    def risks(self) -> Risks:
        surface = self.surface
        errors = surface.level_error, surface.improvement_error
        risks = Risks.of(surface.middles, len(surface.log_mu), self._initial_years, *errors)
        if surface.shock_ends:
            years = surface.years[-1] + self._ahead.astype(int)
            unsettled = Course.of(years, surface.shock_ends, self.assumed.half_life).unsettled
            by_cell = by_sex_and_age(surface.middles, len(surface.log_mu), YEARS_ALIKE)
            risks.parts.append((surface.fading_error, np.outer(self._faded, self._faded)))
            risks.parts.append((by_cell, unsettled @ unsettled.T))
        return risks

    def with_past(self) -> Floats:
        """`log mu` from the surface's first year on."""
        past = self.surface.log_mu + self.surface.unsettled
        return np.concatenate([past, self.log_mu()], axis=-1)

    def excess(self) -> Floats:
        """The part of `with_past` that a shock has left, and that does not last."""
        fading = self.surface.fading
        future = fading[..., -1:] * (1 - self._faded)
        return np.concatenate([fading + self.surface.unsettled, future], axis=-1)

    def log_mu(self) -> Floats:
        surface, ahead, last = self.surface, self._ahead, self.surface.years[-1:]
        rate = self.assumed.long_term_rate * self._taper
        lasting = np.log1p(-rate)[:, None] * (ahead - self._initial_years)
        change = lasting - self.initial_improvement[..., None] * self._initial_years
        change += surface.cohort_terms(last + ahead) * remaining(ahead, COHORT_FADES_IN)
        change -= surface.cohort_terms(last)
        # A negative long-term rate is the user's own judgement, and is not held back.
        rise = (change - lasting.clip(min=0)).clip(min=0)
        change += MOST_WORSENING * np.tanh(rise / MOST_WORSENING) - rise
        change -= surface.fading[..., -1:] * self._faded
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
        closing = (men - women) * remaining(self._ahead, self.assumed.convergence_years)
        return np.asarray(np.where(reversed_gap, closing, LEAST_GAP * (men - women).clip(min=1e-6)))
