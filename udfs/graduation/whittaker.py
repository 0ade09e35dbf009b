from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Annotated, Literal

import numpy as np
import scipy

from ..errors import MethodError
from ..numerics import banded
from ..numerics.intervals import Level, normal_limits
from ..numerics.newton import minimise
from ..numerics.penalty import Penalty
from ..results import Fit, poisson_deviance
from ..sql.declaration import table_function
from ..tables import Cells, Floats
from ..vocabulary import INTERVAL, RATES
from .lattice import Along, Differences, Lattice, Smoothing, orders

ADVICE = "keep the ages and years that have deaths, or give more smoothing or fewer differences"


@table_function(returns=(*RATES, *INTERVAL))
def graduate_whittaker(
    cells: Cells,
    smoothing: Smoothing = None,
    differences: Differences = 2,
    likelihood: Annotated[
        Literal["poisson", "gaussian"], "`gaussian` is the classic form."
    ] = "poisson",
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Whittaker-Henderson graduation, by age or by age and year.

    It minimises a misfit plus, for each axis, `smoothing` times the sum of squared differences.
    An axis with too few points for `differences` takes the highest order that it can.

    `poisson` takes the deviance, and differences of `log mu`. It chooses its smoothing by REML,
    the Laplace approximation of the marginal likelihood. The interval comes from the posterior
    covariance `(W + P)^-1`.

    `gaussian` takes squared errors in `q`, weighted by exposure over mean exposure, and
    differences of `q`. Those weights are not the rates' precisions, so it chooses its smoothing
    by `aic`, and its interval has the sampling error of the smoothed `q` and none of its bias.

    Parameters: `smoothing_age`, `smoothing_year` or `smoothing_cohort`, and the measures of fit.

    Bokobza, sections 5.2.1 and 5.2.2; Gaba, section 6.3.2.
    """
    lattice = Lattice(cells, along)
    penalty = Penalty(lattice.shape, orders(differences))
    smoother = (_Poisson if likelihood == "poisson" else _Classic)(lattice, penalty, cells)
    if smoothing is None:
        # At the top of this range the fit is the penalty's polynomial, and beyond it W + P is too
        # ill-conditioned to factor well. Each order of differences makes P four times larger.
        top = smoother.mean_weight * 1e9 / 4.0 ** (np.array([*penalty.orders.values()]) - 2)
        weights = _search(smoother.criterion, np.log(top), np.log(smoother.mean_weight * 1e-3))
    else:
        weights = lattice.one_per_axis("smoothing", smoothing)
    found, edf = smoother.result(weights, level)
    estimates = [penalty.unflatten(values) for values in found]
    return lattice.fit(estimates, edf, lattice.by_axis("smoothing", weights))


def _search(criterion: Callable[[Floats], float], top: Floats, bottom: float) -> Floats:
    def at(log_smoothing: Floats) -> float:
        try:
            return criterion(np.exp(log_smoothing))
        except (MethodError, np.linalg.LinAlgError):
            return np.inf

    scan = np.linspace(top, bottom, 13)
    # The axes are first tried together; the classic form may only stay above 0 with them apart.
    for trials in (scan[2:-1:2], np.array([*product(*scan.T)])):
        values = [at(trial) for trial in trials]
        if min(values) < np.inf:
            break
    else:
        raise MethodError(
            "no smoothing gives a fit with every q between 0 and 1; "
            "keep the ages and years that have deaths, and use the poisson likelihood"
        )
    start = trials[np.argmin(values)]
    bounds = [(bottom, most) for most in top]
    options = {"initial_simplex": [start, *(start + np.eye(len(top)))], "xatol": 1e-3}
    best = scipy.optimize.minimize(at, start, method="Nelder-Mead", bounds=bounds, options=options)
    if not best.success:
        raise MethodError("the choice of smoothing does not converge; give smoothing")
    return np.asarray(np.exp(best.x))


class _Smoother:
    def __init__(self, lattice: Lattice, penalty: Penalty, cells: Cells) -> None:
        self.lattice, self.penalty = lattice, penalty
        self.deaths = penalty.flatten(lattice.matrix(cells.deaths))
        self.exposure = penalty.flatten(lattice.matrix(cells.exposure))
        self.dispersion = penalty.flatten(lattice.matrix(cells.dispersion, fill=1))

    def hessian(self, smoothing: Floats, weight: Floats) -> Floats:
        bands = np.asfortranarray(self.penalty.banded(smoothing))
        bands[0] += weight
        return bands


class _Poisson(_Smoother):
    """Each fit starts from the last one."""

    def __init__(self, lattice: Lattice, penalty: Penalty, cells: Cells) -> None:
        super().__init__(lattice, penalty, cells)
        self.mean_weight = self.deaths.mean()
        level = np.log(self.deaths.sum() / self.exposure.sum())
        self.log_mu: Floats = np.full(len(self.deaths), level)

    def expected(self, log_mu: Floats) -> Floats:
        return np.where(self.exposure > 0, self.exposure * np.exp(log_mu), 0)

    def penalised_deviance(self, smoothing: Floats, log_mu: Floats) -> float:
        deviance = poisson_deviance(self.deaths, self.expected(log_mu))
        return deviance + self.penalty.roughness(smoothing, log_mu)

    def fit(self, smoothing: Floats) -> Floats:
        """Move `log_mu` to the optimum, and return the factor there."""
        cholesky: Floats = np.empty(0)

        def step(log_mu: Floats) -> Floats:
            nonlocal cholesky
            expected = self.expected(log_mu)
            cholesky = banded.factor(self.hessian(smoothing, expected))
            score = self.deaths - expected - self.penalty.times(smoothing, log_mu)
            return banded.solve(cholesky, score)

        objective = partial(self.penalised_deviance, smoothing)
        self.log_mu = minimise(objective, step, self.log_mu, ADVICE)
        return cholesky

    def criterion(self, smoothing: Floats) -> float:
        """Minus twice the log marginal likelihood, but for a constant."""
        determinant = banded.log_determinant(self.fit(smoothing))
        determinant -= self.penalty.log_determinant(smoothing)
        return self.penalised_deviance(smoothing, self.log_mu) + determinant

    def result(self, smoothing: Floats, level: float) -> tuple[list[Floats], float]:
        variance = banded.inverse_diagonal(self.fit(smoothing))
        expected = self.expected(self.log_mu)
        edf = float(variance @ expected)
        if (self.dispersion != 1).any():
            hessian = self.hessian(smoothing, expected)
            variance += banded.sandwich_diagonal(hessian, expected, self.dispersion - 1)
        limits = normal_limits(self.log_mu, np.sqrt(variance), level)
        return [np.exp(values) for values in (self.log_mu, *limits)], edf


class _Classic(_Smoother):
    def __init__(self, lattice: Lattice, penalty: Penalty, cells: Cells) -> None:
        super().__init__(lattice, penalty, cells)
        self.mean_weight, self.mean_exposure = 1.0, self.exposure[self.exposure > 0].mean()
        self.weight = self.exposure / self.mean_exposure
        self.crude = np.nan_to_num(-np.expm1(-self.deaths / self.exposure))

    def fit(self, smoothing: Floats) -> tuple[Floats, float]:
        cholesky = banded.factor(self.hessian(smoothing, self.weight))
        q = banded.solve(cholesky, self.weight * self.crude)
        return q, float(banded.inverse_diagonal(cholesky) @ self.weight)

    def criterion(self, smoothing: Floats) -> float:
        q, edf = self.fit(smoothing)
        return self.lattice.aic(self.penalty.unflatten(-np.log1p(-q)), edf)

    def result(self, smoothing: Floats, level: float) -> tuple[list[Floats], float]:
        q, edf = self.fit(smoothing)
        returned = self.penalty.unflatten(q)[self.lattice.place(self.lattice.grid)]
        self.lattice.grid.refuse(
            (returned < 0) | (returned > 1),
            "the classic form gives a q outside [0, 1]",
            "use the poisson likelihood, or keep the ages that have deaths",
        )
        # A crude q has the variance (1 - q)^2 mu / exposure.
        inside = q.clip(0, 1 - 1e-9)
        spread = self.dispersion * (1 - inside) ** 2 * -np.log1p(-inside) / self.mean_exposure
        hessian = self.hessian(smoothing, self.weight)
        variance = banded.sandwich_diagonal(hessian, self.weight, spread)
        limits = np.clip(normal_limits(q, np.sqrt(variance.clip(min=0)), level), 0, 1)
        return [-np.log1p(-values) for values in (q, *limits)], edf
