"""The function reference, from the methods' declarations: `make docs` writes it."""

import inspect
import sys
from collections.abc import Iterable
from typing import Any, get_args

from ..vocabulary import PARAMETERS, Column
from .declaration import Method, methods
from .macros import literal, signature

_STAGES = ("crude", "graduation", "positioning", "projection", "closure", "valuation", "validation")
_BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}
_INTRODUCTION = """\
# Function reference

<!-- `make docs` writes this page from the declarations in udfs/. -->

Each of qxdb's methods is a SQL function that takes tables, called relations, and returns one.
Pass relations by name, and options with `:=`. [Calling the functions](calling.md) explains the
columns, keys and errors that they share.

Many fits report [the measures of fit](../methods/positioning.md#ranking-methods) and
[the coverage](../methods/positioning.md#coverage) among their parameters.

Each function has a twin, `NAME_parameters`, with the same arguments. It returns the keys and:
"""


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    names = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (names, ["---"] * len(names), *rows))


def _columns(columns: Iterable[Column]) -> str:
    rows = ((f"`{column.name}`", column.type, column.description) for column in columns)
    return _table(("Column", "Type", "Meaning"), rows)


def _accepted(schema: dict[str, Any]) -> str:
    """An option's JSON schema, in words."""
    if "anyOf" in schema:
        return ", or ".join(map(_accepted, schema["anyOf"]))
    if choices := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        return ", ".join(f"`{literal(choice)}`" for choice in choices)
    if "prefixItems" in schema:
        return f"list of {len(schema['prefixItems'])}, each a {_accepted(schema['prefixItems'][0])}"
    if schema["type"] == "array":
        return f"list of {_accepted(schema['items'])}"
    if schema["type"] == "object":
        return f"struct or map, each value a {_accepted(schema['additionalProperties'])}"
    bounds = " and ".join(f"{words} {schema[k]:g}" for k, words in _BOUNDS.items() if k in schema)
    return f"{schema['type'].replace('null', 'NULL')} {bounds}".strip()


def _section(method: Method) -> str:
    schemas = method.option_model.model_json_schema()["properties"]
    arguments = [(f"`{n}`", "relation", method.inputs[n].description) for n in method.relations]
    for name, schema in schemas.items():
        meaning = schema.get("description") or get_args(method.options[name].annotation)[-1]
        arguments.append((f"`{name}`", _accepted(schema), meaning))
    parts = [
        f"## {method.name}",
        f"```sql\n{method.name}({signature(method)})\n```",
        inspect.getdoc(method.function) or "",
        _table(("Argument", "Accepts", "Meaning"), arguments),
        f"It returns the keys and {', '.join(f'`{c.name}`' for c in method.returns)}.",
    ]
    return "\n\n".join(parts)


def manual() -> str:
    def stage(method: Method) -> int:
        return _STAGES.index(method.function.__module__.split(".")[-2])

    ordered = sorted(methods().values(), key=stage)
    index = (
        (f"[`{m.name}`](#{m.name})", (inspect.getdoc(m.function) or "").partition("\n")[0])
        for m in ordered
    )
    returned: dict[str, Column] = {}
    for method in ordered:
        returned |= {c.name: c for c in method.returns if c.name not in returned}
    parts = [
        _INTRODUCTION.rstrip(),
        _columns(PARAMETERS),
        _table(("Function", "Purpose"), index),
        *map(_section, ordered),
        "## Columns returned",
        _columns(returned.values()),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(manual().encode())
