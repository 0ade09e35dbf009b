"""A book whose large pensions live longer, and in which one amount is a slip, fitted by lives."""

import re

import numpy as np
import pytest
from conftest import built_once
from support import HEADER, command, gompertz, national_csv

LIVES, GRADIENT = 12_000, -0.4


def annuities(ages, multiples):
    """In advance at 2%, at the end of 2019, on Gompertz's law with no more improvement."""
    ahead = np.arange(70)
    at_start = multiples * gompertz(ages - 0.5, 2019)
    return np.exp(-10 * at_start[:, None] * np.expm1(0.1 * ahead)) @ 1.02**-ahead


@pytest.fixture(scope="module")
def book():
    random = np.random.default_rng(2)
    age, size = random.uniform(60, 85, LIVES), random.normal(size=LIVES)
    multiple = np.exp(GRADIENT * size)
    years = 10 * np.log1p(
        0.1 * random.exponential(size=LIVES) / multiple / gompertz(age - 0.5, 2019)
    )
    return age, years, multiple, np.round(5000 * np.exp(0.8 * size))


@pytest.fixture(scope="module")
def unrated_study(tmp_path_factory, book):
    def build(study):
        age, years, _, amount = book
        start = np.datetime64("2010-01-01")
        birth, death = start - (age * 365.25).astype(int), start + (years * 365.25).astype(int)
        # The slip is a death's, so it is in no reserve.
        amount = np.where(np.arange(LIVES) == np.argmax(years < 5), 99_999_999, amount)
        rows = [
            f"P{n},M,{birth[n]},{start},"
            + (f"{death[n]},dead" if death[n] < np.datetime64("2020-01-01") else ",alive")
            + f",{amount[n]:.0f}"
            for n in range(LIVES)
        ]
        lives, national = study.folder / "lives.csv", study.folder / "national.csv"
        lives.write_text("\n".join([f"{HEADER},Annual pension", *rows]))
        header, *cells = national_csv().splitlines()
        national.write_text("\n".join([header, *(row for row in cells if ",2019," in row)]))
        study.init("--policies", lives, "--reference", national, "--set", "factors: []")
        return study.build(
            "+factor_validation", "+model_risk", "+data_quality", "+validation", "+residuals"
        )

    return built_once(tmp_path_factory, "unrated", build)


def test_summary_says_how_far_the_reserve_is_out_and_what_mends_it(unrated_study, book):
    said = unrated_study.first_output
    assert re.search("Tests that it fails .*M total by amounts.*by band of amount", said)
    [told] = re.findall(r"about ([\d.]+)% too low. To mend it, set `factors: \[amount\]`", said)
    age, years, multiple, amount = book
    truth = (amount * annuities(age + 10, multiple))[years >= 10].sum()
    [(reserve,)] = unrated_study.rows("select sum(reserve) from reserves")
    assert float(told) / 100 == pytest.approx(1 - reserve / truth, rel=0.35)


def test_one_huge_amount_is_named_without_giving_it_away(unrated_study):
    found = "select detail, count from data_quality where finding = 'amounts_concentrated'"
    assert unrated_study.rows(found) == [("with over 50% of the amounts of sex M", 1)]
    assert "lives whose amounts are far above the rest" in unrated_study.first_output


def test_report_fails_the_table_and_says_what_that_costs(unrated_study, tmp_path):
    command("qxdb", "report", unrated_study.folder, "--output", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The table fits the deaths observed" not in page
    for said in ("it fails total by amounts (men)", "too low", "far above the rest"):
        assert said in page
    assert "Against the reference, mortality moves by" in page


def test_deaths_missing_from_the_last_months_do_not_set_the_level(study):
    """Those of two months are too few for the year's total to show, but the days show it."""
    lives = study.folder / "lives.csv"
    lives.write_text(re.sub(r"2019-1[12]-\d\d,dead", ",alive", lives.read_text()))
    said = study.build("+fitted_rates")
    assert "the fit for women and men leaves out 2019" in said
    ratios = study.rows(
        "select sum(deaths) / sum(exposure * mu) from experience "
        "join fitted_rates using (sex, age, year) where year < 2019 group by sex"
    )
    assert np.ravel(ratios) == pytest.approx([1, 1])
