import numpy as np
import scipy

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, Grid, Ints, Rates, unroll

ROUNDS = 20


@table_function()
def split_age_groups(rates: Rates) -> Fit:
    """Single ages from age groups, with each group's probability of death kept exactly.

    `log mu` follows a monotone cubic through one point in the middle of each group, and the points
    are moved until the groups add up. An open last group stays as it is, for a closure to replace.
    A group whose `q` is 0 or 1 has that `q` at each age.
    """
    rates.require_whole_widths()
    rates.require_no_overlap()
    closed = np.isfinite(rates.width)
    widths = rates.years_of_age.astype(int)
    group, within = unroll(widths)
    first = np.cumsum(widths) - widths
    age, mu = rates.age[group] + within, rates.mu[group]

    # Years with the same groups are interpolated together.
    layouts: dict[bytes, list[Ints]] = {}
    usable = np.flatnonzero(closed & rates.has_log)
    for rows in np.split(usable, np.flatnonzero(np.diff(rates.year[usable])) + 1):
        if len(rows) > 1:
            layouts.setdefault(np.r_[rates.age[rows], widths[rows]].tobytes(), []).append(rows)
    for years in layouts.values():
        groups = np.transpose(years)
        row, place = unroll(widths[years[0]])
        cells = first[groups][row] + place[:, None]
        mu[cells] = _graded(age[cells[:, 0]], widths[years[0]], rates.mu[groups])
    width = np.where(closed, 1, np.inf)[group]
    return Fit(Grid(age, width, rates.year[group], rates.last_year[group]).with_mu(mu))


def _graded(ages: Ints, widths: Ints, means: Floats) -> Floats:
    """Age by year, from group by year."""
    starts = np.cumsum(widths) - widths
    middles = ages[starts] + (widths - 1) / 2
    # A point beyond each end continues the end's slope.
    knots = np.r_[2 * middles[0] - middles[1] - 50, middles, 2 * middles[-1] - middles[-2] + 50]
    reach = np.diff(knots)[[0, -1]] / np.diff(middles)[[0, -1]]
    points = np.log(means)
    for _ in range(ROUNDS):
        ends = points[[0, -1]] + reach[:, None] * (points[[0, -1]] - points[[1, -2]])
        curve = scipy.interpolate.PchipInterpolator(knots, np.vstack([ends[0], points, ends[1]]))
        mu = np.exp(curve(ages))
        shortfall = means * widths[:, None] / np.add.reduceat(mu, starts)
        # Between very different neighbours no point may do, and the last rescaling must.
        points = (points + np.log(shortfall)).clip(np.log(means) - 2, np.log(means) + 2)
    return np.asarray(mu * shortfall.repeat(widths, axis=0))
