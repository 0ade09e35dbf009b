import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level, poisson_limits
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Cells, Rates
from ..vocabulary import INTERVAL, RATES
from .overlap import scaled


@table_function(returns=(*RATES, *INTERVAL))
def position_smr(cells: Cells, reference: Rates, level: Level = 0.95) -> Fit:
    """Scale the reference's force of mortality so that expected deaths equal actual deaths.

    The ratio is fitted on the cells that the reference covers, and applies unchanged to all of
    the reference's ages and years. The interval is the exact Poisson one for the ratio; it takes
    the reference as known.

    Parameters: `smr`, the measures of fit, and the coverage.

    The proportional model of Delwarde et al., section 2.1.
    """
    observed, standard = cells.covered_by(reference)
    deaths, expected = observed.deaths.sum(), observed.exposure @ standard.mu
    if not deaths or not expected:
        raise MethodError(
            "there are no deaths, or none expected, where the reference has rates; "
            "pool this key with others"
        )
    smr = deaths / expected
    dispersion = observed.pooled_dispersion(observed.exposure * standard.mu)
    limits = np.array(poisson_limits(np.asarray(deaths), dispersion, level)) / expected
    parameter = Parameter("smr", smr, std_error=np.sqrt(dispersion * deaths) / expected)
    return scaled(cells, reference, smr, limits, edf=1, parameters=[parameter])
