"""How far each year's payments could be from those expected, apart from the future's trend."""

from typing import Any

import numpy as np

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Floats, Rates
from ..valuation.basis import Basis, Selection
from ..valuation.benefits import Benefits
from ..valuation.cover import Cover, Schedule, covering
from ..valuation.legs import ASSUMED
from ..valuation.payments import EXPECTED_IN
from ..valuation.survival import Curves, Lives
from ..valuation.terms import TERMS, Terms
from ..vocabulary import Column
from .chance import ROWS_AT_ONCE
from .drawn_reserves import SLOPE_STEP

BY_YEAR = (
    EXPECTED_IN,
    Column("payments", "DOUBLE", "The payments expected for that year."),
    Column(
        "expected_slope", "DOUBLE", "Their slope against `log mu`, at every age of both tables."
    ),
    Column("expected_variance", "DOUBLE", "Their variance due to when these lives die."),
)


@table_function(returns=BY_YEAR)
def payment_sensitivities(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    key: dict[str, Any],
    terms: Terms = TERMS,
) -> Fit:
    """What `reserve_sensitivities` gives of the reserve, for the payments of each year.

    For the variance, a year's instalments are taken as one payment, and the squared amounts are the
    column `cover_squares`.
    """
    cover, is_valued = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    amounts = cover.amounts()

    def yearly(log_factor: float) -> Floats:
        mu = cover.basis.mu * np.exp(log_factor)
        return np.asarray(Schedule(cover, amounts, mu).payments(mu).total.sum(axis=0))

    return Fit(
        columns={
            "expected_in": np.arange(cover.years),
            "payments": yearly(0),
            "expected_slope": (yearly(SLOPE_STEP) - yearly(-SLOPE_STEP)) / (2 * SLOPE_STEP),
            "expected_variance": _variances(benefits[is_valued], cover),
        }
    )


def _variances(benefits: Benefits, cover: Cover) -> Floats:
    """By year. An annuity pays 1, its reversion or nothing; a death benefit 1 or nothing."""
    basis, years, paid = cover.basis, np.arange(cover.years), cover.terms.instalments
    members, member = Lives.members(benefits).distinct()
    spouses, spouse = Lives.spouses(benefits, basis.assumed_age_gap).distinct()
    alive = Curves(members, basis, cover.years).alive(basis.mu)
    spouses_alive = Curves(spouses, basis, cover.years, are_spouses=True).alive(basis.mu)
    when_paid, spouses_when_paid = alive[paid].mean(axis=0), spouses_alive[paid].mean(axis=0)
    total = np.zeros(cover.years)
    for first in range(0, len(benefits), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        some, curve = benefits[rows], member[rows]
        start = some.start.round().astype(int).clip(max=cover.years - 1)
        is_certain = years < some.certain_until.round()[:, None]
        in_full = np.where(is_certain, alive[0][curve, start, None], when_paid[curve])
        in_full = np.where(some.on_death[:, None] > 0, (alive[0] - alive[-1])[curve], in_full)
        married = np.where(some.spouse == ASSUMED, basis.proportion_married, 1)[:, None]
        widowed = (1 - in_full) * married * spouses_when_paid[spouse[rows]]
        reversion = some.reversion[:, None]
        variance = in_full + reversion**2 * widowed - (in_full + reversion * widowed) ** 2
        covered = (some.end[:, None] - years).clip(0, 1) - (some.paid_from[:, None] - years).clip(
            0, 1
        )
        growth = 1 + np.nan_to_num(some.indexation, nan=cover.terms.indexation)[:, None]
        total += some.squares @ (variance.clip(min=0) * covered * growth ** (2 * years))
    return total
