"""Poisson likelihood for a force of mortality that is any smooth function of a few parameters."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..errors import MethodError
from ..tables import Cells, Floats

STEP = 1e-6
MAX_EVALUATIONS = 2000

Curve = Callable[[Floats], Floats]


class Optimum(NamedTuple):
    deviance: float
    parameters: Floats


def jacobian(curve: Curve, at: Floats) -> Floats:
    """By central differences, so the parameters should be of order 1."""
    moves = STEP * np.eye(len(at))
    return np.column_stack([curve(at + move) - curve(at - move) for move in moves]) / (2 * STEP)


def fit_curve(
    log_mu: Curve, cells: Cells, start: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> Optimum | None:
    """Least squares on the deviance residuals, within bounds. None if it does not converge."""
    deaths, died = cells.deaths, cells.deaths > 0

    def residuals_and_slopes(parameters: Floats) -> tuple[Floats, Floats]:
        expected = cells.exposure * np.exp(log_mu(parameters))
        gap = np.log(expected / deaths)
        size = np.sqrt(2 * np.where(died, deaths * (np.expm1(gap) - gap), expected))
        exact = died & (np.abs(gap) < 1e-6)
        residual = np.where(exact, np.sqrt(deaths) * gap, np.sign(gap) * size)
        return residual, np.where(exact, np.sqrt(deaths), (expected - deaths) / residual)

    try:
        found = scipy.optimize.least_squares(
            lambda at: residuals_and_slopes(at)[0],
            np.clip(start, lower, upper),
            lambda at: np.nan_to_num(residuals_and_slopes(at)[1][:, None] * jacobian(log_mu, at)),
            bounds=(lower, upper),
            ftol=1e-12,
            xtol=1e-10,
            gtol=1e-9,
            max_nfev=MAX_EVALUATIONS,
        )
    except ValueError:
        # The curve is not positive at the start.
        return None
    return Optimum(2 * found.cost, found.x) if found.success else None


def best_of(optima: list[Optimum | None], advice: str) -> Optimum:
    if not any(optima):
        raise MethodError(f"the fit does not converge; {advice}")
    return min(filter(None, optima), key=lambda optimum: optimum.deviance)


def covariance_and_leverage(log_mu: Curve, cells: Cells, at: Floats) -> tuple[Floats, Floats]:
    """The parameters' covariance, and each cell's share of the degrees of freedom.

    A direction that the cells say nothing of, such as the place of a hump of no height, is ignored.
    """
    root = jacobian(log_mu, at) * np.sqrt(cells.exposure * np.exp(log_mu(at)))[:, None]
    inverse = np.linalg.pinv(np.nan_to_num(root), rcond=1e-8)
    return inverse * cells.dispersion @ inverse.T, np.sum(root * inverse.T, axis=1)
