"""`qxdb verify`: recompute every hash, and report what is not as it was published."""

from collections.abc import Iterator

import duckdb
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.sql_text import identifier
from qxdb.warehouse import columns_of, content, history, schema, seals
from qxdb.warehouse.format import SUMMARY

_UNREADABLE = duckdb.ProgrammingError, duckdb.DataError, ValueError, TypeError, AttributeError
"""What a dropped table or column, a changed type, or an altered `versions.columns` raises."""


def verify(connection: DuckDBPyConnection, seal: str | None) -> str:
    """Raise for any fault. If there is none, say so, with the seal to note."""
    if found := faults(connection, seal):
        problem = "The warehouse is not as it was published; restore it from a backup."
        raise QxdbError("\n  ".join([problem, *found]))
    [(versions, tables)] = connection.execute(
        "select count(*), count(distinct table_name) from warehouse.main.versions"
    ).fetchall()
    number, last = seals.last(connection)
    return (
        f"Every version is as it was published: {versions:,} in all, of {tables:,} tables.\n"
        f"The seal of publication {number} is {last}"
    )


def faults(connection: DuckDBPyConnection, seal: str | None = None) -> list[str]:
    """`seal` is one that was noted earlier. It shows a record that was rewritten or rolled back."""
    try:
        found = list(_record(connection))
        noted = "from warehouse.lineage.publications where seal = ?"
        if seal is not None and not connection.execute(noted, [seal.strip().lower()]).fetchall():
            found += [f"No publication has the seal {seal}."]
    except _UNREADABLE as error:
        found = [f"The lineage cannot be read: {_cause(error)}"]
    for name, versions in connection.execute(
        "select table_name, list((version, content_hash) order by version) "
        "from warehouse.main.versions where table_name is not null group by all order by 1"
    ).fetchall():
        found += _table(connection, name, dict(versions))
    return found


def _cause(error: Exception) -> str:
    return str(error).splitlines()[0]


def _record(connection: DuckDBPyConnection) -> Iterator[str]:
    """What is wrong in `versions` and `lineage`."""
    for name, version in connection.execute(
        "select table_name, version from warehouse.lineage.states "
        "except select table_name, version from warehouse.main.versions order by all"
    ).fetchall():
        yield f"{name} version {version} was removed from versions."
    for number in seals.broken(connection):
        tables = connection.execute(
            "select table_name || ' version ' || version from warehouse.main.versions "
            "where publication = ? order by 1",
            [number],
        ).fetchall()
        added = f" It added {', '.join(str(table) for (table,) in tables)}." if tables else ""
        yield f"The record of publication {number} was altered, in versions or lineage.{added}"
    for name, version, *_ in connection.execute(
        f"select table_name, version, {', '.join(SUMMARY)} from warehouse.main.versions "
        f"except ({schema.EXPECTED_SUMMARY}) order by all"
    ).fetchall():
        yield f"{name} version {version}: its status or its labels were altered in versions."


def _table(connection: DuckDBPyConnection, name: str, hashes: dict[int, str]) -> Iterator[str]:
    main, past = (f"warehouse.{place}.{identifier(name)}" for place in ("main", "history"))
    try:
        for (version,) in connection.execute(f"select distinct version from {past}").fetchall():
            if version not in hashes:
                yield f"history.{name} has rows of a version {version} that versions does not list."
        for version, published in hashes.items():
            if not _is_intact(connection, name, version, published):
                yield f"{name} version {version} was altered in history.{name}."
    except _UNREADABLE as error:
        yield f"history.{name} cannot be read: {_cause(error)}"
    latest = list(hashes)[-1]
    try:
        if content.measure(connection, f"from {main}").hash != hashes[latest]:
            yield f"{name} version {latest} was altered in main.{name}."
    except _UNREADABLE as error:
        yield f"main.{name} cannot be read: {_cause(error)}"


def _is_intact(connection: DuckDBPyConnection, name: str, version: int, published: str) -> bool:
    """The hash is of the published columns and types, so nothing may hide outside those."""
    table = f"warehouse.history.{identifier(name)}"
    own = {c.lower(): kind for c, kind in history.columns(connection, name, version).items()}
    hidden = []
    for column, held in columns_of(connection, table).items():
        quoted, kind = identifier(column), own.get(column.lower())
        if kind is None and column != "version":
            hidden += [f"{quoted} is not null"]
        elif kind and kind != held:
            hidden += [content.is_lost(quoted, held, kind)]
    outside = f"from {table} where version = {version} and ({' or '.join(hidden)}) limit 1"
    if hidden and connection.execute(outside).fetchall():
        return False
    return content.measure(connection, history.select(connection, name, version)).hash == published
