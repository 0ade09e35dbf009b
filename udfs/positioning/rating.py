"""The effect of each factor on a life's mortality, with the others held equal."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri, softmax

from ..errors import MethodError
from ..numerics.intervals import Level
from ..numerics.strata import Strata
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats, Ints, Mask
from ..vocabulary import MAX_AGE, Column

MOST_FACTORS, MOST_VALUES = 10, 5000
AGES = np.arange(0, MAX_AGE + 1, 5)
FULL_AT, FLAT_UNDER = 65, 50
"""The age at which a score is the logarithm of the multiplier; and that under which none fades."""
YEARS_TO_FADE = np.array([np.inf, 100, 65, 48, 38, 30, 23])
"""From 65 until no effect is left. Each is as likely as the others, before the deaths are seen."""
SLOPE, CURVE, CATEGORY, BLANK = 0.2, 0.05, 0.15, 0.3
"""The usual sizes of effects: of a number's standard deviation, of its bends, and of a value."""
USUAL_WEIGHT = 1.0
"""The usual size of a kind of effect counts for this many effects that are well measured."""
BEND_LENGTH = 1.5
"""In standard deviations of a number."""
ROUNDS = 10
SCORES = (
    Column("rating_value", "INTEGER", "The value's number, as in `factor_values`."),
    Column("age", "INTEGER", "Every fifth."),
    Column("score", "DOUBLE", "The logarithm of the value's multiplier of `mu`, at 65."),
    Column("fading", "DOUBLE", "The share of every score that counts at this age."),
    Column("multiplier", "DOUBLE", "`exp(score * fading)`."),
    Column("multiplier_lower", "DOUBLE", "Its lower confidence limit, given the fading."),
    Column("multiplier_upper", "DOUBLE", "Its upper confidence limit."),
    Column("money_error", "DOUBLE", "The standard error of `log mu`, averaged over the amounts."),
)


class RatedCells(NamedTuple):
    stratum: Ints
    age: Ints
    deaths: Floats
    exposure: Floats
    amount: Floats
    values: Ints
    """By row and factor, a row of `FactorValues`; or -1."""


class FactorValues(NamedTuple):
    factor: Ints
    number: Floats
    is_category: Mask


@dataclass(frozen=True)
class Effects:
    """Scores as `basis @ effects`. Effects of one `kind` have one size, which the deaths settle."""

    basis: "scipy.sparse.csr_array"
    kind: Ints
    usual_sizes: Floats


class Posterior(NamedTuple):
    effects: Floats
    covariance: Floats
    measured: Floats
    """For each effect, the share of its prior variance that the deaths remove."""
    log_evidence: float


@table_function(returns=SCORES)
def rate_factors(rated_cells: RatedCells, factor_values: FactorValues, level: Level = 0.95) -> Fit:
    """Multipliers of `mu` for the values of several factors, fitted together by lives.

    It is a Poisson regression with a free level for each stratum, so lives are only compared with
    others of their stratum, such as a sex, age and period. A number has a slope and a smooth curve,
    on its logarithm if that is less skewed. Each category has its own effect. All are shrunk toward
    none, by as much as the deaths justify. One straight line fades them all with age. Each factor's
    multipliers average 1 over the deaths expected.

    Parameters: `years_to_fade` from 65, and `edf`.
    """
    cells, values = rated_cells, factor_values
    if cells.values.max() >= len(values.factor):
        raise MethodError("rated_cells has a value that factor_values lacks")
    has_value = _indicators(cells.values, len(values.factor))
    effects = _effects(values, has_value.T @ cells.exposure)
    strata = Strata(cells.stratum, cells.age, cells.deaths, cells.exposure, has_value)

    middle = YEARS_TO_FADE[len(YEARS_TO_FADE) // 2]
    first, first_sizes = _with_sizes(strata, effects, middle)

    def with_fading(years: float) -> Posterior:
        """The effects keep their sizes at the ages of the deaths, or the first fading would win."""
        was, now = (cells.deaths @ fading(cells.age, each) ** 2 + 1e-9 for each in (middle, years))
        scale = min(float(np.sqrt(was / now)), 3.0)
        return _fit(strata, effects, scale * first_sizes, years, scale * first.effects)

    fits = [with_fading(years) for years in YEARS_TO_FADE.tolist()]
    chances = softmax([each.log_evidence for each in fits])
    years_to_fade = 1 / max(chances @ (1 / YEARS_TO_FADE), 1e-9)
    fit = with_fading(years_to_fade)

    scores = effects.basis @ fit.effects
    covariance = effects.basis @ (effects.basis @ fit.covariance).T
    deaths = strata.fitted_by_value(fading(strata.ages, years_to_fade), scores)
    errors = np.zeros(len(scores))
    for own in (values.factor == factor for factor in np.unique(values.factor)):
        scores[own] -= _centre(scores[own], deaths[own], fading(strata.ages, years_to_fade))
        shares, block = _shares(deaths[own].sum(axis=1)), covariance[np.ix_(own, own)]
        errors[own] = np.diag(block) - 2 * block @ shares + shares @ block @ shares

    def on_money(years: float) -> Floats:
        """A reserve turns on the rates of ages well past today's."""
        weight = _shares(cells.amount) * fading(np.maximum(cells.age + 8, 80), years)
        usual = deaths.sum(axis=1) / max(cells.deaths.sum(), 1)
        return np.asarray(has_value.T @ weight - weight.sum() * usual)

    by_fading = [
        on_money(y) @ (effects.basis @ f.effects) for y, f in zip(YEARS_TO_FADE, fits, strict=True)
    ]
    money = on_money(years_to_fade)
    money_variance = money @ covariance @ money + chances @ (by_fading - chances @ by_fading) ** 2

    share = np.tile(fading(AGES, years_to_fade), len(scores))
    score, margin = (each.repeat(len(AGES)) for each in (scores, np.sqrt(errors.clip(min=0))))
    margin *= ndtri((1 + level) / 2)
    return Fit(
        columns={
            "rating_value": np.arange(len(scores)).repeat(len(AGES)),
            "age": np.tile(AGES, len(scores)),
            "score": score,
            "fading": share,
            "multiplier": np.exp(score * share),
            "multiplier_lower": np.exp((score - margin) * share),
            "multiplier_upper": np.exp((score + margin) * share),
            "money_error": np.full(len(score), np.sqrt(money_variance)),
        },
        parameters=[
            Parameter("years_to_fade", years_to_fade),
            Parameter("edf", fit.measured.sum()),
        ],
    )


def fading(age: Ints, years_to_fade: float) -> Floats:
    """The share of a score that counts at each age. It is linear between the published ages."""
    published = (1 - (AGES.clip(min=FLAT_UNDER) - FULL_AT) / years_to_fade).clip(min=0)
    return np.asarray(np.interp(age, AGES, published))


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / (weights.sum() or 1))


def _indicators(values: Ints, count: int) -> "scipy.sparse.csr_array":
    row, factor = np.nonzero(values >= 0)
    entries = np.ones(len(row)), (row, values[row, factor])
    return scipy.sparse.csr_array(entries, (len(values), count))


def _effects(values: FactorValues, exposure: Floats) -> Effects:
    blocks, usual_sizes = [], []
    identity = scipy.sparse.eye_array(len(exposure), format="csc")
    for own in (values.factor == factor for factor in np.unique(values.factor)):
        is_number = own & ~np.isnan(values.number)
        kinds = [(identity[:, own & values.is_category], CATEGORY)]
        kinds.append((identity[:, own & ~values.is_category & ~is_number], BLANK))
        if np.count_nonzero(is_number) > 1:
            standard = _standardised(values.number[is_number], exposure[is_number])
            for columns, size in ((standard[:, None], SLOPE), (_bends(standard), CURVE)):
                kinds.append((identity[:, is_number] @ scipy.sparse.csr_array(columns), size))
        for block, size in kinds:
            if block.shape[1]:
                blocks.append(block)
                usual_sizes.append(size)
    blocks = blocks or [scipy.sparse.csr_array((len(exposure), 1))]
    kind = np.arange(len(blocks)).repeat([block.shape[1] for block in blocks])
    return Effects(scipy.sparse.hstack(blocks, format="csr"), kind, np.array(usual_sizes or [1.0]))


def _standardised(number: Floats, exposure: Floats) -> Floats:
    """Or its logarithm, if that is less skewed."""
    shares, scales = _shares(exposure + 1e-9), []
    for scale in (number, *([np.log(number)] if number.min() > 0 else [])):
        centred = scale - shares @ scale
        scales.append(centred / np.sqrt(shares @ centred**2))
    return min(scales, key=lambda standard: abs(shares @ standard**3))


def _bends(standard: Floats) -> Floats:
    """Bumps that add up to a smooth curve of variance 1, as a Gaussian process would."""
    within = standard.clip(-6, 6)
    centres = np.arange(within.min() - BEND_LENGTH, within.max() + BEND_LENGTH, BEND_LENGTH / 2)
    bumps = np.exp(-(((within[:, None] - centres) / BEND_LENGTH) ** 2))
    return np.asarray(bumps / np.linalg.norm(bumps, axis=1).mean())


def _with_sizes(strata: Strata, effects: Effects, years_to_fade: float) -> tuple[Posterior, Floats]:
    """The size of each kind of effect, by the updates of Fellner and Schall."""
    found: Floats = np.zeros(len(effects.kind))
    sizes = effects.usual_sizes
    for _ in range(ROUNDS):
        fit = _fit(strata, effects, sizes, years_to_fade, found)
        found, measured = fit.effects, fit.measured
        squares = np.bincount(effects.kind, found**2) + USUAL_WEIGHT * effects.usual_sizes**2
        counted = np.bincount(effects.kind, measured) + USUAL_WEIGHT
        change = np.sqrt(squares / counted) / sizes
        if np.allclose(change, 1, rtol=0.01):
            break
        # With many effects that are each barely measured, an update goes only part of the way.
        part = (np.bincount(effects.kind, measured**2) + USUAL_WEIGHT) / counted
        sizes = sizes * (change ** (1 / part.clip(min=0.25))).clip(1 / 3, 3)
    return fit, sizes


def _fit(
    strata: Strata, effects: Effects, sizes: Floats, years_to_fade: float, start: Floats
) -> Posterior:
    """By Newton's method. The evidence is Laplace's approximation."""
    precision, found = sizes[effects.kind] ** -2.0, start
    share, basis = fading(strata.ages, years_to_fade), effects.basis
    for _ in range(100):
        likelihood, gradient, information = strata.derivatives(share, basis @ found)
        gradient = basis.T @ gradient - precision * found
        root = scipy.linalg.cho_factor(basis.T @ (basis.T @ information).T + np.diag(precision))
        step = scipy.linalg.cho_solve(root, gradient)
        gain = gradient @ step / 2
        evidence = likelihood - precision @ found**2 / 2 + gain
        evidence += np.log(precision).sum() / 2 - np.log(np.diag(root[0])).sum()
        # No score moves by more than 1 at a time, or a far start would overshoot.
        found = found + step / max(np.abs(basis @ step).max(initial=0), 1)
        if gain < 0.05:
            covariance = scipy.linalg.cho_solve(root, np.eye(len(found)))
            return Posterior(found, covariance, 1 - np.diag(covariance) * precision, evidence)
    raise MethodError("the fit of the factors does not converge; name fewer factors")


def _centre(scores: Floats, deaths: Floats, share: Floats) -> float:
    """The score of the average life. `deaths` are those fitted, by value and age."""
    centre = 0.0
    for _ in range(20):
        unrated = deaths * np.exp(-np.outer(scores - centre, share))
        centre -= (unrated.sum() - deaths.sum()) / ((unrated @ share).sum() or 1)
    return centre


_SLOTS = tuple(f"rating_value_{number}" for number in range(1, MOST_FACTORS + 1))


def _read_cells(rows: Rows, weights: Weights) -> RatedCells:
    for name in ("rating_stratum", "age", "deaths", "exposure"):
        rows.require(name)
    deaths, exposure = (1.0 * rows.values[name] for name in ("deaths", "exposure"))
    if not ((deaths >= 0) & (exposure > 0)).all():
        raise MethodError(f"{rows.name} needs deaths, and an exposure above 0, in every row")
    slots = [slot for slot in _SLOTS if rows.has(slot)] or _SLOTS[:1]
    values = np.column_stack([rows.whole(slot, 0, MOST_VALUES) for slot in slots])
    stratum, age = rows.whole("rating_stratum", 0, 2**31), rows.whole("age", 0, MAX_AGE)
    amount = np.nan_to_num(rows.values["amount"]) if rows.has("amount") else exposure
    # Sums must not depend on the order in which the rows came.
    order = np.lexsort([exposure, *values.T, age, stratum])
    columns: list[Any] = [stratum, age, deaths, exposure, amount, values]
    return RatedCells(*(column[order] for column in columns))


def _read_values(rows: Rows, weights: Weights) -> FactorValues:
    value = rows.whole("rating_value", 0, MOST_VALUES)
    order = np.argsort(value)
    if (value[order] != np.arange(len(value))).any():
        raise MethodError(f"{rows.name} needs a row for each rating_value from 0")
    number = np.where(rows.given["rating_number"], rows.values["rating_number"], np.nan)
    is_category = np.isnan(number)
    if rows.has("rating_is_category"):
        is_category = rows.values["rating_is_category"] > 0
    factor = rows.whole("rating_factor", 1, MOST_FACTORS)
    return FactorValues(factor[order], number[order], is_category[order])


INPUT_KINDS[RatedCells] = InputKind(
    _read_cells,
    ("age", "deaths", "exposure", "amount", "rating_stratum", *_SLOTS),
    "A relation with `age`, `deaths`, `exposure` and a whole `rating_stratum`, which has one age. "
    "`rating_value_1`, `rating_value_2` and so on have each factor's value, by its number. Any "
    "`amount` in force weights `money_error`.",
)
INPUT_KINDS[FactorValues] = InputKind(
    _read_values,
    ("age", "rating_value", "rating_factor", "rating_number", "rating_is_category"),
    "A row for each `rating_value` from 0, with its `rating_factor` from 1, and its "
    "`rating_number` if it is one. With `rating_is_category`, a number has its own effect too.",
)
