from collections.abc import Iterator
from itertools import count
from typing import Annotated

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Floats, Ints, Rates
from ..vocabulary import MAX_AGE, RATES, Column, nullable
from .lifetimes import Lifetimes
from .terms import CONTRACT, Contract

MOST_YEARS, NEGLIGIBLE = 1000, 1e-16
"""An open age group is followed until a year is worth next to nothing."""
TWO_LIVES = nullable(
    Column("joint_life", "DOUBLE", "The value of 1 a year while both live."),
    Column("last_survivor", "DOUBLE", "The value of 1 a year while either lives."),
    Column("annuity", "DOUBLE", "The value of 1 a year to the member, then `reversion`."),
)


@table_function(returns=(*RATES, *TWO_LIVES))
def annuity_two_lives(
    rates: Rates,
    spouse_rates: Rates,
    age_gap: Annotated[
        int, Field(ge=-MAX_AGE, le=MAX_AGE), "The spouse's age less the member's."
    ] = 0,
    reversion: Annotated[
        float, Field(ge=0, le=1), "The share that the spouse is paid, such as 0.6."
    ] = 1.0,
    contract: Contract = CONTRACT,
) -> Fit:
    """Annuities on a member of exactly this age and a spouse, whose lives are independent.

    The two tables are matched on the keys that they share. So to pair men with women, leave `sex`
    out of `spouse_rates`, or give it there as the member's sex.

    The options are those of `annuity`. A deferral holds back the spouse's payments too. A guarantee
    pays in full, if the member lives until the payments start; for `joint_life` if both do, and for
    `last_survivor` if either does. A value is NULL where a table lacks a rate that it needs.
    """
    if spouse_rates.by_year and not rates.by_year:
        raise MethodError(
            "spouse_rates is by age and year, but rates by age alone; keep one year of "
            "spouse_rates and leave out that column"
        )
    deferral = contract.deferral
    years = zip(
        range(deferral + (contract.term or MOST_YEARS)),
        _survival(rates, rates.age, rates.year, contract),
        _survival(spouse_rates, rates.age + age_gap, rates.year, contract),
        strict=False,
    )
    values = np.zeros((len(TWO_LIVES), len(rates)))
    for k, member, spouse in years:
        if k < deferral:
            continue
        if k == deferral:
            at_start = member[:1], spouse[:1]
        is_certain = k < deferral + contract.guarantee
        x, y = at_start if is_certain else (member[1:], spouse[1:])
        both = _product(x, y)
        chances = both, x + y - both, x + _product(reversion * (1 - x), spouse[1:])
        worth = contract.worth((k + contract.instalments)[:, None])
        year = np.array([(worth * chance).sum(axis=0) for chance in chances])
        values += year
        if not (is_certain or (going_on := year > NEGLIGIBLE).any()):
            break
    else:
        values = values if contract.term else np.where(going_on, np.inf, values)
    return Fit(rates, {c.name: value for c, value in zip(TWO_LIVES, values, strict=True)})


def _product(one: Floats, other: Floats) -> Floats:
    """Where one is 0, the other need not be known."""
    return np.where((one == 0) | (other == 0), 0, one * other)


def _survival(rates: Rates, age: Ints, year: Ints, contract: Contract) -> Iterator[Floats]:
    """For each year ahead: the chance of reaching its start, and then each time within it."""
    lives, by_cohort = Lifetimes(rates, contract.along, contract.extend), contract.along == "cohort"
    line = year - age * by_cohort if rates.by_year else np.full(len(age), NO_YEAR)
    # A last row stands for all later ages, which only an open group has a rate for.
    mu = np.pad(lives.mu, ((0, 1), (0, 0)), constant_values=np.nan)
    for row, column in zip(*np.nonzero(lives.endless), strict=True):
        mu[row:, column] = mu[row, column]
    _, column, found = lives.find(age.clip(max=lives.ages[-1]), line, contract.extend)
    alive = np.where(found, 1.0, np.nan)
    for k in count():
        p = np.exp(-mu[(age + k - lives.ages[0]).clip(0, len(mu) - 1), column])
        yield _product(alive, p ** np.r_[0, contract.instalments][:, None])
        alive = _product(alive, p)
