"""A study from deaths and exposure, with no records."""

import numpy as np
import pytest
from support import FEW_DRAWS, Study, command, gompertz, national_csv

import qxdb
from qxdb.ingest.tables.series import Notes
from qxdb.study.folder import Study as Folder


def cells_of(file, *lines, settings=""):
    """The rows, and the notes as one text."""
    folder, notes = file(*lines).parent, Notes()
    (folder / "study.yml").write_text(f"experience: file.csv\n{settings}")
    with qxdb.errors.for_the_user():
        return Folder(folder).cells(None, notes)[0].to_pylist(), " ".join(notes.lines)


@pytest.mark.parametrize(
    ("to_q", "said", "central"),
    [
        (lambda d, e: 1 - np.exp(-d / e), "-ln(1 - q)", 0),
        (lambda d, e: d / (e + d / 2), "q / (1 - q / 2)", 0),
        (lambda d, e: d / e, "taken as initial", -0.5),
    ],
)
def test_crude_rates_give_back_their_deaths_however_they_were_made(file, to_q, said, central):
    counts = {70: (31, 410.3), 71: (40, 333.7), 72: (22, 120.9), 73: (0, 15.0)}
    lines = [f"{age},F,{to_q(*pair):.9f},{pair[1]}" for age, pair in counts.items()]
    rows, notes = cells_of(file, "age,sex,crude q,exposure", *lines)
    assert said in notes
    assert [(row["deaths"], row["exposure"]) for row in rows] == [
        (deaths, pytest.approx(exposure + central * deaths)) for deaths, exposure in counts.values()
    ]


def test_totals_and_an_open_group_are_left_out_and_said_to_be(file):
    lines = [
        f"{sex},{product},2015,{age},{deaths * (1 + (sex == 'T')) * (1 + (product == 'Total'))},100"
        for sex in "FMT"
        for product in ("A", "B", "Total")
        for age, deaths in (("89", 1), ("90+", 5))
    ]
    rows, notes = cells_of(file, "sex,Product line,year,age,deaths,exposure", *lines)
    assert sorted((r["sex"], r["product_line"], r["deaths"]) for r in rows) == [
        (sex, product, 1) for sex in "FM" for product in "AB"
    ]
    for cause in ("in an open age group", "totals over sex", "totals over Product line"):
        assert cause in notes


def test_segments_are_merged_or_summed_and_a_period_has_its_middle_year(file):
    lines = [f"F,{a},{b},2012-2016,70,1,10" for a in "xyz" for b in "NS"]
    settings = "segments: [Plan]\nsegment_codes: {plan: {y: x}}"
    rows, notes = cells_of(
        file, "sex,Plan,Region,year,age,deaths,exposure", *lines, settings=settings
    )
    assert sorted((r["plan"], r["year"], r["deaths"]) for r in rows) == [
        ("x", 2014, 4),
        ("z", 2014, 2),
    ]
    assert 'summed over "Region"' in notes


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("71,,50", "exposure but no figure for deaths"),
        ("71,2,0", "deaths but no exposure"),
        ("71-75,2,50", "by single age"),
    ],
)
def test_cell_that_would_bias_the_table_is_refused(file, row, message):
    with pytest.raises(qxdb.QxdbError, match=message):
        cells_of(file, "age,deaths,exposure", "70,1,50", row)


def test_column_that_is_not_recognised_is_offered_in_a_line_that_works(file):
    lines = "age,deaths,Years at risk?", "70,1,50.5", "71,2,40.5"
    with pytest.raises(qxdb.QxdbError, match="recognised as the exposure") as asked:
        cells_of(file, *lines)
    rows, _ = cells_of(file, *lines, settings=str(asked.value).splitlines()[-1].strip())
    assert [row["exposure"] for row in rows] == [50.5, 40.5]


def test_cells_with_no_year_are_not_guessed_onto_a_changing_reference(file, tmp_path):
    cells, national = (
        file("sex,age,deaths,exposure", "F,70,1,50"),
        file(national_csv(), name="n.csv"),
    )
    with pytest.raises(qxdb.QxdbError, match="Say when these deaths were observed"):
        qxdb.init(tmp_path / "study", experience=cells, reference=national)


def test_study_by_segment_and_amount_recovers_its_table_and_says_what_it_lacks(file, tmp_path):
    random, lines = np.random.default_rng(0), []
    for plan, ratio in (("A", 0.7), ("B", 1.4)):
        for year in range(2012, 2016):
            for age in range(60, 95):
                deaths = random.poisson(5000 * ratio * gompertz(age, year))
                lines.append(f"F,{plan},{year},{age},{deaths},5000,{100 * deaths},500000")
    cells = file("sex,plan,year,age,deaths,exposure,Death amount,Exposure amount", *lines)
    study = Study(tmp_path / "study")
    files = "--experience", cells, "--reference", file(national_csv(), name="national.csv")
    study.init(*files, *FEW_DRAWS, "--set", "weights: amounts")
    assert "what needs records: reserves" in study.build()
    found = study.rows(
        "select mu from mortality_table where age = 80 and year = 2014 order by plan"
    )
    assert np.ravel(found) == pytest.approx(np.array([0.7, 1.4]) * gompertz(80, 2014), rel=0.03)
    assert study.rows("select method from scorecard where chosen") == [("adaptive",)]
    assert study.rows("from estimation_risk where quantity = 'reserve'") == []
    [sums] = study.rows(
        "select count(*), sum(exposure), sum(deaths_amount) / sum(expected_deaths_amount), "
        "sum(deaths) / sum(expected_deaths_reference) from experience_analysis where plan = 'B'"
    )
    assert sums == pytest.approx((140, 140 * 5000, 1, 1.4), rel=0.01)
    command("qxdb", "report", study.folder)
    assert "With no records, it leaves out" in (study.folder / "report.html").read_text("utf-8")
