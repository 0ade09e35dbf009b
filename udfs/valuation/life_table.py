from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat
from scipy.special import exprel

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, Rates
from ..vocabulary import MAX_AGE, RATES, Column, nullable
from .lifetimes import Along, Extend, Lifetimes, running_sums

LIFE_TABLE = nullable(
    Column("survivors", "DOUBLE", "Those alive at this age, of `radix` at the line's first age."),
    Column("deaths", "DOUBLE", "Deaths in the cell."),
    Column("person_years", "DOUBLE", "The years that the survivors live in the cell."),
    Column("e_curtate", "DOUBLE", "The expected number of whole years still to be lived."),
    Column("e_complete", "DOUBLE", "The expected years still to be lived."),
    Column("e_partial", "DOUBLE", "`e_curtate` within the next `term` years."),
    Column("e_partial_complete", "DOUBLE", "`e_complete` within the next `term` years."),
    Column("median_age", "DOUBLE", "The age by which half of those alive now have died."),
    Column("entropy", "DOUBLE", "`-sum(S ln S) / sum(S)`, with `S` the survival to each birthday."),
)


@table_function(returns=(*RATES, *LIFE_TABLE))
def life_table(
    rates: Rates,
    along: Along = "year",
    term: Annotated[
        int, Field(ge=1, le=MAX_AGE), "The years that partial expectancies cover."
    ] = 20,
    radix: Annotated[PositiveFloat, "The survivors at the first age."] = 1.0,
    extend: Extend = False,
) -> Fit:
    """Survivors, deaths, life expectancies, the median age at death and entropy.

    `mu` is constant in each cell, and in each age group; an open group with a `mu` closes the
    table. A figure that needs a rate which the line lacks, because the table is not closed, has a
    gap, or ends before the cohort does, is NULL and never a short sum.

    Tomas & Planchet, section 4.1.
    """
    lives = Lifetimes(rates, along, extend, open_years=term)
    lived, curtate = exprel(-lives.mu), lives.total(lives.p)
    started = np.logical_or.accumulate(~np.isnan(lives.mu), axis=0)
    hazard = running_sums(np.where(started, lives.mu, 0))
    survivors, mu = radix * np.exp(-lives.at_cells(hazard)), lives.at_cells(lives.mu)
    matrices = {
        "e_curtate": curtate,
        "e_complete": lives.total(lived),
        "e_partial": lives.total(lives.p, stop=term),
        "e_partial_complete": lives.total(lived, stop=term),
        "median_age": _median_ages(lives),
        "entropy": lives.total(np.where(curtate > 0, lives.mu * curtate, 0)) / curtate,
    }
    return Fit(
        rates,
        {
            "survivors": survivors,
            "deaths": survivors * rates.q,
            "person_years": survivors * np.where(mu == 0, rates.width, rates.q / mu),
            **{name: lives.at_cells(matrix) for name, matrix in matrices.items()},
        },
    )


def _median_ages(lives: Lifetimes) -> Floats:
    """Where the hazard since each age reaches `ln 2`. It cannot pass a line's end, or a gap."""
    stops = ~np.isfinite(lives.mu) | lives.endless
    hazard = running_sums(np.where(stops, 1, lives.mu))
    found = np.empty(lives.mu.shape)
    for column, (sums, mu) in enumerate(zip(hazard.T, lives.mu.T, strict=True)):
        target = sums[:-1] + np.log(2)
        row = np.searchsorted(sums, target) - 1
        found[:, column] = lives.ages[0] + row + (target - sums[row]) / np.r_[mu, np.nan][row]
    return found
