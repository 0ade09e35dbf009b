"""Closures and the splitting of age groups, against their own formulas and as properties."""

import duckdb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special
from support import gompertz, grid, parameters

CLOSURES = ["denuit_goderniaux", "kannisto", "coale_kisker", "quadratic_logit", "lindbergson"]
ALL = np.arange(60, 120)


def quadratic(x):
    return np.logaddexp(0, 0.09 * (x - 110) + 0.0005 * (x - 110) ** 2)


def coale_kisker(x):
    growth = np.where(x <= 80, 0.11, 0.11 - 0.0009 * (x - 80))
    return np.exp(growth.cumsum() - growth[x <= 110].sum())


CURVES = {
    "denuit_goderniaux": -np.log1p(-np.exp(-0.001 * (120 - ALL) ** 2)),
    "kannisto": special.expit(0.11 * (ALL - 100)),
    "coale_kisker": coale_kisker(ALL),
    "quadratic_logit": quadratic(ALL),
    "lindbergson": 0.002 + 2e-5 * np.exp(0.1 * ALL.clip(max=86)) + 0.015 * (ALL - 86).clip(min=0),
}


@pytest.mark.parametrize("along", ["year", "cohort"])
@pytest.mark.parametrize("name", CLOSURES)
def test_closure_continues_rates_that_are_already_on_its_curve(sql, name, along):
    rates = {
        "age": ALL[:36],
        "year": 2000 + ALL[:36] * (along == "cohort"),
        "mu": CURVES[name][:36],
    }
    found = sql(
        f"from close_{name}('r', last_age := 120, along := '{along}') order by age", r=rates
    )
    assert found["mu"] == pytest.approx([*CURVES[name], np.inf], rel=1e-4)
    assert found[along].tolist() == [2000] * 61


@pytest.mark.filterwarnings("ignore::qxdb.udfs.errors.MethodWarning")
@pytest.mark.parametrize("along", ["year", "cohort"])
@pytest.mark.parametrize("name", CLOSURES)
def test_every_closed_table_rises_to_1(sql, name, along):
    """Noisy rates of random levels and slopes, which end at a random age in an open group."""
    random, tables = np.random.default_rng(0), []
    for number in range(25):
        last = random.integers(84, 108)
        table = grid(range(55, last + 1), range(2000, 2004))
        table["year"] = table["year"] + table["age"] * (along == "cohort")
        level = random.uniform(0.07, 0.13) * (table["age"] - random.uniform(98, 112))
        noise = random.normal(0, random.choice([0, 0.02, 0.2]), len(level))
        width = np.where(table["age"] == last, np.inf, 1)
        tables.append(
            table | {"mu": np.exp(level + noise), "width": width, "n": level * 0 + number}
        )
    rates = {column: np.concatenate([table[column] for table in tables]) for column in tables[0]}
    arguments = f"('r', last_age := 125, along := '{along}')"
    q = sql(f"from close_{name}{arguments} order by n, {along}, age", r=rates)["q"].reshape(
        25, 4, 71
    )
    found = sql(
        f"from close_{name}_parameters{arguments} where parameter = 'replace_from' order by n",
        r=rates,
    )
    assert ((q > 0) & (q <= 1)).all()
    assert (q[..., -1] == 1).all()
    for lines, junction in zip(q, found["value"].astype(int), strict=True):
        assert (np.diff(lines[:, junction - 55 :]) >= 0).all()


def test_junction_is_where_rates_first_fall_or_few_lives_are_left(sql):
    mu = gompertz(ALL)
    dented = np.where(ALL == 88, 0.8 * mu, mu)
    few = 81 + np.argmax(np.exp(-mu[ALL >= 80].cumsum()) < 0.05)
    for values, junction in ((mu, few), (dented, 88), (mu[:25], 85)):
        rates = {"age": ALL[: len(values)], "mu": values}
        assert (
            parameters(sql, "close_kannisto_parameters('r')", r=rates)["replace_from"] == junction
        )


def test_blend_spreads_the_step_evenly_over_both_sides(sql):
    rates = {"age": ALL[:36], "mu": gompertz(ALL[:36])}
    sharp, blended = (
        np.log(
            sql(f"from close_denuit_goderniaux('r', 60, 90, 120, {b}) order by age", r=rates)["q"]
        )
        for b in (0, 2)
    )
    shift = blended - sharp
    assert shift[28:32] / shift[28] == pytest.approx([1, 2, -2, -1])
    assert np.delete(shift, range(28, 32)) == pytest.approx(0)


def test_kannisto_is_weighted_by_exposure_where_there_is_some(sql):
    exposure = 1e5 * np.exp(-0.15 * np.arange(20))
    deaths = np.random.default_rng(0).poisson(exposure * gompertz(ALL[20:40]))
    cells = {"age": ALL[20:40], "deaths": deaths, "exposure": exposure}
    wls = sm.WLS(special.logit(deaths / exposure), sm.add_constant(cells["age"]), exposure).fit()
    found = sql("from close_kannisto_parameters('c', 80, 95) limit 2", c=cells)
    assert [*found["value"], *found["std_error"]] == pytest.approx([*wls.params, *wls.bse])


def test_pivot_moves_with_the_year(sql):
    rates = grid(ALL[:36], [2000, 2020])
    found = sql(
        "from close_quadratic_logit('r', 95, 108, 0.1) where abs(q - 0.5) < 1e-9 order by year",
        r=rates | {"mu": gompertz(**rates) / 2},
    )
    assert found["age"].tolist() == [108, 110]


def test_cohorts_that_end_too_young_stay_unclosed_and_are_counted(sql):
    rates = grid(range(60, 100), range(2000, 2010))
    with pytest.warns(match="30 cohorts end before age 91"):
        found = sql(
            "select cohort from close_kannisto('r', 80, 91, along := 'cohort') where q = 1",
            r=rates | {"mu": gompertz(**rates)},
        )
    assert sorted(found["cohort"]) == list(range(1901, 1920))


def test_each_key_is_closed_by_the_method_that_it_names(sql):
    rates = {"age": ALL[:36], "mu": gompertz(ALL[:36])}
    query = (
        "with t as (select *, {} as method, {} as o from r) from close_each('t', options := 'o')"
    )
    each = sql(query.format("'kannisto'", "{'stress': 1.1}") + " order by age", r=rates)
    own = sql("from close_kannisto('r', stress := 1.1) order by age", r=rates)
    assert (each["q"] == own["q"]).all()
    for method, options, message in (
        ("'x'", "null", "one of"),
        ("'kannisto'", "'{'", "should name options"),
    ):
        with pytest.raises(duckdb.Error, match=message):
            sql(query.format(method, options), r=rates)


def test_table_closed_by_several_rows_equals_each_closure_where_it_is_kept(sql):
    rates = grid(range(60, 96), range(2000, 2010))
    rates["mu"] = gompertz(**rates)
    both = (
        "t as (select sex, age, year, mu * k as mu from r, (values ('F', 1), ('M', 1.5)) v(sex, k))"
    )
    ways = "w as (from (values ('kannisto'), ('lindbergson'), ('no such')) v(method))"
    call = "close_by_each('w', 't', on_error := 'skip', {})"
    for window, kept in (
        ("first_year := null", "true"),
        ("first_year := 2005, last_cohort := 1930", "year >= 2005 and year - age <= 1930"),
        ("first_year := 2008, whole_ages := [61, 100]", "year >= 2008 or age in (61, 100)"),
    ):
        rows = "select sex, method, age, year, q from {} order by all"
        with pytest.warns(match="method should be one of"):
            found = sql(f"with {both}, {ways} {rows.format(call.format(window))}", r=rates)
        each = " union all ".join(
            f"select *, '{name}' as method from close_{name}('t') where {kept}"
            for name in ("kannisto", "lindbergson")
        )
        own = sql(f"with {both} {rows.format(f'({each})')}", r=rates)
        assert len(own["q"]) > 100
        assert {c: v.tolist() for c, v in found.items()} == {c: v.tolist() for c, v in own.items()}


def test_split_groups_keep_their_probability_of_death_and_follow_the_curve(sql):
    age = np.arange(90)
    mu = gompertz(age) + 3e-4 + 0.03 * np.exp(-2.0 * age)
    starts = np.r_[0, 1, 5:90:5]
    q = -np.expm1(-np.add.reduceat(mu, starts))
    groups = {"age": [*starts, 90], "width": [*np.diff([*starts, 90]), np.inf]}
    groups |= {"q": [*q, 1], "mu": [None] * len(q) + [0.3]}
    found = sql("from split_age_groups('g') order by age", g=groups)
    assert 1 - np.multiply.reduceat(1 - found["q"][:90], starts) == pytest.approx(q, rel=1e-10)
    assert found["mu"][20:90] == pytest.approx(mu[20:], rel=0.003)
    assert (found["width"][90], found["mu"][90]) == (np.inf, 0.3)


@pytest.mark.parametrize("closure", CLOSURES)
def test_dips_are_levelled_from_an_age_and_as_many_lives_survive_them(sql, closure):
    place = grid(range(40, 100), [2010, 2011])
    dipped = np.isin(place["age"], [50, 60]) & (place["year"] == 2010)
    rates = place | {"mu": gompertz(**place) * np.where(dipped, 0.8, 1)}
    raw, level = (
        sql(f"from close_{closure}('r', rising_from := {age}) order by year, age", r=rates)
        for age in ("null", 55)
    )
    moved = raw["mu"] != level["mu"]
    assert level["age"][moved].tolist() == [59, 60]
    assert level["mu"][moved] == pytest.approx([(gompertz(59) + 0.8 * gompertz(60)) / 2] * 2)
    assert level["q"][moved] == pytest.approx(1 - np.exp(-level["mu"][moved]))


def test_a_lasting_fall_is_kept_but_not_one_that_the_blend_makes(sql):
    ages = np.arange(50, 100)
    rates = {"age": ages, "mu": gompertz(ages) * np.exp(0.2 * (62 - ages).clip(0))}
    rates["mu"][ages >= 84] *= 3
    raw, level = (
        sql(
            "from close_denuit_goderniaux('r', fit_from := 65, replace_from := 86, blend := 1, "
            f"stress := 1.5, rising_from := {age}) order by age",
            r=rates,
        )["q"]
        for age in ("null", 55)
    )
    assert (np.diff(raw[12:]) < 0).any()
    assert (np.diff(level[12:]) >= 0).all()
    assert level[:12] == pytest.approx(1 - np.exp(-rates["mu"][:12]))
