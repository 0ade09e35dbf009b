"""Whittaker's measure of roughness on a grid: squared differences along each axis."""

import numpy as np
import scipy

from ..tables import Floats


class Penalty:
    """The matrix P = sum over the two axes of smoothing times D'D, for a flattened grid.

    An axis too short for the order of differences takes the highest order that it can, and an
    axis of one point has no penalty.
    """

    def __init__(self, shape: tuple[int, int], differences: tuple[int, int]) -> None:
        self.shape = shape
        self.orders = {axis: min(differences[axis], n - 1) for axis, n in enumerate(shape) if n > 1}
        # The band is narrowest when the longer axis varies slowest.
        self._transposed = shape[0] < shape[1]
        strides = (1, shape[0]) if self._transposed else (shape[1], 1)
        bands = 1 + max(order * strides[axis] for axis, order in self.orders.items())

        self._differences, self._bands, self._eigenvalues = {}, [], []
        for axis, order in self.orders.items():
            difference = np.diff(np.eye(shape[axis]), order, axis=0)
            square = difference.T @ difference
            band = np.zeros((bands, shape[0] * shape[1]))
            for lag in range(order + 1):
                entries = np.pad(square.diagonal(lag), (0, lag))
                band[lag * strides[axis]] = self._spread(entries, axis)
            eigenvalues = np.pad(scipy.linalg.svdvals(difference) ** 2, (0, order))
            self._differences[axis] = difference
            self._bands.append(band)
            self._eigenvalues.append(self._spread(eigenvalues, axis))

    def flatten(self, grid: Floats) -> Floats:
        return grid.ravel("F" if self._transposed else "C")

    def unflatten(self, values: Floats) -> Floats:
        return values.reshape(self.shape, order="F" if self._transposed else "C")

    def _spread(self, values: Floats, axis: int) -> Floats:
        return self.flatten(np.broadcast_to(np.expand_dims(values, 1 - axis), self.shape))

    def banded(self, smoothing: Floats) -> Floats:
        return np.tensordot(smoothing, self._bands, axes=1)

    def roughness(self, smoothing: Floats, values: Floats) -> float:
        """values' P values."""
        grid = self.unflatten(values)
        squares = [np.sum(np.diff(grid, order, axis) ** 2) for axis, order in self.orders.items()]
        return float(smoothing @ squares)

    def times(self, smoothing: Floats, values: Floats) -> Floats:
        """P values. Differencing first keeps its precision under very heavy smoothing."""
        grid, product = self.unflatten(values), np.zeros(self.shape)
        for weight, (axis, order) in zip(smoothing, self.orders.items(), strict=True):
            differences, matrix = np.diff(grid, order, axis), self._differences[axis]
            product += weight * (differences @ matrix if axis else matrix.T @ differences)
        return self.flatten(product)

    def log_determinant(self, smoothing: Floats) -> float:
        """The log of the product of P's eigenvalues that are not zero."""
        eigenvalues = smoothing @ self._eigenvalues
        return float(np.log(eigenvalues[eigenvalues > 0]).sum())
