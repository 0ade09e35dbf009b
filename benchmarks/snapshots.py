"""Time and peak memory of a whole build from ten yearly snapshots, as the book grows.

The lives are synthetic, and every pension rises each year. It needs Linux.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import duckdb
from exposure import model_seconds, run_qxdb

import qxdb

FIRST_YEAR, SNAPSHOTS = 2010, 10
NEW_A_YEAR = 0.03
"""As a share of the first snapshot's lives. It keeps the book at about that size."""
RISE = 0.03
SIZES = 100_000, 500_000, 5_000_000
REFERENCE = "soa:1577", "soa:1578"

# Gompertz lifetimes. A hash stands for each draw, so every run has the same book.
_LIVES = f"""
    create macro draw(life, which) as (hash(life, which) % 1000000000 + 0.5) / 1e9;

    create table lives as
    select
        'P' || lpad(life::varchar, 9, '0') as id,
        if(draw(life, 1) < 0.5, 'F', 'M') as sex,
        life < getvariable('lives') as is_old,
        date '{FIRST_YEAR}-12-31'
            + if(is_old, 0, 1 + (draw(life, 2) * 365 * {SNAPSHOTS - 1})::integer) as seen,
        if(is_old, 60 + 32 * draw(life, 3) ** 1.5, 60 + 7 * draw(life, 3)) as age,
        seen - (365.25 * age)::integer as birth,
        if(is_old, birth + 60 * 365, seen) as start,
        seen + 1 + (3652.5 * ln(1 - 0.1 * ln(draw(life, 4)) / (1.2e-5 * exp(0.1 * age))))::integer
            as death,
        1000 * exp(3 * draw(life, 5)) as pension
    from range((getvariable('lives') * {1 + NEW_A_YEAR * (SNAPSHOTS - 1)})::bigint) as t (life)
"""


def write_extracts(folder: Path, lives: int, form: str) -> int:
    """Returns the rows of the snapshots."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    rows, years = 0, range(FIRST_YEAR, FIRST_YEAR + SNAPSHOTS)
    with duckdb.connect() as connection:
        connection.execute(
            f"set enable_progress_bar = false; set variable lives = {lives}; {_LIVES}"
        )
        for year in years:
            listed = f"""
                select id, sex, birth as birth_date, start as entry_date,
                    round(pension * {1 + RISE} ** {year - FIRST_YEAR}, 2) as pension
                from lives where seen <= '{year}-12-31' and death > '{year}-12-31'
            """
            file = folder / f"in_force_{year}.{form}"
            rows += connection.execute(f"copy ({listed}) to '{file}'").fetchall()[0][0]
        dead = f"select id, death as death_date from lives where year(death) <= {years[-1]}"
        connection.execute(f"copy ({dead}) to '{folder}/deaths.{form}'")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, nargs="+", default=SIZES)
    parser.add_argument("--form", choices=["csv", "parquet"], default="csv")
    options = parser.parse_args()

    print("| Lives | Rows | Build | For a million rows | Peak memory | Slowest models |")
    print("| --- | --- | --- | --- | --- | --- |")
    for lives in options.lives:
        with tempfile.TemporaryDirectory() as name:
            extracts, study = Path(name, "extracts"), Path(name, "study")
            # `init` sees a small book, which the full one then replaces.
            write_extracts(extracts, 2000, options.form)
            run_qxdb("init", study, "--policies", extracts / "*", "--reference", *REFERENCE)
            rows = write_extracts(extracts, lives, options.form)
            run = run_qxdb("build", study)
            with qxdb.connect(study) as results:
                [(closing, rise, unexplained)] = results.sql(
                    "select arg_max(closing_lives, closing_date), avg(rise), "
                    "sum(unexplained_exits) from reconciliation"
                ).fetchall()
                [(valued,)] = results.sql("select sum(lives) from reserves").fetchall()
            if valued != closing or unexplained or abs(rise - RISE) > 1e-5:
                raise SystemExit(f"The results are wrong: {valued, closing, unexplained, rise}")
            slowest = sorted(model_seconds(study).items(), key=lambda model: -model[1])[:6]
            print(
                f"| {lives:,} | {rows:,} | {run.seconds:.0f} s | {1e6 * run.seconds / rows:.1f} s "
                f"| {run.gibibytes:.1f} GiB | {', '.join(f'{m} {s:.0f} s' for m, s in slowest)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
