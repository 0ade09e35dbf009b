"""Find and read a published version, on a connection from `qxdb.connect`."""

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.warehouse import identifier


def resolve(connection: DuckDBPyConnection, name: str, version: str | None) -> tuple[str, int]:
    """A table's name as published, and the number of the version asked for, or of its latest."""
    found = connection.execute(
        "select table_name, version from warehouse.main.versions "
        "where lower(table_name) = lower($1) and coalesce(version::varchar = $2, true) "
        "order by version desc limit 1",
        [name, version],
    ).fetchall()
    if not found:
        which = name if version is None else f"version {version} of {name}"
        raise QxdbError(f"The warehouse has no {which}; `qxdb versions` lists what it has.")
    return found[0][0], found[0][1]


def select(connection: DuckDBPyConnection, name: str, version: int) -> str:
    """A query that gives that version as it was published."""
    [(columns,)] = connection.execute(
        "select columns from warehouse.main.versions where table_name = ? and version = ?",
        [name, version],
    ).fetchall()
    listed = ", ".join(map(identifier, columns))
    return f"select {listed} from warehouse.history.{identifier(name)} where version = {version}"


def alongside(connection: DuckDBPyConnection, name: str, version: int) -> dict[str, int]:
    """The version of each table that belongs with that one."""
    return dict(
        connection.execute(
            """
            select table_name, max(version) from warehouse.main.versions
            where published_at <= (
                select published_at from warehouse.main.versions
                where table_name = ? and version = ?
            )
            group by all
            """,
            [name, version],
        ).fetchall()
    )
