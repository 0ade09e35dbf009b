"""The SQL functions for the reserve on random futures, and for its other risks."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, InForce, Mask, Predicted, Rates
from ..valuation.basis import Basis, Selection, shocked
from ..valuation.benefits import Benefits
from ..valuation.cover import Cover, Schedule, covering
from ..valuation.terms import ANNUITY_TERMS, TERMS, AnnuityTerms, Interest, Terms
from ..vocabulary import Column
from .chance import variance
from .drawn_reserves import SLOPE_STEP
from .futures import BY_YEAR, PATHS, Future, Paths, path_payments, path_values, std_errors

SOLVENCY_II_LONGEVITY, SOLVENCY_II_MORTALITY = 0.8, 1.15
SOLVENCY_II_CORRELATION = -0.25
"""Between the two charges. The macro `qxdb_standard_formula` has it too."""
NORMAL = Column("reserve_normal", "DOUBLE", "A standard normal draw, to add other risks with.")
ON_PATHS = (
    BY_YEAR[0],
    Column("reserve_on_path", "DOUBLE", "The reserve, if mortality were to follow that path."),
    NORMAL,
)
SIZES = (
    Column("reserve", "DOUBLE", "The reserve on the table itself."),
    Column("reserve_chance", "DOUBLE", "The standard deviation due to when these lives die."),
    Column("reserve_level", "DOUBLE", "Its change if every rate fell by one standard error."),
    Column("reserve_solvency_ii", "DOUBLE", "The reserve, plus the standard formula's capital."),
)
SLOPES = (
    Column("reserve_own_slope", "DOUBLE", "Its slope against `log mu`, at every age of `rates`."),
    Column("reserve_spouse_slope", "DOUBLE", "The same for `spouse_rates`."),
)
CHARGES = (
    Column("reserve_longevity", "DOUBLE", "What the annuities cost more, with `q` 20% lower."),
    Column("reserve_mortality", "DOUBLE", "What the death benefits do, with `q` 15% higher."),
)


@table_function(returns=(*ON_PATHS, *SIZES))
def simulate_reserve(
    in_force: InForce,
    squares: InForce,
    rates: Rates,
    forecast: Predicted,
    fitted: Predicted,
    key: dict[str, Any],
    paths: Paths = PATHS,
    interest: Interest = 0.0,
    terms: AnnuityTerms = ANNUITY_TERMS,
) -> Fit:
    """The reserve for a closed group of annuities on each of many futures, and its other risks.

    The futures are the paths of `simulate_improvement`, scaled at each age and year to the interval
    of `forecast`, and applied to `rates`. If `forecast` has no interval, as a published table has
    none, they are a large country's, from the valuation date. A path is one future for every key,
    so reserves can be summed by path. `squares` is `in_force` with the sum of each life's squared
    amount. The standard errors of the level are from the interval of `fitted`. Both intervals are
    taken to be at `level`.
    """
    rows = squares.rows_of(in_force)
    benefits = replace(Benefits.life_annuities(in_force), squares=squares.amount[rows])
    cover, is_valued = covering(benefits, Basis.of_one_life(rates, key, terms))
    if (rows[is_valued] < 0).any():
        raise MethodError("squares lacks a row of in_force; give it the same ages and years")
    sizes = _sizes(benefits[is_valued], cover, fitted, paths.level, interest, by_instalment=True)
    return _on_paths(cover, Future(forecast, in_force.year.min(), paths), interest, sizes)


@table_function(returns=(*ON_PATHS, *SIZES, *SLOPES))
def simulate_benefits(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    forecast: Predicted,
    fitted: Predicted,
    key: dict[str, Any],
    paths: Paths = PATHS,
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """What `simulate_reserve` gives, for the benefits of `value_benefits`.

    On each path a spouse has the future of the spouse's own sex. The squared amounts are the column
    `cover_squares`. Solvency II has two charges: `q` is 20% lower for annuities and their
    reversions, and 15% higher for death benefits. They are combined with a correlation of -0.25.
    """
    cover, is_valued = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    sizes = _sizes(benefits[is_valued], cover, fitted, paths.level, interest, by_instalment=False)
    return _on_paths(cover, Future(forecast, benefits.year.min(), paths), interest, sizes)


@table_function(returns=(*BY_YEAR, NORMAL))
def simulate_payments(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    forecast: Predicted,
    key: dict[str, Any],
    paths: Paths = PATHS,
    terms: Terms = TERMS,
) -> Fit:
    """The payments on each path of `simulate_benefits`, before any interest.

    A path has a few rows, which add up. In each, `payments` is a list by year ahead, and
    `reserve_spread` says when in the year they are paid. Path 0 is the table itself.
    """
    cover, _ = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    future = Future(forecast, benefits.year.min(), paths)
    spreads, payments = path_payments(cover, future)
    return Fit(
        columns={
            "reserve_path": np.tile(np.arange(future.paths), len(spreads)),
            "reserve_spread": spreads.repeat(future.paths, axis=0),
            "payments": np.concatenate(payments),
            "reserve_normal": np.tile(np.r_[0, future.normals], len(spreads)),
        }
    )


@table_function(returns=(*SIZES, *SLOPES, *CHARGES))
def reserve_sensitivities(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    fitted: Predicted,
    key: dict[str, Any],
    level: Level = 0.95,
    by_instalment: Annotated[
        bool, "For chance, take each instalment apart, and not a year's as one."
    ] = False,
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """The figures of `simulate_benefits` that do not depend on the path, in one row."""
    cover, is_valued = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    sizes = _sizes(benefits[is_valued], cover, fitted, level, interest, by_instalment)
    return Fit(columns={name: [size] for name, size in sizes.items()})


def _sizes(
    benefits: Benefits,
    cover: Cover,
    fitted: Predicted,
    level: float,
    interest: Interest,
    by_instalment: bool,
) -> dict[str, float]:
    basis, amounts = cover.basis, cover.amounts()
    is_own_sex = np.arange(len(basis.mu)) < len(basis.rates)

    def values(mu: Floats) -> Floats:
        return Schedule(cover, amounts, mu).payments(mu).values(interest)

    def reserve(log_factors: Floats | float) -> float:
        return float(values(basis.mu * np.exp(log_factors)).sum())

    def slope(where: Mask) -> float:
        return (reserve(SLOPE_STEP * where) - reserve(-SLOPE_STEP * where)) / (2 * SLOPE_STEP)

    def under_shock(factor: float) -> Floats:
        return values(np.concatenate([shocked(table, factor).mu for table in basis.tables]))

    errors = np.zeros(len(is_own_sex))
    errors[is_own_sex] = std_errors(fitted, level)[fitted.nearest_age(basis.rates)]
    annuities, _ = under_shock(SOLVENCY_II_LONGEVITY)
    _, death_benefits = under_shock(SOLVENCY_II_MORTALITY)
    central = reserve(0)
    longevity, mortality = ([annuities, death_benefits] - values(basis.mu)).clip(min=0)
    both = 2 * SOLVENCY_II_CORRELATION * longevity * mortality
    return {
        "reserve": central,
        "reserve_chance": np.sqrt(variance(benefits, cover, interest, by_instalment)),
        "reserve_level": reserve(-errors) - central,
        "reserve_solvency_ii": central + np.sqrt(longevity**2 + mortality**2 + both),
        "reserve_longevity": longevity,
        "reserve_mortality": mortality,
        "reserve_own_slope": slope(is_own_sex),
        "reserve_spouse_slope": slope(~is_own_sex),
    }


def _on_paths(cover: Cover, future: Future, interest: Interest, sizes: dict[str, float]) -> Fit:
    """Path 0 is the table's own, and corrects the others for taking a year as linear."""
    own, *others = path_values(cover, future, interest)
    return Fit(
        columns={
            "reserve_path": np.arange(1, future.paths),
            "reserve_on_path": np.nan_to_num(sizes["reserve"] * np.array(others) / own),
            "reserve_normal": future.normals,
            **{name: np.full(len(others), size) for name, size in sizes.items()},
        }
    )
