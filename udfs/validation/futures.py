"""A cover's payments on each of many random futures of mortality, or *paths*."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Protocol

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from ..numerics.intervals import Level
from ..projection.trend_risk import Risks
from ..tables import Floats, Grid, Ints, Predicted
from ..valuation.cover import Cover
from ..valuation.legs import SCORE_STEP, groups
from ..valuation.survival import Curves
from ..valuation.terms import Interest, discount
from ..vocabulary import Column

AGE_STEP, OLDEST, YEARS = 4, 112, 120
"""The paths are drawn at every fourth age up to this, for these many years."""
NEGLIGIBLE = 1e-6
"""A life is followed until its chance of being alive is this."""
BY_YEAR = (
    Column("reserve_path", "INTEGER", "The path's number, from 1; the same future for every key."),
    Column(
        "reserve_spread", "DOUBLE[]", "The share paid at even steps from a year's start to end."
    ),
    Column("payments", "DOUBLE[]", "Its expected total, with indexation."),
)


@dataclass(frozen=True)
class Paths:
    draws: Annotated[int, Field(ge=10, le=10_000), "The number of paths."] = 2000
    common_seed: Annotated[int, Field(ge=0), "Every key draws from this alike."] = 0
    level: Level = 0.95


PATHS = Paths()


def std_errors(table: Predicted, level: float) -> Floats:
    """Of `log mu`; 0 where there is no interval."""
    width = np.log(np.log1p(-table.q_upper) / np.log1p(-table.q_lower))
    return np.where(np.isfinite(width), width / (2 * ndtri((1 + level) / 2)), 0)


@lru_cache(maxsize=2)
def _errors(is_male: bool, draws: int, seed: int) -> tuple[Floats, Floats]:
    """Errors in `log mu` by age, year and path, of which the first has none; and their size."""
    ages = np.arange(0.0, OLDEST + 1, AGE_STEP)
    risks = Risks.typical(ages, YEARS)
    drawn = risks.draw(int(is_male), draws, seed, np.arange(len(ages)), np.arange(YEARS))
    drawn -= drawn.mean(axis=0)
    errors = np.pad(drawn.transpose(1, 2, 0), ((0, 0), (0, 0), (1, 0)))
    return errors, np.sqrt(risks.variance(int(is_male)))


class Factors(Protocol):
    """Some paths, of which the first is the table itself."""

    paths: int

    def factors(self, is_male: bool, age: Ints, year: Ints) -> Floats:
        """On `mu`, by cell and path."""


class Future:
    """The paths of a large country, scaled to a forecast's interval if it has one."""

    def __init__(self, forecast: Predicted, today: int, paths: Paths) -> None:
        self.paths, self._draws = paths.draws + 1, (paths.draws, paths.common_seed)
        self._forecast, self._own_errors = forecast, std_errors(forecast, paths.level)
        order = np.random.default_rng(paths.common_seed).permutation(paths.draws)
        self.normals: Floats = ndtri((order + 0.5) / paths.draws)
        """Evenly spread quantiles in a random order, one for each path but the table's own."""
        uncertain_years = forecast.year[self._own_errors > 0]
        self._has_interval = len(uncertain_years) > 0
        self._first_year = uncertain_years.min() if self._has_interval else today

    def factors(self, is_male: bool, age: Ints, year: Ints) -> Floats:
        """On `mu`, by cell and path."""
        errors, sizes = _errors(is_male, *self._draws)
        if not self._has_interval:
            return np.asarray(np.exp(errors[self._place(age, year)]))
        row = self._forecast.nearest_age(Grid.of(age, year))
        size = sizes[self._place(self._forecast.age[row], self._forecast.year[row])]
        scaled = errors[self._place(age, year)]
        scaled *= (self._own_errors[row] / size)[:, None]
        return np.asarray(np.exp(scaled, out=scaled))

    def _place(self, age: Ints, year: Ints) -> tuple[Ints, Ints]:
        row = (age.clip(max=OLDEST) + AGE_STEP // 2) // AGE_STEP
        return row, (year - self._first_year).clip(0, YEARS - 1)


class _Walk:
    """The chance of being alive on every path, for some curves, a year at a time.

    Curves that differ only in their selection or score share a row of `alive`, at a typical score.
    `select_ratio`, by curve and year, restores the difference.
    """

    def __init__(self, curves: Curves, cover: Cover, future: Factors, score: float = 0) -> None:
        lives, self._future = curves.lives, future
        first, self.row = groups(lives.is_other_sex, lives.age, lives.year, lives.alive_at)
        self._lives = lives[first]
        self._is_male = self._lives.is_other_sex != cover.basis.is_male
        ultimate, select = curves.ultimate_force(cover.basis.mu), curves.force(cover.basis.mu)
        ultimate *= np.exp(score * curves.fading)
        self._force = ultimate[first]
        spared = np.cumsum(np.where(np.isinf(ultimate), 0, ultimate - select), axis=1)
        self.select_ratio = np.exp(np.pad(spared, ((0, 0), (1, 0))))
        self.alive = np.ones((len(first), future.paths))

    def step(self, year: int, needed: Ints) -> None:
        """Through that year ahead, for these rows."""
        rows = np.unique(needed)
        rows = rows[self.alive[rows, 0] > 0]
        is_gone = self.alive[rows, 0] <= NEGLIGIBLE
        self.alive[rows[is_gone]] = 0
        rows = rows[~is_gone & (self._force[rows, year] > 0)]
        for is_male in set(self._is_male[rows].tolist()):
            own = rows[self._is_male[rows] == is_male]
            ages, years = self._lives.age[own] + year, self._lives.year[own] + year
            log_survival = self._future.factors(is_male, ages, years)
            log_survival *= -self._force[own, year, None]
            self.alive[own] *= np.exp(log_survival, out=log_survival)


def path_payments(cover: Cover, future: Factors) -> tuple[Floats, Floats]:
    """The parts of a year's payments: how each is spread, and its total by path and year.

    The chance of a payment is taken as linear within a year. So an annuity has a part that follows
    the chance at the year's start, and one that follows that at its end. An instalment on the
    anniversary is a part of its own, as it is indexed. The last part is the death benefits.
    """
    terms, amounts = cover.terms, cover.amounts()
    within, is_instalment = terms.within, np.isin(range(len(terms.within)), terms.instalments)
    spreads = np.array(
        [
            is_instalment * (1 - within),
            is_instalment * within * (within < 1),
            is_instalment * (within == 1),
            (within > 0) * cover.on_death.any(),
        ]
    )
    is_paid = spreads.sum(axis=1) > 0
    last_year = np.where(amounts != 0, np.arange(cover.years), -1).max(axis=1, initial=-1)
    weights = amounts.sum(axis=1)
    mean_score = (
        SCORE_STEP * weights @ cover.members.lives.score[cover.member] / (weights.sum() or 1)
    )
    members = _Walk(cover.members, cover, future, mean_score)
    spouses = _Walk(cover.spouses, cover, future)
    member, spouse = members.row[cover.member], spouses.row[cover.spouse[cover.reverts]]

    def expected(due: Floats, year: int) -> Floats:
        """On each path, of an amount for each stream, at the start of that year."""
        if_member_alive = due * members.select_ratio[cover.member, year]
        to_members = np.bincount(member, if_member_alive * ~cover.reverts, len(members.alive))
        total = _weighted_sum(to_members, members.alive)
        if due[cover.reverts].any():
            # A reversion is paid while the spouse lives, less while both do.
            shape = len(members.alive), len(spouses.alive)
            total += _weighted_sum(np.bincount(spouse, due[cover.reverts], shape[1]), spouses.alive)
            pair = member[cover.reverts] * shape[1] + spouse
            both = np.bincount(pair, if_member_alive[cover.reverts], np.prod(shape)).reshape(shape)
            rows, columns = (np.flatnonzero(walk.alive[:, 0]) for walk in (members, spouses))
            spouse_alive = both[np.ix_(rows, columns)] @ spouses.alive[columns]
            total -= (members.alive[rows] * spouse_alive).sum(axis=0)
        return total

    totals = np.zeros((len(spreads), last_year.max(initial=0) + 1, future.paths))
    for year, (at_start, at_end, anniversary, deaths) in enumerate(totals.swapaxes(0, 1)):
        annuities, assured = amounts[:, year] * ~cover.on_death, amounts[:, year] * cover.on_death
        at_start += expected(annuities * is_paid[0], year)
        deaths += expected(assured, year)
        members.step(year, member[last_year >= year])
        spouses.step(year, spouse[last_year[cover.reverts] >= year])
        at_end += expected(annuities * is_paid[1], year + 1)
        anniversary += expected(annuities * cover.growth * is_paid[2], year + 1)
        deaths -= expected(assured, year + 1)
    return spreads[is_paid] / terms.frequency, totals[is_paid].swapaxes(1, 2)


def path_values(cover: Cover, future: Factors, interest: Interest) -> Floats:
    """The present value on each path."""
    spreads, payments = path_payments(cover, future)
    factors = spreads @ discount(interest, cover.terms.times(payments.shape[2]))
    return np.asarray(np.einsum("spy,sy->p", payments, factors))


def _weighted_sum(weights: Floats | Ints, rows: Floats) -> Floats:
    return np.asarray(weights @ rows) if weights.any() else np.zeros(rows.shape[1])
