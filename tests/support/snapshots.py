"""Snapshots that a test writes, and the rules for them applied to one life at a time."""

import random
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from qxdb.ingest.policies.records import record_schema
from qxdb.ingest.snapshots.reader import book_of, read_records, study_fields
from support.readers import sources

DAY = timedelta(1)
DAYS = [date.fromisoformat(day) for day in (
    "2014-12-31", "2015-12-31", "2016-03-31", "2016-04-01", "2017-12-31", "2018-12-31",
)]  # fmt: skip
"""Uneven, with one year missing and two that are a day apart."""


class Reading(NamedTuple):
    records: list[dict]
    rejects: list[str]
    files: list

    @property
    def book(self):
        return book_of(self.files)

    def of(self, id, *columns):
        """As text, since the cases are written so."""
        columns = columns or ("entry_date", "exit_date", "__cause")
        own = (record for record in self.records if record["id"] == id)
        return [tuple(r[c] if r[c] is None else str(r[c]) for c in columns) for r in own]

    def in_force(self, day):
        return [
            record
            for record in self.records
            if record["__in_force_from"] <= day <= (record["__in_force_until"] or date.max)
        ]

    def moved(self, movement):
        return sum(row.lives for row in self.book.movements if row.movement == movement)

    @property
    def counts(self):
        return +self.book.counts


def read(*paths, **options):
    given, records, rejects = sources(paths, {"snapshots": True} | options), [], []
    carried = study_fields(given)
    files = read_records(
        given, lambda rows, _: records.append(rows), rejects.append, carried=carried
    )
    rows = pa.Table.from_batches(records, record_schema(given[0].options, carried)).to_pylist()
    return Reading(rows, pa.concat_tables(rejects)["reason"].to_pylist(), files)


class Life(NamedTuple):
    id: str
    sex: str
    birth: date
    amounts: dict[date, int]
    """In each snapshot that lists it."""
    death: date | None
    lapse: date | None


def random_lives(seed, count):
    """Listed, dying and leaving with no regard for each other, and often on a snapshot's day."""
    draw = random.Random(seed)

    def some_day(chance):
        if draw.random() > chance:
            return None
        if draw.random() < 0.3:
            return draw.choice(DAYS) + draw.choice([-1, 0, 1]) * DAY
        return DAYS[0] + draw.randrange(-100, (DAYS[-1] - DAYS[0]).days + 100) * DAY

    for number in range(count):
        amounts = {day: draw.choice([100, 250]) for day in DAYS if draw.random() < 0.75}
        birth = date(1930, 1, 1) + draw.randrange(7000) * DAY
        yield Life(f"L{number}", draw.choice("FM"), birth, amounts, some_day(0.4), some_day(0.3))


def write_lives(folder, lives, in_two=()):
    """A file for each snapshot, and the thinnest files of deaths and lapses.

    The lives `in_two` have their pension split between two policies.
    """

    def rows(life, day):
        parts = [30, life.amounts[day] - 30] if life.id in in_two else [life.amounts[day]]
        for number, amount in enumerate(parts):
            policy = f",{life.id}-{number}" * bool(in_two)
            yield f"{life.id},{life.sex},{life.birth},{amount},{life.birth.year % 2}{policy}"

    files = {
        f"in_force_{day}.csv": ["member,sex,birth_date,pension,scheme" + ",policy" * bool(in_two)]
        + [row for life in lives if day in life.amounts for row in rows(life, day)]
        for day in DAYS
    }
    files["deaths.csv"] = ["member,date"] + [f"{v.id},{v.death}" for v in lives if v.death]
    files["left.csv"] = ["member,exit date,reason"]
    files["left.csv"] += [f"{v.id},{v.lapse},lapsed" for v in lives if v.lapse]
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines))
    return [folder / name for name in files]


def is_in_force(life, day):
    """At the end of a snapshot's day. A lapse holds for as long as the life is still listed."""
    if day not in life.amounts or (life.death and life.death <= day):
        return False
    absences = [other for other in DAYS if other < day and other not in life.amounts]
    return not (life.lapse and max(absences, default=date.min) < life.lapse < day)


def periods(life):
    """For each snapshot that has it in force: the days then observed, its amount and its fate."""
    for day, following in pairwise(DAYS):
        if not is_in_force(life, day):
            continue
        events = [(life.death, "deaths"), (life.lapse, "other_exits")]
        within = [event for event in events if event[0] and day <= event[0] <= following]
        if within:
            last, fate = min(within)
        elif following in life.amounts:
            last, fate = following, None
        else:
            last, fate = day + (following - day).days // 2 * DAY, "unexplained_exits"
        yield day, (last - day).days, life.amounts[day], fate
