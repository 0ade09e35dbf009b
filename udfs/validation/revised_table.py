"""How a portfolio's table would be revised by one more year: the nation's, and its own."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any

import numpy as np
from scipy.special import exprel

from ..positioning.trend import YEAR_NOISE, Day, end_of
from ..projection.principal_revisions import REVISIONS, Revisions, of_a_large_country
from ..projection.surface import YEAR_NOISE as NATIONAL_NOISE
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Cells, Floats, Grid, InForce, Ints, Rates, distinct, sums
from ..valuation.basis import Basis
from ..vocabulary import Column, nullable
from .candidates import Candidate, counted

SHAPES = 3
"""Next year's deaths move the table by their total, their slope with age and their bend."""
YEARS_AHEAD = np.array([0, 1, 2, 3, 5, 7, 10, 14, 20, 30, 45, 70])
"""The change is smooth in time, so it is given for these years only."""
MOST_SURPRISE = 0.5
"""A larger one is scaled down for the refit, as it could take away more deaths than there are."""
WEIGHT = Column("revision_weight", "DOUBLE", "The deaths expected in the new year, as a count.")


class NextYear:
    """A portfolio's cells, with one more year of the lives in force."""

    def __init__(self, cells: Cells, in_force: InForce, table: Rates, last_day: str) -> None:
        cells.require_single_ages()
        self._cells, self.ages = cells, distinct(cells.age[cells.exposed])
        whole_year, part = divmod(end_of(last_day), 1)
        self.year = int(whole_year)
        shares = {self.year: 1 - part, self.year + 1: part} if part else {self.year: 1.0}
        self._age = np.tile(self.ages, len(shares))
        self._year = np.repeat([*shares], len(self.ages))
        self.years = [*shares]
        mu = table.mu[table.nearest_age(Grid.of(self._age, self._year))]

        amount = np.bincount(in_force.age, in_force.amount, self.ages.max() + 1)[self._age]
        years_lived = np.repeat([*shares.values()], len(self.ages)) * exprel(-mu)
        self._exposure = amount / cells.unit[0] * years_lived
        self._expected = self._exposure * mu
        exposure, spread = sums(cells.age, cells.exposure, cells.exposure * cells.dispersion)
        self._dispersion = spread[self._age] / exposure[self._age]
        self.weight = (self._expected / self._dispersion).reshape(len(shares), -1).sum(axis=0)
        """By age: the expected deaths, as a count."""

    def shapes(self) -> Floats:
        """Polynomials by age, each one standard deviation of the deaths' chance, and unrelated."""
        shapes = np.zeros((SHAPES, len(self.ages)))
        count = min(SHAPES, int(np.count_nonzero(self.weight)))
        if count:
            centred = self.ages - np.average(self.ages, weights=self.weight)
            powers = np.vander(centred, count, increasing=True)
            triangle = np.linalg.qr(powers * np.sqrt(self.weight)[:, None]).R
            shapes[:count] = np.linalg.solve(triangle.T, powers.T)
        return shapes

    def cells(self, surprise: Floats) -> Cells:
        """Where the new year's deaths are this share above those expected, by age."""
        old = self._cells
        year = self._year if old.by_year else np.full(len(self._age), NO_YEAR)
        deaths = self._expected * (1 + np.tile(surprise, len(self.years)))
        place = np.c_[np.r_[old.year, year], np.r_[old.age, self._age]]
        places, first, cell = np.unique(place, axis=0, return_index=True, return_inverse=True)
        deaths, exposure, initial = sums(
            cell.ravel(),
            np.r_[old.deaths, deaths],
            np.r_[old.exposure, self._exposure],
            np.r_[old.initial_exposure, self._exposure + deaths / 2],
        )
        grid, dispersion = (
            Grid.of(places[:, 1], places[:, 0]),
            np.r_[old.dispersion, self._dispersion],
        )
        unit = np.full(len(grid), old.unit[0])
        return Cells(
            grid.age, grid.width, grid.year, grid.last_year,
            deaths, exposure, initial, dispersion[first], unit,
        )  # fmt: skip


@table_function(returns=(*REVISIONS, *nullable(WEIGHT)))
def revise_table(
    cells: Cells,
    reference: Rates,
    revisions: Revisions | None,
    in_force: InForce,
    key: dict[str, Any],
    last_day: Annotated[Day | None, "The study's last day. NULL is a 31 December."] = None,
) -> Fit:
    """The ways in which one more year could move the table that the key names, as in `fit_each`.

    It adds a year of the lives in `in_force` to the cells, and makes the table again: on each of
    the reference's `revisions`, and then with that year's deaths changed in total, in slope by age
    and in bend. Those three are the last ways. The one before them is the year's own noise, which
    moves only deaths. With no `revisions`, they are a large country's. The `amount` of `in_force`
    is lives, or amounts if `weights` says so.
    """
    cells, candidate = counted(cells), Candidate.named_by(key)
    last_day = last_day or f"{cells.year.max() if cells.by_year else in_force.year.min() - 1}-12-31"
    today = candidate.make(cells, reference)
    coming = NextYear(cells, in_force, _usable(today.table), last_day)
    candidate = _a_year_later(candidate.settled(today), last_day, coming.years)
    national = revisions or of_a_large_country(Basis(reference, key=key).is_male, coming.year)

    ages, years = distinct(today.table.age), coming.year + YEARS_AHEAD
    grid, as_expected = Grid.rectangle(ages, years), coming.cells(np.zeros(len(coming.ages)))

    def log_mu(cells: Cells, reference: Rates) -> Floats:
        table = _usable(candidate.make(cells, reference).table)
        return np.log(table.mu[table.nearest_age(grid)])

    central = log_mu(as_expected, reference)
    if candidate.fit.method.name.startswith("position_") and reference.by_year:
        factors = np.exp(national.at(reference.age, reference.year)).T
        changes = [
            log_mu(as_expected, reference.with_mu(reference.mu * f)) - central for f in factors
        ]
    else:
        changes = [*national.at(grid.age, grid.year).T]
    surprises = _national_surprises(
        national, np.array(changes)[:, :: len(years)], ages, coming.year
    )
    changes.append(np.zeros(len(grid)))

    rows = np.searchsorted(coming.ages, ages).clip(max=len(coming.ages) - 1)
    for shape in coming.shapes():
        step = MOST_SURPRISE / max(np.abs(shape[coming.weight > 0]).max(initial=0), MOST_SURPRISE)
        deaths = coming.cells((step * shape).clip(min=-1))
        changes.append((log_mu(deaths, reference) - central) / step)
        surprises.append(shape[rows])
    weight = np.where(coming.ages[rows] == ages, coming.weight[rows], 0)
    change = np.reshape(changes, (-1, len(ages), len(years)))
    found = Revisions(ages, years, change, coming.year, np.array(surprises), weight)
    return Fit(columns=found.columns())


def _usable(table: Rates) -> Rates:
    """A closed table in the order that lookups need, without its closing age."""
    table = table[np.lexsort((table.age, table.year))]
    return table[table.has_log]


def _national_surprises(national: Revisions, change: Floats, ages: Ints, year: int) -> list[Floats]:
    """What each national way does to the portfolio's deaths; and then the year's own noise.

    If the nation's next year is an earlier one than the portfolio's, it tells only of the trend.
    """
    if national.year == year:
        return [*national.surprise[:, national.rows(ages)], np.full(len(ages), YEAR_NOISE)]
    return [*change, np.full(len(ages), np.hypot(YEAR_NOISE, NATIONAL_NOISE))]


def _a_year_later(candidate: Candidate, last_day: str, years: list[int]) -> Candidate:
    """A fit with a trend is told that the study ends a year later, and that the new year counts."""
    options = candidate.fit.options
    if not options.get("trend"):
        return candidate
    day = date.fromisoformat(last_day)
    later = day.replace(year=day.year + 1, day=min(day.day, 28) if day.month == 2 else day.day)
    changed = {
        "last_day": later.isoformat(),
        "late_deaths": False,
        "exclude_years": [year for year in options["exclude_years"] or () if year not in years],
    }
    return replace(candidate, fit=replace(candidate.fit, options=options | changed))
