"""Which cells an age-period-cohort model is fitted on, and what the fit reports."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from ..errors import MethodError
from ..numerics.newton import minimise
from ..numerics.response import Response, informative, left_out, respond, to_mu
from ..results import Parameter, information_criteria
from ..tables import Cells, Experience, Floats, Mask
from . import series
from .fitter import Fitter, Terms, age_scores
from .history import DriftRisk, DriftYears, ExcludeYears, History, JumpOff, LinkOption, crude
from .models import MODELS, Model, Name


def _at_most_twice(order: list[int]) -> list[int]:
    if order[1] > 2:
        raise ValueError("its second number should be at most 2")
    return order


_Term = Annotated[int, Field(ge=0, le=5)]
_Order = Annotated[list[_Term], Field(min_length=3, max_length=3), AfterValidator(_at_most_twice)]


@dataclass(frozen=True)
class Choices:
    """The options of a model's fit and of its future."""

    link: LinkOption = "log"
    jump_off: JumpOff = "fitted"
    exclude_years: ExcludeYears = None
    drift_years: DriftYears = None
    min_cohort_cells: Annotated[
        int, Field(ge=1), "A model with a cohort effect leaves out cohorts with fewer cells."
    ] = 1
    period_arima: Annotated[
        _Order | None, "`[p, d, q]` for each period index. NULL is a random walk."
    ] = None
    cohort_arima: Annotated[
        _Order | None, "`[p, d, q]` for the cohort effect. NULL is `[1, 1, 0]`."
    ] = None
    match_deaths: Annotated[
        bool, "For `lee_carter_svd`: refit `kappa` to each year's total deaths."
    ] = False
    drift_risk: DriftRisk = False


class Estimation:
    """The cells that a model is fitted on, and its fit."""

    def __init__(
        self, history: History, name: Name, choices: Choices, offset: Floats | None = None
    ) -> None:
        """`offset` is age by year, like the history's grid."""
        self.history, self.choices = history, choices
        model, least_squares = MODELS[name], name == "lee_carter_svd"
        if not isinstance(history.data, Cells) and (not least_squares or choices.match_deaths):
            raise MethodError("it needs deaths and exposure; with rates alone, use lee_carter_svd")
        if choices.match_deaths and not least_squares:
            raise MethodError("match_deaths is for lee_carter_svd only")
        data = crude(history.data) if least_squares else history.data
        self.warnings = left_out(data)
        data = informative(data)
        _require_terms(history, data, model)
        if model.cohort:
            data = data[self._usable_cohorts(data, model)]
            _require_terms(history, data, model)

        self.data = data
        if least_squares:
            self.response = respond(data, "gaussian" if choices.link == "log" else "gaussian_logit")
        else:
            self.response = respond(data, "poisson" if choices.link == "log" else "binomial")
        self.fitter = Fitter(model, data, 0.0 if offset is None else offset[history.place(data)])
        self.terms = self.fit(self.response)

    def fit(self, response: Response, start: Terms | None = None) -> Terms:
        terms = self.fitter.fit(response, start)
        return self._match_deaths(terms) if self.choices.match_deaths else terms

    def term_parameters(self, prefix: str = "") -> list[Parameter]:
        fitter, terms = self.fitter, self.terms
        errors = fitter.std_errors(self.response, terms)
        alpha = Parameter("alpha", terms.alpha, fitter.ages, errors.alpha)
        found = [alpha] * fitter.model.has_alpha
        for row, suffix in enumerate(series.suffixes(len(terms.kappa))):
            error = np.nan if fitter.model.period else errors.beta[row]
            beta = Parameter(f"beta{suffix}", terms.beta[row], fitter.ages, error)
            kappa = Parameter(f"kappa{suffix}", terms.kappa[row], fitter.years, errors.kappa[row])
            found += [beta, kappa]
        if fitter.model.cohort:
            found.append(Parameter("beta_0", fitter.cohort_loading, fitter.ages))
            found.append(Parameter("gamma", terms.gamma, fitter.cohorts, errors.gamma))
        return [replace(parameter, name=prefix + parameter.name) for parameter in found]

    def measures(self, predictor: Floats, edf: float) -> list[Parameter]:
        """`predictor` is age by year."""
        history, data = self.history, self.history.data
        if not isinstance(data, Cells):
            return [Parameter("edf", edf)]
        cells = self.data if isinstance(self.data, Cells) else data
        at_cells = predictor[history.place(cells)]
        found = information_criteria(cells, to_mu(cells, at_cells, self.choices.link), edf)
        if self.response.family == "binomial":
            found.append(Parameter("binomial_deviance", self.response.deviances(at_cells).sum()))
        return [*found, Parameter("cells", len(cells))]

    def _usable_cohorts(self, data: Experience, model: Model) -> Mask:
        assert isinstance(data, Cells) and model.cohort
        if len(set(data.width)) > 1:
            raise MethodError(
                "a cohort effect needs age groups of one width; leave out the others, "
                "such as an open last group, or use lee_carter or cbd"
            )
        cohort = np.unique(data.year - data.age, return_inverse=True)[1]
        felt = model.cohort(age_scores(data))[np.searchsorted(np.unique(data.age), data.age)] != 0
        thin = np.bincount(cohort) < self.choices.min_cohort_cells
        barren = (np.bincount(cohort, felt * data.deaths) == 0) & (np.bincount(cohort, felt) > 0)
        if count := np.count_nonzero(barren & ~thin):
            self.warnings.append(f"{count} cohorts have no death, and are left out of the fit")
        return np.asarray(~(thin | barren)[cohort])

    def _match_deaths(self, terms: Terms) -> Terms:
        """Lee and Carter's second stage: each year's `kappa` gives that year's total deaths."""
        cells, link = self.history.data, self.choices.link
        assert isinstance(cells, Cells)
        age = np.searchsorted(self.fitter.ages, cells.age)
        year = np.searchsorted(self.fitter.years, cells.year)

        def excess(kappa: Floats) -> Floats:
            mu = to_mu(cells, terms.alpha[age] + terms.beta[0, age] * kappa[year], link)
            return np.log(np.bincount(year, cells.exposure * mu) / np.bincount(year, cells.deaths))

        kappa = minimise(
            lambda trial: float(np.sum(excess(trial) ** 2)),
            lambda at: excess(at) * 1e-4 / (excess(at - 5e-5) - excess(at + 5e-5)),
            terms.kappa[0],
            "no kappa gives some year's deaths, so leave out match_deaths",
        )
        alpha = terms.alpha + terms.beta[0] * kappa.mean()
        return terms._replace(alpha=alpha, kappa=(kappa - kappa.mean())[None])


def _require_terms(history: History, data: Experience, model: Model) -> None:
    """Refuse an age or a year that cannot have parameters of its own."""
    died = data[data.deaths > 0] if isinstance(data, Cells) else data
    years = np.unique(history.data.year)
    cells_at = np.bincount(data.age, minlength=history.ages[-1] + 1)[history.ages]
    barren = ~np.isin(history.ages, (died if model.has_alpha else data).age)
    for lacking, labels, problem in (
        (barren, history.ages, "there is no death at age {} in any year"),
        (~np.isin(years, died.year), years, "there is no death at any age in {}"),
        ((cells_at < 2) & (model.period is None), history.ages, "age {} has data in one year only"),
    ):
        if lacking.any():
            raise MethodError(f"{problem.format(labels[lacking][0])}; leave it out of the cells")
