"""Factor, cliometric and composite forecasts, against other libraries and a known transition."""

from itertools import combinations

import duckdb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, LeaveOneOut, cross_val_predict
from support import Study, grid, parameters

from qxdb.udfs.projection.diagnostics import arma

AGES, PAST = np.array([0, 1, *range(5, 45, 5)]), np.arange(1960, 1991)
WIDTHS = np.diff([*AGES, 45])


def path(years):
    """A transition, year by age, that is faster at the young ages and speeds up."""
    time = (np.asarray(years, dtype=float)[:, None] - 1880) / 100
    return -1.5 - np.sqrt(AGES) / 5 - (time + time**2) * (2 - AGES / 40)


def table(years, logits, **keys):
    rows = grid(AGES, years) | {
        "width": WIDTHS.repeat(len(years)),
        "q": special.expit(logits).T.ravel(),
    }
    return rows | {name: [value] * logits.size for name, value in keys.items()}


def noisy(logits, seed=0):
    return logits + np.random.default_rng(seed).normal(0, 0.02, logits.shape).cumsum(axis=0)


LEADER_YEARS = np.arange(1880, 2021)
LEADER = table(LEADER_YEARS, path(LEADER_YEARS), population="early")
FOLLOWER = table(PAST, path(PAST - 50), population="late")
X = noisy(path(PAST - 50))
WALK = np.vstack([X, X[-1] + np.outer(np.arange(1, 6), (X[-1] - X[0]) / 30)])


def logits(sql, call, **relations):
    return special.logit(sql(f"from {call} order by year, age", **relations)["q"]).reshape(
        -1, len(AGES)
    )


@pytest.mark.filterwarnings("ignore:acorr_breusch_godfrey currently returns")
def test_pcr_is_scikit_learns_with_an_arma_for_its_residuals(sql):
    arguments, rates = "('r', 5, 2, 'first')", table(PAST, X)
    scores = PCA(2).fit(X).transform(WALK)
    expected = LinearRegression().fit(scores[:31], X).predict(scores)
    found = logits(sql, f"project_pcr{arguments}", r=rates)
    assert found[:31] == pytest.approx(expected[:31])

    fit = parameters(sql, f"project_pcr_parameters{arguments}", r=rates)
    for age in range(len(AGES)):
        ols = sm.OLS(X[:, age], sm.add_constant(scores[:31])).fit()
        godfrey = sm.stats.acorr_breusch_godfrey(ols, 1)[:2]
        assert (fit["breusch_godfrey"][age], fit["breusch_godfrey_p"][age]) == pytest.approx(
            godfrey
        )
        assert fit["jarque_bera_p"][age] == pytest.approx(stats.jarque_bera(ols.resid).pvalue)
        assert fit["harrison_mccabe"][age] == pytest.approx(
            ols.resid[:15] @ ols.resid[:15] / ols.ssr
        )
        model = sm.tsa.ARIMA(ols.resid, order=(1, 0, 1), trend="n")
        carried = model.filter([fit["ar"][age], fit["ma"][age], 1]).forecast(5)
        assert found[31:, age] == pytest.approx(expected[31:, age] + carried, abs=2e-3)
    assert ((fit["ar"] != 0) == (fit["breusch_godfrey_p"] < 0.05)).all()
    assert fit["ar"].max() > 0.5


def test_arma_recovers_its_coefficients():
    shocks = np.random.default_rng(0).normal(size=3000)
    series = sm.tsa.arma_generate_sample([1, -0.6], [1, 0.4], 3000, distrvs=lambda size: shocks)
    assert np.ravel(arma(series[:, None], 1)[:2]) == pytest.approx([0.6, 0.4], abs=0.06)


@pytest.mark.parametrize("selection", ["exhaustive", "stepwise"])
def test_optimal_pcr_has_the_least_leave_one_out_error(sql, selection):
    scores, y = PCA(8).fit_transform(X), X[:, 3]

    def error(subset):
        return np.sum(
            (cross_val_predict(LinearRegression(), scores[:, subset], y, cv=LeaveOneOut()) - y) ** 2
        )

    best = min(([0, other] for other in range(1, 8)), key=error)
    assert error(best) < min(map(error, [[0], *map(list, combinations(range(1, 4), 2))]))
    found = sql(
        f"from project_pcr_parameters('r', 5, 2, '{selection}') "
        "where index = 10 and starts_with(parameter, 'component_') and value != 0 order by all",
        r=table(PAST, X),
    )
    assert list(found["parameter"]) == [f"component_{k + 1}" for k in best]


def test_pls_is_scikit_learns_with_the_components_that_cross_validate_best(sql):
    found = logits(sql, "project_pls('r', 5, 6, jump_off := 'observed')", r=table(PAST, X))
    for age, y in enumerate(X.T):
        models = [PLSRegression(size, scale=False) for size in range(1, 7)]
        best = min(models, key=lambda m: np.sum((cross_val_predict(m, X, y, cv=KFold(5)) - y) ** 2))
        expected = best.fit(X, y).predict(WALK)
        assert found[:, age] == pytest.approx(
            [*expected[:31], *(expected[31:] - expected[30] + y[-1])]
        )


def test_follower_fifty_years_behind_is_matched_fifty_years_back(sql):
    found = sql(
        "from match_transition('f', 'l', 20) where age = 20 and year > 1962 order by year",
        f=FOLLOWER,
        l=LEADER,
    )
    assert found["leader_year"] == pytest.approx(np.arange(1913, 1961), abs=0.05)
    assert special.logit(found["q"]) == pytest.approx(path(np.arange(1913, 1961))[:, 5], abs=0.002)
    fit = parameters(sql, "match_transition_parameters('f', 'l')", f=FOLLOWER, l=LEADER)
    assert (fit["kendall_tau"], fit["kendall_tau_early"]) == pytest.approx((-1, -1))


@pytest.mark.parametrize("matching", ["empirical", "exponential", "logistic"])
def test_follower_on_the_same_curve_at_twice_the_pace_has_a_speed_of_2(sql, matching):
    def falling(years):
        return np.log(np.expm1(np.exp(-1.5 - 0.02 * (years[:, None] - 1880) - AGES / 20)))

    leader = table(LEADER_YEARS, falling(LEADER_YEARS), population="early")
    follower = table(PAST, falling(1920 + 2 * (PAST - 1960)))
    fit = parameters(
        sql, f"match_transition_parameters('f', 'l', 5, '{matching}')", f=follower, l=leader
    )
    assert (fit["speed_early"], fit["year_of_early"]) == pytest.approx((2, 1980), rel=0.06, abs=0)
    assert fit["year_of_early"] == pytest.approx(1980, abs=1)


@pytest.mark.parametrize(
    ("model", "share"),
    [
        *((m, 0.05) for m in ("brass", "cox", "tgh05", "pcr", "pls")),
        ("mixed_pcr", 0.6),
        ("mixed_pls", 0.6),
    ],
)
def test_leader_shows_the_turn_that_the_followers_own_past_cannot(sql, model, share):
    truth = path(np.arange(1941, 1966))
    own, led = (
        np.abs(logits(sql, call, f=FOLLOWER, l=LEADER)[31:] - truth).mean()
        for call in ("project_random_walk('f', 25)", f"project_cliometric('f', 'l', 25, '{model}')")
    )
    assert led < share * own


CALLS = [
    "project_cliometric('f', 'l', 60, moving_average := 5{})",
    "project_composite('f', 'l', 60, moving_average := 5{})",
    "project_composite('f', 'l', 60, 'catch_up'{})",
    "project_composite('f', 'l', 60, 'best'{})",
]


@pytest.mark.parametrize("call", CALLS)
def test_no_year_after_the_origin_reaches_a_forecast_unless_asked(sql, call):
    years = np.arange(1960, 2001)

    def forecast(shock, option=""):
        follower = table(years, noisy(path(years - 50)) + shock * (years[:, None] > 1990))
        leader = table(
            LEADER_YEARS,
            path(LEADER_YEARS) + shock * (LEADER_YEARS[:, None] > 1990),
            population="early",
        )
        query = "with f as (from rolling_origins('both', [1990])) "
        query += f"from {call.format(option)} order by all"
        found = sql(query, both=follower, l=leader)
        return [*found["q"], *found["q_upper"].tolist()]

    assert forecast(0) == forecast(-0.5)
    assert forecast(0, ", later_years := true") != forecast(-0.5, ", later_years := true")


def test_average_is_the_mean_of_its_four_members_from_the_last_rates(sql):
    ahead, own, leader = np.arange(1, 11)[:, None], path(PAST - 50), path([1965, 1990])
    drifts = (own[-1] - own[0]) / 30 + (own[-1] - own[-16]) / 15 + (leader[1] - leader[0]) / 25
    changes = (ahead * drifts + path(np.arange(1941, 1951)) - own[-1]) / 4
    found = logits(sql, "project_composite('f', 'l', 10, smoothing := 0)", f=FOLLOWER, l=LEADER)
    assert found[31:] == pytest.approx(own[-1] + changes, abs=1e-3)


def test_catch_up_closes_an_excess_over_the_leaders_by_two_percent_a_year(sql):
    excess, ahead = 0.6 * (AGES == 20), np.arange(1, 41)[:, None]
    plain, heavy = (
        logits(sql, "project_composite('f', 'l', 40, 'catch_up')", f=table(PAST, past), l=LEADER)
        for past in (path(PAST - 50), path(PAST - 50) + excess)
    )
    assert heavy[31:] - plain[31:] == pytest.approx(excess * np.exp(-0.02 * ahead), abs=2e-3)


def test_catch_up_smooths_noise_across_ages_but_keeps_a_real_difference(sql):
    def pace(past, option=""):
        call = f"project_composite('f', 'l', 10, 'catch_up'{option})"
        found = logits(sql, call, f=table(PAST, past), l=LEADER)
        return found[-1] - found[-10]

    real = path(PAST - 50) - 0.03 * np.outer(PAST - 1990, AGES == 20)
    assert pace(real) == pytest.approx(pace(real, ", smoothing := 0"), abs=2e-3)
    clean = path(PAST - 50)
    rough = clean + np.random.default_rng(0).normal(0, 0.2, clean.shape) * (AGES > 0)
    smoothed, raw = (np.std(pace(rough, o) - pace(clean)) for o in ("", ", smoothing := 0"))
    assert smoothed < 0.75 * raw


def test_best_takes_a_cliometric_class_where_the_leader_tells_the_future(sql):
    fit = parameters(
        sql, "project_composite_parameters('f', 'l', 20, 'best')", f=FOLLOWER, l=LEADER
    )
    weights = {name: values for name, values in fit.items() if name.startswith("weight_")}
    assert sum(weights.values()) == pytest.approx(np.ones(len(AGES)))
    assert all(name.endswith("_early") for name in weights)


@pytest.mark.parametrize("method", ["average", "catch_up", "best", "paper"])
def test_composites_interval_allows_for_a_slowdown_that_a_smooth_history_hides(sql, method):
    found = sql(
        f"from project_composite('f', 'l', 20, '{method}') where year = 2010 order by age",
        f=FOLLOWER,
        l=LEADER,
    )
    slower, stalled = special.expit(path([1960])[0] + 0.015 * 20), special.expit(path([1940])[0])
    assert (slower < found["q_upper"]).all()
    assert stalled[0] > found["q_upper"][0]


def test_composites_interval_covers_a_noisy_history_in_its_first_years(sql):
    years, covered = np.arange(1950, 1994), []
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(0, 0.3, (len(years), len(AGES)))
        found = sql(
            "with cut as (from rolling_origins('f', [1990])), "
            "forecasts as (from project_composite('cut', 'l', 3, level := 0.8)) "
            "from backtest('forecasts', 'f', [])",
            f=table(years, path(years - 50) + noise),
            l=LEADER,
        )
        covered.append(found["coverage"][0])
    assert 0.75 < np.mean(covered) < 0.95


def test_periods_are_placed_at_their_middles_and_leaders_summed_into_the_followers_groups(sql):
    starts = np.arange(1960, 1990, 5)
    periods = table(starts, path(starts + 2 - 50))
    periods["last_year"] = periods["year"] + 4
    query = (
        "with s as (from split_age_groups('l')) from match_transition('f', '{}', 0) order by all"
    )
    grouped, single = (sql(query.format(name), f=periods, l=LEADER) for name in "ls")
    assert (grouped["year"].min(), grouped["year"].max()) == (1962, 1989)
    assert grouped["leader_year"] == pytest.approx(grouped["year"] - 50, abs=0.2)
    assert single["q"] == pytest.approx(grouped["q"])


@pytest.mark.parametrize(
    ("follower", "cause"),
    [
        (table(PAST, path(1910 + 3 * np.sin(PAST))), "the follower: its rate shows no transition"),
        (table(PAST, path(PAST + 10)), "early: it is not ahead"),
    ],
)
def test_with_no_match_cliometric_stops_and_the_composite_falls_back(sql, follower, cause):
    with pytest.raises(duckdb.Error, match=cause):
        sql("from project_cliometric('f', 'l')", f=follower, l=LEADER)
    with pytest.warns(match=cause):
        fit = parameters(sql, "project_composite_parameters('f', 'l')", f=follower, l=LEADER)
    assert (fit["uses_early"], "weight_leaders_path" in fit) == (0, False)


@pytest.mark.parametrize("options", ["", ", 'paper', moving_average := 25"])
def test_leader_that_is_ahead_only_in_a_passing_dip_is_reported_as_not_followed(sql, options):
    behind = path(LEADER_YEARS - 70) - 1.5 * np.isin(LEADER_YEARS, range(1972, 1977))[:, None]
    relations = {"f": FOLLOWER, "l": table(LEADER_YEARS, behind, population="early")}
    with pytest.warns(match="early: it is not ahead"):
        fit = parameters(sql, f"project_composite_parameters('f', 'l', 10{options})", **relations)
    assert (fit["uses_early"], "weight_leaders_path" in fit) == (0, False)


@pytest.mark.filterwarnings("error")
def test_leader_whose_transition_is_hidden_by_crises_is_reported_as_followed(sql):
    crises = 5.0 * (LEADER_YEARS % 12 < 4) * (LEADER_YEARS > 1900) * (LEADER_YEARS < 1985)
    leader = table(LEADER_YEARS, path(LEADER_YEARS) + crises[:, None], population="early")
    with pytest.raises(duckdb.Error, match="early: its rate shows no transition"):
        sql("from match_transition('f', 'l')", f=FOLLOWER, l=leader)
    fit = parameters(sql, "project_composite_parameters('f', 'l', 10)", f=FOLLOWER, l=leader)
    assert (fit["uses_early"], "weight_leaders_path" in fit) == (1, True)


@pytest.mark.parametrize(
    "call",
    [
        *(f"project_{name}('f'" for name in ("pcr", "pls")),
        *(
            f"{name}('f', 'l'"
            for name in ("match_transition", "project_cliometric", "project_composite")
        ),
    ],
)
@pytest.mark.parametrize(("last_year", "interpolate"), [(1990, False), (1991, True)])
def test_history_of_one_table_is_refused(sql, call, last_year, interpolate):
    ages = [0, 1] if interpolate else [0]
    one = grid(ages, [1990]) | {"last_year": [last_year] * len(ages), "q": [0.05] * len(ages)}
    with pytest.raises(duckdb.Error, match=r"the history .*, and needs 10"):
        sql(f"from {call}, interpolate := {interpolate})", f=one, l=LEADER)


def test_history_that_is_too_short_is_refused(sql):
    with pytest.raises(duckdb.Error, match="the history has 6 years, and needs 10"):
        sql("from project_composite('f', 'l')", f=table(PAST[:6], X[:6]), l=LEADER)


@pytest.mark.parametrize("reference", ["hld/IND.csv", "wpp/mxF.txt"])
def test_study_with_leaders_gives_a_closed_prospective_table(public_data, tmp_path, reference):
    study, leaders = (
        Study(tmp_path / "study"),
        [public_data / f"hmd/{c}.Mx_1x1.txt" for c in ("ESP", "ITA")],
    )
    study.init("--reference", public_data / reference, "--leaders", *leaders)
    study.dbt("run")
    assert study.rows("select distinct age from mortality_table order by 1") == [
        (x,) for x in range(131)
    ]
    assert study.rows("select min(q) from mortality_table where age = 130") == [(1,)]
    rows = study.rows(
        "select min(e_complete), max(e_complete) from life_expectancy where sex = 'F' and age = 0 "
        "and along = 'year' and year in (2020, 2060) group by year order by year"
    )
    assert 68 < rows[0][0] < rows[1][0] - 3 < rows[1][1] < 92
    assert study.rows(
        "select count(distinct file) from lineage.inputs where table_name = 'mortality_table'"
    ) == [(3,)]
