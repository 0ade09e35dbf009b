"""One table for both sexes, whose share of men changes with age as each generation dies."""

from typing import Annotated, Any

import numpy as np
import scipy
from pydantic import Field
from scipy.special import expit, logit

from ..errors import MethodError
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..tables import Floats, Grid, InForce, Ints, Rates, distinct, places, span
from ..vocabulary import MAX_AGE, Column
from .named_tables import q_at

MixAge = Annotated[int, Field(ge=0, le=MAX_AGE), "The age at which the share of men is stated."]
Sexes = Annotated[str, "The key whose values are `F` and `M`."]
MEN_SHARE = Column("men_share", "DOUBLE", "The share of men at `age`, in every generation.")
_LEAST_SURVIVAL = 1e-12
_WIDEST_ODDS = 50


@table_function()
def unisex_rates(
    rates: Members[Rates],
    key: dict[str, Any],
    men: Annotated[
        float, Field(ge=0, le=1), "The share of men at `age`. A key `men_share` replaces it."
    ] = 0.5,
    age: MixAge = 65,
    across: Sexes = "sex",
) -> Fit:
    """The rates of a group of men and women, with a stated share of men at one age.

    Each generation is followed from that age, in both directions, and its `q` is the mean of the
    two sexes', weighted by their survivors. So an annuity from that age is the same mean of the
    men's and the women's. The table's first and last years serve the years beyond them. A key that
    has one sex keeps its rates, with a warning.

    Parameters: `men_share`.
    """
    men = float(key.get(MEN_SHARE.name, men))
    if len(rates) == 1 and rates.keys() <= {"F", "M"}:
        [(sex, only)] = rates.items()
        return Fit(only, warnings=[f"there are rates of sex {sex} alone, which serve for both"])
    women_rates, men_rates = _both(rates)
    cells = max(women_rates, men_rates, key=lambda table: table.age.max())
    cells = cells[cells.age >= max(women_rates.age.min(), men_rates.age.min())]
    women_q, men_q = (_closed_q(table, cells.age, cells.year) for table in (women_rates, men_rates))
    share = expit(logit(men) + _log_odds_since(rates, age, cells))
    return Fit(
        cells.with_q(women_q + share * (men_q - women_q)), parameters=[Parameter("men_share", men)]
    )


@table_function(returns=(MEN_SHARE,))
def unisex_mix(
    rates: Members[Rates],
    in_force: Members[InForce] | None,
    age: MixAge = 65,
    across: Sexes = "sex",
) -> Fit:
    """The share of men at one age that fits a portfolio, for `unisex_rates`.

    With it, the table's shares of men at the portfolio's ages add up to the amounts that men hold.
    Where nothing is in force it is a half, with a warning.
    """
    held = {sex: lives for sex, lives in (in_force or {}).items() if lives.amount.sum() > 0}
    if not held:
        return Fit(columns={"men_share": [0.5]}, warnings=["nobody is in force, so half are men"])
    if len(held) == 1:
        return Fit(columns={"men_share": [float("M" in held)]})
    since = np.concatenate([_log_odds_since(rates, age, lives) for lives in held.values()])
    amounts = np.concatenate([lives.amount for lives in held.values()])
    log_odds = scipy.optimize.brentq(
        lambda trial: amounts @ expit(trial + since) - held["M"].amount.sum(),
        -_WIDEST_ODDS - since.max(),
        _WIDEST_ODDS - since.min(),
    )
    return Fit(columns={"men_share": [expit(log_odds)]})


def _both(rates: Members[Rates]) -> tuple[Rates, Rates]:
    if not {"F", "M"} <= rates.keys():
        raise MethodError(f"the rates are of sex {' and '.join(rates)}; give those of F and of M")
    return rates["F"], rates["M"]


def _closed_q(table: Rates, age: Ints, year: Ints) -> Floats:
    """Past its last age nobody survives."""
    return np.where(age > table.age.max(), 1, q_at(table, age, year))


def _log_odds_since(rates: Members[Rates], stated_age: int, cells: Grid) -> Floats:
    """By how much the log odds of being a man have moved, from the stated age to each cell's."""
    tables = _both(rates)
    first, last = max(t.age.min() for t in tables), max(t.age.max() for t in tables)
    if not first <= stated_age <= last:
        raise MethodError(f"the mix is stated at age {stated_age}; give one from {first} to {last}")
    ages, cohort = span(np.array([first, last])), cells.year - cells.age
    cohorts = distinct(cohort)
    age, year = np.broadcast_arrays(ages[:, None], ages[:, None] + cohorts)
    women, men = (np.log((1 - _closed_q(t, age, year)).clip(min=_LEAST_SURVIVAL)) for t in tables)
    moved = np.cumsum(men - women, axis=0) - (men - women)
    moved -= moved[stated_age - first]
    return np.asarray(moved[cells.age.clip(first, last) - first, places(cohorts, cohort)])
