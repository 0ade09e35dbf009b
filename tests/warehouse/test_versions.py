"""Versions over time: changed types, stale tables, and which tables belong together."""

import hashlib
import json
import math
from datetime import date, datetime
from decimal import Decimal

import duckdb
import pytest
from support.shelf import faults, files, opened, publish, rows, version

from qxdb import QxdbError
from qxdb.warehouse import history

OLD, NEW = files(lives="1"), files(lives="2")
STATES = "select table_name, version, status from versions order by all"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "warehouse.duckdb"


def together(path, name, number):
    with opened(path) as connection:
        return history.alongside(connection, name, number)


def stale(path):
    with opened(path) as connection:
        return history.stale(connection)


def test_content_hash_follows_its_definition(path):
    """Published hashes are verified for years, so this must never change."""
    values = "('é,', 1, 0.1::double, date '2020-02-29', true), (null, -2, 'inf', null, null)"
    publish(path, {"t": f"from (values {values}) as t(s, n, x, d, b)"})
    lines = "3:é,,1,0.1,2020-02-29,true,", ",-2,inf,,,"
    digests = [int.from_bytes(hashlib.md5(line.encode()).digest(), "little") for line in lines]
    columns = {"s": "VARCHAR", "n": "INTEGER", "x": "DOUBLE", "d": "DATE", "b": "BOOLEAN"}
    described = [columns, 2, sum(d >> 64 for d in digests), sum(d % 2**64 for d in digests)]
    expected = hashlib.sha256(json.dumps(described).encode()).hexdigest()
    assert rows(path, "select content_hash from versions") == [(expected,)]


def test_same_rows_in_another_order_leave_the_file_untouched(path):
    publish(path, {"t": "select range as n from range(5)"})
    before = path.stat()
    assert not publish(path, {"t": "select 4 - range as n from range(5)"}).versions[0].is_new
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_least_change_is_a_new_version(path):
    row = "select '' as a, 'x,' as b, 0.1::double as x"
    changed = [
        row.replace("''", "null::varchar"),
        row.replace("0.1::", "'0.10000000000000002'::"),
        row.replace("as x", "as y"),
        f"{row} union all {row}",
    ]
    for number, query in enumerate([row, *changed], 1):
        assert publish(path, {"t": query}).versions == [("t", number, True)]


@pytest.mark.parametrize(
    ("values", "held"),
    [
        ({"1": 1, "0.5::double": 0.5, "3::bigint": 3}, "DOUBLE"),
        ({"(2 ** 60)::bigint": 2**60, "0.5::double": 0.5, "'x'": "x"}, "VARCHAR"),
        ({"9007199254740993": 2**53 + 1, "0.1::double / 3": 0.1 / 3}, "VARCHAR"),
        ({"'007'": "007", "7": 7, "true": True, "1.50": Decimal("1.50")}, "VARCHAR"),
        ({"2000000000": 2 * 10**9, "0.25": Decimal("0.25")}, "DOUBLE"),
        (
            {
                "date '2020-01-01'": date(2020, 1, 1),
                "timestamp '2020-01-01 12:00:00'": datetime(2020, 1, 1, 12),
            },
            "TIMESTAMP",
        ),
        ({"null::integer": None, "date '2020-01-01'": date(2020, 1, 1)}, "DATE"),
    ],
)
def test_column_can_change_its_type_and_every_version_stays_exact(path, values, held):
    for value in values:
        publish(path, {"t": f"select {value} as v"})
    for number, (value, expected) in enumerate(values.items(), 1):
        kind = duckdb.sql(f"select typeof({value})").fetchall()[0][0]
        assert version(path, "t", number) == ([kind], [(expected,)])
    assert rows(path, "select distinct typeof(v) from history.t") == [(held,)]
    assert faults(path) == []


def test_columns_can_come_go_and_change_case(path):
    publish(path, {"T": "select 1 as a, 'x' as b"})
    publish(path, {"t": "select 2.5::double as c, 2 as A"})
    publish(path, {"t": "select 3 as b where false"})
    assert [version(path, "T", n)[1] for n in (1, 2, 3)] == [[(1, "x")], [(2.5, 2)], []]
    assert rows(path, "from history.t order by 1") == [(1, 1, "x", None), (2, 2, None, 2.5)]
    assert faults(path) == []


def test_zeros_and_nans_of_either_sign_verify(path):
    odd = "['0.0', '-0.0', 'nan', '-nan', '-inf']::double[]"
    publish(path, {"t": f"select x from unnest({odd}) as t(x), range(3000) order by x"})
    assert faults(path) == []
    assert sum(math.isnan(x) for (x,) in version(path, "t", 1)[1]) == 6000


def test_removed_model_stays_readable_and_can_come_back(path):
    publish(path, {"a": "select 1 as n", "b": "select 1 as n"})
    publish(path, {"a": "select 2 as n"})
    assert rows(path, STATES) == [("a", 1, "superseded"), ("a", 2, "current"), ("b", 1, "removed")]
    assert version(path, "b", 1)[1] == [(1,)]
    assert together(path, "a", 2) == {"a": 2}
    publish(path, {"b": "select 1 as n"}, kept=["a"])
    assert rows(path, STATES)[-1] == ("b", 1, "current")


def test_table_is_stale_until_it_is_rebuilt_even_to_the_same_rows(path):
    publish(path, {"a": "select 1 as n", "b": "select 1 as n"}, [OLD])
    assert publish(path, {"a": "select 2 as n"}, [NEW], kept=["b"]).stale == ["b"]
    assert stale(path) == {"b": "the input file lives changed"}
    publish(path, {"b": "select 1 as n"}, [NEW], kept=["a"])
    assert stale(path) == {}
    assert rows(path, STATES)[-1] == ("b", 1, "current")
    assert faults(path) == []


def test_table_is_stale_when_one_that_it_reads_has_other_rows_for_no_known_cause(path):
    publish(path, {"a": "select 1 as n"})
    [(content,)] = rows(path, "select content_hash from versions")
    publish(path, {"b": "select 1 as n"}, [("table", "a", content)], kept=["a"])
    assert stale(path) == {}
    publish(path, {"a": "select 2 as n"}, kept=["b"])
    assert stale(path) == {"b": "the rows of a changed"}


def test_table_that_mixes_old_and_new_inputs_is_stale(path):
    publish(path, {"a": "select 1 as n"}, [OLD, NEW], now=[NEW])
    assert stale(path) == {"a": "the input file lives changed"}


def test_tables_belong_together_only_if_built_from_the_same_inputs(path):
    def build(names, n, inputs):
        publish(path, dict.fromkeys(names, f"select {n} as n"), [inputs], kept="abc")

    build("abc", 1, OLD)
    build("a", 2, NEW)
    assert together(path, "a", 2) == {"a": 2}
    assert together(path, "b", 1) == {"a": 1, "b": 1, "c": 1}
    build("b", 2, NEW)
    build("c", 1, NEW)
    assert together(path, "a", 2) == {"a": 2, "b": 2, "c": 1}
    assert together(path, "a", 1) == {"a": 1, "b": 1, "c": 1}


def test_tables_on_two_rates_of_interest_never_belong_together(path):
    low, high = ("setting", "interest", "0.02"), ("setting", "interest", "0.03")
    first = dict.fromkeys(("rates", "reserves", "run_off"), "select 1 as n")
    publish(path, first, reads={"reserves": [low], "run_off": [low]})
    publish(path, {"reserves": "select 2 as n"}, [high], kept=first)
    assert together(path, "rates", 1) == {"rates": 1, "reserves": 2}
    assert together(path, "run_off", 1) == {"rates": 1, "reserves": 1, "run_off": 1}


def test_publishing_never_replaces_a_table_that_a_user_made(path):
    publish(path, {"a": "select 1 as n"})
    with duckdb.connect(path) as connection:
        connection.execute("create table mine as select 42")
    with pytest.raises(QxdbError, match="qxdb has no record of"):
        publish(path, {"mine": "select 1 as n"})
    assert rows(path, "from mine") == [(42,)]
