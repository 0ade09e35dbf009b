"""dbt's disposable database: one run at a time has it, and a damaged one is made again."""

from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from filelock import BaseFileLock, FileLock, Timeout

from qxdb.errors import QxdbError, is_locked
from qxdb.paths import WAREHOUSE, WORK
from qxdb.study.folder import Study

MEMORY_GIB = 5


@cache
def machine() -> tuple[int, str]:
    """The cores and the memory that DuckDB would use, which knows a container's limits."""
    query = "select current_setting('threads'), current_setting('memory_limit')"
    with duckdb.connect() as connection:
        [(cores, memory)] = connection.execute(query).fetchall()
    return cores, memory


def resources(study: Study, config: dict[str, Any]) -> dict[str, Any]:
    """DuckDB spills to disk past its memory limit. Unless told, it would take 80% of the RAM."""
    stated = study.settings.model_dump(include={"memory_limit", "threads"}, exclude_none=True)
    size, unit = machine()[1].split()
    ample = unit == "TiB" or (unit == "GiB" and float(size) > MEMORY_GIB)
    return ({"memory_limit": f"{MEMORY_GIB}GiB"} if ample else {}) | config | stated


def claim(
    study: Study, database: Path, config: dict[str, Any]
) -> tuple[BaseFileLock, duckdb.DuckDBPyConnection]:
    """A lock to hold until the process ends, and a connection."""
    if database.resolve() == (study.folder / WAREHOUSE).resolve():
        raise QxdbError(
            f"profiles.yml has dbt work in {WAREHOUSE}, which must hold no personal data. "
            f"Set its path to {WORK}/build.duckdb."
        )
    database.parent.mkdir(parents=True, exist_ok=True)
    # One lock for every target, since they share the records' file.
    lock = FileLock(
        study.folder / WORK / "build.duckdb.lock", thread_local=False, is_singleton=True
    )
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise QxdbError(
            f"Another build is running in {study.folder}; try again when it has ended."
        ) from None
    try:
        return lock, duckdb.connect(database, config=config)
    except duckdb.Error as error:
        in_use = is_locked(error)
        damaged = isinstance(error, duckdb.OperationalError | duckdb.InternalError)
        if in_use or not damaged or not database.resolve().is_relative_to(study.folder / WORK):
            advice = " Close the program that has it open." if in_use else ""
            raise QxdbError(f"{database} cannot be opened.{advice} ({error})") from None
    # A kill or a full disk can leave a file that is half made.
    for file in (database, Path(f"{database}.wal")):
        file.unlink(missing_ok=True)
    return lock, duckdb.connect(database, config=config)


def store_rows(connection: duckdb.DuckDBPyConnection, name: str, rows: pa.Table) -> None:
    connection.register("__qxdb_rows", rows)
    connection.execute(f"create or replace table raw.{name} as from __qxdb_rows")
    connection.unregister("__qxdb_rows")
