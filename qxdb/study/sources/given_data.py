"""The data that a command or a Python function is given, as entries of `study.yml`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qxdb.errors import QxdbError
from qxdb.ingest.tables.xtbml import PREFIX
from qxdb.paths import FRAMES
from qxdb.study import synthetic
from qxdb.study.sources.database_address import has_login, is_database, is_url
from qxdb.study.sources.frames import is_frame

Entries = dict[str, list[dict[str, Any]]]
"""For each kind of data."""
Frames = dict[str, object]
"""Frames to be saved, each under the file's name that its entry has."""
_OF_DATABASE = "table", "query", "time_zone"
_NAMING_FILES = "file", "no_weaker_than", "scale"


def other_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if name not in _OF_DATABASE}


def entries(data: Mapping[str, object], given: Mapping[str, Any]) -> tuple[Entries, Frames]:
    """A `table` or `query` among the settings is that of the one database that is only named."""
    found: Entries = {kind: [] for kind in data}
    frames: Frames = {}
    rows = {name: given[name] for name in _OF_DATABASE if name in given}
    bare = []
    for kind, listed in data.items():
        for at, one in enumerate(_listed(listed), 1):
            entry = dict(one) if isinstance(one, Mapping) else {"file": one}
            for name in {"file", "database"} & entry.keys():
                if isinstance(entry[name], os.PathLike):
                    entry[name] = os.fspath(entry[name])
            file = entry.get("file", "")
            if is_frame(file):
                entry["file"] = f"{FRAMES}/{kind}{f'_{at}' * (at > 1)}.parquet"
                frames[entry["file"]] = file
            elif not isinstance(file, str):
                raise QxdbError(
                    "Data is a path, a polars, pandas or Arrow frame, or a list of those; "
                    f"this is of the type {type(file).__name__}."
                )
            elif len(entry) == 1 and is_database(file):
                bare.append(entry := {"database": file, **rows})
            found[kind].append(entry)
    if rows and len(bare) != 1:
        raise QxdbError(
            f"{min(rows)} needs one DuckDB file or PostgreSQL URL, and {len(bare)} are given. "
            "For several, write each as {database: NAME, table: NAME}."
        )
    if bare and not rows:
        raise QxdbError("Say which rows of the database to read, with --table or --query.")
    return found, frames


def _listed(given: object) -> list[object]:
    is_one = isinstance(given, str | bytes | Mapping) or is_frame(given)
    if isinstance(given, Iterable) and not is_one:
        return list(given)
    return [] if given is None else [given]


def for_study(
    data: Mapping[str, object], given: Mapping[str, Any], folder: Path
) -> tuple[Entries, Frames]:
    found, frames = entries(data, given)
    for entry in (entry for listed in found.values() for entry in listed):
        if "scale" in entry:
            entry["scale"] = with_paths_from_study(entry["scale"], folder, is_file=True)
        for name in ("file", "database"):
            if isinstance(path := entry.get(name), str) and path and path not in frames:
                entry[name] = _from_study(path, folder)
    return found, frames


def with_paths_from_study(given: Any, folder: Path, is_file: bool = False) -> Any:
    """A setting's value, with each file that is found from here named from the study."""
    if isinstance(given, Mapping):
        return {
            name: with_paths_from_study(value, folder, name in _NAMING_FILES)
            for name, value in given.items()
        }
    if isinstance(given, list):
        return [with_paths_from_study(value, folder, is_file) for value in given]
    if is_file and isinstance(given, str | os.PathLike) and Path(given).is_file():
        return _from_study(os.fspath(given), folder)
    return given


def _from_study(name: str, folder: Path) -> str:
    """A path from the study if the file is beside it or within, so that they can move together."""
    if name == synthetic.NAME or name.lower().startswith(PREFIX) or is_url(name) or has_login(name):
        return name
    path, study = Path(name).parent.resolve() / Path(name).name, folder.resolve()
    beside = path.is_relative_to(study.parent) and study.parent != Path(study.anchor)
    return Path(os.path.relpath(path, study) if beside else path).as_posix()
