import numpy as np

from ..numerics.intervals import Level, mu_and_limits
from ..numerics.local import Degree, LocalModel, Span
from ..numerics.response import Likelihood, informative, respond
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Experience, Floats, Grid
from ..vocabulary import INTERVAL, RATES
from .lattice import Along, Lattice


@table_function(returns=(*RATES, *INTERVAL))
def graduate_local(
    cells: Experience,
    span: Span = None,
    degree: Degree = None,
    likelihood: Likelihood = None,
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Local likelihood, by age or by age and year; with only rates, it is loess.

    At each cell a polynomial is fitted to the `floor(n * span)` nearest of the `n` cells with
    data, with tricube weights. Age and year are each measured in their standard deviation.
    The interval has the fit's sampling error and none of its bias.

    Parameters: `span`, `degree`, `aicc1`, and the measures of fit.

    Delwarde et al., section 4.4.
    """
    lattice, data = Lattice(cells, along), informative(cells)
    axes = 1 + (np.ptp(data.line(along)) > 0)

    def regressors(grid: Grid) -> Floats:
        return np.column_stack([grid.age, grid.line(along)][:axes]).astype(float)

    response = respond(data, likelihood)
    model = LocalModel(response, regressors(data))
    fit = model.choose(span, degree, few="cells or deaths for a fit")

    estimates = np.full((2, *lattice.shape), np.nan)
    estimates[:, *lattice.place(data)] = fit.predictor, fit.std_error
    if len(empty := lattice.grid[np.isnan(estimates[0][lattice.place(lattice.grid)])]):
        estimates[:, *lattice.place(empty)] = model.predict(fit, regressors(empty))
    found = mu_and_limits(data[:1], estimates[0], estimates[1], response.link, level)
    return lattice.fit(found, fit.edf, fit.parameters())
