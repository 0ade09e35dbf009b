"""`qxdb label`, `diff` and `verify`."""

import math
import shutil

import duckdb
import pytest
from support.shelf import files, opened, publish, rows

from qxdb.cli import main
from qxdb.warehouse import dependencies, history, seals

OLD, NEW = files(a="1", b="1", c="1"), files(a="2", c="1", d="1")


def table(mu, last_age=120):
    return f"""
        select 'F' as sex, age::integer as age, 2020 as year,
            if(age = {last_age}, 1, 1 - exp(-({mu})))::double as q
        from range(60, {last_age + 1}) as a(age)
    """


def reserves(value):
    return f"""select 'F' as sex, date '2020-12-31' as valuation_date, 0 as lives_not_valued,
        {value}::double as reserve_of_valued"""


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    path = tmp_path_factory.mktemp("lineage") / "warehouse.duckdb"
    for mu, value, inputs in ((0.05, 1000, OLD), (0.04, 1100, NEW)):
        publish(path, {"mortality_table": table(mu)}, [inputs], kept=["reserves"] * (mu < 0.05))
        [(content,)] = rows(path, "select arg_max(content_hash, publication) from versions")
        read = [inputs, ("table", "mortality_table", content)]
        publish(path, {"reserves": reserves(value)}, read, kept=["mortality_table"])
    return path


@pytest.fixture
def path(published, tmp_path):
    return shutil.copy(published, tmp_path / "warehouse.duckdb")


@pytest.fixture
def qxdb(path, capsys):
    def run(*arguments, fails=False):
        assert main([*arguments, "--study", str(path.parent)]) == fails
        return " ".join("".join(capsys.readouterr()).split())

    return run


def alter(path, statement):
    with duckdb.connect(path) as connection:
        connection.execute(statement)


def test_label_keeps_its_versions_when_later_ones_come(qxdb, path):
    qxdb("label", "year_end_2026")
    qxdb("label", "before", "--table", "reserves", "--version", "1")
    publish(path, {"reserves": reserves(5)}, [NEW], kept=["mortality_table"])
    with opened(path) as connection:
        assert history.resolve(connection, "RESERVES", "year_end_2026") == ("reserves", 2)
        assert history.alongside(connection, "mortality_table", "year_end_2026")["reserves"] == 2
        assert history.alongside(connection, "mortality_table", 2)["reserves"] == 3
    assert rows(path, "select version from table_version('mortality_table', 'before') limit 1") == [
        (1,)
    ]
    assert "superseded,year_end_2026" in qxdb("versions", "--table", "reserves")
    assert "never moves" in qxdb("label", "year_end_2026", fails=True)
    assert "5 in all" in qxdb("verify")


@pytest.mark.parametrize("label", ["2026", "latest", "a'b", "two words", ""])
def test_label_cannot_be_mistaken_for_anything_else(qxdb, label):
    assert "A label starts with a letter" in qxdb("label", label, fails=True)


def test_stale_tables_are_not_labelled_unasked(qxdb, path):
    publish(path, {"mortality_table": table(0.03)}, [OLD], kept=["reserves"])
    assert "reserves is older than its inputs" in qxdb("label", "year_end", fails=True)
    assert "reserves" not in qxdb("label", "year_end", "--table", "mortality_table")


def test_diff_gives_the_causes_the_cells_life_expectancy_and_the_reserve(qxdb):
    output = qxdb("diff", "mortality_table", "1", "latest")
    was, now = ((1 - math.exp(-55 * mu)) / mu for mu in (0.05, 0.04))
    for part in (
        "the input file a changed the input file b was removed the input file d was added Cells",
        "60 of 61 changed, 0 added, 0 removed",
        f"F, age 60, year 2020: q {1 - math.exp(-0.05):.7g} to {1 - math.exp(-0.04):.7g}",
        f"Life expectancy at 65, period F, year 2020: {was:.3f} to {now:.3f}",
        "Reserve F: 1,000 to 1,100 (+100, +10%)",
    ):
        assert part in output
    assert "no version 9 of reserves" in qxdb("diff", "reserves", "1", "9", fails=True)


def test_diff_finds_the_largest_change_and_the_rows_and_columns_that_came(qxdb, path):
    query = table("if(age = 80, 0.5, 0.04)", 122)
    publish(
        path, {"mortality_table": f"select *, 1 as note from ({query})"}, [NEW], kept=["reserves"]
    )
    output = qxdb("diff", "mortality_table", "2", "3")
    for part in (
        "no input file, setting or model differs",
        "note was added",
        "2 of 61 changed, 2 added, 0 removed",
        "Largest F, age 120, year 2020: q 1 to 0.03921056",
        "F, age 80, year 2020: q 0.03921056 to 0.3934693",
        "Reserve not compared",
    ):
        assert part in output


def test_diff_counts_rows_where_no_key_matches_them(qxdb, path):
    for values in ("[1, 1, 2]", "[1, 3, 4, 5]"):
        publish(path, {"t": f"select unnest({values})::double as x"})
    assert "3 added and 2 removed" in qxdb("diff", "t", "1", "2")


def test_each_kind_of_cause_is_named_and_its_effects_are_not():
    causes = {
        ("setting", "policies.date_order"): "the setting policies.date_order went from 1 to 2",
        ("model", "m"): "the model m changed",
        ("qxdb", "version"): "qxdb went from 1 to 2",
        ("sql", "m"): "the compiled SQL of m changed",
    }
    for cause, words in causes.items():
        keys = cause, ("sql", "m"), ("table", "m")
        assert dependencies.changes(*([(*key, n) for key in keys] for n in "12")) == [words]


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        (
            "update history.mortality_table set q = q * (1 + 1e-15) where version = 1 and age = 70",
            "mortality_table version 1 was altered in history",
        ),
        ("delete from mortality_table where age = 70", "version 2 was altered in main"),
        ("insert into history.reserves from history.reserves limit 1", "version 1 was altered"),
        ("update history.reserves set version = 3 - version", "reserves version 2 was altered"),
        ("alter table history.reserves add x integer default 1", "reserves version 1 was altered"),
        (
            "alter table history.reserves alter lives_not_valued type double using 0.4",
            "reserves version 1 was altered",
        ),
        ("drop table history.reserves", "history.reserves cannot be read"),
        ("drop table main.reserves", "main.reserves cannot be read"),
        ("insert into history.reserves (version) values (7)", "rows of a version 7"),
        (
            "delete from versions where version = 1; delete from history.reserves",
            "reserves version 1 was removed",
        ),
        ("delete from versions where table_name = 'reserves'", "reserves version 2 was removed"),
        ("update versions set published_at = '2001-01-01'", "publication 1 was altered"),
        ("update versions set columns = '[' where version = 1", "cannot be read"),
        ("update lineage.inputs set sha256 = 'x' where version = 2", "publication 3 was altered"),
        ("delete from lineage.publications where publication = 4", "publication 4 was altered"),
        ("insert into lineage.labels values ('x', 'reserves', 1, 2)", "publication 2 was altered"),
        ("update versions set status = 'current'", "its status or its labels were altered"),
        ("drop table lineage.parameters", "is not a qxdb warehouse"),
    ],
)
def test_verify_reports_an_alteration(qxdb, path, statement, fault):
    alter(path, statement)
    assert fault in qxdb("verify", fails=True)


def test_noted_seal_shows_a_warehouse_that_was_rolled_back(qxdb, path, published):
    qxdb("label", "audited")
    with opened(path) as connection:
        _, seal = seals.last(connection)
    assert seal in qxdb("verify")
    publish(path, {"t": "select 1 as n"})
    qxdb("verify", "--seal", seal)
    shutil.copy(published, path)
    assert "No publication has the seal" in qxdb("verify", "--seal", seal, fails=True)
