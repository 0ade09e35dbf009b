"""Improvement scales, as they are published and as actuaries keep them."""

import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from support import gompertz
from support.readers import columns, sources, table

from qxdb.ingest.errors import IngestError, Question
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.ingest.tables.xtbml import soa_path

EXPECTED = [(20, 2030, -0.015), (21, 2030, 0.02), (20, 2031, 0.01), (21, 2031, 0.012)]
MORTALITY = [f"{age},{gompertz(age):.6f}" for age in range(50, 100)]
TAPERED = [f"{age},{min(0.015, (105 - age) / 2000)}" for age in range(50, 106)]


def given_as(subject, path, **options):
    return read_tables(sources([path], options), Notes(), subject).to_pylist()


def cells(rows):
    return [(r["age"], r.get("year"), pytest.approx(r["improvement"])) for r in rows]


def test_each_scale_of_the_collection_is_read_as_published_or_refused_with_its_cause():
    refused, read = {}, 0
    for path in soa_path("soa:1").parent.glob("t*.xml"):
        with path.open("rb") as file:
            if b'ContentType tc="22"' not in file.read(5000):
                continue
        try:
            rows = table(f"soa:{path.stem[1:]}")[0]
        except IngestError as error:
            refused[int(path.stem[1:])] = str(error)
            continue
        root, read = ElementTree.parse(path), read + 1
        in_order = sorted(rows, key=lambda row: (row["age"], row.get("year")))
        assert [row["improvement"] for row in in_order] == [float(y.text) for y in root.iter("Y")]
        sex = re.search(r"\b(F|M)(?:em)?ale", root.findtext(".//TableName"))
        assert {row["sex"] for row in rows} == {sex[1] if sex else "T"}
    causes = dict.fromkeys(range(1440, 1444), "negative") | {2953: "years since"}
    causes |= dict.fromkeys((2963, 2964), "damped")
    assert read == 50
    assert refused.keys() == causes.keys()
    assert all(cause in refused[number] for number, cause in causes.items())
    assert table("soa:1441", scale_values="changes")[0][0]["improvement"] == 0.03092


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Scale MP-2016|,2030,2031+|<= 20,-0.015,0.01|21,0.02,0.012", {}),
        ("Generational improvement|Age,2030,Ultimate|≤ 20,-1.5%,1%|21+,2%,1.2%", {}),
        ("Improvement (%)|Age,2030,2031 and later|<21,(1.5),1|21,2,1.2", {}),
        ("Improvement (%)|Age,2030,2031|20 and under,\u22121.5%,1%|21,2%,1.2%", {}),
        ("Improvement|Age,2029-2030,2030-2031|20,-0.015,0.01|21,0.02,0.012", {}),
        ("age;year;Improvement %|20;2030;-1,5|21;2030;2|20;Ultimate;1|21;Ultimate;1,2", {}),
        ("age,2030,2031|20,-1.5,1|21,2,1.2", {"scale_values": "percent"}),
        ("age,2030,2031|20,1.5,-1|21,-2,-1.2", {"scale_values": "percent_changes"}),
        ("age,2030,2031|20,1.015,0.99|21,0.98,0.988", {"scale_values": "yearly_factors"}),
        (
            "age,2029,2030,2031|20,1,1.015,1.00485|21,1,0.98,0.96824",
            {"scale_values": "cumulative_factors"},
        ),
    ],
)
def test_scale_reads_alike_however_it_is_kept(file, text, options):
    rows = table(file(*text.split("|")), **options)[0]
    assert cells(rows) == EXPECTED
    assert set(rows[0]) == {"sex", "age", "year", "improvement"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,improvement|60,0.65|61,0.6", "scale_values: percent"),
        ("Reduction factors|age,2030,2031|60,0.99,0.98", "scale_values: cumulative_factors"),
        ("age,improvement|60,-0.02|61,-0.01", "scale_values: changes"),
        ("age,Trend factor|60,0.02|61,0.01", "scale_values: log_rates"),
        ("Improvement (%)|age,rate|60,0.015|61,0.012", "look like rates per 1"),
        ("Improvement by cohort|age,1950,1951|60,0.01,0.01", "axis: cohort"),
        ("age,improvement|60,1.5%|61,0.5", "line 3.*no % sign"),
        ("age,improvement|60,0.01|61,0.01|62,1.5", "line 4: the improvement is 150%"),
        ("Scale X|age,2030,2031,Post 2031|60,0.01,0.01,0.02", "not a year or an age"),
    ],
)
def test_scale_that_could_mean_two_things_is_not_guessed(file, text, cause):
    with pytest.raises(IngestError, match=f"(?s){cause}"):
        table(file(*text.split("|")))


def test_scale_never_passes_for_mortality(file):
    for path in ("soa:2583", file("Scale G2", "age,male", *TAPERED)):
        with pytest.raises(IngestError, match="--scale"):
            given_as("mortality", path)
    unnamed = file("age,male", *TAPERED)
    with pytest.raises(Question, match="--scale"):
        given_as("mortality", unnamed)
    assert columns(given_as("scale", unnamed), "sex", "improvement")[0] == ("M", 0.015)


@pytest.mark.parametrize("top", [["age,q"], ["age,male"], ["Scale AA applied", "age,male"]])
def test_mortality_never_passes_for_a_scale(file, top):
    path = file(*top, *MORTALITY)
    assert "q" in table(path)[0][0]
    for mortality in (path, "soa:3534"):
        with pytest.raises(IngestError, match="--reference"):
            given_as("scale", mortality)


def test_one_file_can_hold_a_base_table_and_its_scale(file, tmp_path):
    beside = file("age,q,improvement", *(f"{row},0.01" for row in MORTALITY))
    book = openpyxl.Workbook()
    book.active.title = "Base"
    for sheet, rows in ((book.active, MORTALITY), (book.create_sheet("Scale G2"), TAPERED)):
        for row in [["Age", "Male"], *(np.array(r.split(","), float).tolist() for r in rows)]:
            sheet.append(row)
    book.save(tmp_path / "basis.xlsx")
    for path, improvement in ((beside, 0.01), (tmp_path / "basis.xlsx", 0.015)):
        assert given_as("mortality", path)[0]["q"] == pytest.approx(gompertz(50), abs=1e-6)
        assert given_as("scale", path)[0]["improvement"] == improvement


@pytest.mark.parametrize("title", ["q including improvement", "Scale: per 1000", "With Scale AA"])
def test_short_mortality_table_that_mentions_a_scale_is_mortality(file, title):
    assert "q" in table(file(title, "age,rate", *MORTALITY[:6]), per=1)[0][0]


def test_named_scale_may_rise_over_a_few_ages(file):
    rows = table(file("age,improvement", *(f"{60 + n},{0.01 + n / 1000}" for n in range(6))))[0]
    assert rows[0] == {"sex": "T", "age": 60, "improvement": 0.01}


def test_improvement_is_still_a_key_of_a_mortality_table(file):
    rows = table(file("age,improvement,q", "60,high,0.01", "60,low,0.02"))[0]
    assert columns(rows, "improvement", "q") == [("high", 0.01), ("low", 0.02)]
