"""Projection, against exact terms, other libraries and simulations with a known truth."""

import duckdb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special
from support import AGES, YEARS, drawn_cells, gompertz, grid, parameters

from qxdb.udfs.projection.models import MODELS

LONG = np.arange(1980, 2010)
PLACE = grid(AGES, LONG)
X, T, C = PLACE["age"] - AGES.mean(), PLACE["year"] - 1980, PLACE["year"] - PLACE["age"] - 1891
BETA = np.linspace(0.05, 0.02, 30)


def walking_cells(seed=0, exposure=1e5):
    """Lee-Carter rates whose index is a walk with drift -0.5 and sigma 0.6."""
    random = np.random.default_rng(seed)
    kappa = np.cumsum(random.normal(-0.5, 0.6, 30))
    mu = (gompertz(AGES)[:, None] * np.exp(np.outer(BETA, kappa))).ravel()
    return PLACE | {
        "deaths": random.poisson(exposure * mu) * 1.0,
        "exposure": np.full(900, exposure),
    }


def stacked(key, tables):
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return columns | {key: np.arange(len(tables)).repeat(len(tables[0]["age"]))}


def matrix(sql, call, column="mu", **relations):
    return np.asarray(sql(f"from {call} order by age, year", **relations)[column]).reshape(30, -1)


def test_lee_carter_recovers_exact_terms_across_empty_cells_and_continues_the_drift(sql):
    beta, kappa = np.linspace(2, 1, len(AGES)), np.array([5, 4.5, 2, 1.5, -1, -2, -4, -6]) / 20
    mu = gompertz(AGES)[:, None] * np.exp(np.outer(beta, kappa))
    exposure = np.full(mu.size, 999.9)
    exposure[[3, 50, 51]] = 0
    cells = grid(AGES, YEARS) | {"deaths": exposure * mu.ravel(), "exposure": exposure}
    found = sql("from project_gapc('cells', horizon := 14) order by age, year", cells=cells)
    rates = found["mu"].reshape(len(AGES), -1)
    assert rates[:, :8] == pytest.approx(mu, rel=1e-7)
    assert rates[:, -1] == pytest.approx(
        mu[:, -1] * np.exp(beta * 2 * (kappa[-1] - kappa[0])), rel=1e-6
    )


@pytest.mark.filterwarnings("ignore:.*past trend")
@pytest.mark.parametrize("link", ["log", "logit"])
@pytest.mark.parametrize(
    ("model", "by_age", "by_year", "by_cohort"),
    [
        ("cbd", [], [1, X], []),
        ("apc", [1], [1], [1]),
        ("m6", [], [1, X], [1]),
        ("m7", [], [1, X, X**2], [1]),
        ("m8", [], [1, X], [X.max() - X]),
        ("plat", [1], [1, X, X.clip(max=0)], [1]),
    ],
)
def test_linear_model_is_its_glm(sql, model, by_age, by_year, by_cohort, link):
    cells, kept = walking_cells(), T < 12
    cells["initial_exposure"] = 1.1 * cells["exposure"]
    columns = [
        (index == value) * loading * 1.0
        for index, loadings in ((X, by_age), (T, by_year), (C, by_cohort))
        for value in np.unique(index[kept])
        for loading in loadings
    ]
    left, sizes, _ = np.linalg.svd(np.transpose(columns)[kept], full_matrices=False)
    design, deaths = left[:, sizes > 1e-8], cells["deaths"][kept]
    if link == "log":
        glm = sm.GLM(deaths, design, sm.families.Poisson(), exposure=np.full(360, 1e5)).fit()
    else:
        glm = sm.GLM(np.c_[deaths, 1.1e5 - deaths], design, sm.families.Binomial()).fit()
    arguments, cells = f"('c', '{model}', 0, '{link}')", {c: v[kept] for c, v in cells.items()}
    found = matrix(sql, f"project_gapc{arguments}", "mu" if link == "log" else "q", c=cells)
    assert found.ravel() * (1e5 if link == "log" else 1) == pytest.approx(glm.mu)
    assert parameters(sql, f"project_gapc_parameters{arguments}", c=cells)["edf"] == design.shape[1]


def test_renshaw_haberman_recovers_exact_terms(sql):
    kappa, gamma = 7 - 0.5 * np.arange(30) + np.sin(np.arange(30)), np.cos((np.arange(59) - 29) / 4)
    kappa, gamma, beta = kappa - kappa.mean(), (gamma - gamma.mean()) / 10, BETA / BETA.sum()
    mu = gompertz(PLACE["age"]) * np.exp(beta.repeat(30) * kappa[T] + gamma[C])
    cells = PLACE | {"deaths": 1e5 * mu, "exposure": np.full(900, 1e5)}
    fit = parameters(sql, "project_gapc_parameters('c', 'renshaw_haberman', 5)", c=cells)
    for name, truth in (("beta", beta), ("kappa", kappa), ("gamma", gamma)):
        assert fit[name] == pytest.approx(truth, abs=1e-6)


def test_forecast_is_the_same_however_the_trend_is_shared_out(sql):
    """The cohort index goes on as an ARIMA and the period index as a walk, from another split."""
    cells = walking_cells()
    cells["deaths"] *= np.exp(0.05 * np.sin(C / 3))
    fit = parameters(sql, "project_gapc_parameters('c', 'apc', 10)", c=cells)
    alpha, kappa = fit["alpha"] + 0.03 * np.arange(30), fit["kappa"] - 0.03 * np.arange(30)
    gamma = fit["gamma"] + 0.03 * (np.arange(59) - 29)
    steps = sm.tsa.ARIMA(100 * np.diff(gamma), order=(1, 0, 0), trend="c").fit().forecast(10) / 100
    gamma = np.r_[gamma, gamma[-1] + steps.cumsum()]
    last = alpha + kappa[-1] + 10 * np.diff(kappa).mean() + gamma[:-31:-1]
    found = matrix(sql, "project_gapc('c', 'apc', 10)", c=cells)[:, -1]
    assert found == pytest.approx(np.exp(last), rel=1e-4)


def test_second_stage_matches_each_years_deaths(sql):
    cells = walking_cells(exposure=3000)
    mu = matrix(sql, "project_gapc('c', 'lee_carter_svd', 0, match_deaths := true)", c=cells)
    assert 3000 * mu.sum(axis=0) == pytest.approx(cells["deaths"].reshape(30, 30).sum(axis=0))


def test_standard_errors_are_those_of_repeated_samples(sql):
    draws = np.random.default_rng(0).poisson(walking_cells()["deaths"] / 10, (60, 900))
    samples = [PLACE | {"deaths": deaths, "exposure": np.full(900, 1e4)} for deaths in draws]
    found = sql(
        "select avg(ratio) as ratio from (select parameter, stddev(value) / avg(std_error) ratio "
        "from project_gapc_parameters('c', horizon := 0) where index is not null "
        "group by parameter, index) group by parameter",
        c=stacked("copy", samples),
    )
    assert list(found["ratio"]) == pytest.approx([1, 1, 1], abs=0.07)


@pytest.mark.parametrize("call", ["project_gapc('c', 'apc', 5, ", "project_random_walk('c', 5, "])
@pytest.mark.parametrize("year", [1995, 2009])
def test_excluded_year_reaches_nothing(sql, call, year):
    cells = walking_cells()
    plague = cells | {"deaths": cells["deaths"] * np.where(cells["year"] == year, 3, 1)}
    calm, shocked = (matrix(sql, f"{call}exclude_years := [{year}])", c=c) for c in (cells, plague))
    assert calm.shape == (30, 35)
    assert (calm == shocked).all()


def test_drift_is_from_its_window_and_the_interval_from_the_walk(sql):
    arguments, cells = "('c', horizon := 9, drift_years := 10, drift_risk := true)", walking_cells()
    fit = parameters(sql, f"project_gapc_parameters{arguments}", c=cells)
    steps = np.diff(fit["kappa"][-11:])
    margin = 1.959964 * steps.std(ddof=1) * np.sqrt(9 + 81 / 10)
    upper = fit["kappa"][-1] + 9 * steps.mean() + margin
    q_upper = matrix(sql, f"project_gapc{arguments}", "q_upper", c=cells)[:, -1]
    assert -np.log1p(-q_upper) == pytest.approx(np.exp(fit["alpha"] + fit["beta"] * upper))


def test_period_arima_is_statsmodels_own(sql):
    arguments, cells = "('c', horizon := 9, period_arima := [0, 1, 1])", walking_cells(3)
    fit = parameters(sql, f"project_gapc_parameters{arguments}", c=cells)
    arima = sm.tsa.ARIMA(fit["kappa"], order=(0, 1, 1), trend="t").fit().get_forecast(9)
    q_lower = matrix(sql, f"project_gapc{arguments}", "q_lower", c=cells)[0, -9:]
    lower = fit["alpha"][0] + fit["beta"][0] * arima.conf_int()[:, 0]
    assert -np.log1p(-q_lower) == pytest.approx(np.exp(lower), rel=1e-3)


def test_thin_cohorts_can_be_left_out(sql):
    call = "project_gapc_parameters('c', 'apc', min_cohort_cells := 4)"
    fit = parameters(sql, call, c=walking_cells())
    assert (len(fit["gamma"]), fit["cells"]) == (59 - 6, 900 - 12)


@pytest.mark.filterwarnings("ignore::qxdb.udfs.errors.MethodWarning")
@pytest.mark.parametrize("model", MODELS)
def test_gaps_and_fractions_leave_the_fit_near_the_truth(sql, model):
    cells, truth = walking_cells(), walking_cells(exposure=1e12)["deaths"] / 1e12
    cells["deaths"] += 0.37
    cells["exposure"][[100, 101]] = cells["deaths"][[100, 101]] = 0
    # The first is the whole of a cohort.
    cells["exposure"][[29, 400]], cells["deaths"][[29, 400]] = 5, 0
    cells = {name: values[~np.isin(T, [7, 8])] for name, values in cells.items()}
    found = matrix(sql, f"project_gapc('c', '{model}', 0)", c=cells)
    assert np.median(np.abs(found.ravel() / truth - 1)) < 0.015


def grouped(open_group):
    deaths = walking_cells()["deaths"].reshape(6, 5, 30).sum(axis=1).ravel()
    place = grid(AGES[::5], LONG)
    width = np.where(place["age"] == 85, np.inf if open_group else 5, 5)
    return place | {"width": width, "deaths": deaths, "exposure": np.full(180, 5e5)}


@pytest.mark.parametrize(
    ("model", "link", "open_group"),
    [
        ("lee_carter", "log", 1),
        ("lee_carter_svd", "log", 1),
        ("cbd", "logit", 0),
        ("apc", "log", 0),
    ],
)
def test_age_groups_keep_their_width(sql, model, link, open_group):
    cells = grouped(open_group)
    call = f"from project_gapc('c', '{model}', 5, '{link}') where year < 2010 order by age, year"
    found = sql(call, c=cells)
    assert np.mean(np.abs(5e5 * found["mu"] / cells["deaths"] - 1)) < 0.04
    assert found["q"] == pytest.approx(-np.expm1(-found["mu"] * cells["width"]))


def test_cohort_effect_on_unequal_age_groups_is_refused(sql):
    with pytest.raises(duckdb.Error, match="a cohort effect needs age groups of one width"):
        sql("from project_gapc('c', 'apc')", c=grouped(open_group=True))


@pytest.mark.filterwarnings("ignore:.*not plausible")
def test_forecast_that_leaves_the_past_trend_warns(sql):
    cells = walking_cells()
    cells["deaths"] *= np.exp(np.where(T > 25, 0.15 * (T - 25), 0))
    with pytest.warns(match="times that age's past trend"):
        sql("from project_gapc('c', drift_years := 3)", c=cells)


@pytest.mark.parametrize("model", ["lee_carter", "m6"])
def test_paths_fall_in_the_interval_as_often_as_it_says(sql, model):
    found = sql(
        f"""select avg((path.q < q_lower)::integer) below, avg((path.q > q_upper)::integer) above
        from simulate_gapc('c', '{model}', 15, 2000, first_year := 2024, drift_risk := true) as path
        join project_gapc('c', '{model}', 15, level := 0.8, drift_risk := true)
        using (age, year)""",
        c=walking_cells(),
    )
    assert (found["below"][0], found["above"][0]) == pytest.approx((0.1, 0.1), abs=0.02)


def test_bootstrap_has_the_sampling_error_of_the_fit(sql):
    cells = walking_cells(exposure=1e4)
    found = sql(
        "select stddev(ln(mu)) as spread from (select draw, geomean(mu) as mu from simulate_gapc("
        "'c', 'lee_carter', 0, 300, parameter_risk := true) where age = 70 group by 1)",
        c=cells,
    )
    assert found["spread"][0] == pytest.approx(cells["deaths"][300:330].sum() ** -0.5, rel=0.15)


def test_paths_are_seeded_differ_between_keys_and_feed_the_other_stages(sql):
    query = """with
        paths as (from simulate_gapc('c', horizon := 50, draws := 3, seed := {})),
        positioned as (from position_smr('own', 'paths')),
        closed as (from close_denuit_goderniaux('positioned', last_age := 110))
        from life_table('closed', 'cohort') where age = 65 and year = 2010 order by copy, draw"""
    relations = {"c": stacked("copy", [walking_cells()] * 2), "own": drawn_cells(AGES, [2005])}
    first, again, other = (list(sql(query.format(s), **relations)["e_curtate"]) for s in (1, 1, 2))
    assert first == again
    assert len({*first, *other}) == 12


def test_random_walk_goes_on_from_the_last_rate_at_each_ages_drift(sql):
    cells = walking_cells()
    logit = special.logit(-np.expm1(-cells["deaths"] / 1e5)).reshape(30, 30)
    steps = np.diff(logit[:, -16:])
    upper = logit[:, -1] + 4 * steps.mean(axis=1) + 1.959964 * 2 * steps.std(axis=1, ddof=1)
    found = matrix(sql, "project_random_walk('c', 4, drift_years := 15)", "q_upper", c=cells)
    assert found[:, -1] == pytest.approx(special.expit(upper))


@pytest.mark.parametrize("columns", ["deaths, exposure", "deaths / exposure as mu"])
def test_li_lee_keeps_populations_together_where_lee_carter_parts_them(sql, columns):
    slow = walking_cells()
    fast = slow | {"deaths": slow["deaths"] * np.exp(-0.01 * T + 0.02 * np.sin(T))}
    cells = stacked("sex", [slow, fast])
    query = f"with t as (select sex, age, year, {columns} from c) from {{}} order by sex, age, year"
    apart, together = (
        np.log(sql(query.format(call), c=cells)["mu"]).reshape(2, 30, -1)
        for call in ("project_gapc('t', 'lee_carter_svd', 300)", "project_li_lee('t', 300)")
    )
    crude, gap = np.log(cells["deaths"] / 1e5).reshape(2, 30, 30), together[0] - together[1]
    assert np.abs(together[..., :30] - crude).mean() < 0.02
    assert (apart[0] - apart[1])[:, -1].min() > 2
    assert np.abs(gap[:, -1] - gap[:, -50]).max() < 0.01
    future, past = (np.diff(values.mean(axis=(0, 1))) for values in (together, crude))
    assert future[-1] == pytest.approx(past.mean(), rel=0.1)


def test_backtest_errors_are_those_of_a_plain_calculation(sql):
    cells = walking_cells()
    found = sql(
        """with cut as (from rolling_origins('c', [2000, 2004])),
        forecasts as (from project_random_walk('cut', 5))
        from backtest('forecasts', 'c') where horizon = 3 order by age""",
        c=cells,
    )
    q = -np.expm1(-cells["deaths"] / 1e5).reshape(30, 30)
    first, last, actual = special.logit(q[:, [0]]), special.logit(q[:, [20, 24]]), q[:, [23, 27]]
    error = special.expit(last + 3 * (last - first) / [20, 24]) - actual
    assert list(found["mape"]) == pytest.approx(100 * np.abs(error / actual).mean(axis=1))
    assert list(found["rmse"]) == pytest.approx(np.sqrt((error**2).mean(axis=1)))
    assert list(found["bias"]) == pytest.approx(error.mean(axis=1))


@pytest.mark.parametrize(
    ("forecast", "observed"),
    [
        ({"width": [1, np.inf], "mu": [0.1, 0.3]}, {"width": [1, np.inf]}),
        ({"mu": [0.1, 0.3]}, {"width": [1, np.inf]}),
        ({"mu": [0.1, np.inf]}, {}),
    ],
)
def test_backtest_warns_of_the_open_groups_and_closing_ages_it_leaves_out(sql, forecast, observed):
    place = {"age": [84, 85], "year": [2001, 2001]}
    relations = {
        "f": place | {"origin": [2000, 2000]} | forecast,
        "o": place | {"mu": [0.12, 0.2]} | observed,
    }
    with pytest.warns(match="leaves out 1 of the forecasts, at age 85: an open age group"):
        fit = parameters(sql, "backtest_parameters('f', 'o')", **relations)
    assert (fit["cells"], fit["cells_left_out"]) == (1, 1)
    assert fit["bias"] == pytest.approx(np.exp(-0.12) - np.exp(-0.1))
    with pytest.raises(duckdb.Error, match="from 2000 there is only an open age group"):
        sql("with old as (from f where age = 85) from backtest('old', 'o')", **relations)


@pytest.mark.filterwarnings("error")
def test_backtest_is_silent_about_an_open_group_that_was_not_forecast(sql):
    fit = parameters(
        sql,
        "backtest_parameters('f', 'o')",
        f={"age": [84], "year": [2001], "origin": [2000], "mu": [0.1]},
        o={"age": [84, 85], "year": [2001, 2001], "width": [1, np.inf], "mu": [0.12, 0.2]},
    )
    assert (fit["cells"], fit["cells_left_out"]) == (1, 0)


def test_intervals_of_the_true_model_cover_in_a_backtest(sql):
    found = sql(
        """with cut as (from rolling_origins('c', [1999, 2004])),
        forecasts as (from project_gapc('cut', horizon := 5, level := 0.8, drift_risk := true))
        select avg(coverage) as coverage from backtest('forecasts', 'c', [])""",
        c=stacked("world", [walking_cells(seed, 1e9) for seed in range(100)]),
    )
    assert found["coverage"][0] == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(
    "call", ["gapc('cut', 'apc', 8)", "random_walk('cut', 8)", "li_lee('cut', 8)"]
)
def test_data_after_an_origin_does_not_change_its_forecast(sql, call):
    cells = stacked("sex", [walking_cells(0), walking_cells(1)])
    changed = cells | {"deaths": cells["deaths"] * np.where(cells["year"] > 2000, 1.2, 1)}
    cut = "with cut as (from rolling_origins('c', [2000, 2001]))"
    before, after = (sql(f"{cut} from project_{call} order by all", c=c) for c in (cells, changed))
    same = before["mu"] == after["mu"]
    assert same[before["origin"] == 2000].all()
    assert not same[(before["origin"] == 2001) & (before["year"] > 2001)].any()


def test_origin_before_the_data_is_refused(sql):
    with pytest.raises(duckdb.Error, match="each origin a year up to it"):
        sql("from rolling_origins('c', [1970, 2000])", c=walking_cells())
