"""How a forecast of improvement would be revised by one more year of deaths.

It is fitted once more, on a year that goes exactly as forecast. The fit is so nearly linear in that
year's deaths that any other year is a matrix product away.
"""

import pickle
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import lru_cache

import numpy as np

from ..numerics.kernels import root
from ..tables import Cells, Floats
from .convergence import Convergence
from .nation import Nation
from .smoothing import Smoothing
from .surface import CELL_NOISE
from .volatility import measured_volatility


class Revision:
    """The new year's cells are those of each sex's latest year, end to end.

    A *surprise* is each cell's deaths over those forecast, as a logarithm.
    """

    def __init__(self, nation: Nation, until: int, volatility: float | None = None) -> None:
        self.year = year = nation.last_year + 1
        today = nation.forecast(max(until, year))
        surface, self._horizon = today.surface, max(until - year, 1)
        self._today = today.with_past()
        self.ages, self.first_year = surface.ages, int(surface.years[0])
        latest = [cells[cells.year == cells.year.max()] for cells in nation.counts]
        self.sex = np.repeat(range(len(latest)), [*map(len, latest)])
        self.row = np.searchsorted(surface.ages, np.concatenate([cells.age for cells in latest]))
        """Each cell's place among the nation's ages."""
        mu = np.exp(self._today[self.sex, self.row, year - surface.years[0]])
        self.as_forecast = [
            replace(
                cells, year=np.full(len(cells), year), deaths=cells.exposure * mu[self.sex == n]
            )
            for n, cells in enumerate(latest)
        ]
        self._count = np.concatenate([c.deaths / c.dispersion for c in self.as_forecast])
        places = self.sex * len(surface.ages) + self.row
        ahead = year - surface.years[-1] - 1
        usual = today.risks.covariance(ahead)[np.ix_(places, places)]
        self.rate_covariance = (volatility or measured_volatility(nation, surface)) ** 2 * usual
        """Of the cells' true `log mu`, which is smooth by age."""

        # The year that is drawn is a usual one, even if the options would leave it out.
        weights = (nation.assumed.year_weights or {}) | {year: 1.0}
        self._assumed = replace(nation.assumed, year_weights=weights)
        counts = [_joined(*both) for both in zip(nation.counts, self.as_forecast, strict=True)]
        inputs = Nation(counts, self._assumed).inputs()
        self._smoothing = Smoothing(*inputs)
        is_new = np.concatenate([cells.year == year for cells in inputs.sexes])
        self._gain = self._smoothing.gain(np.flatnonzero(is_new))

    @property
    def chance_variance(self) -> Floats:
        """What each cell's surprise has beyond the error in its rate."""
        return np.asarray(CELL_NOISE**2 + 1 / self._count)

    def surprises(self, draws: int, seed: int) -> Floats:
        """A row for each draw. The deaths' own chance is taken to first order, as the fit is."""
        random, cells = np.random.default_rng(seed), len(self.row)
        smooth = random.standard_normal((draws, cells)) @ root(self.rate_covariance)
        rough = CELL_NOISE * random.standard_normal((draws, cells))
        mean = self._count * np.exp(smooth + rough)
        return np.asarray(smooth + rough + (random.poisson(mean) - mean) / self._count)

    def change(self, surprise: Floats) -> Floats:
        """In `log mu` from today's forecast: by sex, age, and year from the nation's first."""
        surface = self._smoothing.moved(self._gain @ surprise)
        revised = Convergence(surface, self._horizon, self._assumed).with_past()
        return np.asarray(revised[..., : self._today.shape[-1]] - self._today)

    def slopes(self, surprises: Floats, years_ahead: Sequence[int]) -> Floats:
        """The change that each surprise makes, in these years after the new one."""
        horizon, columns = max(*years_ahead, 1), self.year - self.first_year + np.array(years_ahead)
        central, *others = (
            Convergence(self._smoothing.moved(change), horizon, self._assumed).with_past()[
                ..., columns
            ]
            for change in (np.zeros(len(self._gain)), *surprises @ self._gain.T)
        )
        return np.asarray(np.array(others) - central)


def revision(nation: Nation, until: int) -> Revision:
    """Each sex is a call of its own, but they share this."""
    return _revision(pickle.dumps((nation, int(until))))


@lru_cache(maxsize=1)
def _revision(arguments: bytes) -> Revision:
    return Revision(*pickle.loads(arguments))


def _joined(first: Cells, second: Cells) -> Cells:
    return Cells(*(np.r_[vars(first)[f.name], vars(second)[f.name]] for f in fields(Cells)))
