"""`warehouse.duckdb`: its format, and how to open it."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError, is_locked
from qxdb.paths import WAREHOUSE
from qxdb.sql_text import identifier, text
from qxdb.warehouse.format import FORMAT, TABLES

STORAGE_VERSION = "v1.0.0"
"""BI drivers embed DuckDB 1.x, which cannot open a file in the default storage of 2.0."""

_DAMAGE = (
    duckdb.IOException,
    duckdb.SerializationException,
    duckdb.InternalException,
    duckdb.FatalException,
)


def columns_of(connection: DuckDBPyConnection, relation: str) -> dict[str, str]:
    """The names and types of a table or a query."""
    return {row[0]: row[1] for row in connection.execute(f"describe {relation}").fetchall()}


def is_number(kind: str) -> bool:
    """Of the types that a published column can have."""
    return kind in ("INTEGER", "BIGINT", "DOUBLE") or kind.startswith("DECIMAL")


def locate(study: str | PathLike[str]) -> Path:
    """The warehouse of a study's folder, or the file itself."""
    path = Path(study) / WAREHOUSE if Path(study).is_dir() else Path(study)
    if not path.is_file():
        raise QxdbError(f"There is no warehouse at {path}; `qxdb build` publishes one.")
    return path


@contextmanager
def reading(shown: Path) -> Iterator[None]:
    """Turn DuckDB's errors about a file that it cannot read into advice."""
    try:
        yield
    except duckdb.Error as error:
        # A wrong checksum has no class of its own.
        if not isinstance(error, _DAMAGE) and type(error) is not duckdb.Error:
            raise
        cause = str(error).splitlines()[0]
        if is_locked(error):
            problem = "is open for writing in another program; open it read-only there"
        elif "version number" in cause or "newer version" in cause:
            problem = "was written by a later DuckDB, or is damaged; upgrade qxdb, or restore it"
        else:
            problem = "is damaged; restore it from a backup, or move it away"
        raise QxdbError(f"{shown} {problem}. ({cause})") from None


def attach(connection: DuckDBPyConnection, file: Path, options: str, shown: Path) -> None:
    """Attach an existing file as `warehouse`. Messages call it `shown`, since it may be a copy."""
    foreign = QxdbError(f"{shown} is not a qxdb warehouse; restore it, or move it away.")
    with file.open("rb") as start:
        if start.read(12)[8:] != b"DUCK":
            raise foreign
    with reading(shown):
        connection.execute(f"attach {text(file.resolve())} as warehouse ({options})")
        try:
            query = "select max(version)::integer from warehouse.lineage.format"
            [(found,)] = connection.execute(query).fetchall()
            if found is not None and found > FORMAT:
                raise QxdbError(
                    f"{shown} was written by a later qxdb, in format {found}; upgrade qxdb."
                )
            for table, (_, columns) in TABLES.items():
                listed = ", ".join(map(identifier, columns))
                connection.execute(f"select {listed} from warehouse.{table} limit 0")
        except (duckdb.ProgrammingError, duckdb.DataError):
            raise foreign from None
    if found != FORMAT:
        raise foreign


def attach_for_reading(connection: DuckDBPyConnection, study: str | PathLike[str]) -> None:
    """The published tables answer to their plain names, and new ones go to memory."""
    path = locate(study)
    attach(connection, path, "read_only", path)
    connection.execute(
        "set search_path = 'memory.main,warehouse.main,warehouse.history,warehouse.lineage'"
    )


@contextmanager
def opened(study: Path) -> Iterator[DuckDBPyConnection]:
    """A connection of its own, on which to read the study's warehouse."""
    with duckdb.connect() as connection, reading(locate(study)):
        attach_for_reading(connection, study)
        yield connection
