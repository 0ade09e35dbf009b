"""Random records, and the exposure rules applied to them one day at a time."""

import calendar
import random
from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

START, END = date(2003, 3, 10), date(2008, 12, 31)
DAY = timedelta(1)


class Record(NamedTuple):
    id: str
    sex: str
    birth: date
    entry: date
    left: date | None
    status: str
    segment: tuple[str, str]
    amount: float


class Day(NamedTuple):
    """One day that one life is observed."""

    sex: str
    segment: tuple[str, str]
    age: int
    year: int
    cohort: int
    since_birthday: int
    dies: bool
    amount: float
    exposure: float
    initial_exposure: float
    last_year: int


def birthday(birth, year):
    if (birth.month, birth.day) == (2, 29) and not calendar.isleap(year):
        return date(year, 3, 1)
    return birth.replace(year=year)


def random_records(seed, lives, cohorts):
    draw = random.Random(seed)
    for number in range(lives):
        birth = date(draw.choice(cohorts), 1, 1) + draw.randrange(365) * DAY
        if draw.random() < 0.4:
            month, day = draw.choice([(1, 1), (2, 28), (2, 29), (3, 1), (12, 31)])
            birth = date(draw.choice([year for year in cohorts if year % 4 == 0]), month, day)

        def some_day(birth=birth):
            year = draw.randrange(2002, 2010)
            edges = [birthday(birth, year), date(year, 1, 1), date(year, 3, 1), START, END, birth]
            if draw.random() < 0.6:
                return max(birth, draw.choice(edges) + draw.choice([-1, 0, 1]) * DAY)
            return max(birth, date(year, 1, 1) + draw.randrange(365) * DAY)

        # Some ids belong to two lives.
        life = f"L{number // 2 if number % 10 < 2 else number}-{seed}", draw.choice("FM"), birth
        for _ in range(draw.choice([1, 1, 2, 3, 5])):
            entry, left = sorted([some_day(), some_day()])
            status = draw.choice(["alive", "alive", "dead", "in force"])
            segment = draw.choice(["", "Rente", "it's {{ x }}"]), draw.choice("ny")
            amount = draw.choice([0, 1200, round(draw.lognormvariate(8, 2), 2)])
            yield Record(
                *life, entry, None if status == "in force" else left, status, segment, amount
            )


def each_day(records):
    lives = defaultdict(list)
    for record in records:
        lives[record[:3]].append(record)
    for (_, sex, birth), own in lives.items():
        death = min((record.left for record in own if record.status == "dead"), default=date.max)
        days = [START + n * DAY for n in range((min(END, death) - START).days + 1)]
        held = {day: [r for r in own if r.entry <= day <= (r.left or date.max)] for day in days}
        observed = [day for day in days if held[day]]
        for day in observed:
            age = day.year - birth.year - (day < birthday(birth, day.year))
            length = 365 + calendar.isleap(day.year)
            unlived = (birthday(birth, birth.year + age + 1) - day).days - 1
            leading = min(held[day], key=lambda r: (-r.entry.toordinal(), -r.amount, r.segment))
            yield Day(
                sex,
                leading.segment,
                age,
                day.year,
                birth.year,
                (day - birthday(birth, birth.year + age)).days,
                day == death,
                sum(record.amount for record in held[day]),
                1 / length,
                (1 + unlived * (day == death)) / length,
                observed[-1].year,
            )


def totals(days, cell, powers=(0,)):
    """For each power of the amount: deaths, exposure and initial exposure."""
    cells = defaultdict(lambda: [0.0] * 3 * len(powers))
    for day in days:
        sums = cells[cell(day)]
        for at, power in enumerate(powers):
            weight = day.amount**power
            sums[3 * at] += weight * day.dies
            sums[3 * at + 1] += weight * day.exposure
            sums[3 * at + 2] += weight * day.initial_exposure
    return cells
