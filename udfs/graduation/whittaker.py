from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.optimize import minimize

from ..declaration import table_function
from ..errors import MethodError
from ..intervals import Level, normal_limits, q_interval
from ..newton import minimise
from ..results import Fit, Parameter, information_criteria, poisson_deviance
from ..tables import Cells, Floats, Grid, span
from ..vocabulary import INTERVAL, RATES
from . import banded
from .penalty import Penalty

MAX_CELLS = 50_000
ADVICE = "keep the ages and years that have deaths, or give more smoothing or fewer differences"


@table_function(returns=(*RATES, *INTERVAL))
def graduate_whittaker(
    cells: Cells,
    smoothing: Annotated[
        list[NonNegativeFloat] | None,
        Field(description="The penalty's weight along age, then year. NULL chooses by REML."),
    ] = None,
    differences: Annotated[
        int, Field(ge=1, le=4, description="The order of the differences that are penalised.")
    ] = 2,
    likelihood: Annotated[
        Literal["poisson"], Field(description="The distribution of deaths.")
    ] = "poisson",
    level: Level = 0.95,
) -> Fit:
    """Whittaker-Henderson graduation, by age or by age and year.

    It minimises the Poisson deviance plus, for each axis, `smoothing` times the sum of squared
    differences of `log mu`. REML is the Laplace approximation of the marginal likelihood. The
    interval comes from the posterior covariance `(W + P)^-1`. The result is the full rectangle
    of the cells' ages and years, of at most 50,000 cells, so it fills those with no exposure.
    An axis with too few points for `differences` takes the highest order that it can.

    Parameters: `smoothing_age`, `smoothing_year`, `deviance`, `edf`, `aic`, `bic`.

    Bokobza, sections 5.2.1 and 5.2.2.
    """
    cells.require_single_ages()
    cells.require_single_years()
    ages, years = span(cells.age), span(cells.year)
    if len(ages) * len(years) > MAX_CELLS:
        raise MethodError(
            f"{len(ages)} ages by {len(years)} years is past the limit of {MAX_CELLS:,} cells; "
            "graduate fewer years at once"
        )
    if len(ages) < 2 or not cells.deaths.any():
        raise MethodError("it needs deaths, and more than one age; give it more cells")

    penalty = Penalty((len(ages), len(years)), differences)
    smoother = _Smoother(
        penalty,
        penalty.flatten(cells.matrix(cells.deaths, ages, years, "year", fill=0)),
        penalty.flatten(cells.matrix(cells.exposure, ages, years, "year", fill=0)),
    )
    axes = ("age", "year")[: len(penalty.orders)]
    if smoothing is None:
        weights = smoother.choose_smoothing()
    elif len(axes) <= len(smoothing) <= 1 + cells.by_year:
        weights = np.array(smoothing[: len(axes)])
    else:
        raise MethodError(
            f"smoothing is {smoothing}; give one weight for {' and one for '.join(axes)}"
        )

    log_mu, cholesky = smoother.fit(weights)
    variance = banded.inverse_diagonal(cholesky)
    expected = smoother.exposure * np.exp(log_mu)
    edf = float(variance @ expected)
    if (cells.dispersion != 1).any():
        dispersion = penalty.flatten(cells.matrix(cells.dispersion, ages, years, "year", fill=1))
        hessian = penalty.banded(weights)
        hessian[0] += expected
        variance += banded.sandwich_diagonal(hessian, (dispersion - 1) * expected)
    mu, lower, upper = (
        np.exp(penalty.unflatten(values))
        for values in (log_mu, *normal_limits(log_mu, np.sqrt(variance), level))
    )
    grid = Grid.rectangle(ages, years)
    return Fit(
        grid.with_mu(mu.ravel()),
        q_interval(grid, lower.ravel(), upper.ravel()),
        [
            *(Parameter(f"smoothing_{a}", w) for a, w in zip(axes, weights, strict=True)),
            *information_criteria(cells, mu[cells.age - ages[0], cells.year - years[0]], edf),
        ],
    )


class _Smoother:
    """The penalised likelihood of one grid. Each fit starts from the last one."""

    def __init__(self, penalty: Penalty, deaths: Floats, exposure: Floats) -> None:
        self.penalty, self.deaths, self.exposure = penalty, deaths, exposure
        self.log_mu = np.full(len(deaths), np.log(deaths.sum() / exposure.sum()))

    def penalised_deviance(self, smoothing: Floats, log_mu: Floats) -> float:
        deviance = poisson_deviance(self.deaths, self.exposure * np.exp(log_mu))
        return deviance + self.penalty.roughness(smoothing, log_mu)

    def fit(self, smoothing: Floats) -> tuple[Floats, Floats]:
        """`log mu`, and the Cholesky factor of W + P."""
        bands = cholesky = self.penalty.banded(smoothing)

        def step(log_mu: Floats) -> Floats:
            nonlocal cholesky
            expected = self.exposure * np.exp(log_mu)
            hessian = bands.copy(order="F")
            hessian[0] += expected
            cholesky = cholesky_banded(hessian, overwrite_ab=True, lower=True, check_finite=False)
            score = self.deaths - expected - self.penalty.times(smoothing, log_mu)
            return np.asarray(cho_solve_banded((cholesky, True), score, check_finite=False))

        self.log_mu = minimise(
            lambda log_mu: self.penalised_deviance(smoothing, log_mu), step, self.log_mu, ADVICE
        )
        return self.log_mu, cholesky

    def reml(self, log_smoothing: Floats) -> float:
        """Minus twice the log marginal likelihood, but for a constant."""
        smoothing = np.exp(log_smoothing)
        log_mu, cholesky = self.fit(smoothing)
        return (
            self.penalised_deviance(smoothing, log_mu)
            + banded.log_determinant(cholesky)
            - self.penalty.log_determinant(smoothing)
        )

    def choose_smoothing(self) -> Floats:
        # Smoothing acts against the deaths per cell. At the top of this range the fit is the
        # penalty's polynomial, and beyond it W + P is too ill-conditioned to factor well.
        scan = np.log(self.deaths.mean() * np.logspace(9, -3, 7))
        axes = len(self.penalty.orders)
        start = min((np.full(axes, value) for value in scan[1:-1]), key=self.reml)
        best = minimize(
            self.reml,
            start,
            method="Nelder-Mead",
            bounds=[(scan[-1], scan[0])] * axes,
            options={
                "initial_simplex": [start, *(start + np.eye(axes))],
                "xatol": 1e-3,
                "fatol": 1e-4,
            },
        )
        if not best.success:
            raise MethodError("the choice of smoothing does not converge; give smoothing")
        return np.asarray(np.exp(best.x))
