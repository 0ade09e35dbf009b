"""One sex's part of a forecast of improvement, laid out like its history."""

import pickle
from functools import lru_cache

import numpy as np

from ..errors import MethodError
from ..numerics.kernels import root
from ..numerics.regression import regress
from ..numerics.response import respond
from ..results import Parameter
from ..tables import Cells, Experience, Floats, Mask, Rates, span
from .convergence import Assumptions, Convergence
from .history import History, absurd
from .surface import Surface, age_splines, fit_surface

FEWEST_YEARS = 10
SHOCK = 0.3
"""How far `log mu` may stray in a year that is left out, before its data say so."""


class OneSex:
    """Its matrices are age by year, like the history's grid."""

    def __init__(
        self, sexes: list[Experience], sex: int, horizon: int, assumed: Assumptions
    ) -> None:
        left_out = assumed.exclude_years or []
        histories = [History(data, horizon, None) for data in sexes]
        counts = [_counts(history.data, left_out) for history in histories]
        counted = [cells[~np.isin(cells.year, left_out)] for cells in counts]
        surface = _surface(pickle.dumps((counts, counted)))

        self.history = history = histories[sex]
        self.is_future = history.years > history.data.year.max()
        ahead = history.years - surface.years[-1]
        future = Convergence(surface, max(ahead[-1], 1), assumed)
        self._future, self._sex, self._columns = future, sex, (ahead - 1).clip(min=0)
        self._rows = np.searchsorted(surface.ages, history.ages).clip(max=len(surface.ages) - 1)
        both = np.hstack([surface.log_mu[sex], future.log_mu()[sex]])[self._rows]
        self.log_mu = both[:, (history.years - surface.years[0]).clip(min=0)]
        self.log_mu[~np.isin(history.ages, counts[sex].age)] = np.inf

        self.parameters = [
            Parameter("long_term_rate", assumed.long_term_rate),
            Parameter("jump_off_year", surface.years[-1]),
            Parameter("initial_improvement", -np.expm1(-surface.improvement[sex]), surface.ages),
            Parameter("cohort_effect", surface.cohort_effect[sex], surface.cohorts),
        ]
        for year in np.intersect1d(counts[sex].year, left_out):
            self._add_shock(counts[sex][counts[sex].year == year])

        self.warnings = []
        if (years := len(set(counted[sex].year))) < FEWEST_YEARS:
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

    def variance(self) -> Floats:
        return np.asarray(self._future.risks.variance(self._sex)[self._rows][:, self._columns])

    def errors(self, draws: int, seed: int, years: Mask) -> Floats:
        """Of `log mu` in some of the years, for each draw. The past has none."""
        errors = self._future.risks.draw(self._sex, draws, seed, self._rows, self._columns[years])
        return np.asarray(errors * self.is_future[years])

    def _add_shock(self, cells: Cells) -> None:
        """Move one year to its real level, smoothly by age."""
        year, rows = cells.year[0], np.searchsorted(self.history.ages, cells.age)
        basis, covariance = age_splines(self._future.surface.middles[self._rows])
        shapes, column = SHOCK * basis @ root(covariance), year - self.history.years[0]
        trend, penalty = self.log_mu[rows, column], [np.ones(len(covariance))]
        advice = f"check the deaths of {year}"
        fit = regress(respond(cells, None), shapes[rows], advice, trend, penalty, np.ones(1))
        self.log_mu[:, column] += shapes @ fit.coefficients
        ratio = cells.deaths.sum() / (cells.exposure @ np.exp(trend))
        self.parameters.append(Parameter("shock", ratio, year))


def _counts(data: Experience, left_out: list[int]) -> Cells:
    """Rates are given the exposure that would make them as noisy from year to year as they are."""
    if isinstance(data, Rates):
        data = data[np.isfinite(data.mu)]
    usual = data[~np.isin(data.year, left_out)]
    if not len(usual):
        raise MethodError("every year is among exclude_years; give more years, or make that []")
    if not (usual.deaths if isinstance(usual, Cells) else usual.mu).any():
        raise MethodError("there are no deaths; pool this key with others")
    if isinstance(data, Cells):
        return data
    assert isinstance(usual, Rates)
    ages = np.unique(data.age)
    mu = usual.matrix(usual.mu, ages, np.unique(usual.year), "year", np.nan)
    # A second difference of Poisson rates has the variance 6 mu / exposure.
    noise = np.diff(mu, 2) ** 2 / (np.nansum(mu, axis=1) / np.isfinite(mu).sum(axis=1))[:, None]
    near = np.abs(ages[:, None] - ages) <= 3
    exposure = 6 * (near @ np.isfinite(noise).sum(axis=1)) / (near @ np.nansum(noise, axis=1))
    exposure = np.nan_to_num(exposure, nan=1e5).clip(1, 1e7)[np.searchsorted(ages, data.age)]
    ones = np.ones(len(data))
    place = data.age, data.width, data.year, data.last_year
    return Cells(*place, data.mu * exposure, exposure, np.nan * ones, ones, ones)


@lru_cache(maxsize=32)
def _surface(pickled: bytes) -> Surface:
    """Each sex is a call of its own, and so is each long-term rate, but they share this fit.

    The cells that are given, and those that count, come as bytes because arrays cannot be a key.
    """
    given, counted = pickle.loads(pickled)
    age, width = (np.concatenate([vars(c)[name] for c in given]) for name in ("age", "width"))
    ages, first, row = np.unique(age, return_index=True, return_inverse=True)
    if (width != width[first][row]).any():
        raise MethodError("the sexes have different age groups; group them alike")
    ends = [min(c.year.min() for c in given), max(c.year.max() for c in counted)]
    return fit_surface(counted, ages, width[first], span(np.array(ends)))
