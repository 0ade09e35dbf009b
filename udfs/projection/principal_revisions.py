"""Next year's revision of a forecast, as a few independent ways in which it can go."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..numerics.kernels import root
from ..results import Arrays, Fit
from ..sql.declaration import table_function
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind, Members
from ..tables import Cells, Experience, Floats, Grid, Ints, span
from ..vocabulary import GRID, MAX_AGE, MAX_YEAR, Column, nullable
from .convergence import Assumptions
from .history import Horizon
from .improvement import ASSUMED, Across, with_partner
from .nation import Nation
from .revision import Revision, revision
from .surface import SCHEDULE, TYPICAL_IMPROVEMENT

WAYS = 8
FIRST_ADULT_AGE, YEARS_JUDGED = 25, (0, 10, 20)
"""The ways are those that explain most of the revision at adult ages, these years ahead."""
LARGE_COUNTRY, ITS_YEARS, ITS_HORIZON = 3e5, 20, 60
"""The lives of each sex and age in the country that stands in for a published table's."""
REVISIONS = (
    Column("revision", "INTEGER", "The number of a way in which next year can go."),
    GRID[0],
    GRID[2],
    Column("revision_change", "DOUBLE", "What one standard deviation of it adds to `log mu`."),
    *nullable(Column("revision_surprise", "DOUBLE", "And to the log deaths of the new year.")),
)


@dataclass(frozen=True)
class Revisions:
    """Each array is by way and age. Every way is one standard deviation, and they are unrelated."""

    ages: Ints
    years: Ints
    change: Floats
    """In `log mu`, by year too."""
    year: int
    """The new one."""
    surprise: Floats
    """In the true `log mu` of that year."""
    weight: Floats | None = None
    """By age alone: a portfolio's expected deaths in that year, as a count."""

    def at(self, age: Ints, year: Ints) -> Floats:
        """The change by cell and way: linear between its years, and level beyond its edges."""
        place = np.interp(year, self.years, np.arange(len(self.years)))
        row, earlier = self.rows(age), place.astype(int)
        later = np.minimum(earlier + 1, len(self.years) - 1)
        before, after = self.change[:, row, earlier], self.change[:, row, later]
        return np.asarray(before + (place - earlier) * (after - before)).T

    def rows(self, age: Ints) -> Ints:
        return np.searchsorted(self.ages, age).clip(max=len(self.ages) - 1)

    def columns(self) -> Arrays:
        way, age, year = np.meshgrid(range(len(self.change)), self.ages, self.years, indexing="ij")
        columns = {"revision": way + 1, "age": age, "year": year, "revision_change": self.change}
        columns["revision_surprise"] = np.where(year == self.year, self.surprise[..., None], np.nan)
        if self.weight is not None:
            columns["revision_weight"] = np.where(year == self.year, self.weight[:, None], np.nan)
        return {name: values.ravel() for name, values in columns.items()}


@table_function(returns=REVISIONS, optional_key="sex")
def principal_revisions(
    cells: Experience,
    all_cells: dict[str, Experience],
    key: dict[str, Any],
    horizon: Horizon = 50,
    assumed: Assumptions = ASSUMED,
    across: Across = "sex",
) -> Fit:
    """The draws of `simulate_revision`, summed up as their eight principal components.

    A draw is nearly their sum, each times a standard normal. A `revision` is the same for both
    sexes.
    """
    sexes, sex = with_partner(cells, all_cells, key, across)
    nation = Nation.of(sexes, assumed)
    return Fit(columns=_principal(revision(nation, nation.last_year + horizon))[sex].columns())


def of_a_large_country(is_male: bool, year: int) -> Revisions:
    """Those of a synthetic country whose data end just before that year."""
    found = _of_a_large_country()[is_male]
    return replace(found, years=found.years + year - found.year, year=year)


@cache
def _of_a_large_country() -> list[Revisions]:
    ages, years = np.arange(20, 96), np.arange(ITS_YEARS)
    grid = Grid.of(np.tile(ages, len(years)), years.repeat(len(ages)))
    ones, exposure = np.ones(len(grid)), np.full(len(grid), LARGE_COUNTRY)
    mu = np.exp(np.interp(grid.age, *SCHEDULE) - TYPICAL_IMPROVEMENT * grid.year)
    place = grid.age, grid.width, grid.year, grid.last_year
    sexes = [Cells(*place, f * mu * exposure, exposure, exposure, ones, ones) for f in (0.8, 1.3)]
    return _principal(Revision(Nation(sexes, ASSUMED), ITS_YEARS + ITS_HORIZON, volatility=1))


@lru_cache(maxsize=1)
def _principal(revised: Revision) -> list[Revisions]:
    """For each sex, whose calls share this."""
    covariance = revised.rate_covariance + np.diag(revised.chance_variance)
    independent = root(covariance)
    ages = revised.ages
    judged = ages >= min(FIRST_ADULT_AGE, ages.max())
    effects = revised.slopes(independent, YEARS_JUDGED)[:, :, judged].reshape(len(independent), -1)
    ways = np.linalg.eigh(effects @ effects.T)[1][:, ::-1][:, :WAYS].T
    surprises = ways @ independent
    surprises *= np.where(surprises.sum(axis=1, keepdims=True) < 0, -1, 1)
    change = np.array([revised.change(each) - revised.change(-each) for each in surprises]) / 2
    of_rates = surprises @ np.linalg.solve(covariance, revised.rate_covariance)
    years = revised.first_year + np.arange(change.shape[-1])
    found = []
    for sex in range(change.shape[1]):
        own = revised.sex == sex
        by_age = [np.interp(ages, ages[revised.row[own]], each[own]) for each in of_rates]
        found.append(Revisions(ages, years, change[:, sex], revised.year, np.array(by_age)))
    return found


def _read(rows: Rows, weights: Weights) -> Revisions:
    for name in ("revision", "age", "year", "revision_change", "revision_surprise"):
        rows.require(name)
    limits = ("revision", 1, 1000), ("age", 0, MAX_AGE), ("year", 0, MAX_YEAR)
    way, age, year = (rows.whole(*limit) for limit in limits)
    (ages, row), (years, column) = (np.unique(each, return_inverse=True) for each in (age, year))
    change = np.zeros((len(span(way)), len(ages), len(years)))
    change[way - way.min(), row, column] = rows.values["revision_change"]
    is_new, surprise = rows.given["revision_surprise"], np.zeros(change.shape[:2])
    surprise[way[is_new] - way.min(), row[is_new]] = rows.values["revision_surprise"][is_new]
    weight = np.zeros(len(ages))
    weight[row[is_new]] = np.nan_to_num(rows.values["revision_weight"][is_new])
    return Revisions(ages, years, change, int(year[is_new].max()), surprise, weight)


_KIND = InputKind(
    _read,
    ("age", "year", "revision", "revision_change", "revision_surprise", "revision_weight"),
    "A relation like the result of `principal_revisions`.",
)
INPUT_KINDS[Revisions | None] = _KIND._replace(optional=True)
INPUT_KINDS[Members[Revisions]] = _KIND._replace(
    several=True, description="A relation like the result of `revise_table`."
)
