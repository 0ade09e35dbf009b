"""Seeds, targets, snapshots and dbt's other features publish what a build from nothing would."""

import hashlib
import json
import shutil

import duckdb
import pytest
from support import Study

PUBLISHED = '{{ config(meta={"publish": true}) }}\n'
OLDEST = "select max(age) as age from {{ ref('reference_table') }}"
STATUS = "select status, stale_because from versions where table_name = '{}' order by version desc"


@pytest.fixture
def study(national_study, tmp_path):
    """Of a reference alone, which has few models for dbt to parse."""
    return Study(shutil.copytree(national_study.folder, tmp_path / "study"))


def add_age_100(study):
    rows = (f"{sex},{year},100,400000,1000000" for sex in "FM" for year in range(2000, 2020))
    study.append("national.csv", "\n".join(rows))


def add_target(study, name, path, schema="main"):
    plugins = "[{module: qxdb.plugin, alias: qxdb}]"
    output = f"type: duckdb, path: {path}, schema: {schema}, plugins: {plugins}"
    study.append("profiles.yml", f"    {name}: {{{output}}}")


def test_edited_seed_is_read_by_its_new_names_and_types(study):
    seed = study.folder / "seeds/loadings.csv"
    study.append("seeds/loadings.csv", "male,female\n1,2")
    study.append("models/mine.sql", PUBLISHED + "select male, female from {{ ref('loadings') }}")
    study.build("+mine")
    seed.write_text("female,male\n2.5,1.25\n")
    study.build("+mine")
    assert study.rows("from mine") == [(1.25, 2.5)]

    seed.write_text("male,note,female\n3,new,4\n")
    study.dbt("seed")
    with duckdb.connect(study.folder / "target/build.duckdb") as work:
        assert work.sql("select male, note, female from loadings").fetchall() == [(3, "new", 4)]
    seed.write_text("female,male\n0.5,low\n")
    study.dbt("run", "--select", "mine")
    assert study.rows("from mine") == [("low", 0.5)]


def test_retry_publishes_all_of_a_failed_build_and_of_a_failed_publication(study):
    study.append("models/mine.sql", PUBLISHED + OLDEST.replace("max", "mxa"))
    study.append("models/other.sql", PUBLISHED + "select 1 as n")
    study.build("+mine", "other", fails=True)
    results = json.loads((study.folder / "target/run_results.json").read_text())["results"]
    assert {r["unique_id"]: r["status"] for r in results}["model.study.other"] == "success"

    study.replace("models/mine.sql", "mxa", "max")
    add_age_100(study)
    with duckdb.connect(study.warehouse) as writer:
        writer.execute("create table in_the_way as select 1")
        assert "has written to" in study.dbt("retry", fails=True)
    assert '"info"' not in study.dbt("retry")
    assert study.rows("from mine, other") == [(100, 1)]


def test_retry_after_a_run_that_never_reached_its_models_does_not_succeed(study):
    (study.folder / "national.csv").unlink()
    study.build(fails=True)
    assert "Could not find previous run" in study.dbt("retry", fails=True)


def test_only_the_default_target_and_the_named_one_publish(study, monkeypatch):
    add_target(study, "dev", "target/build.duckdb", schema="dev")
    add_target(study, "prod", "target/prod.duckdb")
    study.append("study.yml", "publish_target: prod")
    study.append("models/base.sql", "select '{{ target.name }}' as made_by")
    variable = "select *, '{{ env_var('DBT_TARGET', '') }}' as variable from {{ ref('base') }}"
    study.append("models/mine.sql", PUBLISHED + variable)
    study.dbt("run", "--select", "+mine", "--target", "build")
    before = study.warehouse.read_bytes()
    monkeypatch.setenv("DBT_TARGET", "dev")
    told = study.dbt("run", "--select", "+mine")
    assert "Nothing is published or mirrored from the target dev" in told
    assert study.warehouse.read_bytes() == before

    study.build("mine")
    assert study.rows("from mine") == [("build", "dev")]
    used = "select distinct compiled_sql from lineage.models where model = 'base'"
    assert study.rows(used) == [("select 'build' as made_by",)]
    study.dbt("run", "--select", "+mine", "--target", "prod")
    assert study.rows("select made_by from mine") == [("prod",)]


def test_view_that_another_target_replaced_is_not_read_into_the_warehouse(study):
    add_target(study, "dev", "target/build.duckdb")
    view = "{{ config(materialized='view') }} select '{{ target.name }}' as made_by"
    study.append("models/base.sql", view)
    study.append("models/mine.sql", PUBLISHED + "from {{ ref('base') }}")
    study.build("+mine")
    study.dbt("run", "--select", "base", "--target", "dev")
    assert "mine cannot be published" in study.build("mine", fails=True)
    assert study.rows("from mine") == [("build",)]


def test_table_made_a_view_on_an_attached_database_follows_that_database(study):
    def set_rate(rate):
        with duckdb.connect(study.folder / "other.duckdb") as other:
            other.execute(f"create or replace table rates as select {rate} as rate")

    set_rate(1)
    study.append("profiles.yml", "      attach: [{path: other.duckdb, read_only: true}]")
    study.append("models/mine.sql", PUBLISHED + "select 0 as rate")
    study.build("mine")
    view = "{{ config(materialized='view') }} from other.main.rates"
    study.replace("models/mine.sql", "select 0 as rate", view)
    study.build("mine")
    set_rate(2)
    study.build("mine")
    assert study.rows("select rate from history.mine order by version") == [(0,), (1,), (2,)]


def test_model_whose_var_reads_the_clock_runs_in_every_build(study):
    study.replace("dbt_project.yml", "vars:\n", 'vars:\n  now: "{{ run_started_at }}"\n')
    study.append("models/mine.sql", PUBLISHED + "select '{{ var('now') }}' as moment")
    study.build("mine")
    study.build("mine")
    assert study.rows("select count(distinct moment) from history.mine") == [(2,)]


def test_model_on_a_stale_snapshot_is_stale_and_credits_the_file_that_it_came_from(study):
    first = hashlib.sha256((study.folder / "national.csv").read_bytes()).hexdigest()
    config = "{{ config(unique_key='age', strategy='check', check_cols='all') }}"
    study.append("snapshots/kept.sql", f"{{% snapshot kept %}}{config}{OLDEST}{{% endsnapshot %}}")
    study.append("models/mine.sql", PUBLISHED + "select max(age) as age from {{ ref('kept') }}")
    study.dbt("snapshot")
    add_age_100(study)
    study.dbt("run", "--select", "reference_table", "mine")
    assert study.rows("from mine") == [(99,)]
    assert study.rows(STATUS.format("mine")) == [("stale", "the input file national.csv changed")]
    assert study.rows("select sha256 from lineage.inputs where table_name = 'mine'") == [(first,)]
    study.build("+mine")
    assert study.rows("from mine") == [(100,)]
    assert study.rows(STATUS.format("mine"))[0] == ("current", None)


def test_exposures_unit_tests_and_versioned_models_build_and_are_current(study):
    for version in (1, 2):
        study.append(f"models/mine_v{version}.sql", PUBLISHED + f"select {version} as n")
    study.append("models/after.sql", PUBLISHED + "select n + 1 as n from {{ ref('mine', v=1) }}")
    study.append(
        "models/mine.yml",
        """
models: [{name: mine, latest_version: 2, versions: [{v: 1}, {v: 2}]}]
exposures: [{name: board, type: dashboard, owner: {name: A}, depends_on: ["ref('after')"]}]
unit_tests:
  - name: adds_one
    model: after
    given: [{input: "ref('mine', v=1)", rows: [{n: 5}]}]
    expect: {rows: [{n: 6}]}
""",
    )
    assert "Older than" not in study.build("mine+")
    assert study.rows("from mine_v1, mine_v2, after") == [(1, 2, 2)]
    study.replace("models/mine_v1.sql", "select 1", "select 3")
    selected = "mine.v2", "exposure:board"
    study.build(*selected)
    stale = study.rows("select table_name, stale_because from versions where status = 'stale'")
    assert dict(stale) == dict.fromkeys(("after", "mine_v1"), "the model mine.v1 changed")
    assert study.build(*selected).startswith("Nothing has changed")
