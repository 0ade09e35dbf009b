"""The reserve of one synthetic book, from the files that an administrator might send of it.

Each is set beside the reserve from a tidy file of the same lives, with every death known and every
pension in the money of the valuation date. Pensions are log-normal, and the larger live longer.
"""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

import qxdb

LAST_YEAR, YEAR, RISE, MEDIAN_DELAY, GRADIENT = 2019, 365.2425, 0.03, 45, -0.25
END, EXTRACT = f"{LAST_YEAR}-12-31", f"{LAST_YEAR + 1}-01-31"
SLOPE, IMPROVEMENT = 0.1, 0.015
TIDY = "select id, sex, birth_date, entry_date, {exit} as exit_date, {amount} as amount, {more}"
TIDY += " if({exit} is null, 'alive', 'dead') as status from book"


def force(age: Any, time: Any, is_male: Any) -> Any:
    return 2e-5 * (1 + 0.5 * is_male) * np.exp(SLOPE * age - IMPROVEMENT * (time - LAST_YEAR))


def simulate(lives: int, years: int, seed: int) -> pa.Table:
    """Two thirds are there at the start, and the others retire at about 65 as the years pass."""
    random = np.random.default_rng([seed, years])
    first = np.datetime64(f"{LAST_YEAR + 1 - years}-01-01")
    is_new = random.random(lives) < 1 / 3
    entry = first + np.where(is_new, random.integers(0, int(years * 365), lives), -1)
    age = np.where(is_new, random.uniform(60, 68, lives), 60 + 35 * random.beta(1.3, 2.5, lives))
    size, is_male = random.normal(size=lives), np.arange(lives) % 2
    time = 1970 + (entry.astype(int) + 1) / YEAR
    at_entry, growth = force(age, time, is_male) * np.exp(GRADIENT * size), SLOPE - IMPROVEMENT
    lifetime = np.log1p(growth * random.exponential(size=lives) / at_entry) / growth
    death = entry + 1 + (lifetime * YEAR).astype(int)
    delay = random.lognormal(np.log(MEDIAN_DELAY), 1, lives).round().astype(int)
    columns = {"id": np.arange(lives), "sex": np.array(["F", "M"])[is_male]}
    columns |= {"birth_date": entry - (age * YEAR).astype(int), "entry_date": entry}
    columns |= {"death": death, "notified": death + delay, "pension": np.exp(8.5 + size).round(2)}
    return pa.table(columns)


def reference() -> pa.Table:
    """The mortality of an average life, until the youngest has died."""
    grid = np.meshgrid(np.arange(50, 111), np.arange(2005, 2101), [0, 1], indexing="ij")
    age, year, is_male = (values.ravel() for values in grid)
    mu = force(age + 0.5, year + 0.5, is_male)
    return pa.table({"sex": np.array(["F", "M"])[is_male], "age": age, "year": year, "mu": mu})


class Case(NamedTuple):
    name: str
    files: dict[str, str]
    """A query on `book` for each file."""
    settings: dict[str, Any] = {}  # noqa: RUF012


def one_file(known: str, amount: str = "pension", more: str = "") -> dict[str, str]:
    """`known` says which deaths it has."""
    return {"lives": TIDY.format(exit=f"if({known}, death, null)", amount=amount, more=more)}


def paid_in(year: str) -> str:
    """Pensions rise each 1 January."""
    return f"round(pension * {1 + RISE} ** ({year} - {LAST_YEAR}), 2)"


def listed_on(day: str) -> str:
    return f"""
        select {day} as snapshot_date, id, sex, birth_date, entry_date,
            {paid_in(f"year({day})")} as amount
        from book where entry_date <= {day} and death > {day}
    """


def comparisons(first_year: int) -> Iterator[tuple[int, Case, list[Case]]]:
    """The book's years, its tidy file, and the files that are set beside that."""
    by_the_end, by_amounts = f"death <= date '{END}'", {"weights": "amounts"}
    stale = one_file(by_the_end, paid_in(f"least(year(death), {LAST_YEAR})"))
    years = range(first_year - 1, LAST_YEAR + 1)
    snapshots = {f"in_force_{year}": listed_on(f"date '{year}-12-31'") for year in years}
    deaths = {"deaths": f"select id, death as date_of_death from book where {by_the_end}"}
    yield (
        10,
        Case("", one_file(by_the_end), by_amounts),
        [
            Case("The dead at their last pension, with no setting", stale, by_amounts),
            Case("The same, with `revaluation`", stale, by_amounts | {"revaluation": RISE}),
            Case("Yearly snapshots and a file of deaths", snapshots | deaths, by_amounts),
        ],
    )
    is_known = f"notified <= date '{EXTRACT}'"
    dated = one_file(is_known, more=f"if({is_known}, notified, null) as date_notified,")
    stated = {"notification_delay": MEDIAN_DELAY, "extracted_on": EXTRACT}
    month_ends = (
        "select last_day(unnest(generate_series(date '{}-12-01', date '{}', interval 1 month)))"
    )
    monthly = f"""
        select day as as_of_date, lives.* replace ({paid_in("year(day)")} as amount)
        from ({one_file(by_the_end)["lives"]}) as lives join book using (id),
            ({month_ends.format(LAST_YEAR - 4, END)}) as months (day)
        where lives.entry_date <= day and last_day(death) >= day
    """
    yield (
        4,
        Case("", one_file(by_the_end)),
        [
            Case("Deaths notified late, with no date of it and no setting", one_file(is_known)),
            Case("The same, with the delay stated", one_file(is_known), stated),
            Case("The same, with the dates of notification", dated),
            Case("A row per policy and month", {"monthly": monthly}),
        ],
    )


def value(book: pa.Table, case: Case, first_year: int) -> tuple[float, float]:
    """The reserve, and the pensions in force."""
    with tempfile.TemporaryDirectory() as name, redirect_stdout(None):
        folder = Path(name)
        for file, query in case.files.items():
            duckdb.sql(query).write_csv(str(folder / f"{file}.csv"))
        files, study = sorted(folder.glob("*.csv")), folder / "study"
        start = f"{first_year}-01-01"
        qxdb.init(study, policies=files, reference=reference(), start=start, **case.settings)
        qxdb.build(study, select="+reserves.sql")
        with qxdb.connect(study) as connection:
            query = "select sum(reserve), sum(amount), max(valuation_date) from reserves"
            [(reserve, amount, day)] = connection.sql(query).fetchall()
    if str(day) != END:
        raise SystemExit(f"{case.name}: the study ends on {day}.")
    return reserve, amount


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=60_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| The files have | Years | Pensions in force | Reserve |\n| --- | --- | --- | --- |")
    for years, tidy, cases in comparisons(LAST_YEAR - 9):
        book, first_year = simulate(options.lives, years, options.seed), LAST_YEAR + 1 - years
        reserve, amount = value(book, tidy, first_year)
        for case in cases:
            own_reserve, own_amount = value(book, case, first_year)
            gaps = f"{own_amount / amount - 1:+.2%} | {own_reserve / reserve - 1:+.2%}"
            print(f"| {case.name} | {years} | {gaps} |", flush=True)


if __name__ == "__main__":
    main()
