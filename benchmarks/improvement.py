"""Back-test `project_improvement` beside Lee-Carter, one country at a time."""

import argparse
import time
import warnings

from duckdb import DuckDBPyConnection

import qxdb

ORIGINS = [1979, 1989, 1999, 2009]
RATES = 0.01, 0.015, 0.02
LEE_CARTER, DEFAULT = "Lee-Carter", "1.5%"
CALLS = {LEE_CARTER: "project_gapc('{}', horizon := {}, on_error := 'skip')"} | {
    f"{100 * rate:g}%": f"project_improvement('{{}}', horizon := {{}}, long_term_rate := {rate})"
    for rate in RATES
}
SCORED = """
    select
        method, population, sex, origin,
        sum(exposure * mu) filter (age between 60 and 89) as forecast,
        sum(deaths) filter (age between 60 and 89) as came,
        avg(abs(error)) filter (age between 60 and 89) as error_old,
        avg(abs(error)) as error_all,
        avg(inside) filter (age between 60 and 89) as inside_old,
        avg(inside) as inside_all
    from (
        select
            *, ln(mu * exposure / deaths) as error,
            ln(ln(1 - q_upper) / ln(1 - q_lower)) / 2 / 1.96 as spread,
            (abs(error) <= 1.96 * sqrt(spread ** 2 + 1 / deaths))::integer as inside
        from forecasts join national using (population, sex, age, year)
        where year > origin and year <= 2019 and deaths > 0
    )
    group by all
"""
SUMMARY = """
    select
        geomean(s.forecast / s.came) - 1, geomean(s.error_old / lc.error_old), avg(s.inside_old),
        geomean(s.error_all / lc.error_all), avg(s.inside_all)
    from scores as s join scores as lc using (population, sex, origin)
    where s.method = ? and lc.method = ? and origin in (select unnest(?))
"""
MEASURES = {
    "Deaths forecast at 60 to 89, over those that came": "+.1%",
    "Mean absolute log error at 60 to 89, over Lee-Carter's": ".2f",
    "Outcomes inside the 95% interval at 60 to 89": ".0%",
    "The error at all ages": ".2f",
    "Outcomes inside at all ages": ".0%",
}


def project(connection: DuckDBPyConnection, method: str, origins: list[int], horizon: int) -> None:
    """Make `forecasts`, from the 50 years up to each origin, for the countries that have them."""
    connection.execute(f"""
        create or replace table history as
        from rolling_origins('national', {origins}) where year > origin - 50
        qualify max(year) over (partition by population, origin) = origin
            and count(distinct year) over (partition by population, origin) >= 10;
        create or replace table forecasts as
        select '{method}' as method, * from {CALLS[method].format("history", horizon)}
    """)


def annuity_moves(connection: DuckDBPyConnection, method: str) -> float:
    """The most that the annuity at 65 in 2024 moves when the data end in 2020 or 2021, not 2019."""
    project(connection, method, [2019, 2020, 2021], 80)
    return connection.sql("""
        with closed as (from close_denuit_goderniaux('forecasts')),
        valued as (from annuity('closed', interest := 0.02) where age = 65 and year = 2024)
        select max(abs(later.annuity / first.annuity - 1))
        from valued as later join valued as first using (population, sex) where first.origin = 2019
    """).fetchall()[0][0]


def implausible(connection: DuckDBPyConnection, method: str) -> tuple[str, float]:
    """The countries whose 80-year forecast has a fault, and the seconds that a country takes."""
    connection.execute("""
        create or replace table history as
        select *, max(year) over (partition by population) as last
        from national qualify year > last - 50
    """)
    started = time.perf_counter()
    connection.execute(
        f"create or replace table long as from {CALLS[method].format('history', 80)}"
    )
    seconds = time.perf_counter() - started
    [(faulty, countries)] = connection.sql("""
        select count(distinct population) filter (fault), count(distinct population) from (
            select population, year > last and (
                (age between 56 and 90
                    and mu < lag(mu) over (partition by population, sex, year order by age))
                or (sex = 'M' and mu < max(mu) over (partition by population, age, year))
                or mu > 1.25 * max(mu) filter (year = last) over (partition by population, sex, age)
            ) as fault
            from long
        )
    """).fetchall()
    return f"{faulty} of {countries}", seconds / countries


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
    for number, method in enumerate(CALLS):
        project(connection, method, ORIGINS, 20)
        connection.execute(("insert into scores" if number else "create table scores as") + SCORED)

    def scores(method: str, origins: list[int]) -> list[str]:
        found = connection.execute(SUMMARY, [method, LEE_CARTER, origins]).fetchall()[0]
        return [format(value, form) for value, form in zip(found, MEASURES.values(), strict=True)]

    columns = []
    for method in (LEE_CARTER, DEFAULT):
        faulty, seconds = implausible(connection, method)
        moves = f"{annuity_moves(connection, method):.1%}"
        columns.append([*scores(method, ORIGINS), moves, faulty, f"{seconds:.2f}"])
    labels = [
        *MEASURES,
        "The most that an annuity at 65 in 2024 moves when the data end in 2020 or 2021, not 2019",
        "Countries whose 80-year forecast falls with age from 55 to 90, puts men below women, "
        "or worsens by over a quarter",
        "Seconds for a country",
    ]
    print("| | Lee-Carter | `project_improvement` |\n| --- | --- | --- |")
    for row in zip(labels, *columns, strict=True):
        print(f"| {' | '.join(row)} |")
    print("\nAt 60 to 89: deaths, error and coverage, by origin and long-term rate.\n")
    print(f"| Origin | {' | '.join(CALLS)} |\n|{' --- |' * (len(CALLS) + 1)}")
    for label, origins in [*((origin, [origin]) for origin in ORIGINS), ("All", ORIGINS)]:
        print(f"| {label} | {' | '.join(', '.join(scores(m, origins)[:3]) for m in CALLS)} |")


if __name__ == "__main__":
    main()
