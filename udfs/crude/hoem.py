import numpy as np

from ..declaration import table_function
from ..intervals import Level, poisson_limits, q_interval
from ..results import Fit
from ..tables import Cells
from ..vocabulary import INTERVAL, RATES, Column, nullable

COUNTS = (
    Column("deaths", "DOUBLE", "The cell's deaths."),
    Column("exposure", "DOUBLE", "The cell's central exposure, in years."),
)


@table_function(returns=(*nullable(*RATES, *INTERVAL), *COUNTS))
def crude_hoem(cells: Cells, level: Level = 0.95) -> Fit:
    """Hoem's estimator: `mu` is deaths over central exposure.

    The interval is Garwood's exact one for a Poisson count. A cell with no exposure keeps its
    row, with NULL rates.

    Guibert & Planchet, section 3.b.
    """
    exposure = np.where(cells.exposure > 0, cells.exposure, np.nan)
    fewest, most = poisson_limits(cells.deaths, level)
    return Fit(
        cells.with_mu(cells.deaths / exposure),
        q_interval(cells, fewest / exposure, most / exposure)
        | {"deaths": cells.deaths, "exposure": cells.exposure},
    )
