"""Ages and months in place of dates."""

import random
from datetime import date, timedelta
from itertools import pairwise

import pyarrow as pa
import pytest
from support import HEADER
from support.readers import policies, sources

from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.policies.reader import read_policies
from qxdb.study.settings_file import parse_yaml

AGES = "id,sex,birth_date,entry_age,exit_age,status"
UNDATED = "id,sex,entry_age,exit_age,status"


def days(path, **options):
    """Each record's birth, entry and exit, as text."""
    records, rejects, _ = policies(path, **options)
    assert rejects == []
    return [tuple(day and str(day) for day in record[2:5]) for record in records]


def test_life_dies_on_the_day_of_its_age_and_leaves_alive_the_day_before(file):
    rows = "1,F,1950-03-10,60,70.0,dead", "2,F,1950-03-10,60.5,70,alive", "3,F,1952-02-29,61,NA,"
    assert days(file(AGES, *rows, "4,F,1950-03-10,60,69.9999,dead")) == [
        ("1950-03-10", "2010-03-10", "2020-03-10"),
        ("1950-03-10", "2010-09-08", "2020-03-09"),
        ("1952-02-29", "2013-03-01", None),
        ("1950-03-10", "2010-03-10", "2020-03-09"),
    ]


@pytest.mark.parametrize("places", [3, 12])
def test_ages_and_years_with_decimals_give_back_the_days_they_were_made_from(file, places):
    draw, rows, expected = random.Random(1), [], []
    for _ in range(300):
        birth = date(1930, 3, 1) + timedelta(draw.randrange(600))
        entry, death = (birth + timedelta(draw.randrange(n, n + 4000)) for n in (21000, 25000))
        figures = [since(date(birth.year, 1, 1), birth) + birth.year]
        figures += [since(birth, entry), since(birth, death)]
        rows.append(f"1,F,{','.join(f'{figure:.{places}f}' for figure in figures)},dead")
        expected.append((str(birth), str(entry), str(death)))
    assert days(file(AGES, *rows)) == expected


def since(origin, day):
    years = day.year - origin.year - (day < origin.replace(year=day.year))
    last, following = (origin.replace(year=origin.year + years + n) for n in (0, 1))
    return years + (day - last) / (following - last)


def test_consecutive_spells_join_with_no_gap_and_no_day_twice(file):
    ages = [60, 61.237, 61.9, 64, 64.004, 70.51]
    rows = [f"1,F,1800.314,{a},{b},alive" for a, b in pairwise(ages)]
    records, _, _ = policies(file(AGES, *rows))
    assert [(b[3] - a[4]).days for a, b in pairwise(records)] == [1] * 4


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("DOB,Age at entry,Age at exit", "1950-03-10,60.0,70.2"),
        ("Naissance,Âge à l'entrée,Âge de sortie", '10 mars 1950,60,"70,2"'),
        ("birthdate,enter,exit", "1950.1863,60,70.2"),
        ("Year of birth,age_in,age_out", "1950.1863,60,70.2"),
        ("DOB,Entry date,Exit age", "1950-03-10,2010-03-10,70.2"),
        ("DOB,Entry age,Exit date", "1950-03-10,60,2020-05-22"),
        ("Entry date,Entry age,Exit age", "2010-03-10,60,70.2"),
        ("Entry age,Exit date,Exit age", "60,2020-05-22,70.2"),
        ("DOB,Entry age (months),Exit age (months)", "1950-03-10,720,842.4"),
        ("DOB,Entry age,Exit age", "10MAR50,60,70.2"),
    ],
)
def test_any_mix_of_dates_and_ages_gives_the_same_life(file, header, row):
    path = file(f"id,sex,status,{header}", f"1,F,dead,{row}")
    assert days(path) == [("1950-03-10", "2010-03-10", "2020-05-22")]


def test_age_that_cannot_be_used_is_rejected(file):
    bad = {
        "NA,70.5,alive": "missing entry age",
        "old,70.5,alive": "unreadable age",
        "60.5,#VALUE!,alive": "unreadable age",
        "60.5,999,alive": "impossible age",
        "60.5,60.4,dead": "exit before entry",
        "60.5,NA,dead": "death with no date",
    }
    good = ["60.5,60.5,alive"] * 20
    records, rejects, _ = policies(file(AGES, *(f"1,F,1950-03-10,{r}" for r in (*bad, *good))))
    assert ([why for _, why in rejects], len(records)) == ([*bad.values()], 20)


def test_ages_in_months_are_a_question(file):
    path = file("id,sex,entry,exit,died", "1,Male,782,909,1", "2,Female,1020,1128,0")
    with pytest.raises(Question, match="too old to be in years") as asked:
        policies(path, by_age_alone=True)
    answer = parse_yaml(str(asked.value).splitlines()[1], "answer")
    born, entry, left = policies(path, by_age_alone=True, **answer)[0][1][2:5]
    assert (entry, left) == (date(born.year + 85, 1, 1), date(born.year + 93, 12, 31))


def test_times_from_zero_are_not_taken_for_ages(file):
    with pytest.raises(Question, match="no column is recognised as entry_date"):
        policies(file("id,sex,birthdate,enter,exit,event", "1,male,1800.01,0,3.478,1"))


def test_whole_ages_are_birthdays_with_a_warning_or_else_completed_years(file):
    path = file(AGES, "1,F,1950-01-01,60,71,dead", "2,F,1950-01-01,60,60,dead")
    assert [d[1:] for d in days(path)] == [("2010-01-01", "2021-01-01"), ("2010-01-01",) * 2]
    assert policies(path)[2].counts == {"whole_ages_assumed_exact": 2}
    assert policies(path, whole_ages="exact")[2].counts == {}
    assert [d[1:] for d in days(path, whole_ages="completed")] == [
        ("2010-07-02", "2021-07-02"),
        ("2010-05-03", "2010-09-01"),
    ]


def test_rounding_of_an_age_does_not_take_a_life_out_of_force(file):
    ends = "70.8,alive", "70.8,lapsed", "70.8,dead", "70.6,alive"
    given = sources([file(AGES, *(f"1,F,1950-03-01,60.5,{end}" for end in ends))], {})
    batches, last_day = [], date(2020, 12, 31)
    read_policies(given, lambda rows, _: batches.append(rows), lambda _: None, last_day)
    exits = pa.Table.from_batches(batches)["exit_date"].to_pylist()
    assert [day == last_day for day in exits] == [True, False, False, False]


def test_records_with_no_date_need_both_ages_and_propose_no_dates(file):
    path = file(UNDATED, "1,F,60.5,70.5,dead", "2,F,60.5,,alive", "Total,,121,70.5,")
    with pytest.raises(Question, match="by_age_alone: true"):
        policies(path)
    records, rejects, read = policies(path, by_age_alone=True)
    assert (len(records), rejects, read.last_death) == (1, [(3, "missing exit age")], None)


def test_whole_year_of_birth_is_refused(file):
    with pytest.raises(IngestError, match="looks like a year"):
        policies(file(AGES, "1,F,1950,60.5,70.5,dead", "2,F,1951,60.5,70.5,dead"))


@pytest.mark.parametrize(
    "month",
    [
        "1949-02", "1949/2", "02/1949", "2-1949", "02.1949", "194902", "021949", "Feb 1949",
        "Feb-49", "FEB1949", "février 1949", "1949 Feb", "1949M02", "1949m2", "1949.02", "02/49",
    ],
)  # fmt: skip
def test_month_with_no_day_is_its_15th(file, month):
    path = file(HEADER, f"1,F,1900-06-30,{month},,alive")
    assert days(path, read_months=True) == [("1900-06-30", "1949-02-15", None)]


def test_month_gives_way_to_a_full_date_within_it(file):
    spells = "2005-06,2005-06", "2005-06-20,2005-06", "2005-06,2005-06-03", "2005-06,2005-06-20"
    path = file(HEADER, *(f"1,F,1950-01,{spell},dead" for spell in spells))
    found = [(int(entry[-2:]), int(left[-2:])) for _, entry, left in days(path, read_months=True)]
    assert found == [(15, 15), (20, 20), (3, 3), (15, 20)]
    wrong = file(HEADER, "1,F,1950-01,2005-06-01,2005-05,dead", "2,F,1950-01,2005-06,9999-12,alive")
    records, rejects, _ = policies(wrong, read_months=True)
    assert (records[0][4], rejects) == (None, [(2, "exit before entry")])


def test_six_digit_days_are_not_taken_for_months(file):
    path = file(HEADER, *(f"1,F,1950-01-01,{d},,alive" for d in ("200102", "310599", "251298")))
    records = []
    given = sources([path], {"read_months": True})
    [read] = read_policies(given, lambda rows, _: records.extend(rows["id"]), lambda _: None)
    assert (records, read.rejects) == ([], {"unreadable date": 3})


def test_study_that_has_rejected_months_still_does_and_is_told(file):
    path = file(HEADER, "1,F,1950-01,2005-06-01,,alive", "2,F,1950-01-31,2005-06-01,,alive")
    _, rejects, read = policies(path)
    assert rejects == [(2, "unreadable date")]
    assert "read_months: true" in read.notes[0]
