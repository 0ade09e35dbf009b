from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..sql.naming import Call, family, value_of
from ..tables import Cells, Grid, Rates, Weighted
from ..vocabulary import MAX_YEAR


class Steps(NamedTuple):
    fitted: Fit
    closed: Fit
    table: Rates
    """The closed rates, in the order that the closure gives them."""


@dataclass(frozen=True)
class Candidate:
    """A way to make a table: a positioning or a graduation, then a closure."""

    fit: Call
    closure: Call

    @classmethod
    def named_by(cls, key: dict[str, Any]) -> Self:
        calls = []
        for column, prefixes in (("fit", ("position_", "graduate_")), ("closure", ("close_",))):
            name, options = value_of(key, column, "cells"), f"{column}_options"
            if (method := family(*prefixes).get(str(name))) is None:
                starts = " or ".join(prefixes)
                raise MethodError(f"{column} is {name}; name a function that starts with {starts}")
            calls.append(Call.of(method, value_of(key, options, "cells"), options))
        return cls(*calls)

    def make(self, cells: Cells, reference: Rates) -> Steps:
        return self.close(self.fit(cells=cells, reference=reference))

    def close(self, fitted: Fit) -> Steps:
        rates = fitted.checked_rates()
        closed = self.closure(rates=Weighted(**vars(rates), exposure=np.full(len(rates), np.nan)))
        return Steps(fitted, closed, closed.checked_rates())

    def settled(self, steps: Steps) -> Self:
        closure = self.closure.settled(steps.closed)
        return replace(self, fit=self.fit.settled(steps.fitted), closure=closure)


def counted(cells: Cells) -> Cells:
    """With an initial exposure in every cell, as the binomial fits expect."""
    derived = cells.exposure + cells.deaths * cells.years_of_age / 2
    lacking = np.isnan(cells.initial_exposure)
    return replace(cells, initial_exposure=np.where(lacking, derived, cells.initial_exposure))


@table_function()
def fit_each(
    cells: Cells,
    reference: Rates,
    key: dict[str, Any],
    hold_until: Annotated[
        int | None, Field(ge=0, le=MAX_YEAR), "A table that ends sooner keeps its last rates."
    ] = None,
) -> Fit:
    """Fit and close each key by the methods that the key itself names.

    The keys `fit` and `closure` name two functions, such as `position_brass` and `close_kannisto`.
    `fit_options` and `closure_options` hold their options, as structs or JSON. So a table of
    [candidates](../methods/validation.md#candidates), joined to the cells, gives a closed table for
    each row. A graduation does not use `reference`: pass the cells again.

    Parameters: the two methods' single values, and a row `warning: ...` for each of their warnings.
    """
    fitted, closed, table = Candidate.named_by(key).make(counted(cells), reference)
    if hold_until and table.by_year and table.year.max() < hold_until:
        last, later = table[table.year == table.year.max()], hold_until - table.year.max()
        years = table.year.max() + np.arange(1, later + 1).repeat(len(last))
        grid = Grid.of(np.r_[table.age, np.tile(last.age, later)], np.r_[table.year, years])
        table = grid.with_q(np.r_[table.q, np.tile(last.q, later)])
    single = [p for p in (*fitted.parameters, *closed.parameters) if np.isnan(p.index).all()]
    said = [Parameter(f"warning: {clause}", 1) for clause in (*fitted.warnings, *closed.warnings)]
    return Fit(table, parameters=[*single, *said])
