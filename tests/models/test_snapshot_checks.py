"""The index of amounts and the warnings, each model run alone on simulated books."""

from datetime import date

import duckdb
import jinja2
import numpy as np
import pyarrow as pa
import pytest
from support import gompertz
from support.snapshots import read

from qxdb.paths import ROOT

BOOKS = 5


def model(path, **tables):
    setting = {"first_day": "date '2015-01-01'", "last_day": "date '2030-12-31'"}.get
    names = {"ref": str, "source": lambda _, name: name, "setting": setting}
    query = jinja2.Template((ROOT / "models" / f"{path}.sql").read_text()).render(names)
    with duckdb.connect() as connection:
        for name, rows in tables.items():
            connection.register(name, pa.table(rows))
        return connection.sql(query).fetchall()


def test_the_index_follows_rises_on_anniversaries_and_ignores_a_few_large_changes(file):
    days = [date(2019, 12, 31), *(date(2020, month, 28) for month in (3, 6, 9, 12))]
    rows = [
        # Each quarter, one pension in four rises by 4%, and one in 100 is halved or trebled.
        f"{day},{n},F,1940-05-20,{1000 * 1.04 ** (n % 4 < at) * large:.2f}"
        for at, day in enumerate(days)
        for n in range(400)
        for large in [(0.5, 3)[n % 2] if n // 4 < at else 1]
    ]
    book = read(file("as at,id,sex,dob,pension", *rows), amount="pension").book
    rises = pa.Table.from_pylist([rise._asdict() for rise in book.rises])
    found = model("snapshots/qxdb_rises", snapshots={"day": days}, snapshot_rises=rises)
    assert [row[0] for row in found] == days
    assert [row[1] for row in found] == pytest.approx([1, 1.01, 1.02, 1.03, 1.04], abs=3e-4)


def likely_deaths(seed, missing, lapses):
    """Of 30,000 pensioners over five years. Also the deaths that are really missing."""
    random, days = np.random.default_rng(seed), [date(2015 + n, 12, 31) for n in range(6)]
    ages, lives = np.arange(60, 100), np.linspace(1450, 50, 40).astype(int)
    rows, lost = [], 0
    for day in days[:-1]:
        unknown = random.poisson(missing * lives * gompertz(ages))
        counts = {
            "opening": lives,
            "deaths": random.poisson((1 - missing) * lives * gompertz(ages)),
            "unexplained_exits": unknown + random.poisson(lapses * lives),
        }
        lost += unknown.sum()
        for movement, by_age in counts.items():
            rows += [
                {"day": day, "age": age, "movement": movement, "lives": count}
                for age, count in zip(ages, by_age, strict=True)
            ]
    movements = pa.Table.from_pylist(rows)
    tables = {"snapshots": {"day": days}, "snapshot_movements": movements}
    tables["snapshot_gaps"] = dict.fromkeys(("first_day", "last_day"), pa.array([], pa.date32()))
    return model("snapshots/qxdb_missing_deaths", **tables)[0][0], lost


@pytest.mark.parametrize("lapses", [0, 0.0002, 0.03])
def test_unexplained_exits_that_are_unrelated_to_age_raise_no_warning(lapses):
    assert not any(likely_deaths(seed, 0, lapses)[0] for seed in range(BOOKS))


@pytest.mark.parametrize("lapses", [0, 0.01])
def test_a_tenth_of_the_deaths_missing_is_found_and_counted(lapses):
    found, lost = likely_deaths(0, 0.1, lapses)
    assert found == pytest.approx(lost, rel=0.2)


def surplus(seed, deaths, dating, twice=0):
    random = np.random.default_rng(seed)
    death = np.datetime64("2015-01-01") + random.integers(0, 1826, deaths)
    birth = death - (365.25 * random.normal(84, 7, deaths)).astype(int)
    some = random.random(deaths) < 0.2

    def middle(days, unit, on):
        return days.astype(f"datetime64[{unit}]").astype("datetime64[D]") + on

    if dating == "months":
        birth, death = middle(birth, "M", 14), middle(death, "M", 14)
    elif dating == "heaped births":
        birth = np.where(some, middle(birth, "Y", 0), birth)
    elif dating == "some years only":
        birth, death = (np.where(some, middle(days, "Y", 181), days) for days in (birth, death))
    elif dating == "rounded ages":
        death = birth + (((death - birth).astype(int) / 365.25).round(1) * 365.25).astype(int)
    who = np.r_[np.arange(deaths), np.arange(twice)]
    records = {
        "id": np.arange(len(who)),
        "sex": np.array(["F", "M"])[who % 2],
        "birth_date": birth[who],
        "exit_date": death[who],
        "died": np.ones(len(who), dtype=bool),
    }
    return model("quality/qxdb_shared_deaths", stg_policies=records)[0][0]


DATINGS = "days", "months", "heaped births", "some years only", "rounded ages"


@pytest.mark.parametrize("dating", DATINGS)
def test_heaped_or_assumed_dates_are_not_taken_for_one_persons_policies(dating):
    assert not any(surplus(seed, deaths, dating) for seed, deaths in enumerate([300, 3000, 30_000]))


@pytest.mark.parametrize(("deaths", "twice"), [(300, 15), (30_000, 300)])
def test_a_few_people_with_two_policies_are_found_and_counted(deaths, twice):
    assert surplus(0, deaths, "days", twice) == pytest.approx(twice, rel=0.1)
