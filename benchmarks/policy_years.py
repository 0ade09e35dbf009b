"""Time `policy_years` and `decrements` beside actxps, on one synthetic census, in one run.

It needs Linux. actxps needs polars 0.20, so it has an environment of its own:

    python -m venv build/actxps && build/actxps/bin/pip install actxps 'polars<1' pyarrow
    python benchmarks/policy_years.py build/actxps/bin/python

Both start from loaded policies. actxps counts one cause, by policy year; qxdb counts every cause,
by calendar year too, and looks for lives with several policies. Memory is each process's peak,
which for qxdb has the whole build in it.
"""

import argparse
import csv
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from exposure import Run, build_afresh, model_seconds, run_qxdb
from portfolio import END, START

import qxdb

MODELS = {"repeated_records", "repeated_periods", "policy_days", "policy_years", "decrements"}


def write_census(path: Path, policies: int) -> None:
    random = np.random.default_rng(0)
    issue = np.datetime64(START) + random.integers(0, (END - START).days, policies)
    age = random.integers(40, 80, policies)
    lifetime = 10 * np.log1p(0.1 * random.exponential(size=policies) / (2e-5 * np.exp(0.1 * age)))
    stay = random.exponential(40, policies)
    left = issue + (np.minimum(lifetime, stay) * 365.25).astype(int)
    is_active = left > np.datetime64(END)
    census = {
        "pol_num": np.arange(policies),
        "status": np.where(is_active, "Active", np.where(lifetime < stay, "Death", "Surrender")),
        "issue_date": issue,
        "age": age,
        "gender": random.choice(["F", "M"], policies),
        "term_date": pa.array(left, mask=is_active),
    }
    pa.csv.write_csv(pa.table(census), path, pa.csv.WriteOptions(quoting_style="none"))


def run_actxps(python: Path, file: Path, study: Path) -> Run:
    """Once its surrenders are found equal to qxdb's, and its exposure within 0.01%."""
    totals, script = file.with_name("totals.csv"), Path(__file__).with_name("actxps_peer.py")
    command = [python, "-I", script, file, str(START), str(END), totals]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("actxps failed")
    with qxdb.connect(study) as connection:
        ours = connection.sql(
            "select sum(exits), sum(initial_exposure) from decrements where cause = 'surrender' "
            "group by sex, duration order by sex, duration"
        ).fetchall()
    for own, theirs in zip(ours, csv.DictReader(totals.read_text().split()), strict=True):
        if (
            own[0] != float(theirs["n_claims"])
            or abs(own[1] / float(theirs["exposure"]) - 1) > 1e-4
        ):
            raise SystemExit(f"The totals differ: qxdb has {own}, and actxps {theirs}.")
    return Run(float(process.communicate()[0]), usage.ru_maxrss / 2**20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="of an environment that has actxps")
    parser.add_argument("--policies", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        file, study = Path(folder) / "census.csv", Path(folder) / "study"
        write_census(file, options.policies)
        reading = "--set", "columns: {issue_age: age}"
        run_qxdb("init", study, "--policies", file, "--start", START, "--end", END, *reading)
        # One model at a time, so that each has all the cores and its time is its own.
        os.environ["DBT_SINGLE_THREADED"] = "true"
        runs = []
        for _ in range(options.repeats):
            build = build_afresh(study, "+policy_years +decrements")
            own = sum(s for name, s in model_seconds(study).items() if name in MODELS)
            runs.append([own, build.gibibytes, *run_actxps(options.python, file, study)])
    own, own_memory, peer, peer_memory = map(statistics.median, zip(*runs, strict=True))
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    print(
        f"| Policy years and decrements of {options.policies:,} policies | {own:.2f} s, "
        f"{own_memory:.2f} GiB | actxps, {peer:.2f} s, {peer_memory:.2f} GiB | "
        f"{peer / own:.1f} times faster |"
    )


if __name__ == "__main__":
    main()
