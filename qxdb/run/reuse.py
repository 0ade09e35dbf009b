"""Tell whether a model's table is already what building it would give.

It is if the model's fingerprint is the one that it was built with, and its rows are untouched. The
fingerprint covers the compiled SQL, the config, the installed code, DuckDB's settings and the state
of each relation that the SQL reads. A model that reads anything unseen has none, and always runs.
"""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import duckdb
import numpy as np
from duckdb import DuckDBPyConnection

from qxdb.run import own_code
from qxdb.run.installed import installed
from qxdb.run.reads import Relation, fixed_functions, reads
from qxdb.sql_text import identifier
from qxdb.udfs.sql.answers import FitReport
from qxdb.warehouse import columns_of, content

LARGE_ROWS = 8_000_000
_WITHOUT_QUERY = "seed", "exposure", "saved_query"
_RESOURCES = "thread|memory|director|progress|log|allocator"


class State(NamedTuple):
    digest: str
    rows: float
    """Infinite for the policy records."""


class Built(NamedTuple):
    fingerprint: str
    checksum: list[Any]
    fits: str
    content: list[Any] | None


class Verdict(NamedTuple):
    fits: list[FitReport] | None
    """Those of the table that stands, or None if the model must run."""
    is_large: bool


class Reuse:
    """For one run. Each call has a cursor of its own, since models run on several threads."""

    def __init__(
        self,
        cursor: DuckDBPyConnection,
        manifest: Any,
        is_plain: bool,
        records: str,
        profile: object,
    ):
        """`records` stands for the policy records, and `profile` for profiles.yml's settings."""
        cursor.execute("create table if not exists raw.built (relation varchar, built varchar)")
        self._built = {
            tuple(json.loads(relation)): Built(*json.loads(built))
            for relation, built in cursor.execute("from raw.built").fetchall()
        }
        self._records, self._profile = records, profile
        self._is_plain = is_plain
        self._can_skip = not own_code.replaces_dbt(manifest)
        self._surroundings: tuple[str, frozenset[str]] | None = None
        self._states: dict[Relation, State] = {}
        self._checked: set[Relation] = set()
        self._pending: dict[Relation, str] = {}
        self._around(cursor)  # Now, or each of dbt's threads would work it out.

    def judge(self, cursor: DuckDBPyConnection, node: Any, sql: str, refresh: bool) -> Verdict:
        """Before a model would run."""
        if not self._is_plain:
            # A hook or a macro may have changed any table or setting since the last model.
            self._surroundings, self._states, self._checked = None, {}, set()
        relation = _relation(node)
        state = self._of_query(cursor, sql) if node.language == "sql" else None
        if state and self._can_skip and not own_code.has_hooks(node):
            described = node.config.to_dict(), node.description, str(node.columns), relation
            fingerprint = _digest([self._around(cursor)[0], state.digest, described])
            built = None if refresh else self._standing(cursor, relation)
            if built and built.fingerprint == fingerprint:
                return Verdict(_fits(built.fits), is_large=False)
            self._pending[relation] = fingerprint
        self._states.pop(relation, None)
        self._checked.discard(relation)
        if self._built.pop(relation, None):
            cursor.execute("delete from raw.built where relation = ?", [json.dumps(relation)])
        return Verdict(None, is_large=not state or state.rows > LARGE_ROWS)

    def keep(
        self, cursor: DuckDBPyConnection, node: Any, fits: Sequence[FitReport], publish: bool
    ) -> None:
        """After a model has run."""
        relation = _relation(node)
        if fingerprint := self._pending.pop(relation, None):
            rows = list(content.read(cursor, node.relation_name)) if publish else None
            listed = json.dumps(fits, default=np.ndarray.tolist)
            built = Built(fingerprint, _checksum(cursor, relation), listed, rows)
            row = [json.dumps(relation), json.dumps(built)]
            cursor.execute("insert into raw.built values (?, ?)", row)
            self._built[relation] = built
            self._checked.add(relation)

    def fits(self, node: Any) -> list[FitReport]:
        """Those that were kept with a model's table."""
        built = self._built.get(_relation(node))
        return _fits(built.fits) if built else []

    def content(self, cursor: DuckDBPyConnection, node: Any) -> content.Content:
        """Of a published model, at the end of the run."""
        # The model may have been a table once, and be a view now.
        built = self._built.get(_relation(node)) if _is_table(node) else None
        if self._is_plain and built and built.content:
            return content.Content(*built.content)
        return content.read(cursor, node.relation_name)

    def sees(self, cursor: DuckDBPyConnection, nodes: Sequence[Any]) -> bool:
        """Whether the study's own files decide all that these nodes gave."""
        return self._is_plain and self._can_skip and all(self._sees(cursor, n) for n in nodes)

    def _sees(self, cursor: DuckDBPyConnection, node: Any) -> bool:
        if node.resource_type not in ("model", "test"):
            return node.resource_type in _WITHOUT_QUERY
        if _is_table(node):
            return _relation(node) in self._built
        is_query = node.config.materialized in ("view", "test")
        return is_query and self._of_query(cursor, node.compiled_code) is not None

    def _around(self, cursor: DuckDBPyConnection) -> tuple[str, frozenset[str]]:
        """What every query depends on, and the functions that are fixed."""
        if found := self._surroundings:
            return found
        queries = [f"select name, value from duckdb_settings() where name !~ '.*({_RESOURCES}).*'"]
        if not self._is_plain:
            queries += [
                "select function_name, macro_definition from duckdb_functions() where not internal",
                "select type_name, logical_type, labels from duckdb_types() where not internal",
                "select sql from duckdb_views() where schema_name = 'raw'",
            ]
        rows = [cursor.execute(f"{query} order by all").fetchall() for query in queries]
        found = _digest([installed(), self._profile, rows]), fixed_functions(cursor)
        self._surroundings = found
        return found

    def _of_query(
        self, cursor: DuckDBPyConnection, sql: str, home: str | None = None
    ) -> State | None:
        if (found := reads(cursor, sql, self._around(cursor)[1], home)) is None:
            return None
        parts, rows = [sql], 0.0
        for relation in sorted(found.relations):
            if (state := self._of_relation(cursor, relation)) is None:
                return None
            parts, rows = [*parts, state.digest], rows + state.rows
        if found.settings:
            settings = cursor.sql("from raw.settings").to_arrow_table()
            for name in sorted(found.settings):
                if name not in settings.column_names:
                    return None
                parts.append(f"{settings[name].type} {settings[name].to_pylist()}")
        return State(_digest(parts), rows)

    def _of_relation(self, cursor: DuckDBPyConnection, relation: Relation) -> State | None:
        if relation in self._states:
            return self._states[relation]
        if built := self._standing(cursor, relation):
            return State(_digest([built.fingerprint, built.checksum]), built.checksum[1])
        match _find(cursor, relation):
            case [("view", _)] if relation[1:] == ("raw", "policies"):
                return State(self._records, np.inf)
            case [("view", statement)]:
                query = re.match(r'(?s)CREATE VIEW (?:\w+|"[^"]+"|\.)+ AS (.*)', statement)
                return self._of_query(cursor, query[1], relation[0]) if query else None
            case [("table", statement)]:
                # It was loaded, or made by something unseen: its rows say whether it has changed.
                rows = content.read(cursor, f"(select rowid as __row, * from {_name(relation)})")
                state = State(_digest([statement, rows.hash]), rows.rows)
                if relation[1] == "raw":
                    self._states[relation] = state
                return state
        return None

    def _standing(self, cursor: DuckDBPyConnection, relation: Relation) -> Built | None:
        """How a table was built, unless it has since been dropped or edited."""
        built = self._built.get(relation)
        if built and relation not in self._checked:
            try:
                if _checksum(cursor, relation) != built.checksum:
                    return None
            except duckdb.ProgrammingError:
                return None  # It is gone, or is a view, which has no rowid.
            self._checked.add(relation)
        return built


def _is_table(node: Any) -> bool:
    return node.config.materialized in ("table", "kept")


def _relation(node: Any) -> Relation:
    return node.database.lower(), node.schema.lower(), node.alias.lower()


def _name(relation: Relation) -> str:
    return ".".join(map(identifier, relation))


def _find(cursor: DuckDBPyConnection, relation: Relation) -> list[tuple[str, str]]:
    """Its kind and definition, if it is in dbt's own database."""
    query = " union all ".join(
        f"select '{kind}', sql from duckdb_{kind}s() where database_name = current_database() "
        f"and (lower(database_name), lower(schema_name), lower({kind}_name)) = ($1, $2, $3)"
        for kind in ("table", "view")
    )
    return cursor.execute(query, relation).fetchall()


def _checksum(cursor: DuckDBPyConnection, relation: Relation) -> list[Any]:
    name = _name(relation)
    query = f"select count(*), sum(hash(rowid, *columns(*))) from {name}"
    return [_digest(columns_of(cursor, name)), *cursor.execute(query).fetchall()[0]]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()


def _fits(text: str) -> list[FitReport]:
    fits = (FitReport(*fit) for fit in json.loads(text))
    return [
        fit._replace(parameters={name: np.array(c) for name, c in fit.parameters.items()})
        for fit in fits
    ]
