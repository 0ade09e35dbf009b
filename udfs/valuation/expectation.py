"""What a valuation expects of its own next years: the first steps of the reserve's movement."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Rates
from ..vocabulary import Column
from .basis import Basis, Selection
from .benefits import Benefits
from .cover import Cover, covering
from .survival import Curves, Lives
from .terms import TERMS, Interest, Terms, discount

CHANGES = (
    Column("expected_payments", "DOUBLE", "The payments until then, as a negative change."),
    Column("expected_interest", "DOUBLE", "The interest, if a yield curve stays term for term."),
    Column("expected_unwinding", "DOUBLE", "The part of it that is at today's forward rates."),
    Column("expected_survival", "DOUBLE", "What more the reserve then needs if nobody has died."),
    Column("expected_release", "DOUBLE", "The reserves that deaths release, as a negative change."),
)


class Expectation(NamedTuple):
    """Changes in the reserve, as in `CHANGES`."""

    payments: float
    interest: float
    unwinding: float
    survival: float
    release: float


@table_function(returns=(Column("years_ahead", "DOUBLE", "The whole years from now."), *CHANGES))
def expected_changes(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    key: dict[str, Any],
    horizon: Annotated[int, Field(ge=1, le=50), "The years to look ahead."] = 3,
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """How the reserve of `value_benefits` is expected to change, from now to each year's end."""
    cover, _ = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    years = list(range(1, horizon + 1))
    changes = np.transpose(expectations(cover, interest, years))
    columns = {column.name: change for column, change in zip(CHANGES, changes, strict=True)}
    return Fit(columns={"years_ahead": years, **columns})


def expectations(cover: Cover, interest: Interest, periods: list[int]) -> list[Expectation]:
    """Over each of these numbers of years. The basis must value every leg."""
    basis, payments = cover.basis, cover.payments()
    members, curve = Lives.members(cover.legs).distinct()
    force = Curves(members, basis, cover.years).force(basis.mu)
    reserve, found = payments.value(interest), []
    for years in periods:
        paid = payments.total[:, :years].sum()
        later, times = payments.total[:, years:], payments.times[:, years:]
        on_same_curve = (later * discount(interest, times - years)).sum()
        at_forward_rates = (later * discount(interest, times)).sum() / discount(
            interest, np.array(years)
        )
        aged = cover.legs.aged(years, basis.terms.indexation)
        if_alive = np.nan_to_num(Cover(aged, basis).values(interest))
        dying = -np.expm1(-force[:, :years].sum(axis=1))[curve]
        found.append(
            Expectation(
                payments=-paid,
                interest=on_same_curve + paid - reserve,
                unwinding=at_forward_rates + paid - reserve,
                survival=if_alive.sum() - on_same_curve,
                release=-(dying * if_alive).sum(),
            )
        )
    return found
