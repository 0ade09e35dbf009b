"""National and reference tables, in each layout. All the figures here are synthetic."""

import csv
import io
import math
import random

import openpyxl
import pytest
from support.readers import columns, table

from qxdb.ingest.errors import IngestError, Question

AGES, YEARS = range(60, 75), range(1990, 1996)
SEXES = "  Year    Age    Female    Male    Total"


def rate(age, year):
    return round(0.01 * 1.1 ** (age - 60) * 0.98 ** (year - 1990), 6)


def hmd(file, title, *rows, header=SEXES, name="hmd.txt"):
    return file(
        f"{title}\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)",
        "",
        header,
        *rows,
        name=name,
    )


def saved_table(path, draw):
    """Rates by age and year, or by age and generation, in a random layout. Returns their basis."""
    by_birth, per = draw.random() < 0.5, draw.choice([1, 1000, 10_000, None])
    axis = draw.choice(["Year of birth", "Génération"] if by_birth else ["Year", "Année"])

    def value(age, year):
        if per:
            return round(rate(age, year) * per, 6)
        return round(1e5 * math.prod(1 - rate(younger, year) for younger in range(60, age)), 6)

    ages = AGES if per else range(60, 76)
    scale = {1: "", 1000: " per thousand", 10_000: " (pour 10 000)", None: ""}[per]
    title = f"{'Probability of death' if per else 'Survivors'} of women{scale}"
    rows = draw.choice(
        [
            [["Âge", axis, "value"], *([x, t, value(x, t)] for x in ages for t in YEARS)],
            [[None, axis], ["Age", *YEARS], *([x, *(value(x, t) for t in YEARS)] for x in ages)],
            [[axis, *ages], *([t, *(value(x, t) for x in ages)] for t in YEARS)],
        ]
    )
    rows = [[title], [], *rows, [], ["Source: synthetic"]]
    if draw.random() < 0.25:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        marks = draw.choice([{}, {44: ""}, {44: " ", 46: ","}, {44: ".", 46: ","}])
        text = io.StringIO()
        csv.writer(text, delimiter=draw.choice(",;\t")).writerows(
            [f"{c:,.6f}".translate(marks) if isinstance(c, float) else c for c in row]
            for row in rows
        )
        path.write_text(text.getvalue(), draw.choice(["utf-8-sig", "cp1252", "utf-16"]), newline="")
    return "cohort" if by_birth else "period"


def test_rates_read_back_equal_however_they_were_laid_out(tmp_path):
    for seed in range(120):
        path = tmp_path / f"seed_{seed}"
        basis = saved_table(path, random.Random(seed))
        found = {(r["sex"], r["basis"], r["age"], r["year"]): r["q"] for r in table(path)[0]}
        expected = {
            ("F", basis, x, t + x * (basis == "cohort")): rate(x, t) for x in AGES for t in YEARS
        }
        assert found == pytest.approx(expected, abs=1e-9), seed


def test_hmd_dot_is_missing_and_groups_keep_their_spans(file):
    rows, notes = table(
        hmd(
            file,
            "Atlantis, Death rates (period 5x5), ",
            "1950-1954  1-4  0.1  .  .",
            "1950-1954  110+  0.0  .  .",
        )
    )
    assert columns(rows, "population", "sex", "age", "width", "year", "last_year", "mu") == [
        ("Atlantis", "F", 1, 4, 1950, 1954, 0.1),
        ("Atlantis", "F", 110, math.inf, 1950, 1954, 0),
    ]
    assert "not zero" in notes


def test_year_of_an_hmd_cohort_file_is_the_year_of_birth(file):
    rows, _ = table(hmd(file, "Atlantis, Exposure to risk (cohort 1x1), ", "1900  65  7.5  .  ."))
    assert columns(rows, "basis", "year", "exposure") == [("cohort", 1965, 7.5)]


def test_hmd_life_table_has_the_sex_of_its_title_and_an_open_last_age(file):
    header, row = "Year Age mx qx ax lx dx Lx Tx ex", "2000 110 0.8 1.00000 1.25 7 7 9 9 1.25"
    rows, _ = table(hmd(file, "Atlantis, Life tables (period 1x1), Males", row, header=header))
    assert columns(rows, "sex", "width", "mu", "q") == [("M", math.inf, 0.8, 1)]


def test_triangles_of_deaths_join_squares_of_exposure(file):
    header = "Year Age Cohort Female Male Total"
    triangles = "2000 60 1940 2 . .", "2000 60 1939 3 . ."
    deaths = hmd(file, "Atlantis, Deaths (Lexis triangle)", *triangles, header=header, name="d.txt")
    exposure = hmd(file, "Atlantis, Exposure to risk (period 1x1), ", "2000 60 500 . .")
    assert columns(table(deaths)[0], "cohort", "deaths") == [(1939, 3), (1940, 2)]
    assert columns(table(deaths, exposure)[0], "deaths", "exposure") == [(5, 500)]


def test_exposure_from_populations_stays_within_one_territory(file):
    counts = "1913 60 100 . .", "1914- 60 110 . .", "1914+ 60 200 . .", "1915 60 220 . ."
    population = hmd(file, "Atlantis, Population size (abridged)", *counts, name="p.txt")
    deaths = hmd(file, "Atlantis, Deaths (1x1)", "1913 60 1 . .", "1914 60 2 . .")
    assert columns(table(deaths, population)[0], "deaths", "exposure")[:2] == [(1, 105), (2, 210)]


def test_hld_gives_the_complete_national_table_unless_told_otherwise(file):
    path = file(
        "Country,Region,Residence,Ethnicity,SocDem,Version,Ref-ID,Year1,Year2,TypeLT,Sex,Age,AgeInt,m(x),q(x)",
        "ATL,0,0,0,0,1,5.1,2000,2002,1,1,0,1,0.11,0.1",
        "ATL,0,0,0,0,1,5.1,2000,2002,2,1,0,1,0.22,0.2",
        "ATL,10,0,0,0,1,5.2,2000,2002,1,1,0,1,0.33,0.3",
    )
    assert columns(table(path)[0], "sex", "last_year", "q") == [("M", 2002, 0.1)]
    assert columns(table(path, keep={"Region": "10"})[0], "q") == [(0.3,)]


def test_un_periods_do_not_overlap_and_their_ages_are_groups(file):
    rows = [f"1\tAtlantis\t{age}\t0.02\t0.01" for age in (0, 1, 5, 10)]
    found, _ = table(file("country_code\tname\tage\t1950-1955\t1955-1960", *rows), sex="F")
    assert columns(found, "age", "width", "year", "last_year", "mu")[1:4] == [
        (1, 4, 1950, 1954, 0.02),
        (5, 5, 1950, 1954, 0.02),
        (10, math.inf, 1950, 1954, 0.02),
    ]


def test_other_column_is_a_key_only_where_it_tells_rows_apart(file):
    rows, notes = table(file("age,lx,remark", "60,100,", "61,90,revised", "62,45,"))
    assert columns(rows, "q", "remark") == [(0.1, None), (0.5, None)]
    assert '"remark"' in notes
    low, high = (file("age,q,scenario", f"60,{q},{q}x", name=f"{q}.csv") for q in (0.1, 0.2))
    assert columns(table(low, high)[0], "scenario", "q") == [("0.1x", 0.1), ("0.2x", 0.2)]


def test_tables_side_by_side_take_their_sex_from_the_row_above(file):
    rows, _ = table(file("Males,,,Females,", "age,qx,,age,qx", "60,0.02,,60,0.01"))
    assert columns(rows, "sex", "q") == [("F", 0.01), ("M", 0.02)]


@pytest.mark.parametrize(
    ("lines", "doubt", "answer", "cell"),
    [
        (["age,1950,1951", "60,0.01,0.01"], "years of birth", {"axis": "cohort"}, (2010, 0.01)),
        (["age,q", "60,8.5", "61,9.5"], "not per 1", {"per": 1000}, (None, 0.0085)),
        (
            ["age;lx", "60;100,000", "61;99,000"],
            "the decimals or the thousands",
            {"decimal": "."},
            (None, 0.01),
        ),
    ],
)
def test_doubt_is_a_question_whose_answer_settles_it(file, lines, doubt, answer, cell):
    with pytest.raises(Question, match=doubt):
        table(file(*lines))
    assert columns(table(file(*lines), **answer)[0], "year", "q")[0] == pytest.approx(cell)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["age,q", "60,0.1", "60,0.2"], "line 2 and file.csv, line 3 both give q"),
        (["age,q", "60,0.1", "6l,0.2", "62,0.2"], 'line 3, column "age": "6l" cannot be read'),
        (["age,q", "60,0.1", "61,O.2"], 'line 3, column "q": "O.2" cannot be read'),
        (["age,deaths,exposure", "60,1,-5"], "line 2: a value is negative"),
        (["age,deaths,exposure", "60,1,50", "61,1,50", "62,1"], "line 4: there are 2 fields"),
        (["age,lx", "60,100", "61,101"], "survivors rise"),
        (["Lapse rates", "age,rate", "60,0.1"], "is not a mortality table"),
    ],
)
def test_table_that_cannot_be_right_is_refused(file, lines, cause):
    with pytest.raises(IngestError, match=cause):
        table(file(*lines))


def test_select_table_gives_only_its_ultimate_part_if_asked():
    assert columns(table("soa:2319", part="ultimate")[0], "age", "q")[0] == (19, 0.000462)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("soa:1926", "not a mortality table"),
        ("soa:3139", "not yearly mortality"),
        ("soa:0", "no table"),
    ],
)
def test_other_tables_of_the_collection_are_refused_by_name(name, cause):
    with pytest.raises(IngestError, match=cause):
        table(name)
