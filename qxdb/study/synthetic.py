"""Synthetic annuitants, drawn from known multiples of published tables."""

from collections.abc import Callable, Iterable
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
TABLES = {"F": "soa:1577", "M": "soa:1578"}
"""TGF05 and TGH05, from which those lives are drawn."""
MULTIPLES = {"F": 1.10, "M": 1.25}
"""Of the tables' force of mortality."""
START, END = date(2010, 1, 1), date(2023, 12, 31)
LIVES = 100_000
LAPSES_A_YEAR = 0.01
SEED = 2005

FILE = "synthetic_annuitants.csv"
BASE_TABLES, BASE_YEAR = {"F": "soa:2586", "M": "soa:2585"}, 2012
SCALES = {"F": "soa:2584", "M": "soa:2583"}
"""The 2012 IAM tables and Scale G2, from which the demo's lives are drawn."""
SELECTION = 0.6, 0.75, 0.9
"""The demo's mortality in each of the first policy years, as a share of that of later ones."""
MEDIAN_PENSION, PENSION_SPREAD = 6000, 0.7
DOUBLING, FADING_AGES = 0.85, (65, 100)
"""Twice the pension has this times the mortality. The effect wears off between those ages."""
RISE = 0.02
"""Of every pension, on each 1 January."""
MEDIAN_DELAY, EXTRACT_DELAY = 30, 31
"""The days from a death to its notification, and from a year end to its extract."""
PRODUCTS = {"single": 0.5, "joint": 0.3, "guaranteed": 0.2}
"""The share of each. A joint annuity reverts to a spouse."""
REVERSION, GUARANTEE_YEARS = 0.6, 10
_YEAR, _LAST_AGE = 365.2425, 121
_CERTAIN = 100.0
"""The force past a table's end, at which death comes within days."""
Force = Callable[[int, np.ndarray], np.ndarray]
"""Each life's force of mortality, at an age in whole years and at its own exact age."""


def provide(sources: Iterable[Source]) -> None:
    """Draw the lives, if they are among the files to read."""
    for source in sources:
        if source.name == NAME:
            write(draw_portfolio(), source.path)


def write(rows: pa.Table, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing(path, rows.schema) as add:
        add(rows)


def draw_portfolio(lives: int = LIVES, seed: int = SEED) -> pa.Table:
    random = np.random.default_rng(seed)
    sex, birth, entry = _entrants(lives, random)
    death = np.empty_like(birth)
    for each in TABLES:
        own = sex == each
        force = _by_generation(each, birth[own])
        death[own] = _death_dates(birth[own], entry[own], force, random)
    return pa.table(_records(sex, birth, entry, death, _lapses(entry, random), np.datetime64(END)))


class Book:
    """The demo's lives, with selection, pensions that rise and that matter, and benefits."""

    def __init__(self, lives: int = LIVES, seed: int = SEED) -> None:
        random = np.random.default_rng(seed)
        self.sex, self.birth, self.entry = sex, birth, entry = _entrants(lives, random)
        # Those in payment when the study starts retired at 62, or at once if they are younger.
        retired = np.minimum(birth + int(62.5 * _YEAR), entry)
        self.issue = np.where(entry == np.datetime64(START), retired, entry)
        self.pension = random.lognormal(np.log(MEDIAN_PENSION), PENSION_SPREAD, lives)
        """In the money of the study's last year."""
        self.death = np.empty_like(birth)
        for each in BASE_TABLES:
            own = sex == each
            at_issue = (self.issue - birth)[own].astype(float) / _YEAR
            force = _with_effects(_by_scale(each, birth[own]), at_issue, self.pension[own])
            self.death[own] = _death_dates(birth[own], entry[own], force, random, at_issue % 1)
        self.lapse = _lapses(entry, random)
        self.notified = self.death + random.lognormal(np.log(MEDIAN_DELAY), 1, lives).astype(int)
        self.product = random.choice(list(PRODUCTS), lives, p=list(PRODUCTS.values()))
        # Husbands are three years older on average. No spouse is under 45 at the entry.
        younger = np.where(sex == "M", 3, -3) + random.normal(0, 1.5, lives)
        self.spouse = np.minimum(birth + (younger * _YEAR).astype(int), entry - int(45 * _YEAR))

    def extract(self, year: int = END.year) -> pa.Table:
        """As sent a month after that year's end. It lacks the deaths that are not yet notified,
        and those who have left have their last pension."""
        end, never = np.datetime64(date(year, 12, 31)), np.datetime64("2200-01-01")
        death = np.where(self.notified <= end + EXTRACT_DELAY, self.death, never)
        lapse = np.where(self.lapse < self.death, self.lapse, never)
        rows = _records(self.sex, self.birth, self.entry, death, lapse, end)
        last_paid = _year_of(np.minimum(np.minimum(death, lapse), end))
        is_joint, is_guaranteed = self.product == "joint", self.product == "guaranteed"
        rows |= {
            "notified_date": pa.array(self.notified, mask=rows["status"] != "dead"),
            "issue_date": self.issue,
            "product": self.product,
            "pension": (self.pension * (1 + RISE) ** (last_paid - END.year)).round(2),
            "reversion": pa.array(REVERSION * is_joint, mask=~is_joint),
            "spouse_birth_date": pa.array(self.spouse, mask=~is_joint),
            "guarantee_years": pa.array(GUARANTEE_YEARS * is_guaranteed, mask=~is_guaranteed),
        }
        return pa.table(rows).filter(self.entry <= end)


def _year_of(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[Y]").astype(int) + 1970


def _entrants(lives: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each one's sex, birth and entry. Half are in payment at the start; half retire later."""
    sex = random.choice(list(MULTIPLES), lives)
    in_payment = random.random(lives) < 0.5
    later = np.where(in_payment, 0, random.integers(0, (END - START).days, lives))
    age = np.where(in_payment, random.triangular(55, 65, 98, lives), random.uniform(55, 70, lives))
    entry = np.datetime64(START) + later
    return sex, entry - (age * _YEAR).astype(int), entry


def _lapses(entry: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.asarray(
        entry + (random.exponential(1 / LAPSES_A_YEAR, len(entry)) * _YEAR).astype(int)
    )


def _records(
    sex: np.ndarray,
    birth: np.ndarray,
    entry: np.ndarray,
    death: np.ndarray,
    lapse: np.ndarray,
    end: np.datetime64,
) -> dict[str, object]:
    left = np.minimum(death, lapse)
    return {
        "id": [f"SYNTHETIC-{number:06}" for number in range(1, len(sex) + 1)],
        "sex": sex,
        "birth_date": birth,
        "entry_date": entry,
        "exit_date": pa.array(left, mask=left > end),
        "status": np.select([left > end, death <= lapse], ["in force", "dead"], "transfer"),
    }


def _published(name: str) -> pa.Table:
    return read_tables([Source(name, soa_path(name))], Notes())


def _force_of(sex: str, table: pa.Table) -> np.ndarray:
    return np.asarray(-MULTIPLES[sex] * np.log1p(-floats(table, "q").clip(max=1 - 1e-9)))


def _by_generation(sex: str, birth: np.ndarray) -> Force:
    table, cohort = _published(TABLES[sex]), _year_of(birth)
    ages, years = floats(table, "age").astype(int), floats(table, "year").astype(int)
    force = np.full((years.max() + 1, _LAST_AGE + 1), _CERTAIN)
    force[years - ages, ages] = _force_of(sex, table)
    return lambda age, _: force[cohort, age]


def _by_scale(sex: str, birth: np.ndarray) -> Force:
    """The base year's rates are those of its middle."""
    force = np.append(_force_of(sex, _published(BASE_TABLES[sex])), _CERTAIN)
    falls = floats(_published(SCALES[sex]), "improvement")
    born = (birth - np.datetime64(date(BASE_YEAR, 7, 1))).astype(float) / _YEAR
    return lambda age, exact: force[age] * (1 - falls[min(age, len(falls) - 1)]) ** (born + exact)


def _with_effects(force: Force, at_issue: np.ndarray, pension: np.ndarray) -> Force:
    """Selection, and the effect of the pension, whose mean over the entrants is 1."""
    factors, size = np.array([*SELECTION, 1]), np.log(pension / MEDIAN_PENSION)

    def own_force(age: int, exact: np.ndarray) -> np.ndarray:
        slope = np.log2(DOUBLING) * np.interp(age, FADING_AGES, (1, 0))
        rating = np.exp(slope * size - (slope * PENSION_SPREAD) ** 2 / 2)
        years_on = (exact - at_issue).clip(0, len(SELECTION)).astype(int)
        return np.asarray(force(age, exact) * rating * factors[years_on])

    return own_force


def _death_dates(
    birth: np.ndarray,
    entry: np.ndarray,
    force: Force,
    random: np.random.Generator,
    *cuts: np.ndarray,
) -> np.ndarray:
    """The day on which each life's force since entry adds up to a random hazard. `cuts` are the
    fractions of a year of age at which its force changes, as it does at an anniversary."""
    hazard = random.exponential(size=len(birth))
    at_entry = (entry - birth).astype(float) / _YEAR
    at_death = at_entry.copy()
    shares = [np.zeros(1), *cuts, np.ones(1)]
    for age in range(_LAST_AGE + 1):
        for start, end in pairwise(age + share for share in shares):
            rate = force(age, (start + end) / 2)
            time = np.minimum((end - at_entry).clip(0, end - start), hazard / rate.clip(1e-12))
            at_death += time
            hazard = (hazard - time * rate).clip(min=0)
    return np.asarray(entry + ((at_death - at_entry) * _YEAR).astype(int))
