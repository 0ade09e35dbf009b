"""Measure `qxdb build` beside the last release, in one run: its time, its memory and its warehouse.

It needs Linux and a git checkout.
"""

import argparse
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
from exposure import Run, run_qxdb
from portfolio import END, START, write_portfolio

RELEASE = "6590d98"
SEGMENTS, GROUPS, LIVES_IN_GROUPS, RECORDS_WITH_BENEFITS = 30, 100, 50_000, 1_000_000
WORKS = "First build", "Nothing changed", "A new interest rate"
BENEFITS = """
    round(exp(7 + hash(id, 1) % 3000 / 1000), 2) as amount,
    if(hash(id, 2) % 10 = 0, 'death', 'annuity') as benefit_type,
    if(benefit_type = 'annuity', [null, '50%', '60%', '100%'][1 + (hash(id, 3) % 4)::integer], null)
        as reversion,
    if(
        reversion is not null and hash(id, 4) % 5 > 0,
        birth_date::date + (hash(id, 5) % 3650)::integer + (hash(id, 6) % 3650)::integer - 3650,
        null
    ) as spouse_birth_date,
    if(benefit_type = 'annuity', 5 * (hash(id, 7) % 4), null) as guarantee_years,
    if(benefit_type = 'annuity', 60 + hash(id, 8) % 8, null) as retirement_age,
    if(benefit_type = 'death', 20 + 5 * (hash(id, 9) % 4), null) as term_years,
    hash(id, 10) % 4 || '%' as indexation
"""
Sides = list[Path | None]
"""Where each side's qxdb is installed: this checkout's, then the release's."""
Row = tuple[str, str, list[float]]
"""The work, its unit, and each side's figure."""


def install(commit: str, folder: Path) -> Path:
    """That commit's qxdb, on the libraries that are installed here."""
    source, target = folder / "source", folder / "installed"
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "--quiet", commit], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
    subprocess.run([*pip, target, source], check=True)
    return target


def first_build(code: Path | None, study: Path, *options: object) -> Run:
    shutil.rmtree(study, ignore_errors=True)
    run_qxdb("init", study, *options, code=code)
    return run_qxdb("build", study, code=code)


def build_with(code: Path | None, study: Path, setting: str, value: object) -> Run:
    settings = study / "study.yml"
    others = re.sub(rf"(?m)^{setting}:.*", "", settings.read_text())
    settings.write_text(f"{others}{setting}: {value}\n")
    return run_qxdb("build", study, code=code)


def with_columns(file: Path, copy: Path, columns: str) -> Path:
    duckdb.execute(
        f"copy (select *, {columns} from read_csv($file, all_varchar = true)) to $copy",
        {"file": str(file), "copy": str(copy)},
    )
    return copy


def products(count: int) -> str:
    """A synthetic product for each record, at random."""
    return f"'P' || hash(row_number() over ()) % {count} as product"


def study_rows(sides: Sides, study: Path, files: list[object], repeats: int) -> Iterator[Row]:
    def three_builds(code: Path | None) -> list[float]:
        runs = [first_build(code, study, *files), run_qxdb("build", study, code=code)]
        return [run.seconds for run in (*runs, build_with(code, study, "interest", 0.03))]

    # The two take turns, so that a busy moment slows both.
    rounds = [[three_builds(code) for code in sides] for _ in range(repeats)]
    for at, work in enumerate(WORKS):
        medians = [statistics.median(each[side][at] for each in rounds) for side in (0, 1)]
        yield work, "s", medians


def segment_rows(sides: Sides, study: Path, policies: Path, reference: Path) -> Iterator[Row]:
    file = with_columns(policies, study.with_name("segments.csv"), products(SEGMENTS))
    options = "--policies", file, "--reference", reference, "--segments", "product"
    runs = [first_build(code, study, *options) for code in sides]
    yield f"{SEGMENTS} segments", "s", [run.seconds for run in runs]
    yield f"{SEGMENTS} segments", "GiB", [run.gibibytes for run in runs]


def synthetic(study: Path, records: int, columns: str) -> list[object]:
    """The options of `init` for a synthetic portfolio with those further columns."""
    write_portfolio(plain := study.with_name("plain.csv"), records)
    file = with_columns(plain, study.with_name("synthetic.csv"), columns)
    options: list[object] = ["--policies", file, "--reference", "soa:1577", "soa:1578"]
    return [
        *options,
        "--start",
        START,
        "--end",
        END,
        "--set",
        "unusual_mortality: {portfolio: true}",
    ]


def benefit_rows(sides: Sides, study: Path) -> Iterator[Row]:
    options = synthetic(study, RECORDS_WITH_BENEFITS, BENEFITS)
    runs = [first_build(code, study, *options) for code in sides]
    work = f"{RECORDS_WITH_BENEFITS:,} records with benefits"
    yield work, "s", [run.seconds for run in runs]
    yield work, "GiB", [run.gibibytes for run in runs]


def group_rows(sides: Sides, study: Path) -> Iterator[Row]:
    """A group is a sex and a product."""
    options, sizes = synthetic(study, LIVES_IN_GROUPS, products(GROUPS // 2)), []
    for code in sides:
        first_build(code, study, *options, "--segments", "product")
        sizes.append((study / "warehouse.duckdb").stat().st_size / 2**20)
    yield f"The first version of {GROUPS} groups", "MiB", sizes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", type=Path)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=["study", "segments", "benefits", "groups"])
    given = parser.parse_args()
    policies, reference = given.policies.resolve(), given.reference.resolve()
    print(f"| Work | qxdb | Release {RELEASE} | Ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        sides, study = [None, install(RELEASE, Path(name))], Path(name) / "study"
        files: list[object] = ["--policies", policies, "--reference", reference]
        parts = {
            "study": study_rows(sides, study, files, given.repeats),
            "segments": segment_rows(sides, study, policies, reference),
            "benefits": benefit_rows(sides, study),
            "groups": group_rows(sides, study),
        }
        for part in given.only or parts:
            for work, unit, (own, theirs) in parts[part]:
                both = f"{own:.1f} {unit} | {theirs:.1f} {unit}"
                print(f"| {work} | {both} | {own / theirs:.2f} |", flush=True)


if __name__ == "__main__":
    main()
