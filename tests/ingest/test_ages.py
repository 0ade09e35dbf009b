"""Tables by age nearest birthday, or by age reached in the year."""

import math

import pytest
from support.readers import table

from qxdb.ingest.errors import Question
from qxdb.study.settings_file import parse_yaml

NEW_STUDY = {"convert_ages": True, "table_reading": 2}


def by_age(*paths, measure="q", **options):
    return {row["age"]: row[measure] for row in table(*paths, **options)[0]}


def test_converted_1980_cso_is_the_published_table_by_age_last_birthday():
    converted, published = by_age("soa:42", ages="nearest"), by_age("soa:41")
    assert converted.pop(0) == by_age("soa:42")[0]
    del published[0]
    assert converted == pytest.approx(published, abs=1e-5)
    assert converted[99] == 1


@pytest.mark.parametrize(("last", "nearest"), [(41, 42), (1514, 1136)])
def test_new_study_has_the_same_rates_from_either_table_of_a_pair(last, nearest):
    assert table(f"soa:{last}", **NEW_STUDY)[0] == table(f"soa:{nearest}", **NEW_STUDY)[0]


@pytest.mark.parametrize("name", ["soa:2378", "soa:2386"])
def test_last_birthday_of_a_nation_or_of_pensioners_at_death_is_the_completed_age(name):
    assert by_age(name, **NEW_STUDY) == by_age(name)


@pytest.mark.parametrize(("name", "title"), [("soa:41", "ALB"), ("soa:42", "ANB")])
def test_insurers_table_in_a_sheet_is_a_question_whose_first_answer_gives_exact_ages(
    file, name, title
):
    path = file(f"1980 CSO {title},", "age,q", *(f"{x},{q}" for x, q in by_age(name).items()))
    with pytest.raises(Question, match="on what day") as asked:
        table(path, **NEW_STUDY)
    answer = parse_yaml(str(asked.value).splitlines()[1].strip(), "")
    assert by_age(path, **NEW_STUDY, **answer) == pytest.approx(by_age("soa:42"), rel=0.01)


def test_rates_stand_as_published_unless_asked_and_either_is_said(file):
    path = file("Age nearest birthday,q", "65,0.01", "66,0.011")
    rows, notes = table(path)
    assert (rows[0]["q"], "nearest birthday, and are read as they" in notes) == (0.01, True)
    assert "are converted" in table(path, convert_ages=True)[1]
    assert by_age(path, convert_ages=True, ages="completed") == by_age(path)


def test_collections_nearest_birthday_is_the_exact_age_and_is_said_to_be():
    rows, notes = table("soa:2585", convert_ages=True)
    assert (rows[65]["q"], "need no conversion" in notes) == (0.008106, True)


@pytest.mark.parametrize("name", ["soa:41", "soa:1705", "soa:3534"])
def test_table_by_last_birthday_or_national_or_silent_is_not_converted(name):
    assert by_age(name, convert_ages=True) == by_age(name)


@pytest.mark.parametrize(
    ("top", "options"),
    [
        (["Age nearest birthday,mu"], {"convert_ages": True}),
        (["Âge atteint dans l'année,mu"], {"convert_ages": True}),
        (["Our table (ANB),", "age,mu"], {"convert_ages": True}),
        (["age,mu"], {"ages": "reached"}),
    ],
)
@pytest.mark.parametrize("width", [1, 5])
def test_gompertz_law_comes_back_half_a_year_on_to_its_last_age(file, top, options, width):
    ages = range(40, 70, width)
    named = {age: f"{age}-{age + 4}" if width > 1 else age for age in ages}
    path = file(*top, *(f"{named[age]},{1e-5 * 1.1**age}" for age in ages))
    expected = {age: 1e-5 * 1.1 ** (age + 0.5) for age in ages}
    assert by_age(path, measure="mu", **options) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("axis", ["year", "cohort"])
def test_conversion_stays_within_a_year_or_a_generation(file, axis):
    flat = {1950: 0.01, 1951: 0.02, 1952: 0.04}
    path = file(f"{axis},age,q", *(f"{t},{a},{q}" for t, q in flat.items() for a in (60, 61, 62)))
    for row in table(path, ages="nearest")[0]:
        assert row["q"] == pytest.approx(flat[row["year"] - row["age"] * (axis == "cohort")])


def test_infants_by_age_reached_gain_half_of_the_next_year(file):
    path = file("age,q", "0,0.003", "1,0.0006", "2,0.0002")
    assert by_age(path, ages="reached")[0] == pytest.approx(1 - 0.997 * math.sqrt(0.9994))


def test_scale_by_nearest_birthday_takes_the_mean_of_two_ages():
    scale = by_age("soa:2583", measure="improvement", ages="nearest")
    assert [scale[age] for age in (70, 80, 105)] == pytest.approx([0.015, 0.0145, 0])


def test_counts_and_a_sheet_of_two_kinds_are_left_alone_with_a_note(file):
    counts = file("age nearest,deaths,exposure", "60,1,100", "61,3,100")
    rows, notes = table(counts, convert_ages=True)
    assert ([row["deaths"] for row in rows], "never converted" in notes) == ([1, 3], True)
    rows, notes = table(file("ALB from ANB,", "age,q", "60,0.01", "61,0.02"), convert_ages=True)
    assert (rows[0]["q"], "several kinds of age" in notes) == (0.01, True)
