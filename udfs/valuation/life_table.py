from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import exprel

from ..declaration import table_function
from ..results import Fit
from ..tables import Axis, Floats, Rates, span
from ..vocabulary import RATES, Column, nullable

LIFE_TABLE = nullable(
    Column("survivors", "DOUBLE", "The share alive at this age, of those at the line's first age."),
    Column("e_curtate", "DOUBLE", "The expected number of whole years still to be lived."),
    Column(
        "e_complete",
        "DOUBLE",
        "The expected years still to be lived, with `mu` constant in each cell.",
    ),
)


@table_function(returns=(*RATES, *LIFE_TABLE))
def life_table(
    rates: Rates,
    along: Annotated[
        Axis, Field(description="`year` for a period table, `cohort` to follow each generation.")
    ] = "year",
) -> Fit:
    """Survivors and life expectancy at each age and year.

    An expectancy needs every later rate of its line, up to a `q` of 1. Where the table is not
    closed, has a gap, or ends before a cohort does, it is NULL and never a short sum.

    Tomas & Planchet, section 4.1.
    """
    rates.require_single_ages()
    if along == "cohort":
        rates.require_single_years()
    ages, lines = span(rates.age), np.unique(rates.line(along))
    survival = rates.matrix(1 - rates.q, ages, lines, along, fill=np.nan)
    years_lived = rates.matrix(exprel(-rates.mu), ages, lines, along, fill=np.nan)

    started = np.logical_or.accumulate(~np.isnan(survival), axis=0)
    reaching_next = np.cumprod(np.where(started, survival, 1), axis=0)
    matrices = {
        "survivors": np.vstack([np.ones(len(lines)), reaching_next[:-1]]),
        "e_curtate": _sum_over_lifetime(survival, survival),
        "e_complete": _sum_over_lifetime(years_lived, survival),
    }
    place = rates.age - ages[0], np.searchsorted(lines, rates.line(along))
    return Fit(rates, {name: matrix[place] for name, matrix in matrices.items()})


def _sum_over_lifetime(each_year: Floats, survival: Floats) -> Floats:
    """The expected total of a yearly quantity, from each age on; NaN if the line stops short."""
    total = np.empty_like(each_year)
    later = np.full(each_year.shape[1], np.nan)
    for age in reversed(range(len(each_year))):
        later = total[age] = each_year[age] + np.where(survival[age] == 0, 0, survival[age] * later)
    return total
