"""Factor models of a population's own history."""

from typing import Annotated

from pydantic import Field

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Rates
from .factors import CANDIDATES, Explained, Selection, pcr, pls
from .history import PROJECTED, DriftYears, Horizon, JumpOff, absurd
from .panel import Interpolate, MovingAverage, Panel, follower

Components = Annotated[int, Field(ge=1, le=CANDIDATES), "The most that an age may use."]


@table_function(returns=PROJECTED)
def project_pcr(
    rates: list[Rates],
    horizon: Horizon = 50,
    components: Components = 3,
    selection: Annotated[
        Selection, "Take the first ones, choose how many, or search the first 8 for each age."
    ] = "exhaustive",
    jump_off: JumpOff = "fitted",
    drift_years: DriftYears = None,
    interpolate: Interpolate = True,
    moving_average: MovingAverage = 1,
) -> Fit:
    """Regress each age's `logit q` on principal components of all ages, and project those.

    `nested` is Gaba's logit PCR, and `stepwise` and `exhaustive` its optimal form. They choose by
    leave-one-out error. The components follow a random walk with drift, and autocorrelated
    residuals an ARMA. There is no interval.

    Parameters, by age: `components`; each chosen one's coefficient, `component_1` and so on;
    and [the residuals' tests and ARMA](../methods/forecast.md#residuals).

    Gaba, chapter 8.
    """
    panel, steps = follower(rates, horizon, interpolate)
    panel = panel.averaged(moving_average)
    fit = pcr(panel.logits, panel.walk(steps, drift_years), components, selection)
    return projected(panel, fit, jump_off)


@table_function(returns=PROJECTED)
def project_pls(
    rates: list[Rates],
    horizon: Horizon = 50,
    components: Components = 3,
    choose: Annotated[bool, "Cross-validate on 5 runs of years, or use all `components`."] = True,
    jump_off: JumpOff = "fitted",
    drift_years: DriftYears = None,
    interpolate: Interpolate = True,
    moving_average: MovingAverage = 1,
) -> Fit:
    """Regress each age's `logit q` on its own partial least squares components of all ages.

    The components follow a random walk with drift, and autocorrelated residuals an ARMA. There is
    no interval.

    Parameters, by age: `components`, and
    [the residuals' tests and ARMA](../methods/forecast.md#residuals).

    Gaba, chapter 9.
    """
    panel, steps = follower(rates, horizon, interpolate)
    panel = panel.averaged(moving_average)
    fit = pls(panel.logits, panel.walk(steps, drift_years), components, choose)
    return projected(panel, fit, jump_off)


def projected(panel: Panel, fit: Explained, jump_off: str) -> Fit:
    fit = fit.with_residuals(panel.logits)
    past, future = fit.path[: len(panel.years)], fit.future(len(panel.years))
    if jump_off == "observed":
        future = panel.logits[-1] + fit.changes(len(past))
    rates, interval = panel.result(past, future)
    return Fit(rates, interval, fit.parameters(panel.ages), absurd(rates, panel.years[-1]))
