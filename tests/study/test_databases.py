"""Rows of DuckDB and of a real PostgreSQL are read as a file of them would be."""

import subprocess
import sys
from datetime import date

import duckdb
import pytest
from support import Study as Folder
from support import command, lives_csv
from support.postgres import database, free_port, server  # noqa: F401

import qxdb
from qxdb.cli import main
from qxdb.study.folder import Study
from qxdb.study.sources import databases

MEMBERS = """
    create schema admin;
    create table admin.members (
        id uuid, sex numeric(3, 2), birth_date timestamp, entry_date timestamptz, exit_date date,
        death boolean, pension numeric(12, 3), photo bytea, tags int[]
    );
    insert into admin.members values
        ('00000000-0000-0000-0000-000000000002', 1, '1951-02-01 23:59', '2010-04-03 00:00+02',
            'infinity', false, 99.511, null, null),
        ('00000000-0000-0000-0000-000000000001', 2, '1950-02-01 00:00', '2010-04-03 00:00+02',
            '2012-06-05', true, 1.250, 'ab', array[1, 2]),
        ('00000000-0000-0000-0000-000000000003', 2, null, '2010-04-03 00:00+02',
            null, false, 12.5, null, null)
"""


class Place:
    def __init__(self, name, run):
        self.name, self.run = name, run

    def read(self, **settings):
        return qxdb.read(self.name, **settings)


@pytest.fixture
def duck(tmp_path):
    def run(sql):
        with duckdb.connect(tmp_path / "it's.duckdb") as connection:
            return connection.execute(sql).fetchall()

    run(MEMBERS)
    return Place(str(tmp_path / "it's.duckdb"), run)


@pytest.fixture
def postgres(database):  # noqa: F811
    database.rows(MEMBERS)
    database.rows(f"alter database {database.name} set datestyle = 'SQL, MDY'")
    return Place(database.url, database.rows)


@pytest.fixture(params=["duck", "postgres"])
def place(request):
    return request.getfixturevalue(request.param)


def test_each_type_keeps_its_meaning_and_a_bad_row_is_rejected(place, capsys):
    lives = place.read(table="Admin.Members", time_zone="Europe/Paris", amount="pension")
    assert [(row[0][-2:], *row[1:-1], float(row[-1])) for row in lives.rows()] == [
        ("01", "F", date(1950, 2, 1), date(2010, 4, 3), date(2012, 6, 5), True, 1.25),
        ("02", "M", date(1951, 2, 1), date(2010, 4, 3), None, False, 99.511),
    ]
    told = capsys.readouterr().err
    assert "(table Admin.Members), line 3" in told
    assert "time zone" not in told


def test_time_zone_that_is_not_set_is_told(place, capsys):
    place.read(query="select * from admin.members -- all\n;")
    assert 'the days of "entry_date" are those of the time zone' in capsys.readouterr().err
    assert place.read(table="admin.members", time_zone="UTC")["entry_date"][0] == date(2010, 4, 2)


def test_table_of_rates_is_read_whatever_the_order_of_its_ages(place):
    rows = "('10+', 0.5), ('5-9', 0.002), ('0', 0.004), ('1-4', 0.001)"
    table = place.read(query=f"select * from (values {rows}) t (age, mx) where 'a' like '%'")
    assert table.select("age", "width", "mu").rows() == [
        (0, 1, 0.004), (1, 4, 0.001), (5, 5, 0.002), (10, float("inf"), 0.5),
    ]  # fmt: skip


def test_table_name_is_text(place):
    place.run('create table "a.b ""c""; --{{ 7 }}%s" as select * from admin.members')
    assert len(place.read(table='"a.b ""c""; --{{ 7 }}%s"')) == 2
    with pytest.raises(qxdb.QxdbError, match=r"no table or view|does not exist"):
        place.read(table="admin.members where sex = 1")


@pytest.mark.parametrize(
    ("query", "told"),
    [
        ("delete from admin.members returning *", "one select statement"),
        ("select 1; commit; delete from admin.members", "one select statement"),
        ("select * from admin.members where false", "there are no rows"),
        ("select absent from admin.members", "absent"),
        ("select (id::text)::int from admin.members", "00000000-"),
    ],
)
def test_query_that_writes_or_fails_is_refused_with_its_cause(place, query, told):
    with pytest.raises(qxdb.QxdbError, match=told):
        place.read(query=query)
    assert place.run("select count(*) from admin.members") == [(3,)]


def test_function_in_a_query_cannot_write(postgres):
    postgres.run("create sequence counter")
    with pytest.raises(qxdb.QxdbError, match="read-only transaction"):
        postgres.read(query="select nextval('counter')")


def test_copy_changes_with_the_rows_and_not_with_their_order(place, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "GROUP_ROWS", 7_000)
    numbers = "select n % 100 as a, n::text as b from generate_series(1, 45000) t (n)"
    (tmp_path / "study.yml").write_text(f'policies: {{database: "{place.name}", table: t}}')

    def copied(sql):
        place.run(f"drop table if exists t; create table t as {sql}")
        (study := Study(tmp_path)).copy_databases(print)
        [source] = study.sources(study.settings.policies)
        assert duckdb.sql(f"select count(distinct b) from '{source.path}'").fetchall() == [(45000,)]
        return source.path.read_bytes()

    first = copied(numbers)
    assert copied(f"{numbers} order by md5(n::text)") == first
    assert copied(numbers.replace("n % 100", "n % 100 + n / 45000")) != first


@pytest.mark.parametrize(
    "entry",
    [
        "{database: 'postgresql://u:hunter2@127.0.0.1:1/d', table: t}",
        "{database: 'postgresql://u@127.0.0.1:1/d?password=hunter2'}",
        "{database: postgresql://u:a,hunter2@127.0.0.1:1/d, table: t}",
        "{database: 'u:hunter2@127.0.0.1/d', table: t}",
        "{database: d.duckdb, table: t, password: hunter2}",
        "{database: d.duckdb, query: \"from dblink('password=hunter2')\"}",
        "postgresql://u:hunter2@127.0.0.1:1/d",
    ],
)
def test_password_is_refused_and_not_repeated(entry, tmp_path, capsys):
    (tmp_path / "study.yml").write_text(f"policies: {entry}")
    assert main(["build", str(tmp_path)]) == 1
    assert main(["init", str(tmp_path / "new"), "--set", f"policies: {entry}"]) == 1
    told = capsys.readouterr().err
    assert told.count("qxdb: ") == 2
    assert "password" in told
    assert "hunter2" not in told
    assert not (tmp_path / "new").exists()


def test_server_that_cannot_be_read_says_why_and_leaves_no_study(postgres, tmp_path, monkeypatch):
    def refused(url, told):
        with pytest.raises(qxdb.QxdbError, match=told) as error:
            qxdb.init(tmp_path / "a" / "b", policies={"database": url, "table": "admin.members"})
        assert not (tmp_path / "a").exists()
        return str(error.value)

    refused(f"postgresql://actuary@127.0.0.1:{free_port()}/none", "cannot be reached")
    refused(postgres.name.replace("actuary", "outsider"), "permission denied")
    monkeypatch.setenv("PGPASSWORD", "hunter2")
    assert "hunter2" not in refused(postgres.name, "PGPASSWORD")
    monkeypatch.setitem(sys.modules, "psycopg", None)
    refused(postgres.name, r"needs its driver.*\[postgres\]")


def test_duckdb_file_that_cannot_be_read_says_why(duck, file):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, duck.name], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(qxdb.QxdbError, match="is locked"):
            duck.read(table="admin.members")
        writer.communicate(b"\n")
    with duckdb.connect(duck.name), pytest.raises(qxdb.QxdbError, match="is locked"):
        duck.read(table="admin.members")
    with duckdb.connect(duck.name, read_only=True):
        assert len(duck.read(table="admin.members")) == 2
    with pytest.raises(qxdb.QxdbError, match="--table or --query"):
        duck.read()
    with pytest.raises(qxdb.QxdbError, match="no such file"):
        qxdb.read(duck.name + ".duckdb", table="t")
    with pytest.raises(qxdb.QxdbError, match="cannot be opened as a DuckDB file"):
        qxdb.read(file("a,b", name="text.duckdb"), table="t")


def test_study_names_a_duckdb_file_from_its_own_folder(duck, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "study", "--policies", "it's.duckdb", "--table", "admin.members"]) == 0
    [entry] = Study(tmp_path / "study").settings.policies
    assert (entry.database, entry.table) == ("../it's.duckdb", "admin.members")


def test_plain_dbt_builds_from_postgresql_and_keeps_no_password(database, tmp_path):  # noqa: F811
    lives = lives_csv(500)
    with database.connect() as connection:
        connection.execute(
            "create table lives (id text, sex char(3), birth_date date, entry_date date, "
            "exit_date date, status text)"
        )
        with connection.cursor().copy("copy lives from stdin (format csv, header)") as copy:
            copy.write(lives)
    study = Folder(tmp_path / "study")
    query = "select * from lives where id <> '{{ 1 / 0 }}'"
    qxdb.init(study.folder, policies=database.url, query=query)
    database.rows("delete from lives where status = 'dead' and sex = 'M'")
    told = command("dbt", "run", "--select", "+lexis_squares", cwd=study.folder)
    women = sum(",F," in row and row.endswith("dead") for row in lives.splitlines())
    assert study.rows("select sum(deaths) from lexis_squares") == [(women,)]
    [(name,)] = study.rows("select distinct file from lineage.inputs")
    assert name.startswith(database.url)
    files = [path.read_bytes() for path in study.folder.rglob("*") if path.is_file()]
    assert not any(database.server.password.encode() in kept for kept in (*files, told.encode()))
