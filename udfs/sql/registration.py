"""Put the methods on a DuckDB connection."""

import itertools
import re
from collections.abc import Callable, Sequence

import duckdb
from duckdb.func import FunctionNullHandling, PythonUDFType

from ..vocabulary import PARAMETERS, Column
from .answers import FitReport
from .calls import Udf
from .declaration import SQL_FUNCTIONS, methods
from .kinds import MEMBER, InputKind
from .macros import macro, packer

# Connections to one database share UDFs, and calling one whose connection has closed crashes
# the process. So each registration has UDFs of its own, which only its own macros name.
_registrations = itertools.count(1)


def create_functions(
    connection: duckdb.DuckDBPyConnection,
    on_fit: Callable[[FitReport], None] | None = None,
    temporary: bool = True,
) -> None:
    """Create each method's UDF and its two macros.

    Temporary macros work on a read-only database and leave nothing in a file, but no other cursor
    sees them. The others are for a database that is registered afresh whenever it is opened.
    """
    number = next(_registrations)
    kinds = (kind for method in methods().values() for kind in method.inputs.values())
    definitions = [*SQL_FUNCTIONS, *dict(map(packer, kinds)).values()]
    for method in methods().values():
        udf = f"__qxdb_{method.name}_{number}"
        # Keys that share an input come together, as lists.
        many = "[]" * bool(method.shared)
        packed = [_packed(k) + many * (n not in method.shared) for n, k in method.inputs.items()]
        fields = f'"rows" {_rows(method.returns)}, parameters {_rows(PARAMETERS)}'
        connection.create_function(
            udf,
            Udf(method, on_fit),
            [connection.sqltype(name) for name in ("varchar", f"varchar[]{many}", *packed)],
            connection.sqltype(f"struct(error varchar, {fields}){many}"),
            type=PythonUDFType.ARROW,
            # By default a NULL argument skips the call, and a call may be repeated.
            null_handling=FunctionNullHandling.SPECIAL,
            side_effects=True,
        )
        definitions += [macro(method, udf, twin) for twin in (False, True)]
    create = "create or replace temp macro" if temporary else "create or replace macro"
    script = "".join(f"{create} {definition};" for definition in definitions)
    connection.execute(script if temporary else f"begin; {script} commit")


def _packed(kind: InputKind) -> str:
    fields = ", ".join(f'"{column}" double[]' for column in kind.columns)
    return f"struct({fields}, {MEMBER} varchar)[]" if kind.several else f"struct({fields})"


def _rows(columns: Sequence[Column]) -> str:
    return "struct({})[]".format(", ".join(f'"{c.name}" {c.type}' for c in columns))


def explain(error: duckdb.Error, query: str) -> str:
    """DuckDB's message, as one sentence where it is about a method.

    DuckDB refuses an unknown option before any of our code runs, and does not say which.
    """
    message = str(error)
    call = re.search(r"Macro (\w+)\(\) does not support the supplied arguments", message)
    if call and (method := methods().get(call[1].lower().removesuffix("_parameters"))):
        options = ", ".join(method.options)
        for option in _named_arguments(call[1], query):
            if option not in method.options and option not in method.relations:
                return f"{call[1]}: there is no option {option}; its options are {options}."
        return f"{call[1]}: it takes {' and '.join(method.relations)}, then any of {options}."
    ours = re.match(r"Invalid Input Error: ((\w+).*)", message)
    if ours and ours[2].removesuffix("_parameters") in methods():
        return ours[1]
    return message


def _named_arguments(function: str, query: str) -> list[str]:
    """The names given with `:=` in the query's calls of one function."""
    names = []
    for call in re.finditer(rf"\b{function}\s*\(", query, re.IGNORECASE):
        depth = 1
        for token in re.finditer(r"'[^']*'|[()]|(\w+)\s*(?::=|=>)", query[call.end() :]):
            depth += {"(": 1, ")": -1}.get(token[0], 0)
            if depth == 0:
                break
            if depth == 1 and token[1]:
                names.append(token[1].lower())
    return names
