from typing import Annotated

import numpy as np
from pydantic import Field

from ..declaration import table_function
from ..errors import MethodError
from ..results import Fit, Parameter
from ..tables import Axis, Floats, Grid, Ints, Rates
from ..vocabulary import MAX_AGE

DEFAULT_JUNCTION = 96
DEFAULT_FITTED_AGES = 10


@table_function()
def close_denuit_goderniaux(
    rates: Rates,
    fit_from: Annotated[
        int | None,
        Field(ge=0, description="The first age fitted. NULL is ten ages before the junction."),
    ] = None,
    replace_from: Annotated[
        int | None,
        Field(
            ge=1,
            description="The junction: the first age replaced. NULL is 96, or the first age "
            "past the rates if they end sooner.",
        ),
    ] = None,
    last_age: Annotated[int, Field(le=MAX_AGE, description="The age where `q` is 1.")] = 130,
    blend: Annotated[
        int, Field(ge=0, le=MAX_AGE, description="Ages smoothed on each side of the junction.")
    ] = 3,
    along: Annotated[Axis, Field(description="Close each year, or each cohort.")] = "year",
) -> Fit:
    """Close the table with `log q = c (last_age - age)^2`.

    `c` is fitted on each line by least squares, on the ages from `fit_from` whose `q` is neither
    0 nor 1. The curve replaces the rates from the junction, or from where a line's rates end if
    that is sooner. The step in `log q` between the last rate kept and the curve is spread evenly
    over `blend` ages on each side. Past the junction `q` never falls. At `last_age`, `mu` is
    infinite. An open last age group is replaced.

    Parameters: `c` by year or cohort, `fit_from`, `replace_from`.

    Bokobza, section 5.1.3; Gaba, section 6.3.6.
    """
    rates = rates[np.isfinite(rates.width)]
    rates.require_single_ages()
    rates.require_single_years()
    end = int(rates.age[rates.q < 1].max(initial=0)) + 1
    if replace_from is None:
        replace_from = min(max(DEFAULT_JUNCTION, fit_from or 0), end, last_age)
    if fit_from is None:
        fit_from = max(min(replace_from, end) - DEFAULT_FITTED_AGES, 0)
    if fit_from >= last_age or replace_from > last_age:
        raise MethodError(f"fit_from and replace_from must come before last_age, {last_age}")
    rates = rates[rates.age <= last_age]
    if not len(rates):
        raise MethodError(f"there is no rate for a single age up to {last_age}; check the ages")

    ages, lines = np.arange(rates.age.min(), last_age + 1), np.unique(rates.line(along))
    q = rates.matrix(rates.q, ages, lines, along, fill=np.nan)
    age = ages[:, None]
    distance = (last_age - age) ** 2.0
    fitted = (age >= fit_from) & (age < last_age) & (q > 0) & (q < 1)
    if not fitted.any(axis=0).all():
        line = f" for {along} {lines[fitted.any(axis=0).argmin()]}" if rates.by_year else ""
        raise MethodError(
            f"there is no rate between 0 and 1 from age {fit_from}{line}; "
            "lower fit_from, or leave out the years or cohorts that stop short"
        )
    c, std_error = _regress_through_origin(np.where(fitted, np.log(q), 0), fitted * distance)

    junction = np.minimum(replace_from, np.where(q < 1, age, 0).max(axis=0) + 1)
    closed = _splice(q, c * distance, ages, junction, blend)
    first_age = ages[np.isnan(q).argmin(axis=0)]
    row, column = np.nonzero((age >= first_age) & ~np.isnan(closed))
    year = lines[column] + (ages[row] if along == "cohort" and rates.by_year else 0)
    return Fit(
        Grid.of(ages[row], year).with_q(closed[row, column]),
        parameters=[
            Parameter("c", c, lines if rates.by_year else np.nan, std_error),
            Parameter("fit_from", fit_from),
            Parameter("replace_from", replace_from),
        ],
    )


def _regress_through_origin(y: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Each column's slope and its standard error. Rows where x is 0 take no part."""
    squares = np.sum(x**2, axis=0)
    slope = np.sum(x * y, axis=0) / squares
    freedom = np.count_nonzero(x, axis=0) - 1
    variance = np.sum((y - slope * x) ** 2, axis=0) / np.where(freedom > 0, freedom, np.nan)
    return slope, np.sqrt(variance / squares)


def _splice(q: Floats, log_curve: Floats, ages: Ints, junction: Ints, blend: int) -> Floats:
    """`q` before each line's junction and the curve from it, as age by line matrices."""
    past = ages[:, None] - junction
    step = np.sum(np.where((past == -1) & (q > 0), np.log(q) - log_curve, 0), axis=0)
    share = ((past + blend + 1) / (2 * blend + 1)).clip(0, 1)
    kept = (q * np.exp(-share * step)).clip(max=1)
    tail = np.exp(log_curve + (1 - share) * step).clip(max=1)
    tail[-1] = 1
    return np.where(past < 0, kept, np.maximum.accumulate(np.where(past < 0, 0, tail), axis=0))
