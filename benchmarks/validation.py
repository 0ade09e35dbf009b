"""Time a bootstrap beside R's gnm, in one run."""

import argparse
import resource
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

from peer import in_r, report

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", type=Path)
    parser.add_argument("reference", type=Path)
    parser.add_argument("yardstick", type=Path, help="the CSV that gnm is timed on")
    files = parser.parse_args()
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        policies, reference = files.policies.resolve(), files.reference.resolve()
        with redirect_stdout(None):
            qxdb.init(folder / "built", policies=policies, reference=reference)
            qxdb.build(folder / "built", "+mortality_table")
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
