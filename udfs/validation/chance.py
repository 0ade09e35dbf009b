"""The variance of a present value that is due to when these lives happen to die."""

import numpy as np

from ..tables import Floats
from ..valuation.benefits import Benefits
from ..valuation.cover import Cover
from ..valuation.legs import ASSUMED
from ..valuation.survival import Curves, Lives
from ..valuation.terms import Interest, discount

ROWS_AT_ONCE = 2000


def variance(benefits: Benefits, cover: Cover, interest: Interest, by_instalment: bool) -> float:
    """Unless `by_instalment`, a year's instalments are taken as one payment, which is quicker."""
    basis, terms, years = cover.basis, cover.terms, np.arange(cover.years)
    members, member_curve = Lives.members(benefits).distinct()
    spouses, spouse_curve = Lives.spouses(benefits, basis.assumed_age_gap).distinct()
    members_alive = Curves(members, basis, cover.years).alive(basis.mu)
    spouses_alive = Curves(spouses, basis, cover.years, are_spouses=True).alive(basis.mu)
    factors = discount(interest, cover.times)
    married = np.where(benefits.spouse == ASSUMED, basis.proportion_married, 1)

    # From here on, the last axis is the payments in order: `steps` of them in each year.
    steps = [[time] for time in terms.instalments] if by_instalment else [terms.instalments]

    def by_payment(by_time: Floats) -> Floats:
        means = np.stack([by_time[step].mean(axis=0) for step in steps], axis=-1)
        return means.reshape(*by_time.shape[1:-1], cover.years * len(steps))

    year_of = years.repeat(len(steps))
    on_anniversary = by_payment(np.outer(terms.within == 1, np.ones(cover.years)))
    member_chances, spouse_chances = by_payment(members_alive), by_payment(spouses_alive)
    total = 0.0
    for first in range(0, len(benefits), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        some, curve = benefits[rows], member_curve[rows]
        growth = 1 + np.nan_to_num(some.indexation, nan=terms.indexation)[:, None]
        deferred, until_uncertain, until_end = (
            (until[:, None] - years).clip(0, 1)
            for until in (some.paid_from, some.certain_until, some.end)
        )
        covered, guaranteed = until_end - deferred, until_uncertain - deferred

        sum_assured = growth**years * factors[1:].mean(axis=0)
        claims = covered * (members_alive[0] - members_alive[-1])[curve]
        of_deaths = (claims * sum_assured**2).sum(axis=1) - (claims * sum_assured).sum(axis=1) ** 2

        start = some.start.round().astype(int).clip(max=cover.years - 1)
        member_alive, alive_at_start = member_chances[curve], members_alive[0][curve, start, None]
        member_alive += guaranteed[:, year_of] * (alive_at_start - member_alive)
        indexed = covered[:, year_of] * growth ** (year_of + on_anniversary)
        of_annuities = _of_annuities(
            indexed * by_payment(factors) / len(steps),
            member_alive,
            spouse_chances[spouse_curve[rows]] * married[rows, None],
            some.reversion[:, None],
        )
        total += some.squares @ np.where(some.on_death > 0, of_deaths, of_annuities).clip(min=0)
    return total


def _of_annuities(
    discounted: Floats, member_alive: Floats, spouse_alive: Floats, reversion: Floats
) -> Floats:
    """For an amount of 1 in each row. Whoever is alive at a payment was so at the earlier ones."""

    def paired(values: Floats) -> Floats:
        """In a square, a payment meets itself once and each earlier one twice."""
        return 2 * np.cumsum(values, axis=1) - values

    mean = discounted * (member_alive + reversion * (1 - member_alive) * spouse_alive)
    while_spouse_lives = discounted * (member_alive + reversion * (1 - member_alive))
    square = discounted * (
        member_alive * (1 - reversion * spouse_alive) * paired(discounted)
        + reversion * spouse_alive * paired(while_spouse_lives)
    )
    return np.asarray(square.sum(axis=1) - mean.sum(axis=1) ** 2)
