"""Which models a study gets, and that the table of needs agrees with the models' `ref`s."""

import json
import re
import shutil
from collections import defaultdict
from functools import cache, partial
from pathlib import Path
from unittest.mock import MagicMock

import jinja2
import pytest
import yaml
from support import command

from qxdb.errors import QxdbError
from qxdb.paths import ROOT
from qxdb.study import managed_models
from qxdb.study.folder import Study
from qxdb.study.needs import MODELS, USERS_MODELS
from qxdb.study.plan import Plan
from qxdb.study.settings import Settings

NAMES = {Path(path).name for path in MODELS}
LIVES = {"policies": "a.csv"}
POSITIONED = LIVES | {"reference": "b.csv"}
FIT, CLOSURE = {"fit": "position_smr"}, {"closure": "close_kannisto"}
FORECAST = {"reference": "b.csv", "projection": "project_gapc"}
USUAL = LIVES | FORECAST | FIT | CLOSURE
STARTERS = {"experience", "candidates", "scenarios"}
WITH_RATES = STARTERS | {"reference_rates"}
OWN_METHODS = {"fitted_rates", "mortality_table", "open_tables", "candidate_reference"}
RELEASED_UNRECORDED = {"reference_factors", "experience_cells"}
NOT_RELEASED = {"notification_delay", "factors", "prudence", "monitor"}
"""No released study has these settings."""
STUDIES = {
    "usual": (USUAL, STARTERS),
    "graduated": (LIVES | FIT | CLOSURE | {"compare_with": "c.csv"}, STARTERS),
    "benefits": (USUAL | {"reversion": 0.5, "selection": "fitted"}, STARTERS | {"spouse_table"}),
    "select reference": (POSITIONED | FIT | CLOSURE | {"selection": "reference"}, WITH_RATES),
    "late deaths": (
        POSITIONED
        | FIT
        | CLOSURE
        | {"selection": "reference", "notification_delay": 45, "factors": "a", "monitor": "1"},
        WITH_RATES,
    ),
    "own trend": (USUAL | {"fit": {"method": "position_adaptive", "trend": "true"}}, STARTERS),
    "rated": (USUAL | {"factors": "amount", "selection": "fitted"}, STARTERS),
    "filed": (
        USUAL
        | {"prudence": {"confidence": 0.9, "no_weaker_than": "c.csv"}, "unisex": True}
        | {"monitor": "1"},
        STARTERS,
    ),
    "revalued": (USUAL | {"revaluation": 0.03}, STARTERS),
    "lapses": (USUAL | {"decrement": "lapsed", "selection": "fitted"}, STARTERS),
    "cells": ({"experience": "a.csv"} | FORECAST | FIT | CLOSURE, STARTERS - {"scenarios"}),
    "monitored cells": ({"experience": "a.csv", "monitor": "1"} | FIT | CLOSURE, {"experience"}),
    "national": (FORECAST | CLOSURE, {"experience"}),
    "select scale": (
        {"reference": "b.csv", "scale": "c.csv", "selection": "reference"},
        {"reference_rates", "mortality_table"},
    ),
    "snapshots": (USUAL | {"snapshots": True}, STARTERS),
    "own fit": (POSITIONED | CLOSURE, WITH_RATES | {"fitted_rates"}),
    "own closure": (POSITIONED | FIT, WITH_RATES | {"mortality_table"}),
    "own methods": (POSITIONED | {"leaders": "c.csv"}, WITH_RATES | OWN_METHODS),
}


def plan(settings, own):
    return Plan(Settings.model_validate(settings), own)


class Returned(Exception):
    pass


JINJA = jinja2.Environment(extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols"])


@cache
def template(text):
    return JINJA.from_string(text)


def give(value):
    raise Returned(value)


def define(text, names):
    """Add a text's macros to the names, callable as they are in dbt."""

    def as_in_dbt(macro):
        def call(*arguments, **options):
            try:
                return macro(*arguments, **options)
            except Returned as returned:
                return returned.args[0]

        return call

    for macro in re.finditer(r"(?s){%-? macro (\w+).*?endmacro -?%}", text):
        module = template(macro[0]).make_module(names, shared=True)
        names[macro[1]] = as_in_dbt(getattr(module, macro[1]))


class Parser:
    """Finds a model's `ref`s as dbt parses. dbt itself is too slow for a thousand studies.

    They depend only on what the model asks of the plan, so it is rendered once for each set of
    answers.
    """

    def __init__(self):
        self.known, self.found, self.asked, self.plan = defaultdict(list), set(), {}, None
        names = {"ref": lambda name: self.found.add(name) or name, "return": give, "execute": False}
        names |= JINJA.globals
        names |= {"var": lambda name, default=None: default, "source": lambda *names: names[1]}
        names |= {name: MagicMock() for name in ("config", "adapter", "api", "target", "run_query")}
        define("".join(path.read_text() for path in ROOT.glob("macros/*.sql")), names)
        self.names = names
        for macro in ("qxdb_has", "qxdb_author"):
            names[macro] = partial(self.ask, macro)

    def ask(self, *question):
        self.asked[question] = self.plan(*question)
        return self.asked[question]

    def refs(self, path):
        for answers, refs in self.known[path]:
            if all(self.plan(*question) == answer for question, answer in answers.items()):
                return refs
        self.found, self.asked = set(), {}
        template((ROOT / f"models/{path}.sql").read_text()).render(self.names)
        self.known[path].append((self.asked, self.found))
        return self.found


parser = cache(Parser)


@cache
def parents(macros_of_plan, paths):
    words = json.loads(re.search(r"setting in (\[.*\])", macros_of_plan)[1])
    authors = json.loads(re.search(r"return\((\{.*\})\.get", macros_of_plan)[1])
    answers = {"qxdb_has": words.__contains__, "qxdb_author": authors.get}
    parser().plan = lambda macro, word: answers[macro](word)
    return {Path(path).name: parser().refs(path) for path in paths}


def refs_in(study):
    return parents(managed_models._macros(study).decode(), tuple(study.paths.values()))


def test_every_model_has_a_row():
    files = {path.relative_to(ROOT / "models") for path in ROOT.glob("models/**/*.sql")}
    assert {p.with_suffix("").as_posix() for p in files if p.parts[0] != "tables"} == set(MODELS)


@pytest.mark.parametrize("kind", STUDIES)
def test_no_model_reads_one_that_is_missing_or_only_shares_the_name(kind):
    settings, own = STUDIES[kind]
    whole = plan(settings, own)
    usual_refs = refs_in(whole)
    for name in (None, *own, *whole.paths, *USERS_MODELS):
        try:
            study = plan(settings, own ^ {name})
        except QxdbError:
            continue
        for model, refs in refs_in(study).items():
            assert refs <= {*study.paths, *study.users_models}, f"{model}, with or without {name}"
            # reserve_basis only has expected_movement built with it, and reads none of its rows.
            if name in whole.paths and name not in (*USERS_MODELS, "expected_movement"):
                assert refs == usual_refs[model], f"{name} changes what {model} reads"


def test_no_row_needs_a_model_of_qxdbs_that_it_does_not_read():
    reads = defaultdict(set)
    for settings, own in STUDIES.values():
        for model, refs in refs_in(plan(settings, own)).items():
            reads[model] |= refs
    assert reads.keys() == NAMES

    @cache
    def ancestors(model):
        return reads[model].union(*map(ancestors, reads[model]))

    # The study's `cells` variable names one of these.
    reads["relativities"] |= {"lexis_squares", "lexis_parallelograms"}
    for path, needs in MODELS.items():
        needed = set(re.findall("[a-z_]+", needs)) - {"if", "unless", "_", *USERS_MODELS}
        assert needed <= ancestors(Path(path).name), path


def test_the_repository_is_the_study_that_the_plan_would_make(tmp_path):
    for name in ("models", "macros"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("dbt_project.yml", "profiles.yml", "study.yml"):
        shutil.copy(ROOT / name, tmp_path)
    command("dbt", "parse", cwd=tmp_path)
    nodes = json.loads((tmp_path / "target/manifest.json").read_bytes())["nodes"].values()
    by_dbt = {
        node["name"]: {ref["name"] for ref in node["refs"]}
        for node in nodes
        if node["resource_type"] == "model" and node["name"] not in WITH_RATES
    }
    by_dbt["relativities"] ^= {"lexis_squares", "lexis_parallelograms"}
    assert by_dbt == refs_in(Plan(Study(tmp_path).settings, WITH_RATES))


@pytest.mark.parametrize(
    ("deleted", "published"),
    [
        ("scenarios", "model_risk, old_age_rates"),
        (
            "candidates",
            "candidate_tables, candidate_validation, candidate_residuals, candidate_trends, "
            "scorecard",
        ),
    ],
)
def test_a_deleted_model_costs_only_its_own_tables_and_the_user_is_told(study, deleted, published):
    (study.folder / f"models/{deleted}.sql").unlink()
    told = list(managed_models.notices(Study(study.folder)))
    assert told == [f"Left out: {published}, as the study has no models/{deleted}.sql."]


def test_the_reserve_keeps_its_interval_without_candidates(study):
    queries = [
        "from reserve_risk order by all",
        "from estimation_risk where method = 'adaptive' order by all",
    ]
    before = [study.rows(query) for query in queries]
    (study.folder / "models/candidates.sql").unlink()
    told = study.build()
    assert "Reserve's interval" in told
    assert "scorecard, as the study has no models/candidates.sql" in told
    assert all(before)
    assert [study.rows(query) for query in queries] == before
    assert study.rows("select distinct method from estimation_risk") == [("adaptive",)]
    its_code = "lineage.dependencies where kind = 'model' and name = 'fitted_rates'"
    assert study.rows(f"select count(distinct value) from {its_code}") == [(1,)]
    command("qxdb", "report", study.folder)
    assert "The reserve is uncertain" in (study.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("settings", "own", "message"),
    [
        (USUAL, STARTERS - {"experience"}, "fitted_rates cannot .* no models/experience.sql"),
        (POSITIONED | FIT | CLOSURE, STARTERS, "the study has no models/reference_rates.sql"),
        (LIVES | CLOSURE, STARTERS, "mortality_table cannot .* no models/fitted_rates.sql"),
        (USUAL, STARTERS | {"spells"}, "reserves cannot be made: your own spells has the name"),
        (USUAL | {"selection": "fitted"}, STARTERS | {"ultimate_experience"}, "rename yours"),
    ],
)
def test_a_study_that_would_lose_its_table_or_its_reserve_is_refused(settings, own, message):
    with pytest.raises(QxdbError, match=message):
        plan(settings, own)


@pytest.mark.parametrize("file", ["models/run_off.sql", "models/a/run_off.py", "seeds/run_off.csv"])
def test_own_model_or_seed_keeps_a_name_that_qxdb_has_too(study, file):
    study.append(file, "select 1")
    managed_models.refresh(Study(study.folder))
    copy = study.folder / ".qxdb/models"
    assert not list(copy.rglob("run_off.sql"))
    described = [yaml.safe_load(path.read_bytes()) for path in copy.glob("reserves/*.yml")]
    names = {model["name"] for file in described for model in file["models"]}
    assert "reserves" in names
    assert "run_off" not in names
    [told] = managed_models.notices(Study(study.folder))
    assert told.startswith("Left out: run_off, as your own run_off has the name")


@pytest.mark.parametrize("record", sorted(ROOT.glob("tests/release/*/interface.yml")))
def test_a_name_that_was_free_in_a_release_costs_none_of_its_models(record):
    """If this fails for a new model, name it `qxdb_NAME`."""
    released = set(yaml.safe_load(record.read_bytes())["models"]["names"])
    kinds = STUDIES if "fitted_rates" in released else ["own methods"]
    for settings, own in map(STUDIES.get, kinds):
        if settings.keys() & NOT_RELEASED:
            continue
        whole = plan(settings, own).paths.keys()
        for name in whole - released - USERS_MODELS.keys() - RELEASED_UNRECORDED:
            if not name.startswith("qxdb_"):
                assert whole & released <= plan(settings, own | {name}).paths.keys(), name


def test_own_model_of_a_name_that_the_settings_do_not_call_for_is_not_read():
    graduated = plan(LIVES | FIT | CLOSURE, WITH_RATES | {"select_factors", "reference_history"})
    assert refs_in(graduated) == refs_in(plan(LIVES | FIT | CLOSURE, STARTERS))
    assert graduated.left_out() == {}


def test_qxdb_has_answers_to_the_released_words():
    settings = USUAL | {"selection": "fitted", "benefit": "death", "compare_with": "c.csv"}
    macros = managed_models._macros(plan(settings, STARTERS | {"spouse_table"})).decode()
    words = set(json.loads(re.search(r"\[.*\]", macros)[0]))
    assert words >= {"policies", "reference", "projection", "fit", "closure", "compare_with"}
    assert words >= {"selection", "selection: fitted", "benefits", "death_benefits", "spouse_table"}
    assert not words & {"experience", "decrement", "reversions", "selection: reference"}
