"""A study with every setting of the filed basis, against `annuity` on its lives' own ages."""

import csv
import shutil
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm
from support import Study, command, lives_csv

SETTINGS = """
prudence: {confidence: 0.9, no_weaker_than: older.csv}
unisex: true
compare_with: [heavier.csv, older.csv]
"""
TABLES = (
    *("prudent_table", "prudent_reserves", "unisex_table", "unisex_costs"),
    *("market_comparison", "market_ratios", "payment_duration", "payment_quantiles"),
)
SPOT = 0.01 + np.arange(40) / 2000


def write_curve(study, rates):
    lines = [f"{term};{100 * rate:.2f}".replace(".", ",") for term, rate in enumerate(rates, 1)]
    (study.folder / "curve.csv").write_text("\n".join(["Terme;Taux", *lines]))


@pytest.fixture(scope="module")
def filed(built_study, tmp_path_factory):
    """The compared tables are the study's own: a quarter heavier, and three years older."""
    study = Study(shutil.copytree(built_study.folder, tmp_path_factory.mktemp("filed") / "study"))
    for name, age, q in (
        ("heavier", "age", "least(1.25 * q, 1)"),
        ("older", "age - 3", "q"),
    ):
        rows = study.rows(
            f"select sex, {age}, year, {q} from mortality_table "
            "where age >= 45 and year between 2010 and 2100"
        )
        with (study.folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([("sex", "age", "year", "q"), *rows])
    write_curve(study, SPOT)
    study.replace("study.yml", "interest: 0.02", "interest: {file: curve.csv}")
    study.append("study.yml", SETTINGS)
    study.summary = study.build(*(f"+{name}" for name in (*TABLES, "reserve_basis", "run_off")))
    return study


def ages_in_force(sex):
    rows = [row for row in csv.reader(lives_csv().splitlines()) if row[1::4] == [sex, "alive"]]
    return np.array([(date(2020, 1, 1) - date.fromisoformat(r[2])).days / 365.25 for r in rows])


@pytest.fixture
def reserve_on(filed, sql):
    def reserve(table, sex, rates=SPOT, of_sex=None):
        rows = filed.rows(f"select age, year, q from {table} where sex = '{of_sex or sex}'")
        values = sql(
            f"from annuity('rates', interest := {rates.tolist()}) where year = 2020 order by age",
            rates=dict(zip(("age", "year", "q"), np.transpose(rows), strict=True)),
        )
        return np.interp(ages_in_force(sex), values["age"], values["annuity"]).sum()

    return reserve


def test_reserve_and_its_duration_are_on_the_files_curve(filed, reserve_on):
    assert "in percent, 1.000% at term 1" in filed.summary
    [(reserve, duration)] = filed.rows(
        "select reserve, modified_duration from reserves natural join payment_duration "
        "where sex = 'F'"
    )
    down, on_curve, up = (reserve_on("mortality_table", "F", SPOT + d) for d in (-1e-4, 0, 1e-4))
    assert reserve == pytest.approx(on_curve, rel=2e-4)
    assert duration == pytest.approx((down - up) / 2e-4 / on_curve, rel=1e-3)
    readers = filed.rows("select table_name from lineage.inputs where file = 'curve.csv'")
    assert ("reserves",) in readers
    assert ("mortality_table",) not in readers
    [(moved,)] = filed.rows(
        "select reserve_change from reserve_movement "
        "where (sex, reserve_step) = ('F', 'interest_rate')"
    )
    flat = reserve_on("mortality_table", "F", np.array([0.02]))
    assert moved == pytest.approx(on_curve - flat, rel=5e-3)


def test_prudent_reserve_has_the_stated_confidence(filed, reserve_on):
    [(best, error)] = filed.rows(
        "select reserve, std_error from reserve_risk where sex is null and reserve_part = 'all'"
    )
    prudent = sum(reserve_on("prudent_table", sex) for sex in "FM")
    assert filed.rows("select sum(prudent_reserve) from reserves") == [
        (pytest.approx(prudent, rel=2e-4),)
    ]
    assert norm.cdf((prudent - best) / error) == pytest.approx(0.9, abs=0.015)


def test_table_is_said_as_the_percentage_and_the_shift_that_it_is(filed, reserve_on):
    rows = filed.rows("select compared_with, percentage, age_shift from market_comparison")
    assert [p for name, p, _ in rows if name == "heavier"] == pytest.approx([80] * 3, abs=0.01)
    assert [s for name, _, s in rows if name == "older"] == pytest.approx([-3] * 3, abs=0.001)
    ratios = filed.rows(
        "select ratio from market_ratios where compared_with = 'heavier' and age <= 100"
    )
    assert np.ravel(ratios) == pytest.approx(0.8)
    [(found,)] = filed.rows(
        "select reserve_on_table from market_comparison where (sex, compared_with) = ('M', 'older')"
    )
    older = "(select * replace (age - 3 as age) from mortality_table where age > 45)"
    assert found == pytest.approx(reserve_on(older, "M"), rel=2e-4)
    assert "80% of heavier" in filed.summary


def test_unisex_table_of_the_own_mix_keeps_the_reserve(filed, reserve_on):
    costs = {
        "own" if chosen else share: rest
        for share, chosen, *rest in filed.rows(
            "select men_share, chosen, reserve, reserve_gap_share from unisex_costs"
        )
    }
    for mix, table, sex in (("own", "unisex_table", "T"), (1, "mortality_table", "M")):
        expected = sum(reserve_on(table, own, of_sex=sex) for own in "FM")
        assert costs[mix][0] == pytest.approx(expected, rel=2e-4)
    assert abs(costs["own"][1]) < abs(costs[1][1]) / 10


def test_payments_range_is_at_least_that_of_the_lives_own_chance(filed):
    rows = filed.rows("select age, year, q from mortality_table where sex = 'F' and year >= 2020")
    q = np.ones((250, 2300))
    q[tuple(np.array(rows, int).T[:2])] = np.array(rows)[:, 2]
    ages, ahead = ages_in_force("F").round().astype(int)[:, None], np.arange(20)
    alive = np.cumprod(1 - q[ages + ahead, 2020 + ahead], axis=1)
    chance = np.sqrt((alive * (1 - alive)).sum(axis=0))
    found = filed.rows(
        "select payments, lower, upper from payment_quantiles "
        "where sex = 'F' order by year limit 21"
    )
    expected, lower, upper = np.transpose(found)
    assert (lower[0], upper[0]) == pytest.approx((len(ages), len(ages)))
    assert expected[1:] == pytest.approx(alive.sum(axis=0), rel=0.01)
    ratio = (upper - lower)[1:] / (2 * 1.96 * chance)
    assert 1 < ratio[0] < 1.2
    assert ratio[-1] > 1.5


@pytest.mark.parametrize("name", TABLES)
def test_each_table_is_exported_under_min_lives(filed, tmp_path, name):
    shutil.copy(filed.warehouse, tmp_path)
    (tmp_path / "study.yml").write_text((filed.folder / "study.yml").read_text() + "min_lives: 5")
    told = command("qxdb", "export", name, "--study", tmp_path, "--output", tmp_path / "out.csv")
    assert f"{name}, version" in told
    assert ", 0 rows" not in told


def test_report_shows_the_basis(filed):
    command("qxdb", "report", filed.folder)
    page = (filed.folder / "report.html").read_text("utf-8")
    for said in (
        "with 90% confidence",
        "80.0%",
        "a different mix",
        "From curve.csv",
        "range of each",
    ):
        assert said in page


def test_changed_curve_is_used_only_once_it_is_built(filed, tmp_path):
    study = Study(shutil.copytree(filed.folder, tmp_path / "study"))

    def value(*more):
        told = command(
            "qxdb", "value", "--study", study.folder, "--output", tmp_path / "v.csv", *more
        )
        with (tmp_path / "v.csv").open() as file:
            return told, sum(float(row["reserve"]) for row in csv.DictReader(file))

    [(before,)] = study.rows("select sum(reserve) from reserves")
    write_curve(study, SPOT + 0.01)
    told, as_published = value()
    assert "or its yield curve has changed" in told
    assert as_published == pytest.approx(before, rel=1e-3)
    _, what_if = value("--set", f"interest: {{file: '{study.folder / 'curve.csv'}'}}")
    study.build("reserves.sql")
    [(after,)] = study.rows("select sum(reserve) from reserves")
    assert after < 0.95 * before
    assert what_if == pytest.approx(after, rel=1e-3)
