"""`weights := 'limited_amounts'`: by amounts, but so that no single life sets a result."""

import numpy as np

from ..tables import Floats

TIMES_TYPICAL = 10
SHARE_OF_DEATHS = 0.02


def limiting_factors(
    deaths: Floats, exposure: Floats, death_squares: Floats, exposure_squares: Floats
) -> Floats:
    """The factor on each cell's amounts: 1, unless the cell holds a huge one.

    A cell's *size* is its mean amount, weighted by amount, which is nearly its largest if that is
    huge. The limit is `TIMES_TYPICAL` times the median size, or `SHARE_OF_DEATHS` of the deaths'
    amount if that is more. The further a size is past it, the less it counts, down to the median.
    Deaths and exposure are scaled alike, so a cell keeps its crude rate.
    """
    exposed = exposure > 0
    if not exposed.any():
        return np.ones(len(exposure))
    size = np.where(exposed, exposure_squares / exposure, 0)
    typical = np.median(size[exposed])
    # A life that dies within days has a small part in the exposure.
    size = np.fmax(size, np.where(deaths > 0, death_squares / deaths, 0))
    usual_deaths = deaths @ np.minimum(TIMES_TYPICAL * typical / size.clip(min=typical), 1)
    limit = max(TIMES_TYPICAL * typical, SHARE_OF_DEATHS * usual_deaths)
    return np.where(size > limit, np.maximum(limit**2 / size, typical) / size, 1.0)
