"""The figures that sum up a lifetime, over a term: Tomas & Planchet, section 4.1."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..projection.history import crude as crude_rates
from ..tables import Axis, Experience, Floats, Ints, Rates
from ..valuation.lifetimes import Lifetimes


class Finding(NamedTuple):
    """A row of `validate_trends`, without its sex. NaN is NULL."""

    indicator: str
    age: float
    last_age: float
    year: float
    last_year: float
    value: float
    benchmark: float = np.nan
    finding: str | None = None


def markers(
    observed: Experience, table: Rates, ages: list[int], years: Ints, term: int
) -> Iterator[Finding]:
    """A marker is left out where the table lacks a rate that it needs."""
    rows = np.flatnonzero(np.isin(table.age, ages) & np.isin(table.year, years))
    period, cohort = _paths(table, rows, "year", term), _paths(table, rows, "cohort", term)
    hazard = _hazards(table.mu, cohort)
    alive = np.exp(-hazard)

    crude, row = table.mu.copy(), table.rows_of(observed)
    seen = (row >= 0) & observed.exposed & np.isfinite(table.mu[row])
    crude[row[seen]] = crude_rates(observed).mu[seen]
    benchmark = np.exp(-_hazards(crude, period)).sum(axis=1)
    benchmark[~np.isin(rows, row[seen])] = np.nan

    none = np.full(len(rows), np.nan)
    found = {
        "partial_cohort_expectancy": (alive.sum(axis=1), none),
        "period_expectancy": (np.exp(-_hazards(table.mu, period)).sum(axis=1), benchmark),
        "median_age": (table.age[rows] + _medians(hazard), none),
        "entropy": (np.where(alive == 0, 0, alive * hazard).sum(axis=1) / alive.sum(axis=1), none),
    }
    for name, (values, benchmarks) in found.items():
        for at in np.flatnonzero(np.isfinite(values)):
            age, year = table.age[rows[at]], table.year[rows[at]]
            yield Finding(name, age, age, year, year, values[at], benchmarks[at])


def _paths(table: Rates, rows: Ints, along: Axis, term: int) -> Ints:
    """The rows that a life passes through from each of these, or -1."""
    lives = Lifetimes(table, along, extend=False)
    source = np.pad(lives.source, ((0, term), (0, 0)), constant_values=-1)
    age, line = (place[rows, None] for place in lives.place)
    return np.asarray(source[age + np.arange(term), line])


def _hazards(mu: Floats, paths: Ints) -> Floats:
    """The hazard up to each birthday. After a certain death, a missing rate is no loss."""
    force = np.r_[mu, np.nan][paths]
    ended = np.logical_or.accumulate(np.isinf(force), axis=1)
    return np.asarray(np.where(ended, np.inf, force).cumsum(axis=1))


def _medians(hazard: Floats) -> Floats:
    """The years until the hazard is `ln 2`; NaN if more than half outlive the term."""
    year, rows = (hazard >= np.log(2)).argmax(axis=1), np.arange(len(hazard))
    before, after = np.pad(hazard, ((0, 0), (1, 0)))[rows, year], hazard[rows, year]
    return np.where(after >= np.log(2), year + (np.log(2) - before) / (after - before), np.nan)
