from typing import Annotated

import numpy as np
import scipy
from scipy.special import chdtri

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit, poisson_deviance, scalars
from ..sql.declaration import table_function
from ..tables import Axis, Cells, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .lines import Lines
from .overlap import Overlap

MAX_SHIFT = 40


@table_function(returns=(*RATES, *INTERVAL))
def position_shift(
    cells: Cells,
    reference: Rates,
    whole_years: Annotated[bool, "Allow only a whole shift."] = False,
    level: Level = 0.95,
    along: Annotated[Axis, "Read the other age in the same year, or in the same cohort."] = "year",
) -> Fit:
    """Treat the lives as older or younger than they are: `mu(x) = mu_ref(x + shift)`.

    The shift, of up to 40 years, maximises the Poisson likelihood. `log mu` is linear between
    ages. An age shifted off the reference takes its first or last rate. Age 0 is neither shifted
    nor used for another age. An open group keeps its ratio to the last single age. The interval
    comes from the profile likelihood of the shift.

    Parameters: `shift`, `shift_lower`, `shift_upper`, the measures of fit, and the coverage.

    Gaba, section 6.3.4.
    """
    overlap = Overlap(cells, reference, least_ages=1)
    observed, standard, lines = overlap.observed, overlap.standard, Lines(reference, along)
    log_mu, ages = np.log(lines.mu), lines.ages
    if len(ages) < 3:
        raise MethodError("it needs a reference of 3 ages or more")

    def shifted(rates: Rates, shift: float) -> Floats:
        row, column = lines.place(rates)
        at = np.where(rates.age == 0, 0, (row + shift).clip(int(ages[0] == 0), len(ages) - 1))
        below = at.astype(int).clip(max=len(ages) - 2)
        share = at - below
        mu = np.exp((1 - share) * log_mu[below, column] + share * log_mu[below + 1, column])
        ratio = np.where(np.isinf(rates.width), rates.mu / lines.mu[row, column], 1)
        return np.asarray(mu * ratio)

    def deviance(shift: float) -> float:
        return poisson_deviance(observed.deaths, observed.exposure * shifted(standard, shift))

    whole = np.arange(-MAX_SHIFT, MAX_SHIFT + 1.0)
    scan = np.array([deviance(shift) for shift in whole])
    if min(scan[0], scan[-1]) <= scan.min() + 1e-9:
        raise MethodError("no shift within the reference's ages fits best; use position_smr")
    nearest = whole[scan.argmin()]
    either_side = (nearest - 1, nearest), (nearest, nearest + 1)
    sides = [scipy.optimize.minimize_scalar(deviance, bounds=side).x for side in either_side]
    best = min([nearest, *sides], key=deviance)

    dispersion = observed.pooled_dispersion(observed.exposure * shifted(standard, best))
    ceiling = deviance(best) + dispersion * chdtri(1, 1 - level)
    limits = []
    for side in (-1, 1):
        beyond = whole[(side * (whole - best) > 0) & (scan > ceiling)][::side]
        if len(beyond):
            limits.append(scipy.optimize.brentq(lambda s: deviance(s) - ceiling, best, beyond[0]))
        else:
            limits.append(side * MAX_SHIFT)

    shift = nearest if whole_years else best
    inside = whole[(whole > limits[0]) & (whole < limits[1])]
    tables = np.array([shifted(reference, trial) for trial in (shift, *limits, *inside)])
    parameters = scalars(shift=shift, shift_lower=limits[0], shift_upper=limits[1])
    return overlap.fit([tables[0], tables.min(axis=0), tables.max(axis=0)], 1, parameters, [])
