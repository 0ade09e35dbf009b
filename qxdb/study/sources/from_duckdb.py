"""Stream a table or a query from a DuckDB file, which is opened for reading only."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from qxdb.errors import QxdbError, is_locked
from qxdb.sql_text import identifier, text
from qxdb.study.settings import File
from qxdb.study.sources.database_address import table_in_sql
from qxdb.study.sources.database_rows import BATCH_ROWS, ENDLESS, Rows

MEMORY = "1GiB"
"""Past this, DuckDB works on disk."""
_IN_USE = "file handle conflict|already attached"
_ZONED = r"TIMESTAMP.*TIME ZONE|TIMESTAMPTZ\w*"
_KEPT = r"U?(TINY|SMALL|BIG)INT|U?INTEGER|DOUBLE|DECIMAL\(.*\)"


def workspace(scratch: Path) -> duckdb.DuckDBPyConnection:
    """A database in memory, which spills to `scratch` and downloads no extension."""
    connection = duckdb.connect(
        config={
            "memory_limit": MEMORY,
            "threads": 2,
            "temp_directory": str(scratch / "spill"),
            "autoinstall_known_extensions": False,
        }
    )
    connection.execute("set enable_progress_bar = false")
    return connection


@contextmanager
def rows(entry: File, name: str, folder: Path, scratch: Path) -> Iterator[Rows]:
    with workspace(scratch) as connection:
        _attach(connection, (folder / entry.database).resolve(), entry.database)
        try:
            if entry.time_zone:
                connection.execute("set TimeZone = ?", [entry.time_zone])
            [(zone,)] = connection.execute("select current_setting('TimeZone')").fetchall()
            query = entry.query or f"from {table_in_sql(entry.table)}"
            statements = connection.extract_statements(query)
            if [each.type for each in statements] != [duckdb.StatementType.SELECT]:
                raise QxdbError(f"{name}: a query must be one select statement.")
            found = connection.sql(query)
            names, kinds = found.columns, [str(kind) for kind in found.types]
            values = [f"{_value(f'#{at + 1}', kind)} as c{at}" for at, kind in enumerate(kinds)]
            zoned = [n for n, k in zip(names, kinds, strict=True) if re.fullmatch(_ZONED, k)]
            batches = found.project(", ".join(values)).to_arrow_reader(BATCH_ROWS)
            yield Rows(names, _guarded(batches, name), zoned, zone)
        except duckdb.Error as error:
            raise QxdbError(f"{name}: {_cause(error)}") from None


def _guarded(batches: pa.RecordBatchReader, name: str) -> Iterator[pa.RecordBatch]:
    """An error in a late row comes through Arrow, as one of its own."""
    try:
        yield from batches
    except (OSError, ValueError) as error:
        raise QxdbError(f"{name}: {_cause(error)}") from None


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str) -> None:
    if not path.is_file():
        raise QxdbError(
            f"{name}: there is no such file. A database is a DuckDB file, or a URL such as "
            "postgresql://user@host:5432/database."
        )
    try:
        connection.execute(f"attach {text(path)} (type duckdb, read_only)")
    except duckdb.Error as error:
        if is_locked(error) or re.search(_IN_USE, str(error)):
            raise QxdbError(
                f"{name} is locked: a program has it open for writing. Close it there, or open "
                "it there as read-only, and try again."
            ) from None
        raise QxdbError(f"{name} cannot be opened as a DuckDB file: {_cause(error)}") from None
    attached = "select database_name from duckdb_databases() where readonly and not internal"
    [(catalog,)] = connection.execute(attached).fetchall()
    connection.execute(f"use {identifier(catalog)}")
    # A view may read files that lie beside the database.
    connection.execute("set file_search_path = ?", [str(path.parent)])


def _value(column: str, kind: str) -> str:
    if re.fullmatch(r"DATE|TIMESTAMP[\w ]*", kind):
        return f"if({column}::varchar = 'infinity', '{ENDLESS}', {column}::date::varchar)"
    if kind == "FLOAT":
        return f"{column}::varchar::double"  # 0.1 stays 0.1.
    return column if re.fullmatch(_KEPT, kind) else f"{column}::varchar"


def _cause(error: Exception) -> str:
    said = re.sub(r"^[\w ]+ Error: ", "", str(error).split("\n\n")[0])
    return " ".join(said.split())
