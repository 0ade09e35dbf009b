from typing import Annotated

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Grid, Ints, Rates, Scale, span
from .history import MAX_YEARS, absurd

Year = Annotated[int, Field(ge=1500, le=2500)]
LARGE = 0.25
"""No published scale moves a rate by this much in a year."""


@table_function()
def project_scale(
    rates: Rates,
    scale: Scale,
    base_year: Annotated[
        Year | None, "The year that the rates are for. NULL is their own `year`."
    ] = None,
    horizon: Annotated[int, Field(ge=0, le=MAX_YEARS), "Years to project past `base_year`."] = 50,
    first_year: Annotated[Year | None, "The first year returned. NULL is `base_year`."] = None,
) -> Fit:
    """Project a base table by an improvement scale, such as Pri-2012 by MP-2020.

    `q[year] = q[year - 1] * (1 - improvement[year])` at each age. Before `base_year` the same rule
    is run backwards. A `q` of 1 stays 1, and one that would pass 1 is held there, with a warning.

    A scale with no `year` serves every year. Its last year serves all later ones, and its first and
    last ages serve those beyond them. A row with a `width` or a `last_year` serves its whole group.
    Nothing else is filled in: a gap in the scale is an error, and so is a year before its first.

    Parameters: `base_year`.
    """
    base_year = _base_year(rates, base_year)
    first_year = base_year if first_year is None else first_year
    if first_year > base_year + horizon:
        raise MethodError(f"first_year is after the last year, {base_year + horizon}; lower it")
    years = np.arange(min(first_year, base_year), base_year + horizon + 1)
    improvement = scale.improvement[_serving_rows(scale, rates, years[1:])]
    factor = np.cumprod(np.column_stack([np.ones(len(rates)), 1 - improvement]), axis=1)
    factor = np.where(rates.q[:, None] == 1, 1, factor / factor[:, [base_year - years[0]]])

    grid = Grid.rectangle(rates.age, years, rates.width)
    q = (rates.q[:, None] * factor).ravel()
    # An open age group keeps its force, which its q of 1 cannot tell.
    moved = grid.with_q(q.clip(max=1)).mu.reshape(factor.shape)
    mu = np.where(factor == 1, rates.mu[:, None], moved)
    projected = Rates(**vars(grid), mu=mu.ravel(), q=q.clip(max=1))
    kept = grid.year >= first_year

    warnings = absurd(projected, base_year, "check the scale's values, and their sign")
    if (above := (q > 1) & kept).any():
        warnings.append(f"q would pass 1, first at {grid.where(above.argmax())}, and is held at 1")
    if (largest := np.abs(improvement).max(initial=0)) > LARGE:
        warnings.append(f"the scale moves a rate by {largest:.0%} in one year; check its values")
    return Fit(projected[kept], parameters=[Parameter("base_year", base_year)], warnings=warnings)


def _base_year(rates: Rates, given: int | None) -> int:
    first, last = int(rates.year.min()), int(rates.end_year.max())
    if (rates.year != first).any():
        raise MethodError(f"rates has the years {first} to {last}; keep the base year's rows")
    if given is None:
        if first == NO_YEAR or first < last:
            raise MethodError("rates does not say which one year it is for; set base_year")
        return first
    if rates.by_year and not first <= given <= last:
        own = f"{first}" + f" to {last}" * (last > first)
        raise MethodError(
            f"base_year is {given}, but the rates are of {own}; mend it, or leave out their year"
        )
    return given


def _serving_rows(scale: Scale, rates: Rates, years: Ints) -> Ints:
    """The scale's row for each of the table's ages, in each of these years."""
    if scale.by_year and len(years) and years[0] < scale.year[0]:
        raise MethodError(
            f"the scale starts in {scale.year[0]}, but is needed from {years[0]}; start the table "
            f"in {scale.year[0] - 1} or later, or add the earlier years to the scale"
        )
    scale.require_whole_widths()
    last_age = (scale.age + scale.years_of_age - 1).astype(int)
    ages, lines = span(np.r_[scale.age, last_age]), span(np.r_[scale.year, scale.end_year])
    rows = np.full((len(ages), len(lines)), -1)
    past_age = np.where(np.isinf(scale.width), ages[-1], last_age) + 1
    by_age, by_year = np.c_[scale.age, past_age], np.c_[scale.year, scale.end_year + 1]
    for row, (young, old, early, late) in enumerate(np.c_[by_age - ages[0], by_year - lines[0]]):
        if rows[young:old, early:late].max() >= 0:
            raise MethodError(f"two rows of the scale overlap at {scale.where(row)}; keep one")
        rows[young:old, early:late] = row

    def serving(age: Ints) -> Ints:
        line = years.clip(lines[0], lines[-1]) - lines[0]
        return rows[np.ix_(age.clip(ages[0], ages[-1]) - ages[0], line)]

    found = serving(rates.age)
    if len(gaps := np.argwhere((found < 0) & (rates.q < 1)[:, None])):
        age, year = rates.age[gaps[0, 0]], years[gaps[0, 1]]
        raise MethodError(
            f"the scale has no improvement for age {age}{f' in {year}' * scale.by_year}; fill the "
            "gap, or give its rows the width or last_year that they cover"
        )
    straddles = found != serving((rates.age + rates.years_of_age - 1).astype(int))
    advice = "use split_age_groups first"
    rates.refuse(straddles.any(axis=1), "an age group spans rows of the scale", advice)
    return found
