"""Keep a study's copy of qxdb's dbt models and macros equal to the installed version.

A copy needs no `dbt deps`, no symbolic link and no absolute path, so the folder can be moved.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from qxdb.errors import QxdbError
from qxdb.file_writing import replacing
from qxdb.paths import OWN_MODELS, PACKAGE, PROJECT, ROOT, SETTINGS
from qxdb.study import benefits
from qxdb.study.folder import Study
from qxdb.study.settings import FILE_KINDS, STAGES, Settings

_NOTICE = b"qxdb rewrites this folder. Put your own models and macros outside it.\n"


_STATED_IN = {"projection": "reference_rates", "fit": "fitted_rates", "closure": "mortality_table"}
_ONCE_OWN = {"fitted_rates", "mortality_table", "open_tables"}
_BY_DURATION = {"policy_days", "policy_years", "decrements", "selection"}
"""An older study may have a model of its own with one of these names. It then goes without."""
_BY_FACTOR = {"relativities", "banded_policy_years"}
_FOR_THE_MOVEMENT = {"reserve_basis"}
_PLAN = Path("macros/plan.sql")


def _own_models(study: Study) -> set[str]:
    """Each choice is made in `study.yml` or in a model of the user's, and never in both."""
    own, settings = {p.stem for p in (study.folder / OWN_MODELS).rglob("*.sql")}, study.settings
    made = [(stage, model) for stage, model in _STATED_IN.items() if getattr(settings, stage)]
    if settings.has_portfolio:
        made += [
            (stage, model)
            for stage in ("fit", "closure")
            for model in ("open_tables", "candidate_reference")
            if getattr(settings, stage)
        ]
    if twice := {f"{model}.sql": stage for stage, model in made if model in own}:
        raise QxdbError(
            f"{SETTINGS} sets {' and '.join(dict.fromkeys(twice.values()))}, so qxdb writes "
            f"{', '.join(twice)} itself. Delete yours from {OWN_MODELS}/, or remove the setting."
        )
    return own


def _folders(settings: Settings, own: set[str]) -> Iterator[str]:
    """Those whose models have their inputs in this study."""
    if settings.policies:
        yield from ("staging/policies", "records", "exposure", "crude", "quality")
        yield from ["duration"] * (not own & _BY_DURATION)
    yield from (f"staging/{k}" for k in FILE_KINDS[1:-1] if getattr(settings, k))
    stages = [stage for stage in STAGES if settings.counts_deaths or stage != "closure"]
    yield from (f"choices/{stage}" for stage in stages if getattr(settings, stage))
    yield from _for_selection(settings, own)
    has_rates = not settings.reference or settings.projection or "reference_rates" in own
    has_factors = settings.policies and has_rates and not own & {*_BY_DURATION, *_BY_FACTOR}
    if not settings.counts_deaths:
        yield from ["factors"] * bool(has_factors and settings.fit)
        yield from ["choices/following", "validation"] * bool(settings.fit)
        return
    if not settings.closure and "mortality_table" not in own:
        return
    yield from ["valuation", *["factors"] * bool(has_factors)]
    if "experience" in own:
        yield "validation"
    follows = settings.has_portfolio and bool(settings.fit or settings.closure)
    yield from ["reserves"] * bool(settings.policies) + ["choices/following"] * follows
    if (
        settings.policies
        and {"experience", "scenarios"} <= own
        and (follows or "open_tables" in own)
    ):
        yield from ["risk", *["risk/following"] * follows]
    is_stated = follows or (settings.policies and "candidate_reference" in own)
    if is_stated and {"experience", "candidates"} <= own:
        yield from ["candidates", *["candidates/following"] * follows]
        yield from ["reserves/following"] * (follows and bool(settings.policies))


def _for_selection(settings: Settings, own: set[str]) -> Iterator[str]:
    if settings.selection == "none":
        return
    if settings.policies and not settings.fit:
        raise QxdbError(
            f"{SETTINGS} sets selection, so qxdb must fit the ultimate rates itself. Set fit, and "
            f"delete fitted_rates.sql from {OWN_MODELS}/."
        )
    if settings.policies and (taken := own & _BY_DURATION):
        raise QxdbError(f"{SETTINGS} sets selection; rename your model {min(taken)}.sql.")
    yield from ["duration/select", *["duration/ultimate"] * bool(settings.policies)]
    if settings.selection == "reference":
        yield from ["duration/reference", *["duration/expected"] * bool(settings.policies)]


def _wanted(study: Study) -> dict[Path, bytes]:
    settings, own = study.settings, _own_models(study)
    folders = ["macros", *(f"models/{name}" for name in ("staging", *_folders(settings, own)))]
    files = {
        path.relative_to(ROOT): path.read_bytes()
        for folder in folders
        for path in (ROOT / folder).iterdir()
        if path.suffix in (".sql", ".yml")
    }
    parts = [
        name
        for name in ("policies", "experience", "reference", "compare_with", *STAGES)
        if getattr(settings, name)
    ]
    parts += ["selection", f"selection: {settings.selection}"] * (settings.selection != "none")
    parts += ["decrement"] * (not settings.counts_deaths)
    parts += benefits.parts(settings) + sorted(own & {"spouse_table", "scenario_tables"})
    files[_PLAN] = re.sub(rb"\[.*\]", json.dumps(parts).encode(), files[_PLAN])
    # dbt refuses two descriptions of one model, and an older study has its own for these.
    texts = b"".join(path.read_bytes() for path in (study.folder / OWN_MODELS).rglob("*.yml"))
    described = {name.decode() for name in re.findall(rb"- +name: +(\w+)", texts)}
    return {Path("README.txt"): _NOTICE} | {
        path: content
        for path, content in files.items()
        if not (path.suffix == ".yml" and path.stem in described & _ONCE_OWN)
        and path.stem not in own & _FOR_THE_MOVEMENT
    }


def refresh(study: Study) -> bool:
    """Bring the copy up to date, and say whether it had to be."""
    if PACKAGE.encode() not in (study.folder / PROJECT).read_bytes():
        return False  # The repository's own project uses the originals.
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
