"""Relational models of the probability of dying between a table's first age and a later one."""

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import exprel

from ..numerics.curves import best_of, covariance_and_leverage, fit_curve, jacobian
from ..numerics.intervals import Level
from ..numerics.laws import Term
from ..numerics.regression import std_errors
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Axis, Cells, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .lines import Lines
from .overlap import Overlap, estimates

Along = Annotated[Axis, "Accumulate over the ages of a year, or of a cohort."]
LEAST_SHARE = 0.1


@table_function(returns=(*RATES, *INTERVAL))
def position_ewbank(
    cells: Cells, reference: Rates, level: Level = 0.95, along: Along = "year"
) -> Fit:
    """Ewbank, Gomez de Leon and Stoto's model, which bends Brass's line at young and old ages.

    With `Q` the probability of dying between the reference's first age and this one, and
    `z = logit Q_ref`, it is `logit Q = alpha + beta * T(z)`. `T` is `(1 - exp(-kappa z)) / kappa`
    before the reference's median age at death, and `(exp(lambda z) - 1) / lambda` after it. A bend
    is 0 unless a tenth of the deaths are on its side. The fit is by Poisson likelihood. A cell
    that was not observed keeps the ratio to the reference of the nearest that was.

    Parameters: `alpha`, `beta`, `kappa`, `lambda`, the measures of fit, and the coverage.

    Delwarde et al., section 2.2.
    """
    model = _Cumulative(cells, reference, along)
    young = np.average(model.logits[1] < 0, weights=model.cells.deaths)
    terms = [Term("alpha", 0, -20, 20), Term("beta", 1, 1e-3, 50)]
    terms += [Term("kappa", 0, -3, 3)] * bool(young > LEAST_SHARE)
    terms += [Term("lambda", 0, -3, 3)] * bool(young < 1 - LEAST_SHARE)
    names = [term.name for term in terms]

    def logits(parameters: Floats) -> Floats:
        named, z = dict(zip(names, parameters, strict=True)), model.logits
        bend = np.where(z < 0, named.get("kappa", 0), named.get("lambda", 0))
        return np.asarray(parameters[0] + parameters[1] * z * exprel(bend * np.abs(z)))

    return model.fit(logits, terms, np.ones(len(terms)), level)


@table_function(returns=(*RATES, *INTERVAL))
def position_hannerz(
    cells: Cells,
    reference: Rates,
    c: Annotated[float, Field(gt=0, le=1), "The old-age term's growth rate."] = 0.1,
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Hannerz's model, with a term each for young, adult and old ages.

    With `Q` the probability of dying in the `x` years from the reference's first age, it is
    `logit Q = logit Q_ref + theta_0 - theta_1 / x + theta_2 x^2 / 2 + theta_3 exp(c x) / c`.
    `theta_1` is 0 unless there are deaths within 20 years of that age. The fit is by Poisson
    likelihood. A cell that was not observed keeps the ratio to the reference of the nearest that
    was.

    Parameters: `theta_0` to `theta_3`, the measures of fit, and the coverage.

    Delwarde et al., section 2.3.
    """
    model = _Cumulative(cells, reference, along)
    x = model.years.clip(min=1)
    shapes = {"theta_0": x**0, "theta_1": -1 / x, "theta_2": x**2 / 2, "theta_3": np.exp(c * x) / c}
    if x.min() > 20:
        del shapes["theta_1"]
    units = np.array([1 / np.abs(shape).max() for shape in shapes.values()])
    basis = np.stack([*shapes.values()], axis=-1) * units
    terms = [Term(name, 0, -200, 200) for name in shapes]
    terms[0] = Term("theta_0", 0, -20, 20)
    return model.fit(lambda parameters: model.logits + basis @ parameters, terms, units, level)


class _Cumulative:
    """`years` and `logits` have a row for the start of each cell fitted, and one for its end."""

    def __init__(self, cells: Cells, reference: Rates, along: Axis) -> None:
        self.overlap = overlap = Overlap(cells, reference, least_ages=5)
        fitted = overlap.core & np.isfinite(overlap.observed.width)
        self.cells, self.standard = overlap.observed[fitted], overlap.standard[fitted]
        lines = Lines(reference, along)
        row, column = lines.place(self.cells)
        hazard = np.vstack([np.zeros(len(lines.lines)), lines.mu.cumsum(axis=0)])
        ends = np.array([row, row + 1])
        self.years = ends.astype(float)
        self.logits = np.where(ends > 0, np.log(np.expm1(hazard[ends, column])), 0)

    def fit(
        self, logits: Callable[[Floats], Floats], terms: Sequence[Term], units: Floats, level: float
    ) -> Fit:
        overlap, observed = self.overlap, self.cells

        def log_mu(parameters: Floats) -> Floats:
            before, after = np.where(self.years > 0, np.logaddexp(0, logits(parameters)), 0)
            return np.asarray(np.log(after - before))

        names, *start_and_bounds = zip(*terms, strict=True)
        found = fit_curve(log_mu, observed, *start_and_bounds)
        best = best_of([found], "give it more ages and deaths, or use position_brass").parameters
        gap = log_mu(best) - np.log(self.standard.mu)
        observed.refuse(gap < -7, "the fitted rate falls to 0", "keep the ages that have deaths")
        covariance, leverage = covariance_and_leverage(log_mu, observed, best)
        nearest = observed.nearest(overlap.reference)
        std_error = std_errors(jacobian(log_mu, best), covariance)[nearest]
        parameters = estimates(names, best * units, covariance * np.outer(units, units))
        return overlap.fit_gap(gap[nearest], std_error, "log", level, leverage.sum(), parameters)
