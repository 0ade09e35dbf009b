from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, Rates
from .factors import Explained, pcr, pls, with_own_series
from .history import PROJECTED, Horizon, JumpOff
from .internal import Components, projected
from .panel import Panel
from .transition import FOLLOWING, Following, Matching, Transition

Model = Literal["mixed_pcr", "mixed_pls", "brass", "cox", "tgh05", "pcr", "pls"]


@table_function(returns=PROJECTED)
def project_cliometric(
    rates: list[Rates],
    leaders: dict[str, Rates],
    horizon: Horizon = 50,
    model: Annotated[Model, "The regression on the series."] = "mixed_pcr",
    matching: Matching = "empirical",
    components: Components = 3,
    jump_off: JumpOff = "fitted",
    following: Following = FOLLOWING,
) -> Fit:
    """Forecast a follower from the path that leaders took through the same transition.

    `C` is the mean of the matched leaders' [cliometric series](../methods/forecast.md#matching), in
    logits.

    | `model` | Regresses each age's `logit q` on |
    | --- | --- |
    | `mixed_pcr`, `mixed_pls` | Its optimal PCR fit, or its PLS fit, and its own `C`, by ridge |
    | `brass` | `C`, with one line for all ages |
    | `cox` | `C`, with `mu` in one proportion at all ages |
    | `tgh05` | `C`, with a line for each age |
    | `pcr`, `pls` | Components of every leader's series at every age |

    Autocorrelated residuals follow an ARMA. There is no interval.

    Parameters: those of `match_transition`; by age, the model's, and
    [the residuals' tests and ARMA](../methods/forecast.md#residuals).

    Gaba, sections 10.4 and 10.5, and chapter 11.
    """
    transition = Transition(rates, leaders, horizon, matching, following)
    panel, series = transition.panel, [one.series() for one in transition.found.values()]
    fit = projected(panel, explain(panel, series, model, components), jump_off)
    return replace(fit, parameters=[*transition.parameters, *fit.parameters])


def explain(panel: Panel, series: list[Floats], model: Model, components: int) -> Explained:
    observed, count, mean = panel.logits, len(panel.years), np.mean(series, axis=0)
    if model in ("brass", "cox", "tgh05"):
        return _relational(observed, mean, model)
    is_mixed = model.startswith("mixed")
    regressors = panel.walk(len(mean) - count) if is_mixed else np.hstack(series)
    method = pcr if model.endswith("pcr") else pls
    fit = method(observed, regressors, components)
    return with_own_series(fit, observed, mean) if is_mixed else fit


def _relational(observed: Floats, series: Floats, model: Model) -> Explained:
    past, ones = series[: len(observed)], np.ones(observed.shape[1])
    regressors = [column[:, None] for column in past.T]
    if model == "cox":
        theta = np.exp(np.mean(np.log(np.logaddexp(0, observed) / np.logaddexp(0, past))))
        path = np.log(np.expm1(theta * np.logaddexp(0, series)))
        return Explained(path, regressors, {"theta": theta * ones})
    axis = 0 if model == "tgh05" else None
    away = past - past.mean(axis=axis)
    slope = np.sum(away * observed, axis=axis) / np.sum(away**2, axis=axis)
    level = observed.mean(axis=axis) - slope * past.mean(axis=axis)
    return Explained(level + slope * series, regressors, {"a": slope * ones, "b": level * ones})
