import numpy as np
from scipy.interpolate import PchipInterpolator

from ..declaration import table_function
from ..results import Fit
from ..tables import Floats, Grid, Ints, Rates

ROUNDS = 20


@table_function()
def split_age_groups(rates: Rates) -> Fit:
    """Single ages from age groups, with each group's probability of death kept exactly.

    `log mu` follows a monotone cubic through one point in the middle of each group, and the points
    are moved until the groups add up. An open last group stays as it is, for a closure to replace.
    A group whose `q` is 0 or 1 has that `q` at each age.
    """
    closed = np.isfinite(rates.width)
    rates.refuse(closed & (rates.width % 1 != 0), "a width is not whole", "give whole years")
    rates.refuse(
        (np.diff(rates.year) == 0) & (rates.age + rates.width > np.roll(rates.age, -1))[:-1],
        "two age groups overlap",
        "keep one of them",
    )
    widths = rates.years_of_age.astype(int)
    group = np.repeat(np.arange(len(rates)), widths)
    first = np.cumsum(widths) - widths
    age, mu = rates.age[group] + np.arange(len(group)) - first[group], rates.mu[group]

    # Years with the same groups are interpolated together.
    layouts: dict[bytes, list[Ints]] = {}
    usable = np.flatnonzero(closed & (rates.mu > 0) & np.isfinite(rates.mu))
    for rows in np.split(usable, np.flatnonzero(np.diff(rates.year[usable])) + 1):
        if len(rows) > 1:
            layouts.setdefault(np.r_[rates.age[rows], widths[rows]].tobytes(), []).append(rows)
    for years in layouts.values():
        groups = np.transpose(years)
        within = np.concatenate([np.arange(width) for width in widths[years[0]]])
        cells = first[groups].repeat(widths[years[0]], axis=0) + within[:, None]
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
        mu = np.exp(PchipInterpolator(knots, np.vstack([ends[0], points, ends[1]]))(ages))
        shortfall = means * widths[:, None] / np.add.reduceat(mu, starts)
        # Between very different neighbours no point may do, and the last rescaling must.
        points = (points + np.log(shortfall)).clip(np.log(means) - 2, np.log(means) + 2)
    return mu * shortfall.repeat(widths, axis=0)
