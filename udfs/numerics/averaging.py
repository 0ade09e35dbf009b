"""A Poisson regression under each of several priors, so that its fits can be averaged."""

from dataclasses import dataclass

import numpy as np

from ..tables import Floats

MOST_STEPS = 100


@dataclass(frozen=True)
class Posteriors:
    """Laplace's approximation under each prior, which is the last axis before the shapes'."""

    mean: Floats
    covariance: Floats
    evidence: Floats
    """The logarithm of the deaths' probability, but for a constant."""

    def average(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mixture's mean and covariance, which counts the doubt about the prior too."""
        mean = np.einsum("...p,...pi->...i", weights, self.mean)
        apart = self.mean - mean[..., None, :]
        spread = self.covariance + apart[..., None] * apart[..., None, :]
        return mean, np.einsum("...p,...pij->...ij", weights, spread)


def posteriors(
    deaths: Floats, expected: Floats, shapes: Floats, scales: Floats, start: Floats | None = None
) -> Posteriors:
    """Deaths have the mean `expected * exp(shapes @ b)`, and `b` is normal about 0.

    Each row of `scales` is a prior: the standard deviations of `b`, which may be 0. Any leading
    axes of the deaths are separate regressions.
    """
    deaths, expected, size = deaths[..., None, :], expected[..., None, :], shapes.shape[1]
    pairs = (shapes[:, :, None] * shapes[:, None, :]).reshape(len(shapes), -1)
    both = scales[:, :, None] * scales[:, None, :]
    standard = np.zeros((*deaths.shape[:-2], *scales.shape))
    if start is not None:
        np.divide(start, scales, out=standard, where=scales > 0)
    for _ in range(MOST_STEPS):
        mean = expected * np.exp((standard * scales) @ shapes.T)
        curvature = (mean @ pairs).reshape(*standard.shape, size) * both + np.eye(size)
        score = (deaths - mean) @ shapes * scales - standard
        step = np.linalg.solve(curvature, score[..., None])[..., 0]
        # Newton's method can overshoot far where deaths are many times those expected.
        move = np.abs((step * scales) @ shapes.T).max(axis=-1, keepdims=True)
        standard += step / np.maximum(move, 1)
        if move.max() < 1e-3:
            break
    predictor = (standard * scales) @ shapes.T
    likelihood = (deaths * predictor - expected * np.expm1(predictor)).sum(axis=-1)
    charge = (standard**2).sum(axis=-1) + np.linalg.slogdet(curvature)[1]
    return Posteriors(standard * scales, np.linalg.inv(curvature) * both, likelihood - charge / 2)
