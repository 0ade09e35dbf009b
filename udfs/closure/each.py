from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from ..errors import MethodError
from ..results import Fit
from ..sql.declaration import table_function
from ..sql.kinds import INPUT_KINDS, InputKind
from ..sql.naming import Call, family, value_of
from ..tables import Weighted
from ..vocabulary import GRID, RATES

MethodKey = Annotated[str, "The key that names the closure."]
OptionsKey = Annotated[str | None, "A key with its options, as a struct or JSON."]


class Closures:
    """An input that has only keys."""


INPUT_KINDS[Closures] = InputKind(
    lambda rows, weights: Closures(),
    ("age",),
    "A relation of keys alone: those of `rates` to match, the method, and any others.",
)


@table_function()
def close_each(
    rates: Weighted, key: dict[str, Any], method: MethodKey = "method", options: OptionsKey = None
) -> Fit:
    """Close each key by the method that the key itself names, such as `kannisto`.

    So a table of methods and options, joined to the rates, gives a closed table for each row.

    Parameters: those of each key's method.
    """
    return closure_named_by(key, method, options)(rates=rates)


@table_function(returns=(GRID[0], GRID[2], RATES[-1]), common=["rates"])
def close_by_each(
    closures: Closures,
    rates: Weighted,
    key: dict[str, Any],
    method: MethodKey = "method",
    options: OptionsKey = None,
    first_year: Annotated[int | None, "Leave out the years before it."] = None,
    last_cohort: Annotated[int | None, "Leave out the generations born after it."] = None,
    whole_ages: Annotated[list[int] | None, "Ages at which those two leave nothing out."] = None,
) -> Fit:
    """Close each table by each row of `closures`, as `close_each` would after a join.

    It is several times faster, since a table is read once for all its closures. `first_year` and
    `last_cohort` only shorten the result, to the cells that lives in force can reach.

    Parameters: those of each key's method.
    """
    fit = closure_named_by(key, method, options)(rates=rates)
    if (table := fit.rates) is None or not table.by_year:
        return fit
    fit.checked_rates()
    kept = table.year >= (first_year or 0)
    kept &= last_cohort is None or table.year - table.age <= last_cohort
    kept |= np.isin(table.age, np.array(whole_ages or [], int), kind="table")
    return replace(fit, rates=table[kept])


def closure_named_by(key: dict[str, Any], method: str, options: str | None) -> Call:
    closures = {name.removeprefix("close_"): each for name, each in family("close_").items()}
    name, given = (column and value_of(key, column, "rates") for column in (method, options))
    if (closure := closures.get(str(name))) is None:
        raise MethodError(f"{method} should be one of {', '.join(closures)}")
    return Call.of(closure, given, options)
