"""Add what a run built to the warehouse, as new versions of the tables whose rows changed.

The work is done in a copy, which is then renamed over the warehouse. So a reader never sees a
half-written file, and a build that fails or is killed leaves the last warehouse as it was.
"""

import hashlib
import os
import shutil
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb import __version__, warehouse
from qxdb.errors import QxdbError
from qxdb.lineage import Record
from qxdb.warehouse import identifier, text

_DRAFT = "__qxdb_draft"
_PERSONAL = {"id", "birth_date", "entry_date", "exit_date"}


class Result(NamedTuple):
    name: str
    relation: str
    record: Record


class Version(NamedTuple):
    table: str
    number: int
    is_new: bool


def publish(connection: DuckDBPyConnection, path: Path, results: Sequence[Result]) -> list[Version]:
    for result in results:
        _check(result, _columns(connection, result.relation))
    if len({result.name.lower() for result in results}) < len(results):
        raise QxdbError("Two published models have the same name; give one an alias.")
    log = path.with_name(f"{path.name}.wal")
    if log.exists() and log.stat().st_size:
        raise QxdbError(
            f"A program has written to {path} and not closed it. Close that program, or open and "
            "close the file once in DuckDB, then build again. Open a warehouse read-only."
        )
    draft = path.with_name(f"{path.name}.draft")
    _discard(draft)
    try:
        versions = _write(connection, path, draft, results)
        if any(version.is_new for version in versions):
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    except PermissionError:
        raise QxdbError(
            f"{path} cannot be replaced. Close the programs that have it open, and build again."
        ) from None
    finally:
        _discard(draft)
    return versions


def _discard(draft: Path) -> None:
    for file in (draft, draft.with_name(f"{draft.name}.wal")):
        file.unlink(missing_ok=True)


def _columns(connection: DuckDBPyConnection, relation: str) -> dict[str, str]:
    return {row[0]: row[1] for row in connection.execute(f"describe {relation}").fetchall()}


def _check(result: Result, columns: dict[str, str]) -> None:
    names = {column.lower() for column in columns}
    from_policies = any(kind == "policies" for kind, *_ in result.record["inputs"])
    if from_policies and (personal := sorted(names & _PERSONAL)):
        problem = f"it has {personal[0]}, and the warehouse holds no personal record"
    elif "version" in names or result.name.lower() == "versions":
        problem = "the warehouse uses the names version and versions; rename it"
    elif not result.record["complete"]:
        problem = "it reads a model that an interrupted run left; build the whole study"
    else:
        return
    raise QxdbError(f"{result.name} cannot be published: {problem}.")


def _write(
    connection: DuckDBPyConnection, path: Path, draft: Path, results: Sequence[Result]
) -> list[Version]:
    storage = f"storage_version {text(warehouse.STORAGE_VERSION)}"
    (own,) = connection.execute("select current_database()").fetchall()[0]
    try:
        if path.exists():
            shutil.copy(path, draft)
            warehouse.attach(connection, draft, _DRAFT, storage, path)
        else:
            connection.execute(f"attach {text(draft.resolve())} as {_DRAFT} ({storage})")
            connection.execute(f"use {_DRAFT}; {warehouse.SCHEMA} use {identifier(own)}")
        now = datetime.now(UTC).replace(tzinfo=None)
        versions = [_add(connection, result, now) for result in results]
        connection.execute(f"checkpoint {_DRAFT}")
        return versions
    finally:
        connection.execute(f"use {identifier(own)}; detach database if exists {_DRAFT}")


def _content(connection: DuckDBPyConnection, relation: str) -> tuple[str, int]:
    """A hash of the columns and the rows, whatever the rows' order; and their number."""
    sums = connection.execute(
        f"""
        select count(*), sum(digest >> 64)::varchar, sum(digest & 18446744073709551615)::varchar
        from (select md5_number(to_json(__qxdb)::varchar) as digest from {relation} as __qxdb)
        """
    ).fetchall()[0]
    described = repr((list(_columns(connection, relation).items()), sums))
    return hashlib.sha256(described.encode()).hexdigest(), sums[0]


def _add(connection: DuckDBPyConnection, result: Result, now: datetime) -> Version:
    content, rows = _content(connection, result.relation)
    latest = connection.execute(
        f"select version, content_hash from {_DRAFT}.main.versions "
        "where lower(table_name) = lower(?) order by version desc limit 1",
        [result.name],
    ).fetchall()
    if latest and latest[0][1] == content:
        return Version(result.name, latest[0][0], is_new=False)

    number = latest[0][0] + 1 if latest else 1
    main, history = (
        f"{_DRAFT}.{schema}.{identifier(result.name)}" for schema in ("main", "history")
    )
    connection.execute(f"create or replace table {main} as from {result.relation}")
    added = f"select {number}::integer as version, * from {main}"
    if latest:
        _widen(connection, result.name, history, _columns(connection, main))
        connection.execute(f"insert into {history} by name {added}")
    else:
        connection.execute(f"create table {history} as {added}")

    steps, key = result.record["steps"], [result.name, number]
    columns, settings = list(_columns(connection, main)), steps[-1]["settings"]
    tables = {
        "main.versions": [[content, now, rows, columns, settings, __version__]],
        "lineage.inputs": result.record["inputs"],
        "lineage.models": [[s["model"], s["compiled_sql"], s["settings"]] for s in steps],
        "lineage.parameters": [[s["model"], *row] for s in steps for row in s["parameters"]],
    }
    for table, values in tables.items():
        _insert(connection, f"{_DRAFT}.{table}", [[*key, *row] for row in values])
    return Version(result.name, number, is_new=True)


def _widen(
    connection: DuckDBPyConnection, name: str, history: str, columns: dict[str, str]
) -> None:
    """Make room for a version's columns. No value of an earlier version may change."""
    held = {column.lower(): kind for column, kind in _columns(connection, history).items()}
    for column, kind in columns.items():
        old, quoted = held.get(column.lower()), identifier(column)
        if old is None:
            connection.execute(f"alter table {history} add column {quoted} {kind}")
        elif old != kind:
            main = history.replace(".history.", ".main.", 1)
            if _fits(connection, main, quoted, kind, old):
                continue
            if not _fits(connection, history, quoted, old, kind):
                raise QxdbError(
                    f"{name} cannot be published: {column} was {old} and is now {kind}, and "
                    "neither holds the other's values; rename the column."
                )
            connection.execute(f"alter table {history} alter column {quoted} type {kind}")


def _fits(connection: DuckDBPyConnection, table: str, column: str, own: str, other: str) -> bool:
    """Whether every value comes back whole from another type of the same family."""
    back = f"try_cast(try_cast({column} as {other}) as {own})"
    alike = ("VARCHAR" in (own, other)) <= ("ENUM" in own + other)
    test = f"{back} is distinct from {column}" if alike else f"{column} is not null"
    return not connection.execute(f"from {table} where {test} limit 1").fetchall()


def _insert(connection: DuckDBPyConnection, table: str, rows: list[list[Any]]) -> None:
    if rows:
        columns = {str(at): column for at, column in enumerate(zip(*rows, strict=True))}
        connection.from_arrow(pa.table(columns)).insert_into(table)
