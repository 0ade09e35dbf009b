from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..numerics.intervals import Level, normal_limits
from ..results import Fit, coverage, or_null, scalars
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Cells, Floats, Ints, Rates
from ..vocabulary import GRID, Column, nullable
from .comparison import Comparison, Likelihood

FEWEST_FOR_LOESS = 5
RESIDUALS = nullable(
    GRID[0],
    GRID[2],
    Column("deaths", "DOUBLE", "Deaths in the cell."),
    Column("exposure", "DOUBLE", "The exposure that the likelihood uses."),
    Column("expected_deaths", "DOUBLE", "The exposure times the table's rate."),
    Column("expected_lower", "DOUBLE", "The lower end of the deaths' pointwise band."),
    Column("expected_upper", "DOUBLE", "Its upper end."),
    Column("relative_error", "DOUBLE", "The band's half-width, over the expected deaths."),
    Column("response", "DOUBLE", "The crude rate less the table's."),
    Column("pearson", "DOUBLE", "Actual less expected deaths, in standard deviations."),
    Column("deviance", "DOUBLE", "The signed square root of the cell's deviance."),
    Column("response_loess", "DOUBLE", "The loess curve through the response residuals."),
    Column("pearson_loess", "DOUBLE", "That through the Pearson residuals."),
    Column("deviance_loess", "DOUBLE", "That through the deviance residuals."),
)


@table_function(returns=RESIDUALS)
def residuals(
    cells: Cells,
    rates: Rates,
    likelihood: Likelihood = "poisson",
    level: Level = 0.95,
    sum_over: Annotated[
        Literal["year", "age"] | None, "`year` gives a row per age, and `age` a row per year."
    ] = None,
    span: Annotated[float, Field(gt=0, le=1), "The share of the points in the loess window."] = 0.5,
) -> Fit:
    """Each cell's residuals, and the band in which the table expects its deaths.

    The band is the normal one, cut at 0; it says little where fewer than five deaths are expected,
    so sum such cells with `sum_over`. Each loess curve is local and linear. It runs along the ages
    of each year, or along the years if the ages are summed, and is NULL for under five points.

    Parameters: `relative_error`, the mean of that column; `outside_band`, the share of rows whose
    deaths are outside it; and the coverage.

    Tomas & Planchet, sections 3.1 and 5.1.
    """
    observed, table = cells.covered_by(rates)
    compared, age, year = Comparison.of(observed, table, likelihood), observed.age, observed.year
    if sum_over == "age" and not observed.by_year:
        raise MethodError("sum_over is 'age', but the cells have no year")
    if sum_over:
        kept, group = np.unique(age if sum_over == "year" else year, return_inverse=True)
        compared, none = compared.summed(group), np.full(len(kept), NO_YEAR)
        age, year = (kept, none) if sum_over == "year" else (none, kept)

    expected, unit = compared.expected, observed.unit[0]
    lower, upper = normal_limits(expected, np.sqrt(compared.variance), level)
    relative_error = (upper - expected) / expected
    kinds = {
        "response": compared.response,
        "pearson": compared.pearson,
        "deviance": np.sign(compared.response) * np.sqrt(compared.deviances.clip(min=0)),
    }
    along, within = (year, age) if sum_over == "age" else (age, year)
    outside = (compared.deaths < lower) | (compared.deaths > upper)
    columns = {
        "age": or_null(age),
        "year": or_null(year),
        "deaths": compared.deaths * unit,
        "exposure": compared.exposure * unit,
        "expected_deaths": expected * unit,
        "expected_lower": lower.clip(min=0) * unit,
        "expected_upper": upper * unit,
        "relative_error": relative_error,
    }
    curves = {f"{name}_loess": _loess(v, along, within, span) for name, v in kinds.items()}
    mean_error = relative_error[expected > 0].sum() / np.sum(expected > 0)
    parameters = scalars(relative_error=mean_error, outside_band=outside.mean())
    return Fit(columns=columns | kinds | curves, parameters=parameters + coverage(cells, observed))


def _loess(values: Floats, along: Ints, within: Ints, span: float) -> Floats:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    curve = np.full(len(values), np.nan)
    for line in np.unique(within):
        own = (within == line) & np.isfinite(values)
        if (count := own.sum()) >= FEWEST_FOR_LOESS:
            share = max(span, FEWEST_FOR_LOESS / count)
            # Robust iterations would discount the very residuals that the curve is to show.
            curve[own] = lowess(values[own], along[own], share, it=0, return_sorted=False)
    return curve
