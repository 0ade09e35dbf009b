"""How each model in dbt's database was built: its SQL, its fits, and all that led to it.

A run may rebuild only some models, so a model's record holds those of its ancestors as they were
when it read them. The `qxdb_track` macro deletes a record when its model is about to be rebuilt.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from duckdb import DuckDBPyConnection

from qxdb.loading import Loaded
from qxdb.settings import FILE_KINDS
from qxdb.udfs.calls import FitReport

CREATE = "create table if not exists raw.lineage (model varchar, record varchar)"
_INPUTS_OF = {"policy_counts": "policies"} | {kind: kind for kind in FILE_KINDS}


class Step(TypedDict):
    """One model, as it was built."""

    model: str
    compiled_sql: str | None
    settings: str
    parameters: list[list[Any]]
    """Rows of function, options, key, parameter, index, value and standard error."""


class Record(TypedDict):
    steps: list[Step]
    inputs: list[list[Any]]
    complete: bool
    """False if an ancestor was left by an interrupted run."""


def parameter_rows(report: FitReport) -> list[list[Any]]:
    described = [report.function, json.dumps(report.options), json.dumps(report.key)]
    columns = (column.tolist() for column in report.parameters.values())
    return [
        [*described, name, *(None if math.isnan(number) else number for number in numbers)]
        for name, *numbers in zip(*columns, strict=True)
    ]


class Lineage:
    def __init__(
        self, connection: DuckDBPyConnection, graph: Mapping[str, Any], loaded: Loaded
    ) -> None:
        self._connection, self._graph, self._loaded = connection, graph, loaded
        self._stored = dict(connection.execute("from raw.lineage").fetchall())

    def add(self, model: str, compiled_sql: str, fits: Sequence[FitReport]) -> Record:
        """Record a model that was just built. Its ancestors must have been added before it."""
        record = self._ancestry(model)
        record["steps"].append(
            {
                "model": self._graph["nodes"][model]["name"],
                "compiled_sql": compiled_sql,
                "settings": self._loaded.settings,
                "parameters": [row for fit in fits for row in parameter_rows(fit)],
            }
        )
        self._stored[model] = json.dumps(record)
        self._connection.execute("delete from raw.lineage where model = ?", [model])
        self._connection.execute(
            "insert into raw.lineage values (?, ?)", [model, self._stored[model]]
        )
        return record

    def _ancestry(self, model: str) -> Record:
        merged: Record = {"steps": [], "inputs": [], "complete": True}
        for parent in self._graph["nodes"][model]["depends_on"].get("nodes", []):
            record = self._record(parent)
            merged["steps"] += [step for step in record["steps"] if step not in merged["steps"]]
            merged["inputs"] += [row for row in record["inputs"] if row not in merged["inputs"]]
            merged["complete"] &= record["complete"]
        return merged

    def _record(self, name: str) -> Record:
        if source := self._graph["sources"].get(name):
            kind = _INPUTS_OF.get(source["name"]) if source["source_name"] == "raw" else None
            inputs = [list(row) for row in self._loaded.inputs if row.kind == kind]
            return {"steps": [], "inputs": inputs, "complete": True}
        node = self._graph["nodes"][name]
        stored: Record | None = json.loads(self._stored.get(name, "null"))
        if node["config"]["materialized"] in ("view", "ephemeral", "seed", "snapshot"):
            # A view shows its inputs as they are now, not as they were when it was made.
            record = self._ancestry(name)
            record["steps"] += stored["steps"][-1:] if stored else []
            return record
        return stored or {"steps": [], "inputs": [], "complete": False}
