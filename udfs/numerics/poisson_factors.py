"""Poisson regression on categories, with an offset. Its design is sparse, so a factor may have
thousands of categories."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..errors import MethodError
from ..results import poisson_deviance
from ..tables import Floats, Mask

STEPS = 100
LEAST_INFORMATION = 1e-6
"""In deaths. The data say nothing about a contrast that has less."""


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    fitted: Floats
    deviance: float
    inverse: Floats
    """Of the information, over the contrasts that the data determine."""
    rank: int
    is_determined: Mask
    """False for a coefficient that can be traded against others, or that is infinite."""


def weighted_square(design: "scipy.sparse.csr_array", weights: Floats) -> Floats:
    return np.asarray((design.T @ design.multiply(weights[:, None])).toarray())


def pseudo_inverse(information: Floats) -> tuple[Floats, Floats]:
    """And the directions that it leaves out, as columns."""
    values, vectors = np.linalg.eigh(information)
    kept = values > max(LEAST_INFORMATION, 1e-12 * values.max())
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, vectors[:, ~kept]


def regress(design: "scipy.sparse.csr_array", deaths: Floats, expected: Floats) -> Regression:
    """Newton's method, with halved steps. The design's first column is the intercept."""
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = np.log(deaths.sum() / expected.sum())
    fitted = expected * np.exp(design @ coefficients)
    deviance = poisson_deviance(deaths, fitted)
    for _ in range(STEPS):
        inverse, free = pseudo_inverse(weighted_square(design, fitted))
        score = design.T @ (deaths - fitted)
        step = inverse @ score
        if score @ step < 1e-16 * max(deaths.sum(), 1) ** 0.5:
            is_determined = np.linalg.norm(free, axis=1) < 1e-3
            rank = len(step) - free.shape[1]
            return Regression(coefficients, fitted, deviance, inverse, rank, is_determined)
        for _ in range(50):
            fitted = expected * np.exp(design @ (coefficients + step))
            if (trial := poisson_deviance(deaths, fitted)) <= deviance + 1e-9 * (1 + deaths.sum()):
                break
            step /= 2
        coefficients, deviance = coefficients + step, trial
    raise MethodError("the regression does not converge; merge categories, or name fewer factors")
