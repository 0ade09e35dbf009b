"""What holds for every graduation and positioning: intervals, ranking, and thin or absent data."""

import re
from pathlib import Path

import duckdb
import numpy as np
import pytest
from scipy import special
from support import AGES, YEARS, command, drawn_cells, gompertz, grid, parameters

from qxdb.udfs.sql.declaration import methods

pytestmark = pytest.mark.filterwarnings("ignore::qxdb.udfs.errors.MethodWarning")

WIDE = grid(range(40, 106), range(2000, 2113))
# Improvement that varies with age, or age and the reference would be one regressor.
TABLE = WIDE | {"mu": gompertz(**WIDE) * np.exp(0.1 * np.sin(WIDE["age"] / 2))}
FITS = [name for name in methods() if name.startswith(("graduate_", "position_"))]


def call(name, options="", twin=""):
    relations = ", ".join(["'c'", "'r'"][: len(methods()[name].relations)])
    return f"{name}{twin}({relations}{options and ', '}{options})"


def observed(seed=0, exposure=2000.0, years=YEARS):
    wave = np.exp(0.1 * np.sin(grid(AGES, years)["age"] / 2))
    return drawn_cells(AGES, years, exposure, seed, 1.2 * wave)


@pytest.mark.parametrize("name", FITS)
def test_measures_of_fit_have_one_definition_even_with_empty_cells(sql, name):
    cells = observed(years=YEARS[:4])
    cells["deaths"][[0, 50, 51]] = cells["exposure"][[0, 50, 51]] = 0
    fit = parameters(sql, call(name, twin="_parameters"), c=cells, r=TABLE)
    mu = sql(
        f"select mu from {call(name)} join c using (age, year) order by age, year", c=cells, r=TABLE
    )["mu"]
    deviance = 2 * special.kl_div(cells["deaths"], cells["exposure"] * mu).sum()
    assert fit["deviance"] == pytest.approx(deviance)
    assert 0 < fit["edf"] < 117
    assert (fit["aic"], fit["bic"]) == pytest.approx(
        deviance + np.array([2, np.log(117)]) * fit["edf"]
    )


@pytest.mark.parametrize(
    "name", [name for name in FITS if name not in ("position_adaptive", "position_credibility")]
)
def test_key_with_no_death_is_named_or_if_asked_skipped(sql, name):
    good = observed(years=YEARS[:3])
    cells = {column: np.tile(values, 2) for column, values in good.items()}
    cells |= {"plan": np.repeat(["full", "thin"], 90), "deaths": np.r_[good["deaths"], [0] * 90]}
    with pytest.raises(duckdb.Error, match=rf"{name} \(plan = thin\): .*deaths"):
        sql(f"from {call(name)} ", c={c: v[90:] for c, v in cells.items()}, r=TABLE)
    with pytest.warns(match=r"\(plan = thin\): skipped"):
        found = sql(
            f"select distinct plan from {call(name, 'on_error := ' + repr('skip'))}",
            c=cells,
            r=TABLE,
        )
    assert found["plan"].tolist() == ["full"]


def test_skipped_keys_are_listed_with_their_causes():
    output = command(
        "qxdb",
        "sql",
        "with c as (select unnest([1, 2]) plan, 60 age, 2 - plan deaths, 9 exposure), "
        "r as (select 60 age, 0.1 mu) "
        "select plan from position_smr_parameters('c', 'r', on_error := 'skip') "
        "where parameter like 'skipped: there are no deaths%'",
    )
    assert output.startswith(
        "plan\n2\nqxdb: position_smr_parameters (plan = 2): skipped: there are"
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, "") for name in FITS if name.startswith("position_")]
    + [
        ("position_glm", "terms := ['age', 'year', 'age_year']"),
        ("position_local", "age_term := true"),
        ("position_by_age", "form := 'tied'"),
    ],
)
def test_positioned_table_stays_near_the_reference_for_a_century(sql, name, options):
    cells = observed()
    # A passing trend of 3% a year would be a factor of 20 after a century.
    cells["deaths"] = cells["deaths"] * np.exp(0.03 * (cells["year"] - 2008))
    table = {column: np.r_[values, 0] for column, values in TABLE.items()}
    table["age"][-1], table["year"][-1], table["mu"][-1] = 106, 2112, np.inf
    found = sql(f"from {call(name, options)} order by age, year", c=cells, r=table)
    assert (found["q"][-1], found["q_lower"][-1]) == (1, 1)
    ratio = found["mu"][:-1] / TABLE["mu"]
    assert 0.4 < ratio.min() < ratio.max() < 3


SIMULATED = [
    ("graduate_whittaker", "", 0.93, 0.995),
    ("graduate_whittaker", "[3], likelihood := 'gaussian'", 0.92, 0.98),
    ("graduate_psplines", "", 0.93, 0.995),
    ("graduate_local", "0.5, 1", 0.92, 0.98),
    ("graduate_local", "0.5, 1, 'binomial'", 0.92, 0.98),
    ("graduate_kernel", "1", 0.92, 0.98),
    ("graduate_moving_average", "3", 0.92, 0.98),
    ("graduate_law", "'gompertz'", 0.92, 0.98),
    ("graduate_law", "'makeham'", 0.92, 0.995),
    ("position_brass", "criterion := 'least_squares'", 0.92, 0.98),
    ("position_brass", "criterion := 'absolute_error'", 0.91, 0.985),
    ("position_glm", "[]", 0.92, 0.98),
    ("position_adaptive", "", 0.92, 0.995),
    ("position_shift", "", 0.91, 0.985),
    ("position_ewbank", "", 0.92, 0.98),
    ("position_hannerz", "", 0.92, 0.98),
    ("position_local", "0.6, 1", 0.92, 0.98),
    ("position_gam", "", 0.92, 0.995),
    ("position_gam", "likelihood := 'gaussian'", 0.9, 0.995),
    ("position_by_age", "", 0.92, 0.98),
]


@pytest.mark.parametrize(
    ("name", "options", "least", "most", "weights"),
    [(*row, weights) for row in SIMULATED for weights in ("lives", "amounts")],
)
def test_intervals_cover_the_truth_at_about_their_level(sql, name, options, least, most, weights):
    """By amounts, each life has 1 or 5, and the large ones grow rarer with age."""
    years, draws = (YEARS, 20) if name == "position_by_age" else ([2010], 120)
    place, random = grid(np.tile(AGES, draws), years), np.random.default_rng(0)
    large = 40.0 * (95 - place["age"])
    small, big = (random.poisson(lives * gompertz(**place)) for lives in (4000, large))
    cells = place | {
        "draw": np.arange(draws).repeat(30 * len(years)),
        "deaths": small + big,
        "exposure": 4000 + large,
        "deaths_amount": small + 5 * big,
        "exposure_amount": 4000 + 5 * large,
        "exposure_amount_squared": 4000 + 25 * large,
    }
    truth = grid(range(60, 95), years)
    fit = call(name, f"{options}{options and ', '}weights := '{weights}'")
    found = sql(
        f"select avg((1 - exp(-r.mu) between q_lower and q_upper)::integer) as covered from {fit} "
        "join r using (age, year) where age < 90",
        c=cells,
        r=truth | {"mu": gompertz(**truth)},
    )
    assert least < found["covered"][0] < most


def test_the_manuals_ranking_query_puts_the_true_model_first(sql):
    page = (Path(__file__).parents[2] / "docs/methods/positioning.md").read_text("utf-8")
    query = re.search(r"## Ranking methods.*?```sql(.*?)```", page, re.DOTALL)[1]
    cells = observed() | {"sex": ["F"] * 240}
    found = sql(query, experience=cells, reference_rates=TABLE)
    assert (found["method"][0], len(found["method"])) == ("smr", 6)
