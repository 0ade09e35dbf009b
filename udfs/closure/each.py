import json
from typing import Annotated, Any

from pydantic import Field

from ..declaration import methods, table_function
from ..errors import MethodError
from ..results import Fit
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
    values = {name.lower(): value for name, value in key.items()}
    for column in filter(None, (method, options)):
        if column.lower() not in values:
            raise MethodError(f"rates has no key {column}")
    closures = {n.removeprefix("close_"): m for n, m in methods().items() if n.startswith("close_")}
    del closures["each"]
    if (closure := closures.get(str(values[method.lower()]))) is None:
        raise MethodError(f"{method} should be one of {', '.join(closures)}")
    given = values[options.lower()] or {} if options else {}
    try:
        given = json.loads(given) if isinstance(given, str) else given
    except ValueError:
        given = None
    if not isinstance(given, dict) or set(given) - set(closure.options):
        raise MethodError(
            f"{options} should name only options of {closure.name}, with their values"
        )
    checked = closure.check_options(given)
    del checked["on_error"]
    return closure.function(rates, **checked)
