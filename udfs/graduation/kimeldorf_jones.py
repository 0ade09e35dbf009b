from typing import Annotated

import numpy as np
import scipy
from pydantic import Field, PositiveFloat

from ..errors import MethodError
from ..numerics import banded
from ..numerics.intervals import Level, normal_limits, q_interval
from ..numerics.response import respond
from ..results import Fit, Parameter, coverage, information_criteria
from ..sql.declaration import table_function
from ..tables import Cells, Experience, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .lattice import Along, Lattice


@table_function(returns=(*RATES, *INTERVAL))
def graduate_kimeldorf_jones(
    cells: Experience,
    reference: Rates,
    spread: Annotated[
        PositiveFloat | None, "The prior's coefficient of variation. NULL is from the data."
    ] = None,
    correlation: Annotated[
        list[Annotated[float, Field(ge=0, lt=1)]] | None,
        "That of neighbouring ages, then lines. NULL is from the data.",
    ] = None,
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Bayesian graduation: the posterior mean of `q`, with the reference as its prior mean.

    The prior is normal, with standard deviation `spread * q_ref`, and a correlation that falls
    geometrically with the distance along each axis. What is left out is chosen by marginal
    likelihood. A crude `q` is deaths over initial exposure `L`, with variance `q (1 - q) / L`.
    There `q` is the reference's, scaled to the total deaths, because the crude `q` would make a
    cell with no death certain. Cells that the reference has no rate for are not returned.

    Parameters: `spread`, `correlation_age`, `correlation_year` or `correlation_cohort`, the
    measures of fit, and the coverage.

    Bokobza, annex B.1.
    """
    if not isinstance(cells, Cells):
        raise MethodError("cells has rates alone; give deaths and exposure")
    lattice, (observed, standard) = Lattice(cells, along), cells.covered_by(reference)
    usable = (standard.q > 0) & (standard.q < 1)
    observed, prior = observed[usable], standard.q[usable]
    if not observed.deaths.any():
        raise MethodError("there are no deaths where the reference has rates; check the ages")
    lives = respond(observed, "binomial").size
    q = (prior * observed.deaths.sum() / (lives @ prior)).clip(max=0.5)

    # The unknown is q / q_ref - 1, whose prior is the same in every cell.
    gap, precision = np.zeros((2, *lattice.shape))
    gap[lattice.place(observed)] = observed.deaths / lives / prior - 1
    precision[lattice.place(observed)] = prior**2 * lives / (q * (1 - q) * observed.dispersion)
    posterior = _Posterior(gap, precision)
    given = np.full(1 + len(lattice.axes), np.nan if spread is None else spread)
    given[1:] = np.nan if correlation is None else lattice.one_per_axis("correlation", correlation)
    chosen = posterior.choose(given)
    mean, variance = posterior.moments(chosen)

    grid = lattice.grid[reference.rows_of(lattice.grid) >= 0]
    q_ref, place = reference.q[reference.rows_of(grid)], lattice.place(grid)
    ratios = (mean, *normal_limits(mean, np.sqrt(variance), level))
    q, lower, upper = (np.where(q_ref < 1, q_ref * (1 + ratio[place]), 1) for ratio in ratios)
    grid.refuse((q < 0) | (q > 1), "the posterior q is outside [0, 1]", "give a smaller spread")
    fitted = observed.with_q(prior * (1 + mean[lattice.place(observed)]))
    parameters = [
        Parameter("spread", chosen[0]),
        *lattice.by_axis("correlation", chosen[1:]),
        *information_criteria(observed, fitted.mu, float(np.sum(variance * precision))),
        *coverage(cells, observed),
    ]
    limits = (grid.with_q(limit.clip(0, 1)).mu for limit in (lower, upper))
    return Fit(grid.with_q(q), q_interval(grid, *limits), parameters)


class _Posterior:
    """A prior is its spread, then its correlations. Its precision matrix is banded."""

    def __init__(self, gap: Floats, precision: Floats) -> None:
        self.shape = gap.shape
        self.gap, self.precision = gap.ravel(), precision.ravel()

    def factor(self, prior: Floats) -> tuple[Floats, float]:
        """The Cholesky factor of V^-1 + W^-1, and the log determinant of V."""
        size, factors = len(self.gap), []
        determinant = 2 * size * np.log(prior[0])
        for count, r in zip(self.shape, [*prior[1:], 0.0], strict=False):
            # Each point less r times the one before it is independent of the rest.
            scales = np.r_[1, np.full(count - 1, (1 - r**2) ** -0.5)]
            steps = scipy.sparse.eye(count) - r * scipy.sparse.eye(count, k=-1)
            shocks = scipy.sparse.diags(scales) @ steps
            factors.append(shocks.T @ shocks)
            determinant += size / count * (count - 1) * np.log1p(-(r**2))
        lower = scipy.sparse.tril(scipy.sparse.kron(*factors, format="coo"))
        bands = np.zeros((self.shape[1] + 2, size))
        bands[lower.row - lower.col, lower.col] = lower.data / prior[0] ** 2
        bands[0] += self.precision
        return scipy.linalg.cholesky_banded(bands[:size], lower=True), determinant

    def moments(self, prior: Floats) -> tuple[Floats, Floats]:
        cholesky = self.factor(prior)[0]
        mean = scipy.linalg.cho_solve_banded((cholesky, True), self.precision * self.gap)
        return mean.reshape(self.shape), banded.inverse_diagonal(cholesky).reshape(self.shape)

    def choose(self, given: Floats) -> Floats:
        free = np.isnan(given)

        def prior(scaled: Floats) -> Floats:
            values = np.zeros(len(given))
            values[free] = scaled
            return np.where(free, np.r_[np.exp(values[0]), -np.expm1(values[1:])], given)

        def criterion(scaled: Floats) -> float:
            cholesky, determinant = self.factor(prior(scaled))
            target = self.precision * self.gap
            explained = target @ scipy.linalg.cho_solve_banded((cholesky, True), target)
            return float(determinant + banded.log_determinant(cholesky) - explained)

        if not free.any():
            return given
        bounds = np.log([(1e-3, 10), (1e-3, 1), (1e-3, 1)])[: len(given)][free]
        start = np.log([0.3, 0.05, 0.05])[: len(given)][free]
        best = scipy.optimize.minimize(
            criterion, start, method="Nelder-Mead", bounds=bounds, tol=1e-3
        )
        if not best.success:
            raise MethodError("the choice of prior does not converge; give spread and correlation")
        return prior(best.x)
