"""Select tables, from the Society of Actuaries' collection and from synthetic sheets."""

import openpyxl
import pytest
from support.readers import columns, sources, table

import qxdb
from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.study.settings_file import parse_yaml

ISSUE_AGES, LAST_AGE, FACTORS = range(50, 71), 90, (0.5, 0.8)


def ultimate(age):
    return round(0.01 * 1.09 ** (age - 65), 8) if 52 <= age <= LAST_AGE else ""


def select(issue_age, duration):
    rate = FACTORS[duration] * 0.01 * 1.09 ** (issue_age + duration - 65)
    return round(rate, 8) if issue_age in ISSUE_AGES else ""


EXPECTED = {
    (x, age): (select(x, age - x) if age < x + 2 else "") or ultimate(age)
    for x in range(50, LAST_AGE + 1)
    for age in range(x, LAST_AGE + 1)
}


def joined(*cells):
    return ",".join(map(str, cells))


def lines(rows):
    return {(x, age): q for x, age, q in columns(rows, "issue_age", "age", "q")}


BY_ISSUE = [joined(x, select(x, 0), select(x, 1), ultimate(x + 2)) for x in range(50, 89)]
BY_ATTAINED = [joined(x, select(x, 0), select(x - 1, 1), ultimate(x)) for x in range(50, 91)]
SELECT = [joined(x, select(x, 0), select(x, 1)) for x in ISSUE_AGES]
ULTIMATE = [joined(age, ultimate(age)) for age in range(52, 91)]
LONG = [(x, t, select(x, t)) for x in ISSUE_AGES for t in (0, 1)]
SHEETS = {
    "by issue age": ["Issue age,1,2,Ultimate", *BY_ISSUE],
    "from duration 0": ["Age at entry,Duration 0,Duration 1,Durations 2+", *BY_ISSUE],
    "in symbols": ["x,q[x],q[x]+1,qx+2", *BY_ISSUE],
    "with attained ages": [
        "Age,1,2,Ult.,Att. Age",
        *(f"{row},{x}" for x, row in enumerate(BY_ISSUE, 52)),
    ],
    "under two rows": ["Issue,Policy year,,Ultimate", "age,1,2,", *BY_ISSUE],
    "as AM92": ["age,q[x],q[x-1]+1,qx", *BY_ATTAINED],
    "as the CMI's workbooks": [
        "Two years select: values of q[x-t]+t",
        "Age x,Duration 0,Duration 1,Durations 2+",
        *BY_ATTAINED,
    ],
    "attained by its blank corner": ["Age,0,1,2+", *BY_ATTAINED],
    "ultimate below": ["Issue age,1,2", *SELECT, "", "Ultimate rates", "Attained age,q", *ULTIMATE],
    "ultimate beside": [
        "Issue age,1,2,,Attained age,Ultimate",
        *(f"{(SELECT + [',,'] * 18)[at]},,{row}" for at, row in enumerate(ULTIMATE)),
    ],
    "from the collection's site": [
        "Table Name:,Synthetic Select and Ultimate",
        "Table # ,1",
        "Row\\Column,1,2",
        *SELECT,
        "",
        "Table # ,2",
        "Scaling Factor:,0",
        "Row\\Column,1",
        *ULTIMATE,
    ],
    "durations down": [
        joined("Duration \\ Issue age", *range(50, 89)),
        *(joined(t + 1, *(select(x, t) for x in range(50, 89))) for t in (0, 1)),
        joined("Ultimate", *(ultimate(x + 2) for x in range(50, 89))),
    ],
    "long, from 1": [
        "Issue age,Policy year,q",
        *(joined(x, t + 1, q) for x, t, q in LONG),
        *(joined(x, "Ultimate", ultimate(x + 2)) for x in range(50, 89)),
    ],
    "long, by attained age": [
        "Attained age,Duration,qx",
        *(joined(x + t, t, q) for x, t, q in LONG),
        *(joined(age, "2+", ultimate(age)) for age in range(52, 91)),
    ],
    "long, whole lines": [
        "duration,issue_age,age,q",
        *(joined(age - x, x, age, q) for (x, age), q in EXPECTED.items()),
    ],
}


@pytest.mark.parametrize("layout", SHEETS)
def test_each_line_runs_through_its_select_years_into_the_ultimate(file, layout):
    assert lines(table(file(*SHEETS[layout]))[0]) == EXPECTED


def test_ultimate_part_of_a_sheet_is_a_table_by_age(file):
    rows = table(file(*SHEETS["by issue age"]), part="ultimate")[0]
    assert columns(rows, "issue_age", "age", "q") == [(None, x, ultimate(x)) for x in range(52, 91)]


def test_rows_that_may_be_either_age_are_a_question_whose_answers_differ(file):
    path = file("Age,1,2,Ultimate", *BY_ISSUE)
    with pytest.raises(Question, match=r"ages at issue.*or attained ages") as asked:
        table(path)
    issue, attained = (parse_yaml(line.strip(), "") for line in str(asked.value).splitlines()[1:])
    assert lines(table(path, **issue)[0]) == EXPECTED
    assert lines(table(path, **attained)[0])[60, 61] == select(61, 1)


def test_sexes_and_parts_may_each_have_a_sheet_and_a_unit(tmp_path):
    book = openpyxl.Workbook()
    for sex, level in (("Male", 1000), ("Female", 500)):
        for part, header, rows in (
            ("select", ["Issue age", 1, 2], SELECT),
            ("ultimate", ["Age", "Rate"], ULTIMATE),
        ):
            sheet = book.create_sheet(f"{sex} {part}")
            sheet.append(["Mortality rates per 1000"])
            sheet.append(header)
            for age, *rates in (row.split(",") for row in rows):
                sheet.append([int(age), *(level * float(q) for q in rates)])
    book.save(tmp_path / "t.xlsx")
    rows = table(tmp_path / "t.xlsx")[0]
    assert lines(row for row in rows if row["sex"] == "M") == pytest.approx(EXPECTED)
    assert lines(row for row in rows if row["sex"] == "F")[60, 62] == pytest.approx(
        ultimate(62) / 2
    )


@pytest.mark.parametrize(
    "text",
    [
        ["Males", "Issue age,1,2,Ult", *BY_ISSUE, "", "Females", "Issue age,1,2,Ult", *BY_ISSUE],
        [",Males,,,Females,,", "Issue age,1,2,Ult,1,2,Ult", *(r + r[2:] for r in BY_ISSUE)],
        ["Sex,Issue age,1,2,Ult", *(f"{sex},{row}" for sex in "MF" for row in BY_ISSUE)],
    ],
    ids=["one below another", "side by side", "in a column"],
)
def test_two_sexes_may_share_a_sheet(file, text):
    rows = table(file(*text))[0]
    assert [lines(row for row in rows if row["sex"] == sex) for sex in "FM"] == [EXPECTED] * 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (["Issue age,1,2", *SELECT, "", "Age,q", *ULTIMATE[3:]], "age 50 at issue has a gap"),
        (["Issue age,1,3,Ult", *BY_ISSUE], '"3" does not follow'),
        (["Issue age,1,2,Ult", "40-44,0.001,0.002,0.003", *BY_ISSUE], "line 2.*single years"),
        (["Issue age,1,2,Ult", *BY_ISSUE[:9], "59,0.003,x,0.007"], 'line 11, column "2": "x"'),
        (["Issue age,q[x],q[x-1]+1,qx", *BY_ATTAINED], "disagree"),
        (["x,q[x],q[x 1]+1,qx", *BY_ATTAINED], "is not a duration"),
        (["Lapse rates", "Issue age,1,2,Ult", *BY_ISSUE], "not a mortality table"),
        (["Issue age,Duration,q", *(joined(x, t + 2, q) for x, t, q in LONG)], "neither 0 nor 1"),
    ],
)
def test_faulty_select_table_is_refused_with_the_cause(file, text, cause):
    with pytest.raises(IngestError, match=cause):
        table(file(*text))


def test_select_rates_far_from_their_ultimate_are_a_fault(file):
    notes, tenths = Notes(), [joined(x, select(x, 0) / 10, select(x, 1) / 10) for x in ISSUE_AGES]
    read_tables(sources([file("Issue age,1,2", *tenths, "", "Age,q", *ULTIMATE)], {}), notes)
    assert "0.08 times the ultimate" in notes.faults[0]


def test_ages_are_converted_within_a_duration(file):
    rows = table(file(*SHEETS["by issue age"]), ages="nearest")[0]
    own, older = select(60, 0), select(61, 0)
    assert lines(rows)[60, 60] == pytest.approx((own + (1 - own) * older) / (2 - own))


def test_released_study_keeps_the_ultimate_rates_until_it_sets_part(file):
    def as_reference(**options):
        notes = Notes()
        rows = read_tables(sources([file(*SHEETS["as AM92"])], options), notes, "mortality")
        return rows.to_pylist(), "\n".join(notes.lines)

    rows, notes = as_reference()
    assert columns(rows, "issue_age", "age", "q") == [(None, x, ultimate(x)) for x in range(52, 91)]
    assert "set part: select" in notes
    assert lines(as_reference(part="select")[0]) == EXPECTED


def test_duration_beside_a_plain_age_stays_a_key_and_says_so(file):
    path = file("Age,Duration,q", *(joined(*row) for row in LONG))
    rows, notes = table(path)
    assert {row["Duration"] for row in rows} == {"0", "1"}
    assert 'table_columns: {issue_age: "Age"}' in notes
    assert lines(table(path, table_columns={"issue_age": "Age"})[0])[60, 61] == select(60, 1)


def test_am92_gives_its_published_annuities():
    """Formulae and Tables for Examinations (2002), at 4%: ä[65] and ä65."""
    am92 = qxdb.read("soa:2360")  # noqa: F841
    found = qxdb.connect().sql(
        "select round(annuity, 3) from annuity('am92', interest := 0.04) "
        "where age = 65 and issue_age in (60, 65) order by issue_age"
    )
    assert found.fetchall() == [(12.276,), (12.337,)]


@pytest.mark.parametrize(
    ("number", "cells"),
    [
        (3265, {(45, 45): 0.00035, (45, 69): 0.01021, (45, 70): 0.01147, (115, 115): 0.5}),
        (1076, {(0, 15): None, (99, 120): 1, (99, 121): None}),
        (1447, {(55, 69): 0.03515, (55, 70): 0.03866}),
        (2362, {(55, 55): 0.002926, (51, 55): 0.003669, (50, 55): 0.004341}),
        (2370, {(55, 55): 0.003298, (55, 56): 0.005021}),
        (364, {(99, 110): 1, (99, 111): None}),
        (3601, {(60, 74): 0.03671, (60, 75): 0.0499}),
    ],
    ids=["plain", "corners", "from 0", "attained", "one year", "zeros", "ultimate by issue age"],
)
def test_collection_is_read_in_each_of_its_layouts(number, cells):
    found = lines(table(f"soa:{number}")[0])
    assert {cell: found.get(cell) for cell in cells} == cells


def test_one_select_year_may_be_a_part_by_age_alone():
    first, later = (dict(columns(table("soa:842", part=n)[0], "age", "q")) for n in (1, 2))
    found = lines(table("soa:842")[0])
    assert (found[70, 70], found[70, 71]) == (first[70], later[71])


@pytest.mark.parametrize(("number", "cause"), [(353, "bands"), (2153, "no ultimate part")])
def test_collection_refuses_what_has_no_line_for_each_age(number, cause):
    with pytest.raises(IngestError, match=cause):
        table(f"soa:{number}")
