"""Whether the tests of fit can be trusted on some cells, and how to pool them until they can.

Each test's approximation supposes a mean and a variance for its statistic. Poisson's law gives the
real ones, and so how often a test at 5% would reject a true table.
"""

from functools import cache

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, pdtrc, xlogy

from ..tables import Floats, Ints
from .comparison import Comparison

LEVEL = 0.05
TOLERATED = 0.02, 0.08
FEWEST_CELLS = 16
"""For the normal approximations of the runs, signs and ranks."""
POOLS = 2, 5, 10, 20, 40, 80, 160
"""The least expected deaths of a group, in the order tried."""


def cautions(compared: Comparison, by_amounts: bool) -> dict[str, str]:
    """Why each test that cannot be trusted cannot."""
    found = {
        name: f"sparse cells: at 5% it rejects about {size:.0%} of true tables"
        for name, size in _unreliable(compared).items()
    }
    for name in ("runs", "signs", "wilcoxon"):
        if by_amounts:
            found.setdefault(name, "amounts skew the residuals, so it rejects too many true tables")
        elif len(compared) < FEWEST_CELLS:
            found.setdefault(name, f"too few cells: it needs {FEWEST_CELLS}")
    return found


def pooled(compared: Comparison, age: Ints) -> Comparison:
    """The smallest groups on which the tests hold. The cells come sorted by year.

    Groups depend on the expected deaths alone, so pooling does not bias a test.
    """
    counts, found = compared.expected / compared.dispersion, compared
    for least in POOLS:
        if not _unreliable(found) or (counts.sum() < 2 * least and found is not compared):
            break
        found = compared.summed(_groups(age, counts, least))
    return found


def _groups(age: Ints, counts: Floats, least: float) -> Ints:
    """Bands of ages, each cut into runs of years."""
    band = _runs(np.bincount(age, counts).astype(float), least)[age]
    group, first = np.empty(len(age), dtype=np.int64), 0
    for each in np.unique(band):
        own = band == each
        group[own] = first + _runs(counts[own], least)
        first = group[own].max() + 1
    return group


def _runs(counts: Floats, least: float) -> Ints:
    """Number consecutive runs that each reach `least`. A short last one joins the one before."""
    run, number, total = np.empty(len(counts), dtype=np.int64), 0, 0.0
    for place, count in enumerate(counts):
        run[place], total = number, total + count
        if total >= least:
            number, total = number + 1, 0.0
    return np.minimum(run, max(number - 1, 0))


def _unreliable(compared: Comparison) -> dict[str, float]:
    """The real size of each test whose size is far from its level."""
    mean = (compared.expected / compared.dispersion).clip(min=1e-12)
    n = len(mean)
    grid, *moments = _deviance_moments()
    deviance_mean, deviance_variance = (np.interp(np.log(mean), grid, m).sum() for m in moments)
    above = pdtrc(np.floor(mean), mean)
    lean, spread = np.sum(2 * above - 1) / np.sqrt(n), 4 * np.mean(above * (1 - above))
    mixed = 2 * above.mean() * (1 - above.mean())
    changes = np.sum(above[1:] * (1 - above[:-1]) + above[:-1] * (1 - above[1:]))
    # In the thinnest cells, a death is rare, but is alone enough for chi-square to reject.
    thinnest = mean * (3 * np.sqrt(2 * n) + mean.argsort().argsort()) < 1
    spared = np.exp(-mean[thinnest].sum())
    others = _size(-thinnest.sum() / np.sqrt(2 * n), np.sum(2 + 1 / mean[~thinnest]) / (2 * n), 1)
    sizes = {
        "chi_square": float(1 - spared * (1 - others)),
        "deviance": _size((deviance_mean - n) / np.sqrt(2 * n), deviance_variance / (2 * n), 1),
        "runs": _size((changes - (n - 1) * mixed) / (mixed * np.sqrt(n)), 1, sides=2),
        "signs": _size(lean, spread, sides=2),
        # Ranks lean from 0.6 to 0.9 times as far as signs, as the cells are alike or unlike.
        "wilcoxon": _size(0.75 * lean, 1, sides=2),
    }
    return {name: s for name, s in sizes.items() if not TOLERATED[0] <= s <= TOLERATED[1]}


def _size(mean: float, variance: float, sides: int) -> float:
    """Of a test that takes a statistic with these moments for a standard normal one."""
    critical, deviation = ndtri(1 - LEVEL / sides), np.sqrt(variance)
    lower = ndtr((-critical - mean) / deviation) if sides == 2 else 0
    return float(ndtr((mean - critical) / deviation) + lower)


@cache
def _deviance_moments() -> tuple[Floats, Floats, Floats]:
    """The logarithms of some Poisson means, and the mean and variance of the deviance at each."""
    mean, count = np.geomspace(1e-6, 1000, 250)[:, None], np.arange(1300)
    chance = np.exp(xlogy(count, mean) - mean - gammaln(count + 1))
    deviance = 2 * (xlogy(count, count / mean) - (count - mean))
    first, second = (np.sum(chance * deviance**power, axis=1) for power in (1, 2))
    return np.log(mean[:, 0]), first, second - first**2
