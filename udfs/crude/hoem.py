from typing import Annotated, Literal

import numpy as np

from ..numerics.intervals import Level, poisson_limits
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Cells, Floats, Rates
from ..vocabulary import DEATHS, EXPOSURE, INTERVAL, RATES, nullable


@table_function(returns=(*nullable(*RATES, *INTERVAL), DEATHS, EXPOSURE))
def crude_hoem(
    cells: Cells,
    level: Level = 0.95,
    conversion: Annotated[
        Literal["exponential", "midpoint", "identity"],
        "From `m` to `q`: `1 - exp(-m)`, `m / (1 + m / 2)`, or `m` itself.",
    ] = "exponential",
) -> Fit:
    """Hoem's estimator: the central rate `m` is deaths over central exposure.

    By default `mu` is `m`. The other conversions cap `q` at 1, and their `mu` is the constant
    force that gives that `q`. The interval is Garwood's exact one for a Poisson count. A cell with
    no exposure keeps its row, with NULL rates.

    Guibert & Planchet, section 3.b.
    """
    exposure = np.where(cells.exposure > 0, cells.exposure, np.nan)

    def converted(deaths: Floats) -> Rates:
        if conversion == "exponential":
            return cells.with_mu(deaths / exposure)
        m = deaths / exposure * cells.width
        return cells.with_q((m / (1 + m / 2) if conversion == "midpoint" else m).clip(max=1))

    if conversion != "exponential":
        cells.refuse(np.isinf(cells.width), "there is an open age group", "leave it out")
    fewest, most = poisson_limits(cells.deaths, cells.dispersion, level)
    interval = {"q_lower": converted(fewest).q, "q_upper": converted(most).q}
    counts = {"deaths": cells.deaths * cells.unit, "exposure": cells.exposure * cells.unit}
    return Fit(converted(cells.deaths), {**interval, **counts})
