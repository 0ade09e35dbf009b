"""The survival curves of members and of spouses, each along its own cohort of a table."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..errors import MethodError
from ..tables import NO_YEAR, Floats, Ints, Mask, Rates
from .basis import Basis
from .benefits import Benefits
from .legs import ASSUMED, NONE, SAME_SEX, SCORE_STEP, ByLife, Legs, groups


@dataclass(frozen=True)
class Lives(ByLife):
    """All that a survival curve depends on. The columns are as in `Legs`."""

    is_other_sex: Mask
    alive_at: Ints
    issue_age: Ints
    duration: Ints
    score: Ints

    @classmethod
    def members(cls, of: Legs | Benefits, alive_at: Ints | None = None) -> "Lives":
        """By default with no guarantee."""
        alive_at = np.full(len(of), NONE) if alive_at is None else alive_at
        own_sex = np.zeros(len(of), dtype=bool)
        score = of.score if isinstance(of, Legs) else _whole(of.score / SCORE_STEP)
        selection = _whole(of.issue_age), _whole(of.duration)
        return cls(of.age, of.year, own_sex, alive_at, *selection, score)

    @classmethod
    def spouses(cls, of: Legs | Benefits, assumed_age_gap: int) -> "Lives":
        """A spouse is never select, nor rated."""
        age = of.age + np.where(of.spouse == ASSUMED, assumed_age_gap, _whole(of.age_gap))
        none, zero = np.full(len(of), NONE), np.zeros(len(of), dtype=np.int64)
        return cls(age, of.year, of.spouse != SAME_SEX, none, none, zero, zero)

    def distinct(self) -> tuple["Lives", Ints]:
        """One life for each curve, and the curve of each of these lives."""
        first, curve = groups(*vars(self).values())
        return self[first], curve


class Curves:
    """The cells of a basis that each of some lives passes through, whatever their rates."""

    def __init__(self, lives: Lives, basis: Basis, years: int, are_spouses: bool = False) -> None:
        self._unreported_years = 0 if are_spouses else basis.terms.unreported_years
        self._cells = np.full((len(lives), years), NONE)
        """By life and year ahead, a row of `basis.mu`."""
        if lives.is_other_sex.any() and (spouse_rates := basis.spouse_rates) is not None:
            # A spouse who is past the last age of a closed table dies within the year.
            if spouse_rates.q[spouse_rates.age.argmax()] == 1:
                oldest = np.where(lives.is_other_sex, spouse_rates.age.max(), lives.age)
                lives = replace(lives, age=np.minimum(lives.age, oldest))
            rows = _follow(lives[lives.is_other_sex], spouse_rates, years, basis.terms.extend)
            self._cells[lives.is_other_sex] = np.where(rows == NONE, NONE, len(basis.rates) + rows)
        own_sex = ~lives.is_other_sex
        self._cells[own_sex] = _follow(lives[own_sex], basis.rates, years, basis.terms.extend)
        self.lives, self._within = lives, basis.terms.within
        self._is_mortal = (lives.alive_at == NONE)[:, None] | (
            np.arange(years) < lives.alive_at[:, None]
        )
        self.fading = basis.selection.fading_ahead(lives.age, years)
        self._factors = basis.selection.factors(lives.issue_age, lives.duration, years)
        if lives.score.any():
            self._factors *= np.exp(SCORE_STEP * lives.score[:, None] * self.fading)

    def past_first_year(self) -> "Curves":
        """Those of the same lives, were they sure to live through the first year."""
        curves = copy(self)
        curves._is_mortal = self._is_mortal & (np.arange(self._cells.shape[1]) > 0)
        return curves

    def known_years(self, mu: Floats) -> Floats:
        """The years for which each life has rates: infinite if it needs no more."""
        has_rate = np.logical_and.accumulate(self._cells != NONE, axis=1)
        dies_for_certain = (has_rate & (np.exp(-mu[self._cells]) == 0)).any(axis=1)
        years, alive_at = has_rate.sum(axis=1), self.lives.alive_at
        return np.where(dies_for_certain | (alive_at != NONE) & (years >= alive_at), np.inf, years)

    def ultimate_force(self, mu: Floats) -> Floats:
        """By life and year ahead. It is infinite where there is no rate."""
        return np.where(self._is_mortal, np.where(self._cells == NONE, np.inf, mu[self._cells]), 0)

    def force(self, mu: Floats) -> Floats:
        return np.asarray(self.ultimate_force(mu) * self._factors)

    def alive(self, mu: Floats) -> Floats:
        """The chance of being alive, by time within the year, life and year ahead.

        It starts under 1 if a member may have died without its being known yet.
        """
        survives = np.exp(-self.force(mu))
        alive_now = survives[:, 0] ** self._unreported_years
        at_start = np.cumprod(np.c_[alive_now, survives[:, :-1]], axis=1)
        return np.array([at_start * survives**time for time in self._within.tolist()])


def dying(alive: Floats) -> Floats:
    """The chance of a death since the time before. Those that are still unknown count at once."""
    before = alive[:1].copy()
    before[:, :, 0] = 1
    return -np.diff(alive, axis=0, prepend=before)


def _follow(lives: Lives, rates: Rates, years: int, extend: bool) -> Ints:
    """For each life and year ahead, its row of the rates, or `NONE`."""
    if rates.by_year and (lives.year == NO_YEAR).any():
        raise MethodError("the rates are by age and year, but in_force by age alone; give its year")
    rates.require_single_ages()
    rates.require_single_years()
    # The matrix of the table's rows has a border of NONE, which serves for all that is outside.
    age_before, year_before = rates.age.min() - 1, rates.year.min() - 1
    rows = np.full((rates.age.max() - age_before + 2, rates.year.max() - year_before + 2), NONE)
    rows[rates.age - age_before, rates.year - year_before] = np.arange(len(rates))
    age = (lives.age[:, None] + np.arange(years) - age_before).clip(0, len(rows) - 1)
    year = lives.year[:, None] + np.arange(years) - year_before if rates.by_year else 1
    if extend:
        last_year = (rows != NONE).cumsum(axis=1).argmax(axis=1)
        year = np.minimum(year, last_year[age])
    return np.asarray(rows[age, np.clip(year, 0, rows.shape[1] - 1)])


def _whole(values: Floats | Ints) -> Ints:
    return np.asarray(np.nan_to_num(values).round(), dtype=np.int64)
