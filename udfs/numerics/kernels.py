"""Covariances of random curves, for use as priors. Each has a unit scale."""

import numpy as np
import scipy

from ..tables import Floats


def matern(these: Floats, those: Floats, reach: float) -> Floats:
    """Of a curve with one derivative, whose values `reach` apart have a correlation of a half."""
    distance = np.abs(np.subtract.outer(these, those)) * np.sqrt(3) / reach
    return np.asarray((1 + distance) * np.exp(-distance))


def wandering(times: Floats) -> Floats:
    """Of a random walk that is 0 at time 0."""
    size = np.abs(times)
    return np.asarray((size[:, None] + size - np.abs(times[:, None] - times)) / 2)


def integrated_reversion(times: Floats, memory: float) -> tuple[Floats, Floats]:
    """Of a curve that is 0 at time 0, and whose slope reverts to 0 over about `memory` years.

    Also the covariance of its values with that slope at time 0.
    """

    def spread(lag: Floats) -> Floats:
        return np.asarray(memory * np.abs(lag) + memory**2 * np.expm1(-np.abs(lag) / memory))

    values = spread(times)[:, None] + spread(times) - spread(times[:, None] - times)
    return values, -np.sign(times) * memory * np.expm1(-np.abs(times) / memory)


def root(covariance: Floats) -> Floats:
    """The symmetric square root, which is unique and exists for a singular matrix too."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(min=0)) @ vectors.T)


def factors(covariance: Floats) -> Floats:
    """A few columns F whose F F' is the covariance, but for a thousandth of each variance.

    This is Cholesky's factor with pivoting, stopped early.
    """
    size = np.sqrt(covariance.diagonal())
    divisor = np.where(size > 0, size, 1)
    correlation = covariance / np.outer(divisor, divisor)
    lower, order, rank, _ = scipy.linalg.lapack.dpstrf(correlation, tol=1e-3, lower=True)
    return np.asarray(size[:, None] * np.tril(lower)[np.argsort(order), :rank])
