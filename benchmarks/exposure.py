"""Time qxdb's exposure beside R's `survival::pyears`, on one synthetic portfolio, in one run.

It needs Linux, and R with survival and data.table. Each build starts from nothing.
"""

import argparse
import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from portfolio import END, START, write_portfolio

import qxdb

EXPOSURE_MODELS = {
    "stg_policies",
    "repeated_records",
    "repeated_periods",
    "merged_records",
    "signed_spells",
    "lexis_triangles",
    "lexis_squares",
}


class Run(NamedTuple):
    seconds: float
    gibibytes: float


def resident_bytes(process: int) -> int:
    """Of this process and all that it has started. One that has just ended holds none."""
    try:
        pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
        lists = [path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children")]
    except OSError:
        return 0
    children = map(int, " ".join(lists).split())
    return pages * os.sysconf("SC_PAGE_SIZE") + sum(map(resident_bytes, children))


def run_qxdb(*arguments: object, code: Path | None = None) -> Run:
    """A build has several processes, so its memory is their sum, sampled 20 times a second.

    `code` is where another qxdb is installed, to run in place of this one.
    """
    started, peak = time.perf_counter(), 0
    command = [sys.executable, "-P", "-m", "qxdb", *map(str, arguments)]
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, resident_bytes(process.pid))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"qxdb {arguments[0]} failed")
    return Run(time.perf_counter() - started, peak / 2**30)


def new_study(folder: Path, records: int, *options: str) -> tuple[Path, Path]:
    """`init` sees a small file, which the full one then replaces."""
    file, study = folder / f"{records}.csv", folder / f"study_{records}"
    write_portfolio(file, 1000)
    run_qxdb("init", study, "--policies", file, "--start", START, "--end", END, *options)
    write_portfolio(file, records)
    return file, study


def build_afresh(study: Path, selector: str) -> Run:
    shutil.rmtree(study / "target", ignore_errors=True)
    (study / "warehouse.duckdb").unlink(missing_ok=True)
    return run_qxdb("build", study, "--select", selector)


def model_seconds(study: Path) -> dict[str, float]:
    results = json.loads((study / "target" / "run_results.json").read_text())["results"]
    return {result["unique_id"].split(".")[2]: result["execution_time"] for result in results}


def run_pyears(file: Path, study: Path) -> tuple[float, float]:
    """The seconds before pyears and in it, once its yearly totals are found equal to qxdb's."""
    totals = file.with_name("totals.csv")
    command = ["Rscript", Path(__file__).with_name("pyears.R"), file, str(START), str(END), totals]
    reading, counting = map(float, subprocess.check_output(command).split())
    query = "select year, sum(deaths), sum(exposure) from lexis_squares group by 1 order by 1"
    ours = qxdb.connect(study).sql(query).fetchall()
    for own, theirs in zip(ours, list(csv.reader(totals.read_text().split()))[1:], strict=True):
        if not all(
            math.isclose(a, float(b), rel_tol=1e-9) for a, b in zip(own, theirs, strict=True)
        ):
            raise SystemExit(f"The totals differ: qxdb has {own}, and pyears {theirs}.")
    return reading, counting


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=10_000_000)
    parser.add_argument("--large", type=int, default=100_000_000, help="0 leaves it out")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        file, study = new_study(Path(folder), options.records)
        squares = build_afresh(study, "+lexis_squares")
        models = sum(s for name, s in model_seconds(study).items() if name in EXPOSURE_MODELS)
        reading, counting = run_pyears(file, study)
        rates = build_afresh(study, "+crude_rates")
        again = run_qxdb("build", study, "--select", "+crude_rates")
        peer = reading + counting
        print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
        for work, seconds, beside, result in (
            (
                "Exposure models",
                models,
                f"pyears, {counting:.1f} s",
                f"{counting / models:.1f} times faster",
            ),
            (
                "CSV to published squares",
                squares.seconds,
                f"fread and pyears, {peer:.1f} s",
                f"{peer / squares.seconds:.2f} times faster",
            ),
            (
                "CSV to every estimator",
                rates.seconds,
                "the squares",
                f"{rates.seconds / squares.seconds:.2f} times as long",
            ),
            ("The same, nothing changed", again.seconds, "", ""),
        ):
            print(f"| {work} | {seconds:.1f} s | {beside} | {result} |", flush=True)
        if options.large:
            large = build_afresh(new_study(Path(folder), options.large)[1], "+lexis_squares")
            print(
                f"| Squares of {options.large:,} records | {large.seconds:.0f} s | the squares | "
                f"{large.seconds / squares.seconds:.1f} times as long, "
                f"in {large.gibibytes:.1f} GiB |"
            )


if __name__ == "__main__":
    main()
