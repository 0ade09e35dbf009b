"""From files to a published table, for each kind of study."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pymort import MortXML
from support import DEFAULT_FIT, FEW_DRAWS, Study, command, gompertz, lives_csv

import qxdb

ACTUAL_OVER_EXPECTED = """
    select sum(deaths) / sum(exposure * mu)
    from lexis_squares join mortality_table using (sex, age, year) group by sex
"""
BY_AMOUNTS = """
    select sum(deaths_amount) / sum(exposure_amount * mu)
    from lexis_squares join mortality_table using (sex, product_code, age, year)
"""


def test_danish_register_gives_a_table_that_expects_its_deaths(danish_study):
    study = danish_study
    assert "1995-01-01 to 2009-12-31" in study.first_output
    assert study.rows("select sum(lives), sum(deaths) from portfolio") == [(10_000, 2503)]
    assert np.ravel(study.rows(ACTUAL_OVER_EXPECTED)) == pytest.approx([1, 1], abs=0.02)
    youngest_adults = "select count(*), max(q) from mortality_table where year - age = 2009 - 18"
    assert study.rows(youngest_adults) == [(2 * 131, 1.0)]


POOLED = """with pooled as (
    select sex, basis, age, year, sum(deaths) as deaths, sum(exposure) as exposure
    from notified_experience group by all
)"""


@pytest.mark.filterwarnings("ignore:::pymort", "ignore:::importlib")
def test_demo_recovers_the_table_that_it_was_drawn_from(demo_study):
    study = demo_study
    assert "synthetic" in study.first_output
    assert not re.search("Women above men|Warning|Check|lacks|__", study.first_output)
    for sex, number, multiple in (("F", 2586, 1.10), ("M", 2585, 1.25)):
        q, fall = (MortXML.from_id(n).Tables[0].Values["vals"] for n in (number, number - 2))

        def errors_of(table, first_year, sex=sex, q=q, fall=fall, multiple=multiple):
            with qxdb.connect(study.folder) as connection:
                rates = connection.sql(
                    f"{POOLED} select age, year - 2012, mu from {table} where sex = '{sex}' "
                    f"and age between 60 and 92 and year between {first_year} and 2050"
                ).fetchall()
            known = [-multiple * np.log1p(-q[x]) * (1 - fall[x]) ** t for x, t, _ in rates]
            age, _, mu = np.transpose(rates)
            return age, np.abs(mu / known - 1)

        age, errors = errors_of("position_adaptive('pooled', 'reference_rates')", 2010)
        assert len(errors) == 33 * 41
        assert errors[age >= 65].max() < 0.06
        # Younger lives are nearly all still select, so their ultimate rates are hardly seen.
        assert errors.max() < 0.07
        # The study also looks for a trend, which these lives lack, and which moves its first years.
        _, errors = errors_of("mortality_table", 2024)
        assert len(errors) == 33 * 27 * 3
        assert errors.max() < 0.06
    slopes = "from lineage.parameters where table_name = 'mortality_table' and parameter = 'slope'"
    assert study.rows(f"select bool_and(abs(value) < 2.58 * std_error) {slopes}") == [(True,)]
    [(slope,)] = study.rows(
        "select regr_slope(score, log2(number)) from rating_factors "
        "where age = 65 and number between 2000 and 20000"
    )
    assert np.exp(slope) == pytest.approx(0.85, abs=0.03)
    first_year = study.rows("select factor from selection where duration = 0")
    assert np.ravel(first_year) == pytest.approx([0.6, 0.6], abs=0.15)
    steps = "select min(valuation_date)::varchar, count_if(reserve_step = 'not_split')"
    assert study.rows(f"{steps} from reserve_movement") == [("2022-12-31", 0)]


def test_with_no_reference_the_portfolio_is_graduated_and_closed(tmp_path):
    (tmp_path / "lives.csv").write_text(lives_csv())
    study = Study(tmp_path / "study")
    study.init("--policies", tmp_path / "lives.csv", *FEW_DRAWS)
    study.build()
    assert np.ravel(study.rows(ACTUAL_OVER_EXPECTED)) == pytest.approx([1, 1], abs=0.02)
    assert study.rows(
        "select min(year), max(year), min(q) from mortality_table where age = 130"
    ) == [(2010, 2019, 1.0)]
    compared = "select method, bool_and(chosen), count(held_out_rank) from scorecard group by 1"
    assert set(study.rows(compared)) >= {("whittaker", True, 2), ("gompertz", False, 2)}
    assert "The report is in" in command("qxdb", "report", study.folder)


def test_with_no_policies_the_national_table_is_projected_and_closed(national_study):
    study = national_study
    assert "Actual / expected" in study.first_output
    mu = dict(study.rows("select year, mu from mortality_table where sex = 'F' and age = 70"))
    # The default forecast takes part of a steady trend for a cohort effect, which then fades.
    for year, tolerance in ((2040, 0.01), (2050, 0.02), (2060, 0.03)):
        assert mu[year] == pytest.approx(gompertz(70, year), rel=tolerance)


def test_lee_carter_carries_an_exact_national_trend_to_the_final_table(national_study, tmp_path):
    study = Study(shutil.copytree(national_study.folder, tmp_path / "study"))
    study.replace("study.yml", "projection: project_improvement", "projection: project_gapc")
    study.build("+mortality_table")
    [(mu,)] = study.rows(
        "select mu from mortality_table where sex = 'F' and age = 70 and year = 2060"
    )
    assert mu == pytest.approx(gompertz(70, 2060), rel=1e-4)


def test_abridged_table_of_no_sex_and_no_year_serves_every_life(tmp_path):
    (tmp_path / "lives.csv").write_text(lives_csv())
    groups = [f"{age}-{age + 4},{gompertz(age + 2)}" for age in range(40, 105, 5)]
    (tmp_path / "table.csv").write_text("\n".join(["age,mu", *groups, "105+,1"]))
    study = Study(tmp_path / "study")
    told = study.init("--policies", tmp_path / "lives.csv", "--reference", tmp_path / "table.csv")
    assert "no improvement" in told
    study.build("+mortality_table")
    assert np.ravel(study.rows(ACTUAL_OVER_EXPECTED)) == pytest.approx([1, 1], abs=0.02)


def test_repository_is_itself_a_dbt_project(tmp_path):
    root = Path(__file__).parents[2]
    for name in ("models", "macros"):
        shutil.copytree(root / name, tmp_path / name)
    for name in ("dbt_project.yml", "profiles.yml", "study.yml"):
        shutil.copy(root / name, tmp_path)
    study = Study(tmp_path)
    study.append("study.yml", "draws: 20")
    study.dbt("run")
    assert "ERROR=0" in study.dbt("test")
    study.dbt("docs", "generate")
    manifest = json.loads((tmp_path / "target" / "manifest.json").read_text("utf-8"))
    models = [node for node in manifest["nodes"].values() if node["resource_type"] == "model"]
    assert [model["name"] for model in models if not model["description"]] == []
    with qxdb.connect(tmp_path) as connection:
        assert connection.sql("select max(q) from mortality_table").fetchall() == [(1.0,)]


def test_segments_and_amounts_reach_the_final_table_from_yearly_extracts(segmented_study):
    study = segmented_study
    assert "Annual pension" in study.first_output
    assert "records replaced by those of a later file: 3,000" in study.first_output

    rows = (study.folder / "2019.csv").read_text().splitlines()
    claims = sum(int(row.split(",")[-1]) for row in rows if ",dead," in row)
    assert study.rows("select sum(deaths_amount) from lexis_squares") == [(claims,)]
    assert np.ravel(study.rows(f"{BY_AMOUNTS} group by sex")) == pytest.approx([1, 1], abs=0.02)


def test_each_product_that_is_fitted_alone_expects_its_own_claims(segmented_study, tmp_path):
    """By default a product is shrunk toward the portfolio, and so does not."""
    study = Study(shutil.copytree(segmented_study.folder, tmp_path / "study"))
    alone = "{method: position_brass, where: {product_code: '*'}}"
    study.replace("study.yml", DEFAULT_FIT, f"[{DEFAULT_FIT}, {alone}]")
    study.build("+mortality_table")
    ratios = study.rows(f"{BY_AMOUNTS} group by sex, product_code")
    assert np.ravel(ratios) == pytest.approx([1] * 4, abs=0.02)
