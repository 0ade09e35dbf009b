"""Time `qxdb build` beside an earlier commit, and as a study grows, in one run.

It needs Linux, a git checkout, and R with survival and data.table.
"""

import argparse
import csv
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import exposure
import publishing

RELEASE, SEGMENTS, RECORDS, VERSIONS = "c7388dc", 30, 10_000_000, 200
WORKS = "First build", "Nothing changed", "A new interest rate"
Row = tuple[str, float, str, float]


def install(commit: str, folder: Path) -> Path:
    """That commit's qxdb, on the libraries that are installed here."""
    source, target = folder / "source", folder / "installed"
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", commit], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*pip, target, source], check=True)
    return target


def seconds(code: Path | None, *arguments: object) -> float:
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    command = [sys.executable, "-P", "-m", "qxdb", *map(str, arguments)]
    started = time.perf_counter()
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def three_builds(code: Path | None, study: Path, files: list[object]) -> list[float]:
    shutil.rmtree(study, ignore_errors=True)
    seconds(code, "init", study, *files)
    times = [seconds(code, "build", study), seconds(code, "build", study)]
    settings = study / "study.yml"
    settings.write_text(re.sub(r"(?m)^interest:.*", "", settings.read_text()) + "interest: 0.03\n")
    return [*times, seconds(code, "build", study)]


def with_segments(policies: Path, copy: Path) -> Path:
    """Each record gets a synthetic product, at random."""
    header, *rows = csv.reader(policies.read_text().splitlines())
    chance = random.Random(0)
    with copy.open("w", newline="") as file:
        csv.writer(file).writerow([*header, "product"])
        csv.writer(file).writerows([*row, f"P{chance.randrange(SEGMENTS):02}"] for row in rows)
    return copy


def study_rows(folder: Path, policies: Path, reference: Path, repeats: int) -> Iterator[Row]:
    release, study = install(RELEASE, folder), folder / "study"
    files: list[object] = ["--policies", policies, "--reference", reference]
    # The two take turns, so that a busy moment slows both.
    rounds = [
        [three_builds(code, study, files) for code in (None, release)] for _ in range(repeats)
    ]
    own, theirs = (
        [statistics.median(times) for times in zip(*side, strict=True)]
        for side in zip(*rounds, strict=True)
    )
    yield from zip(WORKS, own, [f"Commit {RELEASE}"] * len(WORKS), theirs, strict=True)
    files[1], study = with_segments(policies, folder / "segments.csv"), folder / "segments"
    seconds(None, "init", study, *files, "--segments", "product")
    yield f"{SEGMENTS} segments", seconds(None, "build", study), "Its build with none", own[0]


def records_rows(folder: Path, repeats: int) -> Iterator[Row]:
    file, study = exposure.new_study(folder, RECORDS)
    own, theirs = [], []
    for _ in range(repeats):
        own.append(exposure.build_afresh(study, "+lexis_squares").seconds)
        theirs.append(sum(exposure.run_pyears(file, study)))
    work = f"{RECORDS:,} records, CSV to published squares"
    yield work, statistics.median(own), "`fread` and `pyears`", statistics.median(theirs)


def versions_rows(folder: Path, policies: Path, reference: Path) -> Iterator[Row]:
    study = folder / "versions"
    seconds(None, "init", study, "--policies", policies, "--reference", reference)
    seconds(None, "build", study)
    with publishing.tables_of(study) as (built, names):
        few, many = publishing.compare(built, folder, names, VERSIONS)
    work = f"A version of the whole study, into {VERSIONS} ({many.mebibytes:,.0f} MiB)"
    yield work, many.seconds, f"Into {publishing.FEW}", few.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", type=Path)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=["study", "records", "versions"])
    given = parser.parse_args()
    print("| Work | qxdb | Beside | Ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder, files = Path(name), (given.policies.resolve(), given.reference.resolve())
        parts = {
            "study": study_rows(folder, *files, given.repeats),
            "records": records_rows(folder, given.repeats),
            "versions": versions_rows(folder, *files),
        }
        for part in [given.only] if given.only else parts:
            for work, own, beside, theirs in parts[part]:
                ratio = float(f"{own / theirs:.2g}")
                print(f"| {work} | {own:.1f} s | {beside}, {theirs:.1f} s | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
