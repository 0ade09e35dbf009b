"""Versions, lineage, and what a build that goes wrong leaves behind."""

import csv
import hashlib
import json
import re
import shutil

import duckdb
import pytest
from support import command
from support.shelf import scheduled

import qxdb

PUBLISHED = '{{ config(meta={"publish": true}) }}\n'
DEATH = "NEW,F,1940-01-01,2012-01-01,2015-06-30,dead"


def test_build_ends_with_a_summary(built_study):
    deaths = (built_study.folder / "lives.csv").read_text().count(",dead")
    summary = " ".join(built_study.first_output.split())
    for part in ("Lives 3,000", f"Deaths {deaths:,}", "Rejects 0 of 3,000"):
        assert part in summary
    [totals] = built_study.rows("select sum(lives), sum(reserve) from reserves")
    assert "In all {:,} 1.000 {:,} {:,.0f}".format(deaths, *totals) in summary
    assert "e65 is the life expectancy at 65 in 2019" in summary
    assert summary.endswith("warehouse.duckdb")


def test_warehouse_holds_tables_and_no_personal_record(built_study):
    columns = built_study.rows("select column_name from duckdb_columns() where not internal")
    assert not {"id", "birth_date", "entry_date", "exit_date"} & {name for (name,) in columns}
    assert built_study.rows("from duckdb_views() where not internal") == []
    assert b"P00042" not in built_study.warehouse.read_bytes()


def test_warehouse_has_the_storage_format_of_duckdb_1(built_study):
    assert int.from_bytes(built_study.warehouse.read_bytes()[12:20], "little") == 64


def test_version_leads_to_its_inputs_settings_sql_and_parameters(built_study):
    mine = "where table_name = 'mortality_table'"
    assert dict(built_study.rows(f"select file, sha256 from lineage.inputs {mine}")) == {
        name: hashlib.sha256((built_study.folder / name).read_bytes()).hexdigest()
        for name in ("lives.csv", "national.csv")
    }
    [(settings, release)] = built_study.rows(f"select settings, qxdb_version from versions {mine}")
    assert (json.loads(settings)["end"], release) == ("2019-12-31", qxdb.__version__)
    models = dict(built_study.rows(f"select model, compiled_sql from lineage.models {mine}"))
    assert "position_adaptive" in models["portfolio_rates"]
    assert "spells" in models
    improvements = built_study.rows(
        f"select value from lineage.parameters {mine} "
        "and parameter = 'initial_improvement' and index = 70"
    )
    assert improvements == [pytest.approx((0.015,), abs=0.001)] * 2


def test_published_tables_are_read_from_python_and_the_command_line(built_study):
    with qxdb.connect(built_study.folder) as connection:
        connection.execute("create table mine as from life_table('mortality_table')")
        assert connection.sql("select max(version) from history.validation").fetchall() == [(1,)]
        with pytest.raises(duckdb.Error, match="read-only"):
            connection.execute("delete from mortality_table")
    assert "mortality_table,1," in command("qxdb", "versions", built_study.folder)
    query = "select max(age) as age from mortality_table"
    assert command("qxdb", "sql", "--study", built_study.folder, query) == "age\n130\n"


def test_rebuild_from_nothing_adds_no_version(study):
    before = study.warehouse.read_bytes()
    shutil.rmtree(study.folder / "target")
    assert "no new version" in study.build()
    assert study.warehouse.read_bytes() == before


def test_scheduled_run_adds_a_version_under_a_reader_and_says_what_it_left(study, tmp_path):
    old = study.rows("from mortality_table order by all")
    [(reserve,)] = study.rows("select sum(reserve) from reserves")
    study.append("lives.csv", DEATH + "\nBAD,F,1940-01-01,2012-01-01,=1+1,dead")
    settings = study.folder / "study.yml"
    settings.write_text(re.sub(r"(?m)^interest:.*", "", settings.read_text()) + "interest: 0.03\n")
    with qxdb.connect(study.folder) as reader:
        run = scheduled(study, "+reserves", "rejects", cwd=tmp_path)
        output = run.communicate()[0]
        assert run.returncode == 0, output
        assert reader.sql("from mortality_table order by all").fetchall() == old
    assert list(tmp_path.iterdir()) == [study.folder]
    history = "select * exclude (version) from table_version('mortality_table', {}) order by all"
    assert study.rows(history.format(1)) == old
    assert study.rows(history.format(2)) == study.rows("from mortality_table order by all") != old
    assert study.rows("select version from versions where table_name = 'reference_rates'") == [(1,)]

    assert "Rejected 1 of 3,002 rows" in output
    assert study.rows("from rejects") == [("lives.csv", "unreadable date", 1)]
    rejects = list(csv.reader((study.folder / "rejects.csv").read_text().splitlines()))
    assert rejects[1:] == [["lives.csv", "3003", "unreadable date", "exit_date", "'=1+1"]]

    assert "Older than their inputs" in output
    file, rate = "the input file lives.csv changed", "the setting interest went from 0.02 to 0.03"
    stale = dict(
        study.rows("select table_name, stale_because from versions where status = 'stale'")
    )
    assert (stale["crude_rates"], stale["model_risk"]) == (file, f"{file}; {rate}")
    assert not {"mortality_table", "reserves", "rejects", "reference_rates"} & stale.keys()

    diff = " ".join(command("qxdb", "diff", "mortality_table", "1", "2", study.folder).split())
    [(now,)] = study.rows("select sum(reserve) from reserves")
    for part in (f"Why {file} Cells", f"in all: {reserve:,.0f} to {now:,.0f}", f"because {rate}"):
        assert part in diff


def test_partial_build_credits_the_inputs_that_it_really_used(study):
    first = study.rows("select sha256 from lineage.inputs where table_name = 'lexis_squares'")
    study.append("lives.csv", DEATH)
    total = "-- All the deaths.\nselect sum(deaths) as n from {{ ref('lexis_squares') }}"
    study.append("models/total.sql", PUBLISHED + total)
    study.append("models/mine.sql", PUBLISHED + "select {{ loading() }} as loading")
    study.append("macros/mine.sql", "{% macro loading() %}1{% endmacro %}")
    study.build("total", "mine")
    assert study.rows("select sha256 from lineage.inputs where table_name = 'total'") == first
    described = "select comment from duckdb_tables() where table_name = 'total' order by 1 limit 1"
    assert study.rows(described) == [("All the deaths.",)]
    states = "select status, stale_because from versions where table_name in ('mine', 'total')"
    assert study.rows(f"{states} order by table_name") == [
        ("current", None),
        ("stale", "the input file lives.csv changed"),
    ]

    (study.folder / "models/total.sql").unlink()
    (study.folder / "macros/mine.sql").write_text("{% macro loading() %}2{% endmacro %}")
    assert "no published model" in study.build("stg_policies")
    assert study.rows(f"{states} order by table_name") == [
        ("stale", "the model mine changed"),
        ("removed", "the study no longer publishes this model"),
    ]
    assert study.rows("from history.total") == study.rows(
        "select 1, sum(deaths) from lexis_squares"
    )


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (
            "models/mine.sql",
            """from crude_hoem('{{ ref("lexis_squares") }}', levl := 0.9)""",
            "crude_hoem: there is no option levl; its options are level,",
        ),
        ("tests/mine.sql", "from {{ ref('lexis_squares') }}", "The test mine failed."),
        ("models/mine.sql", PUBLISHED + "from {{ ref('spells') }}", "no personal record"),
        ("lives.csv", "BAD,?,1940-01-01,2012-01-01,,alive\n" * 31, "raise max_rejected_share"),
    ],
    ids=["model", "test", "personal data", "rejects"],
)
def test_failure_publishes_nothing(study, name, text, cause):
    before = study.warehouse.read_bytes()
    study.append("lives.csv", DEATH)
    study.append(name, text)
    selectors = ["+mine"] if "mine" in name else []
    assert cause in study.build("+lexis_squares", *selectors, fails=True)
    assert study.warehouse.read_bytes() == before


def test_reconciliation_tests_notice_a_lost_day(study):
    with duckdb.connect(study.folder / "target" / "build.duckdb") as work:
        work.execute(
            "update spell_totals "
            "set exposure = exposure - 1 / 366, exposure_days = exposure_days - 1"
        )
    output = study.dbt("test", "--select", "+lexis_squares", "+lexis_parallelograms", fails=True)
    for shape in ("triangles", "squares", "parallelograms"):
        assert f"FAIL 2 {shape}_reconcile_with_spells" in output
    assert "FAIL 1 spells_reconcile_with_records" in output


def test_plain_dbt_run_brings_an_older_study_up_to_date(study):
    model = study.folder / ".qxdb/models/exposure/lexis_squares.sql"
    current = model.read_text()
    model.write_text(PUBLISHED + "select 1 as from_an_older_release")
    output = study.dbt("run", "--select", "lexis_squares")
    assert "no new version" in output
    assert "Encountered an error" not in output
    assert "leaked" not in output
    assert model.read_text() == current
