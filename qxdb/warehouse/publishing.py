"""Add what a run built to the warehouse, as new versions of the tables whose rows changed."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.paths import WAREHOUSE
from qxdb.version import __version__
from qxdb.warehouse import blocks, comments, dependencies, macros, schema, seals
from qxdb.warehouse.content import Content
from qxdb.warehouse.dependencies import Dependencies
from qxdb.warehouse.format import SUMMARY
from qxdb.warehouse.replacing import at_rest, drafting, kept
from qxdb.warehouse.schema import Rows
from qxdb.warehouse.storing import New, store

_PERSONAL = {"id", "birth_date", "entry_date", "exit_date"}


class Result(NamedTuple):
    """A model to publish. `inputs`, `models` and `parameters` are its rows for `lineage`."""

    name: str
    content: Content
    description: comments.Description
    settings: str
    dependencies: Dependencies
    inputs: Rows
    models: Rows
    parameters: Rows


class Project(NamedTuple):
    """The study as it is now, against which the tables that were not rebuilt are judged."""

    tables: Collection[str]
    """All that it publishes, in lower case."""
    dependencies: Dependencies


class Version(NamedTuple):
    table: str
    number: int
    is_new: bool


class Published(NamedTuple):
    versions: list[Version]
    stale: list[str]


Derive: TypeAlias = Callable[
    [DuckDBPyConnection, Mapping[str, tuple[str, int, str]], Mapping[str, Dependencies]],
    Result | None,
]
"""Makes a table that compares versions, given the draft, and each table's latest version and what
it was built from. Its query runs on the draft."""


def publish(
    source: DuckDBPyConnection,
    path: Path,
    results: Sequence[Result],
    project: Project,
    say: Say,
    derive: Derive | None = None,
) -> Published:
    """`source` is the connection on which the results' queries run."""
    _check(results)
    with at_rest(path) as connection:
        if connection and (found := _as_it_stands(connection, results, project)):
            blocks.check(connection, blocks.sound(path))
            return found
    with drafting(path, say) as draft:
        connection, now = draft.connection, datetime.now(UTC).replace(tzinfo=None)
        before, _ = seals.last(connection)
        latest, built_from = _latest(connection), dependencies.at(connection, before)
        versions, descriptions, added = [], {}, set[str]()

        def add(some: Sequence[Result], source: DuckDBPyConnection) -> None:
            new, records = [], defaultdict(list)
            for result in some:
                name, number, content = latest.get(result.name.lower(), (result.name, 0, ""))
                if is_new := content != result.content.hash:
                    new.append(New(name, number := number + 1, result.content))
                    latest[name.lower()] = name, number, result.content.hash
                rows = dict(_lineage(result, now)) if is_new else {}
                if is_new or built_from[name] != result.dependencies:
                    built_from[name] = result.dependencies
                    rows["lineage.dependencies"] = sorted(result.dependencies)
                for table, own in rows.items():
                    records[table].append(schema.rows_for(table, own, [name, number], [before + 1]))
                versions.append(Version(name, number, is_new))
                descriptions[name] = result.description
            store(source, connection, new)
            for table, parts in records.items():
                schema.insert_all(connection, table, parts)
            added.update(records)

        add(results, source)
        if derive and (derived := derive(connection, latest, built_from)):
            add([derived], connection)

        states = list(_states(latest, built_from, project))
        if added or set(states) != _last_states(connection):
            schema.insert(connection, "lineage.states", [(*row, before + 1) for row in states])
            seals.close(connection, now)
            macros.write(connection)
            draft.changed = True
        draft.changed |= comments.write(connection, descriptions)
    return Published(versions, _stale(states))


def _as_it_stands(
    connection: DuckDBPyConnection, results: Sequence[Result], project: Project
) -> Published | None:
    """If publishing would change nothing, so that there is no need of a copy."""
    latest = _latest(connection)
    if any(latest.get(r.name.lower(), ("", 0, ""))[2] != r.content.hash for r in results):
        return None
    built_from = dependencies.at(connection, seals.last(connection)[0])
    held = {latest[result.name.lower()][:2]: result for result in results}
    states = list(_states(latest, built_from, project))
    if (
        any(built_from[name] != result.dependencies for (name, _), result in held.items())
        or set(states) != _last_states(connection)
        or comments.outstanding(connection, {name: r.description for (name, _), r in held.items()})
    ):
        return None
    return Published([Version(*version, is_new=False) for version in held], _stale(states))


def _stale(states: Sequence[tuple[str, int, str, str | None]]) -> list[str]:
    return [name for name, _, status, _ in states if status == "stale"]


def finish(folder: Path, say: Say) -> bool:
    """Publish the finished build that was kept because it could not be renamed, if there is one."""
    path = folder / WAREHOUSE
    if not kept(path).exists():
        return False
    with drafting(path, say) as draft:
        pass
    if draft.changed:
        say(f"Published the build that was kept, as {path}.")
    return draft.changed


def _check(results: Sequence[Result]) -> None:
    for result in results:
        names = {column.lower() for column in result.content.columns}
        from_policies = any(kind == "policies" for kind, *_ in result.inputs)
        if from_policies and (personal := sorted(names & _PERSONAL)):
            problem = f"it has {personal[0]}, and the warehouse holds no personal record"
        elif "version" in names or result.name.lower() == "versions":
            problem = "the warehouse uses the names version and versions; rename it"
        else:
            continue
        raise QxdbError(f"{result.name} cannot be published: {problem}.")
    if len({result.name.lower() for result in results}) < len(results):
        raise QxdbError("Two published models have the same name; give one an alias.")


def _latest(connection: DuckDBPyConnection) -> dict[str, tuple[str, int, str]]:
    """Each table's name, version and content hash, by its name in lower case."""
    found = connection.execute(
        "select table_name, max(version), arg_max(content_hash, version) "
        "from warehouse.main.versions group by all"
    ).fetchall()
    return {name.lower(): (name, number, content) for name, number, content in found}


def _lineage(result: Result, now: datetime) -> Iterator[tuple[str, Rows]]:
    _, columns, content, rows = result.content
    described = [content, now, rows, json.dumps(columns, ensure_ascii=False), result.settings]
    yield "main.versions", [[*described, __version__, *(None for _ in SUMMARY)]]
    yield "lineage.inputs", result.inputs
    yield "lineage.models", result.models
    yield "lineage.parameters", result.parameters


def _states(
    latest: dict[str, tuple[str, int, str]], built_from: dict[str, Dependencies], project: Project
) -> Iterator[tuple[str, int, str, str | None]]:
    tables = {("table", name, content) for name, (_, _, content) in latest.items()}
    for key, (name, number, _) in sorted(latest.items()):
        if key not in project.tables:
            yield name, number, "removed", "the study no longer publishes this model"
        elif changes := dependencies.changes(built_from[name], project.dependencies | tables):
            yield name, number, "stale", "; ".join(changes)
        else:
            yield name, number, "current", None


def _last_states(connection: DuckDBPyConnection) -> set[tuple[Any, ...]]:
    query = "select table_name, version, status, stale_because from warehouse.main.versions"
    return set(connection.execute(f"{query} where status != 'superseded'").fetchall())
