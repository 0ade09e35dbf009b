"""Keep a study's copy of qxdb's dbt models and macros equal to the installed version.

A copy needs no `dbt deps`, no symbolic link and no absolute path, so the folder can be moved.
"""

from collections.abc import Iterator
from pathlib import Path

import qxdb.ingest
from qxdb.file_writing import replacing
from qxdb.paths import OWN_MODELS, PACKAGE, PROJECT
from qxdb.study.folder import Study

ROOT = Path(qxdb.ingest.__file__).parent.parent
"""The folder of `models` and `macros`: the package when installed, else the repository."""

_NOTICE = b"qxdb rewrites this folder. Put your own models and macros outside it.\n"


def _folders(study: Study) -> Iterator[str]:
    """Those whose models have their inputs in this study."""
    own = {path.stem for path in (study.folder / OWN_MODELS).rglob("*.sql")}
    yield from ("macros", "models/staging")
    if study.settings.policies:
        yield from ("models/staging/policies", "models/records", "models/exposure")
        yield from ("models/crude", "models/quality")
    if study.settings.reference:
        yield "models/staging/reference"
    if study.settings.leaders:
        yield "models/staging/leaders"
    if study.settings.scale:
        yield "models/staging/scale"
    if "mortality_table" in own:
        yield "models/valuation"
        if "experience" in own:
            yield "models/validation"
        if study.settings.policies:
            yield "models/reserves"
            if {"experience", "scenarios", "open_tables"} <= own:
                yield "models/risk"
            if {"experience", "candidates", "candidate_reference"} <= own:
                yield "models/candidates"


def refresh(study: Study) -> bool:
    """Bring the copy up to date, and say whether it had to be."""
    if PACKAGE.encode() not in (study.folder / PROJECT).read_bytes():
        return False  # The repository's own project uses the originals.
    copy = study.folder / PACKAGE
    wanted = {Path("README.txt"): _NOTICE} | {
        path.relative_to(ROOT): path.read_bytes()
        for folder in _folders(study)
        for path in (ROOT / folder).iterdir()
        if path.suffix in (".sql", ".yml")
    }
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
