"""Back-test the composite's errors and 95% intervals on many short histories.

The followers are countries of the UN's World Population Prospects, from each period's middle, and
countries with yearly counts, cut short, in age groups and in single ages.
"""

import argparse
import warnings

import qxdb

METHODS = ("average", "catch_up")
SETUP = """
create macro start_of(age) as case when age < 5 then least(age, 1) else age // 5 * 5 end;
create macro width_of(age) as case age when 0 then 1 when 1 then 4 else 5 end;

create table un as
select name as population, 'F' as sex, age, width_of(age) as width,
    period[:4]::int + 2 as year, mu
from (unpivot wpp on columns('^[0-9]') into name period value mu)
where age < 80 and year < 2020;
create table un_leaders as select *, 'F' as sex from leaders;

create table grouped as
select population, sex, start_of(age) as age, width_of(start_of(age)) as width, year,
    sum(deaths) / sum(exposure) as mu
from counts where age < 80 and year < 2020 group by all;
create table single as
select population, sex, age, 1 as width, year, deaths / exposure as mu
from counts where age <= 90 and year < 2020;
"""
SETS = {
    "UN estimates": ("un", [(origin, 70) for origin in range(1972, 2008, 5)]),
    "Counts, age groups": ("grouped", [(1974, 15), (1984, 25), (1994, 40), (2004, 20)]),
    "Counts, single ages": ("single", [(1979, 20), (1994, 30)]),
}
"""Each one's table, and its origins with their lengths of history."""
HORIZONS = "case when h <= 2 then 2 else (h + 4) // 5 * 5 end"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wpp", help="death rates by country, age group and period, as in wpp2019")
    parser.add_argument("leaders", help="a CSV of their leaders' rates, by population")
    parser.add_argument("counts", help="Parquet of deaths and exposure by population and sex")
    parser.add_argument("--lead", nargs="+", default=["CHE", "DNK", "FRA", "GBR", "NLD"])
    files, connection = parser.parse_args(), qxdb.connect()
    warnings.simplefilter("ignore")
    connection.read_csv(files.wpp).create("wpp")
    connection.read_csv(files.leaders).create("leaders")
    connection.read_parquet(files.counts).create("counts")
    connection.execute(SETUP)
    connection.execute("create table lead as select unnest(?) as population", [files.lead])

    for label, (table, origins) in SETS.items():
        cuts = " union all ".join(
            f"select *, {origin} as origin from {table} anti join lead using (population) "
            f"where year between {origin - length} and {origin}"
            for origin, length in origins
        )
        leaders = "un_leaders" if table == "un" else f"{table} semi join lead using (population)"
        forecasts = " union all by name ".join(
            [
                "select 'lee_carter' as method, * from project_gapc('cuts', 'lee_carter_svd', 25)",
                *(
                    f"select '{m}' as method, * from project_composite('cuts', 'ahead', 25, '{m}')"
                    for m in METHODS
                ),
            ]
        )
        connection.execute(f"""
            create or replace table cuts as {cuts};
            create or replace table ahead as from {leaders};
            create or replace table scores as
            select method, population, sex, origin, year - origin as h,
                abs(f.q / actual - 1) as error, actual between q_lower and q_upper as covered
            from ({forecasts}) as f
            join (select *, 1 - exp(-mu * width) as actual from {table} where mu > 0)
                using (population, sex, age, year)
            where year > origin
        """)
        print(f"\n{label}")
        for name, column in (("all", "'all'"), ("to_year", HORIZONS), ("country", "population")):
            connection.sql(f"""
                with forecasts as (
                    select method, {column} as part, population, sex, origin,
                        avg(error) as mape, avg(covered::int) as coverage
                    from scores group by all
                )
                select method, part as "{name}", round(avg(own.coverage), 3) as coverage,
                    round(geomean(own.mape / base.mape), 3) as over_lee_carter
                from forecasts as own
                join (select * exclude (method) from forecasts where method = 'lee_carter') as base
                    using (part, population, sex, origin)
                where method != 'lee_carter' group by all order by all
            """).show(max_rows=100)


if __name__ == "__main__":
    main()
