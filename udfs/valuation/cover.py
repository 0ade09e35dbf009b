"""What the legs of some benefits are expected to pay, and are worth, on one set of assumptions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import scipy
from pydantic import Field

from ..tables import Floats, Grid, Ints, Mask, Rates
from .benefits import ASSUMED, NONE, SAME_SEX, Legs, Selection, groups
from .payments import follow
from .terms import discount

_Share = Annotated[float, Field(ge=0, le=1)]
_Gap = Annotated[int, Field(ge=-50, le=50)]
Married = Annotated[
    _Share | tuple[_Share, _Share],
    Field(description="The share that have a spouse, if none is named. A list is women, then men."),
]
AgeGap = Annotated[
    _Gap | tuple[_Gap, _Gap],
    Field(description="That spouse's age less the member's. A list is women, then men."),
]


def is_male(key: dict[str, Any]) -> bool:
    return any(name.lower() == "sex" and value == "M" for name, value in key.items())


@dataclass(frozen=True)
class Basis:
    """The assumptions of a valuation, for the members of one key."""

    rates: Rates
    spouse_rates: Rates
    """Of the other sex."""
    selection: Selection
    key: dict[str, Any]
    interest: float | list[float]
    indexation: float
    timing: str
    frequency: int
    extend: bool
    proportion_married: float | tuple[float, float]
    age_gap: int | tuple[int, int]

    @property
    def mu(self) -> Floats:
        """Of the two tables, end to end."""
        return np.concatenate([self.rates.mu, self.spouse_rates.mu])

    @property
    def married(self) -> float:
        return float(np.broadcast_to(self.proportion_married, 2)[int(is_male(self.key))])

    @property
    def assumed_gap(self) -> int:
        return int(np.broadcast_to(self.age_gap, 2)[int(is_male(self.key))])

    def horizon(self, certain: Floats) -> int:
        """The years in which anything can be paid, given those to the end of each guarantee."""
        spans = (np.ptp(table.age) + 1 for table in (self.rates, self.spouse_rates))
        return int(max(*spans, np.ceil(certain.max(initial=0))))


class Lines:
    """The distinct ways in which some lives pass through the two tables. `of` has each life's."""

    def __init__(self, basis: Basis, lives: Legs, is_other: Mask, years: int) -> None:
        first, self.of = groups(
            is_other, lives.age, lives.year, lives.alive_at, lives.issue_age, lives.duration
        )
        self.lives, self.is_other = lives[first], is_other[first]
        self._paths, self.known_years = np.full((len(first), years), -1), np.zeros(len(first))
        tables = (basis.rates, 0), (basis.spouse_rates, len(basis.rates))
        for (rates, offset), own in zip(tables, (~self.is_other, self.is_other), strict=True):
            if own.any():
                places = Grid.of(self.lives.age[own], self.lives.year[own])
                paths, self.known_years[own] = follow(places, rates, basis.extend)
                self._paths[own, : paths.shape[1]] = np.where(paths < 0, -1, paths + offset)
        alive_at = np.where(self.lives.alive_at == NONE, np.inf, self.lives.alive_at)
        self.known_years[self.known_years >= alive_at] = np.inf
        self._is_mortal = np.arange(years) < alive_at[:, None]
        self._factors = basis.selection.factors(self.lives.issue_age, self.lives.duration, years)

    @classmethod
    def of_members(cls, basis: Basis, legs: Legs, years: int) -> "Lines":
        return cls(basis, legs, np.zeros(len(legs), dtype=bool), years)

    @classmethod
    def of_spouses(cls, basis: Basis, legs: Legs, years: int) -> "Lines":
        """A spouse is not selected, and one past the table's last age dies within the year."""
        is_other, none = legs.spouse != SAME_SEX, np.full(len(legs), NONE)
        age = legs.age + np.where(legs.spouse == ASSUMED, basis.assumed_gap, legs.age_gap)
        rates = basis.spouse_rates
        age = age.clip(max=rates.age.max()) if rates.q[rates.age.argmax()] == 1 else age
        spouses = replace(legs, age=age, alive_at=none, issue_age=none, duration=0 * none)
        return cls(basis, spouses, is_other, years)

    def force(self, mu: Floats, select: bool = True) -> Floats:
        """By line and year ahead."""
        force = np.r_[mu, np.inf][self._paths] * (self._factors if select else 1)
        return np.where(self._is_mortal, force, 0)

    def survival(self, mu: Floats, within: Floats) -> Floats:
        """By time within the year, line and year ahead."""
        p = np.exp(-self.force(mu))
        starting = np.cumprod(np.c_[np.ones(len(p)), p[:, :-1]], axis=1)
        return np.asarray(starting * p ** within[:, None, None])


class Cover:
    """Legs on a basis. Those that differ only in amount and length are one *stream*.

    A year has a time for each instalment, and its start and end. An annuity is paid at all but one
    of them, and a death benefit at the first that follows the death.
    """

    def __init__(self, legs: Legs, basis: Basis) -> None:
        self.basis, self._legs = basis, legs
        self.years = basis.horizon(legs.years[legs.alive_at != NONE])
        self.within = np.arange(basis.frequency + 1) / basis.frequency
        self.times = self.within[:, None] + np.arange(self.years)
        self.discount = discount(basis.interest, self.times)
        self.paid_at = [n + (basis.timing == "arrears") for n in range(basis.frequency)]

        self._share = np.where(legs.spouse == ASSUMED, basis.married, 1)
        reverts = legs.spouse > 0
        self.members = Lines.of_members(basis, legs, self.years)
        self.spouses = Lines.of_spouses(basis, legs[reverts], self.years)
        spouse = np.full(len(legs), NONE)
        spouse[reverts] = self.spouses.of
        known = np.minimum(
            self.members.known_years[self.members.of],
            np.r_[self.spouses.known_years, np.inf][spouse],
        )
        self.is_valued: Mask = (known >= legs.years) | (self._share == 0)

        indexation = np.nan_to_num(legs.indexation, nan=basis.indexation)
        first, self._stream = groups(self.members.of, spouse, legs.on_death, indexation)
        self.member, self.spouse = self.members.of[first], spouse[first]
        self.on_death, self.growth = legs.on_death[first], 1 + indexation[first, None]
        self._length = legs.years.clip(max=self.years).astype(np.int64)

    @cached_property
    def _index(self) -> Floats:
        rates, place = np.unique(self.growth, return_inverse=True)
        return np.asarray((rates[:, None] ** np.arange(self.years))[place.ravel()])

    @cached_property
    def amounts(self) -> Floats:
        """By stream and year ahead, as indexed at that year's start."""
        amount, shape = self._legs.amount * self._share, (len(self.member), self.years + 1)
        place = self._stream * shape[1] + self._length
        ending = np.bincount(place, amount * self.is_valued, shape[0] * shape[1]).reshape(shape)
        due = np.cumsum(ending[:, :0:-1], axis=1)[:, ::-1]
        # Before a benefit starts, its two legs cancel but for their rounding.
        gross = np.bincount(self._stream, np.abs(amount), shape[0])[:, None]
        return np.where(np.abs(due) > 1e-12 * gross, due, 0) * self._index

    def instalment(self, time: int) -> Floats:
        """For each stream, the share of its yearly amount that an annuity pays at that time."""
        is_paid = (time in self.paid_at) & ~self.on_death[:, None]
        growth = self.growth if self.within[time] == 1 else 1
        return np.asarray(is_paid * growth / self.basis.frequency)

    def values(self) -> Floats:
        """The present value of each leg; NaN if a table lacks a rate that it needs."""
        member, spouse = (
            lines.survival(self.basis.mu, self.within) for lines in (self.members, self.spouses)
        )
        reverts, dies = self.spouse != NONE, self.member[self.on_death]
        worth = np.zeros((len(self.member), self.years))
        for time in self.paid_at:
            chance = member[time][self.member]
            chance[reverts] = (1 - chance[reverts]) * spouse[time][self.spouse[reverts]]
            worth += chance * self.instalment(time) * self.discount[time]
        worth[self.on_death] = (-np.diff(member, axis=0) * self.discount[1:, None]).sum(0)[dies]
        sums = np.pad(np.cumsum(worth * self._index, axis=1), ((0, 0), (1, 0)))
        found = self._legs.amount * self._share * sums[self._stream, self._length]
        return np.where(self.is_valued, found, np.nan)

    def payments(self, mu: Floats) -> Floats:
        """Those of the valued legs: on life and on death, by time within the year and year."""
        return Schedule(self, mu).payments(mu)

    def reserves(self, mu: Floats) -> Floats:
        """For the annuities, and for the death benefits."""
        return Schedule(self, mu).reserves(mu)


class Schedule:
    """The payments for any mortality of the members, given that of the spouses."""

    def __init__(self, cover: Cover, mu: Floats) -> None:
        self._cover, lines = cover, len(cover.members.lives)
        reverts, spouse = cover.spouse != NONE, cover.spouses.survival(mu, cover.within)
        self._if_alive = np.zeros((len(cover.within), lines, cover.years))
        self._if_dead = np.zeros_like(self._if_alive)
        self._on_death = _sums(cover.member, lines, cover.on_death) @ cover.amounts
        to_spouses = cover.amounts[reverts]
        for time in range(len(cover.within)):
            if (share := cover.instalment(time)[:, 0]).any():
                self._if_alive[time] = _sums(cover.member, lines, share * ~reverts) @ cover.amounts
                due = to_spouses * spouse[time][cover.spouse[reverts]]
                self._if_dead[time] = _sums(cover.member[reverts], lines, share[reverts]) @ due

    def payments(self, mu: Floats) -> Floats:
        alive = self._cover.members.survival(mu, self._cover.within)
        dying = -np.diff(alive, axis=0, prepend=alive[:1])
        annuities = (self._if_alive * alive + self._if_dead * (1 - alive)).sum(axis=1)
        return np.array([annuities, (self._on_death * dying).sum(axis=1)])

    def reserves(self, mu: Floats) -> Floats:
        return np.asarray((self.payments(mu) * self._cover.discount).sum(axis=(1, 2)))


def _sums(group: Ints, count: int, weights: Floats | Mask) -> "scipy.sparse.csr_array":
    """The matrix that adds up rows by group, with these weights."""
    return scipy.sparse.csr_array(
        (weights * 1.0, (group, np.arange(len(group)))), (count, len(group))
    )
