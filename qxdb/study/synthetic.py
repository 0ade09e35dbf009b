"""A synthetic portfolio of annuitants, drawn from a known multiple of TGF05 and TGH05."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from qxdb.file_writing import writing
from qxdb.ingest.options import Source
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes, floats
from qxdb.ingest.tables.xtbml import soa_path

NAME = "demo:annuitants"
"""Stands in `study.yml` for lives with no selection, amounts or benefits, and needs no file."""
FILE = "synthetic_annuitants.csv"
TABLES = {"F": "soa:1577", "M": "soa:1578"}
MULTIPLES = {"F": 1.10, "M": 1.25}
"""Of the tables' force of mortality."""
START, END = date(2010, 1, 1), date(2023, 12, 31)
LIVES = 100_000
LAPSES_A_YEAR = 0.01
SEED = 2005
SELECTION = 0.6, 0.75, 0.9
"""The demo's mortality in each of the first policy years, as a share of that of later ones."""
PRODUCTS = {"single": 0.5, "joint": 0.3, "guaranteed": 0.2}
"""The share of each. A joint annuity reverts to a spouse."""
REVERSION, GUARANTEE_YEARS = 0.6, 10
_YEAR = 365.2425


def provide(sources: Iterable[Source]) -> None:
    """Draw the lives, if they are among the files to read."""
    for source in sources:
        if source.name == NAME:
            write(draw_portfolio(), source.path)


def write(rows: pa.Table, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing(path, rows.schema) as add:
        add(rows)


def draw_book(lives: int = LIVES, seed: int = SEED) -> pa.Table:
    """The demo's: with selection, amounts, products and their benefits."""
    rows, random = draw_portfolio(lives, seed, SELECTION), np.random.default_rng([seed, 1])
    birth, entry = (rows[name].to_numpy() for name in ("birth_date", "entry_date"))
    product = random.choice(list(PRODUCTS), lives, p=list(PRODUCTS.values()))
    # Husbands are three years older on average. No spouse is under 45 at the entry.
    younger = np.where(rows["sex"].to_numpy() == "M", 3, -3) + random.normal(0, 3, lives)
    spouse = np.minimum(birth + (younger * _YEAR).astype(int), entry - int(45 * _YEAR))
    more = {
        "issue_date": _issue_dates(birth, entry),
        "product": product,
        "pension": random.lognormal(np.log(6000), 0.7, lives).round().astype(int),
        "reversion": pa.array(np.full(lives, REVERSION), mask=product != "joint"),
        "spouse_birth_date": pa.array(spouse, mask=product != "joint"),
        "guarantee_years": pa.array(np.full(lives, GUARANTEE_YEARS), mask=product != "guaranteed"),
    }
    return pa.table(dict(zip(rows.column_names, rows.columns, strict=True)) | more)


def _issue_dates(birth: np.ndarray, entry: np.ndarray) -> np.ndarray:
    """Those in payment when the study starts retired at 62, or at once if they are younger."""
    retired = np.minimum(birth + int(62.5 * _YEAR), entry)
    return np.where(entry == np.datetime64(START), retired, entry)


def draw_portfolio(
    lives: int = LIVES, seed: int = SEED, selection: Sequence[float] = ()
) -> pa.Table:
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
        death[own] = _death_dates(each, birth[own], entry[own], hazard, selection)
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


def _death_dates(
    sex: str, birth: np.ndarray, entry: np.ndarray, hazard: np.ndarray, selection: Sequence[float]
) -> np.ndarray:
    """The day on which each life's force of mortality since entry adds up to its `hazard`."""
    table = read_tables([Source(TABLES[sex], soa_path(TABLES[sex]))], Notes())
    ages, years = floats(table, "age").astype(int), floats(table, "year").astype(int)
    # Past the table's end, death comes within days.
    force = np.full((years.max() + 1, ages.max() + 2), 100.0)
    force[years - ages, ages] = -MULTIPLES[sex] * np.log1p(-floats(table, "q").clip(max=1 - 1e-9))

    cohort = birth.astype("datetime64[Y]").astype(int) + 1970
    at_entry = (entry - birth).astype(float) / _YEAR
    at_death = at_entry.copy()
    at_issue = (_issue_dates(birth, entry) - birth).astype(float) / _YEAR
    factors = np.array([*selection, 1])
    for age in range(force.shape[1]):
        # An anniversary cuts each year of age in two, if the policy year matters.
        for start, end in pairwise([age, *[age + at_issue % 1] * bool(selection), age + 1]):
            years_on = ((start + end) / 2 - at_issue).clip(0, len(selection)).astype(int)
            rate = force[cohort, age] * factors[years_on]
            time = np.minimum((end - at_entry).clip(0, end - start), hazard / rate.clip(1e-12))
            at_death += time
            hazard = (hazard - time * rate).clip(min=0)
    return np.asarray(entry + ((at_death - at_entry) * _YEAR).astype(int))
