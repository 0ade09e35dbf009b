"""Measure the false alarms of `monitor_deaths` over repeated looks, and its power."""

import argparse

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

import qxdb

DEATHS_A_YEAR = 40, 400, 4000
AMOUNT_SPREAD, LIVES_PER_DEATH = 1.0, 25
"""The standard deviation of the pensions' logarithm, and the lives for each death in a year."""
QUARTER_NOISE = 0.04
"""A hard or a mild season: how far a quarter's mortality strays, beyond chance."""
CASES = {
    "1.00, quarterly for 1 year": (1.0, 4, 1),
    "1.00, quarterly for 5 years": (1.0, 4, 5),
    "1.00, monthly for 5 years": (1.0, 12, 5),
    "0.90, quarterly for 2 years": (0.9, 4, 2),
    "0.90, quarterly for 5 years": (0.9, 4, 5),
    "0.80, quarterly for 2 years": (0.8, 4, 2),
}
"""The true ratio, the looks in a year, and the years."""


def alarms(
    connection: DuckDBPyConnection, books: int, deaths: int, case: tuple[float, int, int]
) -> float:
    """The share of books that fail at any look, by lives or by amounts."""
    ratio, looks, years = case
    random, periods = np.random.default_rng([deaths, looks, years]), looks * years
    parts = []
    for book in range(books):
        amounts = random.lognormal(0, AMOUNT_SPREAD, deaths * LIVES_PER_DEATH)
        noise = random.normal(0, QUARTER_NOISE, 4 * years).repeat(periods // (4 * years))
        counts = random.poisson(ratio * deaths / looks * np.exp(noise))
        paid = np.bincount(
            np.repeat(range(periods), counts), random.choice(amounts, counts.sum()), periods
        )
        for weights, actual, sizes in ("lives", counts, np.ones(1)), ("amounts", paid, amounts):
            columns = {"book": book, "weights": weights, "period_years": 1 / looks}
            for power, name in enumerate(("expected", "expected_squares", "expected_cubes"), 1):
                columns[name] = deaths / looks * np.mean(sizes**power)
            repeated = {name: [value] * periods for name, value in columns.items()}
            parts.append(
                pa.table(repeated | {"period_number": range(periods), "actual": 1.0 * actual})
            )
    connection.register("periods", pa.concat_tables(parts))
    query = "select count(distinct book) from monitor_deaths('periods') where verdict = 'fails'"
    return connection.sql(query).fetchall()[0][0] / books


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=1000)
    books, connection = parser.parse_args().books, qxdb.connect()
    print(
        f"| True ratio, and looks | {' | '.join(f'{n:,} deaths a year' for n in DEATHS_A_YEAR)} |"
    )
    print(f"|{' --- |' * (len(DEATHS_A_YEAR) + 1)}")
    for label, case in CASES.items():
        shares = (f"{alarms(connection, books, deaths, case):.1%}" for deaths in DEATHS_A_YEAR)
        print(f"| {label} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
