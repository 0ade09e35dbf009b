"""Several factors at once, on synthetic cells, against statsmodels."""

import duckdb
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats import chi2
from support import gompertz

from qxdb.udfs.errors import MethodWarning

AGES = np.arange(60, 90, 5)
REFERENCE = {"age": AGES, "mu": gompertz(AGES)}
CALL = "from relativities('cells', 'reference', across := ['product', 'size', 'duration']{})"
SIZES = {"small": 1, "large": 0.6}


def drawn(seed=0, scale=2000):
    """The product has no effect, but Gold has the large policies, which have."""
    places = [["Basic", "Gold"], list(SIZES), [0, 2, 10], AGES]
    cells = pd.MultiIndex.from_product(places, names=["product", "size", "duration", "age"])
    cells = cells.to_frame(index=False)
    cells["exposure"] = scale * np.where(
        cells["product"].eq("Gold") == cells["size"].eq("large"), 9, 1
    )
    cells["expected"] = cells.exposure * gompertz(cells.age)
    multiple = 1.2 * cells["size"].map(SIZES) * np.where(cells.duration == 0, 0.5, 1)
    cells["deaths"] = np.random.default_rng(seed).poisson(cells.expected * multiple)
    return cells


def fitted(sql, cells, options="", reference=REFERENCE):
    cells = cells.drop(columns="expected").reset_index(drop=True)
    found = sql(CALL.format(options), cells=cells, reference=reference)
    return pd.DataFrame(found).set_index(["factor", "category"])


def glm(cells, bases):
    terms = " + ".join(f"C({name}.astype('str'), Treatment('{base}'))" for name, base in bases)
    model = smf.glm(
        f"deaths ~ {terms}", cells, family=sm.families.Poisson(), offset=np.log(cells.expected)
    )
    return model.fit(tol=1e-12)


def test_relativities_intervals_and_tests_are_those_of_statsmodels(sql):
    cells = drawn()
    found = fitted(sql, cells, ", level := 0.9")
    bases = list(found.index[found.is_base])
    peer = glm(cells, bases)
    own = found[~found.is_base]
    names = [next(n for n in peer.params.index if n.endswith(f"[T.{c}]")) for _, c in own.index[1:]]
    expected = np.exp(
        pd.concat([peer.params, peer.conf_int(0.1)], axis=1).loc[["Intercept", *names]]
    )
    columns = ["relativity", "relativity_lower", "relativity_upper"]
    np.testing.assert_allclose(own[columns], expected, rtol=1e-7)
    gain = glm(cells, bases[1:]).deviance - peer.deviance
    assert found.p_value["product", "Gold"] == pytest.approx(chi2.sf(gain, 1), rel=1e-6)
    assert list(found.loc["duration"].index) == ["0", "2", "10"]


def test_product_that_only_holds_the_large_amounts_misleads_one_way_alone(sql):
    cells = drawn()
    gold, totals = fitted(sql, cells).loc["product", "Gold"], cells.groupby("product").sum()
    ratios = totals.deaths / totals.expected
    assert gold.one_way == pytest.approx(ratios["Gold"] / ratios["Basic"])
    assert gold.one_way < 0.7 < gold.relativity_lower < 1 < gold.relativity_upper


def test_category_with_no_death_is_at_zero_and_leaves_the_others_alone(sql):
    cells = drawn()
    cells.loc[cells.duration == 2, "deaths"] = 0
    found, without = fitted(sql, cells), fitted(sql, cells[cells.duration != 2])
    np.testing.assert_allclose(found.relativity[without.index], without.relativity)
    assert found.relativity["duration", "2"] == 0 < found.relativity_upper["duration", "2"] < 0.01


def test_factors_that_always_go_together_get_no_relativity(sql):
    cells = drawn()
    cells = cells[cells["product"].eq("Gold") == cells["size"].eq("large")]
    with pytest.warns(MethodWarning, match="hide some relativities of product, size"):
        found = fitted(sql, cells)
    assert np.isnan(found.relativity["product", "Gold"])
    assert found.relativity["duration", "0"] == pytest.approx(0.5, rel=0.1)


def test_key_outside_the_factors_only_chooses_the_rates(sql):
    reference = pd.concat(
        pd.DataFrame(REFERENCE | {"duration": t, "mu": REFERENCE["mu"] * share})[: 5 if t else 6]
        for t, share in ((0, 0.5), (2, 1), (10, 1))
    )
    cells = drawn()
    found = fitted(sql, cells, ", factors := 'size'", reference.reset_index(drop=True))
    assert set(found.index.get_level_values(0)) == {"all", "size"}
    assert found.ratio["size", "small"] == pytest.approx(1.2, rel=0.03)
    lost = cells.deaths[(cells.age == 85) & (cells.duration > 0)].sum()
    assert found.deaths_not_covered["all", "all"] == lost


def test_by_amounts_the_interval_covers_and_the_test_holds_its_level(sql):
    """Each cell has two sizes of pension, 1 and 20, so amounts vary far more than counts."""
    cells, random = drawn(scale=20).query("duration < 10"), np.random.default_rng(1)
    cells = cells.merge(pd.DataFrame({"draw": range(150)}), how="cross")
    small, large = (random.poisson(n * cells.expected * cells["size"].map(SIZES)) for n in (27, 3))
    cells = cells.assign(
        deaths_amount=small + 20 * large,
        exposure_amount=(27 + 3 * 20) * cells.exposure,
        exposure_amount_squared=(27 + 3 * 400) * cells.exposure,
    )
    gold = fitted(sql, cells, ", weights := 'amounts'")
    gold = gold.query("factor == 'product' and not is_base")
    assert 0.9 < ((gold.relativity_lower < 1) & (gold.relativity_upper > 1)).mean() < 0.99
    assert 0.01 < (gold.p_value < 0.05).mean() < 0.1


def test_factor_that_is_no_key_is_named(sql):
    with pytest.raises(duckdb.Error, match="'smoker' is not a key"):
        fitted(sql, drawn(), ", factors := ['smoker']")
