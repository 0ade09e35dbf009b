from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from ..errors import MethodError
from ..numerics.intervals import Level
from ..projection.trend_risk import Risks
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, Grid, InForce, Ints, Predicted, Rates
from ..valuation.cover import is_male
from ..valuation.lifetimes import Extend
from ..valuation.payments import ClosedGroup
from ..valuation.terms import Frequency, Indexation, Interest, Timing, discount, instalments
from ..vocabulary import Column

SOLVENCY_II = 0.8
AGE_STEP, OLDEST, YEARS = 4, 112, 120
"""The paths are drawn at every fourth age up to this, for these many years."""
NEGLIGIBLE = 1e-6
Paths = Annotated[int, Field(ge=10, le=10_000, description="The number of paths.")]
CommonSeed = Annotated[int, Field(ge=0, description="Every key draws from this alike.")]
RESERVES = (
    Column("reserve_path", "INTEGER", "The path's number, from 1; the same future for every key."),
    Column(
        "reserve_on_path", "DOUBLE", "The reserve, if mortality were known to follow that path."
    ),
    Column("reserve_normal", "DOUBLE", "A standard normal draw, to add other risks with."),
    Column("reserve", "DOUBLE", "The reserve on the table itself."),
    Column("reserve_chance", "DOUBLE", "The standard deviation due to when these lives die."),
    Column("reserve_level", "DOUBLE", "Its change if every rate fell by one standard error."),
    Column("reserve_solvency_ii", "DOUBLE", "The reserve with every `q` but the last 20% lower."),
)


@table_function(returns=RESERVES)
def simulate_reserve(
    in_force: InForce,
    squares: InForce,
    rates: Rates,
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
) -> Fit:
    """The reserve for a closed group of annuities on each of many futures, and its other risks.

    The futures are the paths of `simulate_improvement`, scaled at each age and year to the interval
    of `forecast`, and applied to `rates`. If `forecast` has no interval, as a published table has
    none, they are a large country's, from the valuation date. A path is one future for every key,
    so reserves can be summed by path. `squares` is `in_force` with the sum of each life's squared
    amount. The standard errors of the level are from the interval of `fitted`. Both intervals are
    taken to be at `level`.
    """
    group, within = ClosedGroup(in_force, rates, extend), instalments(frequency, timing)
    if (matched := squares.rows_of(in_force)[group.valued]).min(initial=0) < 0:
        raise MethodError("squares lacks a row of in_force; give it the same ages and years")
    times = group.payable(rates.mu, within)[0]
    worth = (1 + indexation) ** np.floor(times) * discount(interest, times) / frequency

    def reserve(mu: Floats) -> float:
        return float(group.payable(mu, within)[1] @ worth)

    alive = group.survival(rates.mu, within).reshape(len(matched), len(times))
    variance = alive @ np.diff(np.r_[0, worth.cumsum()] ** 2) - (alive @ worth) ** 2
    lighter = rates.mu * np.exp(-std_errors(fitted, level)[fitted.nearest_age(rates)])
    central = reserve(rates.mu)
    figures = {
        "reserve": central,
        "reserve_chance": np.sqrt(squares.amount[matched] @ variance.clip(min=0)),
        "reserve_level": reserve(lighter) - central,
        "reserve_solvency_ii": reserve(shocked(rates, SOLVENCY_II)),
    }

    future = Future(forecast, level, in_force.year.min(), int(is_male(key)), draws, common_seed)
    on_paths = future.values(group, in_force[group.valued], rates, worth, within)
    return by_path(central, on_paths, figures, common_seed)


def shocked(rates: Rates, factor: float) -> Floats:
    """The force of mortality, with every `q` but the last multiplied."""
    return rates.with_q(np.where(rates.q < 1, np.minimum(factor * rates.q, 1), 1)).mu


def by_path(central: float, on_paths: Floats, figures: dict[str, float], seed: int) -> Fit:
    """The first of `on_paths` is the table's own, and corrects the others' approximation."""
    random, draws = np.random.default_rng(seed), len(on_paths) - 1
    return Fit(
        columns={
            "reserve_path": np.arange(1, draws + 1),
            "reserve_on_path": np.nan_to_num(central * on_paths[1:] / on_paths[0]),
            "reserve_normal": ndtri((random.permutation(draws) + 0.5) / draws),
            **{name: np.full(draws, value) for name, value in figures.items()},
        }
    )


def std_errors(table: Predicted, level: float) -> Floats:
    """Of `log mu`; 0 where there is no interval."""
    width = np.log(np.log1p(-table.q_upper) / np.log1p(-table.q_lower))
    return np.where(np.isfinite(width), width / (2 * ndtri((1 + level) / 2)), 0)


@lru_cache(maxsize=2)
def _paths(sex: int, draws: int, seed: int) -> tuple[Floats, Floats]:
    """Errors in `log mu` by age, year and path, of which the first has none; and their size."""
    ages = np.arange(0.0, OLDEST + 1, AGE_STEP)
    risks = Risks.typical(ages, YEARS)
    drawn = risks.draw(sex, draws, seed, np.arange(len(ages)), np.arange(YEARS))
    drawn -= drawn.mean(axis=0)
    errors = np.pad(drawn.transpose(1, 2, 0), ((0, 0), (0, 0), (1, 0)))
    return errors, np.sqrt(risks.variance(sex))


class Future:
    def __init__(
        self, forecast: Predicted, level: float, today: int, sex: int, draws: int, seed: int
    ) -> None:
        self._errors, sizes = _paths(sex, draws, seed)
        own = std_errors(forecast, level)
        self._forecast, self._first = forecast, forecast.year[own > 0].min(initial=10**6)
        self._scale = None
        if own.any():
            self._scale = own / sizes[self._place(forecast.age, forecast.year)]
        else:
            self._first = today

    def _place(self, age: Ints, year: Ints) -> tuple[Ints, Ints]:
        row = (age.clip(max=OLDEST) + AGE_STEP // 2) // AGE_STEP
        return row, (year - self._first).clip(0, YEARS - 1)

    def factors(self, age: Ints, year: Ints) -> Floats:
        """On `mu`, by cell and path."""
        errors = self._errors[self._place(age, year)]
        if self._scale is not None:
            errors *= self._scale[self._forecast.nearest_age(Grid.of(age, year)), None]
        return np.asarray(np.exp(errors, out=errors))

    def values(
        self, group: ClosedGroup, lives: InForce, rates: Rates, worth: Floats, within: Floats
    ) -> Floats:
        """On each path, with survival taken as linear within a year."""
        worth = worth.reshape(-1, len(within))
        mu = np.r_[rates.mu, np.inf][group.paths]
        alive, total = group.amounts * np.ones(self._errors.shape[2]), 0 * self._errors[0, 0]
        rows = np.flatnonzero(group.amounts[:, 0] > 0)
        alive = alive[rows]
        for ahead, (at_start, at_end) in enumerate(
            zip(worth @ (1 - within), worth @ within, strict=True)
        ):
            if not len(rows):
                break
            factors = self.factors(lives.age[rows] + ahead, lives.year[rows] + ahead)
            factors *= -mu[rows, ahead, None]
            left = np.multiply(alive, np.exp(factors, out=factors), out=factors)
            total += at_start * alive.sum(axis=0) + at_end * left.sum(axis=0)
            going_on = left[:, 0] > NEGLIGIBLE * group.amounts[rows, 0]
            rows, alive = rows[going_on], left if going_on.all() else left[going_on]
        return np.asarray(total)
