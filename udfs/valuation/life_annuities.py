"""Many annuities for life, valued from a few survival curves for each whole age.

Within a year of age, a life's curve is a smooth function of its exact age, its score and its
duration. So it is a weighted sum of the curves of a few *nodes*, and so is any sum over it. Each
year of age is checked against lives that are followed exactly, and is left to `Projection` if it is
not smooth enough, as near the end of a table.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..tables import Floats, Ints, Mask
from .exact_lives import ExactLives, Outlook, Survival
from .legs import NONE
from .policies import PARTS, Policies, Values

IN_YEAR = np.array([0, 0.5, 1])
"""The nodes within a year of age, or of duration."""
IN_BAND = np.cos(np.pi * np.arange(0.5, 5) / 5).round(12) / 2
"""The nodes of a score, about the nearest whole number. They are Chebyshev's."""
SPOUSE_AGES = np.array([0, 0.5, 1, -1, 2])
"""From the last birthday: the year's nodes, then the other whole ages that a build can take."""
PROBE_YEARS, PROBE_SCORES = np.array([0.03, 0.25, 0.75]), np.array([0, 0.4, -0.4])
"""Where the interpolation is checked."""
SMOOTH = 2e-4
"""The most by which it may be out there, as a share of an annuity."""
AS_BUILT = 6e-4
"""The most by which a value is moved from its exact sum, to agree with a build's."""


def values(policies: Policies, outlook: Outlook) -> Iterator[tuple[Ints, Values]]:
    """The rows that can be interpolated, with their values. All must be annuities for life.

    A policy's value does not depend on which others are given.
    """
    years = policies.years_to_run(outlook) + 1
    spouses = _Spouses(policies, outlook, years)
    usable = np.flatnonzero(spouses.is_smooth[spouses.cell])
    alike = (
        policies.age,
        policies.year * outlook.is_by_generation,
        policies.score.round().astype(np.int64),
        policies.issue_age.astype(np.int64),
        policies.duration.astype(np.int64),
        policies.growth(outlook),
        policies.certain_until > 0,
    )
    for rows in rows_by_group(*(column[usable] for column in alike)):
        rows = usable[rows]
        cell = _YearOfAge(policies[rows], outlook, years)
        if (is_smooth := cell.is_smooth()).any():
            found = cell.values(spouses, rows)
            yield rows[is_smooth], Values(found.parts[:, is_smooth], found.expectancy[is_smooth])


def rows_by_group(*columns: Floats | Ints | Mask) -> list[Ints]:
    """The rows of each distinct combination of the columns. Numbers of 16 bits sort quickest."""
    if not (varying := [column for column in columns if (column != column[:1]).any()]):
        return [np.arange(len(columns[0]))] if len(columns[0]) else []
    short = [column.astype(np.int16) for column in varying]
    keys = [s if (s == column).all() else column for s, column in zip(short, varying, strict=True)]
    in_order = np.lexsort(keys)
    is_first = np.any([np.diff(key[in_order]) != 0 for key in keys], axis=0)
    return np.split(in_order, np.flatnonzero(is_first) + 1)


def _weights(nodes: Floats, at: Floats) -> Floats:
    """Lagrange's, by node and point."""
    powers = np.ones((len(nodes), len(at)))
    for power in range(1, len(nodes)):
        powers[power] = powers[power - 1] * at
    return np.asarray(np.linalg.inv(np.vander(nodes, increasing=True)).T @ powers)


def _are_near(interpolated: Floats, exact: Floats) -> Mask:
    """At every probe, which is a column."""
    return np.asarray((np.abs(interpolated - exact) <= SMOOTH * exact).all(axis=1))


def _from_each_on(terms: Floats) -> Floats:
    """The sums of the terms from each one to the last, along the first axis."""
    return np.asarray(np.cumsum(terms[::-1], axis=0)[::-1])


class _Spouses:
    """The curves of each *cell* of spouses: those of one sex and whole age."""

    def __init__(self, policies: Policies, outlook: Outlook, years: int) -> None:
        self.reverting = policies.reverting(outlook)
        lives, reverts = policies.spouses(outlook), self.reverting > 0
        whole_age = np.floor(lives.age).astype(np.int64)
        self.past_birthday = lives.age - whole_age
        born = np.asarray(lives.birth_year) * outlook.is_by_generation
        columns = whole_age, born, np.asarray(lives.is_other_sex)
        cells = rows_by_group(reverts, *(column * reverts for column in columns))
        first, self.cell = [rows[0] for rows in cells], np.empty(len(policies), dtype=np.int64)
        for number, rows in enumerate(cells):
            self.cell[rows] = number

        offsets = np.r_[SPOUSE_AGES, PROBE_YEARS]
        age, born, is_other_sex = (column[first].repeat(len(offsets)) for column in columns)
        nodes = ExactLives(age + np.tile(offsets, len(first)), born, is_other_sex > 0)
        survival = Survival(nodes, outlook, years, are_spouses=True)
        alive = survival.alive(years)[:, outlook.instalments].reshape(len(first), len(offsets), -1)
        self.alive = alive[:, : len(SPOUSE_AGES)]
        """By cell, node and instalment."""
        annuities = alive @ outlook.discount(years)[outlook.instalments]
        interpolated = annuities[:, : len(IN_YEAR)] @ _weights(IN_YEAR, PROBE_YEARS)
        exact = annuities[:, len(SPOUSE_AGES) :]
        is_known = np.isinf(survival.known_years).reshape(len(first), -1).all(axis=1)
        is_near = _are_near(interpolated, exact)
        self.is_smooth = (is_known & is_near) | ~reverts[first]


class _Time(NamedTuple):
    """Each policy's own, as the period that it is in and the share of that period before it."""

    period: Ints
    share: Floats

    @classmethod
    def of(cls, years: Floats, frequency: int) -> "_Time":
        share, period = np.modf(years * frequency)
        return cls(period.astype(np.int64), share)

    def look_up(self, table: Floats, *cell: Ints) -> Floats:
        """In a table by period, perhaps by cell, and by anything else. Policies come first."""
        found = table[self.period, *cell]
        if self.share.any():
            found += ((table[self.period + 1, *cell] - found).T * self.share).T
        return np.asarray(found)


class _YearOfAge:
    """Policies that share their nodes. An array *by node* is by exact age, then by the rest."""

    def __init__(self, policies: Policies, outlook: Outlook, years: int) -> None:
        self._policies, frequency = policies, outlook.basis.terms.frequency
        self._start = _Time.of(policies.start, frequency)
        self._uncertain = _Time.of(policies.certain_until, frequency)
        self._band, self._duration = policies.score[0].round(), np.floor(policies.duration[0])
        self._scores = IN_BAND if policies.score.any() else np.zeros(1)
        self._durations = IN_YEAR if policies.issue_age[0] != NONE else np.zeros(1)

        nodes = np.meshgrid(IN_YEAR, self._scores, self._durations, indexing="ij")
        self._probes = PROBE_YEARS, PROBE_SCORES * (len(self._scores) > 1), PROBE_YEARS[::-1]
        age, score, duration = (
            np.r_[n.ravel(), p] for n, p in zip(nodes, self._probes, strict=True)
        )
        lives = ExactLives(
            policies.age[0] + age,
            int(policies.year[0] - policies.age[0]),
            score=self._band + score,
            issue_age=int(policies.issue_age[0]),
            duration=self._duration + duration * (len(self._durations) > 1),
        )
        self._survival, self._nodes = Survival(lives, outlook, years), nodes[0].size
        self._alive = self._survival.alive(years).T
        """By time and life."""
        worth = policies[:1].growth(outlook) ** np.floor(outlook.times(years))
        self._worth = (worth * outlook.discount(years))[outlook.instalments] / frequency
        """Of each instalment, if it is certain."""
        self._paid = self._alive[outlook.instalments]
        self._annuities = _from_each_on(self._worth[:, None] * self._paid)

    def _others(self, score: Floats, duration: Floats) -> Floats:
        """The weights of the nodes of score and duration, by point and node."""
        weights = _weights(self._scores, score)[:, None] * _weights(self._durations, duration)
        return np.ascontiguousarray(weights.reshape(-1, len(score)).T)

    @cached_property
    def _own_others(self) -> Floats:
        policies = self._policies
        return self._others(policies.score - self._band, policies.duration - self._duration)

    def _by_age(self, by_node: Floats) -> Floats:
        """From policy, anything and node, to policy, that, and the nodes of age alone."""
        policies, others = self._own_others.shape
        found = np.einsum("pio,po->pi", by_node.reshape(policies, -1, others), self._own_others)
        return np.asarray(found.reshape(*by_node.shape[:-1], len(IN_YEAR)))

    def _member(self, table: Floats, time: _Time) -> Floats:
        """From a table by period and life, to policy and node of age."""
        if time.period.any() or time.share.any():
            return self._by_age(time.look_up(table[:, : self._nodes]))
        return np.asarray(self._own_others @ table[0, : self._nodes].reshape(len(IN_YEAR), -1).T)

    def is_smooth(self) -> Mask:
        age, *others = self._probes
        weights = _weights(IN_YEAR, age)[:, None] * self._others(*others).T
        interpolated = self._annuities[:, : self._nodes] @ weights.reshape(self._nodes, -1)
        exact = self._annuities[:, self._nodes :]
        is_known = np.isinf(self._survival.known_years).all()
        return np.asarray(_are_near(interpolated, exact)[self._start.period] & is_known)

    def values(self, spouses: _Spouses, rows: Ints) -> Values:
        """`rows` are these policies' places among the spouses."""
        policies = self._policies
        by_age = _weights(IN_YEAR, policies.past_birthday).T
        annuity = self._member(self._annuities, self._start)
        guarantee, lives_to_start = np.zeros_like(annuity), None
        if (policies.certain_until > policies.start).any():
            lives_to_start = self._member(self._alive, self._start)
            lives_to_start[policies.start == 0] = 1
            certain = self._while_certain(_from_each_on(self._worth))[:, None] * lives_to_start
            guarantee = certain - (annuity - self._member(self._annuities, self._uncertain))
        parts = np.zeros((len(PARTS), len(policies)))
        parts[:2] = [np.einsum("pa,pa->p", part, by_age) for part in (annuity, guarantee)]

        # A build takes each life at the two whole ages about it, and a spouse as much older.
        at_birthdays = (annuity + guarantee)[:, ::2]
        if (reverting := spouses.reverting[rows]).any():
            reversions = self._reversions(spouses, rows, lives_to_start)
            past_birthday = spouses.past_birthday[rows]
            by_spouse_age = _weights(IN_YEAR, past_birthday).T
            at_own_age = np.einsum("psa,pa->ps", reversions[:, : len(IN_YEAR)], by_age)
            parts[2] = reverting * np.einsum("ps,ps->p", at_own_age, by_spouse_age)
            for older in (0, 1):
                spouse_age = past_birthday - policies.past_birthday + older
                at_birthdays[:, older] += reverting * _linear(
                    reversions[:, :, 2 * older], spouse_age
                )
        younger, elder = at_birthdays.T
        as_built, exact = younger + policies.past_birthday * (elder - younger), parts.sum(axis=0)
        is_moved = (policies.start == 0) & (exact > 0)
        ratio = np.divide(as_built, exact, out=np.ones(len(exact)), where=is_moved)
        parts *= ratio.clip(1 - AS_BUILT, 1 + AS_BUILT)

        expectancy = self._survival.expectancy()[: self._nodes].reshape(len(IN_YEAR), -1)
        return Values(parts, np.einsum("pa,pa->p", self._own_others @ expectancy.T, by_age))

    def _while_certain(self, sums: Floats, *cell: Ints) -> Floats:
        return self._start.look_up(sums, *cell) - self._uncertain.look_up(sums, *cell)

    def _reversions(self, spouses: _Spouses, rows: Ints, lives_to_start: Floats | None) -> Floats:
        """Of a whole annuity, by policy, the spouse's node and the member's node of age."""
        own = spouses.cell[rows]
        is_used = np.bincount(own) > 0
        cell = (is_used.cumsum() - 1)[own]
        to_spouse = (spouses.alive[np.flatnonzero(is_used)] * self._worth).transpose(2, 0, 1)
        member_dead = 1 - self._paid[:, : self._nodes]
        # No policy needs the sum from any later period.
        periods = int(self._uncertain.period.max()) + 2
        terms = to_spouse[:periods, :, :, None] * member_dead[:periods, None, None]
        terms[-1] += np.tensordot(to_spouse[periods:], member_dead[periods:], (0, 0))
        found = self._by_age(self._uncertain.look_up(_from_each_on(terms), cell))
        if lives_to_start is not None:
            # The spouse of a member who dies before the start is paid throughout the guarantee.
            certain = self._while_certain(_from_each_on(to_spouse[:periods]), cell)
            found += certain[:, :, None] * (1 - lives_to_start[:, None])
        return found


def _linear(by_node: Floats, age: Floats) -> Floats:
    """Each spouse's value, between the whole ages of `SPOUSE_AGES` on either side."""
    whole_ages = np.array([np.flatnonzero(whole == SPOUSE_AGES)[0] for whole in range(-1, 3)])
    below = np.floor(age).clip(-1, 1).astype(np.int64)
    lower, upper = (by_node[np.arange(len(age)), whole_ages[below + step]] for step in (1, 2))
    return np.asarray(lower + (age - below) * (upper - lower))
