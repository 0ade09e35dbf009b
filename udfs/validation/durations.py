"""Cells by policy year, and all that their deaths owe to something other than duration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import MethodError
from ..numerics.newton import minimise
from ..numerics.splines import even_basis
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..sql.large_amounts import limiting_factors
from ..tables import Floats, Grid, Ints
from ..vocabulary import MAX_AGE, MAX_YEAR

MOST_STRATA = 500
KNOT_YEARS = 5
# The standard deviations of the priors on the log of the force. They only steady thin data.
BEND = 0.2
"""Of the change in the age curve's slope from one knot to the next."""
LEVEL = 2.0
"""Of a calendar year's level, and of a stratum's."""
TILT = 0.5
"""Of a stratum's slope over 30 years of age, and of the change in that slope over 10 years."""


@dataclass(frozen=True)
class PolicyYears:
    """By amounts, the deaths and exposure are divided by a `unit`, as those of `Cells` are."""

    duration: Ints
    age: Ints
    year: Ints
    stratum: Ints
    deaths: Floats
    exposure: Floats
    dispersion: Floats
    unit: float


def _read(rows: Rows, weights: Weights) -> PolicyYears:
    twin = "" if weights == "lives" else "_amount"
    counts = [f"deaths{twin}", f"exposure{twin}", f"exposure{twin}{twin and '_squared'}"]
    for name in ("duration", "age", *counts):
        rows.require(name)
    for name in ("duration", "age"):
        rows.require_everywhere(name)
    duration, age = rows.whole("duration", 0, MAX_AGE), rows.whole("age", 0, MAX_AGE)
    year, stratum = rows.whole("year", 0, MAX_YEAR), rows.whole("stratum", 0, MOST_STRATA)
    grid = Grid.of(age, year)
    deaths, exposure, squares = (rows.measure(name, grid, grid.exposed) for name in counts)
    unexposed = (deaths > 0) & (exposure == 0)
    grid.refuse(unexposed, f"{rows.name} has deaths but no exposure", "mend it")
    # Sums must not depend on the order in which the rows came.
    order = np.lexsort((squares, deaths, exposure, stratum, year, age, duration))
    order = order[exposure[order] > 0]
    if not len(order):
        raise MethodError(f"{rows.name} has no cell with exposure")
    duration, age, year, stratum = (v[order] for v in (duration, age, year, stratum))
    deaths, exposure, squares = (v[order] for v in (deaths, exposure, squares))
    if weights == "limited_amounts":
        of_deaths = rows.values["deaths_amount_squared"][order]
        factor = limiting_factors(deaths, exposure, of_deaths, squares)
        deaths, exposure, squares = deaths * factor, exposure * factor, squares * factor**2
    mu = np.bincount(age, deaths)[age] / np.bincount(age, exposure)[age]
    unit = float(mu @ squares / (mu @ exposure)) if deaths.any() else 1.0
    scaled = deaths / unit, exposure / unit, squares / exposure / unit
    return PolicyYears(duration, age, year, stratum, *scaled, unit)


INPUT_KINDS[PolicyYears] = InputKind(
    _read,
    (
        *("issue_age", "duration", "age", "year", "stratum", "deaths", "exposure"),
        *("deaths_amount", "deaths_amount_squared", "exposure_amount", "exposure_amount_squared"),
    ),
    "A relation like `policy_years`, with `duration`, `age`, `deaths`, `exposure` and perhaps "
    "`year`. Rows with different whole numbers in `stratum` share one effect.",
)


class Evidence(NamedTuple):
    """What the deaths say of the log factor of each duration, near given values of it."""

    expected: Floats
    """Each cell's deaths at those values."""
    score: Floats
    information: Floats
    """What is left, once the baseline has moved to make up for a change in the factors."""
    moves: Floats
    """Those moves: the baseline's coefficients by duration."""


class Baseline:
    """A Poisson regression: a curve by age, a level for each year, and a line for each stratum."""

    def __init__(self, cells: PolicyYears) -> None:
        self._cells = cells
        ages, at = np.unique(cells.age, return_inverse=True)
        curve = scipy.sparse.csr_array(even_basis(ages.astype(float), KNOT_YEARS)[0])[at]
        old, late = (v - np.average(v, weights=cells.deaths) for v in (cells.age, cells.year))
        years, strata = _indicators(cells.year), _indicators(cells.stratum)
        tilts = [strata * (old / 30)[:, None], scipy.sparse.csr_array((old * late / 300)[:, None])]
        self.design = scipy.sparse.hstack([curve, years, strata, *tilts], format="csr")
        bends = np.diff(np.eye(curve.shape[1]), 2, axis=0) / BEND
        self.penalty = scipy.linalg.block_diag(
            bends.T @ bends + np.eye(curve.shape[1]) / 100,
            np.eye(years.shape[1] + strata.shape[1]) / LEVEL**2,
            np.eye(strata.shape[1] + 1) / TILT**2,
        )
        each_duration = scipy.sparse.eye_array(cells.duration.max() + 1, format="csr")
        self._durations = each_duration[cells.duration]
        self._exposure = cells.exposure * cells.deaths.sum() / cells.exposure.sum()
        self._coefficients: Floats = np.zeros(len(self.penalty))

    def fit(self, log_factor: Floats) -> Evidence:
        """With the log factor of each duration as an offset. Each fit starts from the last."""
        deaths, design = self._cells.deaths, self.design
        exposure = self._exposure * np.exp(log_factor[self._cells.duration])

        def objective(trial: Floats) -> float:
            predictor = design @ trial
            loss = exposure @ np.exp(predictor) - deaths @ predictor
            return float(2 * loss + trial @ self.penalty @ trial)

        def curvature(mean: Floats) -> Floats:
            return np.asarray((design.T @ (design * mean[:, None])).toarray() + self.penalty)

        def step(point: Floats) -> Floats:
            mean = exposure * np.exp(design @ point)
            score = design.T @ (deaths - mean) - self.penalty @ point
            return np.linalg.solve(curvature(mean), score)

        self._coefficients = minimise(objective, step, self._coefficients, "give it more deaths")
        mean = exposure * np.exp(design @ self._coefficients)
        shared = (design.T @ (self._durations * mean[:, None])).toarray()
        moves = scipy.linalg.solve(curvature(mean), shared, assume_a="pos")
        information = np.diag(self._durations.T @ mean) - shared.T @ moves
        return Evidence(mean, self._durations.T @ (deaths - mean), information, moves)


def _indicators(values: Ints) -> "scipy.sparse.csr_array":
    distinct, at = np.unique(values, return_inverse=True)
    return scipy.sparse.eye_array(len(distinct), format="csr")[at]
