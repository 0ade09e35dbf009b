"""The future of period and cohort indexes: a mean path, and a linear response to normal shocks."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..errors import MethodError
from ..numerics.kernels import root
from ..results import Parameter, scalars
from ..tables import Floats, Ints, span


@dataclass(frozen=True)
class Outlook:
    """Several indexes over the steps after their last estimates."""

    mean: Floats
    """Index by step."""
    response: Floats
    """Index by lag: what a shock of 1 adds, that many steps later."""
    shocks: Floats
    """The covariance of one step's shocks."""
    drift_error: Floats
    """The covariance of the estimated drifts; 0 where they are taken as known."""
    parameters: Sequence[Parameter]

    def covariance(self) -> Floats:
        """Step by index by index."""
        overlap = np.einsum("il,jl->lij", self.response, self.response).cumsum(axis=0)
        steps = np.arange(1, len(overlap) + 1)[:, None, None]
        return np.asarray(overlap * self.shocks + steps**2 * self.drift_error)

    def draw(self, random: np.random.Generator) -> Floats:
        count, steps = self.mean.shape
        shocks = root(self.shocks) @ random.normal(size=(steps, count)).T
        pairs = zip(self.response, shocks, strict=True)
        paths = [scipy.linalg.toeplitz(response, 0 * response) @ own for response, own in pairs]
        drift = root(self.drift_error) @ random.normal(size=count)
        return np.asarray(self.mean + paths + np.outer(drift, np.arange(1, steps + 1)))

    def with_known_drift(self) -> "Outlook":
        return replace(self, drift_error=0 * self.drift_error)


def suffixes(count: int) -> list[str]:
    return [""] if count == 1 else [f"_{number}" for number in range(1, count + 1)]


def random_walk(indexes: Floats, times: Ints, steps: int) -> Outlook:
    """With drift. A step across a gap of several years has that many years' drift and variance."""
    gaps, length = np.diff(times), np.ptp(times)
    drift = (indexes[:, -1] - indexes[:, 0]) / length
    shocks = (np.diff(indexes) - np.outer(drift, gaps)) / np.sqrt(gaps)
    covariance = shocks @ shocks.T / (len(gaps) - 1)
    parameters, sigmas = [], np.sqrt(covariance.diagonal())
    for name, slope, sigma in zip(suffixes(len(drift)), drift, sigmas, strict=True):
        parameters.append(Parameter(f"drift{name}", slope, std_error=sigma / np.sqrt(length)))
        parameters.append(Parameter(f"sigma{name}", sigma))
    mean = indexes[:, -1:] + np.outer(drift, np.arange(1, steps + 1))
    return Outlook(mean, np.ones(mean.shape), covariance, covariance / length, parameters)


def reverting(index: Floats, times: Ints, steps: int, most: float) -> Outlook:
    """An AR(1) around the index's mean, by least squares, with its coefficient from 0 to `most`."""
    pairs, centred = np.flatnonzero(np.diff(times) == 1), index - index.mean()
    if len(pairs) < 3:
        raise MethodError("it needs 4 years in a row or more")
    before, after = centred[pairs], centred[pairs + 1]
    phi = np.clip(np.nan_to_num(before @ after / (before @ before)), 0, most)
    variance = np.sum((after - phi * before) ** 2) / (len(pairs) - 1)
    decay = phi ** np.arange(steps + 1)[None]
    mean = index.mean() + centred[-1] * decay[:, 1:]
    parameters = scalars(own_ar=phi, own_sigma=np.sqrt(variance))
    return Outlook(mean, decay[:, :-1], np.array([[variance]]), np.zeros((1, 1)), parameters)


def arima(indexes: Floats, times: Ints, steps: int, order: Sequence[int], prefix: str) -> Outlook:
    """Each index as an ARIMA around a straight line, with the shocks of all correlated.

    The line makes the forecast the same however a trend is shared out among the indexes.
    """
    # statsmodels takes a second to import, which most queries need not wait for.
    from statsmodels.tsa.arima.model import ARIMA

    p, d, q = order
    if len(times) < p + q + 5:
        raise MethodError(f"{prefix}arima is {list(order)}, which needs {p + q + 5} values or more")
    whole, parameters = span(times), []
    means, responses, residuals, sigmas, errors = [], [], [], [], []
    for index, suffix in zip(indexes, suffixes(len(indexes)), strict=True):
        # The optimiser is given the series without its trend, in units of its yearly change.
        line = np.polynomial.Polynomial.fit(times, index, 1).convert()
        unit = max(np.diff(index - line(times)).std(), 1e-12)
        series = np.full(len(whole), np.nan)
        series[times - times[0]] = (index - line(times)) / unit
        with warnings.catch_warnings(action="ignore"):
            model = ARIMA(series, order=(p, d, q), trend=("ct", "t", "n")[d])
            fit = model.fit(method_kwargs={"maxiter": 500})
            if fit.mle_retvals["warnflag"] == 1 or not np.isfinite(fit.llf):
                raise MethodError(f"{prefix}arima {list(order)} does not converge; lower its order")
            trend = line(times[-1] + np.arange(1, steps + 1))
            means.append(unit * fit.forecast(int(steps)) + trend)
            responses.append(fit.impulse_responses(int(steps))[:-1])
        found = dict(zip(model.param_names, fit.params, strict=True))
        residuals.append(np.nan_to_num(fit.resid[d:]))
        sigmas.append(unit * np.sqrt(found["sigma2"]))
        errors.append(unit * fit.bse[model.param_names.index("x1")] if d < 2 else 0)
        drift = (line(1) - line(0) + unit * found["x1"]) if d < 2 else means[-1][0] - index[-1]
        parameters.append(Parameter(f"{prefix}drift{suffix}", drift, std_error=errors[-1]))
        parameters.append(Parameter(f"{prefix}sigma{suffix}", sigmas[-1]))
        for kind, values in (("ar", fit.arparams), ("ma", fit.maparams)):
            parameters.append(Parameter(prefix + kind + suffix, values, np.arange(len(values)) + 1))
    correlation = np.nan_to_num(np.atleast_2d(np.corrcoef(residuals)))
    np.fill_diagonal(correlation, 1)
    shocks, drift_error = (correlation * np.outer(v, v) for v in (sigmas, np.nan_to_num(errors)))
    return Outlook(np.array(means), np.array(responses), shocks, drift_error, parameters)
