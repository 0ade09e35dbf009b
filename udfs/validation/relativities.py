import re
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
import scipy
from pydantic import Field
from scipy.special import chdtrc

from ..errors import MethodError
from ..numerics.intervals import Level, normal_limits, poisson_limits
from ..numerics.poisson_factors import Regression, pseudo_inverse, regress, weighted_square
from ..results import Fit, Parameter, scalars
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..tables import Cells, Floats, Ints, Mask, Rates
from ..vocabulary import Column, nullable
from .actual_expected import ratios

ALL = "all"
RELATIVITIES = (
    Column("factor", "VARCHAR", "The key's name. The first row, `all`, is the whole experience."),
    Column("category", "VARCHAR", "The key's value, as text.", nullable=True),
    Column("place", "INTEGER", "The row's number, which puts the categories in order."),
    Column("is_base", "BOOLEAN", "Whether it is the factor's category with the most deaths."),
    Column("actual", "DOUBLE", "Deaths, or their amount, in the cells that have a rate."),
    Column("expected", "DOUBLE", "Those cells' exposure times the reference's `mu`."),
    *nullable(
        Column("ratio", "DOUBLE", "Actual over expected, whatever the other factors."),
        Column("ratio_lower", "DOUBLE", "Its exact lower confidence limit."),
        Column("ratio_upper", "DOUBLE", "Its exact upper confidence limit."),
        Column("one_way", "DOUBLE", "That ratio, over the base category's."),
        Column(
            "relativity",
            "DOUBLE",
            "Mortality over the base category's, with the other factors held equal. For `all`, the "
            "multiple of the reference for a life in every base category.",
        ),
        Column("relativity_lower", "DOUBLE", "Its lower confidence limit."),
        Column("relativity_upper", "DOUBLE", "Its upper confidence limit."),
        Column("p_value", "DOUBLE", "Of the test that the factor adds nothing to the others."),
    ),
    Column("deaths_not_covered", "DOUBLE", "Deaths left out, for want of a rate."),
)
MOST_CATEGORIES = 3000
Keys = Annotated[list[str], Field(min_length=1)] | str


class Totals(NamedTuple):
    """For each combination of the keys, in deaths or in their amount."""

    actual: Floats
    expected: Floats
    variance: Floats
    """Of the actual, if the reference were right."""
    not_covered: Floats


@table_function(returns=RELATIVITIES)
def relativities(
    cells: Members[Cells],
    reference: Members[Rates],
    across: Annotated[Keys, "The keys that go into one regression."] = "sex",
    factors: Annotated[Keys | None, "Those of them that get relativities. By default, all."] = None,
    level: Level = 0.95,
) -> Fit:
    """Each factor's effect on mortality, with the other factors held equal.

    A one-way ratio of actual to expected deaths misleads where factors go together, as when a
    product has the larger amounts. This is a Poisson regression with the expected deaths as offset:
    a life's force of mortality is the reference's, times the `relativity` of `all`, times that of
    each of its categories. A key that only chooses the reference's rates, such as a select table's
    `issue_age`, belongs in `across` but not in `factors`.

    The intervals are Wald's, and the test is the likelihood ratio. A category with no death has a
    relativity of 0, and an exact upper limit. A relativity is NULL if other factors hide it, as
    when a product is sold through one channel alone. By amounts, the variances allow for unequal
    amounts, and the test is divided by its design effect (Rao and Scott).

    Parameters: `deviance`, `edf` and `aic`.
    """
    keys, names = _listed(across), _listed(factors or across)
    labels = list(cells.labels.values())
    for name in (*keys, *names):
        if name not in keys or name not in labels[0]:
            raise MethodError(f"{name!r} is not a key of the cells that across names")
    totals, unit = _totals(cells, reference)
    factor, category, member = _categories(labels, names)
    actual, expected, variance, not_covered = (member.T @ values for values in totals)
    base = np.zeros(len(factor), dtype=int)
    for own in (np.flatnonzero(factor == at) for at in np.unique(factor)):
        base[own] = own[np.lexsort((expected[own], actual[own]))[-1]]
    is_base = (base == np.arange(len(base))) & (factor > 0)

    columns = ratios(actual, expected, variance, unit, level)
    columns |= {
        "factor": np.array([ALL, *names])[factor],
        "category": np.array(category, dtype=object),
        "place": np.arange(len(factor)) + 1,
        "is_base": is_base,
        "one_way": np.where(factor > 0, columns["ratio"] / columns["ratio"][base], np.nan),
        "deaths_not_covered": not_covered * unit,
    }
    if not actual[0]:
        unknown = np.full(len(factor), np.nan)
        names = ["relativity", "relativity_lower", "relativity_upper", "p_value"]
        return Fit(columns=columns | dict.fromkeys(names, unknown))
    fitted, parameters = _regression(totals, factor, member, is_base, level)
    hidden = np.isnan(fitted["relativity"]) & (expected > 0) & (actual > 0)
    listed = ", ".join(names[at - 1] for at in np.unique(factor[hidden & (factor > 0)]))
    warnings = [
        f"the other factors hide some relativities of {listed}, which are NULL; merge categories, "
        "or name fewer factors"
    ] * bool(listed)
    return Fit(columns=columns | fitted, parameters=parameters, warnings=warnings)


def _listed(names: Sequence[str] | str) -> list[str]:
    return list(dict.fromkeys(map(str.lower, [names] if isinstance(names, str) else names)))


def _totals(cells: Members[Cells], reference: Members[Rates]) -> tuple[Totals, float]:
    """In a unit of amount that makes them vary about as counts do; and that unit."""
    shared = list(next(iter(reference.labels.values())))
    keys = (tuple(str(own[key]) for key in shared) for own in reference.labels.values())
    tables, rows = dict(zip(keys, reference.values(), strict=True)), []
    for name, own in cells.items():
        sums, unit = np.zeros(3), own.unit[0]
        if (rates := tables.get(tuple(str(cells.labels[name][key]) for key in shared))) is None:
            raise MethodError(f"the reference has no rates for {name}; filter out those cells")
        row = rates.rows_of(own)
        is_covered = ((row >= 0) & own.exposed & np.isfinite(rates.mu[row])).any()
        if is_covered or (rates.by_year and not own.by_year):
            observed, standard = own.covered_by(rates)
            mean = observed.exposure * standard.mu
            deaths = observed.deaths[mean > 0].sum()
            sums = np.array([deaths, mean.sum(), mean @ observed.dispersion * unit])
        rows.append(np.r_[sums, max(own.deaths.sum() - sums[0], 0)] * unit)
    actual, expected, variance, not_covered = np.transpose(rows)
    if not expected.any():
        raise MethodError("no cell with exposure has a rate; check that the ages and years overlap")
    unit = variance.sum() / expected.sum()
    not_covered = np.where(not_covered > 1e-9 * actual, not_covered, 0)
    return Totals(actual / unit, expected / unit, variance / unit**2, not_covered / unit), unit


def _in_order(value: object) -> tuple[float, str]:
    """By a first number, so that `5 to 9` comes before `10+`. NULL is last."""
    number = re.match(r"-?\d[\d,]*(\.\d+)?", str(value))
    return float(number[0].replace(",", "")) if number else np.inf, f"{value is None:d}{value}"


def _categories(
    labels: list[dict[str, Any]], names: list[str]
) -> tuple[Ints, list[str | None], "scipy.sparse.csr_array"]:
    """For each row of the result its factor, from 1, and its category; and, with a column for each
    row, which combinations of the keys it holds."""
    factor, category, columns = [0], list[str | None]([ALL]), [np.zeros(len(labels), dtype=int)]
    for number, name in enumerate(names, 1):
        values = [None if own[name] is None else _text(own[name]) for own in labels]
        in_order = sorted(set(values), key=_in_order)
        found = {value: at for at, value in enumerate(in_order, len(factor))}
        columns.append(np.array([found[value] for value in values]))
        factor += [number] * len(found)
        category += found
    if len(factor) > MOST_CATEGORIES:
        raise MethodError(f"there are over {MOST_CATEGORIES:,} categories; put them in bands")
    places = np.tile(np.arange(len(labels)), len(columns)), np.concatenate(columns)
    return np.array(factor), category, scipy.sparse.csr_array((np.ones(len(places[0])), places))


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _regression(
    totals: Totals, factor: Ints, member: "scipy.sparse.csr_array", is_base: Mask, level: float
) -> tuple[dict[str, Floats], list[Parameter]]:
    """A category with no death is at 0, where its cells say nothing of the other factors."""
    dispersion = np.where(totals.expected > 0, totals.variance / totals.expected, 0)

    def fit(used: Mask) -> tuple[Regression, Mask, Mask]:
        """On those categories. It also gives the rows and the columns of its design."""
        is_zero = used & (member.T @ totals.actual == 0)
        rows, columns = (totals.expected > 0) & (member @ is_zero == 0), used & ~is_zero & ~is_base
        design = member[rows][:, columns]
        return regress(design, totals.actual[rows], totals.expected[rows]), rows, columns

    whole, rows, columns = fit(np.ones(len(factor), dtype=bool))
    design = member[rows][:, columns]
    spread = weighted_square(design, whole.fitted * dispersion[rows])
    log, error = np.full((2, len(factor)), np.nan)
    log[is_base] = 0
    log[columns] = np.where(whole.is_determined, whole.coefficients, np.nan)
    error[columns] = np.sqrt(np.sum(whole.inverse @ spread * whole.inverse, axis=1))
    relativity, (lower, upper) = np.exp(log), np.exp(normal_limits(log, error, level))

    is_zero = ~columns & ~is_base
    # What it would expect as the base category, where no other category is at 0.
    alone = totals.expected * np.exp(member[:, columns] @ whole.coefficients)
    alone = alone * (member @ is_zero == 1)
    expected, variance = member.T @ alone, member.T @ (alone * dispersion)
    is_zero &= expected > 0
    most = poisson_limits(np.zeros(len(factor)), variance / expected, level)[1] / expected
    relativity[is_zero], lower[is_zero], upper[is_zero] = 0, 0, most[is_zero]

    p_value, information = np.full(len(factor), np.nan), weighted_square(design, whole.fitted)
    for own in (factor == at for at in range(1, factor.max() + 1)):
        without = fit(~own)[0]
        freedom = whole.rank - without.rank
        others = np.ix_(*[~own[columns]] * 2)
        effect = np.sum(whole.inverse * spread)
        effect -= np.sum(pseudo_inverse(information[others])[0] * spread[others])
        effect = effect / freedom if freedom > 0 else np.float64(1)
        if (freedom := freedom + np.sum(own & is_zero)) > 0:
            p_value[own] = chdtrc(freedom, max(without.deviance - whole.deviance, 0) / effect)
    edf = whole.rank + int(is_zero.sum())
    measures = scalars(deviance=whole.deviance, edf=edf, aic=whole.deviance + 2 * edf)
    found = {"relativity_lower": lower, "relativity_upper": upper, "p_value": p_value}
    return found | {"relativity": relativity}, measures
