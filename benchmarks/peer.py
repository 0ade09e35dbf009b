"""What the benchmarks of the methods share: the data, R's fits, and the table of results."""

import argparse
import statistics
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

import qxdb

REPEATS = 3


class Timed(NamedTuple):
    seconds: float
    deviance: float


def national(description: str | None) -> tuple[DuckDBPyConnection, Path]:
    """A connection with the file that the command line names as `national`, and that file."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("file", type=Path, help="a CSV of age, year, deaths and exposure")
    file = parser.parse_args().file
    connection = qxdb.connect()
    connection.read_csv(str(file)).select("age, year, deaths, exposure").create("national")
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    return connection, file


def in_r(model: str, file: Path) -> Timed:
    output = subprocess.check_output(["Rscript", Path(__file__).with_name("fits.R"), model, file])
    return Timed(*map(float, output.split()))


def seconds(connection: DuckDBPyConnection, call: str) -> float:
    """The median time of the SQL call, with all its rows fetched."""
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        connection.sql(f"from {call}").to_arrow_table()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def check_deviance(connection: DuckDBPyConnection, call: str, peer: Timed, above: float) -> None:
    twin = call.replace("(", "_parameters(", 1)
    own = connection.sql(f"select value from {twin} where parameter = 'deviance'").fetchall()[0][0]
    if not 0.9 < own / peer.deviance < 1 + above:
        raise SystemExit(f"The deviances differ: {call} has {own}, and R {peer.deviance}.")


def report(work: str, own: float, name: str, peer: Timed) -> None:
    ratio = own / peer.seconds
    result = f"{1 / ratio:.1f} times faster" if ratio < 1 else f"{ratio:.2f} times as long"
    print(f"| {work} | {own:.2f} s | {name}, {peer.seconds:.2f} s | {result} |", flush=True)
