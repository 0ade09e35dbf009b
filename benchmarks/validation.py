"""Time a bootstrap beside R's gnm, and a whole build beside a trivial dbt run, in one run."""

import argparse
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from peer import REPEATS, Timed, in_r, report

import qxdb

DRAWS = 1000
BOOTSTRAP = f"""
    with
    years as (select min(year) as first, max(year) as last from experience),
    reference as (from reference_rates where year between (select first from years) and (select last from years)),
    drawn as (from resample('experience', 'mortality_table', draws := {DRAWS})),
    positioned as (from position_brass('drawn', 'reference') where year = (select last from years)),
    closed as (from close_denuit_goderniaux('positioned'))
    select sex, count(*), stddev(e_complete) from life_table('closed') where age = 65 group by sex
"""  # noqa: E501
TRIVIAL = {
    "dbt_project.yml": "name: one\nprofile: one\nflags: {send_anonymous_usage_stats: false}",
    "profiles.yml": "one: {target: t, outputs: {t: {type: duckdb, path: trivial.duckdb}}}",
    "models/one.sql": "select 1 as one",
}


def run(program: str, *arguments: object, folder: Path) -> float:
    started = time.perf_counter()
    command = [str(Path(sys.executable).with_name(program)), *map(str, arguments)]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def from_nothing(project: Path, *command: str) -> float:
    """In a fresh copy, so that nothing is parsed, loaded or published yet."""
    copy = project.with_name("built")
    shutil.rmtree(copy, ignore_errors=True)
    return run(*command, folder=shutil.copytree(project, copy))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", type=Path)
    parser.add_argument("reference", type=Path)
    parser.add_argument("yardstick", type=Path, help="the CSV that gnm is timed on")
    files = parser.parse_args()
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path, text in TRIVIAL.items():
            (folder / "trivial" / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / "trivial" / path).write_text(text)
        inputs = "--policies", files.policies.resolve(), "--reference", files.reference.resolve()
        run("qxdb", "init", "study", *inputs, folder=folder)
        builds = [("trivial", "dbt", "run"), ("study", "dbt", "run"), ("study", "qxdb", "build")]
        times = [[from_nothing(folder / p, *c) for p, *c in builds] for _ in range(REPEATS)]
        trivial, *own = map(statistics.median, zip(*times, strict=True))
        for work, seconds in zip(("`dbt run`", "`qxdb build`, with its tests"), own, strict=True):
            report(work, seconds, "`dbt run` of one trivial model", Timed(trivial, 0))

        with qxdb.connect(folder / "built") as connection:
            started = time.perf_counter()
            found = connection.sql(BOOTSTRAP).fetchall()
            seconds = time.perf_counter() - started
    if any(draws != DRAWS for _, draws, _ in found):
        raise SystemExit(f"Some draws are missing: {found}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    work = f"{DRAWS:,} draws for each sex, in {peak:.2f} GiB"
    report(work, seconds, "`gnm`", in_r("lee_carter", files.yardstick))


if __name__ == "__main__":
    main()
