from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..results import Fit, coverage, or_null
from ..sql.declaration import table_function
from ..tables import Cells, Rates
from ..vocabulary import GRID, Column, nullable

MAX_ROWS = 20_000_000
Draws = Annotated[int, Field(ge=1, le=100_000), "The number of draws."]
Seed = Annotated[int, "Each key draws from this and its own name."]
DRAWN = (
    Column("draw", "INTEGER", "The draw's number, from 1."),
    *GRID[:4],
    *nullable(
        Column("deaths", "DOUBLE", "Deaths in the cell."),
        Column("exposure", "DOUBLE", "Central exposure."),
        Column("initial_exposure", "DOUBLE", "The central exposure, and half a year per death."),
        Column("deaths_amount", "DOUBLE", "The amount of the deaths."),
        Column("exposure_amount", "DOUBLE", "Central exposure, weighted by the amounts."),
        Column("exposure_amount_squared", "DOUBLE", "The same, weighted by their squares."),
    ),
)


@table_function(returns=DRAWN)
def resample(
    cells: Cells, rates: Rates, draws: Draws = 1000, seed: Seed = 0, *, weights: str
) -> Fit:
    """The cells again for each `draw`, with Poisson deaths whose mean is `exposure * mu`.

    `draw` is a key, so any chain of methods is
    [refitted on each](../methods/validation.md#for-any-chain-of-methods). Cells that the table has
    no rate for are left out, with a warning. By amounts, only the columns of amounts are given, and
    the deaths are a multiple of a count that has their variance. A key can have up to 20 million
    rows.

    Parameters: the coverage.

    Tomas & Planchet, section 5.2.
    """
    if len(cells) * draws > MAX_ROWS:
        raise MethodError(
            f"{draws:,} draws of {len(cells):,} cells is past the limit of {MAX_ROWS:,} rows; "
            "take fewer draws, with another seed for each call"
        )
    samples = list(redrawn(cells, rates, draws, seed))
    kept, absent = samples[0], np.full(len(samples[0]) * draws, np.nan)
    deaths, unit = np.concatenate([sample.deaths for sample in samples]), cells.unit[0]
    exposure = np.tile(kept.exposure, draws)
    initial = np.concatenate([sample.initial_exposure for sample in samples])
    counts = {"deaths": deaths, "exposure": exposure, "initial_exposure": initial}
    if weights != "lives":
        counts = {
            "deaths_amount": deaths * unit,
            "exposure_amount": exposure * unit,
            "exposure_amount_squared": exposure * np.tile(kept.dispersion, draws) * unit**2,
        }
    place = {name: np.tile(or_null(getattr(kept, name)), draws) for name, *_ in GRID[:4]}
    columns = {name: absent for name, *_ in DRAWN} | place | counts
    columns["draw"] = np.arange(1, draws + 1).repeat(len(kept))
    lost = len(cells) - len(kept)
    warnings = [f"{lost:,} cells have no rate, and are left out"] * bool(lost)
    return Fit(columns=columns, parameters=coverage(cells, kept[kept.exposed]), warnings=warnings)


def redrawn(cells: Cells, rates: Rates, draws: int, seed: int) -> Iterator[Cells]:
    """Each draw's cells: those that have a rate, and those with no exposure."""
    observed, table = cells.covered_by(rates)
    mu = np.where(cells.exposed, np.nan, 0.0)
    mu[cells.rows_of(observed)] = table.mu
    cells, mu = cells[~np.isnan(mu)], mu[~np.isnan(mu)]
    mean, random = cells.exposure * mu / cells.dispersion, np.random.default_rng(seed)
    if mean.max() > 1e15:
        raise MethodError("a cell expects more deaths than can be drawn; check its exposure")
    for _ in range(draws):
        deaths = cells.dispersion * random.poisson(mean)
        initial = cells.exposure + deaths * cells.years_of_age / 2
        yield replace(cells, deaths=deaths, initial_exposure=initial)
