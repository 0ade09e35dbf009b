"""One sex's part of a forecast of improvement, laid out like its history."""

import numpy as np

from ..numerics.kernels import root
from ..numerics.regression import regress
from ..numerics.response import respond
from ..results import Parameter
from ..tables import Cells, Experience, Floats, Mask
from .convergence import Assumptions
from .history import History, absurd
from .nation import Nation
from .surface import age_splines

FEWEST_YEARS = 10
SHOCK = 0.3
"""How far `log mu` may stray in a year that is left out, before its data say so."""
EXCESS_YEARS = 10
"""The fading excess is reported for this many years ahead."""


class OneSex:
    """Its matrices are age by year, like the history's grid."""

    def __init__(
        self, sexes: list[Experience], sex: int, horizon: int, assumed: Assumptions
    ) -> None:
        self.history = history = History(sexes[sex], horizon, None)
        self.nation = nation = Nation.of(sexes, assumed)
        self.is_future = history.years > history.data.year.max()
        future, own = nation.forecast(history.years[-1]), nation.counts[sex]
        surface = future.surface
        self._future, self._sex = future, sex
        self._columns = (history.years - surface.years[-1] - 1).clip(min=0)
        self._rows = np.searchsorted(surface.ages, history.ages).clip(max=len(surface.ages) - 1)
        self.log_mu = self.laid_out(future.with_past())
        self.log_mu[~np.isin(history.ages, own.age)] = np.inf

        initial_improvement = -np.expm1(-future.initial_improvement[sex])
        self.parameters = [
            Parameter("long_term_rate", assumed.long_term_rate),
            Parameter("jump_off_year", surface.years[-1]),
            Parameter("initial_improvement", initial_improvement, surface.ages),
            Parameter("cohort_effect", surface.cohort_effect[sex], surface.cohorts),
        ]
        self._fading = self.laid_out(future.excess())
        future_years = ((0, 0), (0, 0), (0, len(history.years)))
        self._lasting = self.laid_out(np.pad(surface.lasting, future_years, "edge"))
        if self._fading.any():
            self._report_excess(own[own.year == own.year.max()])
        self.has_real_level: Mask = np.isin(
            history.years, np.intersect1d(own.year, assumed.left_out)
        )
        for year in history.years[self.has_real_level]:
            self._add_shock(own[own.year == year])

        self.warnings = []
        if (years := len(np.setdiff1d(own.year, assumed.left_out))) < FEWEST_YEARS:
            self.warnings.append(
                f"only {years} of its years count, so today's improvement is more assumed than "
                "measured; give a longer history"
            )
        if len(sexes) == 2 and sex == 0 and (below := future.men_below_women()).any():
            self.warnings.append(
                f"women's rates are above men's at age {surface.ages[below.argmax()]}; "
                "the forecast brings them down to men's"
            )
        rates = history.grid.with_mu(np.exp(self.log_mu).ravel())
        self.warnings += absurd(rates, history.last_year)

    def laid_out(self, of_nation: Floats) -> Floats:
        """From an array by sex, the nation's ages, and the years from its first."""
        years = (self.history.years - self._future.surface.years[0]).clip(min=0)
        return np.asarray(of_nation[self._sex][self._rows][:, years])

    def moved_by(self, change: Floats) -> Floats:
        """The same for a change in the nation's `log mu`. A year at its real level stays there."""
        return np.asarray(self.laid_out(change) * ~self.has_real_level)

    def variance(self) -> Floats:
        return np.asarray(self._future.risks.variance(self._sex)[self._rows][:, self._columns])

    def errors(self, draws: int, seed: int, years: Mask) -> Floats:
        """Of `log mu` in some of the years, for each draw. The past has none."""
        errors = self._future.risks.draw(self._sex, draws, seed, self._rows, self._columns[years])
        return np.asarray(errors * self.is_future[years])

    def _report_excess(self, latest: Cells) -> None:
        """Each part's factor on the deaths of the latest year's population."""
        years, rows = self.history.years, np.searchsorted(self.history.ages, latest.age)
        shown = self._fading.any(axis=0) & (years <= self.history.last_year + EXCESS_YEARS)
        for name, part in ("fading_excess", self._fading), ("lasting_excess", self._lasting):
            mean = np.average(part[rows][:, shown], axis=0, weights=latest.deaths + 1e-9)
            self.parameters.append(Parameter(name, np.exp(mean), years[shown]))

    def _add_shock(self, cells: Cells) -> None:
        """Move one year to its real level, smoothly by age."""
        year, rows = cells.year[0], np.searchsorted(self.history.ages, cells.age)
        basis, covariance = age_splines(self._future.surface.middles[self._rows])
        shapes, column = SHOCK * basis @ root(covariance), year - self.history.years[0]
        self.log_mu[:, column] -= self._fading[:, column] + self._lasting[:, column]
        trend, penalty = self.log_mu[rows, column], [np.ones(len(covariance))]
        advice = f"check the deaths of {year}"
        fit = regress(respond(cells, None), shapes[rows], advice, trend, penalty, np.ones(1))
        self.log_mu[:, column] += shapes @ fit.coefficients
        ratio = cells.deaths.sum() / (cells.exposure @ np.exp(trend))
        self.parameters.append(Parameter("shock", ratio, year))
