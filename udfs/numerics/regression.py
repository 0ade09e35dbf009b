"""Generalised linear models, with ridge penalties whose weights REML can choose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import MethodError
from ..tables import Floats
from .newton import minimise
from .response import Response

MAX_ENTRIES = 20_000_000
LOG_SMOOTHING_RANGE = 18
COLLINEAR = 1e11


class Regression(NamedTuple):
    coefficients: Floats
    covariance: Floats
    """Bayesian, so that it allows for the bias of a penalty."""
    smoothing: Floats
    influence: Floats
    """`(X'WX + P)^-1 X'WX`, whose powers have the traces of the hat matrix's."""
    deviance: float

    @property
    def edf(self) -> float:
        return float(np.trace(self.influence))

    def predict(self, design: Floats) -> tuple[Floats, Floats]:
        """The predictor, without any offset, and its standard error."""
        return design @ self.coefficients, std_errors(design, self.covariance)


def std_errors(design: Floats, covariance: Floats) -> Floats:
    return np.asarray(np.sqrt(np.sum(design @ covariance * design, axis=1).clip(min=0)))


def require_room(rows: int, columns: int) -> None:
    if rows * columns > MAX_ENTRIES:
        raise MethodError(
            f"{rows:,} cells times {columns:,} coefficients is past the limit of "
            f"{MAX_ENTRIES:,}; fit fewer years, or fewer terms"
        )


def regress(
    response: Response,
    design: Floats,
    advice: str,
    offset: Floats | float = 0.0,
    penalties: Sequence[Floats] = (),
    smoothing: Floats | None = None,
) -> Regression:
    """Minimise the deviance plus, for each penalty, `smoothing * penalty @ coefficients**2`."""
    model = _Model(response, design, offset, np.reshape(penalties, (-1, design.shape[1])), advice)
    if smoothing is None:
        smoothing = model.choose_smoothing() if len(penalties) else np.zeros(0)
    predictor, weight, inverse = model.fit(smoothing)
    information = design.T * weight @ design
    if (inverse.diagonal() * information.diagonal()).max() > COLLINEAR:
        raise MethodError(f"the data do not tell its terms apart; {advice}")
    influence, deviance = inverse @ information, float(response.deviances(predictor).sum())
    covariance = inverse
    if response.is_gaussian:
        freedom = len(response) - np.trace(influence)
        covariance = inverse * (deviance / freedom if freedom > 1e-6 else np.nan)
    elif (response.dispersion != 1).any():
        # By amounts, the score varies more or less in each cell than the likelihood supposes.
        excess = design.T * (weight * (response.dispersion - 1)) @ design
        covariance = inverse + inverse @ excess @ inverse
    return Regression(model.coefficients, covariance, smoothing, influence, deviance)


@dataclass
class _Model:
    """Each fit starts from the last one."""

    response: Response
    design: Floats
    offset: Floats | float
    penalties: Floats
    advice: str

    def __post_init__(self) -> None:
        start = self.response.start()
        weight = self.response.score_and_weight(start)[1]
        self.information = self.design.T * weight @ self.design
        self.target = self.design.T @ (weight * (start - self.offset))
        self.coefficients: Floats = np.empty(0)

    def fit(self, smoothing: Floats) -> tuple[Floats, Floats, Floats]:
        """The predictor, the weights, and the inverse of X'WX + P."""
        design, ridge = self.design, smoothing @ self.penalties
        saturated, factor = self.response.saturated(), None
        if not len(self.coefficients):
            steadying = np.diag(ridge + 1e-9 * self.information.diagonal() + 1e-12)
            self.coefficients = np.linalg.solve(self.information + steadying, self.target)

        def objective(trial: Floats) -> float:
            loss = self.response.loss(self.offset + design @ trial)
            return float(np.sum(saturated + loss) + ridge @ trial**2)

        def step(point: Floats) -> Floats:
            nonlocal factor
            score, weight = self.response.score_and_weight(self.offset + design @ point)
            root = design * np.sqrt(weight)[:, None]
            factor = scipy.linalg.cho_factor(root.T @ root + np.diag(ridge), check_finite=False)
            return np.asarray(scipy.linalg.cho_solve(factor, design.T @ score - ridge * point))

        self.coefficients = minimise(objective, step, self.coefficients, self.advice)
        predictor = self.offset + design @ self.coefficients
        weight = self.response.score_and_weight(predictor)[1]
        return predictor, weight, scipy.linalg.cho_solve(factor, np.eye(len(ridge)))

    def reml(self, log_smoothing: Floats) -> tuple[float, Floats]:
        """Minus twice the Laplace-approximate log marginal likelihood, and its gradient."""
        smoothing = np.exp(log_smoothing)
        predictor, weight, inverse = self.fit(smoothing)
        parts = smoothing[:, None] * self.penalties
        ridge = parts.sum(axis=0)
        penalised = ridge > 0
        value = self.response.deviances(predictor).sum() + ridge @ self.coefficients**2
        slope = parts @ self.coefficients**2
        if self.response.is_gaussian:
            # The variance is profiled out. The floor serves data that lie exactly on a curve.
            freedom, value = len(weight) - np.count_nonzero(~penalised), value + 1e-14
            value, slope = freedom * np.log(value), freedom * slope / value
        else:
            leverage = weight * std_errors(self.design, inverse) ** 2
            moves = -self.design @ (inverse @ (parts * self.coefficients).T)
            slope += leverage * self.response.weight_slope(predictor) @ moves
        value -= np.linalg.slogdet(inverse)[1] + np.log(ridge[penalised]).sum()
        slope += parts @ inverse.diagonal() - parts[:, penalised] @ (1 / ridge[penalised])
        return float(value), slope

    def choose_smoothing(self) -> Floats:
        # At the centre, a penalty weighs about as much as the data on the terms that it affects.
        information = self.information.diagonal()
        centre = np.log([information[p > 0].mean() / p[p > 0].mean() for p in self.penalties])
        start = min((centre + shift for shift in (8, 4, 0)), key=lambda at: self.reml(at)[0])
        best = scipy.optimize.minimize(
            self.reml,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(c - LOG_SMOOTHING_RANGE / 2, c + LOG_SMOOTHING_RANGE) for c in centre],
            options={"gtol": 1e-3, "ftol": 1e-12},
        )
        if not best.success and np.abs(best.jac).max() > 0.1:
            raise MethodError("the choice of smoothing does not converge; give smoothing")
        return np.asarray(np.exp(best.x))
