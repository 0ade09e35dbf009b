"""A fitted age-period-cohort model, carried into the future."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..tables import Floats, Ints
from . import series
from .estimation import Estimation
from .fitter import Terms
from .history import drift_window


@dataclass(frozen=True)
class Forecast:
    """Its matrices are age by year, like the history's grid."""

    estimation: Estimation
    terms: Terms

    @cached_property
    def ahead(self) -> Ints:
        """Each year's distance past the last one fitted."""
        years, fitted = self.estimation.history.years, self.estimation.fitter.years
        return np.asarray((years - fitted[-1]).clip(min=0))

    @cached_property
    def born(self) -> Ints:
        history = self.estimation.history
        return history.years - history.ages[:, None]

    @cached_property
    def period(self) -> series.Outlook:
        choices, years = self.estimation.choices, self.estimation.fitter.years
        window = drift_window(years, choices.drift_years)
        past = self.terms.kappa[:, window], years[window], max(self.ahead[-1], 1)
        order = choices.period_arima
        outlook = series.arima(*past, order, "period_") if order else series.random_walk(*past)
        return self._risk(outlook)

    @cached_property
    def cohort(self) -> series.Outlook | None:
        cohorts, order = self.estimation.fitter.cohorts, self.estimation.choices.cohort_arima
        if not len(cohorts):
            return None
        steps = max(self.born.max() - cohorts[-1], 1)
        past = self.terms.gamma[None], cohorts, steps
        return self._risk(series.arima(*past, order or (1, 1, 0), "cohort_"))

    def _risk(self, outlook: series.Outlook) -> series.Outlook:
        return outlook if self.estimation.choices.drift_risk else outlook.with_known_drift()

    def path(self, random: np.random.Generator | None = None) -> Floats:
        """The predictor along the indexes' mean path, or along a random one."""
        fitter, terms = self.estimation.fitter, self.terms

        def extended(past: Floats, times: Ints, outlook: series.Outlook, at: Ints) -> Floats:
            future = outlook.draw(random) if random else outlook.mean
            known = np.r_[times, times[-1] + 1 + np.arange(future.shape[1])]
            return np.array([np.interp(at, known, index) for index in np.hstack([past, future])])

        kappa = extended(terms.kappa, fitter.years, self.period, self.estimation.history.years)
        predictor = terms.alpha[:, None] + terms.beta.T @ kappa
        if self.cohort:
            gamma = extended(terms.gamma[None], fitter.cohorts, self.cohort, self.born)[0]
            predictor += fitter.cohort_loading[:, None] * gamma
        return predictor

    def variance(self) -> Floats:
        def by_step(outlook: series.Outlook) -> Floats:
            return np.pad(outlook.covariance(), ((1, 0), (0, 0), (0, 0)))

        beta, fitter = self.terms.beta, self.estimation.fitter
        variance = np.einsum("ix,tij,jx->xt", beta, by_step(self.period)[self.ahead], beta)
        if self.cohort:
            unseen = (self.born - fitter.cohorts[-1]).clip(min=0)
            variance += fitter.cohort_loading[:, None] ** 2 * by_step(self.cohort)[unseen, 0, 0]
        return np.asarray(variance)

    def strays(self, central: Floats) -> list[str]:
        """A warning if an age leaves its past trend by over a factor of 2, and 2% for each year."""
        history, last = self.estimation.history, np.count_nonzero(self.ahead == 0) - 1
        trend = (central[:, last] - central[:, 0]) / last
        gap = central - central[:, [last]] - np.outer(trend, self.ahead)
        far = (np.abs(gap) > np.log(2) + 0.02 * self.ahead) & (self.ahead > 0)
        if not far.any():
            return []
        column, row = np.argwhere(far.T)[0]
        return [
            f"by {history.years[column]} the forecast at age {history.ages[row]} is "
            f"{np.exp(gap[row, column]):.2g} times that age's past trend; back-test this model"
        ]

    def jump(self, central: Floats) -> Floats:
        """What takes the future from the fitted rates of the last year to those observed."""
        history, choices = self.estimation.history, self.estimation.choices
        if choices.jump_off == "fitted":
            return np.zeros(central.shape)
        last = np.count_nonzero(self.ahead == 0) - 1
        gap = history.crude_matrix(choices.link)[:, last] - central[:, last]
        return np.where(np.isfinite(gap)[:, None] & (self.ahead > 0), gap[:, None], 0)
