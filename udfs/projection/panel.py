"""A history as a full matrix of `logit q`, year by age: what the factor models start from."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from ..closure.split import split_age_groups
from ..errors import MethodError
from ..numerics.intervals import mu_and_limits, q_interval
from ..numerics.response import to_link
from ..results import Arrays
from ..tables import Floats, Grid, Ints, Rates
from .history import MAX_YEARS

LEAST_YEARS = 10
OPEN_AGES = 5
"""Another table's first ages in an open group, which stand for it."""

Interpolate = Annotated[bool, "Put each period's rates at its middle, and fill the years between."]
MovingAverage = Annotated[
    int, Field(ge=1, le=25), "Years in a centred mean, which narrows near the ends."
]


@dataclass(frozen=True)
class Panel:
    years: Ints
    ages: Ints
    widths: Floats
    logits: Floats

    def until(self, year: int) -> "Panel":
        kept = self.years <= year
        return replace(self, years=self.years[kept], logits=self.logits[kept])

    def averaged(self, points: int) -> "Panel":
        """No mean reaches past the last year, so none is moved by later data, or lags a trend."""
        if points == 1:
            return self
        rows = np.arange(len(self.years))
        reach = np.minimum(points // 2, np.minimum(rows, rows[::-1]))
        sums = np.pad(self.logits.cumsum(axis=0), ((1, 0), (0, 0)))
        means = (sums[rows + reach + 1] - sums[rows - reach]) / (2 * reach + 1)[:, None]
        return replace(self, logits=means)

    def drift(self, years: int | None = None) -> Floats:
        back = min(years or MAX_YEARS, len(self.years) - 1)
        return np.asarray((self.logits[-1] - self.logits[-1 - back]) / back)

    def walk(self, steps: int, years: int | None = None) -> Floats:
        """The past, then the mean path of a random walk with drift: that of any components too."""
        future = self.logits[-1] + np.outer(np.arange(1, steps + 1), self.drift(years))
        return np.vstack([self.logits, future])

    def result(
        self, past: Floats, future: Floats, std_error: Floats | float = np.nan, level: float = 0.95
    ) -> tuple[Rates, Arrays]:
        path = np.vstack([past, future])
        error = np.vstack([past * np.nan, np.broadcast_to(std_error, future.shape)])
        grid = Grid.rectangle(self.ages, self.years[0] + np.arange(len(path)), self.widths)
        mu, *limits = mu_and_limits(grid, path.T.ravel(), error.T.ravel(), "logit", level)
        return grid.with_mu(mu), q_interval(grid, *limits)


def follower(periods: list[Rates], horizon: int, interpolate: bool) -> tuple[Panel, int]:
    """The history on its latest table's age groups, and the years from its end to the horizon."""
    periods = [rates[np.isfinite(rates.mu)] for rates in periods]
    if not all(len(rates) and rates.by_year for rates in periods):
        raise MethodError("it needs rates by age and year")
    rates = max(periods, key=lambda rates: rates.end_year.max())
    latest = rates[rates.year == rates.year.max()]
    panel = prepare(periods, latest.age, latest.width, interpolate)
    if not LEAST_YEARS <= len(panel.years) <= MAX_YEARS:
        raise MethodError(
            f"the history has {len(panel.years)} years, and needs {LEAST_YEARS} to {MAX_YEARS}; "
            "for a shorter one, position it on a projected reference"
        )
    return panel, horizon + rates.end_year.max() - panel.years[-1]


def prepare(periods: list[Rates], ages: Ints, widths: Floats, interpolate: bool) -> Panel:
    middles, parts = [], []
    for rates in periods:
        has_gaps = (rates.end_year > rates.year).any() or (np.diff(rates.year) > 1).any()
        if has_gaps and not interpolate:
            raise MethodError("there are missing years, or periods of several; set interpolate")
        starts, first = np.unique(rates.year, return_index=True)
        middles.append((starts + rates.end_year[first]) / 2)
        parts.append(_regrouped(rates, starts, ages, widths))
    times, table = np.unique(np.concatenate(middles), return_inverse=True)
    tables = np.vstack(parts)
    years = np.arange(np.ceil(times[0]), np.floor(times[-1]) + 1).astype(int)
    if not len(years):
        raise MethodError(f"the history is one table, and needs {LEAST_YEARS} years or more")

    logits = np.full((len(years), len(ages)), np.nan)
    for column, values in enumerate(tables.T):
        usable = np.isfinite(values)
        means = np.bincount(table, np.where(usable, values, 0)) / np.bincount(table, usable)
        if (known := np.isfinite(means)).any():
            logits[:, column] = np.interp(years, times[known], means[known])
            if column:
                # Outside its own years, an age moves as the age before it does.
                nearest = years.clip(times[known][0], times[known][-1])
                edge = np.interp(nearest, years, logits[:, column - 1])
                logits[:, column] += np.nan_to_num(logits[:, column - 1] - edge)
    if np.isnan(logits).any():
        age = ages[np.isnan(logits).any(axis=0).argmax()]
        raise MethodError(f"there is no rate above 0 at age {age}; leave out that age")
    return Panel(years, ages, widths, logits)


def _regrouped(rates: Rates, starts: Ints, ages: Ints, widths: Floats) -> Floats:
    """Each table's `logit q` in these age groups, from its single ages where its own differ."""
    grid = Grid.rectangle(ages, starts, widths)
    row = rates.rows_of(grid)
    same = (row >= 0) & (rates.width[row] == grid.width)
    mu = np.where(same, rates.mu[row], np.nan).reshape(len(ages), -1)
    if not same.all():
        single = split_age_groups(rates).rates
        assert single is not None
        single = single[single.width == 1]
        spans = np.where(np.isinf(widths), OPEN_AGES, widths).astype(int)
        every_age = np.arange(max(*single.age, *(ages + spans), 0) + 1)
        matrix = single.matrix(single.mu, every_age, starts, "year", np.nan)
        means = [matrix[age : age + n].mean(axis=0) for age, n in zip(ages, spans, strict=True)]
        mu = np.where(np.isnan(mu), means, mu)
    return to_link(grid.with_mu(mu.ravel()), "logit").reshape(mu.shape).T
