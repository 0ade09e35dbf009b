from typing import Annotated, Literal

import numpy as np

from ..errors import MethodError
from ..results import Fit, scalars
from ..sql.declaration import sql_function, table_function
from ..tables import Floats, Predicted, Rates
from ..vocabulary import GRID, Column, nullable

ERRORS = nullable(
    Column("origin", "INTEGER", "The last year that the forecast was given."),
    Column("horizon", "INTEGER", "The years from the origin."),
    GRID[0],
    Column("cells", "INTEGER", "The forecasts compared."),
    Column("mape", "DOUBLE", "Mean absolute error in `q`, in percent, where there are deaths."),
    Column("rmse", "DOUBLE", "Root mean squared error in `q`."),
    Column("bias", "DOUBLE", "Mean of the forecast `q` less the observed."),
    Column("coverage", "DOUBLE", "The share of observed `q` inside the forecast's interval."),
)
Group = Literal["origin", "horizon", "age"]
_CERTAIN = "an open age group or a closing age, whose q is 1"

# An origin before all the data would have no rows, and so vanish from the test unnoticed.
sql_function("""
    rolling_origins(history, origins) as table
    with
    __qxdb_dated as (
        select *, coalesce(last_year, year, cohort + age) as __qxdb_end
        from (
            from query_table(history)
            union all by name
            select null::integer as year, null::integer as last_year, null::integer as cohort
            where false
        )
    )
    select __qxdb_dated.* exclude (__qxdb_end), __qxdb_origin::integer as origin
    from __qxdb_dated, (select distinct unnest(origins) as __qxdb_origin)
    where if(
        __qxdb_end is not null and __qxdb_origin >= (select min(__qxdb_end) from __qxdb_dated),
        __qxdb_end <= __qxdb_origin,
        error('rolling_origins: each row needs a year, and each origin a year up to it.')
    )
""")


@table_function(returns=ERRORS)
def backtest(
    forecasts: dict[str, Predicted],
    observed: Rates,
    group_by: Annotated[list[Group] | None, "What has a row. NULL is `['horizon', 'age']`."] = None,
    across: Annotated[str, "The key that holds the origin."] = "origin",
) -> Fit:
    """The errors of forecasts made at past origins, against what then happened.

    `rolling_origins(history, origins)` repeats a relation for each origin in a list, cut at that
    year, with `origin` as a key. [Project that](../guides/forecast.md#back-test-it), and pass the
    result here. Years after the origin are compared wherever a rate was observed. An open age group
    and a forecast's closing age have a `q` of 1, so they are left out, with a warning.

    Parameters: `mape`, `rmse`, `bias`, `coverage`, `cells` and `cells_left_out`, over all
    forecasts.

    Gaba, chapters 13 and 14.
    """
    if not observed.by_year:
        raise MethodError("observed has no year")
    parts, left_out = [], []
    for name, table in forecasts.items():
        if not name.isdecimal():
            raise MethodError(f"{across} is {name}, which is not a year")
        row = table.rows_of(observed)
        paired = (observed.year > int(name)) & (row >= 0)
        if not table.by_year or not paired.any():
            raise MethodError(
                f"no forecast from {name} has an observed rate; leave out that origin"
            )
        certain = np.isinf(observed.width) | np.isinf(table.mu[row])
        if certain[paired].all():
            raise MethodError(f"from {name} there is only {_CERTAIN}; give it younger ages")
        left_out += observed.age[paired & certain].tolist()
        actual, forecast = observed[paired & ~certain].covered_by(table)
        assert isinstance(forecast, Predicted)
        inside = (forecast.q_lower <= actual.q) & (actual.q <= forecast.q_upper)
        inside = np.where(np.isnan(forecast.q_lower), np.nan, inside)
        place = np.full(len(actual), int(name)), actual.year - int(name), actual.age
        positive = np.where(actual.q > 0, actual.q, np.nan)
        parts.append([*place, forecast.q - actual.q, positive, inside])
    *labels, error, actual_q, inside = np.concatenate(parts, axis=1)

    def measures(group: np.ndarray) -> dict[str, Floats]:
        def mean(values: Floats) -> Floats:
            return np.bincount(group, np.nan_to_num(values)) / np.bincount(group, ~np.isnan(values))

        return {
            "cells": np.bincount(group).astype(float),
            "mape": 100 * mean(np.abs(error) / actual_q),
            "rmse": np.sqrt(mean(error**2)),
            "bias": mean(error),
            "coverage": mean(inside),
        }

    names = "origin", "horizon", "age"
    kept = np.isin(names, ["horizon", "age"] if group_by is None else group_by)
    groups, group = np.unique(np.transpose(labels) * kept, axis=0, return_inverse=True)
    overall = measures(np.zeros(len(error), dtype=int))
    columns = dict(zip(names, np.where(kept, groups, np.nan).T, strict=True)) | measures(group)
    parameters = scalars(**overall, cells_left_out=len(left_out))
    ages = ", ".join(map(str, sorted(set(left_out))))
    warning = f"it leaves out {len(left_out)} of the forecasts, at age {ages}: {_CERTAIN}"
    return Fit(columns=columns, parameters=parameters, warnings=[warning] * bool(left_out))
