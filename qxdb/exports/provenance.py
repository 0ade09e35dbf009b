"""Where an exported version came from."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.exports.method_notes import Note, method_notes


class Provenance(NamedTuple):
    table: str
    version: int
    facts: dict[str, str]
    inputs: list[tuple[str, str, str]]
    """Each file's kind, name and SHA-256."""
    settings: dict[str, Any]
    methods: list[Note]
    parameters: list[Note]

    @property
    def title(self) -> str:
        return f"{self.table}, version {self.version}"

    def as_json(self) -> str:
        facts = {name.lower().replace(" ", "_"): value for name, value in self.facts.items()}
        inputs = [dict(zip(("kind", "file", "sha256"), row, strict=True)) for row in self.inputs]
        return json.dumps(facts | {"inputs": inputs, "settings": self.settings})


def provenance_of(
    connection: DuckDBPyConnection,
    table: str,
    version: int,
    keep: Mapping[str, Sequence[str]],
    given: str,
) -> Provenance:
    """`given` is the condition on the parameters to list."""

    def rows(columns: str, source: str) -> list[Any]:
        return connection.execute(
            f"select {columns} from warehouse.{source} "
            "where table_name = ? and version = ? order by all",
            [table, version],
        ).fetchall()

    [(content, time, release, settings, labels, status, why)] = rows(
        "content_hash, published_at, qxdb_version, settings, labels, status, stale_because",
        "main.versions",
    )
    facts = {
        "Table": table,
        "Version": str(version),
        "Content hash": content,
        "Published at": f"{time:%Y-%m-%d %H:%M:%S} UTC",
        "qxdb version": release,
        "Status when exported": f"{status}: {why}" if why else status,
    } | ({"Labels": labels} if labels else {})
    inputs = rows("kind, file, sha256", "lineage.inputs")
    return Provenance(
        table,
        version,
        facts,
        inputs,
        json.loads(settings),
        *method_notes(connection, table, version, keep, given),
    )


def legible(text: str) -> str:
    """Without the characters that XML cannot hold, and so neither can a workbook."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)
