import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Rates
from .history import DRIFT, PROJECTED, Drift, History, Horizon, LinkOption, absurd, drift_window
from .series import random_walk


@table_function(returns=PROJECTED)
def project_random_walk(
    rates: Rates,
    horizon: Horizon = 50,
    link: LinkOption = "logit",
    drift: Drift = DRIFT,
    level: Level = 0.95,
) -> Fit:
    """The baseline that a model should beat: each age goes on from its last rate, at its own drift.

    Past years keep their rates. Those that are missing, left out or 0 are interpolated. An age
    whose `q` is always 1 stays so.

    Parameters: `drift` and `sigma`, by age.
    """
    history = History(rates, horizon, drift.exclude_years)
    observed = history.crude_matrix(link)
    predictor, variance = np.full(observed.shape, np.inf), np.zeros(observed.shape)
    future, parameters = np.zeros(observed.shape, dtype=bool), []
    for row, (age, values) in enumerate(zip(history.ages, observed, strict=True)):
        known = np.isfinite(values)
        if not known.any() and np.isposinf(values).any():
            continue
        if np.count_nonzero(known) < 3:
            raise MethodError(f"age {age} has deaths in fewer than 3 years; leave it out")
        years = history.years[known]
        window, future[row] = drift_window(years, drift.drift_years), history.years > years[-1]
        walk = random_walk(values[None, known][:, window], years[window], future[row].sum())
        predictor[row] = np.interp(history.years, years, values[known])
        predictor[row, future[row]] = walk.mean[0]
        risky = walk if drift.drift_risk else walk.with_known_drift()
        variance[row, future[row]] = risky.covariance()[:, 0, 0]
        parameters += [Parameter(p.name, p.value, age, p.std_error) for p in walk.parameters]
    zeros = np.count_nonzero(np.isneginf(observed))
    replaced = [f"{zeros} rates of 0 are replaced from the years around them"] * bool(zeros)
    found, interval = history.result(predictor, variance, future, link, level)
    return Fit(found, interval, parameters, [*replaced, *absurd(found, history.last_year)])
