"""Lindbergson's law: Makeham's up to a hinge age, and a straight line past it.

A closure fits it here, to rates. A graduation fits it in `laws`, to deaths by Poisson likelihood:
iterating this least squares instead ends at another curve on some lines with few deaths.
"""

import numpy as np

from ..tables import Floats, Ints

GROWTH = 0.01, 0.3
"""The range of Makeham's `c`, in the least squares."""
MOST_KEPT = 20
_KEPT: dict[object, tuple[Floats, Floats, Floats]] = {}


def force(age: Ints, hinge: int, c: Floats, a: Floats | float, height: Floats, k: Floats) -> Floats:
    """`mu`, where `height` is Makeham's `b exp(c age)` at the hinge."""
    growing, straight = _shapes(age, hinge, c)
    return a + height * growing + k * straight


def _shapes(age: Ints, hinge: int | Ints, c: Floats) -> tuple[Floats, Ints]:
    return np.exp(c * np.minimum(age - hinge, 0)), np.maximum(age - hinge, 0)


def best_hinge(ages: Ints, mu: Floats, weight: Floats, hinges: Ints) -> int:
    totals = [squares.sum() for squares in least_squares(ages, mu, weight, hinges)[0]]
    return int(hinges[min(range(len(hinges)), key=totals.__getitem__)])


def least_squares(
    ages: Ints, mu: Floats, weight: Floats, hinges: Ints
) -> tuple[Floats, Floats, Floats]:
    """For each hinge and row of `mu`: the least squares, `c`, and `a`, `height` and `k`.

    Scenarios that stress one table come together, and ask for the same fits, so those are kept.
    """
    key = mu.shape, mu.strides, *(values.tobytes() for values in (hinges, ages, mu, weight))
    if (found := _KEPT.get(key)) is None:
        if len(_KEPT) >= MOST_KEPT:
            _KEPT.clear()
        found = _KEPT[key] = _search(ages, mu, weight, hinges)
    return found


def _search(ages: Ints, mu: Floats, weight: Floats, hinges: Ints) -> tuple[Floats, Floats, Floats]:
    """Given `c` the fit is linear, so only `c` is searched, on grids that close in on the best."""
    centre, reach = np.full((len(hinges), len(mu)), np.mean(GROWTH)), np.ptp(GROWTH) / 2
    places, design = np.indices(centre.shape), np.ones((*centre.shape, 9, 3, len(ages)))
    for _ in range(9):
        c = (centre[..., None] + reach * np.linspace(-1, 1, 9)).clip(*GROWTH)
        shapes = _shapes(ages, hinges[:, None, None, None], c[..., None])
        design[..., 1, :], design[..., 2, :] = shapes
        weighted = design * weight[:, None, None]
        gram, target = weighted @ design.swapaxes(-1, -2), weighted @ mu[:, None, :, None]
        coefficients = _not_negative(gram, target)
        residuals = (coefficients.swapaxes(-1, -2) @ design)[..., 0, :] - mu[:, None]
        squares = np.sum(weight[:, None] * residuals**2, axis=-1)
        best = *places, squares.argmin(axis=-1)
        centre, reach = c[best], reach / 4
    return squares[best], centre, np.moveaxis(coefficients[best][..., 0], -1, 0).clip(min=0)


def _not_negative(gram: Floats, target: Floats) -> Floats:
    """A coefficient that would be negative is held at 0, by a huge weight on the diagonal."""
    held, coefficients = np.zeros(target.shape, dtype=bool), np.empty(target.shape)
    again = np.ones(target.shape[:-2], dtype=bool)
    for _ in range(3):
        ridge = np.eye(3) * (1e30 * held[again] + 1e-12)
        coefficients[again] = np.linalg.solve(gram[again] + ridge, target[again])
        newly = (coefficients < -1e-15) & ~held
        held, again = held | newly, np.asarray(newly.any(axis=(-2, -1)))
    return coefficients
