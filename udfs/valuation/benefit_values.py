"""Reserves and payments for benefits that differ from life to life."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import NO_YEAR, Floats, Mask, Rates
from ..vocabulary import GRID, Column, nullable
from .benefits import NONE, SPOUSES, Benefits, Legs, Selection
from .cover import AgeGap, Basis, Cover, Married
from .lifetimes import Extend
from .payments import PAYMENTS
from .terms import Frequency, Indexation, Interest, Timing

VALUES = (
    Column("cover_point", "INTEGER", "As in `benefits`, to join the result to it."),
    Column("annuity", "DOUBLE", "The value of that row's benefit, for an amount of 1.", True),
)
LEGS = (
    GRID[0],
    GRID[2],
    *nullable(
        Column("reserve_years", "INTEGER", "It is due in this many first years; NULL for life."),
        Column("reserve_on_death", "BOOLEAN", "Whether it is paid on death, and not yearly."),
        Column("reserve_indexation", "DOUBLE", "NULL where it is the valuation's own."),
        Column("reserve_alive_at", "INTEGER", "It is certain if the member lives this many years."),
        Column("reserve_spouse", "VARCHAR", "Whom it reverts to: " + ", ".join(SPOUSES) + "."),
        Column("reserve_age_gap", "INTEGER", "A named spouse's age less the member's."),
        Column("reserve_issue_age", "INTEGER", "The age at issue, for a life that is select."),
        Column("reserve_duration", "INTEGER", "The years since issue, for such a life."),
    ),
    Column("amount", "DOUBLE", "Negative where it takes away the years before a benefit starts."),
)


@table_function(returns=VALUES)
def value_benefits(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates,
    selection: Selection,
    key: dict[str, Any],
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    timing: Timing = "advance",
    frequency: Frequency = 1,
    extend: Extend = False,
    proportion_married: Married = 1.0,
    age_gap: AgeGap = 0,
) -> Fit:
    """The present value of each row's annuity, with its reversion, or of its death benefit.

    The values are those of `annuity`, `annuity_two_lives` and `death_benefit`, along the cohort,
    with each row's own terms. `spouse_rates` is the table of the other sex. A death benefit is paid
    at the end of the year of death, or of its part if `frequency` is above 1. A value is NULL where
    a table lacks a rate that it needs.
    """
    terms = interest, indexation, timing, frequency, extend, proportion_married, age_gap
    legs, row = benefits.legs()
    values = Cover(legs, Basis(rates, spouse_rates, selection, key, *terms)).values()
    found = np.bincount(row, values, len(benefits)).clip(min=0.0)
    return Fit(columns={"cover_point": benefits.point, "annuity": found})


@table_function(
    returns=(*PAYMENTS, Column("expected_in", "INTEGER", "The year ahead that it is for, from 0."))
)
def benefit_payments(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates,
    selection: Selection,
    key: dict[str, Any],
    interest: Interest = 0.0,
    indexation: Indexation = 0.0,
    timing: Timing = "advance",
    frequency: Frequency = 1,
    extend: Extend = False,
    proportion_married: Married = 1.0,
    age_gap: AgeGap = 0,
) -> Fit:
    """The payments that `value_benefits` discounts, as `expected_payments` gives them.

    A row that the tables cannot value is left out, with a warning.

    Parameters: `amount_not_valued`.
    """
    terms = interest, indexation, timing, frequency, extend, proportion_married, age_gap
    cover, valued = covering(benefits, Basis(rates, spouse_rates, selection, key, *terms))
    payments = cover.payments(cover.basis.mu).sum(axis=0)
    # Each year keeps its start, so that the reserve then can be found.
    last = np.flatnonzero(payments.any(axis=0)).max(initial=0)
    due = (payments != 0) | (cover.times % 1 == 0) & (cover.times <= last) & (cover.within < 1)[
        :, None
    ]
    missed = benefits.amount[~valued].sum()
    return Fit(
        columns={
            "years_ahead": cover.times.T[due.T],
            "payments": payments.T[due.T],
            "discount": cover.discount.T[due.T],
            "amount": np.full(due.sum(), benefits.amount[valued].sum()),
            "expected_in": np.nonzero(due.T)[0],
        },
        parameters=[Parameter("amount_not_valued", missed)],
        warnings=[f"the tables cannot value {missed / benefits.amount.sum():.2%} of the amounts"]
        if missed
        else [],
    )


@table_function(returns=LEGS)
def split_benefits(benefits: Benefits) -> Fit:
    """Benefits as sums of simple legs, on whole ages and years, with like legs added up.

    A leg is an amount that is due from now, on one condition. The legs have the same value as the
    benefits on any table, and no longer tell one life from another.
    """
    legs, row = benefits.legs()
    legs = replace(legs, amount=legs.amount * benefits.amount[row]).merged()
    legs = legs[legs.amount != 0]
    is_select = legs.issue_age != NONE

    def where(known: Mask, values: Any) -> Floats:
        return np.where(known, values, np.nan)

    return Fit(
        columns={
            "age": legs.age,
            "year": where(legs.year != NO_YEAR, legs.year),
            "reserve_years": where(np.isfinite(legs.years), legs.years),
            "reserve_on_death": legs.on_death,
            "reserve_indexation": legs.indexation,
            "reserve_alive_at": where(legs.alive_at != NONE, legs.alive_at),
            "reserve_spouse": np.array(SPOUSES)[legs.spouse],
            "reserve_age_gap": legs.age_gap,
            "reserve_issue_age": where(is_select, legs.issue_age),
            "reserve_duration": where(is_select, legs.duration),
            "amount": legs.amount,
        }
    )


def as_legs(columns: dict[str, Any]) -> Legs:
    """From the columns of `split_benefits`, with NaN for NULL."""

    def whole(name: str, otherwise: int) -> Any:
        return np.nan_to_num(columns[name], nan=otherwise).astype(np.int64)

    return Legs(
        whole("age", 0),
        whole("year", NO_YEAR),
        columns["amount"],
        np.nan_to_num(columns["reserve_years"].astype(float), nan=np.inf),
        columns["reserve_on_death"].astype(bool),
        columns["reserve_indexation"],
        whole("reserve_alive_at", NONE),
        np.array([SPOUSES.index(name) for name in columns["reserve_spouse"]], dtype=np.int64),
        whole("reserve_age_gap", 0),
        whole("reserve_issue_age", NONE),
        whole("reserve_duration", 0),
    )


def covering(benefits: Benefits, basis: Basis) -> tuple[Cover, Mask]:
    """The cover of the rows that the basis can value whole, and which those are."""
    legs, row = benefits.legs()
    legs = replace(legs, amount=legs.amount * benefits.amount[row])
    cover = Cover(legs, basis)
    valued = np.bincount(row, ~cover.is_valued, len(benefits)) == 0
    cover.is_valued = valued[row]
    return cover, valued
