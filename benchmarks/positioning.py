"""Compare the default chain with Brass on Lee-Carter, on portfolios drawn from a known table.

That table is a country's observed rates, as they are: any graduation would favour the side that is
most like it. So only large countries serve, whose rates have little chance in them.
"""

import argparse
import warnings

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

import qxdb

DEATHS = 300, 3_000, 30_000
LARGE_COUNTRY = 90_000
"""Its deaths in a year, at the ages used."""
RATIOS = {
    "flat": "0.8",
    "converging": "1 - 0.45 * (100 - age) / 45",
    "impaired": "1 + 2 * exp(-(age - 55) / 15)",
    "humped": "0.85 + 0.35 * exp(-pow((age - 72) / 8, 2))",
}
CHAINS = {
    "brass": ("project_gapc", "position_brass"),
    "adaptive": ("project_improvement", "position_adaptive"),
}


def draw(connection: DuckDBPyConnection, name: str, query: str, seed: list[int]) -> None:
    """Make a table of the query's rows, with Poisson deaths in place of `mu`."""
    rows = connection.sql(f"from ({query}) order by all").fetchnumpy()
    rows["deaths"] = np.random.default_rng(seed).poisson(rows.pop("mu") * rows["exposure"])
    connection.from_arrow(pa.table(rows)).create_view("drawn")
    connection.execute(f"create or replace table {name} as from drawn")


def simulate(connection: DuckDBPyConnection, portfolios: int, seed: list[int]) -> None:
    """Draw the nation's deaths once, and many portfolios'; add both chains to `scores`."""
    draw(connection, "nation", "from surface", [*seed, 0])
    cells = f"""
        select
            size, shape, range as portfolio, sex, age, year, mu,
            size * lives / sum(lives * mu) over (partition by size, shape, range, sex) as exposure
        from truth, range({portfolios}), (select unnest({list(DEATHS)}) as size)
    """
    draw(connection, "cells", cells, [*seed, 1])
    for chain, (project, position) in CHAINS.items():
        connection.execute(f"""
            create or replace table reference as
            from {project}('nation', horizon := 1) semi join truth using (sex, year);
            create or replace table fitted as
            from {position}('cells', 'reference') where year = (select max(year) from truth);
            insert into scores
            select
                '{chain}', size, shape, sqrt(avg(ln(closed.mu / truth.mu) ** 2)),
                avg((1 - exp(-truth.mu) between fitted.q_lower and fitted.q_upper)::integer)
            from close_denuit_goderniaux('fitted') as closed
            join fitted using (size, shape, portfolio, sex, age, year)
            join truth using (shape, sex, age, year)
            where age between 60 and 90
            group by size, shape, portfolio, sex
        """)


def know_truth(connection: DuckDBPyConnection, population: str) -> None:
    """Make `surface`, the nation's true rates, and `truth`, the portfolios'."""
    connection.execute(
        """
        create or replace table history as
        select * exclude (population) from national
        where population = ? qualify year > max(year) over () - 40
        """,
        [population],
    )
    shapes = " union all ".join(
        f"select '{n}', *, {ratio} from used" for n, ratio in RATIOS.items()
    )
    connection.execute(f"""
        create or replace table surface as
        select sex, age, year, exposure, deaths / exposure as mu from history;
        create or replace table truth as
        with used as (
            select sex, age, year, exposure, mu from surface
            where age >= 55 qualify year > max(year) over () - 10
        )
        select shape, sex, age, year, lives, mu * ratio as mu
        from ({shapes}) as shaped(shape, sex, age, year, lives, mu, ratio)
    """)


def report(connection: DuckDBPyConnection) -> None:
    print("| Deaths | Ratio | Error | Over Brass's | Coverage | Brass's coverage |")
    print(f"|{' --- |' * 6}")
    rows = connection.sql("""
        select
            size, coalesce(shape, 'all'),
            avg(error) filter (chain = 'adaptive') as own,
            own / avg(error) filter (chain = 'brass'),
            avg(covered) filter (chain = 'adaptive'), avg(covered) filter (chain = 'brass')
        from scores group by size, rollup (shape) order by shape nulls first, size
    """).fetchall()
    for row in rows:
        print("| {:,} | {} | {:.1%} | {:.2f} | {:.0%} | {:.0%} |".format(*row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="population, sex, age, year, deaths and exposure")
    parser.add_argument("--populations", nargs="+", help="the file's large ones, if left out")
    parser.add_argument("--portfolios", type=int, default=3, help="for each sex, shape and size")
    parser.add_argument("--seed", type=int, default=0)
    given, connection = parser.parse_args(), qxdb.connect()
    warnings.simplefilter("ignore")
    connection.execute(
        "create table scores (chain text, size integer, shape text, error double, covered double);"
        "create table national as select population, sex, age, year, deaths, exposure "
        "from query_table(?) where age between 30 and 95 and year <= 2019 and sex != 'T'",
        [given.file],
    )
    found = connection.sql(f"""
        select population from national where year = 2019
        group by all having sum(deaths) >= {LARGE_COUNTRY} order by all
    """).fetchall()
    for number, population in enumerate(given.populations or [name for (name,) in found]):
        know_truth(connection, population)
        simulate(connection, given.portfolios, [given.seed, number])
    report(connection)


if __name__ == "__main__":
    main()
