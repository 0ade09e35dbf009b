"""Find and read a published version, on a connection from `qxdb.connect`."""

import json
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.sql_text import identifier
from qxdb.warehouse import content, dependencies

LATEST = "latest"
"""Stands for a table's last version, wherever a number or a label can."""


def resolve(
    connection: DuckDBPyConnection, name: str, version: str | int | None
) -> tuple[str, int]:
    """A table's name as published, and the version with that number or label, or its latest."""
    found = connection.execute(
        """
        select table_name, version
        from warehouse.main.versions
        left join warehouse.lineage.labels using (table_name, version)
        where lower(table_name) = lower($1) and $2 in ($3, version::varchar, label)
        order by version desc limit 1
        """,
        [name, LATEST if version is None else str(version), LATEST],
    ).fetchall()
    if not found:
        which = name if version is None else f"version {version} of {name}"
        raise QxdbError(f"The warehouse has no {which}; `qxdb versions` lists what it has.")
    return found[0][0], found[0][1]


def records(
    connection: DuckDBPyConnection, place: str, name: str, version: int, condition: str = "true"
) -> list[dict[str, Any]]:
    """That version's rows in `main.versions`, or in a table of `lineage`."""
    query = f"from warehouse.{place} where table_name = ? and version = ? and {condition}"
    return list(connection.sql(query, params=[name, version]).to_arrow_table().to_pylist())


def columns(connection: DuckDBPyConnection, name: str, version: int) -> dict[str, str]:
    """The names and types that a version was published with."""
    listed = records(connection, "main.versions", name, version)[0]["columns"]
    return {column: str(connection.sqltype(kind)) for column, kind in json.loads(listed).items()}


def select(connection: DuckDBPyConnection, name: str, version: int) -> str:
    """A query that gives that version as it was published."""
    listed = ", ".join(
        f"{identifier(column)}::{kind} as {identifier(column)}"
        for column, kind in columns(connection, name, version).items()
    )
    rows = f"from warehouse.history.{identifier(name)} where version = {version}"
    return f"select {listed} from ({rows})"


def is_intact(connection: DuckDBPyConnection, name: str, version: int, rows: str = "") -> bool:
    """Whether that version in `history`, or else a query's rows, have the published hash."""
    found = content.measure(connection, rows or select(connection, name, version)).hash
    return bool(found == records(connection, "main.versions", name, version)[0]["content_hash"])


def require_intact(connection: DuckDBPyConnection, name: str, version: int) -> None:
    if not is_intact(connection, name, version):
        raise QxdbError(
            f"{name}, version {version} has been altered since it was published; run `qxdb verify`."
        )


def labelled(connection: DuckDBPyConnection, label: str) -> dict[str, int]:
    """The version of each table that has this label."""
    query = "select table_name, version from warehouse.lineage.labels where label = ? order by 1"
    return dict(connection.execute(query, [label]).fetchall())


def alongside(connection: DuckDBPyConnection, name: str, version: int | str) -> dict[str, int]:
    """The version of each table that belongs with that one, which is included.

    Given a label, they are those that have it. Otherwise they are the tables as they last stood
    while that version was current, less any that a partial build had left on other inputs.
    """
    name, number = resolve(connection, name, version)
    if together := labelled(connection, str(version)):
        return together
    [(publication,)] = connection.execute(
        """
        select coalesce(max(publication) filter (status = 'current'), min(publication))
        from warehouse.lineage.states
        where table_name = ? and version = ?
        """,
        [name, number],
    ).fetchall()
    built_from = dependencies.at(connection, publication)
    agreed: dependencies.Dependencies = frozenset()
    for table, held, digest in connection.execute(
        """
        select table_name, version, content_hash
        from warehouse.lineage.states
        join warehouse.main.versions using (table_name, version)
        where states.publication = $1 and (states.status != 'removed' or table_name = $2)
        order by table_name != $2, states.status != 'current', version desc, table_name
        """,
        [publication, name],
    ).fetchall():
        own = built_from[table] | {("table", table.lower(), digest)}
        if not dependencies.changes(agreed, own):
            together[table] = held
            agreed |= own
    return together


def stale(connection: DuckDBPyConnection) -> dict[str, str]:
    """The tables that are older than their inputs, or whose model is gone, each with why."""
    query = "select table_name, stale_because from warehouse.main.versions"
    return dict(connection.execute(f"{query} where stale_because notnull order by 1").fetchall())
