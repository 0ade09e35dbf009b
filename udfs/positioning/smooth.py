"""Positioning on smooth functions of one or more references, and of age (Delwarde et al., 3.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.local import Degree, LocalModel, Span, aicc1
from ..numerics.regression import regress
from ..numerics.response import Likelihood, Response, respond, to_link, to_mu
from ..numerics.splines import penalised_basis
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..sql.kinds import UNNAMED
from ..tables import Experience, Floats, Rates
from ..vocabulary import INTERVAL, RATES
from .overlap import Overlap

MAX_REFERENCES = 5


@dataclass(frozen=True)
class Regressors:
    """The options that say what is regressed on what."""

    age_term: Annotated[bool | None, "Whether age is a regressor too. NULL is chosen by AICC1."]
    likelihood: Likelihood = None
    across: Annotated[str | None, "The key of `reference` whose values are several tables."] = None
    choose: Annotated[
        bool, "Keep the set of those tables with the least AICC1, or use them all."
    ] = True


WITH_AGE, WITHOUT_AGE = Regressors(age_term=True), Regressors(age_term=False)


class Smooth(NamedTuple):
    """A fit at the observed cells."""

    gap: Floats
    std_error: Floats
    edf: float
    aicc1: float
    parameters: list[Parameter]


Smoother = Callable[[Response, dict[str, Floats], Floats], Smooth]


@table_function(returns=(*RATES, *INTERVAL))
def position_local(
    cells: Experience,
    reference: dict[str, Rates],
    span: Span = None,
    degree: Degree = None,
    asked: Regressors = WITHOUT_AGE,
    level: Level = 0.95,
) -> Fit:
    """Local likelihood on the reference: `log mu = f(log mu_ref)`, or likewise for `logit q`.

    With age or [several references](../methods/positioning.md#several-references), a polynomial in
    all of them is fitted in each neighbourhood. Outside the data, the gap to the reference
    [stays as it is](../methods/positioning.md#beyond-the-data). The interval leaves out the fit's
    bias.

    Parameters: `span`, `degree`, `aicc1`, `uses_age`, `uses_NAME` for each of several references,
    the measures of fit, and the coverage.

    Delwarde et al., sections 3.3 and 4.4.
    """

    def smoother(response: Response, regressors: dict[str, Floats], offset: Floats) -> Smooth:
        model = LocalModel(response, np.column_stack([*regressors.values()]), offset)
        fit = model.choose(span, degree, few="cells or deaths")
        return Smooth(fit.predictor, fit.std_error, fit.edf, fit.aicc1, fit.parameters())

    return _position(cells, reference, smoother, asked, level)


@table_function(returns=(*RATES, *INTERVAL))
def position_gam(
    cells: Experience,
    reference: dict[str, Rates],
    smoothing: Annotated[
        PositiveFloat | None, "Every term's penalty. NULL chooses each by REML."
    ] = None,
    basis_size: Annotated[int, Field(ge=4, le=60), "The cubic B-splines in each term."] = 10,
    asked: Regressors = WITH_AGE,
    level: Level = 0.95,
) -> Fit:
    """An additive model: `log mu = f1(age) + f2(log mu_ref)`, or likewise for `logit q`.

    Each function is a P-spline with a penalty on second differences, and each of
    [several references](../methods/positioning.md#several-references) has one. Outside the data,
    the gap to the reference [stays as it is](../methods/positioning.md#beyond-the-data). The
    interval comes from the posterior covariance.

    Parameters: `smoothing_age`, `smoothing_reference` or `smoothing_NAME`, `aicc1`, `uses_age`,
    `uses_NAME` for each of several references, the measures of fit, and the coverage.

    Delwarde et al., section 3.3.
    """

    def smoother(response: Response, regressors: dict[str, Floats], offset: Floats) -> Smooth:
        design, penalties = _additive_design([*regressors.values()], basis_size)
        given = None if smoothing is None else np.full(len(penalties), smoothing)
        advice = "give more ages and deaths, or use position_brass"
        fit = regress(response, design, advice, offset, penalties, given)
        count, rest = len(response), np.eye(len(fit.influence)) - fit.influence
        deviances = response.deviances(offset + design @ fit.coefficients) / response.dispersion
        deltas = (count - len(rest) + np.trace(np.linalg.matrix_power(rest, k)) for k in (2, 4))
        criterion = aicc1(count, deviances.sum(), np.trace(fit.influence @ fit.influence), *deltas)
        weights = zip(regressors, fit.smoothing, strict=True)
        parameters = [Parameter(f"smoothing_{name}", weight) for name, weight in weights]
        parameters.append(Parameter("aicc1", criterion))
        return Smooth(*fit.predict(design), fit.edf, criterion, parameters)

    return _position(cells, reference, smoother, asked, level)


def _additive_design(regressors: list[Floats], size: int) -> tuple[Floats, list[Floats]]:
    """The straight lines, which are free, then each regressor's penalised columns."""
    if min(map(np.ptp, regressors)) == 0:
        raise MethodError("it needs more than one rate of the reference; give it more cells")
    linear = np.column_stack([np.ones(len(regressors[0])), *(x / x.std() for x in regressors)])
    # A reference that is exactly a straight line in age adds no line of its own.
    basis, lengths, _ = np.linalg.svd(linear, full_matrices=False)
    blocks = [basis[:, lengths > 1e-7 * lengths[0]] * np.sqrt(len(linear))]
    weights = [np.zeros(blocks[0].shape[1])]
    for x in regressors:
        splines, penalty = penalised_basis(x, np.linspace(x.min(), x.max(), size - 2), 3, 2)
        blocks.append(splines[:, :-2])
        weights.append(penalty[:-2])
    term = np.repeat(np.arange(len(blocks)), [len(w) for w in weights])
    return np.hstack(blocks), [np.concatenate(weights) * (term == t) for t in range(1, len(blocks))]


def _position(
    data: Experience,
    references: dict[str, Rates],
    smoother: Smoother,
    asked: Regressors,
    level: float,
) -> Fit:
    """Fit each candidate set of regressors on the cells that all references cover."""
    tables = _aligned(references)
    first = next(iter(tables.values()))
    geometric_mean = np.prod([t.mu for t in tables.values()], axis=0) ** (1 / len(tables))
    overlap = Overlap(data, first.with_mu(geometric_mean), least_ages=3)
    observed, rows = overlap.observed, first.rows_of(overlap.observed)
    response = respond(observed, asked.likelihood, overlap.standard.mu)
    links = {name: to_link(table, response.link) for name, table in tables.items()}

    fits, failure = [], None
    sizes = range(1 if asked.choose else len(tables), len(tables) + 1)
    subsets = [subset for size in sizes for subset in combinations(tables, size)]
    age_terms = [False, True] if asked.age_term is None else [asked.age_term]
    for names, with_age in product(subsets, age_terms):
        base = np.mean([links[name] for name in names], axis=0)
        regressors = {"age": observed.age.astype(float)} if with_age else {}
        regressors |= {name: links[name][rows] for name in names}
        try:
            fits.append((smoother(response, regressors, base[rows]), names, with_age, base))
        except MethodError as cause:
            failure = cause
    if not fits:
        raise MethodError(failure)
    fit, names, with_age, base = min(fits, key=lambda found: found[0].aicc1)

    if with_age or len(names) > 1:
        gap, std_error = overlap.hold(np.array([fit.gap, fit.std_error]))
    else:
        seen, row = np.unique(base[rows], return_index=True)
        held = base.clip(base[rows][overlap.died].min(), base[rows][overlap.died].max())
        gap, std_error = (np.interp(held, seen, values[row]) for values in (fit.gap, fit.std_error))
    blend = first.with_mu(to_mu(first, base, response.link))
    overlap.reference = first.with_mu(np.where(blend.has_log, blend.mu, tables[names[0]].mu))
    used = {"age": with_age} | ({} if UNNAMED in references else {n: n in names for n in tables})
    parameters = [*fit.parameters, *(Parameter(f"uses_{n}", float(v)) for n, v in used.items())]
    return overlap.fit_gap(gap, std_error, response.link, level, fit.edf, parameters)


def _aligned(references: dict[str, Rates]) -> dict[str, Rates]:
    """The tables, row for row on the cells that all have."""
    if UNNAMED in references:
        return {"reference": references[UNNAMED]}
    if len(references) > MAX_REFERENCES or "age" in references:
        raise MethodError(f"give at most {MAX_REFERENCES} references, none of them named age")
    grid = max(references.values(), key=lambda table: table.by_year)
    grid = grid[np.all([table.rows_of(grid) >= 0 for table in references.values()], axis=0)]
    if not len(grid):
        raise MethodError("the references have no cell in common; check their ages and years")
    tables = {name: table[table.rows_of(grid)] for name, table in references.items()}
    for table in tables.values():
        grid.refuse(table.width != grid.width, "the references' ages differ", "group them alike")
    return {name: grid.with_mu(table.mu) for name, table in tables.items()}
