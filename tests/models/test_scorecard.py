"""A study's candidates: their ranks, their failures, and the one line that chooses."""

import numpy as np
import pytest
from scipy import special
from support import DEFAULT_FIT, command


def test_every_positioning_is_a_closed_table_and_the_adaptive_one_is_the_chosen_one(demo_study):
    closed = "select method, min(q) from candidate_tables where age = 130 group by 1 order by 1"
    assert demo_study.rows(closed) == [
        (m, 1.0) for m in ("adaptive", "brass", "glm", "local", "smr")
    ]
    assert demo_study.rows("select sex, method from scorecard where chosen order by 1") == [
        ("F", "adaptive"),
        ("M", "adaptive"),
    ]
    ranks = demo_study.rows("select list(rank order by rank) from scorecard group by sex")
    assert ranks == [([1, 2, 3, 4, 5],)] * 2


def test_years_held_out_are_foreseen_from_the_earlier_ones_alone(built_study):
    cells = """
        select deaths, exposure * mu from experience join reference_rates using (sex, age, year)
        where sex = 'F' and year {}
    """
    deaths, expected = np.transpose(built_study.rows(cells.format("<= 2016")))
    [(found,)] = built_study.rows(
        "select held_out_actual_over_expected from scorecard where sex = 'F' and method = 'smr'"
    )
    ratio = deaths.sum() / expected.sum()
    deaths, expected = np.transpose(built_study.rows(cells.format("> 2016")))
    # The closure has the few oldest lives.
    assert found == pytest.approx(deaths.sum() / (ratio * expected.sum()), rel=0.02)


def test_danish_scorecard_puts_one_ratio_last(danish_study):
    """A diabetic's excess mortality falls with age, which one ratio cannot follow."""
    rows = danish_study.rows("select rank, aic_gap, why from scorecard where method = 'smr'")
    assert [(rank, gap > 40) for rank, gap, _ in rows] == [(5, True)] * 2
    assert all("It fails tests of fit" in why and "5th in sample" in why for *_, why in rows)
    cells = danish_study.rows(
        "select deaths, exposure * mu from experience join candidate_tables using (sex, age, year) "
        "where sex = 'M' and method = 'smr'"
    )
    assert danish_study.rows(
        "select value from candidate_validation "
        "where (sex, method, sample, statistic) = ('M', 'smr', 'in_sample', 'deviance')"
    ) == [(pytest.approx(2 * special.kl_div(*np.transpose(cells)).sum()),)]


def test_candidate_that_cannot_be_fitted_is_listed_and_one_line_changes_the_table(study):
    men = "{method: position_brass, criterion: least_squares, where: {sex: M}}"
    study.replace("study.yml", DEFAULT_FIT, f"[position_smr, {men}]")
    study.replace("study.yml", "close_denuit_goderniaux", "close_kannisto, last_age: 120")
    study.replace("models/candidates.sql", "'position_local_ratio'", "'position_lokal'")
    output = study.dbt("run", "-s", "candidates+", "portfolio_rates+", "--exclude", "open_tables+")
    assert "Candidates not fitted" in output
    chosen = "select sex, method from scorecard where chosen order by 1"
    assert study.rows(chosen) == [("F", "smr"), ("M", "brass_as_chosen")]
    assert study.rows("select distinct max(age) from candidate_tables group by method") == [(120,)]
    assert study.rows(
        "select sex, max(abs(own.q - other.q)) < 1e-12 from mortality_table as own "
        "join candidate_tables as other using (sex, age, year) "
        "semi join (from scorecard where chosen) using (sex, method) group by 1 order by 1"
    ) == [("F", True), ("M", True)]
    [(why,)] = study.rows("select why from scorecard where sex = 'F' and method = 'local'")
    assert why.startswith("It cannot be fitted: fit is position_lokal; name a function")

    for version, method in ((1, "a smooth ratio"), (2, "one ratio")):
        report = study.folder / f"{version}.html"
        command("qxdb", "report", study.folder, "--version", str(version), "--output", report)
        text = report.read_text("utf-8")
        assert f"positioned on the reference by {method}" in text
        assert ("This is an earlier version" in text) == (version == 1)
        assert ("Sensitivities" in text) == (version == 1)
