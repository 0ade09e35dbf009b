"""B-splines with a penalty on the differences of their coefficients (Eilers and Marx)."""

import numpy as np
import scipy

from ..tables import Floats


def penalised_basis(
    x: Floats, knots: Floats, degree: int, differences: int
) -> tuple[Floats, Floats]:
    """The basis at `x`, rotated to make the penalty a weighted sum of squares, and the weights.

    The knots include both ends. Where they are uneven the differences are divided ones, so that
    a straight line is still free. The columns that are not penalised come last.
    """
    steps = np.arange(1, degree + 1)
    before, after = knots[1] - knots[0], knots[-1] - knots[-2]
    padded = np.r_[knots[0] - before * steps[::-1], knots, knots[-1] + after * steps]
    basis = scipy.interpolate.BSpline.design_matrix(x, padded, degree, extrapolate=True).toarray()

    size = basis.shape[1]
    places = np.convolve(padded[1:-1], np.ones(degree) / degree, "valid") / np.diff(knots).mean()
    operator = np.eye(size)
    for order in range(1, min(differences, size - 1) + 1):
        operator = np.diff(operator, axis=0) * order / (places[order:] - places[:-order])[:, None]
    _, roots, rotation = scipy.linalg.svd(operator)
    return basis @ rotation.T, np.pad(roots**2, (0, size - len(roots)))


def even_basis(x: Floats, step: float) -> tuple[Floats, Floats]:
    """Cubic B-splines on knots that step back from the greatest `x`, and the centre of each."""
    knots = x.max() + step * np.arange(-max(np.ceil(np.ptp(x) / step), 1) - 3, 4)
    basis = scipy.interpolate.BSpline.design_matrix(x, knots, 3, extrapolate=True)
    return basis.toarray(), knots[2:-2]
