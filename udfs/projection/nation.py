"""A population's history, for one sex or both: which of its years count, and their smooth fit."""

import pickle
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import MethodError
from ..tables import Cells, Experience, Floats, Ints, Rates, span
from .convergence import Assumptions, Convergence
from .excess import shock_ends
from .history import History
from .smoothing import Judgements, Smoothing
from .surface import Surface


class Inputs(NamedTuple):
    """The arguments of `Smoothing`."""

    sexes: list[Cells]
    ages: Ints
    widths: Floats
    years: Ints
    judged: Judgements


@dataclass(frozen=True)
class Nation:
    counts: list[Cells]
    """Of women and men, or of one population."""
    assumed: Assumptions

    @classmethod
    def of(cls, sexes: list[Experience], assumed: Assumptions) -> "Nation":
        left_out = assumed.left_out
        return cls([_counts(History(data, 0, None).data, left_out) for data in sexes], assumed)

    @property
    def last_year(self) -> int:
        return int(max(cells.year.max() for cells in self.counts))

    def inputs(self) -> Inputs:
        assumed, counts = self.assumed, self.counts
        observed = np.unique(np.concatenate([cells.year for cells in counts])).tolist()
        ends = shock_ends(observed, assumed.excluded) if assumed.excess_half_life else []
        fitted = [c[~np.isin(c.year, assumed.left_out) | np.isin(c.year, ends)] for c in counts]
        age, width = (np.concatenate([vars(c)[name] for c in counts]) for name in ("age", "width"))
        ages, first, row = np.unique(age, return_index=True, return_inverse=True)
        if (width != width[first][row]).any():
            raise MethodError("the sexes have different age groups; group them alike")
        years = span(np.array([observed[0], max(cells.year.max() for cells in fitted)]))
        weights = assumed.year_weights or {}
        half_life = assumed.half_life if ends else np.inf
        judged = Judgements(ends, half_life, weights, assumed.responsiveness)
        return Inputs(fitted, ages, width[first], years, judged)

    def forecast(self, until: int) -> Convergence:
        """To that year, and at least a year ahead."""
        surface = _surface(pickle.dumps(self.inputs()))
        return Convergence(surface, max(until - surface.years[-1], 1), self.assumed)


@lru_cache(maxsize=32)
def _surface(inputs: bytes) -> Surface:
    """Each sex is a call of its own, and so is each long-term rate, but they share this fit.

    The inputs come as bytes because arrays cannot be a key.
    """
    return Smoothing(*pickle.loads(inputs)).surface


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
