"""The exposure SQL, against a count of one day at a time and against figures worked by hand."""

import calendar
import random
from collections import defaultdict
from datetime import date, timedelta

import pytest
from support import HEADER, Study

START, END = date(2003, 3, 10), date(2008, 12, 31)
DAY = timedelta(1)

# Each is the only life of its year of birth.
WORKED = """\
birthday,M,1901-07-15,2004-07-10,2004-07-15,dead
leap,F,1904-02-29,2005-02-27,2005-03-01,alive
overlap,F,1905-01-01,2006-01-01,2006-01-10,alive
overlap,F,1905-01-01,2006-01-05,2006-01-20,alive
twice,M,1906-01-01,2006-02-01,2006-02-03,dead
twice,M,1906-01-01,2006-01-31,2007-06-01,dead
late,F,1907-01-01,2008-12-30,2009-01-01,dead
"""


def birthday(birth, year):
    if (birth.month, birth.day) == (2, 29) and not calendar.isleap(year):
        return date(year, 3, 1)
    return birth.replace(year=year)


def random_records(seed, lives):
    draw = random.Random(seed)
    for number in range(lives):
        birth = date(1915, 1, 1) + draw.randrange(93 * 365) * DAY
        if draw.random() < 0.4:
            month, day = draw.choice([(1, 1), (2, 28), (2, 29), (3, 1), (12, 31)])
            birth = date(draw.randrange(1916, 2008, 4), month, day)

        def some_day(birth=birth):
            year = draw.randrange(2002, 2010)
            edges = [birthday(birth, year), date(year, 1, 1), date(year, 3, 1), START, END, birth]
            day = draw.choice(edges) + draw.choice([-1, 0, 1]) * DAY
            return max(
                birth, day if draw.random() < 0.6 else date(year, 1, 1) + draw.randrange(365) * DAY
            )

        # Some ids belong to two lives.
        life = f"L{number // 2 if number % 10 < 2 else number}-{seed}", draw.choice("FM"), birth
        for _ in range(draw.choice([1, 1, 2, 3, 5])):
            entry, left = sorted([some_day(), some_day()])
            ending = draw.choice(["alive", "alive", "dead", "in force"])
            yield *life, entry, None if ending == "in force" else left, ending


def count_day_by_day(records):
    lives, cells = defaultdict(list), defaultdict(lambda: [0, 0.0, 0.0])
    for *life, entry, left, status in records:
        lives[tuple(life)].append((entry, left or date.max, status))
    for (_, sex, birth), spells in lives.items():
        death = min((left for _, left, status in spells if status == "dead"), default=date.max)
        for day in (START + n * DAY for n in range((END - START).days + 1)):
            if day > death or not any(entry <= day <= left for entry, left, _ in spells):
                continue
            age = day.year - birth.year - (day < birthday(birth, day.year))
            cell, length = cells[sex, age, day.year, birth.year], 365 + calendar.isleap(day.year)
            cell[1] += 1 / length
            cell[2] += 1 / length
            if day == death:
                cell[0] += 1
                cell[2] += ((birthday(birth, birth.year + age + 1) - day).days - 1) / length
    return cells


@pytest.fixture(scope="module")
def records():
    return [record for seed in range(3) for record in random_records(seed, 400)]


@pytest.fixture(scope="module")
def exposed(records, tmp_path_factory):
    file = tmp_path_factory.mktemp("exposure") / "lives.csv"
    rows = [",".join(str(value or "") for value in record) for record in records]
    file.write_text("\n".join([HEADER, *rows, WORKED]))
    study = Study(file.with_name("study"))
    study.init("--policies", file, "--start", str(START), "--end", str(END))
    study.build("+crude_rates", "+data_quality", "+portfolio")
    return study


def test_triangles_equal_a_count_of_each_day(exposed, records):
    expected = count_day_by_day(records)
    found = exposed.rows(
        "select sex, age, year, cohort, deaths, exposure, initial_exposure "
        "from lexis_triangles where cohort >= 1915"
    )
    assert len(found) == len(expected) > 1000
    for row in found:
        assert row[4:] == pytest.approx(expected[row[:4]], rel=1e-11), row


@pytest.mark.parametrize("shape", ["squares", "parallelograms"])
def test_other_shapes_equal_a_count_of_each_day(exposed, records, shape):
    expected = defaultdict(lambda: [0, 0, 0])
    for (sex, age, year, cohort), counts in count_day_by_day(records).items():
        cell = sex, age, year if shape == "squares" else cohort + age
        expected[cell] = [a + b for a, b in zip(expected[cell], counts, strict=True)]
    found = exposed.rows(
        "select sex, age, year, deaths, exposure, initial_exposure "
        f"from lexis_{shape} where year - age >= 1915"
    )
    assert len(found) == len(expected)
    for row in found:
        assert row[3:] == pytest.approx(expected[row[:3]], rel=1e-11), row


def days_of(study, cohort):
    length = "dayofyear(make_date(year, 12, 31))"
    return study.rows(
        f"select age, deaths, round(exposure * {length}), round(initial_exposure * {length}) "
        f"from lexis_triangles where cohort = {cohort} order by age"
    )


def test_death_on_a_birthday_belongs_to_the_new_age(exposed):
    assert days_of(exposed, 1901) == [(102, 0, 5, 5), (103, 1, 1, 365)]


def test_birthday_of_29_february_falls_on_1_march_in_a_common_year(exposed):
    assert days_of(exposed, 1904) == [(100, 0, 2, 2), (101, 0, 1, 1)]


def test_no_day_counts_twice(exposed):
    assert days_of(exposed, 1905) == [(101, 0, 20, 20)]


def test_life_dies_once_and_is_not_observed_afterwards(exposed):
    assert days_of(exposed, 1906) == [(100, 1, 4, 335)]


def test_death_after_the_last_day_is_a_survival(exposed):
    assert days_of(exposed, 1907) == [(101, 0, 2, 2)]


def test_data_quality_counts_what_the_records_hold(exposed, records):
    worked = [line.split(",") for line in WORKED.splitlines()]
    deaths, sexes, births = defaultdict(int), defaultdict(set), defaultdict(set)
    for name, sex, birth, *_, status in [*records, *worked]:
        deaths[name, sex, birth] += status == "dead"
        sexes[name].add(sex)
        births[name].add(birth)
    found = dict(exposed.rows("select finding, count from data_quality where detail is null"))
    assert found["rows_read"] == len(records) + len(worked)
    assert found["lives_with_several_deaths"] == sum(n > 1 for n in deaths.values()) > 0
    assert found["ids_with_conflicting_sex"] == sum(len(s) > 1 for s in sexes.values()) > 0
    assert found["ids_with_conflicting_birth_date"] == sum(len(b) > 1 for b in births.values()) > 0
    heaps = exposed.rows("select detail from data_quality where finding = 'births_heaped'")
    assert {"01-01", "02-28", "02-29", "03-01", "12-31"} <= {day for (day,) in heaps}
    assert len(heaps) < 10
