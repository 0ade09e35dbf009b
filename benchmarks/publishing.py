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
from qxdb.warehouse import attach_for_reading, blocks, content, dependencies, seals
from qxdb.warehouse.comments import Description
from qxdb.warehouse.publishing import Project, Result, publish

FEW, REPEATS = 2, 5


class Taken(NamedTuple):
    seconds: float
    mebibytes: float


def result(built: DuckDBPyConnection, name: str) -> Result:
    def lineage(table: str) -> pa.Table:
        own = f"select * exclude (table_name, version, publication) from warehouse.lineage.{table}"
        latest = "select max(version) from versions where table_name = $1"
        return built.sql(
            f"{own} where table_name = $1 and version = ({latest})", params=[name]
        ).to_arrow_table()

    rows = content.measure(built, f"from warehouse.main.{identifier(name)}")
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


def version(result: Result, number: int) -> Result:
    """With a hash that stands for the true one, which only a timed version needs."""
    columns, digest = result.content.columns, result.content.hash
    factors = (f" * {1 - number * 1e-7}" * (kind == "DOUBLE") for kind in columns.values())
    listed = (f"{c}{by} as {c}" for c, by in zip(map(identifier, columns), factors, strict=True))
    query = f"select {', '.join(listed)} from ({result.content.query})"
    digest = f"{number:064x}" if "DOUBLE" in columns.values() else digest
    return result._replace(content=result.content._replace(query=query, hash=digest))


def fill(built: DuckDBPyConnection, path: Path, results: list[Result], versions: int) -> None:
    """These versions are not timed, so they go in with no copy."""
    path.unlink(missing_ok=True)
    project = Project([result.name for result in results], frozenset())
    with (
        mock.patch.object(shutil, "copyfile", os.replace),
        mock.patch.object(blocks, "check"),
        mock.patch.object(blocks, "sound"),
    ):
        for number in range(1, versions + 1):
            publish(built, path, [version(result, number) for result in results], project, print)


def add(built: DuckDBPyConnection, path: Path, results: list[Result]) -> float:
    """The seconds that it takes to hash the tables and publish them, into a copy of this file."""
    with Path(shutil.copy(path, trial := path.with_name("trial.duckdb"))).open("r+b") as copy:
        os.fsync(copy.fileno())
    started = time.perf_counter()
    results = [r._replace(content=content.measure(built, r.content.query)) for r in results]
    publish(built, trial, results, Project([r.name for r in results], frozenset()), print)
    return time.perf_counter() - started


def compare(built: DuckDBPyConnection, folder: Path, names: list[str], many: int) -> list[Taken]:
    """Into few versions, and into many."""
    results, files = [result(built, name) for name in names], []
    for versions in (FEW, many):
        files.append(folder / f"{versions}_versions.duckdb")
        fill(built, files[-1], results, versions)
    results = [version(result, many + 1) for result in results]
    rounds = [[add(built, path, results) for path in files] for _ in range(REPEATS)]
    return [
        Taken(statistics.median(times), path.stat().st_size / 2**20)
        for path, times in zip(files, zip(*rounds, strict=True), strict=True)
    ]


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
