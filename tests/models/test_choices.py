"""What follows from the methods in `study.yml`: scenarios, segments and the reserve's interval."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support import DEFAULT_FIT, HOSTILE, Study

import qxdb

RELEASED = Path(__file__).parents[1] / "release" / "c7388dc" / "study.tar.xz"


def test_sensitivity_to_the_long_term_rate_is_what_changing_it_gives(study):
    told = "select reserve from model_risk where scenario = 'long-term rate up 0.5%' order by sex"
    before = np.ravel(study.rows("select reserve from reserves order by sex"))
    study.replace("study.yml", "long_term_rate: 0.015", "long_term_rate: 0.02")
    study.dbt("run", "--select", "reference_rates+,+reserves")
    after = np.ravel(study.rows("select reserve from reserves order by sex"))
    assert after == pytest.approx(np.ravel(study.rows(told)), rel=1e-9)
    assert (after > 1.001 * before).all()


def test_sensitivity_to_how_fast_an_excess_fades_is_what_changing_it_gives(study):
    national = study.folder / "national.csv"
    study.replace("study.yml", "[2020, 2021, 2022]", "[2017, 2018]")
    struck = re.sub(r"(?m)^(.,201[789],.*,)1000000$", r"\g<1>900000", national.read_text())
    national.write_text(struck)
    path = study.folder / "models/scenarios.sql"
    path.write_text(
        re.sub(r"(?m)^    \('(?!excess|Solvency II longevity).*\n", "", path.read_text())
    )
    study.dbt("run", "--select", "+model_risk")
    query = "select {} from model_risk where scenario = 'excess fades half as fast' order by sex"
    told, gaps = np.transpose(study.rows(query.format("reserve, reserve_gap_share")))
    study.replace("study.yml", "excess_half_life: 1.0", "excess_half_life: 2")
    study.dbt("run", "--select", "reference_rates+,+reserves")
    assert np.ravel(study.rows("select reserve from reserves order by sex")) == pytest.approx(told)
    assert (abs(gaps) > 1e-4).all()


def test_back_test_scores_the_studys_own_forecast(danish_study):
    with qxdb.connect(danish_study.folder) as connection:
        [(expected,)] = connection.sql("""
            with
            national as (
                select sex, age, year, deaths, exposure from reference_table where age <= 95
            ),
            cut as (from national where year <= 2002)
            select sum(exposure * mu) / sum(deaths) from project_improvement('cut', 10)
            natural join national where sex = 'M' and year = 2012 and age between 60 and 89
        """).fetchall()
    found = danish_study.rows(
        "select method, forecast_over_actual from forecast_backtest "
        "where (sex, origin, year) = ('M', 2002, 2012) order by 2"
    )
    assert found[0] == ("chosen", pytest.approx(expected))
    assert {method for method, _ in found[1:]} == {"lee_carter", "random_walk"}


def test_parts_of_the_reserves_risk_add_up_as_independent_ones_do(segmented_study):
    study = segmented_study
    query = "select reserve_part, std_error from reserve_risk where sex is null"
    whole = dict(study.rows(query))
    parts = [whole[name] for name in ("level", "trend", "chance")]
    assert whole["all"] == pytest.approx(np.hypot.reduce(parts), rel=0.04)
    sizes = "select std_error from reserve_risk where sex is not null and reserve_part = '{}'"
    chance, trend = (np.ravel(study.rows(sizes.format(name))) for name in ("chance", "trend"))
    assert len(chance) == 4
    assert whole["chance"] == pytest.approx(np.hypot.reduce(chance))
    assert 0.85 * trend.sum() < whole["trend"] < trend.sum()
    [(reserve, shocked, lower, upper, quantile)] = study.rows(
        "select reserve, reserve_solvency_ii, lower, upper, reserve_995 from reserve_risk "
        "where sex is null and reserve_part = 'all'"
    )
    assert lower < reserve < upper < quantile
    totals = "select sum(reserve) from model_risk where method = 'chosen' and scenario = '{}'"
    for scenario, value in (("base", reserve), ("Solvency II longevity", shocked)):
        assert study.rows(totals.format(scenario)) == [(pytest.approx(value),)]


def test_one_year_risk_is_less_than_the_run_offs_and_its_deaths_are_binomial(built_study):
    study = built_study
    query = "select reserve_part, std_error, capital from one_year_risk where sex {}"
    whole, men = (
        {part: sizes for part, *sizes in study.rows(query.format(sex))}
        for sex in ("is null", "= 'M'")
    )
    [(run_off,)] = study.rows(
        "select reserve_995 - reserve from reserve_risk where sex is null and reserve_part = 'all'"
    )
    parts = [whole[part][0] for part in ("forecast", "table", "deaths")]
    assert np.hypot.reduce(parts) < whole["all"][0] < sum(parts)
    assert whole["all"][1] < run_off
    assert whole["forecast"][1] == pytest.approx(2.5758 * whole["forecast"][0], rel=1e-4)
    # An annuity can gain much by a death, but lose only a little by none.
    assert 2 < men["deaths"][1] / men["deaths"][0] < 2.5758

    with qxdb.connect(study.folder) as connection:
        [(binomial,)] = connection.sql("""
            select sqrt(sum(amount * q / (1 - q) * (annuity - 1) ^ 2))
            from reserve_basis
            join mortality_table using (sex, age, year)
            join (select sex, age, year, annuity from annuity('mortality_table', 0.02))
                using (sex, age, year)
            where sex = 'M' and q < 1
        """).fetchall()
    # The rest is the doubt about next year's level.
    assert binomial < men["deaths"][0] < 1.2 * binomial


def test_segment_that_a_rule_names_is_fitted_alone_whatever_its_name(segmented_study, tmp_path):
    study = Study(shutil.copytree(segmented_study.folder, tmp_path / "study"))
    rule = {"method": "position_smr", "where": {"product_code": HOSTILE}}
    study.replace("study.yml", DEFAULT_FIT, f"[{DEFAULT_FIT}, {json.dumps(rule)}]")
    study.dbt("run", "--select", "fitted_rates")
    spreads = study.rows(
        "select product_code, max(stddev) < 1e-9 from ("
        "select product_code, stddev(own.mu / reference.mu) as stddev from fitted_rates as own "
        "join reference_rates as reference using (sex, age, year) group by sex, 1) group by 1"
    )
    assert dict(spreads) == {"A": False, HOSTILE: True}
    study.replace("study.yml", "=1+1", "=1+2")
    assert "matches nothing" in study.dbt("run", "--select", "fitted_rates", fails=True)


def test_released_study_moves_to_the_new_defaults_as_the_guides_say(tmp_path):
    with tarfile.open(RELEASED) as archive:
        archive.extractall(tmp_path, filter="data")
    study = Study(tmp_path)
    for name in [
        "reference_rates",
        "fitted_rates",
        "mortality_table",
        "open_tables",
        "candidate_reference",
    ]:
        (tmp_path / "models" / f"{name}.sql").unlink()
    lines = "projection: project_improvement", "fit: position_adaptive", "closure: close_kannisto"
    study.append("study.yml", "\n".join(lines))
    study.build("+mortality_table")
    used = study.rows(
        "select distinct function from lineage.parameters where table_name = 'mortality_table' "
        "and version = (select max(version) from history.mortality_table)"
    )
    assert {*np.ravel(used)} == {line.split()[1] for line in lines} | {"position_credibility"}
