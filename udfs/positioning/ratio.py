"""A smooth ratio to a reference by age: what it is built of, and the table that it gives."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from ..results import poisson_deviance
from ..tables import Cells, Floats, Grid, Ints, Rates, middle_ages, sums

ENOUGH_DEATHS = 10
"""From this many, lives can have a level of their own."""
SLOPE_LASTS = 5.0
"""Beyond the ages observed, the ratio's slope dies away over about this many years."""
MEETING_AGE = 120
"""Where the ratio is back at 1."""
WANDERING = 0.04
"""How far the log ratio may stray in each year of age beyond those observed."""
MARGIN = 25
"""The waves are 0 this many years beyond the ages observed, so that they are free within them."""
RISES_FROM = 55
DEMANDED = 6.0
"""The data demand a fall with age if levelling it adds this much to the deviance."""


def middles(grid: Grid) -> Floats:
    """The age that stands for each cell: its own, or the middle one of a group."""
    return middle_ages(grid.age, grid.width)


class Totals(NamedTuple):
    """By age, over the years."""

    deaths: Floats
    expected: Floats
    variance: Floats

    @classmethod
    def of(cls, observed: Cells, standard: Rates, ages: Floats) -> Self:
        row, mean = np.searchsorted(ages, middles(observed)), observed.exposure * standard.mu
        return cls(*sums(row, observed.deaths, mean, mean * observed.dispersion, size=len(ages)))

    @property
    def weight(self) -> Floats:
        """What makes amounts vary as counts do, at each age. It is 1 for lives."""
        ones = np.ones(self.expected.shape)
        return np.asarray(np.divide(self.expected, self.variance, ones, where=self.variance > 0))


@dataclass(frozen=True)
class AgeRange:
    """The ages at which deaths can tell a ratio, and how it goes on beyond them."""

    youngest: float
    oldest: float

    @classmethod
    def of(cls, ages: Floats, deaths: Floats, expected: Floats) -> Self:
        """It leaves out half a death at each end, so that one stray life does not stretch it."""
        mass = np.cumsum(deaths + expected * max(deaths.sum(), 1) / expected.sum()) / 2
        tail = min(0.5, mass[-1] / 100)
        return cls(*ages[np.searchsorted(mass, [tail, mass[-1] - tail])])

    def held(self, ages: Floats) -> Floats:
        """The ages themselves within the range. Beyond it they slow to a halt."""
        within = ages.clip(self.youngest, self.oldest)
        return np.asarray(within + SLOPE_LASTS * np.tanh((ages - within) / SLOPE_LASTS))

    def kept(self, ages: Floats) -> Floats:
        """The share of the log ratio that is left: all of it, until the range ends."""
        gone = ((ages - self.oldest) / max(MEETING_AGE - self.oldest, 15)).clip(0, 1)
        return np.asarray(1 - gone**2 * (3 - 2 * gone))

    def frequencies(self, shortest: float) -> Floats:
        """Of the waves that are at least this many years from crest to crest."""
        length = self.oldest - self.youngest + 2 * MARGIN
        return np.arange(1, 2 * length // shortest + 1) * np.pi / length

    def shapes(self, ages: Floats, pivot: float, frequencies: Floats) -> Floats:
        """A level, a slope that is 0 at the pivot and 1 thirty years before, and the waves."""
        held = self.held(ages)
        waves = np.sin(np.outer(held - self.youngest + MARGIN, frequencies))
        return np.column_stack([np.ones(len(ages)), (pivot - held) / 30, waves])

    def unseen(self, ages: Floats, log_ratio: Floats) -> Floats:
        """Independent errors, as columns, that no death can tell of.

        The ratio may wander beyond each end, and may not return to 1 at all.
        """
        below, above = (self.youngest - ages).clip(min=0), (ages - self.oldest).clip(min=0)
        returned = (1 - self.kept(ages)) * log_ratio
        return np.column_stack([WANDERING * below**0.5, WANDERING * above**0.5, returned / 1.5])


def bends(frequencies: Floats, reach: float) -> Floats:
    """Each wave's standard deviation in a unit Matérn curve that bends in `reach` years."""
    power = (1 + (frequencies * reach) ** 2 / 5) ** -3
    return np.asarray(np.sqrt(2 * power / power.sum()))


def rising(reference: Rates, mu: Floats, observed: Cells, rows: Ints) -> Floats:
    """Level each fall with age past 55 that the reference does not have.

    If the deaths, whose cells are at these rows, demand a fall, it starts from a later age.
    """
    usable = reference.has_log
    follows = (np.diff(reference.year) == 0) & usable[1:] & usable[:-1]
    follows &= reference.mu[1:] >= reference.mu[:-1]

    def deviance(rates: Floats) -> float:
        expected = observed.exposure * rates[rows]
        expected *= observed.deaths.sum() / expected.sum()
        return poisson_deviance(*(v / observed.dispersion for v in (observed.deaths, expected)))

    for first in range(RISES_FROM, reference.age.max(), 5):
        tied = follows & (reference.age[:-1] >= first)
        if not (tied & (mu[1:] < mu[:-1])).any():
            break
        # Ages with deaths move least. Each run of tied ages is lifted clear of the one before.
        weight = np.bincount(observed.age, observed.exposure * mu[rows], reference.age.max() + 1)
        log_mu, run = np.log(np.where(usable, mu, 1)), np.r_[0, np.cumsum(~tied)]
        lift = run * (np.ptp(log_mu) + 1)
        weights = weight[reference.age] + 1e-6
        found = scipy.optimize.isotonic_regression(log_mu + lift, weights=weights)
        pooled = np.repeat(np.diff(found.blocks) > 1, np.diff(found.blocks))
        levelled = np.where(pooled, np.exp(found.x - lift), mu)
        if not observed.deaths.any() or deviance(levelled) - deviance(mu) < DEMANDED:
            return levelled
    return mu
