"""Resampling, the candidates' fits, and the spread of what is refitted."""

import duckdb
import numpy as np
import pytest
from scipy import stats
from support import AGES, REFERENCE, YEARS, drawn_cells, gompertz, grid, parameters

WIDE = grid(range(60, 100), range(2005, 2085))
TABLE = WIDE | {"mu": gompertz(**WIDE)}
CELLS = drawn_cells(AGES, YEARS, exposure=200.0, multiple=1.2)
IN_FORCE = {"age": [65, 80], "year": [2013, 2013], "amount": [300.0, 100.0]}


def candidate(fit, options="{}", closure="close_denuit_goderniaux"):
    recipe = {"fit": fit, "fit_options": options, "closure": closure, "closure_options": "{}"}
    return CELLS | {name: [value] * len(CELLS["age"]) for name, value in recipe.items()}


def test_resampled_deaths_are_poisson_about_the_table(sql):
    query = "from resample('c', 'r', draws := 2000) order by draw, age, year"
    found = sql(query, c=CELLS, r=REFERENCE)
    deaths, mean = found["deaths"].reshape(2000, -1), 200 * REFERENCE["mu"]
    assert np.unique(found["draw"]).tolist() == list(range(1, 2001))
    assert (found["exposure"] == 200).all()
    assert deaths.mean(axis=0) == pytest.approx(mean, rel=0.08)
    assert (deaths.var(axis=0) / mean).mean() == pytest.approx(1, abs=0.01)
    assert (deaths[:, 0] == 0).mean() == pytest.approx(stats.poisson.pmf(0, mean[0]), abs=0.03)


def test_draws_depend_on_the_seed_and_the_key_alone(sql):
    def drawn(seed, plans):
        query = f"""
            with cells as (from c, unnest({plans}) as plans (plan))
            select deaths from resample('cells', 'r', 3, {seed})
            where plan = 'a' order by draw, age, year
        """
        return sql(query, c=CELLS, r=REFERENCE)["deaths"].tolist()

    assert drawn(0, ["a"]) == drawn(0, ["b", "a"]) != drawn(1, ["a"])


def test_resampled_amounts_have_the_variance_of_amounts(sql):
    cells = CELLS | {"deaths_amount": 10 * CELLS["deaths"], "exposure_amount": np.full(240, 2000.0)}
    cells["exposure_amount_squared"] = np.full(240, 60_000.0)
    found = sql(
        "select sum(deaths_amount) as total, count(deaths) as lives "
        "from resample('c', 'r', draws := 1000, weights := 'amounts') group by draw",
        c=cells,
        r=REFERENCE,
    )
    force = REFERENCE["mu"].sum()
    assert found["total"].mean() == pytest.approx(2000 * force, rel=0.01)
    assert found["total"].var() == pytest.approx(60_000 * force, rel=0.15)
    assert not found["lives"].any()


def test_resample_names_the_cells_that_it_leaves_out_and_refuses_too_many_rows(sql):
    young = {name: values[REFERENCE["age"] < 89] for name, values in REFERENCE.items()}
    with pytest.warns(match="8 cells have no rate"):
        assert len(sql("from resample('c', 'r', draws := 2)", c=CELLS, r=young)["age"]) == 2 * 232
    with pytest.raises(duckdb.Error, match="past the limit of 20,000,000 rows"):
        sql("from resample('c', 'r', draws := 100000)", c=CELLS, r=REFERENCE)


@pytest.mark.parametrize(
    ("fit", "options", "call"),
    [
        ("position_glm", '{"terms": []}', "position_glm('plain', 'r', terms := [])"),
        ("position_gam", "{}", "position_gam('plain', 'r')"),
        ("graduate_law", '{"law": "gompertz"}', "graduate_law('plain', 'gompertz')"),
    ],
)
def test_candidate_is_the_chain_that_it_names(sql, fit, options, call):
    relations = {"c": candidate(fit, options, "close_kannisto"), "plain": CELLS, "r": TABLE}
    own = sql("select age, year, q from fit_each('c', 'r') order by all", **relations)
    chain = f"with f as (from {call}) select age, year, q from close_kannisto('f') order by all"
    for name, values in sql(chain, **relations).items():
        assert own[name].tolist() == pytest.approx(values.tolist(), rel=1e-9)


def test_graduation_is_held_at_its_last_year_for_the_years_held_out(sql):
    found = sql(
        "select q from fit_each('c', 'c', hold_until := 2014) where age = 70 order by year",
        c=candidate("graduate_law"),
    )["q"]
    assert len(found) == 10
    assert found[-1] == pytest.approx(found[-3])


def test_spread_of_one_ratio_is_that_of_a_poisson_count(sql):
    found = sql(
        "from estimation_risk('c', 'r', 'lives', draws := 600) "
        "where quantity = 'q' and age = 60 and year = 2012",
        c=candidate("position_smr"),
        r=TABLE,
        lives=IN_FORCE,
    )
    deaths = CELLS["deaths"].sum()
    assert found["cv"][0] == pytest.approx(deaths**-0.5, rel=0.08)
    limits = np.r_[found["lower"], found["upper"]] / found["estimate"] - 1
    assert limits == pytest.approx(np.array([-1.96, 1.96]) / np.sqrt(deaths), rel=0.15)
    assert found["relative_dispersion"][0] == pytest.approx(2 * 1.645 / np.sqrt(deaths), rel=0.1)


def test_estimation_risk_is_that_of_the_same_chain_written_in_sql(sql):
    relations = {"c": candidate("position_brass"), "r": TABLE, "lives": IN_FORCE}
    terms = "interest := 0.03, indexation := 0.01, frequency := 4"
    own = sql(
        f"from estimation_risk('c', 'r', 'lives', draws := 40, seed := 3, {terms}) "
        "where quantity = 'reserve' or (age = 65 and year = 2017) order by quantity",
        **relations,
    )
    choices = parameters(sql, "fit_each_parameters('c', 'r')", **relations)
    drawn = sql(
        f"""
        with
        fitted as (from fit_each('c', 'r')),
        drawn as (from resample('c', 'fitted', draws := 40, seed := 3)),
        positioned as (from position_brass('drawn', 'r')),
        closed as (from close_denuit_goderniaux('positioned', fit_from := {choices["fit_from"]})),
        at_65 as (
            select draw, 1 as place, e_complete as x from life_table('closed', 'cohort') where age = 65 and year = 2017
            union all select draw, 2, e_complete from life_table('closed') where age = 65 and year = 2017
            union all select draw, 3, q from closed where age = 65 and year = 2017
            union all select draw, 4, sum(amount * annuity)
            from annuity('closed', {terms}) join lives using (age, year) group by draw
        )
        select stddev(x) / avg(x) as cv, median(x) as median from at_65 group by place order by place
        """,  # noqa: E501
        **relations,
    )
    assert own["cv"].tolist() == pytest.approx(drawn["cv"].tolist(), rel=1e-6)
    assert own["median"] == pytest.approx(drawn["median"], rel=1e-9)


def test_refits_that_mostly_fail_give_no_figure(sql):
    cells = candidate("position_brass")
    cells["deaths"] = np.isin(np.arange(240), [100, 200]).astype(int)
    with pytest.raises(duckdb.Error, match=r"of 50 draws cannot be fitted: .*deaths"):
        sql("from estimation_risk('c', 'r', 'lives', 50)", c=cells, r=TABLE, lives=IN_FORCE)
