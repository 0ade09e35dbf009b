"""The SQL functions for a closed group's payments and values, on one table."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..results import Arrays, Fit, Parameter
from ..sql.declaration import table_function
from ..tables import InForce, Mask, Rates
from ..vocabulary import Column
from .basis import Basis, Selection
from .benefits import Benefits
from .cover import Cover, Payments, covering
from .legs import LEGS
from .terms import ANNUITY_TERMS, TERMS, AnnuityTerms, Interest, Terms, discount

PAYMENTS = (
    Column("years_ahead", "DOUBLE", "The time of the instalment."),
    Column("payments", "DOUBLE", "Its expected total, with indexation."),
    Column("discount", "DOUBLE", "The present value of 1 at that time."),
    Column("amount", "DOUBLE", "The yearly amounts that could be valued."),
)
EXPECTED_IN = Column("expected_in", "INTEGER", "The year ahead that it is for, from 0.")
VALUES = (
    Column("cover_point", "INTEGER", "As in `benefits`, to join the result to it."),
    Column("annuity", "DOUBLE", "The value of that row's benefit, for an amount of 1.", True),
)


@table_function(returns=VALUES)
def value_benefits(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    key: dict[str, Any],
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """The present value of each row's annuity, with its reversion, or of its death benefit.

    The values are those of `annuity`, `annuity_two_lives` and `death_benefit`, along the cohort,
    with each row's own terms. `spouse_rates` is the table of the other sex, under the member's
    `sex`; if you name `rates` again, its sexes are swapped for you. An exact `age` is interpolated.
    A death benefit is paid at the end of the year of death, or of its part if `frequency` is above
    1. A value is NULL where a table lacks a rate that it needs.
    """
    legs, row = benefits.legs()
    basis, found = Basis(rates, spouse_rates, selection, key, terms), np.zeros(len(benefits))
    for step, share in benefits.score_shares.items():
        values = Cover(replace(legs, score=legs.score + step), basis).values(interest)
        found += share * np.bincount(row, values, len(benefits))
    return Fit(columns={"cover_point": benefits.point, "annuity": found.clip(min=0)})


@table_function(returns=(*PAYMENTS, EXPECTED_IN))
def benefit_payments(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    key: dict[str, Any],
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """The payments that `value_benefits` discounts, as `expected_payments` gives them.

    Every year has a row for its start, so that the reserve then can be found. A row of `benefits`
    that the tables cannot value is left out, with a warning.

    Parameters: `amount_not_valued`.
    """
    cover, is_valued = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    payments = cover.payments()
    listed = payments.total != 0
    last_year = np.flatnonzero(listed.any(axis=0)).max(initial=0)
    listed[0, : last_year + 1] = True
    return _fit(payments, listed, interest, benefits, is_valued)


@table_function(returns=PAYMENTS)
def expected_payments(
    in_force: InForce, rates: Rates, interest: Interest = 0.0, terms: AnnuityTerms = ANNUITY_TERMS
) -> Fit:
    """The instalments that a closed group of life annuities is expected to be paid.

    Each row of `in_force` is a yearly `amount` for lives of exactly that `age`, who follow their
    cohort from that `year`. All start now. A row that the table cannot follow to its end is left
    out, with a warning, and `amount` in the result is that of the others.

    Parameters: `amount_not_valued`.
    """
    benefits = Benefits.life_annuities(in_force)
    cover, is_valued = covering(benefits, Basis.of_one_life(rates, {}, terms))
    payments = cover.payments()
    listed = payments.total != 0
    listed[cover.terms.instalments[0], 0] = True
    return _fit(payments, listed, interest, benefits, is_valued)


@table_function(returns=LEGS)
def split_benefits(benefits: Benefits) -> Fit:
    """Benefits as sums of simple legs, on whole ages and years, with like legs added up.

    A leg is an amount that is due from now, on one condition. The legs have the same value as the
    benefits on any table. **A leg of a rare kind or age can be one person's.**
    """
    return Fit(columns=benefits.merged_legs().as_columns())


def payment_rows(payments: Payments, listed: Mask) -> Arrays:
    """Those at the times that are listed, in order."""
    return {
        "years_ahead": payments.times.T[listed.T],
        "payments": payments.total.T[listed.T],
        "expected_in": np.nonzero(listed.T)[0],
    }


def _fit(
    payments: Payments, listed: Mask, interest: Interest, benefits: Benefits, is_valued: Mask
) -> Fit:
    columns = payment_rows(payments, listed)
    columns["discount"] = discount(interest, columns["years_ahead"])
    columns["amount"] = np.full(listed.sum(), benefits.amount[is_valued].sum())
    missed, warnings = benefits[~is_valued & (benefits.amount > 0)], []
    if len(missed):
        warnings.append(
            f"the table cannot follow {missed.amount.sum() / benefits.amount.sum():.2%} of the "
            f"amounts to its end, such as from age {missed.age[0]}"
            + (f" in {missed.year[0]}" if missed.year[0] >= 0 else "")
        )
    parameters = [Parameter("amount_not_valued", missed.amount.sum())]
    return Fit(columns=columns, parameters=parameters, warnings=warnings)
