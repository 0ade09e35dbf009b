"""Time publishing a version into a warehouse that holds 200, beside one that holds 2.

The tables are a built study's, with their lineage. Each version has other digits in every DOUBLE.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier
from qxdb.warehouse import attach_for_reading, columns_of, content, dependencies, replacing, seals
from qxdb.warehouse.comments import Description
from qxdb.warehouse.publishing import Project, Result, publish

FEW, REPEATS = 2, 5


class Taken(NamedTuple):
    seconds: float
    mebibytes: float


def result(built: DuckDBPyConnection, name: str, number: int) -> Result:
    def lineage(table: str) -> pa.Table:
        own = f"select * exclude (table_name, version, publication) from warehouse.lineage.{table}"
        latest = "select max(version) from versions where table_name = $1"
        return built.sql(
            f"{own} where table_name = $1 and version = ({latest})", params=[name]
        ).to_arrow_table()

    table = f"warehouse.main.{identifier(name)}"
    columns = [
        f"{identifier(c)} * {1 - number * 1e-7} as {identifier(c)}"
        if kind == "DOUBLE"
        else identifier(c)
        for c, kind in columns_of(built, table).items()
    ]
    rows = content.measure(built, f"select {', '.join(columns)} from {table}")
    [(settings,)] = built.sql("select arg_max(settings, publication) from versions").fetchall()
    built_from = dependencies.at(built, seals.last(built)[0])[name]
    return Result(
        name,
        rows,
        Description("", {}),
        settings,
        frozenset(row for row in built_from if row[0] != "table"),
        *map(lineage, ("inputs", "models", "parameters")),
    )


def add(built: DuckDBPyConnection, path: Path, names: list[str], number: int) -> float:
    """The seconds that it takes to hash the tables and publish them."""
    results = [result(built, name, number) for name in names]
    started = time.perf_counter()
    results = [r._replace(content=content.measure(built, r.content.query)) for r in results]
    publish(built, path, results, Project(names, frozenset()), print)
    return time.perf_counter() - started


def compare(built: DuckDBPyConnection, folder: Path, names: list[str], many: int) -> list[Taken]:
    """Into few versions, and into many."""
    small, large, trial = (folder / f"{name}.duckdb" for name in ("small", "large", "trial"))
    large.unlink(missing_ok=True)
    for number in range(1, many + 1):
        results = [result(built, name, number) for name in names]
        # The earlier versions are not timed, so they go in with no copy.
        with (
            mock.patch.object(replacing.shutil, "copyfile", os.replace),
            mock.patch.object(replacing, "require_whole"),
        ):
            publish(built, large, results, Project(names, frozenset()), print)
        if number == FEW:
            shutil.copy(large, small)
    times: dict[Path, list[float]] = {small: [], large: []}
    for _ in range(REPEATS):
        for path, taken in times.items():
            with Path(shutil.copy(path, trial)).open("r+b") as copy:
                os.fsync(copy.fileno())
            taken.append(add(built, trial, names, many + 1))
    return [Taken(statistics.median(t), path.stat().st_size / 2**20) for path, t in times.items()]


@contextmanager
def tables_of(study: Path) -> Iterator[tuple[DuckDBPyConnection, list[str]]]:
    with duckdb.connect() as built:
        attach_for_reading(built, study)
        current = "select table_name from versions where status = 'current'"
        current += " and table_name != 'reserve_movement'"  # Publishing makes that one itself.
        yield built, [name for (name,) in built.sql(current).fetchall()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--versions", type=int, default=200)
    given = parser.parse_args()
    many = given.versions
    with tempfile.TemporaryDirectory() as place, tables_of(given.study) as (built, names):
        print(f"| A version of | Into {FEW} | Into {many} | Result |\n| --- | --- | --- | --- |")
        works = {"`mortality_table`": ["mortality_table"], f"All {len(names)} tables": names}
        for work, some in works.items():
            few, most = taken = compare(built, Path(place), some, many)
            both = " | ".join(f"{t.seconds:.2f} s, {t.mebibytes:.0f} MiB" for t in taken)
            print(
                f"| {work} | {both} | {most.seconds / few.seconds:.1f} times as long |", flush=True
            )


if __name__ == "__main__":
    main()
