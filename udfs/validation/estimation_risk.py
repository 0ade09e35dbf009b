from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.special import exprel

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Axis, Cells, Floats, Grid, InForce, Ints, Rates
from ..valuation.lifetimes import Extend, Lifetimes
from ..valuation.payments import ClosedGroup
from ..valuation.terms import Frequency, Indexation, Interest, Timing, discount, instalments
from ..vocabulary import GRID, Column, nullable
from .candidates import Candidate, counted
from .resample import Seed, redrawn

STEP = 5
"""The years between those reported, and between the ages of the life expectancies."""
FEWEST_DRAWS, MOST_DRAWS = 10, 10_000
MOST_FAILURES = 0.1
Draws = Annotated[
    int, Field(ge=FEWEST_DRAWS, le=MOST_DRAWS, description="A key of this name replaces it.")
]
Horizon = Annotated[
    int, Field(ge=0, le=200, description="The years reported after the last one observed.")
]
Valuer = Callable[[Rates], Callable[[Floats], dict[str, float]]]
"""Given the table: the quantities of money, for any `mu` on its grid."""
RISKS = (
    Column("quantity", "VARCHAR", "`q`, `period_expectancy`, `cohort_expectancy` or `reserve`."),
    *nullable(GRID[0], GRID[2]),
    Column("estimate", "DOUBLE", "Its value under the table fitted to the real deaths."),
    Column("cv", "DOUBLE", "The draws' standard deviation over their mean.", nullable=True),
    Column("lower", "DOUBLE", "The lower end of the draws' interval."),
    Column("median", "DOUBLE", "The draws' median."),
    Column("upper", "DOUBLE", "The upper end of the interval."),
    Column("relative_dispersion", "DOUBLE", "Their 95th less 5th percentile, over the 50th.", True),
    Column("refits", "INTEGER", "The draws that could be fitted."),
)


@table_function(returns=RISKS)
def estimation_risk(
    cells: Cells,
    reference: Rates,
    in_force: InForce,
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
) -> Fit:
    """How far a table, its life expectancies and its reserve would move with other deaths.

    It makes the table that the key names, as `fit_each` does, draws deaths from it as `resample`
    does, and makes it again from each draw. Smoothing and the closure's `fit_from` stay as the
    real deaths chose them. The reference is taken as known. More than 10% of failed refits is an
    error, since the others would understate the risk.

    `position_adaptive` is not refitted, which would leave out the risk of a wrong shape. Its tables
    are drawn from its own posterior, and then closed.

    There is a row for `q` at every age and for the complete life expectancies at every fifth, in
    every fifth year from the last observed. The reserve is that of `expected_payments`.

    Parameters: `draws`, `refits`.

    Tomas & Planchet, section 5.2.
    """

    def valuer(table: Rates) -> Callable[[Floats], dict[str, float]]:
        group, within = ClosedGroup(in_force, table, extend), instalments(frequency, timing)
        times = group.payable(table.mu, within)[0]
        worth = (1 + indexation) ** np.floor(times) * discount(interest, times) / frequency
        return lambda mu: {"reserve": float(group.payable(mu, within)[1] @ worth)}

    return refitted(cells, reference, valuer, key, draws, seed, level, horizon, extend)


def refitted(
    cells: Cells,
    reference: Rates,
    valuer: Valuer,
    key: dict[str, Any],
    draws: int,
    seed: int,
    level: float,
    horizon: int,
    extend: bool,
) -> Fit:
    draws = {name.lower(): value for name, value in key.items()}.get("draws", draws)
    if not isinstance(draws, int) or not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        raise MethodError(f"draws is {draws}; give from {FEWEST_DRAWS} to {MOST_DRAWS:,}")
    candidate = Candidate.named_by(key)
    steps = candidate.make(counted(cells), reference)
    candidate, table = candidate.settled(steps), steps.table

    last = cells.year.max()
    years = np.arange(last + horizon // STEP * STEP, cells.year.min() - 1, -STEP)
    shown = np.isin(table.year, years if table.by_year else NO_YEAR)
    rates, starts = np.flatnonzero(shown & (table.q < 1)), shown & (table.age % STEP == 0)
    period = _Expectancies(table, starts, "year", extend)
    cohort = _Expectancies(table, starts, "cohort", extend)
    value = valuer(table)

    def measure(of: Rates) -> Floats:
        if len(of) != len(table):
            raise MethodError("the closed table covers other cells")
        return np.asarray(np.r_[of.q[rates], period(of.mu), cohort(of.mu), *value(of.mu).values()])

    found, cause = [], None
    samples: Iterator[Cells | Rates] = (
        steps.fitted.draws(draws, seed)
        if steps.fitted.draws
        else redrawn(cells, table[np.lexsort((table.age, table.year))], draws, seed)
    )
    for sample in samples:
        try:
            if isinstance(sample, Cells):
                found.append(measure(candidate.make(sample, reference).table))
            else:
                found.append(measure(candidate.close(Fit(sample)).table))
        except MethodError as failure:
            cause = failure
    if len(found) < (1 - MOST_FAILURES) * draws:
        raise MethodError(f"{draws - len(found)} of {draws} draws cannot be fitted: {cause}")

    parts = {"q": rates, "period_expectancy": period.rows, "cohort_expectancy": cohort.rows}
    places: Grid = table[np.concatenate([*parts.values()])]
    totals = dict.fromkeys(value(table.mu), np.nan)
    return Fit(
        columns={
            "quantity": np.r_[np.repeat([*parts], [*map(len, parts.values())]), [*totals]],
            "age": np.r_[places.age, *totals.values()],
            "year": np.r_[np.where(places.year == NO_YEAR, np.nan, places.year), *totals.values()],
            "estimate": measure(table),
            **_spread(np.array(found), level),
        },
        parameters=[Parameter("draws", draws), Parameter("refits", len(found))],
    )


def _spread(draws: Floats, level: float) -> dict[str, Floats]:
    # Each limit is unbiased in probability: with few draws, the usual rule makes intervals short.
    shares = [(1 - level) / 2, 0.05, 0.5, 0.95, (1 + level) / 2]
    lower, fifth, median, ninety_fifth, upper = np.quantile(draws, shares, axis=0, method="weibull")
    return {
        "cv": draws.std(axis=0, ddof=1) / draws.mean(axis=0),
        "lower": lower,
        "median": median,
        "upper": upper,
        "relative_dispersion": np.where(median > 0, (ninety_fifth - fifth) / median, np.nan),
        "refits": np.full(draws.shape[1], len(draws)),
    }


class _Expectancies:
    """The complete life expectancy at some rows of a table, for any rates on its grid."""

    def __init__(self, table: Rates, wanted: np.ndarray, along: Axis, extend: bool) -> None:
        lives = Lifetimes(table, along, extend)
        known = np.isinf(lives.at_cells(lives.known_years))
        self.rows: Ints = np.flatnonzero(wanted & known & (table.q < 1))
        lines, line = np.unique(lives.place[1][self.rows], return_inverse=True)
        self._source, self._place = lives.source[:, lines], (lives.place[0][self.rows], line)

    def __call__(self, mu: Floats) -> Floats:
        force = np.r_[mu, 0][self._source]
        # A certain death before the last age must not hide the ages after it.
        hazard = np.minimum(force, 30)
        alive = np.exp(np.minimum(hazard.sum(axis=0), 600) + hazard - hazard.cumsum(axis=0))
        lived = np.cumsum((alive * exprel(-force))[::-1], axis=0)[::-1]
        return np.asarray(np.nan_to_num(lived[self._place] / alive[self._place]))
