"""`simulate_reserve` and `estimation_risk`, for benefits that differ from life to life."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics.intervals import Level
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Ints, Predicted, Rates
from ..valuation.benefit_values import covering
from ..valuation.benefits import ASSUMED, NONE, Benefits, Legs, Selection, groups
from ..valuation.cover import AgeGap, Basis, Cover, Lines, Married, Schedule, is_male
from ..valuation.lifetimes import Extend
from ..valuation.terms import Frequency, Indexation, Interest, Timing
from ..vocabulary import Column
from .estimation_risk import RISKS, Draws, Horizon, refitted
from .resample import Seed
from .reserve_risk import (
    NEGLIGIBLE,
    RESERVES,
    SOLVENCY_II,
    CommonSeed,
    Future,
    Paths,
    by_path,
    shocked,
    std_errors,
)

SOLVENCY_II_MORTALITY = 1.15
STEP = 0.01
"""In `log mu`, to measure a slope."""
ROWS_AT_ONCE = 2000
SLOPES = (
    Column("reserve_own_slope", "DOUBLE", "Its slope against `log mu`, at every age of `rates`."),
    Column("reserve_spouse_slope", "DOUBLE", "The same for `spouse_rates`."),
)


@table_function(returns=(*RESERVES, *SLOPES))
def simulate_benefits(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates,
    selection: Selection,
    forecast: Predicted,
    fitted: Predicted,
    key: dict[str, Any],
    draws: Paths = 2000,
    common_seed: CommonSeed = 0,
    level: Level = 0.95,
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    timing: Timing = "advance",
    frequency: Frequency = 1,
    extend: Extend = False,
    proportion_married: Married = 1.0,
    age_gap: AgeGap = 0,
) -> Fit:
    """What `simulate_reserve` gives, for the benefits of `value_benefits`.

    On each path a spouse has the future of the spouse's own sex. The squared amounts are the column
    `cover_squares`. Solvency II's shock is the one that is prudent for each benefit: `q` is 20%
    lower for annuities and their reversions, and 15% higher for death benefits.
    """
    terms = interest, indexation, timing, frequency, extend, proportion_married, age_gap
    basis = Basis(rates, spouse_rates, selection, key, *terms)
    cover, valued = covering(benefits, basis)
    mu, is_own = basis.mu, np.arange(len(basis.mu)) < len(rates)

    def reserve(log_factors: Floats | float) -> float:
        return float(cover.reserves(mu * np.exp(log_factors)).sum())

    def shock(factor: float) -> Floats:
        return cover.reserves(np.r_[shocked(rates, factor), shocked(spouse_rates, factor)])

    def slope(where: Floats) -> float:
        return (reserve(STEP * where) - reserve(-STEP * where)) / (2 * STEP)

    errors = std_errors(fitted, level)[fitted.nearest_age(rates)]
    central = reserve(0)
    figures = {
        "reserve": central,
        "reserve_chance": np.sqrt(_variance(benefits[valued], cover)),
        "reserve_level": reserve(-np.pad(errors, (0, len(spouse_rates)))) - central,
        "reserve_solvency_ii": shock(SOLVENCY_II)[0] + shock(SOLVENCY_II_MORTALITY)[1],
        "reserve_own_slope": slope(1.0 * is_own),
        "reserve_spouse_slope": slope(1.0 * ~is_own),
    }
    own, other = (
        Future(forecast, level, benefits.year.min(), int(male), draws, common_seed)
        for male in (is_male(key), not is_male(key))
    )
    return by_path(central, _on_paths(cover, own, other, draws + 1), figures, common_seed)


@table_function(returns=RISKS)
def benefit_estimation_risk(
    cells: Cells,
    reference: Rates,
    benefits: Benefits,
    spouse_rates: Rates,
    selection: Selection,
    key: dict[str, Any],
    draws: Draws = 200,
    seed: Seed = 0,
    level: Level = 0.95,
    horizon: Horizon = 50,
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    timing: Timing = "advance",
    frequency: Frequency = 1,
    extend: Extend = False,
    proportion_married: Married = 1.0,
    age_gap: AgeGap = 0,
) -> Fit:
    """What `estimation_risk` gives, for the benefits of `value_benefits`.

    Only the members' table is drawn again. There is one more quantity, `level`: the factor on every
    rate that would move the annuities and the death benefits as much as the draw does. Unlike the
    reserve's, its error does not vanish where those two offset each other.

    Parameters: `draws`, `refits`.
    """
    terms = interest, indexation, timing, frequency, extend, proportion_married, age_gap

    def valuer(table: Rates) -> Callable[[Floats], dict[str, float]]:
        basis = Basis(table, spouse_rates, selection, key, *terms)
        reserves = Schedule(covering(benefits, basis)[0], basis.mu).reserves
        central, higher = reserves(table.mu), reserves(table.mu * np.exp(STEP))
        slopes = (higher - central) / STEP

        def value(mu: Floats) -> dict[str, float]:
            found = reserves(mu)
            shift = np.sign(slopes) @ (found - central) / (np.abs(slopes).sum() or 1)
            return {"reserve": found.sum(), "level": np.exp(shift)}

        return value

    return refitted(cells, reference, valuer, key, draws, seed, level, horizon, extend)


def _variance(benefits: Benefits, cover: Cover) -> float:
    """Of the payments' present value. A year's instalments are taken as one payment."""
    basis, ahead = cover.basis, np.arange(cover.years)
    lives = Legs(
        benefits.age,
        benefits.year,
        benefits.amount,
        benefits.end,
        benefits.on_death > 0,
        benefits.indexation,
        np.full(len(benefits), NONE),
        benefits.spouse,
        *(
            np.nan_to_num(values).round().astype(np.int64)
            for values in (benefits.age_gap, benefits.issue_age, benefits.duration)
        ),
    )
    members, spouses = (
        follow(basis, lives, cover.years) for follow in (Lines.of_members, Lines.of_spouses)
    )
    member, spouse = (lines.survival(basis.mu, cover.within) for lines in (members, spouses))
    paid = cover.paid_at
    x, y, dying = member[paid].mean(axis=0), spouse[paid].mean(axis=0), member[0] - member[-1]
    total = 0.0
    for first in range(0, len(benefits), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        some, line = benefits[rows], members.of[rows]
        growth = 1 + np.nan_to_num(some.indexation, nan=basis.indexation)[:, None]
        start, certain, end = (
            (until[:, None] - ahead).clip(0, 1)
            for until in (np.minimum(some.start, some.end), some.certain_until, some.end)
        )
        c = (end - start) * growth**ahead
        on_death = c * cover.discount[1:].mean(axis=0)
        deaths = (on_death * growth**ahead * cover.discount[1:].mean(axis=0) * dying[line]).sum(1)
        deaths -= (on_death * dying[line]).sum(axis=1) ** 2

        # P and Q are the chances that the member counts as alive, and that there is a spouse alive.
        c *= growth ** (cover.within[paid] == 1).mean() * cover.discount[paid].mean(axis=0)
        at_start = member[0][line, some.start.round().astype(int).clip(max=cover.years - 1), None]
        p = x[line] + (certain - start) * (at_start - x[line])
        q = y[spouses.of[rows]] * np.where(some.spouse == ASSUMED, basis.married, 1)[:, None]
        r = some.reversion[:, None]
        before, if_alive = (2 * np.cumsum(v, axis=1) - v for v in (c, c * p))
        square = c * (before * (p - r * p * q + r**2 * q) + if_alive * (r - r**2) * q)
        annuities = square.sum(axis=1) - (c * (p + r * (1 - p) * q)).sum(axis=1) ** 2
        total += some.squares @ np.where(some.on_death > 0, deaths, annuities).clip(min=0)
    return total


class _Walk:
    """The survival of some lines on every path, a year at a time.

    Lines that differ only in their selection walk as one, and `ratio` restores the difference.
    """

    def __init__(
        self, lines: Lines, mu: Floats, futures: tuple[Future, Future], paths: int
    ) -> None:
        lives, self._futures = lines.lives, futures
        first, self.of = groups(lines.is_other, lives.age, lives.year, lives.alive_at)
        self._lives, self._is_other = lives[first], lines.is_other[first]
        select, ultimate = lines.force(mu), lines.force(mu, select=False)
        self._mu = ultimate[first]
        spared = np.cumsum(np.where(np.isinf(ultimate), 0, ultimate - select), axis=1)
        self.ratio = np.exp(np.pad(spared, ((0, 0), (1, 0))))
        self.alive = np.ones((len(first), paths))

    def step(self, ahead: int, needed: Ints) -> None:
        rows = np.unique(needed)
        is_gone = self.alive[rows, 0] <= NEGLIGIBLE
        self.alive[rows[is_gone]] = 0
        rows = rows[~is_gone & (self._mu[rows, ahead] > 0)]
        for is_other, future in enumerate(self._futures):
            if len(own := rows[self._is_other[rows] == is_other]):
                factors = future.factors(
                    self._lives.age[own] + ahead, self._lives.year[own] + ahead
                )
                self.alive[own] *= np.exp(-self._mu[own, ahead, None] * factors)


def _on_paths(cover: Cover, own: Future, other: Future, paths: int) -> Floats:
    """The reserve on each, with the chance of a payment taken as linear within a year."""
    weights = np.zeros((len(cover.member), cover.years + 1))
    for time in cover.paid_at:
        worth = cover.amounts * cover.instalment(time) * cover.discount[time]
        weights[:, :-1] += worth * (1 - cover.within[time])
        weights[:, 1:] += worth * cover.within[time]
    on_death = cover.amounts * cover.on_death[:, None] * cover.discount[1:].mean(axis=0)
    weights += np.diff(on_death, axis=1, prepend=0, append=0)
    last = np.where(weights != 0, np.arange(cover.years + 1), -1).max(axis=1, initial=-1)

    members, spouses = (
        _Walk(lines, cover.basis.mu, (own, other), paths)
        for lines in (cover.members, cover.spouses)
    )
    reverts, total = cover.spouse != NONE, np.zeros(paths)
    x, y = members.of[cover.member], spouses.of[cover.spouse[reverts]]
    shape = len(members.alive), len(spouses.alive)
    for ahead in range(last.max(initial=-1) + 1):
        weight = weights[:, ahead]
        select = weight * members.ratio[cover.member, ahead]
        total += np.bincount(x, select * ~reverts, shape[0]) @ members.alive
        if reverts.any():
            total += np.bincount(y, weight[reverts], shape[1]) @ spouses.alive
            both = np.bincount(x[reverts] * shape[1] + y, select[reverts], shape[0] * shape[1])
            rows, columns = (np.flatnonzero(walk.alive[:, 0]) for walk in (members, spouses))
            together = both.reshape(shape)[np.ix_(rows, columns)] @ spouses.alive[columns]
            total -= (members.alive[rows] * together).sum(axis=0)
        if ahead < cover.years:
            members.step(ahead, x[last > ahead])
            spouses.step(ahead, y[last[reverts] > ahead])
    return total
