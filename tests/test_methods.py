"""Each method, against a closed form, another library, a plain calculation or a known truth."""

import duckdb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from support import drawn_cells, gompertz, grid

AGES, YEARS = np.arange(60, 90), np.arange(2005, 2013)
REFERENCE = grid(AGES, YEARS) | {"mu": gompertz(**grid(AGES, YEARS))}


def parameters(sql, call, **relations):
    found = sql(
        f"select parameter, list(value order by index) as v from {call} group by 1", **relations
    )
    return {name: np.squeeze(v) for name, v in zip(found["parameter"], found["v"], strict=True)}


def test_hoem_interval_is_the_exact_poisson_one(sql):
    found = sql(
        "from crude_hoem('cells', level := 0.9) order by age",
        cells={"age": [60, 61], "deaths": [0, 7], "exposure": [50, 50]},
    )
    lower, upper = (-50 * np.log1p(-found[limit]) for limit in ("q_lower", "q_upper"))
    assert lower[0] == 0
    assert stats.poisson.sf(6, lower[1]) == pytest.approx(0.05)
    assert stats.poisson.cdf([0, 7], upper) == pytest.approx(0.05)


def dense_whittaker(cells, shape, smoothing):
    """`log mu`, its covariance and the REML criterion, from full matrices."""
    rough = [np.diff(np.eye(n), 2, axis=0) for n in shape]
    penalty = smoothing[0] * np.kron(rough[0].T @ rough[0], np.eye(shape[1]))
    penalty += smoothing[1] * np.kron(np.eye(shape[0]), rough[1].T @ rough[1])
    log_mu = np.full(len(penalty), -3.0)
    for _ in range(25):
        expected = cells["exposure"] * np.exp(log_mu)
        hessian = np.diag(expected) + penalty
        log_mu += np.linalg.solve(hessian, cells["deaths"] - expected - penalty @ log_mu)
    criterion = 2 * (expected.sum() - cells["deaths"] @ log_mu) + log_mu @ penalty @ log_mu
    criterion += np.linalg.slogdet(hessian)[1] - np.log(np.linalg.eigvalsh(penalty)[4:]).sum()
    return log_mu, np.linalg.inv(hessian), criterion


@pytest.mark.parametrize(("ages", "years"), [(AGES, YEARS), (AGES[:5], YEARS)])
def test_whittaker_equals_the_dense_formula_with_empty_cells(sql, ages, years):
    cells = drawn_cells(ages, years, exposure=300.5)
    cells["deaths"][9:12] = cells["exposure"][9:12] = 0
    found = sql(
        "from graduate_whittaker('cells', smoothing := [40, 7]) order by age, year", cells=cells
    )
    log_mu, covariance, _ = dense_whittaker(cells, (len(ages), len(years)), [40, 7])
    upper = np.exp(log_mu + stats.norm.ppf(0.975) * np.sqrt(covariance.diagonal()))
    assert found["mu"] == pytest.approx(np.exp(log_mu), rel=1e-6)
    assert found["q_upper"] == pytest.approx(-np.expm1(-upper), rel=1e-6)


def test_whittaker_chooses_the_smoothing_that_maximises_the_marginal_likelihood(sql):
    waves = np.exp(0.3 * np.sin(REFERENCE["age"] / 3) + 0.2 * np.sin(REFERENCE["year"]))
    cells = drawn_cells(AGES, YEARS, multiple=waves)
    chosen = parameters(sql, "graduate_whittaker_parameters('cells')", cells=cells)
    best = np.array([chosen["smoothing_age"], chosen["smoothing_year"]])
    criteria = [
        dense_whittaker(cells, (len(AGES), len(YEARS)), best * change)[2]
        for change in ([1, 1], [1.05, 1], [0.95, 1], [1, 1.05], [1, 0.95])
    ]
    assert np.argmin(criteria) == 0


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


def test_fit_with_no_finite_optimum_is_an_error_and_not_a_table(sql):
    cells = {"age": [60, 61, 62], "deaths": [0, 0, 5], "exposure": [9, 9, 9]}
    with pytest.raises(duckdb.Error, match="graduate_whittaker: the fit does not converge"):
        sql("from graduate_whittaker('cells', smoothing := [10])", cells=cells)


@pytest.mark.parametrize("along", ["year", "cohort"])
def test_closure_continues_rates_that_are_already_on_its_curve(sql, along):
    age = np.arange(70, 96)
    year = 2000 + age * (along == "cohort")
    found = sql(
        f"from close_denuit_goderniaux('rates', last_age := 120, along := '{along}') order by age",
        rates={"age": age, "year": year, "q": np.exp(-0.001 * (120 - age) ** 2)},
    )
    assert found["q"] == pytest.approx(np.exp(-0.001 * (120 - np.arange(70, 121)) ** 2))
    assert found[along].tolist() == [2000] * 51


def test_life_expectancy_under_a_constant_force_has_its_closed_form(sql):
    rates = {"age": np.arange(101), "mu": [0.05] * 100 + [np.inf]}
    found = sql("from life_table('rates') where age = 0", rates=rates)
    assert found["e_complete"] == pytest.approx([(1 - np.exp(-5)) / 0.05])
    assert found["e_curtate"] == pytest.approx([(1 - np.exp(-5)) / np.expm1(0.05)])


def test_cohort_that_runs_off_the_table_has_no_life_expectancy(sql):
    rates = grid([0, 1], [2000, 2001]) | {"q": [0.1, 0.2, 1, 1]}
    found = sql(
        "from life_table('rates', along := 'cohort') where age = 0 order by year", rates=rates
    )
    assert found["e_curtate"].tolist() == [pytest.approx(0.9), None]


def validation(sql, cells, rates, options=""):
    found = sql(f"from validate_fit('cells', 'rates'{options})", cells=cells, rates=rates)
    return {
        n: (v, p)
        for n, v, p in zip(found["statistic"], found["value"], found["p_value"], strict=True)
    }


def test_validation_agrees_with_scipy_and_statsmodels(sql):
    cells = drawn_cells(AGES, YEARS)
    found = validation(sql, cells, REFERENCE, ", parameters := 2")
    deaths, expected = cells["deaths"], 2000 * REFERENCE["mu"]
    residual = (deaths - expected) / 2000
    chi_square = stats.power_divergence(deaths, expected * deaths.sum() / expected.sum())
    assert found["chi_square"][0] == pytest.approx(chi_square.statistic, rel=0.02)
    deviance = sm.families.Poisson().deviance(deaths, expected)
    assert found["deviance"] == pytest.approx((deviance, stats.chi2.sf(deviance, len(deaths) - 2)))
    wilcoxon = stats.wilcoxon(residual, correction=True, method="approx")
    assert found["wilcoxon"][1] == pytest.approx(wilcoxon.pvalue)
    by_year = residual[np.lexsort((cells["age"], cells["year"]))]
    assert found["runs"] == pytest.approx(runstest_1samp(by_year, cutoff=0, correction=False))
    exact = min(
        stats.poisson.cdf(deaths.sum(), expected.sum()),
        stats.poisson.sf(deaths.sum() - 1, expected.sum()),
    )
    assert found["smr"] == pytest.approx((deaths.sum() / expected.sum(), exact), rel=1e-3)


def test_signs_and_runs_reproduce_the_figures_of_tomas_and_planchet(sql):
    # 92 positive and 106 negative residuals, in 60 runs.
    signs = np.r_[np.tile([1, -1], 29), np.ones(63), -np.ones(77)]
    cells = grid([60], np.arange(1800, 1998)) | {
        "deaths": 10 + signs,
        "exposure": np.full(198, 100),
    }
    found = validation(sql, cells, {"age": [60], "mu": [0.1]})
    assert found["signs"] == pytest.approx((0.9239, 0.3556), abs=1e-4)
    assert found["runs"][0] == pytest.approx(-5.6577, abs=1e-4)


def test_binomial_validation_pairs_q_with_initial_exposure(sql):
    cells = {
        "age": [60, 61],
        "deaths": [12, 5],
        "exposure": [90, 40],
        "initial_exposure": [100, 50],
    }
    found = validation(sql, cells, {"age": [60, 61], "q": [0.1, 0.2]}, ", likelihood := 'binomial'")
    family, lives = sm.families.Binomial(), np.array([100, 50])
    deviance = family.deviance(np.array([0.12, 0.1]), np.array([0.1, 0.2]), var_weights=lives)
    assert found["deviance"][0] == pytest.approx(deviance)
    assert found["chi_square"][0] == pytest.approx(2**2 / 9 + 5**2 / 8)


@pytest.mark.parametrize(
    ("conversion", "q"), [("midpoint", [0.2 / 1.1, 1]), ("identity", [0.2, 1])]
)
def test_hoem_converts_its_rate_in_other_ways(sql, conversion, q):
    cells = {"age": [60, 61], "deaths": [2, 3], "exposure": [10, 1]}
    found = sql(f"from crude_hoem('cells', conversion := '{conversion}') order by age", cells=cells)
    assert found["q"] == pytest.approx(q)
    assert found["q"] == pytest.approx(1 - np.exp(-found["mu"]))


def test_binomial_interval_is_the_exact_one_and_a_late_entrant_gives_1(sql):
    cells = {
        "age": [1, 2, 3, 4, 5],
        "deaths": [0, 7, 9, 1, 0],
        "initial_exposure": [20, 50, 9, 0.4, 0],
    }
    found = sql("from crude_binomial('cells') order by age", cells=cells)
    for row, (deaths, lives) in enumerate([(0, 20), (7, 50), (9, 9), (1, 1)]):
        exact = stats.binomtest(deaths, lives).proportion_ci()
        assert (found["q_lower"][row], found["q_upper"][row]) == pytest.approx(exact)
    assert found["q"].tolist() == [0, 0.14, 1, 1, None]


def test_actual_over_expected_by_bands_says_what_it_leaves_out(sql):
    cells = grid([58, 61, 64, 70], [2000, 2001]) | {"deaths": [1, 2, 300, 400, 250, 250, 5, 6]}
    cells["exposure"] = np.full(8, 10_000)
    rates = {"age": [61, 64, 70], "mu": [0.02, 0.03, 0.001]}
    found = sql(
        "from actual_expected('cells', 'rates', age_bands := [60, 65]) order by age",
        cells=cells,
        rates=rates,
    )
    assert found["age"].tolist() == [58, 60, 65]
    assert found["width"].tolist() == [2, 5, np.inf]
    assert found["ratio"].tolist() == [None, pytest.approx(1.2), pytest.approx(0.55)]
    assert found["deaths_not_covered"].tolist() == [3, 0, 0]
    assert found["credibility"][1:].tolist() == pytest.approx([1, np.sqrt(11 / 1082.2)], rel=1e-4)
    assert found["ratio_upper"][2] == pytest.approx(stats.chi2.ppf(0.975, 24) / 2 / 20)

    yearly = sql(
        "from actual_expected('cells', 'rates', 10, year_bands := 1) where age = 60 order by year",
        cells=cells,
        rates=rates,
    )
    assert (yearly["year"].tolist(), yearly["actual"].tolist()) == ([2000, 2001], [550, 650])
