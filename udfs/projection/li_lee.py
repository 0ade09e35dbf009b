from dataclasses import replace
from typing import Annotated

import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Cells, Experience
from .estimation import Choices, Estimation
from .forecast import Forecast
from .history import DRIFT, PROJECTED, Drift, History, Horizon, JumpOff, absurd, crude
from .models import Name
from .series import reverting

MOST_PERSISTENCE = 0.98


@table_function(returns=PROJECTED)
def project_li_lee(
    cells: Experience,
    all_cells: dict[str, Experience],
    horizon: Horizon = 50,
    across: Annotated[str, "The key whose values share a trend."] = "sex",
    jump_off: JumpOff = "fitted",
    drift: Drift = DRIFT,
    level: Level = 0.95,
) -> Fit:
    """Li and Lee's coherent forecast, in which related populations do not drift apart.

    It is `log mu = alpha_x + common_beta_x common_kappa_t + beta_x kappa_t`. The common terms are
    Lee-Carter's for the pooled populations, with a random walk. A population's own `kappa` is an
    AR(1), with a coefficient of at most 0.98, so each ratio between populations settles. With
    rates alone the fits are by least squares, and pooling is a geometric mean. The populations
    must have the same ages and years.

    Parameters: the terms, `drift` and `sigma` of the common walk, `own_ar`, `own_sigma`, `cells`,
    and the measures of fit.
    """
    history = History(cells, horizon, drift.exclude_years)
    if len(all_cells) < 2:
        raise MethodError(f"{across} has one value; give several populations, or use project_gapc")
    pooled = History(_pool(all_cells), horizon, drift.exclude_years)
    model: Name = "lee_carter" if isinstance(pooled.data, Cells) else "lee_carter_svd"
    choices = Choices(jump_off=jump_off, **vars(drift))
    common = Estimation(pooled, model, choices)
    shared = Forecast(common, common.terms)
    if len(history.grid) != len(pooled.grid):
        raise MethodError("an age or a year has no data in some population; leave it out of all")
    trend = shared.path() - common.terms.alpha[:, None]

    own = Estimation(history, model, choices, trend)
    alpha, (kappa,), _, (beta,) = own.terms
    outlook = reverting(kappa, own.fitter.years, shared.ahead[-1], MOST_PERSISTENCE)
    future = shared.ahead > 0
    path, variance = np.interp(history.years, own.fitter.years, kappa), np.zeros(len(future))
    path[future], variance[future] = outlook.mean[0], outlook.covariance()[:, 0, 0]
    central = trend + alpha[:, None] + np.outer(beta, path)
    predictor = central + Forecast(own, own.terms).jump(central)
    both = shared.variance() + np.outer(beta**2, variance)
    rates, interval = history.result(predictor, both, future, "log", level)
    # The common trend's parameters are shared among the populations.
    edf = own.fitter.edf + (common.fitter.edf - len(alpha)) / len(all_cells)
    parameters = [*common.term_parameters("common_"), *own.term_parameters()]
    parameters += [*shared.period.parameters, *outlook.parameters, *own.measures(central, edf)]
    return Fit(rates, interval, parameters, [*own.warnings, *absurd(rates, history.last_year)])


def _pool(populations: dict[str, Experience]) -> Experience:
    """On the cells that all have, so that a gap in one does not move the common rate."""
    (first_name, first), *_ = populations.items()
    for name, other in populations.items():
        if any(set(getattr(first, c)) != set(getattr(other, c)) for c in ("age", "width", "year")):
            raise MethodError(
                f"{first_name} and {name} differ in ages or years; keep those they share"
            )
    first = first[np.all([other.rows_of(first) >= 0 for other in populations.values()], axis=0)]
    aligned = [other[other.rows_of(first)] for other in populations.values()]
    counts = [other for other in aligned if isinstance(other, Cells)]
    if len(counts) < len(aligned):
        logs = np.array([np.log(crude(other).mu) for other in aligned])
        return first.with_mu(np.exp(logs.mean(axis=0)))[~np.isnan(logs).any(axis=0)]
    unit = np.mean([other.unit[0] for other in counts])
    deaths, exposure = np.sum([[c.deaths * c.unit, c.exposure * c.unit] for c in counts], axis=0)
    return replace(counts[0], deaths=deaths / unit, exposure=exposure / unit)
