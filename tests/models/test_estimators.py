"""The estimators' statistics, by simulation: Guibert & Planchet, section 4."""

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from support import Study

DRAWS, LIVES = 300, 300
CENSORING = (0.5, 0.9)


@pytest.fixture(scope="module")
def estimates(tmp_path_factory):
    """Section 4.b: a force of 1 for a year, with exponential censoring. Each draw is a segment."""
    random, parts = np.random.default_rng(0), []
    for share in CENSORING:
        death = random.exponential(1, DRAWS * LIVES)
        censoring = random.exponential((1 - share) / share, DRAWS * LIVES)
        parts.append(
            {
                "censored": np.full(len(death), share),
                "draw": np.arange(len(death)) % DRAWS,
                "exit_date": np.datetime64("2001-01-01")
                + (365 * np.minimum(death, censoring)).astype(int),
                "died": death < censoring,
            }
        )
    lives = pa.concat_tables(map(pa.table, parts))
    for name, value in (("sex", "F"), ("birth_date", "1931-01-01"), ("entry_date", "2001-01-01")):
        lives = lives.append_column(name, pa.repeat(value, len(lives)))
    file = tmp_path_factory.mktemp("simulation") / "lives.csv"
    pa.csv.write_csv(lives, file)
    study = Study(file.with_name("study"))
    options = (
        "--segments",
        "censored",
        "draw",
        "--set",
        "columns: {id: null}",
        "--end",
        "2001-12-31",
    )
    study.init("--policies", file, *options)
    study.build("+crude_rates")
    rows = study.rows(
        "select censored::double, estimator, list([q, q_lower, q_upper]) "
        "from crude_rates where basis = 'cohort' group by all"
    )
    return {(share, estimator): np.array(draws) for share, estimator, draws in rows}


TRUE_Q = 1 - np.exp(-1)


def bias(draws):
    return draws[:, 0].mean() - TRUE_Q


def test_under_moderate_censoring_hoem_and_kaplan_meier_agree_and_cover(estimates):
    for estimator in ("hoem", "kaplan_meier", "harrington_fleming"):
        draws = estimates[0.5, estimator]
        assert abs(bias(draws)) < 0.01
        assert np.mean((draws[:, 1] < TRUE_Q) & (draws[:, 2] > TRUE_Q)) == pytest.approx(
            0.95, abs=0.035
        )


def test_kaplan_meier_is_more_volatile_than_hoem_and_more_so_as_censoring_grows(estimates):
    moderate, heavy = (
        estimates[share, "kaplan_meier"][:, 0].var() / estimates[share, "hoem"][:, 0].var()
        for share in CENSORING
    )
    assert 1 < moderate < 2 < heavy


def test_under_heavy_censoring_the_product_limits_fall_short_and_hoem_does_not(estimates):
    # Remarks 3 and 4.
    assert bias(estimates[0.9, "harrington_fleming"]) < bias(estimates[0.9, "kaplan_meier"]) < -0.05
    assert abs(bias(estimates[0.9, "hoem"])) < 0.015


def test_taking_the_central_rate_for_q_overstates_it(estimates):
    assert (
        0.01 < bias(estimates[0.5, "hoem_midpoint"]) < 0.3 < bias(estimates[0.5, "hoem_identity"])
    )


def test_mixing_the_bases_biases_a_table_when_mortality_improves(tmp_path, sql):
    # Mortality falls by 10% a year at every age.
    # A parallelogram is half a year later than its square.
    random, count, start = np.random.default_rng(0), 400_000, np.datetime64("2000-01-01")
    years = -10 * np.log((1 - 0.1 * random.exponential(size=count) / 0.2).clip(min=1e-9))
    lives = {
        "id": np.arange(count),
        "sex": np.full(count, "F"),
        "birth_date": start - random.integers(70 * 365, 73 * 365, count),
        "entry_date": np.full(count, start),
        "exit_date": start + (365.25 * years.clip(max=10)).astype(int),
        "died": years < 10,
    }
    pa.csv.write_csv(pa.table(lives), tmp_path / "lives.csv")
    study = Study(tmp_path / "study")
    study.init("--policies", tmp_path / "lives.csv", "--end", "2007-12-31")
    study.build("+lexis_squares", "+lexis_parallelograms")

    year = np.arange(2000, 2007)
    mu = 0.2 * (1 - np.exp(-0.1)) / 0.1 * np.exp(-0.1 * (year - 2000))
    period_table = {
        "year": np.tile(year, 20),
        "age": np.arange(65, 85).repeat(7),
        "mu": np.tile(mu, 20),
    }
    ratios = {}
    for shape in ("squares", "parallelograms"):
        rows = study.rows(f"select age, year, deaths, exposure from lexis_{shape}")
        cells = dict(
            zip(("age", "year", "deaths", "exposure"), zip(*rows, strict=True), strict=True)
        )
        ratios[shape] = sql(
            "from actual_expected('cells', 'rates')", cells=cells, rates=period_table
        )["ratio"][0]
    assert ratios["squares"] == pytest.approx(1, abs=0.007)
    assert ratios["parallelograms"] == pytest.approx(np.exp(-0.05), abs=0.01)
