from typing import Annotated

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..numerics.lindbergson import best_hinge, force, least_squares
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Mask, Weighted
from .tail import FITTING, Curve, Fitting, RisingFrom, Tail, log_q_of

FITTED_AGES = 30


@table_function()
def close_lindbergson(
    rates: Weighted,
    fitting: Fitting = FITTING,
    hinge_age: Annotated[
        int | None, Field(ge=1), "Where the curve turns straight. NULL is fitted."
    ] = None,
    rising_from: RisingFrom = None,
) -> Fit:
    """Close the table with Makeham's law up to a hinge age, and a straight line past it.

    `mu` is `a + b exp(c age)`, then rises by `k` a year; none of them is negative. Each line is
    fitted by least squares, weighted by lives over `mu`. The lives are the exposure, or else the
    table's own survivors. One hinge serves all the lines, so that it does not jump from year to
    year. By default the fit starts 30 ages before the junction. `stress` multiplies `k` past the
    junction.

    Parameters: `a`, `b`, `c` and `k` by year or cohort, `hinge_age`, `fit_from`, `replace_from`.

    Bokobza, section 5.1.2.
    """
    tail = Tail(rates, fitting.replace_from, fitting.last_age, fitting.along, rising_from)
    mu = -np.log1p(-tail.known)

    def curve(fitted: Mask) -> Curve:
        rows = fitted.any(axis=1)
        ages, y, fitted = tail.ages[rows], np.where(fitted, mu, 0)[rows].T, fitted[rows].T
        counted = (~fitted | (tail.exposure[rows].T > 0)).all(axis=1, keepdims=True)
        lives = np.where(counted, tail.exposure[rows].T, np.exp(-y.cumsum(axis=1)))
        weight = np.where(fitted, lives / y, 0)
        weight /= np.sum(weight * y, axis=1, keepdims=True).clip(min=1e-300)
        # Every line needs three ages up to the hinge, and one past it.
        counts = fitted[tail.closable].cumsum(axis=1)
        hinges = ages[((counts >= 3) & (counts < counts[:, -1:])).all(axis=0)]
        if not len(hinges) or hinge_age not in (None, *hinges):
            raise MethodError(
                "the hinge needs 3 fitted ages up to it, and one after; check the ages"
            )

        # The hinge is searched on a sample of the lines, which are much alike.
        some = np.flatnonzero(tail.closable)[:: 1 + np.count_nonzero(tail.closable) // 12]
        hinge = hinge_age or best_hinge(ages, y[some], weight[some], hinges)
        _, [c], ([a], [height], [k]) = least_squares(ages, y, weight, np.array([hinge]))
        past = (tail.age - np.maximum(tail.junctions - 1, hinge)).clip(min=0)
        closed = force(tail.age, hinge, c, a, height, k) + (fitting.stress - 1) * k * past
        named = {"a": a, "b": height * np.exp(-c * hinge), "c": c, "k": k}
        parameters = [tail.by_line(name, values) for name, values in named.items()]
        parameters.append(Parameter("hinge_age", hinge))
        return Curve(np.empty(0), lambda: (log_q_of(closed), parameters))

    first = max(tail.junctions[tail.closable].min() - FITTED_AGES, tail.ages[0])
    return tail.fit(curve, first if fitting.fit_from is None else fitting.fit_from, fitting.blend)
