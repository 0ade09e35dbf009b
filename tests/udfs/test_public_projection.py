"""Projections of real national data."""

import numpy as np
import pytest
from support import command

from qxdb.udfs.projection.models import MODELS

pytestmark = pytest.mark.filterwarnings("ignore:.*(past trend|not plausible)")


@pytest.fixture(scope="module")
def nations(public_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("nations")
    for name in ("FRATNP", "SWE"):
        files = [public_data / "hmd" / f"{name}.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")]
        command("qxdb", "read", *files, "--output", folder / f"{name}.parquet")
    return f"""
        select population, sex, age, year, deaths, exposure
        from '{folder}/*.parquet' where sex != 'T'
        union all by name
        select 'Denmark' as population, * from '{public_data}/national/denmark.csv'
    """


@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_converges_at_ages_55_to_89(sql, nations, model, link):
    found = sql(f"""
        with cells as (from ({nations}) where year >= 1950 and age between 55 and 89)
        select sum(abs(mu * exposure - deaths)) / sum(deaths) as error
        from project_gapc('cells', '{model}', link := '{link}')
        join cells using (population, sex, age, year) group by population, sex
    """)
    assert len(found["error"]) == 6
    assert found["error"].max() < 0.07


@pytest.mark.parametrize(
    ("cells", "least"),
    [
        ("population = 'USA' and sex = 'F' and age between 55 and 89", 14953.7),
        ("population = 'ESP' and sex = 'M' and age between 20 and 89 and year >= 1970", 11511.6),
    ],
)
def test_renshaw_haberman_reaches_its_highest_peak(sql, public_data, cells, least):
    """The figures are L-BFGS's, from benchmarks/optimum.py. Spain has another peak at 12648.6."""
    found = sql(f"""
        with cells as (
            from '{public_data}/national/countries.parquet' where year < 2020 and {cells}
        )
        from project_gapc_parameters('cells', 'renshaw_haberman', 0) where parameter = 'deviance'
    """)
    assert found["value"][0] == pytest.approx(least, abs=0.1)


def test_lee_carter_warns_for_a_twentieth_of_denmark(sql, public_data):
    cells = sql(f"""
        select age, year, deaths, exposure / 20 as exposure
        from '{public_data}/national/countries.parquet'
        where population = 'DNK' and sex = 'F' and age <= 95 and year between 1970 and 1999
        order by all
    """)
    cells["deaths"] = np.random.default_rng(1).binomial(cells["deaths"].astype(int), 0.05)
    with pytest.warns(match=r"at age \d+ rises [\d,]+-fold from 2000 to 2079"):
        sql("from project_gapc('c', horizon := 80)", c=cells)


@pytest.mark.filterwarnings("error:.*not plausible")
@pytest.mark.parametrize("last_year", [1999, 2019])
def test_forecasts_of_large_countries_are_plausible(sql, public_data, last_year):
    found = sql(f"""
        with cells as (
            from '{public_data}/national/countries.parquet'
            where population in ('JPN', 'USA') and age <= 95 and {last_year} - year between 0 and 49
        )
        select max(year) as year from project_gapc('cells', horizon := 130)
    """)
    assert found["year"][0] == last_year + 130


def test_catch_up_is_never_far_behind_lee_carter_and_covers_what_came(sql, public_data):
    found = sql(f"""
        with observed as (select * exclude (part) from '{public_data}/forecast/followers.csv'),
        history as (
            select * exclude (part), max(year) over (partition by population) as origin
            from '{public_data}/forecast/followers.csv' where part = 'history'
        ),
        leaders as (from '{public_data}/forecast/leaders.csv'),
        composite as (from project_composite('history', 'leaders', 25, 'catch_up')),
        svd as (from project_gapc('history', 'lee_carter_svd', 25))
        select own.mape / peer.mape as ratio, own.coverage
        from backtest('composite', 'observed', []) as own
        join backtest('svd', 'observed', []) as peer using (population)
    """)
    assert found["ratio"].max() < 1.1
    assert 0.9 < found["coverage"].mean() < 0.99


def test_lee_carter_fits_the_whole_of_frances_history(sql, nations):
    found = sql(f"""
        with cells as (from ({nations}) where population like 'France%' and age <= 100)
        select sum(mu * exposure) / sum(deaths) as ratio
        from project_gapc('cells') join cells using (sex, age, year) group by sex, age
    """)
    # At the maximum of the likelihood, each age's deaths are matched.
    assert list(found["ratio"]) == pytest.approx([1] * 202)


def test_random_walk_beats_lee_carter_for_india_and_ecuador(sql, public_data):
    found = sql(f"""
        with observed as (select * exclude (part) from '{public_data}/forecast/followers.csv'),
        history as (
            select * exclude (part), max(year) over (partition by population) as origin
            from '{public_data}/forecast/followers.csv' where part = 'history'
        ),
        walk as (from project_random_walk('history', 25)),
        svd as (from project_gapc('history', 'lee_carter_svd', 25))
        select own.mape / peer.mape as ratio
        from backtest('walk', 'observed', []) as own
        join backtest('svd', 'observed', []) as peer using (population)
        where population in ('India', 'Ecuador') order by population
    """)
    assert list(found["ratio"]) == pytest.approx([0.87, 0.72], abs=0.005)
