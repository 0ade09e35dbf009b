"""Level out the dips that a reference's noise, or the blend at a junction, leaves in a table."""

from dataclasses import replace

import numpy as np
import scipy

from ..tables import Ints, Mask, Rates, distinct, places, span

LASTING = 5
"""A fall at this many ages in a row is no noise: against the usual rise, chance seldom gives it."""


def levelled(table: Rates, first_age: int, last_credible_age: int) -> Rates:
    """With no year's rates falling from `first_age` on, or from the end of a lasting fall.

    The ages of a dip share their mean `mu`, so as many lives survive them as before.
    """
    ages, years = span(table.age), distinct(table.year)
    mu = table.matrix(np.where(table.q < 1, table.mu, np.nan), ages, years, "year", np.nan)
    falls = np.diff(mu, axis=0, prepend=np.nan) < 0
    start = max(first_age, _end_of_lasting_falls(falls[ages <= last_credible_age], ages))
    dipping = np.flatnonzero(falls[ages > start].any(axis=0))
    if not len(dipping):
        return table
    before = mu[:, dipping]
    for column in dipping:
        rows = (ages >= start) & ~np.isnan(mu[:, column])
        mu[rows, column] = scipy.optimize.isotonic_regression(mu[rows, column]).x
    moved = np.zeros(mu.shape, dtype=bool)
    after = mu[:, dipping]
    moved[:, dipping] = np.isfinite(after) & ~np.isclose(after, before, rtol=1e-12, atol=0)
    age, year = table.age - ages[0], places(years, table.year)
    cells = np.flatnonzero(moved[age, year])
    table = replace(table, mu=table.mu.copy(), q=table.q.copy())
    table.mu[cells] = mu[age[cells], year[cells]]
    table.q[cells] = -np.expm1(-table.mu[cells])
    return table


def _end_of_lasting_falls(falls: Mask, ages: Ints) -> int:
    """In any year, so that all years are treated alike."""
    if len(falls) < LASTING:
        return 0
    runs = [falls[first : len(falls) - LASTING + 1 + first] for first in range(LASTING)]
    ends = np.logical_and.reduce(runs).any(axis=1)
    return int(ages[LASTING - 1 : len(falls)][ends].max(initial=0))
