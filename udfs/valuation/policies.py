"""Single policies, each summed instalment by instalment at its exact ages and dates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..tables import Floats, Ints
from .benefits import Benefits
from .exact_lives import ExactLives, Outlook, Survival
from .legs import ASSUMED, SAME_SEX

PARTS = "annuity", "guarantee", "reversion", "death_benefit"
"""Of a value. The guarantee's is what it adds to the member's annuity."""


@dataclass(frozen=True)
class Policies(Benefits):
    """Benefits of lives who are between two birthdays. `year` is that of the last one."""

    past_birthday: Floats
    """In years."""
    spouse_birth_year: Floats
    """Of a named spouse."""

    def members(self) -> ExactLives:
        age, issue_age = self.age + self.past_birthday, self.issue_age.astype(np.int64)
        return ExactLives(age, self.year - self.age, False, self.score, issue_age, self.duration)

    def spouses(self, outlook: Outlook) -> ExactLives:
        """A spouse is neither select nor rated."""
        is_named, assumed_gap = ~np.isnan(self.age_gap), outlook.basis.assumed_age_gap
        age = self.age + self.past_birthday + np.where(is_named, self.age_gap, assumed_gap)
        born = np.where(is_named, self.spouse_birth_year, self.year - self.age - assumed_gap)
        return ExactLives(age, born.astype(np.int64), self.spouse != SAME_SEX)

    def reverting(self, outlook: Outlook) -> Floats:
        """The share of the amount that is expected to pass to a spouse who is then alive."""
        married = np.where(self.spouse == ASSUMED, outlook.basis.proportion_married, 1)
        return np.asarray(self.reversion * married)

    def growth(self, outlook: Outlook) -> Floats:
        return np.asarray(1 + np.nan_to_num(self.indexation, nan=outlook.basis.terms.indexation))

    def years_to_run(self, outlook: Outlook) -> int:
        """Until every member and spouse has died, and every guarantee has ended."""
        gap = np.nan_to_num(self.age_gap, nan=outlook.basis.assumed_age_gap)
        youngest = (self.age + gap.clip(max=0) * (self.reversion > 0)).min()
        return max(outlook.years_to_run(youngest), int(self.certain_until.max()) + 2)


class Values(NamedTuple):
    """NaN where the tables lack a rate that is needed."""

    parts: Floats
    """By part and policy, for an amount of 1."""
    expectancy: Floats


class Projection:
    """What each policy is expected to pay, for an amount of 1, at each of the outlook's `times`.

    Instalments are counted from now. One whose period is only partly covered is paid in proportion.
    """

    def __init__(self, policies: Policies, outlook: Outlook) -> None:
        self._policies, self._outlook = policies, outlook
        lifetime = policies.years_to_run(outlook)
        self.years = int(np.ceil(policies.end.max()).clip(1, lifetime))
        self.times = outlook.times(self.years)
        self._members = Survival(policies.members(), outlook, lifetime)
        self.member_alive = self._members.alive(self.years)
        is_all_certain = policies.certain_until >= policies.end
        needed_years = np.where(is_all_certain, policies.paid_from, policies.end)
        self._is_valued = self._members.known_years >= needed_years

        self.spouse_alive = np.zeros_like(self.member_alive)
        if (reverts := policies.reverting(outlook) > 0).any():
            lives = policies[reverts].spouses(outlook)
            spouses = Survival(lives, outlook, self.years + 1, are_spouses=True)
            self.spouse_alive[reverts] = spouses.alive(self.years)
            self._is_valued[reverts] &= spouses.known_years >= policies.end[reverts]

        growths, place = np.unique(policies.growth(outlook), return_inverse=True)
        self.index = (growths[:, None] ** np.floor(self.times))[place]
        """What indexation makes of 1."""
        self.payments = np.zeros((len(PARTS), *self.member_alive.shape))
        """By part, policy and time."""
        if not policies.on_death.all():
            self._pay_annuities()
        if policies.on_death.any():
            self._pay_on_death()
        self.payments[:, ~self._is_valued] = np.nan

    def values(self) -> Values:
        parts = self.payments @ self._outlook.discount(self.years)
        return Values(parts, self._members.expectancy())

    def _share_before(self, time: Floats) -> Floats:
        """Of each period, by policy."""
        periods = (time[:, None] - self.times[:-1]) * self._outlook.basis.terms.frequency
        return np.asarray(periods.clip(0, 1))

    def _pay_annuities(self) -> None:
        policies, at = self._policies, self._outlook.instalments
        not_begun = self._share_before(policies.paid_from)
        covered = self._share_before(policies.end) - not_begun
        guaranteed = self._share_before(policies.certain_until) - not_begun
        alive = self.member_alive[:, at]
        lives_to_start = np.where(policies.start > 0, self._members.alive_at(policies.start), 1)

        to_member = covered * alive
        to_heirs = guaranteed * (lives_to_start[:, None] - alive)
        to_spouse = (covered - to_member - to_heirs) * self.spouse_alive[:, at]
        to_spouse *= policies.reverting(self._outlook)[:, None]
        is_annuity = policies.on_death[:, None] == 0
        instalment = self.index[:, at] * is_annuity / self._outlook.basis.terms.frequency
        for part, share in enumerate((to_member, to_heirs, to_spouse)):
            self.payments[part, :, at] = instalment * share

    def _pay_on_death(self) -> None:
        """At the end of the period of death. Deaths that are still unknown are paid at once."""
        policies, claims = self._policies, self.payments[-1]
        at_start, at_end = map(self._members.alive_at, (policies.paid_from, policies.end))
        on_cover = self.member_alive.clip(at_end[:, None], at_start[:, None])
        claims[:, 1:] = -np.diff(on_cover) * self.index[:, :-1]
        claims[:, 0] = (1 - self.member_alive[:, 0]) * ((policies.start == 0) & (policies.end > 0))
        claims *= policies.on_death[:, None]

    def year_ahead(self) -> Ints:
        """The one that each policy's payment at each time is for, from 0."""
        terms = self._outlook.basis.terms
        ends_period = (self._policies.on_death > 0) | (terms.timing == "arrears")
        period = (np.arange(len(self.times)) - ends_period[:, None]).clip(min=0)
        return np.asarray(period // terms.frequency)
