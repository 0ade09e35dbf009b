from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.response import Response, to_mu
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Experience, Floats
from .estimation import Choices, Estimation
from .forecast import Forecast
from .history import (
    PATHS,
    PROJECTED,
    Draws,
    DriftRisk,
    DriftYears,
    ExcludeYears,
    FirstYear,
    History,
    Horizon,
    JumpOff,
    LinkOption,
    Seed,
    absurd,
    paths,
)
from .models import Name

ATTEMPTS = 10


def _at_most_twice(order: list[int]) -> list[int]:
    if order[1] > 2:
        raise ValueError("its second number should be at most 2")
    return order


ModelOption = Annotated[Name, Field(description="[The model](../methods/forecast.md#models).")]
MinCohortCells = Annotated[
    int,
    Field(ge=1, description="A model with a cohort effect leaves out cohorts with fewer cells."),
]
_Order = Annotated[
    list[Annotated[int, Field(ge=0, le=5)]],
    Field(min_length=3, max_length=3),
    AfterValidator(_at_most_twice),
]
PeriodArima = Annotated[
    _Order | None, Field(description="`[p, d, q]` for each period index. NULL is a random walk.")
]
CohortArima = Annotated[
    _Order | None, Field(description="`[p, d, q]` for the cohort effect. NULL is `[1, 1, 0]`.")
]
MatchDeaths = Annotated[
    bool, Field(description="For `lee_carter_svd`: refit `kappa` to each year's total deaths.")
]


@table_function(returns=PROJECTED)
def project_gapc(
    cells: Experience,
    model: ModelOption = "lee_carter",
    horizon: Horizon = 50,
    link: LinkOption = "log",
    jump_off: JumpOff = "fitted",
    exclude_years: ExcludeYears = None,
    drift_years: DriftYears = None,
    min_cohort_cells: MinCohortCells = 1,
    period_arima: PeriodArima = None,
    cohort_arima: CohortArima = None,
    match_deaths: MatchDeaths = False,
    drift_risk: DriftRisk = False,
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
    history = History(cells, horizon, exclude_years)
    dynamics = drift_years, min_cohort_cells, period_arima, cohort_arima, match_deaths, drift_risk
    estimation = Estimation(history, Choices(model, link, jump_off, *dynamics))
    forecast = Forecast(estimation, estimation.terms)
    central = forecast.path()
    predictor, future = central + forecast.jump(central), forecast.ahead > 0
    rates, interval = history.result(predictor, forecast.variance(), future, link, level)
    return Fit(
        rates,
        interval,
        _parameters(forecast, central),
        [*estimation.warnings, *forecast.strays(central), *absurd(rates, history.last_year)],
    )


@table_function(returns=PATHS)
def simulate_gapc(
    cells: Experience,
    model: ModelOption = "lee_carter",
    horizon: Horizon = 50,
    draws: Draws = 1000,
    seed: Seed = 0,
    parameter_risk: Annotated[
        bool, Field(description="Refit the model for each path, on resampled deaths.")
    ] = False,
    first_year: FirstYear = None,
    link: LinkOption = "log",
    jump_off: JumpOff = "fitted",
    exclude_years: ExcludeYears = None,
    drift_years: DriftYears = None,
    min_cohort_cells: MinCohortCells = 1,
    period_arima: PeriodArima = None,
    cohort_arima: CohortArima = None,
    match_deaths: MatchDeaths = False,
    drift_risk: DriftRisk = False,
) -> Fit:
    """Random paths of `project_gapc`'s model, with `draw` as a key.

    Each path has the fitted years too, so that a portfolio can be positioned on it. The bootstrap
    draws each cell's deaths around those observed, or for `lee_carter_svd` resamples the
    residuals. Keys are independent of each other. A key may have at most 30 million rows.

    Parameters: those of `project_gapc`.
    """
    history = History(cells, horizon, exclude_years)
    grid, returned = history.returned(draws, first_year)
    dynamics = drift_years, min_cohort_cells, period_arima, cohort_arima, match_deaths, drift_risk
    estimation = Estimation(history, Choices(model, link, jump_off, *dynamics))
    fitted = forecast = Forecast(estimation, estimation.terms)
    central, random = fitted.path(), np.random.default_rng(seed)
    jump, mu = fitted.jump(central), np.empty((draws, len(grid)))
    median = history.grid.with_mu(to_mu(history.grid, (central + jump).ravel(), link))
    for draw in range(draws):
        if parameter_risk:
            forecast = _bootstrap(estimation, random)
            jump = forecast.jump(forecast.path())
        mu[draw] = to_mu(grid, (forecast.path(random) + jump)[:, returned].ravel(), link)
    return Fit(
        *paths(grid, mu),
        _parameters(fitted, central),
        [*estimation.warnings, *fitted.strays(central), *absurd(median, history.last_year)],
    )


def _parameters(forecast: Forecast, central: Floats) -> list[Parameter]:
    estimation = forecast.estimation
    return [
        *estimation.term_parameters(),
        *forecast.period.parameters,
        *(forecast.cohort.parameters if forecast.cohort else ()),
        *estimation.measures(central, estimation.fitter.edf),
    ]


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
        return replace(
            response, y=response.dispersion * random.poisson(response.y / response.dispersion)
        )
    lives = np.ceil(response.size / response.dispersion).astype(int)
    share = random.binomial(lives, response.y / response.size) / lives
    return replace(response, y=response.size * share)
