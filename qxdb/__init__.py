"""qxdb: validated, versioned mortality tables in DuckDB."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from qxdb.errors import QxdbError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

__version__ = "0.1.0"
__all__ = ["QxdbError", "__version__", "connect", "register"]

# Imports are inside the functions, so that `qxdb --help` does not wait for DuckDB and scipy.


def register(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    """Add qxdb's SQL functions to a DuckDB connection, and return it.

    Nothing is written to its database. A cursor is a connection of its own: register it too.
    """
    from qxdb.udfs.registration import create_functions

    create_functions(connection)
    return connection


def connect(study: str | PathLike[str] | None = None) -> DuckDBPyConnection:
    """An in-memory DuckDB connection with qxdb's SQL functions.

    Given a study's folder or its warehouse file, the published tables are there to read, as
    they stand at this moment.
    """
    import duckdb

    from qxdb.warehouse import attach_for_reading

    connection = duckdb.connect()
    if study is not None:
        attach_for_reading(connection, study)
    return register(connection)
