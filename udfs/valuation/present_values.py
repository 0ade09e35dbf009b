"""What 1 a year for life, or 1 on death, is worth at the start of each cell."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from scipy.special import exprel

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, Rates
from ..vocabulary import RATES, Column
from .lifetimes import Along, Extend, Lifetimes
from .terms import CONTRACT, Contract, Deferral, Indexation, Interest, Term, discount, spot_rates


@table_function(returns=(*RATES, Column("annuity", "DOUBLE", "The value of 1 a year.", True)))
def annuity(rates: Rates, contract: Contract = CONTRACT) -> Fit:
    """The present value of 1 a year, for as long as a life of exactly this age survives.

    A payment at time `t` is indexed by `(1 + indexation)^floor(t)`, also during a deferral. `mu` is
    constant within each year of age. The value is NULL where the line lacks a rate that it needs.

    A guarantee is for those who live to the end of any deferral, and ends with `term`.

    Bokobza, section 7.4.
    """
    deferral, term = contract.deferral, contract.term

    def year(lives: Lifetimes, v: float) -> Floats:
        growth = 1 + contract.indexation
        paid = [growth ** int(t) * (v * lives.p) ** t for t in contract.instalments]
        return np.asarray(np.sum(paid, axis=0) / contract.frequency)

    certain = min(contract.guarantee, term or contract.guarantee)
    values: Floats = np.zeros(len(rates))
    if certain != term:
        uncertain = replace(contract, deferral=deferral + certain, term=term and term - certain)
        values = _value(rates, year, uncertain)
    if certain:
        lives = Lifetimes(rates, contract.along, contract.extend, open_years=deferral)
        reach = np.where(lives.known_years >= deferral, lives.survival(deferral), np.nan)
        times = np.add.outer(deferral + np.arange(certain), contract.instalments)
        values = values + lives.at_cells(reach) * contract.worth(times).sum()
    return Fit(rates, {"annuity": values})


@table_function(
    returns=(*RATES, Column("death_benefit", "DOUBLE", "The value of 1 on death.", True))
)
def death_benefit(
    rates: Rates,
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    along: Along = "cohort",
    timing: Annotated[
        Literal["end_of_year", "at_death"], "When the benefit is paid."
    ] = "end_of_year",
    deferral: Deferral = 0,
    term: Term = None,
    extend: Extend = False,
) -> Fit:
    """The present value of 1 paid on the death of a life of exactly this age.

    The benefit for a death in the first year is 1, and it is indexed on each anniversary. The value
    is NULL where the line lacks a rate that it needs.
    """

    def year(lives: Lifetimes, v: float) -> Floats:
        if timing == "end_of_year":
            return np.asarray(v * (1 - lives.p))
        return np.where(lives.p == 0, 1, lives.mu * exprel(np.log(v) - lives.mu))

    contract = Contract(interest, indexation, along, deferral=deferral, term=term, extend=extend)
    return Fit(rates, {"death_benefit": _value(rates, year, contract)})


def _value(rates: Rates, year: Callable[[Lifetimes, float], Floats], contract: Contract) -> Floats:
    """`year` is a year's worth at its start, given its discount factor."""
    start, spots, growth = contract.deferral, spot_rates(contract.interest), 1 + contract.indexation
    # Each year that a curve covers has a forward rate of its own. A flat rate takes one pass.
    flat_from = 0 if np.ptp(spots) == 0 else len(spots)
    stop = None if contract.term is None else start + contract.term
    rest = max(start, flat_from) if stop is None else min(max(start, flat_from), stop)
    lives = Lifetimes(rates, contract.along, contract.extend, open_years=stop or rest)
    v = 1 / (1 + spots[-1])
    value = lives.total(year(lives, v), v * growth, rest, stop)
    for k in range(start, rest):
        now, then = discount(contract.interest, np.array([k, k + 1.0]))
        worth = lives.later(np.nan_to_num(year(lives, then / now)), k)
        value += now * growth**k * lives.survival(k) * worth
    return lives.at_cells(value)
