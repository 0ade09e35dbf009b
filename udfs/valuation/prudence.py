"""A prudent table: lighter than the best estimate for annuities, and heavier for death benefits."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..results import Fit
from ..sql.declaration import table_function
from ..sql.kinds import Members
from ..tables import Floats, Rates
from ..vocabulary import Column
from .basis import Basis, Selection, times
from .benefits import Benefits
from .cover import Repricing, covering
from .named_tables import BENEFIT, BENEFITS, AcrossSex, named_q, on_basis, own_q, sex_of
from .terms import TERMS, Interest, Terms

_Margin = Annotated[float, Field(ge=0, lt=1)]
PRUDENT_VALUES = (
    BENEFIT,
    Column("margin", "DOUBLE", "One of `margins`."),
    Column("reserve", "DOUBLE", "The reserve on `rates`."),
    Column("prudent_reserve", "DOUBLE", "That on the prudent table, or `reserve_floor` if more."),
    Column("reserve_floor", "DOUBLE", "That on `bound`, with no selection or rating.", True),
)


@table_function(optional_key="sex")
def prudent_rates(
    rates: Rates,
    bound: Members[Rates] | None,
    key: dict[str, Any],
    margin: Annotated[_Margin, "The share of each `q` that is taken off, or added."] = 0.1,
    benefit: Annotated[Literal["annuity", "death"], "What the table is to value."] = "annuity",
    across: AcrossSex = "sex",
) -> Fit:
    """A table with a margin, and no weaker than another.

    For an annuity, every `q` but the last is multiplied by `1 - margin`, and then lowered to that
    of `bound` where that is less. For a death benefit it is multiplied by `1 + margin`, and raised.
    `bound` may have no rows. Its first and last years serve the years beyond them, and it bounds
    nothing at the ages that it lacks.
    """
    limits = named_q(bound, sex_of(key), rates) if bound else np.nan
    return Fit(rates.with_q(_prudent(rates.q, limits, margin, benefit)))


@table_function(returns=PRUDENT_VALUES, optional_key="sex")
def value_prudently(
    benefits: Benefits,
    rates: Rates,
    spouse_rates: Rates | None,
    selection: Selection,
    bound: Members[Rates] | None,
    key: dict[str, Any],
    margins: Annotated[
        _Margin | Annotated[list[_Margin], Field(min_length=1, max_length=200)],
        "A margin, or a list of them.",
    ] = 0.1,
    across: AcrossSex = "sex",
    interest: Interest = 0.0,
    terms: Terms = TERMS,
) -> Fit:
    """The reserve of `benefit_payments`, with each kind of benefit on its own `prudent_rates`.

    The spouses' table takes the margin too, and the other sex's `bound`. Select factors and ratings
    apply as they do to `rates`, and could take the reserve under that on `bound`, so that is its
    floor. There are rows for each kind of benefit that `benefits` has.
    """
    cover, _ = covering(benefits, Basis(rates, spouse_rates, selection, key, terms))
    best, value = own_q(cover.basis), Repricing(cover, interest)
    limits, floors = np.full(len(best), np.nan), np.full(len(BENEFITS), np.nan)
    if bound:
        limits = on_basis(bound, cover.basis)
        unrated = Repricing(cover.on(replace(cover.basis, selection=Selection())), interest)
        floors = unrated(np.where(np.isnan(limits), best, limits))
    reserves = value(best)
    rows = [
        (benefit, margin, reserves[kind], np.fmax(prudent[kind], floors[kind]), floors[kind])
        for kind, benefit in enumerate(BENEFITS)
        if kind in cover.kinds
        for margin in np.atleast_1d(margins)
        for prudent in [value(_prudent(best, limits, margin, benefit))]
    ]
    names = (column.name for column in PRUDENT_VALUES)
    return Fit(columns={name: [row[at] for row in rows] for at, name in enumerate(names)})


def _prudent(q: Floats, limits: Floats | float, margin: float, benefit: str) -> Floats:
    if benefit == "death":
        return np.fmax(times(q, 1 + margin), limits)
    return np.fmin(times(q, 1 - margin), limits)
