"""Regress each age on a few factors of some series, whose future is given (Gaba, 8 and 9).

Every matrix has a row for each year. Series run over the past and then the future.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from ..results import Parameter
from ..tables import Floats, Ints
from .diagnostics import SIGNIFICANCE, arma, residual_tests

CANDIDATES = 8
"""The principal components that a selection chooses among."""
FOLDS = 5
RIDGE = 0.01

Selection = Literal["first", "nested", "stepwise", "exhaustive"]


@dataclass
class Explained:
    """A regression's values over the past and the future, and each age's past regressors."""

    path: Floats
    regressors: list[Floats]
    by_age: dict[str, Floats]
    carried: Floats | float = 0.0
    """What the residuals add to the future."""

    def future(self, count: int) -> Floats:
        return self.path[count:] + self.carried

    def changes(self, count: int) -> Floats:
        """The regression's own, since the last of the `count` past years."""
        return np.asarray(self.path[count:] - self.path[count - 1])

    def with_residuals(self, observed: Floats) -> "Explained":
        """Test the residuals, and carry the autocorrelated ones into the future."""
        count = len(observed)
        residuals = observed - self.path[:count]
        tests = [residual_tests(e, x) for e, x in zip(residuals.T, self.regressors, strict=True)]
        found = {name: np.array([test[name] for test in tests]) for name in tests[0]}
        ar, ma, future = arma(residuals, len(self.path) - count)
        correlated = found["breusch_godfrey_p"] < SIGNIFICANCE
        found |= {"ar": ar * correlated, "ma": ma * correlated}
        return Explained(self.path, self.regressors, self.by_age | found, future * correlated)

    def parameters(self, ages: Ints) -> list[Parameter]:
        return [Parameter(name, values, ages) for name, values in self.by_age.items()]


def pcr(
    observed: Floats, series: Floats, most: int, selection: Selection = "exhaustive"
) -> Explained:
    """On principal components, at most `most` for each age, chosen by leave-one-out error."""
    count, mean = len(observed), observed.mean(axis=0)
    centred = series - series[:count].mean(axis=0)
    _, lengths, axes = np.linalg.svd(centred[:count], full_matrices=False)
    kept = min(int(np.sum(lengths > 1e-9 * lengths[0])), CANDIDATES, count - 3)
    # The sign of a component is free; its largest loading is made positive.
    axes = axes[:kept] * np.sign(axes[np.arange(kept), np.abs(axes[:kept]).argmax(axis=1)])[:, None]
    scores = centred @ axes.T / lengths[:kept]
    past, most = scores[:count], min(most, kept)
    slopes = past.T @ (observed - mean)

    def error(used: Floats) -> Floats:
        """Each age's, for a mask of component by age. The scores are orthonormal."""
        residuals = observed - mean - past @ (slopes * used)
        leave_one_out = residuals / (1 - 1 / count - past**2 @ used).clip(min=1e-9)
        return np.asarray(np.sum(leave_one_out**2, axis=0))

    def best(masks: list[Floats]) -> Floats:
        full = np.array([np.broadcast_to(mask, slopes.shape) for mask in masks])
        return full[np.argmin([error(mask) for mask in full], axis=0), :, np.arange(len(mean))].T

    each = np.eye(kept)[..., None]
    used = np.zeros(slopes.shape)
    if selection == "stepwise":
        # Each step adds or drops one component, for as long as some age gains by it.
        for _ in range(3 * kept):
            moves = [np.abs(used - one) for one in each]
            moved = best([used, *(np.where(m.sum(axis=0) <= most, m, used) for m in moves)])
            if (moved == used).all():
                break
            used = moved
    elif kept:
        sizes = range(most if selection == "first" else 1, most + 1)
        among = kept if selection == "exhaustive" else 0
        subsets = (subset for n in sizes for subset in combinations(range(among or n), n))
        used = best([each[[*subset]].sum(axis=0) for subset in subsets])
    by_age = {"components": used.sum(axis=0)}
    for k in np.flatnonzero(used.any(axis=1)):
        by_age[f"component_{k + 1}"] = used[k] * slopes[k] / lengths[k]
    regressors = [past[:, column > 0] for column in used.T]
    return Explained(mean + scores @ (slopes * used), regressors, by_age)


def pls(observed: Floats, series: Floats, most: int, choose: bool = True) -> Explained:
    """On each age's own partial least squares components, as many as cross-validation chooses."""
    count = len(observed)
    most = min(most, count - 3)
    paths = _pls_paths(observed, series[:count], series, most)
    errors = np.zeros((most, observed.shape[1]))
    for fold in np.array_split(np.arange(count), FOLDS) if choose else ():
        rest = np.setdiff1d(np.arange(count), fold)
        predicted = _pls_paths(observed[rest], series[rest], series[fold], most)
        errors += np.sum((predicted - observed[fold]) ** 2, axis=1)
    sizes = errors.argmin(axis=0) + 1 if choose else np.full(observed.shape[1], most)
    # The fits with 1, 2, ... components span the same space as the components.
    regressors = [paths[:size, :count, age].T for age, size in enumerate(sizes)]
    path = paths[sizes - 1, :, np.arange(len(sizes))].T
    return Explained(path, regressors, {"components": sizes * 1.0})


def _pls_paths(y: Floats, x: Floats, at: Floats, most: int) -> Floats:
    """The predictions with 1 to `most` components: the iterates of conjugate gradients."""
    centre, mean = x.mean(axis=0), y.mean(axis=0)
    x, paths, weights = x - centre, [], []
    direction = gradient = x.T @ (y - mean)
    slopes, floor = np.zeros(gradient.shape), 1e-24 * np.sum(gradient**2, axis=0)
    for _ in range(most):
        size, scores = np.sum(gradient**2, axis=0), x @ direction
        step = np.where(size > floor, size / np.sum(scores**2, axis=0), 0)
        weights.append(gradient / np.sqrt(size).clip(min=1e-300))
        slopes, gradient = slopes + step * direction, gradient - step * (x.T @ scores)
        # The gradients are orthogonal, but beside one dominant trend rounding soon undoes that.
        for earlier in weights:
            gradient = gradient - earlier * np.sum(earlier * gradient, axis=0)
        carried = np.where(size > floor, np.sum(gradient**2, axis=0) / size, 0)
        direction = gradient + carried * direction
        paths.append(mean + (at - centre) @ slopes)
    return np.array(paths)


def with_own_series(internal: Explained, observed: Floats, series: Floats) -> Explained:
    """Add to each age's fit its own column of `series`. They are near collinear, so by ridge."""
    count, paths, slopes = len(observed), [], []
    for y, *columns in zip(observed.T, internal.path.T, series.T, strict=True):
        design = np.column_stack(columns)
        spread = design[:count].std(axis=0).clip(min=1e-12)
        design = (design - design[:count].mean(axis=0)) / spread
        gram = design[:count].T @ design[:count] + RIDGE * count * np.eye(2)
        fitted = np.linalg.solve(gram, design[:count].T @ (y - y.mean()))
        paths.append(y.mean() + design @ fitted)
        slopes.append(fitted[1] / spread[1])
    pairs = zip(internal.regressors, series[:count].T, strict=True)
    regressors = [np.column_stack(pair) for pair in pairs]
    by_age = {"components": internal.by_age["components"], "cliometric": np.array(slopes)}
    return Explained(np.transpose(paths), regressors, by_age)
