"""Back-test the forecast after the pandemic, with and without an excess that fades."""

import argparse
import warnings

from duckdb import DuckDBPyConnection

import qxdb

HALF_LIVES = {"None": "null", "1 year": "1"}
SHOCK = 0.1
COURSES = {
    "Ends at once": "(year <= 2022)::integer",
    "Halves each year": "pow(0.5, greatest(year - 2022, 0))",
    "Halves in 2 years": "pow(0.5, greatest(year - 2022, 0) / 2)",
    "Halves in 3 years": "pow(0.5, greatest(year - 2022, 0) / 3)",
    "Lasts": "1",
}
"""The share of the excess that is left in each year."""
ORIGINS = 2022, 2023, 2024, 2025, 2026, 2028
ANNUITY = """
    with closed as (from close_denuit_goderniaux('{}'))
    select * exclude (age, width, year, last_year, cohort) from annuity('closed', 0.02)
    where age = 70 and year = {}
"""


def real_countries(connection: DuckDBPyConnection, half_life: str) -> dict[str, str]:
    connection.execute(f"""
        create or replace table history as
        from rolling_origins('national', [2019, 2022, 2023]) where year > origin - 50
        qualify max(year) over (partition by population, origin) = origin;
        create or replace table forecasts as
        from project_improvement('history', 75, excess_half_life := {half_life})
    """)
    found = {}
    for origin, countries, mean, size in connection.sql("""
        select origin, count(*), avg(error), avg(abs(error)) from (
            select population, origin, sum(deaths) / sum(exposure * mu) - 1 as error
            from forecasts join national using (population, sex, age, year)
            where origin > 2019 and year = origin + 1 and age between 60 and 89 group by all
        ) group by all order by all
    """).fetchall():
        label = (
            f"Deaths of {origin + 1} at 60 to 89, actual over forecast, in {countries} countries"
        )
        found |= {
            label: f"{mean:+.1%}",
            f"The mean size of that error, for {origin + 1}": f"{size:.1%}",
        }
    [(rising,)] = connection.sql("""
        select string_agg(distinct population, ', ' order by population) from (
            select population from forecasts where origin = 2023 and age between 70 and 89
            group by population, sex
            having avg(ln(mu)) filter (year = 2030) > avg(ln(mu)) filter (year = 2025)
        )
    """).fetchall()
    found["Countries where a sex's mortality at 70 to 89 rises from 2025 to 2030"] = (
        rising or "none"
    )
    [(least, most)] = connection.sql(f"""
        with valued as ({ANNUITY.format("forecasts", 2025)})
        select min(move), max(move) from (
            select avg(annuity) filter (origin = 2023) / avg(annuity) filter (origin = 2019) - 1
            from valued group by population
        ) as moves(move)
    """).fetchall()
    label = "An annuity at 70 from data to 2023, against one from data to 2019"
    return found | {label: f"{least:+.1%} to {most:+.1%}"}


def simulated(connection: DuckDBPyConnection, half_life: str, course: str) -> list[str]:
    """The annuity's error, against a forecast that never saw the excess and is told its course."""
    factor = f"(1 + {SHOCK} * (year >= 2020)::integer * {course})"
    connection.execute(f"""
        create or replace table struck as select * replace (deaths * {factor} as deaths) from calm;
        create or replace table both_forecasts as
        select true as is_true, origin, sex, age, year, mu * {factor} as mu from unharmed
        union all by name
        select false as is_true, origin, sex, age, year, mu
        from project_improvement('struck', 75, excess_half_life := {half_life})
    """)
    errors = connection.sql(f"""
        select avg(annuity) filter (not is_true) / avg(annuity) filter (is_true) - 1
        from ({ANNUITY.format("both_forecasts", "origin + 1")}) group by origin order by origin
    """).fetchall()
    return [f"{error:+.1%}" for (error,) in errors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="population, sex, age, year, deaths and exposure")
    file, connection = parser.parse_args().file, qxdb.connect()
    warnings.simplefilter("ignore")
    connection.execute(
        "create table national as select population, sex, age, year, deaths, exposure "
        "from query_table(?) where age <= 95 and exposure > 0 and sex != 'T'",
        [file],
    )
    columns = [real_countries(connection, half_life) for half_life in HALF_LIVES.values()]
    print(f"| Half-life | {' | '.join(HALF_LIVES)} |\n|{' --- |' * (len(columns) + 1)}")
    for label in columns[0]:
        print(f"| {label} | {' | '.join(column[label] for column in columns)} |", flush=True)

    connection.execute(f"""
        create table calm as
        select origin, sex, age, year, 1e5 as exposure,
            if(sex = 'M', 3.2, 2) * exp(0.1 * age) * pow(0.985, year - 2010) as deaths
        from (select unnest({list(ORIGINS)}) as origin), (values ('F'), ('M')) as sexes(sex),
            range(55, 96) as ages(age), range(1990, origin + 1) as years(year);
        create table unharmed as from project_improvement('calm', 75)
    """)
    print(f"\n| The true excess | Half-life | {' | '.join(map(str, ORIGINS))} |")
    print(f"|{' --- |' * (len(ORIGINS) + 2)}")
    for name, course in COURSES.items():
        for label, half_life in HALF_LIVES.items():
            print(f"| {name} | {label} | {' | '.join(simulated(connection, half_life, course))} |")


if __name__ == "__main__":
    main()
