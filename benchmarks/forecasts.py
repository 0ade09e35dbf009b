"""Score the forecasts of countries with short histories on their next 25 years."""

import argparse
import statistics
import time
import warnings

import qxdb

CLIOMETRIC = ("mixed_pcr", "mixed_pls", "brass", "cox", "tgh05", "pcr", "pls")
CALLS = {
    "Lee-Carter": "project_gapc('history', 'lee_carter_svd', 25)",
    "Random walk": "project_random_walk('history', 25)",
    "PCR": "project_pcr('history', 25)",
    "PLS": "project_pls('history', 25)",
    **{
        f"Cliometric `{m}`": f"project_cliometric('history', 'leaders', 25, '{m}')"
        for m in CLIOMETRIC
    },
    "Composite `paper`": "project_composite('history', 'leaders', 25, 'paper', "
    "moving_average := 5)",
    "Composite `best`": "project_composite('history', 'leaders', 25, 'best')",
    "Composite `average`": "project_composite('history', 'leaders', 25)",
    "Composite `catch_up`": "project_composite('history', 'leaders', 25, 'catch_up')",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("followers", help="a CSV of rates, with `part` as history or outcome")
    parser.add_argument("leaders", help="a CSV of rates by population")
    files, connection = parser.parse_args(), qxdb.connect()
    warnings.simplefilter("ignore")
    connection.read_csv(files.followers).create("followers")
    connection.read_csv(files.leaders).create("leaders")
    connection.execute("""
        create table observed as select * exclude (part) from followers;
        create table history as
        select * exclude (part), max(year) over (partition by population) as origin
        from followers where part = 'history'
    """)
    names = [
        row[0]
        for row in connection.sql("select distinct population from history order by 1").fetchall()
    ]
    print(f"| MAPE | {' | '.join(names)} | Over Lee-Carter |\n|{' --- |' * (len(names) + 2)}")
    baseline: list[float] = []
    coverage = []
    for label, call in CALLS.items():
        started = time.perf_counter()
        connection.execute(f"create or replace table forecasts as from {call}")
        seconds = (time.perf_counter() - started) / len(names)
        query = (
            "select mape, coverage from backtest('forecasts', 'observed', []) order by population"
        )
        errors, covered = zip(*connection.sql(query).fetchall(), strict=True)
        baseline = baseline or list(errors)
        ratio = statistics.geometric_mean(e / b for e, b in zip(errors, baseline, strict=True))
        print(f"| {label} | {' | '.join(f'{e:.1f}' for e in errors)} | {ratio:.3f} |", flush=True)
        if label.startswith("Composite"):
            shares = " | ".join(f"{share:.0%}" for share in (*covered, statistics.mean(covered)))
            coverage.append(f"| {label} | {shares} |")
    print(f"\n| Coverage | {' | '.join(names)} | Mean |\n|{' --- |' * (len(names) + 2)}")
    print(*coverage, f"\n`catch_up` takes {seconds:.2f} s a country.", sep="\n")


if __name__ == "__main__":
    main()
