from typing import Annotated, Any

from pydantic import Field

from ..errors import MethodError
from ..results import Fit
from ..sql.declaration import table_function
from ..sql.naming import Call, family, value_of
from ..tables import Weighted


@table_function()
def close_each(
    rates: Weighted,
    key: dict[str, Any],
    method: Annotated[str, Field(description="The key that names the closure.")] = "method",
    options: Annotated[
        str | None, Field(description="A key with its options, as a struct or JSON.")
    ] = None,
) -> Fit:
    """Close each key by the method that the key itself names, such as `kannisto`.

    So a table of methods and options, joined to the rates, gives a closed table for each row.

    Parameters: those of each key's method.
    """
    return closure_named_by(key, method, options)(rates=rates)


def closure_named_by(key: dict[str, Any], method: str, options: str | None) -> Call:
    closures = {name.removeprefix("close_"): each for name, each in family("close_").items()}
    name, given = (column and value_of(key, column, "rates") for column in (method, options))
    if (closure := closures.get(str(name))) is None:
        raise MethodError(f"{method} should be one of {', '.join(closures)}")
    return Call.of(closure, given, options)
