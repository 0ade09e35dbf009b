"""Where an exported version came from."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.exports.method_notes import method_notes
from qxdb.warehouse import history


class Provenance:
    def __init__(
        self,
        connection: DuckDBPyConnection,
        table: str,
        version: int,
        keep: Mapping[str, Sequence[str]],
        given: str,
    ) -> None:
        """`given` is the condition on the parameters to list."""
        [record] = history.records(connection, "main.versions", table, version)
        status, why = record["status"], record["stale_because"]
        self.table, self.version, self.title = table, version, f"{table}, version {version}"
        self.facts: dict[str, str] = {
            "Table": table,
            "Version": str(version),
            "Content hash": record["content_hash"],
            "Published at": f"{record['published_at']:%Y-%m-%d %H:%M:%S} UTC",
            "qxdb version": record["qxdb_version"],
            "Status when exported": f"{status}: {why}" if why else status,
        } | ({"Labels": record["labels"]} if record["labels"] else {})
        inputs = history.records(connection, "lineage.inputs", table, version)
        self.inputs = sorted((row["kind"], row["file"], row["sha256"]) for row in inputs)
        self.settings: dict[str, Any] = json.loads(record["settings"])
        self.methods, self.parameters = method_notes(connection, table, version, keep, given)

    def as_json(self) -> str:
        facts = {name.lower().replace(" ", "_"): value for name, value in self.facts.items()}
        inputs = [dict(zip(("kind", "file", "sha256"), row, strict=True)) for row in self.inputs]
        return json.dumps(facts | {"inputs": inputs, "settings": self.settings})


def legible(text: str) -> str:
    """Without the characters that XML cannot hold, and so neither can a workbook."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)
