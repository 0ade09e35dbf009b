"""How each model in dbt's database was built: its SQL, its fits, and all that led to it.

A run may rebuild only some models, so a model's record holds those of its ancestors as they were
when it read them. The `qxdb_track` macro deletes a record when its model is about to be rebuilt.
Records are kept by relation, since two targets may build one model in two schemas.
"""

import hashlib
import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.run import seeds, signed_table
from qxdb.run.load import Loaded
from qxdb.study.settings import INPUT_KINDS
from qxdb.udfs.sql.answers import FitReport
from qxdb.version import __version__
from qxdb.warehouse import content
from qxdb.warehouse.comments import Description
from qxdb.warehouse.dependencies import Dependency, changes
from qxdb.warehouse.publishing import Project, Result

CREATE = (
    "create table if not exists raw.lineage (model varchar, record varchar);"
    "create table if not exists raw.steps (id varchar, step varchar)"
)
_INPUTS_OF = {"policy_counts": "policies"} | {kind: kind for kind in INPUT_KINDS}
_INPUTS_OF["select_reference"] = "reference"
_INPUTS_OF |= dict.fromkeys(signed_table.SOURCES.values(), "monitor")
_LIVE = "view", "table_function", "ephemeral", "seed"
"""The materializations that show their inputs as they are now, not as they were when made."""
_RELEASE = "qxdb", "version", __version__
_MODEL_LIST = "qxdb_author"
"""The macro that lists a study's models. A model depends only on the parents that it finds."""


class Step(TypedDict):
    """One model, as it was built."""

    model: str
    compiled_sql: str | None
    settings: str
    fits: list[list[Any]]
    """Each one's function, options and key, then lists of parameter, index, value and error."""


class Record(TypedDict):
    steps: list[str]
    """Their ids in `raw.steps`, which holds each once for all its descendants."""
    inputs: list[list[Any]]
    dependencies: list[list[str]]
    complete: bool
    """False if an ancestor was left by a run that kept no record of it."""


def _empty(complete: bool = True) -> Record:
    return {"steps": [], "inputs": [], "dependencies": [], "complete": complete}


def _hash(text: str | None) -> str:
    return hashlib.sha256((text or "").replace("\r\n", "\n").encode()).hexdigest()


@cache
def _words(code: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", code))


def _listed(fit: FitReport) -> list[Any]:
    columns = (column.tolist() for column in fit.parameters.values())
    return [fit.function, json.dumps(fit.options), json.dumps(fit.key), *columns]


def _parameters(step: Step) -> pa.Table:
    """The rows for `lineage.parameters`. A study of many segments has a million."""
    fits = [[step["model"], *fit] for fit in step["fits"]]
    each = np.repeat(np.arange(len(fits)), np.array([len(fit[4]) for fit in fits], int))
    texts = [pa.array([fit[n] for fit in fits], pa.string()) for n in range(4)]
    columns = [pa.DictionaryArray.from_arrays(each, column) for column in texts]
    for n, kind in enumerate([pa.string(), *[pa.float64()] * 3], start=4):
        columns.append(pa.array([v for fit in fits for v in fit[n]], kind, from_pandas=True))
    return pa.table(columns, [str(n) for n in range(len(columns))])


def is_recorded(node: Any) -> bool:
    return node.resource_type in ("model", "snapshot")


def is_published(node: Any) -> bool:
    is_asked = node.resource_type != "snapshot" and node.config.meta.get("publish")
    return bool(is_asked and node.relation_name)


def forget_snapshots(cursor: DuckDBPyConnection, manifest: Any, selected: Collection[str]) -> None:
    """Before they are taken, since the hook that does this for a model is not theirs."""
    for node in manifest.nodes.values():
        if node.resource_type == "snapshot" and node.unique_id in selected:
            cursor.execute("delete from raw.lineage where model = ?", [node.relation_name])


class Lineage:
    def __init__(self, connection: DuckDBPyConnection, manifest: Any, loaded: Loaded) -> None:
        self._connection, self._manifest, self._loaded = connection, manifest, loaded
        nodes = manifest.nodes.values()
        self._nodes = [node for node in nodes if is_recorded(node) or node.resource_type == "seed"]
        distinct = {(node.name, node.package_name) for node in self._nodes}
        self._packages = Counter(name for name, _ in distinct)
        # Earlier releases kept their records by the model's id, and those are dropped.
        stored = connection.execute("from raw.lineage where model not like 'model.%'").fetchall()
        self._stored: dict[str, Record] = {model: json.loads(record) for model, record in stored}
        self._texts: dict[str, str] = dict(connection.execute("from raw.steps").fetchall())
        self._saved = set(self._texts)
        self._steps: dict[str, Step] = {}
        self._fitted: dict[str, pa.Table] = {}
        self._now = [row for rows in loaded.dependencies.values() for row in rows]
        self._contents: dict[str, content.Content] = {}
        self._macros: defaultdict[str, str] = defaultdict(str)
        for _, macro in sorted(manifest.macros.items()):
            if macro.package_name not in ("dbt", "dbt_duckdb") and macro.name != _MODEL_LIST:
                self._macros[macro.name] += macro.macro_sql

    def add(self, node: Any, fits: Sequence[FitReport], rows: content.Content | None) -> None:
        """Record a model of this run, after its ancestors. `rows` are those that it publishes."""
        record = self._ancestry(node, node.compiled_code)
        step: Step = {
            "model": self._name(node),
            "compiled_sql": node.compiled_code,
            "settings": self._loaded.settings,
            # They end in any order.
            "fits": sorted(map(_listed, fits), key=lambda fit: fit[:3]),
        }
        name = _hash(text := json.dumps(step))
        self._steps[name], self._texts[name] = step, text
        record["steps"].append(name)
        own = [self._source(node), ("sql", self._name(node), _hash(node.compiled_code)), _RELEASE]
        if rows:
            self._contents[node.unique_id] = rows
            own += [("table", node.alias.lower(), rows.hash)]
        record["dependencies"] += map(list, own)
        self._stored[node.relation_name] = record

    def save(self) -> None:
        used = {name for record in self._stored.values() for name in record["steps"]}
        new = sorted(used - self._saved)
        texts = pa.array([self._texts[name] for name in new], pa.large_string())
        records = [json.dumps(record) for record in self._stored.values()]
        connection = self._connection.begin()
        connection.execute("delete from raw.lineage")
        connection.execute("delete from raw.steps where id not in ?::varchar[]", [list(used)])
        for table, columns in (("steps", [new, texts]), ("lineage", [[*self._stored], records])):
            if columns[0]:
                connection.from_arrow(pa.table(columns, ["a", "b"])).insert_into(f"raw.{table}")
        connection.commit()

    def result(self, node: Any) -> Result:
        """Of a published model that has been added."""
        record, rows = self._stored[node.relation_name], self._contents[node.unique_id]
        if not record["complete"]:
            raise QxdbError(
                f"{node.alias} cannot be published: it reads a model or a snapshot that an "
                "interrupted run, or one that does not publish, left. Build the whole study with "
                "`qxdb build`."
            )
        segments = {
            name: f"A segment of the portfolio, from the column {column} of the policy files."
            for name, column in self._loaded.segments.items()
        }
        described = {name.lower(): column.description for name, column in node.columns.items()}
        steps = dict(zip(record["steps"], map(self._step, record["steps"]), strict=True))
        for name in steps.keys() - self._fitted.keys():
            self._fitted[name] = _parameters(steps[name])
        itself = "table", node.alias.lower(), rows.hash
        return Result(
            node.alias,
            rows,
            Description(node.description or _heading(node), segments | described),
            self._loaded.settings,
            frozenset((k, name, value) for k, name, value in record["dependencies"]) - {itself},
            record["inputs"],
            [[step["model"], step["compiled_sql"], step["settings"]] for step in steps.values()],
            pa.concat_tables(self._fitted[name] for name in record["steps"]),
        )

    def relations(self) -> dict[str, str]:
        """Of each model that is in dbt's database, from this run or an earlier one, by name."""
        return {n.name: n.relation_name for n in self._nodes if n.relation_name in self._stored}

    def if_current(self, name: str) -> str | None:
        """A model's relation, unless a partial run has left it on other files or settings."""
        if relation := self.relations().get(name):
            then = [(kind, what, v) for kind, what, v in self._stored[relation]["dependencies"]]
            return None if changes(then, self._now) else relation
        return None

    def project(self) -> Project:
        now = {_RELEASE, *map(self._source, self._nodes), *self._now}
        for node in self._nodes:
            if record := self._stored.get(node.relation_name):
                now.add(("sql", self._name(node), _hash(self._sql(record))))
        return Project({n.alias.lower() for n in self._nodes if is_published(n)}, frozenset(now))

    def _name(self, node: Any) -> str:
        """A model's name, with its version if it has one, and its package if two share the name."""
        _, package, name = node.unique_id.split(".", 2)
        return f"{package}.{name}" if self._packages[node.name] > 1 else str(name)

    def _step(self, name: str) -> Step:
        if name not in self._steps:
            self._steps[name] = json.loads(self._texts[name])
        return self._steps[name]

    def _sql(self, record: Record) -> str | None:
        return self._step(record["steps"][-1])["compiled_sql"]

    def _source(self, node: Any) -> Dependency:
        """A model's own code, with that of the study's macros that it names.

        dbt's own list of a model's macros will not do: it grows when the model is run.
        """
        code = seeds.file_hash(node) if node.resource_type == "seed" else node.raw_code
        named, words = set[str](), set(_words(code))
        while more := (words & self._macros.keys()) - named:
            texts = [self._macros[name] for name in sorted(more)]
            code += "".join(texts)
            named |= more
            words.update(*map(_words, texts))
        if _MODEL_LIST in words:
            code += " ".join(sorted(getattr(node.depends_on, "nodes", [])))
        return "model", self._name(node), _hash(code)

    def _ancestry(self, node: Any, compiled_sql: str | None) -> Record:
        merged = _empty()
        for parent in getattr(node.depends_on, "nodes", []):
            record = self._record(parent, compiled_sql)
            merged["steps"] += [step for step in record["steps"] if step not in merged["steps"]]
            for part in ("inputs", "dependencies"):
                merged[part] += [row for row in record[part] if row not in merged[part]]
            merged["complete"] &= record["complete"]
        return merged

    def _record(self, name: str, reader_sql: str | None) -> Record:
        if source := self._manifest.sources.get(name):
            return self._raw(source.name, reader_sql) if source.source_name == "raw" else _empty()
        node = self._manifest.nodes.get(name) or self._manifest.functions.get(name)
        if node is None or node.resource_type == "function":
            return self._ancestry(node, None) if node else _empty()
        stored = self._stored.get(node.relation_name) if is_recorded(node) else None
        if node.config.materialized not in _LIVE:
            return stored or _empty(complete=False)
        record = self._ancestry(node, self._sql(stored) if stored else None)
        if stored:
            record["steps"] += stored["steps"][-1:]
            code = ["model", self._name(node)], ["sql", self._name(node)]
            record["dependencies"] += [row for row in stored["dependencies"] if row[:2] in code]
        else:
            record["dependencies"].append(list(self._source(node)))
            record["complete"] &= node.config.materialized in ("ephemeral", "seed")
        return record

    def _raw(self, table: str, reader_sql: str | None) -> Record:
        record, loaded = _empty(), self._loaded.dependencies
        if table == "settings":
            # A model depends on the settings that it names. One that names none may read them all.
            columns = [name for name in loaded if name not in INPUT_KINDS]
            words = _words((reader_sql or "").lower())
            parts = [name for name in columns if name in words] or columns
        else:
            parts = [kind] if (kind := _INPUTS_OF.get(table)) else []
        record["inputs"] = [list(row) for row in self._loaded.inputs if row.kind in parts]
        record["dependencies"] = [list(row) for part in parts for row in loaded[part]]
        return record


def _heading(node: Any) -> str:
    """The comment that a model starts with, if it has no description."""
    found = re.match(r"\s*(?:\{\{\s*config\(.*?\)\s*\}\}\s*)?((?:--.*\n)+)", node.raw_code)
    return re.sub(r"(?m)^--+", "", found[1]).strip() if found else ""
