"""A synthetic portfolio of annuitants, drawn from a known multiple of TGF05 and TGH05."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa

from qxdb.file_writing import writing
from qxdb.ingest.options import Source
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes, floats
from qxdb.ingest.tables.xtbml import soa_path

NAME = "demo:annuitants"
"""Stands for these lives in `study.yml`, so that the repository needs no file of them."""
FILE = "synthetic_annuitants.csv"
TABLES = {"F": "soa:1577", "M": "soa:1578"}
MULTIPLES = {"F": 1.10, "M": 1.25}
"""Of the tables' force of mortality."""
START, END = date(2010, 1, 1), date(2023, 12, 31)
LIVES = 100_000
LAPSES_A_YEAR = 0.01
SEED = 2005
_YEAR = 365.2425


def provide(sources: Iterable[Source]) -> None:
    """Draw the lives, if they are among the files to read."""
    for source in sources:
        if source.name == NAME:
            write_portfolio(source.path)


def write_portfolio(path: Path) -> None:
    rows = draw_portfolio()
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing(path, rows.schema) as write:
        write(rows)


def draw_portfolio(lives: int = LIVES, seed: int = SEED) -> pa.Table:
    random = np.random.default_rng(seed)
    start, end = np.datetime64(START), np.datetime64(END)
    sex = random.choice(list(TABLES), lives)
    # Half are in payment when the study starts; the others retire during it.
    in_payment = random.random(lives) < 0.5
    entry = start + np.where(in_payment, 0, random.integers(0, (END - START).days, lives))
    age = np.where(in_payment, random.triangular(55, 65, 98, lives), random.uniform(55, 70, lives))
    birth = entry - (age * _YEAR).astype(int)

    death = np.empty_like(birth)
    for each in TABLES:
        own = sex == each
        hazard = random.exponential(size=own.sum())
        death[own] = _death_dates(each, birth[own], entry[own], hazard)
    lapse = entry + (random.exponential(1 / LAPSES_A_YEAR, lives) * _YEAR).astype(int)
    left = np.minimum(death, lapse)
    return pa.table(
        {
            "id": [f"SYNTHETIC-{number:06}" for number in range(1, lives + 1)],
            "sex": sex,
            "birth_date": birth,
            "entry_date": entry,
            "exit_date": pa.array(left, mask=left > end),
            "status": np.select([left > end, death <= lapse], ["in force", "dead"], "transfer"),
        }
    )


def _death_dates(sex: str, birth: np.ndarray, entry: np.ndarray, hazard: np.ndarray) -> np.ndarray:
    """The day on which each life's force of mortality since entry adds up to its `hazard`."""
    table = read_tables([Source(TABLES[sex], soa_path(TABLES[sex]))], Notes())
    ages, years = floats(table, "age").astype(int), floats(table, "year").astype(int)
    # Past the table's end, death comes within days.
    force = np.full((years.max() + 1, ages.max() + 2), 100.0)
    force[years - ages, ages] = -MULTIPLES[sex] * np.log1p(-floats(table, "q").clip(max=1 - 1e-9))

    cohort = birth.astype("datetime64[Y]").astype(int) + 1970
    at_entry = (entry - birth).astype(float) / _YEAR
    at_death = at_entry.copy()
    for age in range(force.shape[1]):
        time = np.minimum((age + 1 - at_entry).clip(0, 1), hazard / force[cohort, age].clip(1e-12))
        at_death += time
        hazard = (hazard - time * force[cohort, age]).clip(min=0)
    return np.asarray(entry + ((at_death - at_entry) * _YEAR).astype(int))
