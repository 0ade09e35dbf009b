"""Projections of real national data."""

import pytest
from support import command

from qxdb.udfs.projection.models import MODELS

pytestmark = pytest.mark.filterwarnings("ignore:.*past trend")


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
