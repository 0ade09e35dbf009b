"""The warehouse in a plain DuckDB, old or current, with no qxdb."""

import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from support.shelf import publish, rows, version

import qxdb
from qxdb.warehouse import labels
from qxdb.warehouse.comments import Description

CLIENT = """
import json, sys
sys.modules["qxdb"] = None
sys.path[:0] = sys.argv[2:]
import duckdb
connection = duckdb.connect(sys.argv[1], read_only=True)
def answer(query):
    try:
        return connection.execute(query).fetchall()
    except duckdb.Error as error:
        return str(error)
print(json.dumps([duckdb.__version__, *map(answer, json.load(sys.stdin))], default=str))
"""
PLAIN = {"BOOLEAN", "INTEGER", "BIGINT", "DOUBLE", "DATE", "TIMESTAMP", "VARCHAR"}


def table(q, keys="", source=""):
    """Ages 60 to 70, and years to 2035. Men have twice the rate of women."""
    return f"""
        select sex, {keys} age::integer as age, year::integer as year,
            if(age = 70, 1, ({q}) * if(sex = 'M', 2, 1))::double as q
        from unnest(['F', 'M']) as s(sex), range(60, 71) as a(age), range(2020, 2036) as y(year)
        {source}
    """


def annuity(rates, interest):
    return sum(math.prod(1 - q for q in rates[:k]) / (1 + interest) ** k for k in range(11))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Version 1 is flat, 2 has a hole at 63 and varies by year, and 3 has segments."""
    path = tmp_path_factory.mktemp("clients") / "warehouse.duckdb"
    publish(path, {"mortality_table": table("0.1"), "odd. name": "select 7 as n"})
    labels.add(path, "year_end_2026", None, None, print)
    hole = "where not (sex = 'M' and age = 63)"
    publish(path, {"mortality_table": table("(year - 2000) / 1000", source=hole)})
    shutil.copy(path, path.with_name("other.duckdb"))
    products = ", (values ('A', 0.1), ('B', 0.2)) as p(product, rate)"
    publish(path, {"mortality_table": table("rate", "product,", products)})
    path.rename(path.with_name("renamed tables.db"))
    return path.parent


@pytest.fixture(params=["1.2.2", "1.4.5", duckdb.__version__])
def client(request, folder):
    """Ask queries of one process, and get each one's rows or its error."""
    place = Path(sys.prefix) / f"duckdb-{request.param}"
    if request.param != duckdb.__version__ and not place.is_dir():
        pytest.skip(f"`make test` installs DuckDB {request.param} for this test")

    def ask(*queries, file=folder / "renamed tables.db"):
        done = subprocess.run(
            [sys.executable, "-I", "-c", CLIENT, file, place],
            input=json.dumps(queries),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        release, *answers = json.loads(done.stdout)
        assert release == request.param
        return answers

    return ask


def test_macros_give_a_table_by_number_label_or_date(client, folder):
    first = "select published_at from versions where version = 1 limit 1"
    [(time,)] = rows(folder / "renamed tables.db", first)
    expected = {
        "table_version('mortality_table', 2)": [2, 336],
        "table_version('Mortality_Table', 'year_end_2026')": [1, 352],
        "table_version('mortality_table', 'latest')": [3, 704],
        """table_version('odd. name', 1)""": [1, 1],
        "table_as_of('mortality_table', current_date + 1)": [3, 704],
        f"table_as_of('mortality_table', timestamp '{time}')": [1, 352],
        f"table_as_of('mortality_table', timestamptz '{time}+00')": [1, 352],
        f"""table_as_of('odd. name', '{time.date()}')""": [1, 1],
    }
    queries = [f"select version, count(*) from {call} group by 1" for call in expected]
    _, *answers = client("set timezone = 'America/New_York'", *queries)
    assert answers == [[row] for row in expected.values()]


def test_macros_give_a_rate_and_an_annuity(client):
    expected = {
        "q_at('M', 65, 2030, version := 1)": 0.2,
        "q_at('F', 65, 2030, version := 2)": 0.03,
        "q_at('F', 65, 2030, product := 'B')": 0.2,
        "annuity_at('F', 60, 2020, 0.02, version := 'year_end_2026')": annuity([0.1] * 10, 0.02),
        "annuity_at('F', 60, 2025, 0.03, version := 2)": annuity(
            [0.025 + k / 1000 for k in range(10)], 0.03
        ),
        "annuity_at('M', 60, 2020, 0, product := 'B')": annuity([0.4] * 10, 0),
        "annuity_at('M', 70, 2035, 0.02, product := 'A')": 1,
    }
    answers = client(*(f"select {call}" for call in expected))
    assert answers == [[[pytest.approx(value, rel=1e-12)]] for value in expected.values()]


def test_macros_take_the_callers_columns_though_they_share_the_tables_names(client):
    [answer] = client(
        """
        select q_at(sex, age, year, version := version, product := product),
            annuity_at(sex, age, year, interest, version := version, product := product)
        from (values
            ('M', 69, 2030, 0.25, 1, null), ('F', 69, 2030, 0, 2, null), ('M', 69, 2020, 0, 3, 'B')
        ) as mine(sex, age, year, interest, version, product)
        order by version
        """
    )
    assert answer == [pytest.approx(row) for row in ([0.2, 1.64], [0.03, 1.97], [0.4, 1.6])]


def test_macros_raise_an_error_where_there_is_no_single_answer(client):
    expected = {
        "select q_at('F', 65, 2030)": "choose with product := ...",
        "select annuity_at('F', 65, 2020, 0.02)": "choose with product := ...",
        "select q_at('F', 65, 2030, product := 'C')": "no rate for sex F, age 65 and year 2030",
        "select q_at('F', 65, 2030, product := 'A', version := 1)": "no rate for",
        "select q_at('F', 65, 2036, version := 1)": "no rate for",
        "select q_at('F', 65, null, version := 1)": "no rate for",
        "select q_at('T', 65, 2030, version := 1)": "no rate for",
        "select q_at('F', 65, 2030, version := 'year_end_2062')": "version year_end_2062",
        "select q_at('F', 65, 2030, version := null)": "version",
        "select annuity_at('F', 60, 2026, 0.02, version := 1)": "no line of rates to q = 1",
        "select annuity_at('F', 59, 2020, 0.02, version := 1)": "no line of rates",
        "select annuity_at('F', 60.5, 2020.5, 0.02, version := 1)": "no line of rates",
        "select annuity_at('M', 60, 2020, 0.02, version := 2)": "no line of rates",
        "select annuity_at('F', 60, 2020, 2, version := 1)": "such as 0.02",
        "from table_version('mortality_table', 4)": "no version 4 of mortality_table",
        "from table_version('mortality_table', null)": "no version NULL",
        "from table_as_of('mortality_table', '2001-01-01')": "no version as of 2001-01-01",
    }
    for (query, message), answer in zip(expected.items(), client(*expected), strict=True):
        assert message in answer, query


def test_macro_of_one_warehouse_does_not_answer_from_another(client, folder):
    call = "select other.main.q_at('F', 65, 2030, version := 2)"
    attach = f"attach '{folder / 'other.duckdb'}' as other (read_only)"
    _, refused, _, answered = client(attach, call, "use other", call)
    assert "USE its own" in refused
    assert answered == [[0.03]]


def test_built_study_has_comments_plain_types_and_the_annuities_of_qxdb(client, built_study):
    tables, columns, annuities = client(
        "select comment from duckdb_tables()",
        "select table_name, column_name, data_type, comment from duckdb_columns() "
        "where not internal",
        "select annuity_at(sex, age, year, 0.02) from mortality_table "
        "where year = 2020 and age in (65, 90) order by sex, age",
        file=built_study.warehouse,
    )
    assert len(tables) > 30
    assert all(comment and "The dbt model" not in comment for (comment,) in tables)
    assert [row for row in columns if not row[3] or "does not describe" in row[3]] == []
    assert {row[2] for row in columns} <= PLAIN
    with qxdb.connect(built_study.folder) as connection:
        expected = connection.execute(
            "select annuity, annuity_at(sex, age, year, 0.02) "
            "from annuity('mortality_table', interest := 0.02) "
            "where year = 2020 and age in (65, 90) order by sex, age"
        ).fetchall()
    assert len(expected) == 4
    assert [pytest.approx((a, a), rel=1e-12) for (a,) in annuities] == expected


def test_table_by_age_alone_serves_every_sex_and_year(tmp_path):
    path = tmp_path / "warehouse.duckdb"
    query = "from (values (60, ln(2)), (61, 'infinity'::double)) as t(age, mu)"
    publish(path, {"mortality_table": query})
    found = rows(path, "select q_at('F', 60, 1990), annuity_at('M', 60, 2050, 0)")
    assert found == [pytest.approx((0.5, 1.5))]


def test_keys_with_any_name_are_options_of_the_macros(tmp_path):
    path = tmp_path / "warehouse.duckdb"
    keys = """'a' as "it's ""odd"" ", 'b' as name, 'c' as interest, 'd' as "order", """
    publish(path, {"mortality_table": table("0.1", keys)})
    assert rows(path, """select q_at('F', 60, 2020, "order" := 'd', name := 'b')""") == [(0.1,)]


def test_types_that_drivers_lack_are_published_as_plain_ones(tmp_path):
    path = tmp_path / "warehouse.duckdb"
    cases = {
        "5::hugeint": ("BIGINT", "5"),
        "18446744073709551615::ubigint": ("DECIMAL(38,0)", "18446744073709551615"),
        "5::utinyint": ("INTEGER", "5"),
        "0.5::float": ("DOUBLE", "0.5"),
        "'M'::enum('F', 'M')": ("VARCHAR", "M"),
        "[1, 2]": ("VARCHAR", "[1,2]"),
        "[1.5, 2.5]": ("VARCHAR", "[1.5,2.5]"),
        "{'a': 'x'}": ("VARCHAR", '{"a":"x"}'),
        "interval 3 day": ("VARCHAR", "3 days"),
        "timestamptz '2020-01-01 12:00:00+02'": ("TIMESTAMP", "2020-01-01 10:00:00"),
        "timestamp_ns '2020-01-01 12:00:00.0000001'": ("VARCHAR", "2020-01-01 12:00:00.0000001"),
    }
    publish(path, {"t": "select " + ", ".join(f"{v} as c{n}" for n, v in enumerate(cases))})
    types, [row] = version(path, "t", 1)
    assert list(zip(types, map(str, row), strict=True)) == list(cases.values())


def test_new_description_changes_the_comments_and_adds_no_version(tmp_path):
    path = tmp_path / "warehouse.duckdb"
    publish(path, {"t": "select 1 as gone"}, described=Description("", {"gone": "Was here."}))
    query = "select 'F' as sex, 1 as n, 2 as m"
    publish(path, {"t": query})
    publish(path, {"t": query}, described=Description("It's\n  mine.", {"n": "A 'count'."}))
    comments = "select comment from duckdb_{}() where table_name = 't' and schema_name = '{}'"
    assert rows(path, comments.format("tables", "main")) == [("It's mine.",)]
    assert [comment for (comment,) in rows(path, comments.format("columns", "history"))][1:] == [
        "Was here.",
        "F, M, or T for both.",
        "A 'count'.",
        "A column of t, which its model does not describe.",
    ]
    assert rows(path, "select max(version) from versions") == [(2,)]
