"""Each positioning, against another library, a closed form or a known truth."""

import duckdb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from support import AGES, REFERENCE, YEARS, drawn_cells, gompertz, grid, parameters

Q = -np.expm1(-REFERENCE["mu"])
LOGIT, LOG = special.logit(Q), np.log(REFERENCE["mu"])


def exact(mu, place=REFERENCE):
    """Cells whose deaths are just those expected."""
    counts = {"deaths": 1e4 * mu, "exposure": np.full(len(mu), 1e4)}
    return {"age": place["age"], "year": place["year"], **counts}


def test_smr_is_the_intercept_of_a_poisson_regression(sql):
    cells = drawn_cells(AGES, YEARS, multiple=1.3)
    fit = parameters(sql, "position_smr_parameters('cells', 'rates')", cells=cells, rates=REFERENCE)
    expected = cells["exposure"] * REFERENCE["mu"]
    glm = sm.GLM(
        cells["deaths"], np.ones(len(expected)), sm.families.Poisson(), exposure=expected
    ).fit()
    assert (fit["smr"], fit["deviance"]) == pytest.approx((np.exp(glm.params[0]), glm.deviance))


def test_brass_maximises_the_poisson_likelihood_and_counts_what_it_cannot_use(sql):
    cells = drawn_cells(np.arange(60, 92), YEARS, multiple=1.3)
    fit = parameters(
        sql, "position_brass_parameters('cells', 'rates')", cells=cells, rates=REFERENCE
    )
    covered, logit = cells["age"] < 90, special.logit(-np.expm1(-REFERENCE["mu"]))

    def loss(coefficients):
        mu = -np.log1p(-special.expit(coefficients[0] + coefficients[1] * logit))
        return -stats.poisson.logpmf(cells["deaths"][covered], 2000 * mu).sum()

    best = optimize.minimize(loss, [0, 1], method="Nelder-Mead", tol=1e-9).x
    assert (fit["alpha"], fit["beta"]) == pytest.approx(best, rel=1e-5)
    assert fit["deaths_not_covered"] == cells["deaths"][~covered].sum()


@pytest.mark.parametrize(("criterion", "power"), [("least_squares", 2), ("absolute_error", 1)])
def test_brass_minimises_the_weighted_error_in_q(sql, criterion, power):
    cells = drawn_cells(AGES, YEARS, multiple=1.3) | {"exposure": np.linspace(1900, 2100, 240)}
    crude = -np.expm1(-cells["deaths"] / cells["exposure"])

    def loss(line):
        return cells["exposure"] @ np.abs(special.expit(line[0] + line[1] * LOGIT) - crude) ** power

    best = optimize.differential_evolution(loss, [(-1, 1), (0.5, 1.5)], tol=1e-12, seed=0).x
    call = f"position_brass_parameters('c', 'r', criterion := '{criterion}')"
    fit = parameters(sql, call, c=cells, r=REFERENCE)
    assert (fit["alpha"], fit["beta"]) == pytest.approx(best, rel=1e-4)


def test_glm_with_every_term_is_the_poisson_regression(sql):
    cells = drawn_cells(AGES, YEARS, multiple=1.3)
    noisy = REFERENCE | {"mu": drawn_cells(AGES, YEARS, 1e5, seed=1)["deaths"] / 1e5}
    age, year = cells["age"], cells["year"] - 2012
    design = np.column_stack([age**0, np.log(noisy["mu"]), age, year, age * year])
    glm = sm.GLM(cells["deaths"], design, sm.families.Poisson(), exposure=cells["exposure"]).fit()
    found = sql(
        "from position_glm_parameters('c', 'r', ['age', 'year', 'age_year'])", c=cells, r=noisy
    )
    assert list(found["value"][:5]) == pytest.approx(glm.params)
    assert list(found["std_error"][:5]) == pytest.approx(glm.bse, rel=1e-5)


@pytest.mark.parametrize(("along", "slope"), [("year", 0.1), ("cohort", 0.085)])
def test_shift_of_a_gompertz_table_is_the_log_ratio_over_its_slope(sql, along, slope):
    wide = grid(range(40, 110), range(1990, 2030))
    relations = {"c": exact(1.3 * REFERENCE["mu"]), "r": wide | {"mu": gompertz(**wide)}}
    fit = parameters(sql, f"position_shift_parameters('c', 'r', along := '{along}')", **relations)
    assert fit["shift"] == pytest.approx(np.log(1.3) / slope, rel=1e-5)
    assert parameters(sql, "position_shift_parameters('c', 'r', true)", **relations)["shift"] == 3


@pytest.mark.parametrize("shift", [0, -2])
def test_shifted_open_group_keeps_its_ratio_to_the_last_single_age(sql, shift):
    def table(ages):
        return np.r_[gompertz(ages[:-1]), 2 * gompertz(ages[-2])]

    ages, widths = np.arange(50, 86), np.r_[np.ones(35), np.inf]
    mu = table(ages + shift)[10:]
    found = sql(
        "from position_shift('c', 'r') where age >= 60 order by age",
        c={"age": ages[10:], "width": widths[10:], "deaths": 1e4 * mu, "exposure": [1e4] * 26},
        r={"age": ages, "width": widths, "mu": table(ages)},
    )
    assert found["mu"] == pytest.approx(mu)


@pytest.mark.parametrize("name", ["shift", "ewbank", "hannerz"])
def test_reference_of_open_groups_alone_is_refused(sql, name):
    place = {"age": AGES[:5], "year": YEARS[:5], "width": [np.inf] * 5}
    with pytest.raises(
        duckdb.Error, match=f"{name}: the reference has no rate above 0 at a single"
    ):
        sql(
            f"from position_{name}('c', 'r')",
            c=place | {"deaths": [50] * 5, "exposure": [1000] * 5},
            r=place | {"mu": [0.05] * 5},
        )


def ewbank(p, z):
    # As its authors give it, on the odds of survival.
    odds = np.exp(-z)
    bent = np.where(
        odds >= 1, (odds ** p["kappa"] - 1) / p["kappa"], (1 - odds ** -p["lambda"]) / p["lambda"]
    )
    return p["alpha"] - p["beta"] * bent


def hannerz(p, z):
    x = np.arange(1, 31)[:, None]
    old = p["theta_3"] * np.exp(0.1 * x) / 0.1
    return z + p["theta_0"] - p["theta_1"] / x + p["theta_2"] * x**2 / 2 + old


@pytest.mark.parametrize("along", ["year", "cohort"])
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (ewbank, {"alpha": 0.3, "beta": 1.1, "kappa": 0.1, "lambda": -0.2}),
        (hannerz, {"theta_0": 0.3, "theta_1": 0.2, "theta_2": -4e-4, "theta_3": 2e-3}),
    ],
)
def test_cumulative_model_recovers_its_own_parameters(sql, model, truth, along):
    dead = 1 - np.cumprod(1 - Q.reshape(30, 8), axis=0)
    alive = special.expit(-model(truth, special.logit(dead)))
    mu = -np.diff(np.log(alive), axis=0, prepend=0).ravel()
    table = REFERENCE | {"year": REFERENCE["year"] + REFERENCE["age"] * (along == "cohort")}
    call = f"position_{model.__name__}_parameters('c', 'r', along := '{along}')"
    fit = parameters(sql, call, c=exact(mu, table), r=table)
    assert {name: fit[name] for name in truth} == pytest.approx(truth, rel=1e-4)


def test_by_age_on_rates_is_one_least_squares_line_per_age(sql):
    crude = -np.expm1(-drawn_cells(AGES, YEARS)["deaths"] / 2000)
    rates = grid(AGES, YEARS) | {"q": crude}
    fit = parameters(sql, "position_by_age_parameters('c', 'r')", c=rates, r=REFERENCE)
    pairs = zip(LOGIT.reshape(30, 8), special.logit(crude).reshape(30, 8), strict=True)
    lines = np.array([np.polyfit(x, y, 1) for x, y in pairs])
    assert np.column_stack([fit["a"], fit["b"]]) == pytest.approx(lines)


def test_tied_form_recovers_its_terms_and_follows_its_slopes_if_asked(sql):
    longer = grid(AGES, range(2005, 2040))
    z, b = special.logit(-np.expm1(-gompertz(**longer))), np.sin(longer["age"]) / 3
    q, seen = special.expit((0.9 + 0.15 * b) * z + b), longer["year"] <= 2012
    cells = grid(AGES, YEARS) | {"deaths": 1e4 * q[seen], "initial_exposure": np.full(240, 1e4)}
    relations = {"c": cells, "r": longer | {"q": special.expit(z)}}
    fit = parameters(sql, "position_by_age_parameters('c', 'r', 'tied')", **relations)
    assert (fit["alpha"], fit["beta"], fit["edf"]) == pytest.approx((0.9, 0.15, 32), rel=1e-4)
    found = sql("from position_by_age('c', 'r', 'tied', 'slope') order by age, year", **relations)
    assert found["q"] == pytest.approx(q, rel=1e-4)


@pytest.mark.parametrize("likelihood", ["poisson", "binomial", "gaussian", "gaussian_logit"])
@pytest.mark.parametrize(
    ("call", "gap"),
    [
        ("position_local('c', 'r', age_term := false", 0.2 * np.sin(2 * LOG)),
        ("position_gam('c', 'r', age_term := false", 0.2 * np.sin(2 * LOG)),
        ("position_local('c', 'r', age_term := true", 0.2 * np.sin(REFERENCE["age"] / 5) - LOG / 9),
        ("position_gam('c', 'r', age_term := true", 0.2 * np.sin(REFERENCE["age"] / 5) - LOG / 9),
    ],
)
def test_smooth_positioning_recovers_a_curved_relation(sql, call, gap, likelihood):
    cells = drawn_cells(AGES, YEARS, 1e6, multiple=np.exp(gap))
    found = sql(
        f"from {call}, likelihood := '{likelihood}') order by age, year", c=cells, r=REFERENCE
    )
    assert found["mu"] == pytest.approx(REFERENCE["mu"] * np.exp(gap), rel=0.02)


def test_local_positioning_of_rates_is_lowess_on_the_reference(sql):
    table = REFERENCE | {"mu": np.exp(LOG + np.random.default_rng(0).normal(0, 0.05, 240))}
    mu = drawn_cells(AGES, YEARS)["deaths"] / 2000
    found = sql(
        "from position_local('c', 'r', 0.3, 1) order by age, year", c=table | {"mu": mu}, r=table
    )
    smooth = sm.nonparametric.lowess(np.log(mu), np.log(table["mu"]), 0.3, 0, return_sorted=False)
    assert found["mu"] == pytest.approx(np.exp(smooth))


@pytest.mark.parametrize("method", ["local", "gam"])
def test_aicc1_finds_the_references_that_explain_the_portfolio(sql, method):
    logs = LOG + np.random.default_rng(0).normal(0, 0.2, (3, 240))
    tables = {name: np.tile(REFERENCE[name], 3) for name in ("age", "year")}
    tables |= {"name": np.repeat(["a", "b", "c"], 240), "mu": np.exp(logs.ravel())}
    cells = drawn_cells(AGES, YEARS, 1e4, multiple=np.exp((logs[0] + logs[2]) / 2 - LOG))
    call = f"position_{method}_parameters('c', 'r', across := 'name', age_term := false"
    chosen, every = (parameters(sql, f"{call}, choose := {c})", c=cells, r=tables) for c in (1, 0))
    assert [chosen[f"uses_{name}"] for name in "abc"] == [1, 0, 1]
    assert [every[f"uses_{name}"] for name in "abc"] == [1, 1, 1]


@pytest.mark.parametrize("deaths", [0, 30])
def test_credibility_is_the_gamma_posterior_or_the_square_root_rule(sql, deaths):
    relations = {
        "c": {"age": [70], "deaths": [deaths], "exposure": [200]},
        "r": {"age": [70], "mu": [0.1]},
    }
    found = sql("from position_credibility('c', 'r', spread := 0.2)", **relations)
    posterior = stats.gamma(25 + deaths, scale=0.1 / (25 + 20))
    assert found["mu"] == pytest.approx([posterior.mean()])
    assert -np.log1p(-found["q_upper"]) == pytest.approx([posterior.ppf(0.975)])
    found = sql("from position_credibility('c', 'r', 'limited_fluctuation')", **relations)
    assert found["mu"] == pytest.approx([0.1 + np.sqrt(deaths / 1082) * (deaths / 200 - 0.1)])


def test_credibility_learns_the_spread_of_segments_and_beats_their_own_ratios(sql):
    random = np.random.default_rng(0)
    truth, exposure = random.gamma(0.4**-2, 0.4**2, 150), random.uniform(10, 300, 150)
    cells = {"plan": range(150), "age": [70] * 150, "exposure": exposure}
    cells["deaths"] = random.poisson(0.1 * truth * exposure)
    found = sql(
        "from position_credibility_parameters('c', 'r', across := 'plan') order by plan",
        c=cells,
        r={"age": [70], "mu": [0.1]},
    )
    spread, ratio, smr = (
        found["value"][found["parameter"] == p] for p in ("spread", "ratio", "smr")
    )
    assert spread == pytest.approx(0.4, rel=0.15)
    assert np.mean((ratio - truth) ** 2) < 0.8 * np.mean((smr - truth) ** 2)
