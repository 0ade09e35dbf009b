"""Symmetric positive definite band matrices, in LAPACK's lower storage."""

import numpy as np
import scipy

from ..tables import Floats

STEP = 1e-3


def factor(bands: Floats) -> Floats:
    """Cholesky's, which may overwrite the bands."""
    return np.asarray(scipy.linalg.cholesky_banded(bands, True, lower=True, check_finite=False))


def solve(cholesky: Floats, target: Floats) -> Floats:
    return np.asarray(scipy.linalg.cho_solve_banded((cholesky, True), target, check_finite=False))


def log_determinant(cholesky: Floats) -> float:
    return float(2 * np.log(cholesky[0]).sum())


def inverse_diagonal(cholesky: Floats) -> Floats:
    """The diagonal of a matrix's inverse, from its banded Cholesky factor L.

    In blocks as wide as the band, L is block bidiagonal. Each diagonal block of the inverse then
    follows from the next one (Takahashi's recurrence), so the full inverse is never formed.
    """
    bands, size = cholesky.shape
    diagonal = np.empty(size)
    following = np.zeros((0, 0))
    for first in reversed(range(0, size, bands)):
        columns = np.arange(first, min(first + bands, size))
        width = len(columns)
        below = np.arange(first, columns[-1] + 1 + len(following))[:, None] - columns
        in_band = (below >= 0) & (below < bands)
        panel = np.where(in_band, cholesky[below.clip(0, bands - 1), columns], 0.0)
        inverse = scipy.linalg.solve_triangular(panel[:width], np.eye(width), lower=True)
        coupling = panel[width:] @ inverse
        following = inverse.T @ inverse + coupling.T @ following @ coupling
        diagonal[columns] = following.diagonal()
    return diagonal


def sandwich_diagonal(bands: Floats, weight: Floats, factor: Floats) -> Floats:
    """The diagonal of A^-1 B A^-1: minus the derivative of (A + t B)^-1 at 0.

    A is the diagonal `weight` plus a penalty, and B the diagonal `weight * factor`.
    """
    step = STEP / max(np.abs(factor[weight > 0]).max(), 1e-100)

    def inverse(t: float) -> Floats:
        moved = bands.copy()
        moved[0] += t * weight * factor
        return inverse_diagonal(scipy.linalg.cholesky_banded(moved, lower=True))

    return np.asarray((inverse(-step) - inverse(step)) / (2 * step))
