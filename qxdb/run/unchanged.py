"""Let `qxdb build` end at once, without dbt, when all is as the last build left it.

A run leaves a note for this only if the study's files and the environment decide all that it did.
`qxdb build` confirms it once dbt has ended. This module is read before anything slow is imported.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from qxdb.paths import PACKAGE, REJECTS, ROOT, WAREHOUSE, WORK, matching
from qxdb.run.installed import code_hash, installed

FOLDERS = "models", "macros", "seeds", "tests", "snapshots", "analyses", "functions", "dbt_packages"
SETTLED_SECONDS = 3
"""A file's times are coarse, so one written this recently could change again and keep them."""
_NOTE = Path(WORK, "unchanged.json")
_OF_THE_SHELL = {"_", "OLDPWD", "PWD", "SHLVL"}


def marks(path: Path) -> list[int] | None:
    """What changes whenever a file does. None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def is_settled(found: list[int] | None) -> bool:
    return bool(found and time.time() - max(found[1:3]) / 1e9 > SETTLED_SECONDS)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def project_files(folder: Path) -> list[Path]:
    """The study's own files that dbt may read."""
    files = [*folder.glob("*.y*ml"), folder / ".dbtignore"]
    for name in FOLDERS:
        walk = os.walk(folder / name, followlinks=True)
        files += [Path(place, file) for place, _, names in walk for file in names]
    return sorted(path for path in files if path.is_file() and path.name != ".user.yml")


def state(folder: Path, select: Sequence[str], environment: Mapping[str, str]) -> str:
    """A hash of the command, the installed code, the project's files and the environment."""
    files = project_files(folder)
    code = (path for path in files if path.suffix != ".csv")
    reads_any = any(b"env_var" in path.read_bytes() for path in code)
    variables = sorted(
        (name, value)
        for name, value in environment.items()
        if name.startswith(("DBT_", "TZ", "LC_", "LANG"))
        or (reads_any and name not in _OF_THE_SHELL)
    )
    described = [
        [(str(path), marks(path), sha256(path)) for path in files],
        [installed(), code_hash(ROOT / "models", ROOT / "macros")],
        [list(select), variables, time.tzname],
    ]
    return hashlib.sha256(json.dumps(described).encode()).hexdigest()


def forget(folder: Path) -> None:
    (folder / _NOTE).unlink(missing_ok=True)


def note(
    folder: Path,
    database: str,
    inputs: Mapping[Path, tuple[list[int] | None, str]],
    patterns: Iterable[str],
    said: Sequence[str],
) -> None:
    """`inputs` have their marks, if settled, and their hashes. `said` is to be said again."""
    found = {
        "database": database,
        "inputs": {str(path): known for path, known in inputs.items()},
        "patterns": list(patterns),
        "said": said,
    }
    (folder / _NOTE).write_text(json.dumps(found), "utf-8")


def confirm(folder: Path, before: str) -> None:
    """Add to the note, if the run left one, the state before dbt and what dbt left."""
    with suppress(OSError):
        found = json.loads((folder / _NOTE).read_bytes())
        found |= {"state": before, "results": _results(folder, found["database"])}
        (folder / _NOTE).write_text(json.dumps(found), "utf-8")


def last_words(folder: Path, now: str) -> list[str] | None:
    """What a build would say, if it would do nothing else."""
    try:
        found = json.loads((folder / _NOTE).read_bytes())
        inputs = {Path(name): known for name, known in found["inputs"].items()}
        matches = (name for pattern in found["patterns"] for name in matching(folder, pattern))
        is_same = (
            (found["state"], found["results"]) == (now, _results(folder, found["database"]))
            and all(folder / name in inputs for name in matches)
            and all(
                (known and marks(path) == known) or sha256(path) == digest
                for path, (known, digest) in inputs.items()
            )
        )
    except (OSError, ValueError, LookupError):
        return None
    return found["said"] if is_same else None


def _results(folder: Path, database: str) -> list[list[int] | None]:
    names = [WAREHOUSE, f"{WAREHOUSE}.ready", f"{WAREHOUSE}.wal"]
    names += [database, f"{database}.wal", REJECTS]
    files = [*(folder / name for name in names), *sorted((folder / PACKAGE).rglob("*.*"))]
    return list(map(marks, files))
