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
        ("66-75,2,50", "two age groups include"),
    ],
)
def test_cell_that_would_bias_the_table_is_refused(file, row, message):
    with pytest.raises(qxdb.QxdbError, match=message):
        cells_of(file, "age,deaths,exposure", "70,1,50", row)


def test_age_groups_are_shared_out_to_the_single_ages_that_they_came_from(file):
    ages = np.arange(60, 95)
    exposure = 1e5 * np.exp(-(((ages - 68) / 14) ** 2))
    deaths = exposure * 0.008 * 1.12 ** (ages - 60)
    totals = zip(ages[::5], *(own.reshape(-1, 5).sum(1) for own in (deaths, exposure)), strict=True)
    rows, notes = cells_of(
        file, "age,deaths,exposure", *(f"{x}-{x + 4},{d},{e}" for x, d, e in totals)
    )
    found = np.array(sorted((row["age"], row["deaths"], row["exposure"]) for row in rows)).T
    assert list(found[0]) == list(ages) and "shared out" in notes
    assert found[1].reshape(-1, 5).sum(1) == pytest.approx(deaths.reshape(-1, 5).sum(1))
    assert found[2][1:-3] == pytest.approx(exposure[1:-3], rel=0.03)
    assert (found[1] / found[2])[2:-3] == pytest.approx((deaths / exposure)[2:-3], rel=0.015)


def test_insurers_cells_by_many_factors_are_summed_unless_segments_are_named(file):
    header = (
        "Observation_Year,Age_Ind,Sex,Smoker_Status,Insurance_Plan,Issue_Age,Duration,Attained_Age,"
        "Preferred_Class,Amount_Exposed,Policies_Exposed,Death_Claim_Amount,Death_Count,ExpDth_Cnt"
    )
    lines = [
        f"2012,ALB,M,{smoker},{plan},{issue},{age - issue + 1},{age},{rank},900.5,9.5,100,1,0.02"
        for smoker in ("NS", "S")
        for plan in ("Term", "UL")
        for rank in (1, 2)
        for issue in (34, 40)
        for age in (50, 52)
    ]
    rows, notes = cells_of(file, header, *lines, settings="table_reading: 2")
    found = {(r["age"], r["deaths"], r["exposure"], r["exposure_amount"]) for r in rows}
    assert found == {(age, 16, 16 * 9, 16 * 850.5) for age in (50, 52)}
    assert "name them in segments" in notes
    rows, _ = cells_of(file, header, *lines, settings="table_reading: 2\nsegments: Smoker_Status")
    assert {(row["smoker_status"], row["deaths"]) for row in rows} == {("NS", 8), ("S", 8)}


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

    # A year later, plan A has grown lighter, and the signed table has no plan C.
    later = [
        f"F,{plan},2016,80,{round(10**5 * r * gompertz(80, 2016))},100000,1,1"
        for plan, r in (("A", 0.5), ("C", 1))
    ]
    cells.write_text(cells.read_text() + "\n".join(later))
    study.replace("study.yml", "end: 2015-12-31", "end: 2016-12-31")
    study.append("study.yml", "monitor: 1")
    assert "deaths are left out" in study.build("+monitoring")
    [(ratio,)] = study.rows("select ratio from monitoring where plan is null and weights = 'lives'")
    assert ratio == pytest.approx(0.5 / 0.7, rel=0.03)
