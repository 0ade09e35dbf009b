"""`warehouse.duckdb`: its format, and how to open it."""

from os import PathLike
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.layout import WAREHOUSE

FORMAT = 1
STORAGE_VERSION = "v1.0.0"
"""BI drivers embed DuckDB 1.x, which cannot open a file in the default storage of 2.0."""

SCHEMA = f"""
    create schema history;
    create schema lineage;
    create table lineage.format as select {FORMAT} as version;
    create table main.versions (
        table_name varchar, version integer, content_hash varchar, published_at timestamp,
        rows bigint, columns varchar[], settings varchar, qxdb_version varchar
    );
    create table lineage.inputs (
        table_name varchar, version integer, kind varchar, file varchar, sha256 varchar,
        bytes bigint
    );
    create table lineage.models (
        table_name varchar, version integer, model varchar, compiled_sql varchar, settings varchar
    );
    create table lineage.parameters (
        table_name varchar, version integer, model varchar, function varchar, options varchar,
        key varchar, parameter varchar, index integer, value double, std_error double
    );
"""


def text(value: object) -> str:
    """A SQL string, for the statements that take no parameters."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def attach(
    connection: DuckDBPyConnection, file: Path, name: str, options: str, shown: Path
) -> None:
    """Attach an existing warehouse. `shown` is its path in messages, since `file` may be a copy."""
    with file.open("rb") as opened:
        is_duckdb = opened.read(12)[8:] == b"DUCK"
    try:
        if is_duckdb:
            connection.execute(f"attach {text(file.resolve())} as {name} ({options})")
            found = connection.execute(f"select version from {name}.lineage.format").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        is_duckdb = False
    except duckdb.Error as error:
        raise QxdbError(f"{shown} cannot be opened: {error}") from None
    if not is_duckdb:
        raise QxdbError(f"{shown} is not a qxdb warehouse; restore it, or move it away.")
    if found[0][0] > FORMAT:
        raise QxdbError(f"{shown} was written by a later qxdb; upgrade qxdb.")


def attach_for_reading(connection: DuckDBPyConnection, study: str | PathLike[str]) -> None:
    """The published tables answer to their plain names, and new ones go to memory."""
    path = Path(study) / WAREHOUSE if Path(study).is_dir() else Path(study)
    if not path.is_file():
        raise QxdbError(f"There is no warehouse at {path}; `qxdb build` publishes one.")
    attach(connection, path, "warehouse", "read_only", path)
    connection.execute(
        "set search_path = 'memory.main,warehouse.main,warehouse.history,warehouse.lineage'"
    )
