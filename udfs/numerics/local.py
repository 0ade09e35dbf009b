"""Local likelihood: a weighted polynomial regression around each point (Delwarde et al., 4.4)."""

from itertools import combinations_with_replacement
from typing import Annotated, NamedTuple

import numpy as np
import scipy
from pydantic import Field

from ..errors import MethodError
from ..results import Parameter, scalars
from ..tables import Floats
from .response import Response

MAX_POINTS = 20_000
EXACT_UP_TO = 500
"""Past this many points, AICC1 takes its `delta_2` as `delta_1`, which moves it by less than 1."""
BLOCK = 50_000
ADVICE = "give a wider span or a lower degree, or keep the ages that have deaths"

Span = Annotated[
    float | None, Field(gt=0, le=1), "The share of the points in a neighbourhood. NULL is by AICC1."
]
Degree = Annotated[
    int | None, Field(ge=0, le=3), "The local polynomial's degree. NULL is 1 or 2, by AICC1."
]


def aicc1(count: int, deviance: float, squares: float, delta_1: float, delta_2: float) -> float:
    """Hurvich and Simonoff's criterion; `squares` is the trace of H'H."""
    if delta_1 < 1e-6 or delta_1**2 <= 2 * delta_2:
        return np.inf
    complexity = delta_1 * (count + squares) / (delta_1**2 - 2 * delta_2)
    return float(count * (np.log(max(deviance / count, 1e-14)) + complexity))


class LocalFit(NamedTuple):
    neighbours: int
    degree: int
    predictor: Floats
    """Without the offset."""
    std_error: Floats
    edf: float
    aicc1: float
    scale: float

    def parameters(self) -> list[Parameter]:
        span = self.neighbours / len(self.predictor)
        return scalars(span=span, degree=self.degree, aicc1=self.aicc1)


class LocalModel:
    """Distances are in standard deviations of each regressor."""

    def __init__(self, response: Response, regressors: Floats, offset: Floats | float = 0) -> None:
        if len(response) > MAX_POINTS:
            raise MethodError(
                f"{len(response):,} cells is past the limit of {MAX_POINTS:,}; fit fewer years"
            )
        self.response, self.spread = response, regressors.std(axis=0)
        if (self.spread < 1e-12).any():
            raise MethodError("it needs more than one age, and rates that vary; give it more cells")
        self.points = regressors / self.spread
        self.offset = offset + np.zeros(len(response))
        self.tree = scipy.spatial.KDTree(self.points)

    def choose(self, span: float | None, degree: int | None, few: str) -> LocalFit:
        """The fit with the least AICC1, over what is not given. `few` is what an error lacks."""
        count, fits = len(self.points), []
        for order in (1, 2) if degree is None else (degree,):
            sizes = [int(count * span + 1e-9)] if span else self._sizes(order)
            best, worse = np.inf, 0
            for size in sizes:
                if (fit := self._fit(size, order)) and (span or np.isfinite(fit.aicc1)):
                    fits.append(fit)
                    best, worse = (fit.aicc1, 0) if fit.aicc1 < best else (best, worse + 1)
                # Wide neighbourhoods of many points are slow, and by now they are no better.
                if worse == 2 and count > EXACT_UP_TO:
                    break
        if not fits:
            raise MethodError(f"some neighbourhoods have too few {few}; {ADVICE}")
        return min(fits, key=lambda fit: fit.aicc1)

    def predict(self, fit: LocalFit, regressors: Floats) -> tuple[Floats, Floats]:
        """The predictor and its standard error at other points."""
        parts = []
        for block in _blocks(len(regressors), fit.neighbours):
            found = self._around(regressors[block] / self.spread, fit.neighbours, fit.degree)
            if found is None:
                raise MethodError(f"the fit does not converge at a cell with no data; {ADVICE}")
            parts.append(found[:2])
        predictor, variance = np.concatenate(parts, axis=1)
        return predictor, np.sqrt(variance * fit.scale)

    def _sizes(self, degree: int) -> list[int]:
        count = len(self.points)
        fewest = min(3 * (1 + len(_terms(len(self.spread), degree))), count)
        ratio = 1.15 if count <= 150 else 1.8
        steps = int(np.log(count / fewest) / np.log(ratio)) + 2
        return sorted(set(np.geomspace(fewest, count, steps).round().astype(int).tolist()))

    def _fit(self, neighbours: int, degree: int) -> LocalFit | None:
        count = len(self.points)
        if neighbours < degree + 2:
            return None
        predictor, variance = np.empty(count), np.empty(count)
        hat, trace, squares = np.zeros((count if count <= EXACT_UP_TO else 0, count)), 0.0, 0.0
        for block in _blocks(count, neighbours):
            if (found := self._around(self.points[block], neighbours, degree, block)) is None:
                return None
            predictor[block], variance[block], near, rows = found
            trace += rows[near == block[:, None]].sum()
            squares += float(np.sum(rows**2))
            if len(hat):
                hat[block[:, None], near] = rows
        delta_1 = delta_2 = count - 2 * trace + squares
        if len(hat):
            rest = np.eye(count) - hat
            delta_2 = np.sum((rest.T @ rest) ** 2)
        deviances = self.response.deviances(self.offset + predictor) / self.response.dispersion
        criterion = aicc1(count, deviances.sum(), squares, delta_1, delta_2)
        scale = deviances.sum() / max(delta_1, 1e-9) if self.response.is_gaussian else 1.0
        std_error = np.sqrt(variance * scale)
        return LocalFit(neighbours, degree, predictor, std_error, trace, criterion, scale)

    def _around(
        self, centres: Floats, neighbours: int, degree: int, own: np.ndarray | None = None
    ) -> tuple[Floats, Floats, np.ndarray, Floats] | None:
        """At each centre: the predictor, its variance, the neighbours, and their row of H.

        H maps standardised residuals to standardised fits, so it needs the centres' `own` rows.
        """
        distance, near = self.tree.query(centres, neighbours)
        reach = distance[:, -1:]
        if (reach - distance[:, :1]).min() < 1e-12:
            return None
        kernel = (1 - (distance / reach) ** 3) ** 3
        away = (self.points[near] - centres[:, None]) / reach[..., None]
        powers = [away[..., term].prod(axis=-1) for term in _terms(len(self.spread), degree)]
        design = np.stack([np.ones(near.shape), *powers], axis=1)
        response, offset = self.response[near], self.offset[near]
        if (solved := _maximise(response, kernel, design, offset)) is None:
            return None
        level, weight, inverse = solved
        influence = kernel * (inverse[:, :1] @ design)[:, 0]
        variance = np.sum(influence**2 * weight * response.dispersion, axis=1)
        rows = influence * np.sqrt(weight)
        if own is not None:
            own_weight = self.response[own].score_and_weight(self.offset[own] + level)[1]
            rows *= np.sqrt(own_weight)[:, None]
        return level, variance, near, rows


def _terms(regressors: int, degree: int) -> list[tuple[int, ...]]:
    orders = range(1, degree + 1)
    return [term for n in orders for term in combinations_with_replacement(range(regressors), n)]


def _blocks(count: int, neighbours: int) -> list[np.ndarray]:
    """Few enough centres at a time for their neighbourhoods to stay in the processor's cache."""
    return np.array_split(np.arange(count), min(count, 1 + count * neighbours // BLOCK))


def _maximise(
    response: Response, kernel: Floats, design: Floats, offset: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """Newton's method on every neighbourhood at once: the intercepts, weights and inverse Hessians.

    The slight ridge only damps a step, so collinear regressors still have their fitted values.
    """
    predictor, coefficients = response.start(), np.zeros(design.shape[:2])
    # The first step is a weighted regression of the data themselves.
    unexplained = predictor - offset
    for _ in range(40):
        score, weight = response.score_and_weight(predictor)
        hessian = design * (kernel * weight)[:, None] @ design.transpose(0, 2, 1)
        if not np.isfinite(hessian).all() or hessian[:, 0, 0].min() < 1e-200:
            return None
        inverse = np.linalg.inv(hessian + 1e-11 * hessian[:, :1, :1] * np.eye(design.shape[1]))
        target = kernel * (score + weight * unexplained)
        move = (inverse @ (design @ target[..., None]))[..., 0]
        change = np.abs(move[:, None] @ design)[:, 0].max(axis=1, keepdims=True)
        if np.ndim(unexplained) == 0:
            # A step that moves no predictor by more than 1 cannot overshoot far.
            move /= change.clip(min=1)
        coefficients, unexplained = coefficients + move, np.zeros(())
        predictor = offset + (coefficients[:, None] @ design)[:, 0]
        if change.max() < 1e-5:
            return coefficients[:, 0], weight, inverse
    return None
