"""Each graduation, against another library, a plain calculation or a known truth."""

import duckdb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import interpolate, optimize, stats
from support import AGES, REFERENCE, YEARS, drawn_cells, gompertz, grid, parameters

ONE_YEAR = drawn_cells(AGES, [2010], multiple=np.exp(0.3 * np.sin(AGES / 3)))


def dense_whittaker(cells, shape, smoothing, orders=(2, 2)):
    """`log mu`, its covariance and the REML criterion, from full matrices."""
    rough = [np.diff(np.eye(n), k, axis=0) for n, k in zip(shape, orders, strict=True)]
    penalty = smoothing[0] * np.kron(rough[0].T @ rough[0], np.eye(shape[1]))
    penalty += smoothing[1] * np.kron(np.eye(shape[0]), rough[1].T @ rough[1])
    log_mu = np.full(len(penalty), -3.0)
    for _ in range(25):
        expected = cells["exposure"] * np.exp(log_mu)
        hessian = np.diag(expected) + penalty
        log_mu += np.linalg.solve(hessian, cells["deaths"] - expected - penalty @ log_mu)
    criterion = 2 * (expected.sum() - cells["deaths"] @ log_mu) + log_mu @ penalty @ log_mu
    criterion += (
        np.linalg.slogdet(hessian)[1] - np.log(np.linalg.eigvalsh(penalty)[np.prod(orders) :]).sum()
    )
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


def test_fit_with_no_finite_optimum_is_an_error_and_not_a_table(sql):
    cells = {"age": [60, 61, 62], "deaths": [0, 0, 5], "exposure": [9, 9, 9]}
    with pytest.raises(duckdb.Error, match="graduate_whittaker: the fit does not converge"):
        sql("from graduate_whittaker('cells', smoothing := [10])", cells=cells)


def test_whittaker_along_cohorts_penalises_each_axis_in_its_own_order(sql):
    cells = drawn_cells(AGES, YEARS)
    by_cohort = {**cells, "year": cells["year"] + cells["age"]}
    found = sql(
        "from graduate_whittaker('c', [40, 7], [3, 1], along := 'cohort') order by age, year",
        c=by_cohort,
    )
    log_mu = dense_whittaker(cells, (len(AGES), len(YEARS)), [40, 7], (3, 1))[0]
    assert found["mu"] == pytest.approx(np.exp(log_mu), rel=1e-6)


def test_classic_whittaker_is_weighted_least_squares_on_q(sql):
    cells = ONE_YEAR | {"exposure": np.linspace(2500, 1500, len(AGES))}
    weight, rough = np.diag(cells["exposure"] / 2000), np.diff(np.eye(len(AGES)), 3, axis=0)
    hat = np.linalg.solve(weight + 5 * rough.T @ rough, weight)
    q = hat @ -np.expm1(-cells["deaths"] / cells["exposure"])
    error = np.sqrt(hat**2 @ ((1 - q) ** 2 * -np.log1p(-q) / cells["exposure"]))
    found = sql("from graduate_whittaker('c', [5], 3, 'gaussian') order by age", c=cells)
    assert found["q"] == pytest.approx(q)
    assert found["q_upper"] == pytest.approx(q + 1.959964 * error)


def z(p, x):
    return p["b"] * np.exp(p["c"] * x)


def heligman_pollard(p, x):
    hump = p["D"] * np.exp(-p["E"] * np.log(np.maximum(x, 1e-9) / p["F"]) ** 2)
    return np.log1p(p["A"] ** ((x + p["B"]) ** p["C"]) + hump + p["G"] * p["H"] ** x)


LAWS = {
    "gompertz": (z, {}),
    "makeham": (lambda p, x: p["a"] + z(p, x), {"a": 7e-4}),
    "kannisto": (lambda p, x: z(p, x) / (1 + z(p, x)), {}),
    "beard": (lambda p, x: z(p, x) / (1 + p["d"] * z(p, x)), {"d": 1.7}),
    "thatcher": (lambda p, x: p["a"] + z(p, x) / (1 + z(p, x)), {"a": 7e-4}),
    "lindbergson": (
        lambda p, x: p["a"] + z(p, x.clip(max=p["hinge"])) + p["k"] * (x - p["hinge"]).clip(min=0),
        {"a": 7e-4, "k": 0.02, "hinge": 91},
    ),
    "heligman_pollard": (
        heligman_pollard,
        {"A": 5e-4, "B": 0.02, "C": 0.1, "D": 8e-4, "E": 12, "F": 21, "G": 4e-5, "H": 1.1},
    ),
}


@pytest.mark.parametrize("law", LAWS)
def test_law_recovers_its_own_parameters_and_extrapolates(sql, law):
    formula, truth = LAWS[law]
    truth, age = truth if "A" in truth else {"b": 1.5e-5, "c": 0.11} | truth, np.arange(103)
    exposure = np.where(age == 50, 0, 1e5 * np.exp(-((age / 70) ** 4)))
    cells = {"age": age, "deaths": exposure * formula(truth, age), "exposure": exposure}
    fit = parameters(sql, f"graduate_law_parameters('c', '{law}')", c=cells)
    assert {name: fit[name] for name in truth} == pytest.approx(truth, rel=1e-4)
    assert fit["edf"] == pytest.approx(len(truth))
    found = sql(f"from graduate_law('c', '{law}', last_age := 120) order by age", c=cells)
    assert found["mu"] == pytest.approx(formula(truth, np.arange(121)), rel=1e-4)


def test_gompertz_is_a_poisson_regression_with_its_standard_errors(sql):
    glm = sm.GLM(
        ONE_YEAR["deaths"], sm.add_constant(AGES), sm.families.Poisson(), exposure=[2000] * 30
    ).fit()
    found = sql("from graduate_law_parameters('c', 'gompertz') where parameter = 'c'", c=ONE_YEAR)
    assert (found["value"][0], found["std_error"][0]) == pytest.approx((glm.params[1], glm.bse[1]))


def test_corner_cohorts_borrow_from_their_neighbours_and_say_so(sql):
    cells = grid(AGES, YEARS) | {"exposure": np.full(240, 1e4), "deaths": 1e4 * REFERENCE["mu"]}
    with pytest.warns(match="4 cohorts have too few deaths"):
        found = sql(
            "from graduate_law('c', 'gompertz', along := 'cohort') order by age, year", c=cells
        )
    assert found["mu"] == pytest.approx(REFERENCE["mu"], rel=0.02)


def test_splines_with_no_penalty_are_a_regression_on_truncated_powers(sql):
    x = (AGES - 75) / 10
    design = np.column_stack([x**0, x, x**2, *((x - k).clip(min=0) ** 2 for k in (-0.7, 0.5))])
    glm = sm.GLM(ONE_YEAR["deaths"], design, sm.families.Poisson(), exposure=[2000] * 30).fit()
    found = sql("from graduate_psplines('c', [0], 2, [68, 80]) order by age", c=ONE_YEAR)
    assert 2000 * found["mu"] == pytest.approx(glm.mu)


def test_linear_splines_with_a_knot_at_every_cell_are_whittaker(sql):
    waves = np.exp(0.3 * np.sin(REFERENCE["age"] / 3) + 0.2 * np.sin(REFERENCE["year"]))
    splines, whittaker = (
        sql(f"from {call} order by age, year", c=drawn_cells(AGES, YEARS, multiple=waves))
        for call in ("graduate_psplines('c', NULL, 1, 1, 1)", "graduate_whittaker('c')")
    )
    assert splines["q_upper"] == pytest.approx(whittaker["q_upper"], rel=1e-3)


def test_psplines_minimise_the_deviance_plus_squared_differences_of_coefficients(sql):
    basis = interpolate.BSpline.design_matrix(AGES, 60 + 5.8 * np.arange(-3, 9), 3, True).toarray()

    def loss(b):
        mean = 2000 * np.exp(basis @ b)
        return 2 * (mean - ONE_YEAR["deaths"] * np.log(mean)).sum() + 9 * np.sum(np.diff(b, 2) ** 2)

    best = optimize.minimize(loss, np.full(8, -3.0), jac="3-point").x
    found = sql("from graduate_psplines('c', [9], knots := 6) order by age", c=ONE_YEAR)
    assert found["mu"] == pytest.approx(np.exp(basis @ best), rel=1e-4)


def test_local_fit_of_rates_alone_is_lowess(sql):
    mu = ONE_YEAR["deaths"] / 2000
    found = sql("from graduate_local('r', 0.5, 1) order by age", r={"age": AGES, "mu": mu})
    smooth = sm.nonparametric.lowess(np.log(mu), AGES, frac=0.5, it=0, return_sorted=False)
    assert found["mu"] == pytest.approx(np.exp(smooth))


def tricube(distance, count):
    return (1 - (distance / np.sort(distance)[count - 1]).clip(max=1) ** 3) ** 3


def test_local_binomial_fit_by_age_and_year_is_a_weighted_regression_even_at_an_empty_cell(sql):
    cells = drawn_cells(AGES, YEARS)
    cells["deaths"][17] = cells["exposure"][17] = 0
    cells["initial_exposure"] = cells.pop("exposure")
    found = sql("from graduate_local('c', 0.4, 1, 'binomial') order by age, year", c=cells)
    points, kept = np.column_stack([cells["age"], cells["year"]]), np.arange(240) != 17
    for row in (0, 17, 100):
        away = (points[kept] - points[row]) / points[kept].std(axis=0)
        weights = tricube(np.hypot(*away.T), 95) + 1e-300
        counts = np.column_stack([cells["deaths"], 2000 - cells["deaths"]])[kept]
        glm = sm.GLM(counts, sm.add_constant(away), sm.families.Binomial(), var_weights=weights)
        assert found["q"][row] == pytest.approx(glm.fit().predict([1, 0, 0])[0], rel=1e-6)


def test_span_has_the_least_aicc1(sql):
    y = np.log(ONE_YEAR["deaths"] / 2000)

    def aicc1(count):
        hat = np.empty((30, 30))
        for row, age in enumerate(AGES):
            root = np.sqrt(tricube(np.abs(AGES - age), count))
            hat[row] = np.linalg.pinv(sm.add_constant(AGES - age) * root[:, None])[0] * root
        rest = (np.eye(30) - hat).T @ (np.eye(30) - hat)
        first, second = np.trace(rest), np.trace(rest @ rest)
        complexity = first / second * (30 + np.trace(hat.T @ hat)) / (first**2 / second - 2)
        return 30 * (np.log(np.mean((y - hat @ y) ** 2)) + complexity)

    rates = {"age": AGES, "mu": np.exp(y)}
    fit = parameters(sql, "graduate_local_parameters('r', degree := 1)", r=rates)
    assert fit["aicc1"] == pytest.approx(aicc1(round(30 * fit["span"])))
    assert fit["aicc1"] < min(map(aicc1, range(6, 31))) + 0.5


@pytest.mark.parametrize(
    ("call", "weights"),
    [
        ("graduate_kernel('c', 1.5)", stats.norm(0, 1.5).pdf(np.arange(-10, 11))),
        ("graduate_kernel('c', 3, 'epanechnikov')", [5, 8, 9, 8, 5]),
        ("graduate_moving_average('c', 5)", [1] * 5),
        ("graduate_moving_average('c', 4)", [1, 2, 2, 2, 1]),
        ("graduate_moving_average('c', 3, centred := false)", [0, 0, 1, 1, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*times those fitted")
def test_average_is_a_convolution_of_the_crude_rates(sql, call, weights):
    sums, totals = (np.convolve(v, weights, "same") for v in (ONE_YEAR["deaths"], [2000] * 30))
    assert sql(f"from {call} order by age", c=ONE_YEAR)["mu"] == pytest.approx(sums / totals)


def test_moving_average_across_years_keeps_each_age_apart(sql):
    cells = drawn_cells(AGES, YEARS)
    found = sql(
        "from graduate_moving_average('c', 5, 'lines') where year = 2008 order by age", c=cells
    )
    assert 2000 * found["mu"] == pytest.approx(cells["deaths"].reshape(30, 8)[:, 1:6].mean(axis=1))


def test_kimeldorf_jones_is_the_normal_posterior(sql):
    cells = drawn_cells(AGES, YEARS, multiple=1.2) | {"initial_exposure": np.full(240, 2100)}
    prior = -np.expm1(-REFERENCE["mu"])
    age, year = (np.abs(np.subtract.outer(cells[c], cells[c])) for c in ("age", "year"))
    before = 0.2**2 * np.outer(prior, prior) * 0.9**age * 0.7**year
    q = prior * cells["deaths"].sum() / (2100 * prior.sum())
    precision = np.diag(2100 / (q * (1 - q)))
    after = np.linalg.inv(np.linalg.inv(before) + precision)
    mean = after @ (precision @ cells["deaths"] / 2100 + np.linalg.solve(before, prior))
    found = sql(
        "from graduate_kimeldorf_jones('c', 'r', 0.2, [0.9, 0.7]) order by age, year",
        c=cells,
        r=REFERENCE,
    )
    assert found["q"] == pytest.approx(mean)
    assert found["q_lower"] == pytest.approx(mean - 1.959964 * np.sqrt(after.diagonal()))


def test_kimeldorf_jones_recovers_the_prior_that_drew_the_truth(sql):
    ages, years, random = np.arange(40, 90), np.arange(1980, 2020), np.random.default_rng(0)
    roots = [
        np.linalg.cholesky(r ** np.abs(v[:, None] - v)) for r, v in ((0.8, ages), (0.4, years))
    ]
    gaps = 0.1 * roots[0] @ random.normal(size=(50, 40)) @ roots[1].T
    cells = drawn_cells(ages, years, 1e6, multiple=1 + gaps.ravel())
    reference = grid(ages, years) | {"mu": gompertz(**grid(ages, years))}
    fit = parameters(sql, "graduate_kimeldorf_jones_parameters('c', 'r')", c=cells, r=reference)
    found = fit["spread"], fit["correlation_age"], fit["correlation_year"]
    assert found == pytest.approx((0.1, 0.8, 0.4), rel=0.1)
