"""Back-test `simulate_revision`: how often did the revision that came lie in its interval?"""

import argparse
import tempfile
import warnings
from pathlib import Path

from duckdb import DuckDBPyConnection
from exposure import run_qxdb

import qxdb

ORIGINS, YEARS, DRAWS = range(1985, 2019), 50, 200
AGE, LAST_AGE, INTEREST = 70, 95, 0.02
ANNUITY = f"""
    select {{keys}}, sum(paid) as annuity from (
        select {{keys}},
            exp(-sum(mu) over (partition by {{keys}} order by age))
            / pow(1 + {INTEREST}, age - {AGE - 1}) as paid
        from {{rates}}
        where age >= {AGE} and year - age = origin + 1 - {AGE}
    ) group by all
"""
"""Paid in arrears to the last age, to a life of that age in the year after the origin."""
MEASURES = """
    count(*), avg((share between 0.05 and 0.95)::integer), count_if(share > 0.995),
    sqrt(avg(((came - mean) / deviation) ^ 2)), avg(2.576 * deviation / mean)
"""


def score(connection: DuckDBPyConnection, population: str, youngest: int) -> None:
    """Add to `scores`, for each origin and sex, the revision that came and those drawn."""
    horizon, options = LAST_AGE - AGE + 1, "excess_half_life := 1"
    connection.execute(
        f"""
        create or replace table longer as
        from national, (select unnest({list(ORIGINS)}) as origin)
        where population = ? and age >= ? and year between origin - {YEARS - 1} and origin + 1
        """,
        [population, youngest],
    )
    keys = "population, origin, sex"
    came = ANNUITY.format(keys=keys, rates=f"project_improvement('later', {horizon}, {options})")
    for origin in ORIGINS:
        rates = f"simulate_revision('known', {horizon}, {DRAWS}, first_year := {origin}, {options})"
        connection.execute(f"""
            create or replace table later as from longer where origin = {origin};
            create or replace table known as from later where year <= origin;
            insert into scores
            select
                population, origin, sex, came, avg(annuity), stddev(annuity),
                avg((annuity < came)::integer)
            from ({ANNUITY.format(keys=f"{keys}, draw", rates=rates)})
            natural join (select * rename (annuity as came) from ({came}))
            group by all
        """)


def cost(policies: Path, reference: Path) -> None:
    """A first build, with the one-year figure and without."""
    seconds = []
    for has_figure in (True, False):
        with tempfile.TemporaryDirectory() as folder:
            study = Path(folder) / "study"
            run_qxdb("init", study, "--policies", policies, "--reference", reference)
            if not has_figure:  # A model of the user's with this name keeps qxdb's out.
                (study / "models" / "qxdb_revised_tables.sql").write_text("select 1 as unused")
            seconds.append(run_qxdb("build", study).seconds)
    print(
        "{:.1f} s with it, and {:.1f} s without".format(*seconds),
        f"({seconds[0] / seconds[1]:.2f})",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="population, sex, age, year, deaths and exposure")
    parser.add_argument("--populations", nargs="+", help="all of the file's, if left out")
    parser.add_argument("--youngest", type=int, default=50, help="the first age that is fitted")
    parser.add_argument(
        "--cost", type=Path, help="time a build of these policies on the file instead"
    )
    given, connection = parser.parse_args(), qxdb.connect()
    if given.cost:
        cost(given.cost.resolve(), Path(given.file).resolve())
        return
    warnings.simplefilter("ignore")
    connection.execute("set threads = 1")
    connection.execute(
        "create table scores (population text, origin integer, sex text, came double, mean double,"
        " deviation double, share double);"
        "create table national as select population, sex, age, year, deaths, exposure "
        f"from query_table(?) where age <= {LAST_AGE} and exposure > 0 and sex != 'T'",
        [given.file],
    )
    found = connection.sql("select distinct population from national order by all").fetchall()
    print("| Country | Revisions | Inside 90% | Above 99.5% | Size over that drawn | 99.5% rise |")
    print(f"|{' --- |' * 6}")
    row = "| {} | {} | {:.0%} | {} | {:.2f} | {:.1%} |"
    for population in given.populations or [name for (name,) in found]:
        score(connection, population, given.youngest)
        own = connection.execute(
            f"select {MEASURES} from scores where population = ?", [population]
        )
        print(row.format(population, *own.fetchall()[0]), flush=True)
    print(row.format("All", *connection.sql(f"select {MEASURES} from scores").fetchall()[0]))


if __name__ == "__main__":
    main()
