"""The engine: what some legs are expected to pay on a basis. Interest comes last."""

from copy import copy
from typing import NamedTuple

import numpy as np
import scipy

from ..tables import Floats, Ints, Mask
from .basis import Basis
from .benefits import Benefits
from .legs import ASSUMED, NO_SPOUSE, NONE, Legs, groups
from .survival import Curves, Lives, dying
from .terms import discount

CANCELLED = 1e-12
"""Before a benefit starts, its two legs cancel but for their rounding, which is under this."""


class Payments(NamedTuple):
    """Each array is by time within the year and year ahead."""

    times: Floats
    annuities: Floats
    on_death: Floats

    @property
    def total(self) -> Floats:
        return self.annuities + self.on_death

    def values(self, interest: float | list[float]) -> Floats:
        """The present value of the annuities, and that of the death benefits."""
        factors = discount(interest, self.times)
        return np.array([(self.annuities * factors).sum(), (self.on_death * factors).sum()])

    def value(self, interest: float | list[float]) -> float:
        return float(self.values(interest).sum())


class Cover:
    """Legs on a basis. Those that differ only in their amount and length are one *stream*.

    A stream has the survival curve of its `member`, and of its `spouse` if it `reverts`. An annuity
    is paid at each instalment, and a death benefit at the first such time after the death.
    """

    def __init__(self, legs: Legs, basis: Basis) -> None:
        self.legs, self.terms = legs, basis.terms
        guaranteed_years = legs.years[legs.alive_at != NONE].max(initial=0)
        self.years = int(max(basis.longest_life, guaranteed_years))
        self.times = self.terms.times(self.years)

        has_spouse = legs.spouse != NO_SPOUSE
        self._members, member = Lives.members(legs, legs.alive_at).distinct()
        spouse = np.full(len(legs), NONE)
        self._spouses, spouse[has_spouse] = Lives.spouses(
            legs[has_spouse], basis.assumed_age_gap
        ).distinct()
        growth = legs.growth(self.terms.indexation)
        first, self._stream = groups(member, spouse, legs.on_death, growth)
        self.member, self.spouse, self.reverts = member[first], spouse[first], has_spouse[first]
        self.on_death, self.growth = legs.on_death[first], growth[first]

        self._married = np.where(legs.spouse == ASSUMED, basis.proportion_married, 1)
        self._leg_years = legs.years.clip(max=self.years).astype(np.int64)
        self._follow(basis)

    def on(self, basis: Basis) -> "Cover":
        """The same legs on other tables. Those must have no more ages, and the same terms."""
        cover = copy(self)
        cover._follow(basis)
        return cover

    def _follow(self, basis: Basis) -> None:
        self.basis = basis
        self.members = Curves(self._members, basis, self.years)
        self.spouses = Curves(self._spouses, basis, self.years, are_spouses=True)

    @property
    def kinds(self) -> list[int]:
        """Its places in `Payments.values`. With no benefit at all, that of annuities."""
        return np.unique(self.on_death).astype(int).tolist() or [0]

    def is_valued(self) -> Mask:
        """For each leg, whether the tables have every rate that it needs."""
        member_years = self.members.known_years(self.basis.mu)[self.member]
        spouse_years = np.r_[self.spouses.known_years(self.basis.mu), np.inf][self.spouse]
        known_years = np.minimum(member_years, spouse_years)[self._stream]
        return np.asarray((known_years >= self.legs.years) | (self._married == 0))

    def _index(self) -> Floats:
        """What indexation makes of 1, by stream and year ahead."""
        growths, place = np.unique(self.growth, return_inverse=True)
        return np.asarray((growths[:, None] ** np.arange(self.years))[place])

    def amounts(self) -> Floats:
        """What is due on each stream's condition, by year ahead, as indexed at the year's start."""
        amount, streams = self.legs.amount * self._married, len(self.member)
        last_year = self._stream * self.years + self._leg_years - 1
        due = np.zeros((streams, self.years))
        np.add.at(due.ravel(), last_year, amount * (self._leg_years > 0))
        np.cumsum(due[:, ::-1], axis=1, out=due[:, ::-1])
        gross = np.bincount(self._stream, np.abs(amount), streams)
        due[np.abs(due) <= CANCELLED * gross[:, None]] = 0
        due *= self._index()
        return due

    def instalment(self, time: int) -> Floats:
        """The share of each stream's yearly amount that an annuity pays at one of its times."""
        is_anniversary = time == self.terms.frequency
        return np.asarray(~self.on_death * self.growth**is_anniversary / self.terms.frequency)

    def payments(self) -> Payments:
        return Schedule(self, self.amounts(), self.basis.mu).payments(self.basis.mu)

    def values(self, interest: float | list[float]) -> Floats:
        """The present value of each leg; NaN if a table lacks a rate that it needs."""
        factors = discount(interest, self.times)
        member_alive = self.members.alive(self.basis.mu)
        spouse_alive = self.spouses.alive(self.basis.mu)
        worth = np.zeros((len(self.member), self.years))
        for time in self.terms.instalments:
            chance = member_alive[time][self.member]
            member_dead = 1 - chance[self.reverts]
            chance[self.reverts] = member_dead * spouse_alive[time][self.spouse[self.reverts]]
            chance *= self.instalment(time)[:, None]
            worth += chance * factors[time]
        claims = (dying(member_alive) * factors[:, None]).sum(axis=0)
        worth[self.on_death] = claims[self.member[self.on_death]]
        worth *= self._index()
        of_first_years = np.cumsum(worth, axis=1, out=worth)[self._stream, self._leg_years - 1]
        values = self.legs.amount * self._married * of_first_years * (self._leg_years > 0)
        return np.where(self.is_valued(), values, np.nan)

    def strains(self, interest: float | list[float]) -> Floats:
        """What its member's death within a year adds to each leg's value, against survival."""
        survived = copy(self)
        survived.members = self.members.past_first_year()
        dies = 1 - self.members.alive(self.basis.mu)[-1, self.member[self._stream], 0]
        added = self.values(interest) - survived.values(interest)
        return np.asarray(np.nan_to_num(added) / np.where(dies > 0, dies, np.inf))


class Schedule:
    """A cover's amounts, added up for each member's curve, given the spouses' mortality.

    That leaves little work for each of many tables of the members.
    """

    def __init__(self, cover: Cover, amounts: Floats, mu: Floats) -> None:
        self._cover, curves, reverts = cover, len(cover.members.lives), cover.reverts
        self._on_death = _by_curve(cover.member, curves, cover.on_death, amounts)
        self._while_alive = np.zeros((len(cover.times), curves, cover.years))
        self._once_dead = np.zeros_like(self._while_alive)
        spouse_alive, reverting = cover.spouses.alive(mu), amounts[reverts]
        for time in cover.terms.instalments:
            share = cover.instalment(time)
            self._while_alive[time] = _by_curve(cover.member, curves, share * ~reverts, amounts)
            to_spouses = spouse_alive[time][cover.spouse[reverts]]
            to_spouses *= reverting
            self._once_dead[time] = _by_curve(
                cover.member[reverts], curves, share[reverts], to_spouses
            )

    def payments(self, mu: Floats) -> Payments:
        alive = self._cover.members.alive(mu)
        annuities = self._while_alive * alive + self._once_dead * (1 - alive)
        on_death = self._on_death * dying(alive)
        return Payments(self._cover.times, annuities.sum(axis=1), on_death.sum(axis=1))


class Repricing:
    """A cover's present values, of annuities and of death benefits, on other rates in its cells."""

    def __init__(self, cover: Cover, interest: float | list[float]) -> None:
        self._cover, self._amounts, self._interest = cover, cover.amounts(), interest

    def __call__(self, q: Floats) -> Floats:
        """`q` is row for row with the basis's `mu`."""
        mu = -np.log1p(-q)
        return Schedule(self._cover, self._amounts, mu).payments(mu).values(self._interest)


def covering(benefits: Benefits, basis: Basis) -> tuple[Cover, Mask]:
    """The cover of the rows that the basis can value whole, and which those are."""
    legs, row = benefits.legs()
    is_valued = np.bincount(row, ~Cover(legs, basis).is_valued(), len(benefits)) == 0
    kept = slice(None) if is_valued.all() else is_valued[row]
    return Cover(benefits.on_scores(legs[kept], row[kept]), basis), is_valued


def _by_curve(curve: Ints, curves: int, shares: Floats | Mask, amounts: Floats) -> Floats:
    """The sum, over the streams of each curve, of a share of their amounts."""
    if not len(streams := np.flatnonzero(shares)):
        return np.zeros((curves, amounts.shape[1]))
    entries = 1.0 * shares[streams], (curve[streams], streams)
    return np.asarray(scipy.sparse.csr_array(entries, (curves, len(curve))) @ amounts)
