"""Lindbergson's law: Makeham's up to a hinge age, and a straight line past it.

A closure fits it here, to rates. A graduation fits it in `laws`, to deaths by Poisson likelihood:
iterating this least squares instead ends at another curve on some lines with few deaths.
"""

import numpy as np

from ..tables import Floats, Ints

GROWTH = 0.01, 0.3
"""The range of Makeham's `c`, in the least squares."""
MOST_KEPT = 500
_KEPT: dict[object, tuple[Floats, Floats, Floats]] = {}


def force(age: Ints, hinge: int, c: Floats, a: Floats | float, height: Floats, k: Floats) -> Floats:
    """`mu`, where `height` is Makeham's `b exp(c age)` at the hinge."""
    growing, straight = _shapes(age, hinge, c)
    return a + height * growing + k * straight


def _shapes(age: Ints, hinge: int, c: Floats) -> tuple[Floats, Ints]:
    return np.exp(c * np.minimum(age - hinge, 0)), np.maximum(age - hinge, 0)


def least_squares(
    ages: Ints, mu: Floats, weight: Floats, hinge: int
) -> tuple[Floats, Floats, Floats]:
    """For each row of `mu`: the least squares, `c`, and `a`, `height` and `k`.

    Scenarios that stress one table come together, and ask for the same fits, so those are kept.
    """
    key = hinge, mu.shape, mu.strides, ages.tobytes(), mu.tobytes(), weight.tobytes()
    if (found := _KEPT.get(key)) is None:
        if len(_KEPT) >= MOST_KEPT:
            _KEPT.clear()
        found = _KEPT[key] = _search(ages, mu, weight, hinge)
    return found


def _search(ages: Ints, mu: Floats, weight: Floats, hinge: int) -> tuple[Floats, Floats, Floats]:
    """Given `c` the fit is linear, so only `c` is searched, on grids that close in on the best."""
    centre, reach = np.full(len(mu), np.mean(GROWTH)), np.ptp(GROWTH) / 2
    rows = np.arange(len(mu))
    for _ in range(9):
        c = (centre[:, None] + reach * np.linspace(-1, 1, 9)).clip(*GROWTH)
        design = np.stack(np.broadcast_arrays(1.0, *_shapes(ages, hinge, c[..., None])), axis=-2)
        weighted = design * weight[:, None, None]
        gram, target = weighted @ design.swapaxes(-1, -2), weighted @ mu[:, None, :, None]
        # A coefficient that would be negative is held at 0, by a huge weight on the diagonal.
        held = np.zeros(target.shape)
        for _ in range(3):
            coefficients = np.linalg.solve(gram + np.eye(3) * (1e30 * held + 1e-12), target)
            held[coefficients < -1e-15] = 1
        residuals = (coefficients.swapaxes(-1, -2) @ design)[:, :, 0] - mu[:, None]
        squares = np.sum(weight[:, None] * residuals**2, axis=-1)
        best = squares.argmin(axis=1)
        centre, reach = c[rows, best], reach / 4
    return squares[rows, best], centre, coefficients[rows, best, :, 0].T.clip(min=0)
