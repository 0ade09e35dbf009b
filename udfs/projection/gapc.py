from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.response import Response, to_mu
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Experience, Floats, Rates
from .estimation import Choices, Estimation
from .forecast import Forecast
from .history import PATHS, PROJECTED, Draws, FirstYear, History, Horizon, Seed, absurd, paths
from .models import Name

ATTEMPTS = 10
CHOICES = Choices()
ModelOption = Annotated[Name, "[The model](../methods/forecast.md#models)."]


@table_function(returns=PROJECTED)
def project_gapc(
    cells: Experience,
    model: ModelOption = "lee_carter",
    horizon: Horizon = 50,
    choices: Choices = CHOICES,
    level: Level = 0.95,
) -> Fit:
    """Fit an age-period-cohort model, and return its fitted and future rates.

    The future is the indexes' mean path, with a prediction interval.
    [Forecasts](../methods/forecast.md) has the models, their constraints, and what is done with
    gaps.

    Parameters: `alpha`, `beta` and `beta_0` by age, `kappa` by year, `gamma` by cohort; `drift`
    and `sigma` of the walk; `drift`, `sigma`, `ar` and `ma` of an ARIMA, after `period_` or
    `cohort_`; `cells`, `binomial_deviance` for the logit link, and the measures of fit. With
    several period indexes, their names end in `_1`, `_2` and `_3`.

    Gaba, sections 6.3.3 and 7; Bokobza, annex A.
    """
    history = History(cells, horizon, choices.exclude_years)
    estimation = Estimation(history, model, choices)
    forecast = Forecast(estimation, estimation.terms)
    central = forecast.path()
    predictor, future = central + forecast.jump(central), forecast.ahead > 0
    rates, interval = history.result(predictor, forecast.variance(), future, choices.link, level)
    return Fit(rates, interval, *_findings(forecast, central, rates))


@table_function(returns=PATHS)
def simulate_gapc(
    cells: Experience,
    model: ModelOption = "lee_carter",
    horizon: Horizon = 50,
    draws: Draws = 1000,
    seed: Seed = 0,
    parameter_risk: Annotated[bool, "Refit the model for each path, on resampled deaths."] = False,
    first_year: FirstYear = None,
    choices: Choices = CHOICES,
) -> Fit:
    """Random paths of `project_gapc`'s model, with `draw` as a key.

    Each path has the fitted years too, so that a portfolio can be positioned on it. The bootstrap
    draws each cell's deaths around those observed, or for `lee_carter_svd` resamples the
    residuals. Keys are independent of each other. A key may have at most 30 million rows.

    Parameters: those of `project_gapc`.
    """
    history, link = History(cells, horizon, choices.exclude_years), choices.link
    grid, returned = history.returned(draws, first_year)
    estimation = Estimation(history, model, choices)
    fitted = forecast = Forecast(estimation, estimation.terms)
    central, random = fitted.path(), np.random.default_rng(seed)
    jump, mu = fitted.jump(central), np.empty((draws, len(grid)))
    median = history.grid.with_mu(to_mu(history.grid, (central + jump).ravel(), link))
    for draw in range(draws):
        if parameter_risk:
            forecast = _bootstrap(estimation, random)
            jump = forecast.jump(forecast.path())
        mu[draw] = to_mu(grid, (forecast.path(random) + jump)[:, returned].ravel(), link)
    return Fit(*paths(grid, mu), *_findings(fitted, central, median))


def _findings(fitted: Forecast, central: Floats, rates: Rates) -> tuple[list[Parameter], list[str]]:
    """The parameters and the warnings."""
    estimation = fitted.estimation
    parameters = [*estimation.term_parameters(), *fitted.period.parameters]
    parameters += fitted.cohort.parameters if fitted.cohort else ()
    parameters += estimation.measures(central, estimation.fitter.edf)
    doubts = fitted.strays(central) + absurd(rates, estimation.history.last_year)
    return parameters, estimation.warnings + doubts


def _bootstrap(estimation: Estimation, random: np.random.Generator) -> Forecast:
    """A sample that leaves some age or cohort with no death has no fit, and is drawn again."""
    fitted = estimation.fitter.predictor(estimation.terms)
    for _ in range(ATTEMPTS):
        with suppress(MethodError):
            sample = _resample(estimation.response, fitted, random)
            return Forecast(estimation, estimation.fit(sample, estimation.terms))
    raise MethodError("the bootstrap does not converge; leave out ages and cohorts with few deaths")


def _resample(response: Response, fitted: Floats, random: np.random.Generator) -> Response:
    if response.is_gaussian:
        return replace(response, y=fitted + random.choice(response.y - fitted, len(fitted)))
    if response.family == "poisson":
        counts = random.poisson(response.y / response.dispersion)
        return replace(response, y=response.dispersion * counts)
    lives = np.ceil(response.size / response.dispersion).astype(int)
    share = random.binomial(lives, response.y / response.size) / lives
    return replace(response, y=response.size * share)
