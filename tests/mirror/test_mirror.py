"""`qxdb publish`, against a real PostgreSQL server."""

import math
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from decimal import Decimal

import duckdb
import pytest
from support.postgres import database, psycopg, server  # noqa: F401
from support.serving import publish_tables, qxdb, rates

from qxdb import QxdbError, mirror
from qxdb.mirror.tables import Table
from qxdb.run.publish import mirror_after_build
from qxdb.study.folder import Study
from qxdb.study.mirror_address import Address

# ruff: noqa: F811
FIRST, SECOND = "select 60 as age, 0.25::double as q", "select 60 as age, 0.5::double as q"


@pytest.fixture
def publish(database, tmp_path):
    """Publish these tables to the warehouse, if any are given, and mirror it."""

    def run(*options, fails=False, folder=tmp_path, **queries):
        if queries:
            publish_tables(folder, **queries)
        return qxdb("publish", folder, "--to", database.url, *options, fails=fails)

    return run


def columns(database, table):
    return database.rows(
        "select attname, format_type(atttypid, atttypmod) from pg_attribute "
        f"where attrelid = '{table}'::regclass and attnum > 0 and not attisdropped order by attnum"
    )


def test_the_mirror_has_the_latest_tables_their_history_and_versions(publish, database, tmp_path):
    publish_tables(tmp_path, rates=rates(), none=f"{FIRST} where false")
    assert "Sent 3 new versions" in publish(rates=rates(level=2), none=f"{FIRST} where false")
    with duckdb.connect(tmp_path / "warehouse.duckdb", read_only=True) as warehouse:
        for own, mirrored, count in (
            ("main.rates", "qxdb.rates", 20),
            ("history.rates", "qxdb_history.rates", 40),
            ("main.none", "qxdb.none", 0),
            ("main.versions", "qxdb.versions", 3),
            ("lineage.inputs", "qxdb_lineage.inputs", 3),
        ):
            rows = database.rows(f"select * from {mirrored}")
            assert set(rows) == set(warehouse.sql(f"from {own}").fetchall())
            assert len(rows) == count
    assert database.rows(
        "select obj_description('qxdb.rates'::regclass), col_description('qxdb.rates'::regclass, 3)"
    ) == [("The rates, which aren't real. (Mirrored by qxdb.)", "100% whole years.")]


def test_values_and_names_of_every_kind_arrive_as_they_are(publish, database):
    text = 'a,"b"\n\\.\n\\N é😀\'); drop table x; --'
    query = f"""select 'inf'::double as a, '-inf'::double as b, 5e-324 as c, '' as d,
        null::varchar as e, '{text.replace("'", "''")}' as "Odd ""%s"" {{}}", 1.50 as g, true as h,
        date '2023-12-31' as i, timestamp '2023-12-31 01:02:03.456789' as j,
        9007199254740993 as xmin, 'a' || chr(0) as l, -('nan'::double) as m"""
    publish(**{'Select "%s"; {}': query})
    [(*values, nan)] = database.rows('select * from qxdb."select ""%s""; {}"')
    assert math.isnan(nan)
    assert values == [
        *(math.inf, -math.inf, 5e-324, "", None, text, Decimal("1.50"), True, date(2023, 12, 31)),
        *(datetime(2023, 12, 31, 1, 2, 3, 456789), 9007199254740993, "a\ufffd"),
    ]
    assert "no new version" in publish()


def test_names_that_differ_only_past_63_bytes_stay_apart(publish, database):
    long = "é" * 40
    publish(**{f"{long}{n}": f"select {n} as {long}a, 0 as {long}b" for n in (1, 2)})
    names = database.rows("select tablename from pg_tables where schemaname = 'qxdb_history'")
    assert sorted(database.rows(f"table qxdb.{name}") for (name,) in names) == [[(1, 0)], [(2, 0)]]
    assert "no new version" in publish()


def test_only_new_versions_are_sent(publish, database):
    """`xmin` is the transaction that wrote a row."""
    written = (
        "select xmin::text from qxdb_history.a where version = 1 "
        "union all select xmin::text from qxdb.b "
        "union all select xmin::text from qxdb_lineage.inputs where version = 1"
    )
    publish(a=FIRST, b=FIRST)
    before = database.rows(written)
    assert "Sent 1 new version to" in publish(a=SECOND, b=FIRST)
    assert "no new version" in publish()
    assert database.rows(written) == before
    assert database.rows("table qxdb.a") == [(60, 0.5)]
    statuses = "select version, status from qxdb.versions where table_name = 'a' order by 1"
    assert database.rows(statuses) == [(1, "superseded"), (2, "current")]


def test_a_label_reaches_a_version_that_was_already_mirrored(publish, database, tmp_path):
    publish(a=FIRST)
    qxdb("label", "year_end_2026", "--study", tmp_path)
    publish()
    assert database.rows("select labels from qxdb.versions") == [("year_end_2026",)]
    assert database.rows("select label, version from qxdb_lineage.labels") == [("year_end_2026", 1)]


def test_a_table_that_was_dropped_or_emptied_is_sent_again(publish, database):
    publish(a=FIRST)
    database.rows("drop table qxdb_history.a; delete from qxdb.a")
    publish()
    assert database.rows("table qxdb_history.a") == [(1, 60, 0.25)]
    assert database.rows("table qxdb.a") == [(60, 0.25)]


def test_views_indexes_and_grants_survive_changes_of_a_model(publish, database):
    publish(a="select 60 as age, 1 as q, 'x' as used, 'y' as unused")
    database.rows("""
        create view report with (security_barrier) as select age, q, used from qxdb.a;
        create view top as select max(q) as q from report;
        create view past as select version, q from qxdb_history.a;
        comment on view report is 'It''s 100%'; comment on column report.q is 'The rate';
        create index mine on qxdb.a (q);
        grant usage on schema qxdb to analyst;
        grant select on qxdb.a, top to analyst;
        grant select (q) on report to analyst with grant option;
        alter default privileges grant select on tables to outsider
    """)
    state = """
        select relname, relowner, coalesce(relacl, acldefault('r', relowner))::text, reloptions,
            obj_description(oid), attacl::text, col_description(oid, attnum)
        from pg_class join pg_attribute on attrelid = oid and attname = 'q'
        where relname in ('report', 'top', 'past', 'mine', 'a') order by 1, 3
    """
    before = database.rows(state)
    said = publish(a="select 60 as age, 0.5::double as q, 2020 as year")
    assert "qxdb.a.used: The latest version has no such column" in said
    assert database.rows(state) == before
    assert [name for name, _ in columns(database, "qxdb.a")] == ["age", "q", "used", "year"]
    assert (
        database.rows("select q from top union all select q from qxdb.a", "analyst") == [(0.5,)] * 2
    )
    assert database.rows("table past order by 1") == [(1, 1.0), (2, 0.5)]
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        database.rows("table report", "outsider")

    publish(b=FIRST)
    assert database.rows("table report") == [(60, 0.5, None)]
    status = "select status from qxdb.versions where table_name = 'a' and version = 2"
    assert database.rows(status) == [("removed",)]


@pytest.mark.parametrize(
    ("view", "owner", "problem"),
    [
        ("view v as select q from qxdb.a", "admin", "is read by v"),
        ("materialized view v as select q from qxdb.a", "actuary", "is read by v"),
        ("view v as select sqrt(q) from qxdb.a", "actuary", "the view v cannot be made again"),
    ],
)
def test_a_view_that_cannot_be_made_again_stops_the_transfer(
    publish, database, view, owner, problem
):
    publish(a=FIRST)
    database.rows(f"create {view}", owner)
    before = database.rows("table v", owner)
    said = publish(a="select 60 as age, 'high' as q", fails=True)
    assert "qxdb.a.q changes from double precision to text" in said
    assert problem in said
    assert database.rows("table v", owner) == before
    assert database.rows("table qxdb_history.a") == [(1, 60, 0.25)]


def test_a_used_column_keeps_a_type_that_holds_the_new_values(publish, database):
    publish(a=FIRST)
    database.rows("create materialized view v as select q from qxdb.a")
    publish(a="select 60 as age, 1 as q")
    assert database.rows("table qxdb.a") == [(60, 1.0)]


def test_a_user_s_own_table_of_the_same_name_is_left_alone(publish, database):
    database.rows("create schema qxdb; create table qxdb.b as select 'mine' as owner")
    assert "qxdb.b exists, and qxdb did not make it" in publish(a=FIRST, b=FIRST, fails=True)
    assert database.rows("select tablename from pg_tables where schemaname ~ 'qxdb'") == [("b",)]
    assert database.rows("table qxdb.b") == [("mine",)]


def test_two_warehouses_never_mix_in_one_schema(publish, database, tmp_path):
    own, backup, other = (tmp_path / name for name in ("own", "backup", "other"))
    shutil.copytree(publish_tables(own, a=FIRST), backup)
    publish(folder=own, a=SECOND)
    assert "is ahead of this warehouse" in publish(folder=backup, fails=True)
    assert "has since had other builds" in publish(folder=backup, a=rates(), fails=True)
    assert "mirrors another warehouse" in publish(folder=other, b=FIRST, fails=True)
    assert database.rows("select count(*) from qxdb.versions") == [(2,)]
    publish("--schema", "other", folder=other)
    assert database.rows("table other.b") == [(60, 0.25)]
    database.rows("drop schema qxdb_lineage cascade")
    assert "has lost the record" in publish(folder=own, fails=True)


def test_a_version_that_was_altered_is_not_sent(publish, database, tmp_path):
    with duckdb.connect(publish_tables(tmp_path, a=FIRST) / "warehouse.duckdb") as warehouse:
        warehouse.execute("update history.a set q = 0.26")
    assert "a has been altered" in publish(fails=True)
    assert "has been altered" in qxdb(
        "export", "a", "--study", tmp_path, "-o", tmp_path / "a.csv", fails=True
    )
    assert database.rows("select 1 from pg_namespace where nspname ~ 'qxdb'") == []


def after_each_table(monkeypatch, action):
    append = Table.append

    def append_then_act(table, *condition):
        append(table, *condition)
        action()

    monkeypatch.setattr(Table, "append", append_then_act)


def test_readers_see_the_old_tables_until_the_whole_transfer_is_in(publish, database, monkeypatch):
    query, seen = "select a.q, b.q, (select count(*) from qxdb.versions) from qxdb.a, qxdb.b", []
    publish(a=FIRST, b=FIRST)
    with database.connect() as reader, database.connect() as report:
        reader.execute("set lock_timeout = '5s'")
        report.execute("begin isolation level repeatable read; select 1")
        after_each_table(monkeypatch, lambda: seen.extend(reader.execute(query)))
        publish(a=SECOND, b=SECOND)
        assert set(seen) == set(report.execute(query)) == {(0.25, 0.25, 2)}
        assert list(reader.execute(query)) == [(0.5, 0.5, 4)]


def wait_until(connection, query):
    deadline = time.monotonic() + 60
    while not connection.execute(query).fetchall():
        assert time.monotonic() < deadline, query
        time.sleep(0.02)


def test_two_publishers_take_turns(publish, database, tmp_path):
    publish(a=FIRST)
    publish_tables(tmp_path, a=SECOND)
    said = []
    with ThreadPoolExecutor() as pool, database.connect() as blocker:
        with blocker.transaction():
            blocker.execute("lock table qxdb.versions")
            address = Address(database.url, "qxdb")
            runs = [pool.submit(mirror.send, tmp_path, address, said.append) for _ in range(2)]
            wait_until(blocker, "select from pg_locks where not granted having count(*) = 2")
        for run in runs:
            run.result()
    assert sorted(line.split()[0] for line in said) == ["Sent", "Waiting", f"{database.url},"]
    assert database.rows("select version from qxdb_history.a order by 1") == [(1,), (2,)]


def test_a_reader_that_keeps_its_lock_is_not_waited_for_for_ever(publish, database):
    publish(a=FIRST)
    database.rows(f"alter database {database.name} set lock_timeout = '100ms'")
    with database.connect() as reader, reader.transaction():
        reader.execute("table qxdb.a")
        assert "kept a lock for too long" in publish(a=f"{FIRST}, 1 as more", fails=True)


def test_a_server_that_goes_away_mid_transfer_keeps_the_old_mirror(publish, database, tmp_path):
    publish(a=FIRST, b=FIRST)
    publish_tables(
        tmp_path, a=SECOND, b="select range::integer as age, 0.5::double as q from range(5000)"
    )
    warehouse = (tmp_path / "warehouse.duckdb").read_bytes()
    database.rows("""
        create function dawdle() returns trigger language plpgsql as
            'begin if new.age = 2500 then perform pg_sleep(60); end if; return new; end';
        create trigger dawdle before insert on qxdb.b for each row execute function dawdle()
    """)
    with ThreadPoolExecutor() as pool, database.connect() as watcher:
        run = pool.submit(publish, fails=True)
        wait_until(watcher, "select from pg_stat_activity where wait_event = 'PgSleep'")
        database.server.crash()
        try:
            assert "the connection was lost" in run.result()
            assert "cannot be reached" in publish(fails=True)
        finally:
            database.server.start()
    counts = """select a.q, (select count(*) from qxdb.b), (select count(*) from qxdb_history.b)
        from qxdb.a"""
    assert database.rows(counts) == [(0.25, 1, 1)]
    assert (tmp_path / "warehouse.duckdb").read_bytes() == warehouse
    database.rows("drop function dawdle cascade")
    assert "Sent 2 new versions" in publish()
    assert database.rows(counts) == [(0.5, 5000, 5001)]


def test_a_server_that_never_answers_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("qxdb.study.sources.server.CONNECT_SECONDS", 2)
    publish_tables(tmp_path, a=FIRST)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://actuary@127.0.0.1:{silent.getsockname()[1]}/d"
        assert "timeout expired" in qxdb("publish", tmp_path, "--to", url, fails=True)


def test_a_wrong_password_is_named_but_not_shown(publish, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "hunter2")
    said = publish(a=FIRST, fails=True)
    assert "PGPASSWORD" in said
    assert "hunter2" not in said


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://actuary:hunter2@{}/d",
        "postgresql://actuary:hunter2/?#@{}/d",
        "postgresql://actuary%3Ahunter2@{}/d",
        "postgresql://{}/d?password=hunter2",
        "postgresql://{}/d?ssl%70assword=hunter2",
    ],
)
def test_a_url_with_a_password_is_refused_and_not_repeated(server, tmp_path, form):
    url = form.format(f"127.0.0.1:{server.port}")
    publish_tables(tmp_path, a=FIRST)
    said = [qxdb("publish", *words, url, fails=True) for words in (["--to"], ["--url"], [])]
    said += [
        qxdb(
            "init",
            tmp_path / "new",
            "--reference",
            "soa:1578",
            "--set",
            f"publish_to: {url}",
            fails=True,
        )
    ]
    for line in ("publish_to: {}", "publish_to: ['{}']", "publish_schema: {}", "{}: x"):
        (tmp_path / "study.yml").write_text(f"reference: a.csv\n{line.format(url)}")
        said.append(qxdb("publish", tmp_path, fails=True))
    assert "hunter2" not in "".join(said)
    assert all("PGPASSWORD" in each for each in said[:5])


def test_with_no_mirror_there_is_nothing_to_do_and_no_driver_is_loaded(tmp_path):
    (publish_tables(tmp_path, a=FIRST) / "study.yml").write_text("reference: a.csv")
    assert "nothing to publish" in qxdb("publish", "--study", tmp_path)
    script = (
        "import pathlib, sys; from qxdb.run.publish import Study, mirror_after_build; "
        "mirror_after_build(Study(pathlib.Path()), print); print('psycopg' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"False"


def test_a_missing_driver_gives_the_command_that_installs_it(publish, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert 'pip install ".[postgres]"' in publish(a=FIRST, fails=True)


def test_dbt_run_updates_the_mirror_and_writes_the_password_nowhere(study, database):
    study.append("study.yml", f"publish_to: {database.url}\npublish_schema: annuities")
    study.append("models/mine.sql", '{{ config(meta={"publish": true}) }} select 1.5::double as x')
    said = study.dbt("run", "--select", "mine")
    assert f"to {database.url}, schema annuities" in said
    assert database.rows("table annuities.mine") == [(1.5,)]
    query = "select sex, year, age, mu, q from {}.mortality_table order by 1, 2, 3"
    assert database.rows(query.format("annuities")) == study.rows(query.format("main"))
    assert study.rows("from versions where settings like '%publish%' or status != 'current'") == []
    written = b"".join(file.read_bytes() for file in study.folder.rglob("*") if file.is_file())
    assert database.server.password.encode() not in written + said.encode()


def test_a_mirror_that_fails_after_a_build_says_that_the_warehouse_is_published(database, tmp_path):
    publish_tables(tmp_path, a=FIRST)
    (tmp_path / "study.yml").write_text(f"reference: a.csv\npublish_to: {database.url}_absent")
    with pytest.raises(QxdbError, match=r"is published, but not mirrored.*does not exist"):
        mirror_after_build(Study(tmp_path), print)


def test_days_of_any_era_arrive(publish, database):
    days = ["-infinity", "0044-03-15 (BC)", "12345-01-01", "infinity"]
    days = f"select unnest({days})::date as day"
    publish(days=f"select day, day + interval 1 hour as moment from ({days})")
    assert database.rows("select day::text, moment::text from qxdb.days order by days.day") == [
        ("-infinity", "-infinity"),
        ("0044-03-15 BC", "0044-03-15 01:00:00 BC"),
        ("12345-01-01", "12345-01-01 01:00:00"),
        ("infinity", "infinity"),
    ]
