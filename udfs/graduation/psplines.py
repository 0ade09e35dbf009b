from typing import Annotated

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..numerics.intervals import Level, mu_and_limits
from ..numerics.regression import regress, require_room
from ..numerics.response import respond
from ..numerics.splines import penalised_basis
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Ints
from ..vocabulary import INTERVAL, RATES
from .lattice import Along, Differences, Lattice, Smoothing, orders

ADVICE = "keep the ages and years that have deaths, or give more smoothing or fewer knots"
Knots = Annotated[float, Field(ge=1)] | list[float]


@table_function(returns=(*RATES, *INTERVAL))
def graduate_psplines(
    cells: Cells,
    smoothing: Smoothing = None,
    degree: Annotated[int, Field(ge=1, le=5), "The degree of the polynomials."] = 3,
    knots: Annotated[Knots, "The most years of age between knots, or a list of inner knots."] = 5,
    line_knots: Annotated[Knots, "Likewise, for years or cohorts."] = 5,
    differences: Differences = 2,
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Penalised splines for `log mu`, by age or by age and year.

    It minimises the Poisson deviance plus, for each axis, `smoothing` times the sum of squared
    differences of the B-spline coefficients, and chooses `smoothing` by REML. A smoothing of 0
    gives regression splines. The interval comes from the posterior covariance.

    Parameters: `smoothing_age`, `smoothing_year` or `smoothing_cohort`, and the measures of fit.

    Bokobza, section 5.1.1.
    """
    lattice = Lattice(cells, along)
    by_age, by_line = orders(differences)
    age_basis, age_penalty = _basis(lattice.ages, knots, "knots", degree, by_age)
    line_basis, line_penalty = _basis(lattice.lines, line_knots, "line_knots", degree, by_line)
    require_room(lattice.shape[0] * lattice.shape[1], len(age_penalty) * len(line_penalty))
    design = np.kron(age_basis, line_basis)
    penalties = np.repeat(age_penalty, len(line_penalty)), np.tile(line_penalty, len(age_penalty))

    exposed = cells[cells.exposed]
    rows = design[np.ravel_multi_index(lattice.place(exposed), lattice.shape)]
    given = None if smoothing is None else lattice.one_per_axis("smoothing", smoothing)
    response, used = respond(exposed, "poisson"), penalties[: len(lattice.axes)]
    fit = regress(response, rows, ADVICE, penalties=used, smoothing=given)
    log_mu, std_error = (values.reshape(lattice.shape) for values in fit.predict(design))
    found = mu_and_limits(cells, log_mu, std_error, "log", level)
    return lattice.fit(found, fit.edf, lattice.by_axis("smoothing", fit.smoothing))


def _basis(
    axis: Ints, knots: float | list[float], option: str, degree: int, differences: int
) -> tuple[Floats, Floats]:
    first, last = axis[0], axis[-1]
    if first == last:
        return np.ones((1, 1)), np.zeros(1)
    if not isinstance(knots, list):
        edges = np.linspace(first, last, int(np.ceil((last - first) / knots)) + 1)
    elif all(first < knot < last for knot in knots):
        edges = np.unique([first, *knots, last]).astype(float)
    else:
        raise MethodError(f"{option} is {knots}; give knots between {first} and {last}")
    return penalised_basis(axis.astype(float), edges, degree, differences)
