import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level, poisson_limits, q_interval
from ..results import Fit, Parameter, coverage, information_criteria
from ..sql.declaration import table_function
from ..tables import Cells, Rates
from ..vocabulary import INTERVAL, RATES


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
    fewest, most = poisson_limits(np.asarray(deaths), dispersion, level)
    # The other methods can do nothing with a rate of 0, and all are ranked on the same cells.
    rated = standard.mu > 0
    return Fit(
        reference.with_mu(smr * reference.mu),
        q_interval(reference, fewest / expected * reference.mu, most / expected * reference.mu),
        [
            Parameter("smr", smr, std_error=np.sqrt(dispersion * deaths) / expected),
            *information_criteria(observed[rated], smr * standard.mu[rated], edf=1),
            *coverage(cells, observed),
        ],
    )
