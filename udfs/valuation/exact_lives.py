"""The survival of lives at their exact ages, from an exact date.

A life's force of mortality is constant until its next birthday, the next 1 January, or the next
anniversary of its issue. So each year ahead has up to four *pieces*, and the sums are exact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from ..tables import Floats, Ints, Mask, Rates
from ..vocabulary import MAX_AGE
from .basis import Basis
from .legs import NONE
from .terms import Interest, discount

CERTAIN_DEATH = 1e9
"""Stands for the infinite force where `q` is 1, so that no time at that force is no hazard."""
NO_SURVIVOR = 700
"""A hazard that nobody outlives."""
AN_INSTANT = 1e-9
"""In years. A shorter piece comes from rounding, and needs no rate."""


@dataclass(frozen=True)
class ExactLives:
    """All that a survival curve depends on. A number serves for every life."""

    age: Floats
    birth_year: Ints | int
    is_other_sex: Mask | bool = False
    score: Floats | float = 0.0
    issue_age: Ints | int = NONE
    duration: Floats | float = 0.0


@dataclass(frozen=True)
class Outlook:
    """A basis, with the date from which lives follow it and the interest on their payments."""

    basis: Basis
    now: float
    """The year and its fraction: 2024.0 at the end of 31 December 2023."""
    interest: Interest

    @property
    def is_by_generation(self) -> bool:
        return bool(self.basis.key.get("basis") == "cohort")

    def years_to_run(self, youngest: float) -> int:
        """Enough to take a life of that age past the end of the tables."""
        oldest = max(int(table.age.max()) for table in self.basis.tables)
        return max(oldest - int(youngest), 0) + 2

    def times(self, years: int) -> Floats:
        """When each period between instalments starts, and when the last one ends."""
        return np.arange(years * self.basis.terms.frequency + 1) / self.basis.terms.frequency

    def discount(self, years: int) -> Floats:
        return discount(self.interest, self.times(years))

    @property
    def instalments(self) -> slice:
        """Which of the `times` each period's instalment is paid at."""
        return slice(1, None) if self.basis.terms.timing == "arrears" else slice(None, -1)

    def force(self, is_other_sex: Mask, age: Ints, year: Ints) -> Floats:
        """The tables' own, or NaN."""
        forces, year_before = self._forces
        place = age.clip(-1, MAX_AGE + 1), (year - year_before).clip(0, forces.shape[2] - 1)
        return np.asarray(forces[is_other_sex.astype(np.int64), *place])

    @cached_property
    def _forces(self) -> tuple[Floats, int]:
        """By table, age and year, with a border that serves for all that is outside; and the year
        of the first border."""
        dated = [table.year for table in self.basis.tables if table.by_year]
        years = np.concatenate(dated) if dated else np.zeros(1, dtype=np.int64)
        year_before = int(years.min()) - 1
        forces = np.full((2, MAX_AGE + 3, int(years.max()) - year_before + 2), np.nan)
        for matrix, table in zip(forces, self.basis.tables, strict=False):
            _lay_out(table, matrix, year_before, self.basis.terms.extend)
        spouses = self.basis.spouse_rates
        # A spouse who is past the last age of a closed table dies at once.
        if spouses is not None and spouses.q[spouses.age.argmax()] == 1:
            forces[1, spouses.age.max() + 1 : -1] = CERTAIN_DEATH
        return forces, year_before


def _lay_out(rates: Rates, matrix: Floats, year_before: int, extend: bool) -> None:
    mu = np.minimum(rates.mu, CERTAIN_DEATH)
    if not rates.by_year:
        matrix[rates.age] = mu[:, None]
        return
    matrix[rates.age, rates.year - year_before] = mu
    if extend:
        last_year = (~np.isnan(matrix)).cumsum(axis=1).argmax(axis=1)[:, None]
        held = np.minimum(np.arange(matrix.shape[1]), last_year)
        matrix[:] = np.take_along_axis(matrix, held, axis=1)


class Survival:
    """Some lives, followed for a number of years. Where a rate is lacking, nobody dies."""

    def __init__(
        self, lives: ExactLives, outlook: Outlook, years: int, are_spouses: bool = False
    ) -> None:
        self._outlook = outlook
        age, birth_year, is_other_sex, score, issue_age, duration = (
            column[:, None] for column in np.broadcast_arrays(*vars(lives).values())
        )
        clocks = np.broadcast_arrays(age, outlook.now, duration)
        turns = [1 - clock % 1 for clock in clocks if (clock % 1).any()]
        cuts = np.sort(np.column_stack([np.zeros(len(age)), *turns, np.ones(len(age))]))
        self._starts, self._lengths = cuts[:, :-1], np.diff(cuts)

        def reached(clock: Floats) -> Ints:
            """Its whole years, by life, year ahead and piece."""
            in_first_year = np.floor(clock + self._starts + self._lengths / 2).astype(np.int64)
            return np.asarray(in_first_year[:, None] + np.arange(years)[:, None])

        ages = reached(age)
        year = birth_year[:, None] + ages if outlook.is_by_generation else reached(clocks[1])
        force = outlook.force(is_other_sex[:, None], ages, year)
        if score.any():
            force *= np.exp(score[:, None] * outlook.basis.selection.fading[ages.clip(0, MAX_AGE)])
        if (issue_age != NONE).any():
            durations = reached(duration).clip(max=MAX_AGE + 1)
            force *= outlook.basis.selection.table[issue_age[:, None], durations]
        is_lacking = np.isnan(force)
        force[is_lacking] = 0
        self._force = force

        hazards = (force * self._lengths[:, None]).reshape(len(age), -1)
        so_far = np.column_stack([np.zeros(len(age)), hazards[:, :-1]]).cumsum(axis=1)
        self._before = so_far.reshape(force.shape)
        """The hazard up to each piece."""
        is_needed = (self._lengths[:, None] > AN_INSTANT) & (self._before < NO_SURVIVOR)
        times = self._starts[:, None] + np.arange(years)[:, None]
        self.known_years = np.where(is_lacking & is_needed, times, np.inf).min(axis=(1, 2))
        """For which the tables have each life's rates: infinite if it needs no more."""
        unreported_years = 0 if are_spouses else outlook.basis.terms.unreported_years
        self._unreported = unreported_years * self._before[:, 1, 0]
        """The hazard of a death that has happened, and is not yet known."""

    def alive(self, years: int) -> Floats:
        """By life and each of the outlook's `times`."""
        within = self._outlook.basis.terms.within[1:]
        spent = (within - self._starts[:, :, None]).clip(0, self._lengths[:, :, None])
        hazard = self._force[:, :years] @ spent + self._before[:, :years, :1]
        hazard = np.column_stack([np.zeros(len(hazard)), hazard.reshape(len(hazard), -1)])
        return _surviving(hazard + self._unreported[:, None])

    def alive_at(self, time: Floats) -> Floats:
        """Each life at a time of its own."""
        year, life = time.clip(max=self._force.shape[1] - 1).astype(np.int64), np.arange(len(time))
        spent = ((time - year)[:, None] - self._starts).clip(0, self._lengths)
        hazard = self._before[life, year, 0] + (self._force[life, year] * spent).sum(axis=1)
        return _surviving(hazard + self._unreported)

    def expectancy(self) -> Floats:
        """The years still to be lived, by one who is alive now."""
        lengths = self._lengths[:, None]
        lived = _surviving(self._before) * lengths * exprel(-self._force * lengths)
        return np.where(np.isinf(self.known_years), lived.sum(axis=(1, 2)), np.nan)


def _surviving(hazard: Floats) -> Floats:
    """Numbers that underflow are slow to work with, so the least chances are 0."""
    return np.asarray(np.exp(-np.minimum(hazard, NO_SURVIVOR / 4)) * (hazard < NO_SURVIVOR / 4))
