"""`project_improvement`, on synthetic nations whose mortality and improvement are known."""

import duckdb
import numpy as np
import pytest
from support import grid

from qxdb.udfs.errors import MethodWarning

AGES = np.arange(40, 96)


def truth(age, year, sex="F", improvement=0.025):
    level = (1.6 if sex == "M" else 1) * 2e-5
    return level * np.exp(0.1 * age) * (1 - improvement) ** (year - 2010)


def nation(years=range(1990, 2020), ages=AGES, size=1e6, mu=truth, seed=0):
    random, cells = np.random.default_rng(seed), grid(ages, np.array(years))
    rates = np.r_[mu(**cells, sex="F"), mu(**cells, sex="M")]
    return {name: np.tile(values, 2) for name, values in cells.items()} | {
        "sex": np.repeat(["F", "M"], len(cells["age"])),
        "deaths": random.poisson(size * rates),
        "exposure": np.full(len(rates), size),
    }


def forecast(sql, cells, options="horizon := 60", column="mu"):
    """By sex, age and year."""
    found = sql(
        f"from project_improvement('cells', {options}) order by sex, age, year", cells=cells
    )
    return np.asarray(found[column]).reshape(2, len(set(found["age"])), -1)


def test_improvement_starts_as_it_was_and_ends_at_the_long_term_rate_which_tapers(sql):
    mu = forecast(sql, nation(), "horizon := 60, long_term_rate := 0.01")
    assert mu[0, :, :30] == pytest.approx(truth(AGES[:, None], np.arange(1990, 2020)), rel=0.03)
    falls = 1 - mu[..., 1:] / mu[..., :-1]
    assert falls[:, 20:45, 29] == pytest.approx(0.025, abs=0.003)
    assert falls[:, 20:45, 39] == pytest.approx((0.025 + 0.01) / 2, abs=0.004)
    assert falls[0, :, -1] == pytest.approx(0.01 * np.minimum((110 - AGES) / 25, 1))


def test_generation_that_lives_longer_carries_that_into_the_future(sql):
    def golden(age, year, sex):
        return truth(age, year, sex) * np.exp(-0.15 * np.exp(-(((year - age - 1955) / 8) ** 2)))

    ratio = (forecast(sql, nation(mu=golden)) / forecast(sql, nation()))[0]
    assert AGES[ratio[:, 2029 - 1990].argmin()] == pytest.approx(2029 - 1955, abs=3)


@pytest.mark.parametrize("last", [2020, 2021, 2022])
def test_pandemic_keeps_its_level_and_changes_no_other_year(sql, last):
    def struck(age, year, sex):
        return truth(age, year, sex) * np.where(year >= 2020, 1 + 0.004 * (age - 40), 1)

    cells = nation(range(1990, last + 1), mu=struck)
    before = {name: values[cells["year"] < 2020] for name, values in cells.items()}
    usual, found = forecast(sql, before), forecast(sql, cells, f"horizon := {2079 - last}")
    years = np.arange(1990, 2080)
    shocked = (years >= 2020) & (years <= last)
    assert found[..., ~shocked] == pytest.approx(usual[..., ~shocked], rel=1e-6)
    assert found[1][:, shocked] == pytest.approx(
        struck(AGES[:, None], years[shocked], "M"), rel=0.04
    )
    counted = forecast(sql, cells, f"horizon := {2079 - last}, exclude_years := []")
    assert counted[0, 40, 35] > 1.04 * found[0, 40, 35]


def test_years_after_the_pandemic_count(sql):
    def stalled(age, year, sex):
        return truth(age, np.minimum(year, 2019), sex)

    went_on, stopped = (forecast(sql, nation(range(1990, 2025), mu=mu)) for mu in (truth, stalled))
    assert stopped[0, 30, 35] / went_on[0, 30, 35] == pytest.approx(0.975**-6, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_tiny_country_with_ten_years_is_smooth_and_keeps_men_above_women(sql, seed):
    def mu(age, year, sex):
        return truth(age, year, sex) + 3e-4 + 3e-3 * (age == 0)

    ages = np.arange(96)
    found = forecast(sql, nation(range(2010, 2020), ages, 500, mu, seed), "horizon := 80")
    assert (np.diff(found[:, 55:91], axis=1) > 0).all()
    assert (found[1, :, 10:] >= found[0, :, 10:]).all()
    assert (found[..., 10:] < 1.25 * found[..., 9:10]).all()
    assert (found[:, 0] > 3 * found[:, 2]).all()
    assert found[0, 65:90, 9] == pytest.approx(mu(ages[65:90], 2019, "F"), rel=0.15)


def test_rising_mortality_is_not_extrapolated_past_a_quarter(sql):
    mu = forecast(sql, nation(mu=lambda age, year, sex: truth(age, year, sex, -0.05) / 9))
    assert 1.1 < (mu[..., 30:] / mu[..., 29:30]).max() < 1.25


def test_rates_with_no_exposure_give_nearly_the_forecast_of_their_counts(sql):
    cells = nation(size=2000)
    rates = {name: cells[name] for name in ("sex", "age", "year")}
    rates["mu"] = cells["deaths"] / cells["exposure"]
    assert (rates["mu"] == 0).any()
    assert forecast(sql, rates)[:, 20:, :50] == pytest.approx(
        forecast(sql, cells)[:, 20:, :50], rel=0.04
    )


def test_age_groups_keep_their_widths_and_both_sexes_together_are_forecast_alone(sql):
    query = """
        with groups as (
            select sex, age // 5 * 5 as age, if(age = 95, 'inf'::double, 5) as width, year,
                sum(deaths) as deaths, sum(exposure) as exposure
            from (from cells union all select * replace ('T' as sex) from cells where sex = 'F')
            group by all
        )
        select mu from project_improvement('groups', 1) where year = 2020 and age = 70 and width = 5
        order by sex
    """
    women, men = (truth(np.arange(70, 75), 2020, sex).mean() for sex in "FM")
    assert sql(query, cells=nation())["mu"] == pytest.approx([women, men, women], rel=0.015)


def test_paths_have_the_interval_as_their_quantiles_and_are_shared_by_the_sexes(sql):
    cells = nation(ages=np.arange(65, 75))
    paths = "from simulate_improvement('cells', 30, 2000, first_year := 2049) where age = 70"
    q = sql(f"{paths} order by sex, draw", cells=cells)["q"].reshape(2, -1)
    limits = [
        forecast(sql, cells, "horizon := 30", name)[:, 5, -1]
        for name in ("q_lower", "q", "q_upper")
    ]
    assert np.quantile(q, [0.025, 0.5, 0.975], axis=1) == pytest.approx(np.array(limits), rel=0.04)
    assert 0.5 < np.corrcoef(np.log(q))[0, 1] < 0.9


def test_history_that_is_too_short_is_said_to_be(sql):
    with pytest.warns(MethodWarning, match="only 3 of its years count"):
        forecast(sql, nation(range(2017, 2022)))
    with pytest.raises(duckdb.Error, match="every year is among exclude_years"):
        forecast(sql, nation(range(2020, 2023)))


def test_real_countries_are_forecast_better_than_by_lee_carter(functions, public_data):
    file = public_data / "national/countries.parquet"
    [(ours, theirs)] = functions.sql(f"""
        with
        national as (from '{file}' where population in ('DNK', 'EST', 'ESP') and age <= 95),
        cut as (from national where year between 1960 and 1999),
        forecasts as (
            select true as ours, * from project_improvement('cut', 20)
            union all select false, * from project_gapc('cut', horizon := 20)
        )
        select avg(error) filter (ours), avg(error) filter (not ours) from (
            select ours, abs(ln(mu * exposure / deaths)) as error
            from forecasts natural join national where year > 1999 and age between 60 and 89
        )
    """).fetchall()
    assert ours < 0.68 * theirs


def with_excess(half_life):
    """A tenth more deaths from 2020 to 2022, which then fade."""

    def mu(age, year, sex):
        left = 0.5 ** ((year - 2022).clip(min=0) / half_life)
        return truth(age, year, sex) * (1 + 0.1 * (year >= 2020) * left)

    return mu


def annuity_error(sql, mu, last, options="excess_half_life := 1"):
    """At 70, against a forecast that never saw the excess, and is then told its true course."""
    years, ahead = range(1995, last + 1), np.arange(25)

    def annuity(rates):
        return 1 + np.exp(-rates.cumsum()) @ 1.02 ** -(ahead + 1.0)

    def cohort(law, options):
        found = forecast(sql, nation(years, AGES[20:], mu=law), f"horizon := 25, {options}")
        return found[1, 10 + ahead, len(years) + ahead]

    cells = 70 + ahead, last + 1 + ahead, "M"
    true = cohort(truth, "exclude_years := []") * mu(*cells) / truth(*cells)
    return annuity(cohort(mu, options)) / annuity(true) - 1


@pytest.mark.parametrize(("half_life", "last"), [(0.01, 2023), (1, 2022), (2, 2023), (2, 2024)])
def test_excess_that_fades_is_not_taken_for_a_trend(sql, half_life, last):
    assert abs(annuity_error(sql, with_excess(half_life), last)) < 0.015


def test_with_no_half_life_it_is(sql):
    assert annuity_error(sql, with_excess(2), 2023, "excess_half_life := null") < -0.025


def test_excess_that_lasts_is_learnt_within_three_years(sql):
    at_first, later = (annuity_error(sql, with_excess(np.inf), last) for last in (2022, 2025))
    assert at_first > 0.02
    assert abs(later) < 0.01


def test_reported_excess_halves_in_its_half_life_and_the_shock_keeps_its_real_level(sql):
    cells = nation(range(1995, 2023), AGES[20:], mu=with_excess(2))
    found = sql(
        """select parameter, "index", value
        from project_improvement_parameters('cells', excess_half_life := 2) where sex = 'M'""",
        cells=cells,
    )
    value = {(name, year): value for name, year, value in zip(*found.values(), strict=True) if year}
    fading = np.log([value["fading_excess", year] for year in (2023, 2025)])
    assert fading[1] == pytest.approx(fading[0] / 2)
    assert fading[0] == pytest.approx(0.5**0.5 * np.log(value["shock", 2022]), rel=0.3)
    mu = forecast(sql, cells, "horizon := 1, excess_half_life := 2")[1, :, -2]
    assert mu == pytest.approx(1.1 * truth(AGES[20:], 2022, "M"), rel=0.01)


def test_half_life_changes_nothing_where_there_was_no_shock(sql):
    cells = nation(ages=AGES[40:])
    assert (forecast(sql, cells, "5, excess_half_life := 1") == forecast(sql, cells, "5")).all()


def test_weight_and_responsiveness_say_how_far_a_last_heavy_year_is_followed(sql):
    cells = nation(ages=AGES[30:], mu=lambda **at: truth(**at) * (1 + 0.08 * (at["year"] == 2019)))

    def level(options):
        return forecast(sql, cells, f"1, {options}")[1, 10, -1] / truth(80, 2020, "M")

    none, some, whole = (level(f"year_weights := {{'2019': {w}}}") for w in (0, 0.3, 1))
    assert none == level("exclude_years := [2019]")
    assert none + 0.01 < some < whole - 0.01
    assert whole == level("exclude_years := [2019], year_weights := map {2019: 1}")
    assert level("responsiveness := 0.5") < whole < level("responsiveness := 2")


def test_added_improvement_starts_in_full_and_is_gone_once_the_long_term_rate_holds(sql):
    cells = nation(ages=AGES[30:])
    ratio = forecast(sql, cells, "40, added_improvement := 0.01") / forecast(sql, cells, "40")
    assert ratio[1, 5, :30] == pytest.approx(1)
    assert ratio[1, 5, 30] == pytest.approx(0.99, abs=1e-4)
    assert ratio[1, 5, -1] == pytest.approx(0.99**10)
