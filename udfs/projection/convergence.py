"""The future of a surface: today's improvement converges to a long-term rate."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ..tables import Floats, Mask
from .surface import Surface
from .trend_risk import Risks, initial_years, remaining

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
class Assumptions:
    """The options of a forecast of improvement."""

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


class Convergence:
    """Its arrays are by sex, age and years ahead, from 1. Two sexes are women, then men."""

    def __init__(self, surface: Surface, horizon: int, assumed: Assumptions) -> None:
        self.surface, self.assumed, self._ahead = surface, assumed, np.arange(1.0, horizon + 1)
        self._initial_years = initial_years(horizon, assumed.convergence_years)
        errors = surface.level_error, surface.improvement_error
        self.risks = Risks.of(surface.middles, len(surface.log_mu), self._initial_years, *errors)

    def log_mu(self) -> Floats:
        surface, ahead, last = self.surface, self._ahead, self.surface.years[-1:]
        taper = np.interp(surface.middles, self.assumed.taper_ages, [1, 0])
        rate = self.assumed.long_term_rate * taper
        lasting = np.log1p(-rate)[:, None] * (ahead - self._initial_years)
        change = lasting - surface.improvement[..., None] * self._initial_years
        change += surface.cohort_terms(last + ahead) * remaining(ahead, COHORT_FADES_IN)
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
        closing = (men - women) * remaining(self._ahead, self.assumed.convergence_years)
        return np.asarray(np.where(reversed_gap, closing, LEAST_GAP * (men - women).clip(min=1e-6)))
