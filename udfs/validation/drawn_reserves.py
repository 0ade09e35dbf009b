"""The spread of a quantity over the draws of a table, and that of the reserve."""

from typing import NamedTuple

import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Arrays, Fit
from ..sql.declaration import table_function
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats
from ..vocabulary import GRID, Column, nullable

SLOPE_STEP = 0.01
"""In `log mu`, to measure a slope."""
HEAVIER = -1
"""The number of the table that is that much heavier. The table itself is 0; its draws follow."""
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


class DrawnReserves(NamedTuple):
    values: Floats
    """By table, from `HEAVIER` on: the value of the annuities, and of the death benefits."""


@table_function(returns=RISKS)
def summarise_reserves(reserves: DrawnReserves, level: Level = 0.95) -> Fit:
    """The rows `reserve` and `level` of `benefit_estimation_risk`, from each draw's reserve.

    A `reserve_path` of 0 is the table itself, -1 is the table with `log mu` higher by 0.01, and the
    draws count from 1. Rows with the same number are added up.
    """
    return Fit(columns=reserve_rows(reserves.values, level))


def reserve_rows(values: Floats, level: float) -> Arrays:
    heavier, central = values[:2]
    slopes = (heavier - central) / SLOPE_STEP
    log_factors = (values[1:] - central) @ np.sign(slopes) / (np.abs(slopes).sum() or 1)
    found = np.c_[values[1:].sum(axis=1), np.exp(log_factors)]
    nowhere = np.full(2, np.nan)
    quantities = {"quantity": np.array(["reserve", "level"]), "age": nowhere, "year": nowhere}
    return quantities | {"estimate": found[0]} | spread(found[1:], level)


def spread(draws: Floats, level: float) -> Arrays:
    """For each column of the draws."""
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


def _read(rows: Rows, weights: Weights) -> DrawnReserves:
    rows.require("reserve_path")
    table, reserve = rows.whole("reserve_path", HEAVIER, 10**6) - HEAVIER, rows.values["reserve"]
    if not np.bincount(table, minlength=4).all() or not np.isfinite(reserve).all():
        raise MethodError(f"{rows.name} needs a reserve for each reserve_path from -1 to 2 or more")
    on_death, order = rows.values["reserve_on_death"] > 0, np.argsort(reserve)
    kinds = (np.bincount(table[order], (reserve * kind)[order]) for kind in (~on_death, on_death))
    return DrawnReserves(np.column_stack([*kinds]))


INPUT_KINDS[DrawnReserves] = InputKind(
    _read,
    ("age", "reserve_path", "reserve_on_death", "reserve"),
    "A relation with `reserve_path`, `reserve` and perhaps `reserve_on_death`.",
)
