"""The revision of a forecast and of a table by one more year, held to plain refitting."""

import json

import numpy as np
import pytest
from support import grid

from qxdb.udfs.projection.improvement import ASSUMED
from qxdb.udfs.projection.nation import Nation
from qxdb.udfs.projection.revision import Revision
from qxdb.udfs.tables import Cells, Grid

AGES, YEARS = np.arange(60, 96), np.arange(1990, 2015)


def truth(age, year, sex):
    return np.where(sex == "M", 3.2e-5, 2e-5) * np.exp(0.1 * age) * 0.98 ** (year - 2010)


def nation(noise=0.02, size=1e5, years=YEARS):
    random, cells = np.random.default_rng(0), grid(AGES, years)
    cells = {name: np.tile(values, 2) for name, values in cells.items()}
    cells["sex"] = np.repeat(["F", "M"], len(cells["age"]) // 2)
    winters = np.exp(noise * random.standard_normal(len(years)))[cells["year"] - years[0]]
    deaths = random.poisson(size * truth(**cells) * winters)
    return cells | {"deaths": 1.0 * deaths, "exposure": np.full(len(deaths), size)}


def counts(cells, sex):
    own = np.flatnonzero(cells["sex"] == sex)
    own = own[np.lexsort((cells["age"][own], cells["year"][own]))]
    ones, place = np.ones(len(own)), vars(Grid.of(cells["age"][own], cells["year"][own])).values()
    return Cells(*place, cells["deaths"][own], cells["exposure"][own], ones, ones, ones)


@pytest.mark.parametrize("size", [1e3, 1e5])
def test_linear_update_is_what_fitting_again_gives(sql, size):
    cells = nation(size=size)
    revised = Revision(Nation([counts(cells, sex) for sex in "FM"], ASSUMED), 2045)
    query = "select ln(mu) as x from project_improvement('cells', {}) order by sex, age, year"
    today = sql(query.format(31), cells=cells)["x"].reshape(2, len(AGES), -1)
    for surprise in revised.surprises(3, seed=0):
        new = {"age": np.tile(AGES, 2), "year": np.full(2 * len(AGES), 2015)}
        new |= {"sex": np.repeat(["F", "M"], len(AGES)), "exposure": np.full(2 * len(AGES), size)}
        new["deaths"] = size * np.exp(today[..., len(YEARS)].ravel()) * (1 + surprise)
        longer = {name: np.r_[cells[name], new[name]] for name in cells}
        plain = sql(query.format(30), cells=longer)["x"].reshape(today.shape) - today
        error = revised.change(surprise) - plain
        assert error.std() < 0.1 * np.sqrt(np.mean(plain**2))


def spread(sql, cells):
    """Of the revision of `log mu` at 75, ten years on: the mean, deviation and sexes' link."""
    found = sql(
        """
        select ln(revised.mu / today.mu) as change
        from simulate_revision('cells', 10, 400) as revised
        join project_improvement('cells', 10) as today using (sex, age, year)
        where age = 75 and year = (select max(year) + 10 from cells) order by sex, draw
        """,
        cells=cells,
    )["change"].reshape(2, -1)
    return found.mean(), found.std(), np.corrcoef(found)[0, 1]


def test_revision_is_about_nothing_on_average_and_larger_where_the_years_are_rougher(sql):
    (mean, calm, link), (_, rough, _) = (spread(sql, nation(noise)) for noise in (0.005, 0.04))
    assert abs(mean) < 0.3 * calm
    assert 0.6 < link < 0.98
    assert rough > 2 * calm


def test_year_that_is_drawn_counts_though_the_options_would_leave_it_out(sql):
    usual, before_pandemic = (spread(sql, nation(years=YEARS + shift))[1] for shift in (0, 5))
    assert before_pandemic == pytest.approx(usual, rel=0.2)


def test_principal_revisions_have_nearly_all_of_the_draws_variance(sql):
    cohort = "sex = 'M' and age - year = 65 - 2015 and year >= 2015"
    [[drawn], [principal]] = sql(
        f"""
        select
            (select var_samp(total) from (
                select sum(ln(mu)) as total
                from simulate_revision('cells', 30, 1500, first_year := 2015)
                where {cohort} group by draw
            )) as drawn,
            (select sum(total ^ 2) from (
                select sum(revision_change) as total from principal_revisions('cells', 30)
                where {cohort} group by revision
            )) as principal
        """,
        cells=nation(size=1e4),
    ).values()
    assert principal == pytest.approx(drawn, rel=0.1)


def test_one_year_effects_are_those_of_drawing_the_year_and_fitting_and_valuing_again(sql):
    """Men's annuities in advance, on the ratio to a nation whose data end a year before theirs."""
    draws, lives, interest, random = 400, 400, 0.02, np.random.default_rng(1)
    national, cells = nation(), grid(AGES, np.arange(2012, 2016))
    cells |= {
        "sex": np.full(len(cells["age"]), "M"),
        "exposure": np.full(len(cells["age"]), 1.0 * lives),
    }
    cells["deaths"] = 1.0 * random.poisson(0.8 * lives * truth(cells["age"], cells["year"], "M"))
    amounts = random.lognormal(0, 0.7, (len(AGES), lives))
    closure = "fit_from := 85, last_age := 110"
    recipe = {"fit_from": 85, "last_age": 110}
    fast = sql(
        f"""
        with
        reference as (from project_improvement('national', 55)),
        fitted as (from position_smr('cells', 'reference')),
        rates as (from close_denuit_goderniaux('fitted', {closure})),
        ways as (from principal_revisions('national', 55)),
        named as (
            select *, 'position_smr' as fit, '{{}}' as fit_options,
                'close_denuit_goderniaux' as closure, '{json.dumps(recipe)}' as closure_options
            from cells
        ),
        in_force as (select age, {lives} as amount from benefits),
        revised as (
            select * exclude (fit, fit_options, closure, closure_options)
            from revise_table('named', 'reference', 'ways', 'in_force')
        ),
        none as (select 0 as age where false),
        selection as (select 0 as issue_age, 0 as age, 1 as factor)
        from revision_effects('benefits', 'rates', 'none', 'selection', 'revised', {interest})
        """,
        national=national,
        cells=cells,
        benefits={
            "sex": ["M"] * len(AGES),
            "age": AGES,
            "year": np.full(len(AGES), 2016),
            "amount": amounts.sum(axis=1),
            "cover_squares": (amounts**2).sum(axis=1),
        },
    )
    parts = np.array([fast[f"reserve_{part}"] for part in ("forecast", "table", "deaths")])
    is_chance = np.char.startswith(fast["reserve_source"].astype(str), "chance")
    unseen = fast["reserve_variance"][0] - (parts[2, is_chance] ** 2).sum()

    # Plainly: each draw has its own nation, true level, winter and deaths.
    reference = sql(
        f"""select mu from simulate_revision('national', 55, {draws}, first_year := 2012)
        where sex = 'M' order by draw, year, age""",
        national=national,
    )["mu"].reshape(draws, -1, len(AGES))
    past_deaths, past_expected = cells["deaths"].sum(), lives * reference[:, :4].sum(axis=(1, 2))
    level = random.gamma(past_deaths, 1 / past_expected) * np.exp(random.normal(0, 0.025, draws))
    q = -np.expm1(-level[:, None] * reference[:, 4])
    dies = random.random((draws, *amounts.shape)) < q[..., None]
    lived = lives - dies.sum(axis=2) / 2
    ratio = (past_deaths + dies.sum(axis=(1, 2))) / (
        past_expected + (lived * reference[:, 4]).sum(1)
    )
    draw, year, age = np.meshgrid(range(draws), range(2017, 2070), AGES, indexing="ij")
    mu = ratio[:, None, None] * reference[:, 5:]
    annuities = sql(
        f"""
        with closed as (from close_denuit_goderniaux('refitted', {closure}))
        select annuity from annuity('closed', {interest})
        where year = 2017 and age between 61 and 96 order by draw, age
        """,
        refitted={"draw": draw.ravel(), "age": age.ravel(), "year": year.ravel(), "mu": mu.ravel()},
    )["annuity"].reshape(draws, -1)
    surviving = (amounts * ~dies).sum(axis=2)
    cost = (surviving * annuities).sum(axis=1) / (1 + interest)
    of_deaths = surviving @ annuities.mean(axis=0) / (1 + interest)
    assert np.sqrt((parts[2] ** 2).sum() + unseen) == pytest.approx(of_deaths.std(), rel=0.1)
    assert np.sqrt((parts.sum(axis=0) ** 2).sum() + unseen) == pytest.approx(cost.std(), rel=0.1)
    of_rates = np.std(annuities @ surviving.mean(axis=0)) / (1 + interest)
    assert np.hypot.reduce(parts[:2].sum(axis=0)) == pytest.approx(of_rates, rel=0.1)


@pytest.mark.parametrize("last_day", ["2015-12-31", "2015-06-30"])
def test_ratio_to_a_table_by_age_alone_believes_the_new_years_share_of_the_deaths(sql, last_day):
    """With no revisions given, they are a large country's, a few percent of `mu` in ten years."""
    cells = grid(AGES, np.arange(2012, 2016))
    cells |= {"exposure": np.full(len(cells["age"]), 1000.0)}
    cells["deaths"] = cells["exposure"] * truth(cells["age"], 2010, "F")
    found = sql(
        f"""
        with
        named as (
            select *, 'position_smr' as fit, 'close_kannisto' as closure,
                null as fit_options, null as closure_options
            from cells
        ),
        reference as (select age, avg(deaths / exposure) as mu from cells group by age),
        in_force as (select age, 1000 * mu / (1 - exp(-mu)) as amount from reference),
        none as (select 0 as age where false)
        select revision_change as change, revision_surprise as surprise
        from revise_table('named', 'reference', 'none', 'in_force', last_day := '{last_day}')
        where age = 70 and year - year(date '{last_day}' + 1) in (0, 10) order by year, revision
        """,
        cells=cells,
    )
    now, later = found["change"].reshape(2, -1)
    assert now[-3] / found["surprise"][len(now) - 3] == pytest.approx(1 / 5, rel=0.02)
    assert 0.01 < np.hypot.reduce(later[:-4]) < 0.05
