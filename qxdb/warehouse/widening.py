"""Make room in `history.NAME` for a version with other columns or types.

A column there has one type for all versions: the one it has, if that holds the new values; else
the new one, or DOUBLE, if that holds them all; else VARCHAR. `versions.columns` gives the way back.
"""

import json
from collections import defaultdict

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier
from qxdb.warehouse import columns_of, is_number
from qxdb.warehouse.content import survives


def widen(connection: DuckDBPyConnection, name: str) -> None:
    """For the version that is in `main.NAME`, and not yet in `history.NAME` or `versions`."""
    main, history = (f"warehouse.{schema}.{identifier(name)}" for schema in ("main", "history"))
    held = {column.lower(): kind for column, kind in columns_of(connection, history).items()}
    for column, new in columns_of(connection, main).items():
        old, quoted = held.get(column.lower()), identifier(column)
        if old is None:
            connection.execute(f"alter table {history} add column {quoted} {new}")
            continue
        if _holds(connection, old, main, quoted, new):
            continue
        earlier = _earlier_types(connection, name, column)
        values = [(main, quoted, new)] + [
            (f"(from {history} where {versions})", f"{quoted}::{kind}", kind)
            for kind, versions in earlier.items()
        ]
        tried = new, "DOUBLE", "VARCHAR"
        wider = next(kind for kind in tried if all(_holds(connection, kind, *v) for v in values))
        # Each version goes by way of its own type, so that two changes lose no more than one.
        cases = " ".join(f"when {v} then {quoted}::{kind}::{wider}" for kind, v in earlier.items())
        connection.execute(
            f"alter table {history} alter column {quoted} type {wider} using case {cases} end"
        )


def _earlier_types(connection: DuckDBPyConnection, name: str, column: str) -> dict[str, str]:
    """Each type that the column has had, with a condition for the versions that had it."""
    versions = defaultdict(list)
    for version, columns in connection.execute(
        "select version, columns from warehouse.main.versions where table_name = ?", [name]
    ).fetchall():
        for held, kind in json.loads(columns).items():
            if held.lower() == column.lower():
                versions[kind].append(str(version))
    return {kind: f"version in ({', '.join(numbers)})" for kind, numbers in versions.items()}


def _holds(connection: DuckDBPyConnection, kind: str, relation: str, value: str, own: str) -> bool:
    if kind in (own, "VARCHAR"):
        return True
    if _family(kind) != _family(own):
        return not connection.execute(f"from {relation} where {value} notnull limit 1").fetchall()
    return survives(connection, relation, value, own, kind)


def _family(kind: str) -> str:
    return "number" if is_number(kind) else "time" if kind in ("DATE", "TIMESTAMP") else kind
