"""What 1 a year for life, or 1 on death, is worth at the start of each cell."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import exprel

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Axis, Floats, Rates
from ..vocabulary import RATES, Column
from .lifetimes import Along, Extend, Lifetimes
from .terms import (
    Deferral,
    Frequency,
    Guarantee,
    Indexation,
    Interest,
    Term,
    Timing,
    discount,
    instalments,
    spot_rates,
)


@table_function(returns=(*RATES, Column("annuity", "DOUBLE", "The value of 1 a year.", True)))
def annuity(
    rates: Rates,
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    along: Along = "cohort",
    timing: Timing = "advance",
    frequency: Frequency = 1,
    deferral: Deferral = 0,
    term: Term = None,
    extend: Extend = False,
    guarantee: Guarantee = 0,
) -> Fit:
    """The present value of 1 a year, for as long as a life of exactly this age survives.

    A payment at time `t` is indexed by `(1 + indexation)^floor(t)`, also during a deferral. `mu` is
    constant within each year of age. The value is NULL where the line lacks a rate that it needs.

    A guarantee is for those who live to the end of any deferral, and ends with `term`.

    Bokobza, section 7.4.
    """

    def year(lives: Lifetimes, v: float) -> Floats:
        times = instalments(frequency, timing)
        paid = [(1 + indexation) ** int(t) * (v * lives.p) ** t for t in times]
        return np.asarray(np.sum(paid, axis=0) / frequency)

    certain = min(guarantee, term or guarantee)
    values: Floats = np.zeros(len(rates))
    if certain != term:
        rest = term and term - certain
        values = _value(rates, along, extend, year, interest, indexation, deferral + certain, rest)
    if certain:
        lives = Lifetimes(rates, along, extend, open_years=deferral)
        reach = np.where(lives.known_years >= deferral, lives.survival(deferral), np.nan)
        times = np.add.outer(deferral + np.arange(certain), instalments(frequency, timing))
        worth = (1 + indexation) ** np.floor(times) * discount(interest, times) / frequency
        values = values + lives.at_cells(reach) * worth.sum()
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
        Literal["end_of_year", "at_death"], Field(description="When the benefit is paid.")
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

    values = _value(rates, along, extend, year, interest, indexation, deferral, term)
    return Fit(rates, {"death_benefit": values})


def _value(
    rates: Rates,
    along: Axis,
    extend: bool,
    year: Callable[[Lifetimes, float], Floats],
    interest: float | list[float],
    indexation: float,
    start: int,
    term: int | None,
) -> Floats:
    """`year` is a year's worth at its start, given its discount factor."""
    spots = spot_rates(interest)
    # Each year that a curve covers has a forward rate of its own. A flat rate takes one pass.
    flat_from = 0 if np.ptp(spots) == 0 else len(spots)
    stop = None if term is None else start + term
    rest = max(start, flat_from) if stop is None else min(max(start, flat_from), stop)
    lives = Lifetimes(rates, along, extend, open_years=stop or rest)
    v = 1 / (1 + spots[-1])
    value = lives.total(year(lives, v), v * (1 + indexation), rest, stop)
    for k in range(start, rest):
        now, then = discount(interest, np.array([k, k + 1.0]))
        worth = lives.later(np.nan_to_num(year(lives, then / now)), k)
        value += now * (1 + indexation) ** k * lives.survival(k) * worth
    return lives.at_cells(value)
