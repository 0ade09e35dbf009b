import numpy as np
from scipy.special import betaincinv

from ..numerics.intervals import Level
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import InitialCells
from ..vocabulary import DEATHS, INITIAL_EXPOSURE, INTERVAL, RATES, nullable


@table_function(returns=(*nullable(*RATES, *INTERVAL), DEATHS, INITIAL_EXPOSURE))
def crude_binomial(cells: InitialCells, level: Level = 0.95) -> Fit:
    """The binomial estimator: `q` is deaths over initial exposure.

    A life that enters after its birthday and dies counts for less than a year, so a thin cell can
    have more deaths than exposure; its `q` is 1. The interval is Clopper and Pearson's exact one.
    A cell with no exposure keeps its row, with NULL rates.

    Bokobza, section 4.3.1.
    """
    cells.require_single_ages()
    lives = np.where(cells.initial_exposure > 0, cells.initial_exposure, np.nan)
    deaths = cells.deaths / cells.dispersion
    survivors, tail = (lives / cells.dispersion - deaths).clip(min=0), (1 - level) / 2
    columns = {
        "q_lower": np.where(deaths > 0, betaincinv(deaths, survivors + 1, tail), 0 * lives),
        "q_upper": np.where(survivors == 0, 1, betaincinv(deaths + 1, survivors, 1 - tail)),
        "deaths": cells.deaths * cells.unit,
        "initial_exposure": cells.initial_exposure * cells.unit,
    }
    return Fit(cells.with_q((cells.deaths / lives).clip(max=1)), columns)
