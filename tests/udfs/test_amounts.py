"""Methods by amounts, on simulated portfolios whose amounts are skewed and shrink with age."""

import duckdb
import numpy as np
import pytest
from support import gompertz

AGES, DRAWS, LIVES = np.arange(60, 90), 400, 1500
TRUTH = {"age": AGES, "mu": gompertz(AGES)}


@pytest.fixture(scope="module")
def cells():
    """Each life is exposed for a year, so that a cell's deaths are a compound Poisson sum."""
    random = np.random.default_rng(0)
    amounts = random.lognormal(10 - 0.06 * (AGES[:, None] - 60), 1, (len(AGES), LIVES))
    deaths = np.array(
        [random.poisson(TRUTH["mu"][:, None], amounts.shape) for _ in range(DRAWS)], np.int8
    )
    return {
        "draw": np.arange(DRAWS).repeat(len(AGES)),
        "age": np.tile(AGES, DRAWS),
        "deaths": deaths.sum(axis=2).ravel(),
        "exposure": np.full(DRAWS * len(AGES), LIVES),
        "deaths_amount": np.einsum("dal,al->da", deaths, amounts).ravel(),
        "exposure_amount": np.tile(amounts.sum(axis=1), DRAWS),
        "exposure_amount_squared": np.tile((amounts**2).sum(axis=1), DRAWS),
    }


def coverage(sql, call, cells, where="true"):
    query = f"""
        select avg((1 - exp(-truth.mu) between q_lower and q_upper)::integer) as covered
        from {call} join truth using (age) where {where}
    """
    return sql(query, cells=cells, truth=TRUTH)["covered"][0]


@pytest.mark.parametrize(
    ("call", "least", "most"),
    [
        ("crude_hoem('cells', {})", 0.94, 0.985),
        ("position_smr('cells', 'truth', {})", 0.925, 0.975),
        ("position_brass('cells', 'truth', {})", 0.925, 0.975),
        ("graduate_whittaker('cells', smoothing := [1e6], {})", 0.925, 0.975),
    ],
)
@pytest.mark.parametrize("ages", ["age < 65", "age >= 85"])
def test_intervals_by_amounts_cover_at_their_level(sql, cells, call, least, most, ages):
    assert least < coverage(sql, call.format("weights := 'amounts'"), cells, ages) < most


def test_intervals_that_ignored_the_spread_of_amounts_would_not_cover(sql, cells):
    mean = cells["exposure_amount"] / LIVES
    as_lives = {name: cells[name] for name in ("draw", "age", "exposure")}
    as_lives["deaths"] = cells["deaths_amount"] / mean
    assert coverage(sql, "position_smr('cells', 'truth')", as_lives) < 0.85


def test_tests_by_amounts_reject_a_true_table_about_as_often_as_they_say(sql, cells):
    found = sql(
        "select statistic, avg((p_value < 0.05)::integer) as rejected, avg(value) as mean "
        "from validate_fit('cells', 'truth', weights := 'amounts') "
        "where statistic in ('chi_square', 'deviance', 'smr') group by 1 order by 1",
        cells=cells,
        truth=TRUTH,
    )
    assert found["mean"] == pytest.approx([30, 30, 1], rel=0.06)
    # Liddell's test is one-sided, in the direction observed.
    assert found["rejected"] == pytest.approx([0.05, 0.05, 0.1], abs=0.045)


def test_ratio_by_amounts_is_that_of_the_amounts_and_earns_less_credibility(sql, cells):
    one = {name: values[: len(AGES)] for name, values in cells.items()}
    expected = one["exposure_amount"] @ TRUTH["mu"]
    ratio = one["deaths_amount"].sum() / expected
    smr = sql(
        "from position_smr_parameters('c', 't', weights := 'amounts') where parameter = 'smr'",
        c=one,
        t=TRUTH,
    )
    found = sql("from actual_expected('c', 't', weights := 'amounts')", c=one, t=TRUTH)
    assert [smr["value"][0], found["ratio"][0], found["expected"][0]] == pytest.approx(
        [ratio, ratio, expected]
    )
    # Full credibility when the ratio's relative standard error is 5% over 1.645.
    relative_error = np.sqrt(ratio * one["exposure_amount_squared"] @ TRUTH["mu"]) / (
        ratio * expected
    )
    assert found["credibility"][0] == pytest.approx(0.05 / 1.644854 / relative_error)


def test_equal_amounts_give_the_results_by_lives(sql):
    lives = {"deaths": [3, 9, 5, 14, 8, 20], "exposure": [400] * 6, "initial_exposure": [405] * 6}
    cells = {"age": [60, 61] * 3, "year": [2000, 2000, 2001, 2001, 2002, 2002], **lives}
    for name, values in lives.items():
        cells |= {
            f"{name}_amount": np.multiply(values, 250),
            f"{name}_amount_squared": np.multiply(values, 250**2),
        }
    for call in (
        "q_upper from crude_binomial",
        "q_upper from graduate_whittaker",
        "mu from project_gapc",
    ):
        by_lives, by_amounts = (
            sql(
                f"select {call}('cells', weights := '{weights}') order by age, year", cells=cells
            ).popitem()[1]
            for weights in ("lives", "amounts")
        )
        assert by_amounts == pytest.approx(by_lives, rel=1e-5)


def test_amounts_without_their_squares_are_refused(sql, cells):
    without = {name: values for name, values in cells.items() if "squared" not in name}
    with pytest.raises(duckdb.Error, match="cells has no exposure_amount_squared column"):
        sql("from crude_hoem('cells', weights := 'amounts')", cells=without)
