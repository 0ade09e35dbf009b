"""Tests of a regression's residuals over time, and an ARMA for those that are autocorrelated."""

from itertools import pairwise

import numpy as np
from scipy.special import betainc, chdtrc

from ..tables import Floats

SIGNIFICANCE = 0.05
_AR, _MA = np.meshgrid(np.linspace(-0.98, 0.98, 50), np.linspace(-0.9, 0.9, 19))


def residual_tests(residuals: Floats, regressors: Floats) -> dict[str, float]:
    """Each test's statistic and p-value, for one series (Gaba, section 8.3)."""
    count, total = len(residuals), residuals @ residuals + 1e-300
    design = np.column_stack([np.ones(count), regressors, np.r_[0, residuals[:-1]]])
    explained = design @ np.linalg.lstsq(design, residuals)[0]
    godfrey = count * (explained @ explained) / total
    half, freedom = count // 2, 1 - (design.shape[1] - 1) / count
    share = residuals[:half] @ residuals[:half] / total
    # With equal variances the first half's share of the squares is about beta distributed.
    below = betainc(half * freedom / 2, (count - half) * freedom / 2, share)
    scaled = residuals / np.sqrt(total / count)
    bera = count * (np.mean(scaled**3) ** 2 + (np.mean(scaled**4) - 3) ** 2 / 4) / 6
    return {
        "harrison_mccabe": share,
        "harrison_mccabe_p": 2 * min(below, 1 - below),
        "breusch_godfrey": godfrey,
        "breusch_godfrey_p": chdtrc(1, godfrey),
        "jarque_bera": bera,
        "jarque_bera_p": chdtrc(2, bera),
    }


def arma(residuals: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
    """For each column, an ARMA(1, 1), or an AR(1) if its AIC is less: `ar`, `ma` and the forecast.

    The conditional sum of squares is taken on a grid, for all columns at once. A composite fits
    thousands of these, which an optimiser for each would make take minutes.
    """
    ar, ma = _AR.reshape(-1, 1), _MA.reshape(-1, 1).round(6)
    shock = np.zeros((len(ar), residuals.shape[1]))
    squares = shock + 1e-300
    for before, now in pairwise(residuals):
        shock = now - ar * before - ma * shock
        squares += shock**2
    best = (len(residuals) * np.log(squares) + 2 * (ma != 0)).argmin(axis=0)
    ar, ma = ar[best, 0], ma[best, 0]
    first = ar * residuals[-1] + ma * shock[best, np.arange(len(best))]
    return ar, ma, first * ar ** np.arange(steps)[:, None]
