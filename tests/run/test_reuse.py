"""What is skipped must be what a build from nothing gives."""

import random
import re
import shutil
from types import SimpleNamespace

import pytest
from support import Study

import qxdb
from qxdb.run import own_code, unchanged
from qxdb.run.reads import fixed_functions, reads

PUBLISHED = '{{ config(meta={"publish": true}) }}\n'
TABLE = '"build"."main"."rates"'
OWN = {
    "models/of_seed.sql": "select sum(loading) as n from {{ ref('loadings') }}",
    "models/of_view.sql": "select sum(n) as n from {{ ref('a_view') }}",
    "models/of_macro.sql": "select {{ outer() }} as n",
    "models/of_var.sql": "select {{ var('margin', 1) }} as n",
    "models/of_variable.sql": "select {{ env_var('DBT_MARGIN', '1') }} as n",
    "models/of_setting.sql": "select {{ setting('indexation') }} as n",
    "models/of_order.sql": "from {{ ref('ordered') }} limit 1",
}
SUPPORT = {
    "seeds/loadings.csv": "loading\n1",
    "models/a_view.sql": "{{ config(materialized='view') }} select 1 as n",
    "models/ordered.sql": "select range as n from range(97) order by (range + 1) % 97",
    "macros/mine.sql": "{% macro outer() %}{{ inner() }}{% endmacro %}"
    "{% macro inner() %}1{% endmacro %}",
}
MINE = [name[7:-4] for name in OWN]


def built(output):
    return set(re.findall(r"(?m)^Building (\w+)", output))


def change(study, name, pattern, new):
    text, count = re.subn(pattern, new, (study.folder / name).read_text())
    assert count
    (study.folder / name).write_text(text)


def published(study):
    """Each current table's rows, and all that its lineage says it was built from."""
    return study.rows(
        """
        select table_name, content_hash, list((kind, name, value) order by kind, name, value)
        from versions join lineage.dependencies as d using (table_name)
        where status = 'current' and d.publication = (
            select max(publication) from lineage.dependencies where table_name = d.table_name
        )
        group by all order by all
        """
    )


@pytest.fixture
def own_models(study):
    for name, text in OWN.items():
        study.append(name, PUBLISHED + text)
    for name, text in SUPPORT.items():
        study.append(name, text)
    study.replace("dbt_project.yml", "vars:\n", "vars:\n  margin: 1\n")
    return study


def test_random_edits_give_what_a_build_from_nothing_does(own_models, tmp_path, monkeypatch):
    study, chance = own_models, random.Random(18)
    edits = [
        lambda n: study.append("seeds/loadings.csv", str(n)),
        lambda n: change(study, "models/a_view.sql", r"select \d+", f"select {n}"),
        lambda n: change(study, "models/ordered.sql", r"\+ \d+", f"+ {n}"),
        lambda n: change(study, "macros/mine.sql", r"%}\d+", f"%}}{n}"),
        lambda n: change(study, "dbt_project.yml", r"margin: \d+", f"margin: {n}"),
        lambda n: monkeypatch.setenv("DBT_MARGIN", str(n)),
        lambda n: change(study, "study.yml", r"(?m)^indexation:.*", f"indexation: {n / 5000}"),
        lambda n: change(study, "study.yml", r"(?m)^interest:.*", f"interest: {n / 2000}"),
        lambda n: change(study, "national.csv", r"(F,2015,70,)\d+", rf"\g<1>{20000 + n}"),
        lambda n: study.append("lives.csv", f"N{n},F,1940-01-01,2012-01-01,2015-06-30,dead"),
    ]
    selected = "+reserves.sql", *(f"+{name}" for name in MINE)
    study.build(*selected)
    chance.shuffle(edits)
    for number, some in enumerate((edits[:5], edits[5:])):
        for edit in some:
            edit(chance.randrange(2, 90))
        if number:
            study.dbt("run", "--select", *selected)
        else:
            study.build(*selected)
        left_out = shutil.ignore_patterns("target", "warehouse.duckdb*")
        fresh = Study(shutil.copytree(study.folder, tmp_path / str(number), ignore=left_out))
        if number:
            fresh.append("study.yml", "threads: 1")
        fresh.build(*selected)
        expected = published(fresh)
        assert {"reserves", *MINE} <= {name for name, *_ in expected}
        assert [row for row in expected if row not in published(study)] == []


def test_only_what_a_setting_reaches_is_built_and_then_nothing(study):
    change(study, "study.yml", r"(?m)^valuation_date:.*", "valuation_date: 2018-12-31")
    models = built(first := study.build("+reserves.sql", "+crude_rates", "+portfolio.sql"))
    assert "reserves" in models
    assert "Read lives.csv" not in first
    assert not models & {"repeated_records", "record_totals", "lexis_triangles", "portfolio"}

    before = study.warehouse.stat()
    again = study.build("+reserves.sql", "+crude_rates", "+portfolio.sql")
    assert again.startswith("Nothing has changed")
    [reserve] = re.findall(r"(?m)^Reserve .*2018-12-31.*", first)
    assert reserve in again
    assert "no new version" in again
    assert study.warehouse.stat() == before


def test_model_that_reads_what_cannot_be_seen_always_runs(study):
    study.append("extra.csv", "n\n1")
    study.append("models/outside.sql", "from 'extra.csv'")
    study.append("models/after.sql", PUBLISHED + "select sum(n) from {{ ref('outside') }}")
    study.append("models/base.sql", "select 1 as n")
    hook = "update {{ ref('base') }} set n = n + 1"
    study.append(
        "models/hooked.sql",
        f'{{{{ config(meta={{"publish": true}}, pre_hook="{hook}") }}}} from {{{{ ref("base") }}}}',
    )
    study.build("+after", "+hooked", "rejects")
    study.append("extra.csv", "2")
    assert built(study.build("+after", "+hooked", "rejects")) == {
        "outside",
        "after",
        "base",
        "hooked",
    }
    assert study.rows("from after, hooked") == [(3, 2)]


def test_mistakes_in_the_users_own_dbt_files_are_still_named(study):
    study.append("models/mine.sql", "select 1 as n")
    study.append("models/mine.yml", "models:\n  - name: mine\n    columns: 3")
    assert "mine.yml" in study.build(fails=True)
    (study.folder / "models/mine.yml").unlink()
    study.replace("dbt_project.yml", "models:\n", "models:\n  +enabled: perhaps\n")
    assert "perhaps" in study.build(fails=True)


def test_copied_study_loads_its_own_seeds_under_dbt_run(own_models, tmp_path):
    own_models.build("+of_seed")
    copy = Study(shutil.copytree(own_models.folder, tmp_path / "copy"))
    own_models.append("seeds/loadings.csv", "100")
    copy.dbt("run", "--select", "of_seed")
    assert copy.rows("from of_seed") == [(1,)]


@pytest.fixture(scope="module")
def read():
    with qxdb.connect() as connection:
        connection.execute("create macro mine(x) as x")
        fixed = fixed_functions(connection)
        yield lambda sql: reads(connection, sql, fixed)


@pytest.mark.parametrize(
    "sql",
    [
        "from 'lives.csv'",
        "from lives.csv",
        "from rates",
        "from read_csv('lives.csv')",
        "from query('select 1')",
        "from duckdb_tables()",
        "from (show tables)",
        f"from {TABLE}, (describe {TABLE})",
        "select random()",
        "select list_transform([1], lambda x: x + random())",
        "select now()",
        "select current_date",
        "select today() - 1",
        "select ago(interval 1 day)",
        "select age(date '2000-01-01')",
        "select getvariable('x')",
        "select current_setting('threads')",
        "select nextval('numbers')",
        "select mine(1)",
        "select 1 order by (select uuid())",
        f"from {TABLE} using sample 5",
        f"from {TABLE} tablesample 5%",
        "from life_table('rates')",
        "from life_table('lives.csv')",
        "from life_table('ra' || 'tes')",
        f"from life_table(rates := 'other', along := 'year'), {TABLE}",
        f"from annuity('{TABLE}', interest := random())",
        "with rates as (from rates) from rates",
        "with a as (from b), b as (select 1) from a",
        "from (with a as (select 1) from a), a",
        "select 1; select 2",
        "no query at all",
    ],
)
def test_unseen(read, sql):
    assert read(sql) is None


@pytest.mark.parametrize(
    "sql",
    [
        f"select year(date '2000-01-01'), sum(q) over (), list_sum([q]), age from {TABLE}",
        f"with own as (from {TABLE}) from life_table('own', along := 'cohort')",
        f"from life_table_parameters(along := 'year', rates := '{TABLE}')",
        f"with recursive n as (select 1 union all from n) from n, range(3), {TABLE}",
        f"select (select max(q) from {TABLE})",
    ],
)
def test_seen(read, sql):
    assert read(sql).relations == {("build", "main", "rates")}


def test_settings_are_read_by_name_or_else_whole(read):
    named = read("select (select interest from build.raw.settings)")
    assert (named.settings, named.relations) == ({"interest"}, set())
    for sql in (
        "select * from {}",
        "select interest from {} where draws > 1",
        "select s from {} s",
    ):
        assert read(sql.format("build.raw.settings")).relations == {("build", "raw", "settings")}


@pytest.mark.parametrize(
    ("code", "is_plain"),
    [
        ("{% set n = var('n') %}select {{ n }} from {{ ref('a') }}", True),
        ("select '{{ modules.datetime.date.today() }}'", False),
        ("select '{{ run_started_at }}'", False),
        ("select '{{ var('day', '{{ run_started_at }}') }}'", False),
        ("select {{ [1, 2] | random }}", False),
        ("{% if execute %}{{ run_query('from lives.csv')[0][0] }}{% endif %}", False),
        ("{% set modules = modules %}{{ modules }}", False),
    ],
)
def test_jinja_that_reads_the_clock_or_a_query_keeps_dbt_in_every_build(code, is_plain):
    node = SimpleNamespace(
        resource_type="model", raw_code=code, config={}, original_file_path="models/a.sql"
    )
    assert own_code.is_plain(SimpleNamespace(macros={}, nodes={"a": node}), []) == is_plain


@pytest.mark.parametrize(
    "name",
    [
        "study.yml", "models/deep/new.sql", "macros/new.sql", "seeds/new.csv", "tests/new.sql",
        "2019.csv", "2020.csv", "warehouse.duckdb", "warehouse.duckdb.ready", "rejects.csv",
        "target/build.duckdb", ".qxdb/models/new.sql", None,
    ],
)  # fmt: skip
def test_any_change_to_the_folder_ends_the_quick_answer(tmp_path, name):
    study, lives = Study(tmp_path), tmp_path / "2019.csv"
    for file in ("study.yml", "2019.csv", "warehouse.duckdb", "models/a.sql", "target/any"):
        study.append(file, "env_var")
    inputs = {lives: (None, unchanged.sha256(lives))}
    unchanged.note(tmp_path, "target/build.duckdb", inputs, ["20*.csv"], ["said"])
    assert not unchanged.last_words(tmp_path, unchanged.state(tmp_path, [], {}))
    unchanged.confirm(tmp_path, unchanged.state(tmp_path, [], {}))
    for select, environment in ((["a"], {}), ([], {"MARGIN": "2"})):
        assert not unchanged.last_words(tmp_path, unchanged.state(tmp_path, select, environment))
    study.append(name or "notes.txt", "more")
    found = unchanged.last_words(tmp_path, unchanged.state(tmp_path, [], {}))
    assert found == (None if name else ["said"])
