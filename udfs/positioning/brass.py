from typing import Annotated, Literal

import numpy as np
import scipy
from scipy.special import expit

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.newton import minimise
from ..numerics.regression import std_errors
from ..numerics.response import to_link
from ..results import Fit, poisson_deviance
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .overlap import Overlap, estimates

ADVICE = "give it more ages and deaths, or use position_smr"


@table_function(returns=(*RATES, *INTERVAL))
def position_brass(
    cells: Cells,
    reference: Rates,
    level: Level = 0.95,
    criterion: Annotated[
        Literal["likelihood", "least_squares", "absolute_error"], "What the fit optimises."
    ] = "likelihood",
) -> Fit:
    """Brass's relational model: `logit q = alpha + beta * logit q_ref`.

    `likelihood` is Poisson's. The other two criteria sum the squared or absolute errors in `q`,
    weighted by exposure. They need several deaths in most cells: where most have none, the least
    absolute error is at a `q` of 0. The line applies unchanged to all of the reference's ages
    and years. The interval is the normal one on the logit scale.

    Parameters: `alpha`, `beta`, the measures of fit, and the coverage.

    Bokobza, section 5.2.3; Delwarde et al., section 2.2.
    """
    overlap = Overlap(cells, reference)
    observed, design = overlap.observed, _design(overlap.standard)
    if np.ptp(design[:, 1]) == 0:
        raise MethodError(f"it needs more than one rate of the reference; {ADVICE}")
    coefficients, covariance = _maximise_likelihood(observed, design)
    if criterion != "likelihood":
        squared = criterion == "least_squares"
        coefficients, covariance = _minimise_error(observed, design, coefficients, squared)

    design = _design(reference)
    gap, std_error = design @ coefficients - design[:, 1], std_errors(design, covariance)
    parameters = estimates(("alpha", "beta"), coefficients, covariance)
    return overlap.fit_gap(gap, std_error, "logit", level, edf=2, parameters=parameters)


def _design(rates: Rates) -> Floats:
    return np.column_stack([np.ones(len(rates)), to_link(rates, "logit")])


def _hazard(logit_q: Floats) -> Floats:
    """`-log(1 - q)`: the force of mortality times the width."""
    return np.asarray(np.logaddexp(0, logit_q))


def _maximise_likelihood(cells: Cells, design: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and their covariance from the observed information."""
    deaths, exposure = cells.deaths, cells.exposure / cells.years_of_age

    def score_and_information(coefficients: Floats) -> tuple[Floats, Floats]:
        predictor = design @ coefficients
        hazard, q = _hazard(predictor), expit(predictor)
        excess = deaths / hazard - exposure
        curvature = deaths * (q / hazard) ** 2 - excess * q * (1 - q)
        return design.T @ (excess * q), design.T * curvature @ design

    def deviance(coefficients: Floats) -> float:
        return poisson_deviance(deaths, exposure * _hazard(design @ coefficients))

    def step(coefficients: Floats) -> Floats:
        score, information = score_and_information(coefficients)
        return np.asarray(np.linalg.solve(information, score))

    start = np.array([np.log(deaths.sum() / (exposure @ _hazard(design[:, 1]))), 1.0])
    coefficients = minimise(deviance, step, start, ADVICE)
    inverse = np.linalg.inv(score_and_information(coefficients)[1])
    # By amounts, the score varies more or less in each cell than the likelihood supposes.
    predictor = design @ coefficients
    excess = (cells.dispersion - 1) * exposure * expit(predictor) ** 2 / _hazard(predictor)
    return coefficients, np.asarray(inverse + inverse @ (design.T * excess @ design) @ inverse)


def _minimise_error(
    cells: Cells, design: Floats, start: Floats, squared: bool
) -> tuple[Floats, Floats]:
    """The coefficients, and their sandwich covariance for a crude `q` that is about normal."""
    exposure = cells.exposure / cells.years_of_age
    crude, weight = -np.expm1(-cells.deaths / exposure), exposure / cells.deaths.sum()

    def errors(coefficients: Floats) -> Floats:
        return np.asarray(expit(design @ coefficients) - crude)

    if squared:
        found = scipy.optimize.least_squares(
            lambda at: np.sqrt(weight) * errors(at), start, method="lm"
        )
    else:
        # A simplex can stall on a ridge of this surface, so it starts afresh where it stops.
        for _ in range(3):
            found = scipy.optimize.minimize(
                lambda at: weight @ np.abs(errors(at)), start, method="Nelder-Mead", tol=1e-9
            )
            start = found.x
    predictor = design @ found.x
    q = expit(predictor)
    if not found.success or q.max() < 1e-9:
        raise MethodError(
            "the fit does not converge; sum the cells over years, or use the likelihood"
        )

    slopes = design * (q * (1 - q))[:, None]
    spread = (1 - q) * np.sqrt(cells.dispersion * _hazard(predictor) / exposure)
    bread = weight if squared else weight * np.sqrt(2 / np.pi) / spread
    filling = (weight * spread if squared else weight) ** 2
    inverse = np.linalg.inv(slopes.T * bread @ slopes)
    return found.x, inverse @ (slopes.T * filling @ slopes) @ inverse
