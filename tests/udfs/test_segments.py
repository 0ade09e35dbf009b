"""Segments that borrow strength from their portfolio, on deaths drawn from known tables."""

import duckdb
import numpy as np
import pytest
from support import gompertz

pytestmark = pytest.mark.filterwarnings("error::qxdb.udfs.errors.MethodWarning")

AGES = np.arange(55, 96)
MU, LIVES = gompertz(AGES), np.exp(-(((AGES - 65) / 16) ** 2))
TABLE = {"age": AGES, "mu": MU}
FIT = "position_credibility('c', 'r', rule := 'smooth', across := ['product', 'Region'])"


def segments(count, deaths, first=1.0):
    """The first has this ratio to the others."""
    exposure = np.tile(deaths * LIVES / (LIVES @ MU), (count, 1))
    mean = exposure * MU
    mean[0] *= first
    return {
        "product": np.arange(count).repeat(len(AGES)) // 3,
        "region": np.arange(count).repeat(len(AGES)) % 3,
        "age": np.tile(AGES, count),
        "deaths": np.random.default_rng(0).poisson(mean).ravel(),
        "exposure": exposure.ravel(),
    }


def fitted(sql, cells, table=TABLE, call=FIT):
    found = sql(f"from {call} order by product, region, age", c=cells, r=table)
    return {name: values.reshape(-1, len(AGES)) for name, values in found.items()}


def test_single_segment_gets_the_table_and_its_interval(sql):
    table = TABLE | {"q_lower": -np.expm1(-0.8 * MU), "q_upper": -np.expm1(-1.1 * MU)}
    found = fitted(sql, segments(1, 500, first=2), table)
    for column in ("mu", "q_lower", "q_upper"):
        assert found[column][0] == pytest.approx(table[column])


def test_intervals_of_the_table_and_the_contrast_add_as_variances(sql):
    cells, table = segments(2, 500, first=2), TABLE | {"q_upper": -np.expm1(-1.1 * MU)}
    alone, both = (
        np.log(-np.log1p(-found["q_upper"]) / found["mu"])
        for found in (fitted(sql, cells), fitted(sql, cells, table))
    )
    assert both**2 == pytest.approx(alone**2 + np.log(1.1) ** 2)
    assert (alone > 0.02).all()


@pytest.mark.parametrize("misfit", [1, np.exp(0.03 * (75 - AGES))])
def test_alike_segments_and_one_with_no_death_stay_near_the_table(sql, misfit):
    found = fitted(sql, segments(13, 100, first=0), {"age": AGES, "mu": MU * misfit})
    assert found["mu"] / (MU * misfit) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("count", [2, 100])
@pytest.mark.parametrize("ratio", [2 + 0 * AGES, np.exp(0.03 * (75 - AGES))])
def test_real_difference_survives_and_expected_deaths_stay_those_of_the_table(sql, count, ratio):
    cells = segments(count, 2000, ratio)
    mu = fitted(sql, cells)["mu"]
    assert (mu[0] / mu[1])[5:-5] == pytest.approx(ratio[5:-5], rel=0.12)
    assert (mu[1:] / mu[1]) == pytest.approx(1, abs=0.05)
    assert cells["exposure"] @ mu.ravel() == pytest.approx(cells["exposure"] @ np.tile(MU, count))


def test_by_amounts_the_expected_amount_stays_that_of_the_table(sql):
    cells, size = segments(2, 1000, first=2), np.repeat([1.0, 50.0], len(AGES))
    cells |= {f"{name}_amount": cells[name] * size for name in ("deaths", "exposure")}
    cells["exposure_amount_squared"] = cells["exposure"] * size**2
    mu = fitted(sql, cells, call=FIT[:-1] + ", weights := 'amounts')")["mu"]
    assert mu[0, 20] / mu[1, 20] == pytest.approx(2, rel=0.12)
    money = cells["exposure_amount"]
    assert money @ mu.ravel() == pytest.approx(money @ np.tile(MU, 2))


@pytest.mark.parametrize("outside", [1, 3])
def test_segment_that_the_table_does_not_cover_gets_the_table(sql, outside):
    cells = segments(3, 100)
    cells["age"] = cells["age"] - 50 * (cells["region"] < outside)
    assert fitted(sql, cells)["mu"][0] == pytest.approx(MU, rel=0.02)


def test_each_product_may_have_a_table_of_its_own_and_a_key_may_be_null(sql):
    cells = segments(6, 1000)
    cells["exposure"] = cells["exposure"] / (1 + cells["product"])
    cells["region"] = [region or None for region in cells["region"].tolist()]
    table = {"product": np.repeat([0, 1], 41), "age": np.tile(AGES, 2), "mu": np.r_[MU, 2 * MU]}
    assert fitted(sql, cells, table)["mu"] == pytest.approx(
        np.outer([1] * 3 + [2] * 3, MU), rel=0.05
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [("", "give across"), (", across := ['product', 'regoin']", "'regoin', which is not a key")],
)
def test_segments_must_be_named(sql, options, message):
    with pytest.raises(duckdb.Error, match=message):
        fitted(sql, segments(2, 10), call=f"position_credibility('c', 'r', 'smooth'{options})")
