import numpy as np
from scipy.special import expit, logit

from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Floats, Mask, Weighted
from .tail import FITTING, Curve, Fitting, RisingFrom, Tail, log_q_of, residual_variance


@table_function()
def close_kannisto(
    rates: Weighted, fitting: Fitting = FITTING, rising_from: RisingFrom = None
) -> Fit:
    """Close the table with Kannisto's law: `logit mu = intercept + slope * age`.

    The line is fitted by least squares on the rates with `mu` below 1, weighted by exposure if the
    rates have it. `stress` multiplies the slope past the junction.

    Parameters: `intercept` and `slope` by year or cohort, `fit_from`, `replace_from`.

    Bokobza, section 5.1.4.
    """
    tail = Tail(rates, fitting.replace_from, fitting.last_age, fitting.along, rising_from)
    logits = logit(-np.log1p(-tail.known))

    def curve(mask: Mask) -> Curve:
        rows = tail.ages_of(mask)
        age, exposure = tail.age[rows], tail.exposure[rows]
        fitted = mask[rows] & np.isfinite(logits[rows])
        weighted = (~fitted | (exposure > 0)).all(axis=0)
        weight = np.where(fitted, np.where(weighted, exposure, 1), 0)
        y, total = np.where(fitted, logits[rows], 0), weight.sum(axis=0)
        centre, level = (np.sum(weight * values, axis=0) / total for values in (age, y))
        x = age - centre
        squares = np.where(fitted.sum(axis=0) > 1, np.sum(weight * x**2, axis=0), np.nan)
        slope = np.sum(weight * x * y, axis=0) / squares
        variance = residual_variance(y - level - slope * x, weight, 2)

        def finish() -> tuple[Floats, list[Parameter]]:
            stressed = (fitting.stress - 1) * (tail.age - tail.junctions + 1).clip(min=0)
            error = np.sqrt(variance * (1 / total + centre**2 / squares))
            mu = expit(level + slope * (tail.age - centre + stressed))
            intercept = tail.by_line("intercept", level - slope * centre, error)
            slopes = tail.by_line("slope", slope, np.sqrt(variance / squares))
            return log_q_of(mu), [intercept, slopes]

        # The slope's error counts too, as it is 10 years on.
        return Curve(variance * (1 / total + (tail.junctions + 10 - centre) ** 2 / squares), finish)

    return tail.fit(curve, fitting.fit_from, fitting.blend)
