"""What every SQL function shares: keys, input checks and errors."""

import math
from pathlib import Path

import duckdb
import polars as pl
import pytest
from support import command

import qxdb
from qxdb.udfs.sql.manual import manual

CELLS = {
    "sex": ["F", "F", "M"],
    "age": [60, 61, 60],
    "deaths": [1, 0, 3],
    "exposure": [10, 0, 20],
}


def test_any_other_column_is_a_key_even_if_null(sql):
    cells = {
        "Plan": ["a", None],
        "level": [1, 2],
        "AGE": [60, 60],
        "Deaths": [1, 2],
        "exposure": [4, 4],
    }
    found = sql("from crude_hoem('cells') order by level", cells=cells)
    assert found["Plan"].tolist() == ["a", None]
    assert found["mu"].tolist() == [0.25, 0.5]


def test_key_that_only_one_input_has_multiplies_the_result(sql):
    table = {"scenario": ["low", "high"], "age": [60, 60], "mu": [0.05, 0.2]}
    found = sql(
        "from position_smr_parameters('cells', 'rates') "
        "where parameter = 'smr' order by sex, scenario",
        cells=CELLS,
        rates=table,
    )
    assert found["value"] == pytest.approx([0.5, 2, 0.75, 3])


def test_rate_is_q_else_mu_else_deaths_over_exposure(sql):
    rates = {
        "age": [1, 2, 3],
        "q": [0.5, None, None],
        "mu": [9, 2, None],
        "deaths": [3] * 3,
        "exposure": [4] * 3,
    }
    found = sql("select mu from life_table('rates') order by age", rates=rates)
    assert found["mu"] == pytest.approx([math.log(2), 2, 0.75])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            "select * exclude (exposure) from t",
            "crude_hoem (sex = F): cells has no exposure column",
        ),
        (
            "from t union all from t where sex = 'M'",
            "(sex = M): cells has two rows for the cell at age 60",
        ),
        (
            "select * replace (-exposure as exposure) from t",
            "(sex = F): cells has negative exposure at age 60",
        ),
        (
            "select * replace ('nan'::double as deaths) from t",
            "(sex = F): cells has NaN or text for deaths",
        ),
        (
            "select * replace (1 as deaths) from t",
            "(sex = F): cells has deaths but no exposure at age 61",
        ),
        (
            "select * replace (age + 0.5 as age) from t",
            "(sex = F): cells has a row whose age is 60.5",
        ),
        ("select *, 2000 as year, 1939 as cohort from t", "which is not year - age"),
        ("from t where false", "crude_hoem: cells has no rows"),
    ],
)
def test_bad_input_gets_one_sentence(sql, cells, message):
    with pytest.raises(duckdb.Error) as raised:
        sql(
            f"with cells as ({cells}) select count(*) from crude_hoem('cells') where sex = 'M'",
            t=CELLS,
        )
    assert message in str(raised.value)
    assert "\n" not in str(raised.value).strip()


def test_period_cells_cannot_be_positioned_on_a_cohort_table(sql):
    cells, rates = CELLS | {"basis": ["period"] * 3}, {"basis": ["cohort"], "age": [60], "q": [0.1]}
    with pytest.raises(duckdb.Error, match=r"basis = period\): reference has no rows for this key"):
        sql("from position_smr('cells', 'rates')", cells=cells, rates=rates)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("level := 2", "crude_hoem: level is 2, but it should be less than 1."),
        ("level := null", "crude_hoem: level is NULL, but it should be a valid number."),
        (
            "levl := 0.9",
            "crude_hoem: there is no option levl; its options are level, conversion, weights, "
            "on_error.",
        ),
    ],
)
def test_bad_option_gets_one_sentence(option, message):
    query = f"with c as (select 60 age, 1 deaths, 9 exposure) from crude_hoem('c', {option})"
    assert command("qxdb", "sql", query, fails=True) == f"qxdb: {message}\n"


def test_polars_frame_is_passed_by_its_name():
    frame = pl.DataFrame(CELLS)  # noqa: F841
    with qxdb.register(duckdb.connect()) as connection:
        found = connection.sql("from crude_hoem('frame') order by sex, age").pl()
    assert found["mu"].to_list() == [0.1, None, 0.15]


def test_function_reference_is_current():
    page = Path(__file__).parents[2] / "docs/reference/functions.md"
    assert page.read_text("utf-8") == manual(), "run `make docs`"


def test_across_must_name_a_key(sql):
    cells = {"plan": [1], "age": [60], "deaths": [1], "exposure": [9]}
    with pytest.raises(duckdb.Error, match="across is 'plam', which is not a key"):
        sql(
            "from position_credibility('c', 'r', across := 'plam')",
            c=cells,
            r={"age": [60], "mu": [0.1]},
        )


def test_each_of_more_keys_than_a_batch_holds_gets_its_own_answer_across_a_key(sql):
    found = sql(
        "with c as (select range % 2 sex, range plan, 60 age, range deaths, 10 exposure "
        "from range(2100)) "
        "from position_credibility('c', 'r', spread := 1, across := 'plan') order by plan",
        r={"age": [60], "mu": [0.1]},
    )
    assert found["mu"] == pytest.approx([0.1 * (deaths + 1) / 2 for deaths in range(2100)])
