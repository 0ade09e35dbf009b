"""What a table was built from, and how two such lists differ.

One comparison says why a table is stale, why two versions differ, and which belong together.

| Kind | Name | Value |
| --- | --- | --- |
| `files` | policies, reference, leaders or scale | Each file's SHA-256, as JSON |
| `setting` | As in `study.yml`; `policies.date_order` for how files are read | As JSON |
| `model` | The model itself, or an ancestor | A hash of its source and of its macros' |
| `sql` | The same | A hash of its compiled SQL |
| `table` | A published ancestor | Its content hash |
| `qxdb` | version | The release |
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator

from duckdb import DuckDBPyConnection

Dependency = tuple[str, str, str]
"""Kind, name and value. After a partial build, one name can have two values."""

Dependencies = frozenset[Dependency]

_CAUSES = "files", "setting", "model", "qxdb", "sql"
_PARTS = {"model": "model", "sql": "compiled SQL of", "table": "rows of"}


def changes(old: Iterable[Dependency], new: Iterable[Dependency]) -> list[str]:
    """In words, each thing that both depend on and that differs. Causes hide their effects."""
    before, after = _by_name(old), _by_name(new)
    differing = [key for key in before if key in after and before[key] != after[key]]
    # How the policies are read, the methods and qxdb's release decide the SQL of many models.
    rewritten = any(kind == "qxdb" or name.startswith("policies.") for kind, name in differing)
    rewritten |= any(("setting", name) in differing for name in ("projection", "fit", "closure"))
    found: defaultdict[str, list[str]] = defaultdict(list)
    for kind, name in sorted(differing):
        if kind != "sql" or not (rewritten or ("model", name) in differing):
            was, now = before[kind, name], after[kind, name]
            found[kind] += _describe(kind, name, min(was - now or was), min(now - was or now))
    causes = [line for kind in _CAUSES for line in found[kind]]
    return causes or found["table"]


def _by_name(dependencies: Iterable[Dependency]) -> dict[tuple[str, str], set[str]]:
    values = defaultdict(set)
    for kind, name, value in dependencies:
        values[kind, name].add(value)
    return values


def _describe(kind: str, name: str, was: str, now: str) -> Iterator[str]:
    if kind == "files":
        yield from _files(name, json.loads(was), json.loads(now))
    elif kind == "setting":
        was, now = ("not set" if value == "null" else value for value in (was, now))
        yield f"the setting {name} went from {was} to {now}"
    elif kind == "qxdb":
        yield f"qxdb went from {was} to {now}"
    else:
        yield f"the {_PARTS[kind]} {name} changed"


def _files(kind: str, was: dict[str, str], now: dict[str, str]) -> Iterator[str]:
    if was == now:
        yield f"the order of the files of {kind} changed"
    for file in was | now:
        if was.get(file) != now.get(file):
            what = "was added" if file not in was else "changed" if file in now else "was removed"
            yield f"the input file {file} {what}"


def at(connection: DuckDBPyConnection, publication: int) -> dict[str, Dependencies]:
    """Those of each table's latest version, as it had last been built by that publication."""
    found = defaultdict(set)
    for table, kind, name, value in connection.execute(
        """
        select table_name, kind, name, value
        from warehouse.lineage.dependencies
        semi join (
            select table_name, max(publication) as publication
            from warehouse.lineage.dependencies
            where publication <= ?
            group by all
        ) using (table_name, publication)
        """,
        [publication],
    ).fetchall():
        found[table].add((kind, name, value))
    return defaultdict(frozenset, {table: frozenset(rows) for table, rows in found.items()})
