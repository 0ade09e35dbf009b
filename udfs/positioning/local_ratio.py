import numpy as np

from ..numerics.intervals import Level
from ..numerics.local import Degree, LocalModel, Span
from ..numerics.response import Response
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Cells, Rates, sums
from ..vocabulary import INTERVAL, RATES
from .overlap import Overlap


@table_function(returns=(*RATES, *INTERVAL))
def position_local_ratio(
    cells: Cells, reference: Rates, span: Span = None, degree: Degree = 1, level: Level = 0.95
) -> Fit:
    """Local likelihood on the ratio to the reference at each age: `mu = f(age) * mu_ref`.

    Actual and expected deaths are summed over the years, so the table has the portfolio's own
    shape by age and the reference's improvement. Beyond the youngest and oldest deaths, the ratio
    stays as it is there. The interval leaves out the fit's bias.

    Parameters: `span`, `degree`, `aicc1`, the measures of fit, and the coverage.

    The non-parametric positioning of Tomas & Planchet, section 6.
    """
    overlap = Overlap(cells, reference, least_ages=3)
    observed = overlap.observed[overlap.core]
    mean = observed.exposure * overlap.standard.mu[overlap.core]
    ages, group = np.unique(observed.age, return_inverse=True)
    deaths, expected, variance = sums(group, observed.deaths, mean, mean * observed.dispersion)
    response = Response("poisson", deaths, expected, variance / expected)
    fit = LocalModel(response, ages[:, None] * 1.0).choose(span, degree, few="ages or deaths")
    gap, std_error = (np.interp(reference.age, ages, v) for v in (fit.predictor, fit.std_error))
    return overlap.fit_gap(gap, std_error, "log", level, fit.edf, fit.parameters())
