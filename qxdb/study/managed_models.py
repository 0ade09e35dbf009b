"""Keep a study's copy of qxdb's dbt models and macros equal to the installed version.

A copy needs no `dbt deps`, no symbolic link and no absolute path, so the folder can be moved.
"""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

import yaml

from qxdb.file_writing import replacing
from qxdb.paths import OWN_MODELS, PACKAGE, PROJECT, ROOT
from qxdb.study.folder import Study
from qxdb.study.needs import USERS_MODELS
from qxdb.study.plan import Plan

_NOTICE = b"qxdb rewrites this folder. Put your own models and macros outside it.\n"
_USUAL_PATHS = {"model-paths": OWN_MODELS, "seed-paths": "seeds", "snapshot-paths": "snapshots"}
_PLAN_MACROS = """\
{# What this study has. qxdb writes these lists. #}
{% macro qxdb_has(setting) %}
    {{ return(setting in WORDS) }}
{% endmacro %}

{% macro qxdb_author(name) %}
    {{ return(AUTHORS.get(name)) }}
{% endmacro %}
"""


def refresh(study: Study) -> bool:
    """Bring the copy up to date, and say whether it had to be."""
    if not _has_copy(study):
        return False
    copy = study.folder / PACKAGE
    wanted = _wanted(study)
    files = [path for path in copy.rglob("*") if path.suffix != ".tmp" and path.is_file()]
    held = {path.relative_to(copy): path.read_bytes() for path in files}
    # File by file, since dbt must still be able to parse what a killed run leaves.
    for name, content in wanted.items():
        if held.get(name) != content:
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            with replacing(copy / name) as draft:
                draft.write_bytes(content)
    for name in held.keys() - wanted.keys():
        (copy / name).unlink(missing_ok=True)
    return held != wanted


def notices(study: Study) -> Iterator[str]:
    """The published tables that the study goes without, because of its own models."""
    if not _has_copy(study):
        return
    plan = Plan(study.settings, _own_names(study))
    # A reference that is only rates has no deaths to validate on, so `init` wrote no experience.
    lacks_deaths = not study.settings.has_portfolio and "experience" not in _described(study)
    for cause, names in plan.left_out().items():
        lost = [name for name in names if _is_published(name)]
        if lost and not (cause == "experience" and lacks_deaths):
            yield plan.notice(cause, lost)


def _has_copy(study: Study) -> bool:
    """The repository's own project uses the originals."""
    project = study.folder / PROJECT
    return project.exists() and PACKAGE.encode() in project.read_bytes()


def _is_published(name: str) -> bool:
    return any(b'"publish"' in path.read_bytes() for path in ROOT.glob(f"models/**/{name}.sql"))


def _own_names(study: Study) -> set[str]:
    """Of the user's models, seeds and snapshots: all that `ref` can name."""
    project = {}
    with suppress(yaml.YAMLError):  # dbt will say what is wrong.
        project = yaml.safe_load((study.folder / PROJECT).read_bytes())
    return {
        path.stem
        for setting, usual in _USUAL_PATHS.items()
        for folder in project.get(setting) or [usual]
        if PACKAGE not in folder
        for path in (study.folder / folder).rglob("*")
        if path.suffix in ((".csv",) if setting == "seed-paths" else (".sql", ".py"))
    }


def _described(study: Study) -> set[str]:
    texts = b"".join(path.read_bytes() for path in (study.folder / OWN_MODELS).rglob("*.yml"))
    return {name.decode() for name in re.findall(rb"- +name: +(\w+)", texts)}


def _wanted(study: Study) -> dict[Path, bytes]:
    plan = Plan(study.settings, _own_names(study))
    models = [ROOT / "models" / f"{path}.sql" for path in plan.paths.values()]
    paths = [*ROOT.glob("macros/*.sql"), ROOT / "models/staging/sources.yml", *models]
    files = {path.relative_to(ROOT): path.read_bytes() for path in paths}
    # dbt refuses two descriptions of one model, and an older study has its own for some.
    to_describe = plan.paths.keys() - (_described(study) & USERS_MODELS.keys())
    for path in {path for model in models for path in model.parent.glob("*.yml")}:
        if descriptions := _descriptions(path, to_describe):
            files[path.relative_to(ROOT)] = descriptions
    return files | {Path("README.txt"): _NOTICE, Path("macros/plan.sql"): _macros(plan)}


def _descriptions(path: Path, names: Collection[str]) -> bytes:
    """A folder's `.yml`, for these models only."""
    content = path.read_bytes()
    if all(model.stem in names for model in path.parent.glob("*.sql")):
        return content
    models = [model for model in yaml.safe_load(content)["models"] if model["name"] in names]
    return yaml.safe_dump({"version": 2, "models": models}).encode() if models else b""


def _macros(plan: Plan) -> bytes:
    words = [word for word, is_so in plan.facts.items() if is_so]
    words += [name for name in ("spouse_table", "scenario_tables") if name in plan.users_models]
    authors = dict.fromkeys(plan.paths, "qxdb") | dict.fromkeys(plan.users_models, "user")
    macros = _PLAN_MACROS.replace("WORDS", json.dumps(words))
    return macros.replace("AUTHORS", json.dumps(authors)).encode()
