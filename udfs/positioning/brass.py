import numpy as np
from scipy.special import expit, logit

from ..declaration import table_function
from ..errors import MethodError
from ..intervals import Level, normal_limits, q_interval
from ..newton import minimise
from ..results import Fit, Parameter, coverage, information_criteria, poisson_deviance
from ..tables import Cells, Floats, Rates
from ..vocabulary import INTERVAL, RATES

ADVICE = "give it more ages and deaths, or use position_smr"


@table_function(returns=(*RATES, *INTERVAL))
def position_brass(cells: Cells, reference: Rates, level: Level = 0.95) -> Fit:
    """Brass's relational model: `logit q = alpha + beta * logit q_ref`.

    It is fitted by Poisson likelihood on the cells that the reference covers, and applies
    unchanged to all of the reference's ages and years. A reference `q` of 0 or 1 has no logit:
    it stays as it is, and its cell counts as not covered. The interval is the normal one on the
    logit scale; it takes the reference as known.

    Parameters: `alpha`, `beta`, `deviance`, `edf`, `aic`, `bic`, `cells`, `cells_not_covered`,
    `deaths_not_covered`.

    Bokobza, section 5.2.3; Delwarde et al., section 2.2.
    """
    observed, standard = cells.covered_by(reference)
    usable = _has_logit(standard)
    observed, standard = observed[usable], standard[usable]
    if not observed.deaths.any() or np.ptp(standard.q) == 0:
        raise MethodError(f"it needs deaths, and more than one rate of the reference; {ADVICE}")
    (alpha, beta), covariance = _maximise_likelihood(observed, _design(standard))

    design = _design(reference)
    predictor = design @ (alpha, beta)
    std_error = np.sqrt(np.sum(design @ covariance * design, axis=1))
    mu, lower, upper = (
        np.where(_has_logit(reference), _hazard(values) / reference.width, reference.mu)
        for values in (predictor, *normal_limits(predictor, std_error, level))
    )
    fitted = _hazard(_design(standard) @ (alpha, beta)) / standard.width
    return Fit(
        reference.with_mu(mu),
        q_interval(reference, lower, upper),
        [
            Parameter("alpha", alpha, std_error=np.sqrt(covariance[0, 0])),
            Parameter("beta", beta, std_error=np.sqrt(covariance[1, 1])),
            *information_criteria(observed, fitted, edf=2),
            *coverage(cells, observed),
        ],
    )


def _has_logit(rates: Rates) -> np.ndarray:
    return (rates.q > 0) & (rates.q < 1)


def _design(rates: Rates) -> Floats:
    return np.column_stack([np.ones(len(rates)), logit(rates.q)])


def _hazard(logit_q: Floats) -> Floats:
    """`-log(1 - q)`: the force of mortality times the width."""
    return np.asarray(np.logaddexp(0, logit_q))


def _maximise_likelihood(cells: Cells, design: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and their covariance from the observed information."""
    deaths, exposure = cells.deaths, cells.exposure / cells.width

    def score_and_information(coefficients: Floats) -> tuple[Floats, Floats]:
        predictor = design @ coefficients
        hazard, q = _hazard(predictor), expit(predictor)
        excess = deaths / hazard - exposure
        curvature = deaths * (q / hazard) ** 2 - excess * q * (1 - q)
        return design.T @ (excess * q), design.T * curvature @ design

    def step(coefficients: Floats) -> Floats:
        score, information = score_and_information(coefficients)
        return np.asarray(np.linalg.solve(information, score))

    coefficients = minimise(
        lambda trial: poisson_deviance(deaths, exposure * _hazard(design @ trial)),
        step,
        np.array([0.0, 1.0]),
        ADVICE,
    )
    inverse = np.linalg.inv(score_and_information(coefficients)[1])
    # By amounts, the score varies more or less in each cell than the likelihood supposes.
    predictor = design @ coefficients
    excess = (cells.dispersion - 1) * exposure * expit(predictor) ** 2 / _hazard(predictor)
    return coefficients, np.asarray(inverse + inverse @ (design.T * excess @ design) @ inverse)
