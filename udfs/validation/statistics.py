"""The tests of Tomas & Planchet, section 3.2. A test that the data cannot support gives NaN."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from ..tables import Floats


class Statistic(NamedTuple):
    value: float
    p_value: float = np.nan


def _two_sided(normal: float) -> Statistic:
    return Statistic(normal, 2 * ndtr(-abs(normal)))


def chi_square_test(value: float, freedom: float) -> Statistic:
    return Statistic(value, chdtrc(freedom, max(value, 0)))


def signs_test(residuals: Floats) -> Statistic:
    """Are as many residuals positive as negative?"""
    signs = np.sign(residuals[residuals != 0])
    if not len(signs):
        return Statistic(np.nan)
    return _two_sided((abs(signs.sum()) - 1) / np.sqrt(len(signs)))


def runs_test(residuals: Floats) -> Statistic:
    """Wald-Wolfowitz: do the signs alternate at random? Too few runs give a negative value."""
    positive = residuals[residuals != 0] > 0
    n, pairs = len(positive), 2.0 * positive.sum() * (~positive).sum()
    if pairs <= n:
        return Statistic(np.nan)
    runs = 1 + np.count_nonzero(np.diff(positive))
    variance = pairs * (pairs - n) / (n**2 * (n - 1))
    return _two_sided((runs - pairs / n - 1) / np.sqrt(variance))


def wilcoxon_test(residuals: Floats) -> Statistic:
    """Signed ranks: are the positive residuals as large as the negative ones?"""
    residuals = residuals[residuals != 0]
    n = len(residuals)
    if not n:
        return Statistic(np.nan)
    _, position, ties = np.unique(np.abs(residuals), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[position]
    w = max(ranks[residuals > 0].sum(), ranks[residuals < 0].sum())
    return _two_sided((w - 1 / 2 - n * (n + 1) / 4) / np.sqrt(n * (n + 1) * (2 * n + 1) / 24))


def smr_test(deaths: float, expected: float) -> Statistic:
    """The ratio of actual to expected deaths, with Liddell's one-sided test that it is 1."""
    count = deaths if deaths > expected else deaths + 1
    normal = 3 * np.sqrt(count) * (1 - 1 / (9 * count) - np.cbrt(expected / count))
    return Statistic(deaths / expected, ndtr(-normal if deaths > expected else normal))
