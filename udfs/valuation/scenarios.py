"""The payments on each of many closures and shocks, without storing a table for any of them."""

from typing import Annotated, Any

import numpy as np

from ..closure.each import Closures, closure_named_by
from ..errors import MethodError
from ..results import Fit, stacked
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..sql.naming import value_of
from ..tables import NO_YEAR, Floats, Rates, Weighted
from ..vocabulary import GRID, RATES, nullable
from .basis import Basis, Selection, shocked
from .benefits import Benefits
from .cover import Cover, Schedule
from .payments import PAYMENTS, payment_rows
from .terms import TERMS, Terms


@table_function(
    returns=nullable(*PAYMENTS[:2], GRID[0], GRID[2], RATES[-1]),
    common=["benefits", "rates", "spouse_rates", "selection"],
)
def scenario_payments(
    scenarios: Closures,
    benefits: Benefits,
    rates: Members[Weighted],
    spouse_rates: Members[Weighted] | None,
    selection: Selection,
    key: dict[str, Any],
    across: Annotated[
        str, "The key by which a scenario names its one of the tables."
    ] = "scenario_table",
    ages: Annotated[list[int] | None, "The ages at which to give `q`."] = None,
    terms: Terms = TERMS,
) -> Fit:
    """The payments of `benefit_payments` under each scenario, and its rates at a few ages.

    A scenario closes its table by the keys `scenario_closure` and `scenario_options`, as
    `close_each` does, unless the first is NULL. Every `q` but the last is then multiplied by
    `scenario_q_factor`. Three more keys, such as `scenario_spouse_closure`, do the same for the
    spouses' table.

    A row has either `years_ahead` and `payments`, or `age`, `year` and `q`. A scenario that cannot
    value every amount has no payments.
    """
    labels = {name.lower(): value for name, value in key.items()}
    table = _table(rates.serving(labels), key, "scenario_")
    try:
        open_rates = spouse_rates.serving(labels) if spouse_rates else None
        spouses = _table(open_rates, key, "scenario_spouse_")
    except MethodError:
        spouses = None
    basis = Basis(table, spouses, selection, key, terms)

    def covered() -> tuple[Cover, Floats]:
        cover = Cover(benefits.merged_legs(), basis)
        return cover, cover.amounts()

    cover, amounts = rates.once((id(benefits), basis.is_male, basis.longest_life), covered)
    cover = cover.on(basis)
    payments = Schedule(cover, amounts, basis.mu).payments(basis.mu)
    listed = payments.total != 0
    listed[0, 0] = True
    paid = payment_rows(payments, listed & cover.is_valued().all())
    shown = table[np.isin(table.age, ages or [])]
    year = np.where(shown.year == NO_YEAR, np.nan, shown.year)
    return Fit(columns=stacked(paid, {"age": shown.age, "year": year, "q": shown.q}))


def _table(open_rates: Weighted | None, key: dict[str, Any], prefix: str) -> Rates:
    if open_rates is None:
        raise MethodError("there are no rates for this scenario; check its open_table")
    table: Rates = open_rates
    if value_of(key, f"{prefix}closure", "scenarios") is not None:
        closure = closure_named_by(key, f"{prefix}closure", f"{prefix}options")
        table = closure(rates=open_rates).checked_rates()
    return shocked(table, float(value_of(key, f"{prefix}q_factor", "scenarios")))
