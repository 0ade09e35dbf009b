from typing import Annotated

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..results import Fit, scalars
from ..sql.declaration import table_function
from ..sql.kinds import UNNAMED
from ..tables import Experience, Ints, Rates, span
from ..vocabulary import GRID, MAX_AGE, Column, nullable
from .markers import Finding, markers
from .plausibility import Surface, improvements, jumps, reversals, sexes

AGES = [30, 40, 50, 60, 65, 70, 80]
TRENDS = nullable(
    Column("sex", "VARCHAR", "NULL where the row compares the sexes, or the table has none."),
    Column("indicator", "VARCHAR", "What the row measures."),
    GRID[0],
    Column("last_age", "INTEGER", "The last of the ages concerned."),
    *GRID[2:4],
    Column("value", "DOUBLE", "Its value."),
    Column("benchmark", "DOUBLE", "What the value is compared with."),
    Column("finding", "VARCHAR", "What needs explaining, and where; NULL if nothing does."),
)
Share = Annotated[float, Field(ge=0, le=1)]


@table_function(returns=TRENDS, optional_key="sex")
def validate_trends(
    cells: dict[str, Experience],
    rates: dict[str, Rates],
    ages: Annotated[
        list[int] | None, "Of the markers. NULL is 30, 40 and so on to 80, and 65."
    ] = None,
    term: Annotated[int, Field(ge=1, le=MAX_AGE), "The years that the markers cover."] = 50,
    horizon: Annotated[
        int, Field(ge=0, le=500), "The years examined after the last one observed."
    ] = 50,
    first_age: Annotated[int, Field(ge=0, le=MAX_AGE), "The first age of the checks."] = 40,
    improvement_tolerance: Annotated[
        Share, "The gap in yearly improvement that needs no explaining."
    ] = 0.01,
    jump_tolerance: Annotated[Share, "Likewise for a jump or a step."] = 0.05,
    across: Annotated[str, "The key whose values are `F` and `M`."] = "sex",
) -> Fit:
    """Markers of the table's lifetimes, and whether its trends are plausible.

    `cells` is the history, as counts or as rates, and its last year is where the projection starts.
    The years examined start with its first. Bands are of 20 ages, up to 99. With counts, a gap to
    the history is a finding only if it is also significant at 1%.

    | `indicator` | `value` | `benchmark` |
    |---|---|---|
    | `partial_cohort_expectancy` | Whole years lived within `term`, along the cohort | |
    | `period_expectancy` | The same, on that year's rates | On the observed rates, where there are any |
    | `median_age` | The cohort's median age at death, if within `term` | |
    | `entropy` | `-sum(S ln S) / sum(S)` along the cohort, within `term` | |
    | `improvement` | A band's yearly fall in `log mu`, over the next 20 years | That observed in the last 20 |
    | `jump` | Where the projection starts, over the last year's observed level, less 1 | |
    | `step` | The same, over the table's own last year | |
    | `falls_with_age`, `rises_with_time`, `female_above_male` | The largest such change, in a run of ages | |
    | `male_over_female` | The ratio of their `mu` in a band, in the last year observed | |
    | `male_improvement` | Men's `improvement` | Women's; a finding if higher by 0.25 points |

    Parameters: `last_observed`, `findings`.

    Tomas & Planchet, section 4.
    """  # noqa: E501
    if not all(table.by_year for table in (*cells.values(), *rates.values())):
        raise MethodError("the cells and the rates must both be by age and year")
    first = min(int(history.year.min()) for history in cells.values())
    last = max(int(history.end_year.max()) for history in cells.values())
    years = np.arange(first, last + horizon + 1)
    checked = span(np.array([first_age, max(first_age, *(t.age.max() for t in rates.values()))]))

    found: list[tuple[str | None, Finding]] = []
    surfaces = {}
    for sex in cells if UNNAMED not in cells else rates:
        history, table = cells.get(sex, cells.get(UNNAMED)), rates.get(sex, rates.get(UNNAMED))
        if history is None or table is None:
            raise MethodError(
                f"rates has no rows for {across} {sex}; filter the cells, or add them"
            )
        history, table = history[np.isfinite(history.width)], table[np.isfinite(table.width)]
        for grid in (history, table):
            grid.require_single_ages()
            grid.require_single_years()
        if not len(history) or not np.isin(table.year, years).any():
            raise MethodError(f"the rates have no year from {years[0]} to {years[-1]}; check them")
        surface = surfaces[sex] = _surface(table, checked, years, last)
        rows = [
            *markers(history, table, AGES if ages is None else ages, years, term),
            *improvements(history, surface, improvement_tolerance),
            *jumps(history, surface, jump_tolerance),
            *reversals(surface),
        ]
        found += [(None if sex == UNNAMED else sex, row) for row in rows]
    if {"F", "M"} <= set(surfaces):
        found += [(None, row) for row in sexes(surfaces["F"], surfaces["M"])]

    columns = {
        name: np.array([row[at] for _, row in found], dtype=object if kind == "VARCHAR" else float)
        for at, (name, kind, *_) in enumerate(TRENDS[1:])
    }
    columns["sex"] = np.array([sex for sex, _ in found], dtype=object)
    findings = sum(row.finding is not None for _, row in found)
    return Fit(columns=columns, parameters=scalars(last_observed=last, findings=findings))


def _surface(table: Rates, ages: Ints, years: Ints, last_observed: int) -> Surface:
    kept = table[table.has_log & np.isin(table.age, ages) & np.isin(table.year, years)]
    log_mu = kept.matrix(np.log(kept.mu), ages, years, "year", np.nan)
    return Surface(ages, years, log_mu, last_observed)
