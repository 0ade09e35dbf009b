import numpy as np

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Mask, Weighted
from .tail import FITTING, Curve, Fitting, RisingFrom, Tail, residual_variance


@table_function()
def close_denuit_goderniaux(
    rates: Weighted, fitting: Fitting = FITTING, rising_from: RisingFrom = None
) -> Fit:
    """Close the table with `log q = c (last_age - age)^2`.

    `c` is fitted on each line by least squares, and `stress` multiplies it.

    Parameters: `c` by year or cohort, `fit_from`, `replace_from`.

    Bokobza, section 5.1.3; Gaba, section 6.3.6.
    """
    tail = Tail(rates, fitting.replace_from, fitting.last_age, fitting.along, rising_from)
    distance = (fitting.last_age - tail.age) ** 2.0

    def curve(mask: Mask) -> Curve:
        rows = tail.ages_of(mask)
        fitted = mask[rows]
        x, y = fitted * distance[rows], np.where(fitted, np.log(tail.known[rows]), 0)
        squares = np.sum(x**2, axis=0)
        c = np.sum(x * y, axis=0) / squares
        variance = residual_variance(y - c * x, fitted * 1.0, 1)
        parameters = [tail.by_line("c", c, np.sqrt(variance / squares))]
        error = variance / fitted.sum(axis=0)
        return Curve(error, lambda: (fitting.stress * c * distance, parameters))

    return tail.fit(curve, fitting.fit_from, fitting.blend)
