"""Where an exported version came from: its inputs, its settings, and its methods in words."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.study import method_names
from qxdb.warehouse import history

MOST_ROWS = 5000
_STAGES = "project", "graduate", "position", "close"
_NO_CHOICE = "on_error", "horizon"
_ESTIMATES = """
    select
        model, function, options, key, parameter, count("index"), min("index"), max("index"),
        arg_min(value, coalesce("index", 0)), arg_max(value, coalesce("index", 0)), min(std_error)
    from warehouse.lineage.parameters
    where table_name = ? and version = ? and value is not null and {}
    group by all order by all
"""
Note = tuple[str, str, str]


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
        estimates = connection.execute(_ESTIMATES.format(given), [table, version]).fetchall()
        self.methods, self.parameters = _notes(estimates, keep)

    def as_json(self) -> str:
        facts = {name.lower().replace(" ", "_"): value for name, value in self.facts.items()}
        inputs = [dict(zip(("kind", "file", "sha256"), row, strict=True)) for row in self.inputs]
        return json.dumps(facts | {"inputs": inputs, "settings": self.settings})


def _notes(rows: list[Any], keep: Mapping[str, Sequence[str]]) -> tuple[list[Note], list[Note]]:
    """Each method with its options; and each parameter, for the keys that are exported."""
    rows = [row for row in rows if row[1].partition("_")[0] in _STAGES]
    rows.sort(key=lambda row: (_STAGES.index(row[1].partition("_")[0]), row[0] == "fitted_rates"))
    kept = {column.lower(): values for column, values in keep.items()}
    users: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    parameters = []
    for _, function, options, key, name, *estimate in rows:
        keys = {n: "" if v is None else str(v) for n, v in json.loads(key).items()}
        if all(value in kept.get(n.lower(), [value]) for n, value in keys.items()):
            shown = (f"{n} {v}" for n, v in keys.items() if n != "basis" and v[:1] != "{")
            users[function, options][group := ", ".join(shown)] = None
            parameters.append((function, f"{group}: {name}".lstrip(": "), _estimate(*estimate)))
    if parameters[MOST_ROWS:]:
        rest = f"{len(parameters) - MOST_ROWS:,} more are in lineage.parameters"
        parameters[MOST_ROWS:] = [("", rest, "")]
    return list(_methods(users)), parameters


def _methods(users: Mapping[tuple[str, str], Mapping[str, None]]) -> Iterator[Note]:
    stages = [function.partition("_")[0] for function, _ in users]
    for (function, given), groups in users.items():
        options = json.loads(given)
        step = method_names.step(function, options) or ""
        differs = stages.count(function.partition("_")[0]) > 1 and any(groups)
        whom = f", for {'; '.join([*groups][:12])}{'; ...' * (len(groups) > 12)}" * differs
        stated = (
            f"{name} = {_option(value)}"
            for name, value in options.items()
            if value is not None and name not in _NO_CHOICE
        )
        yield function, step[:1].upper() + step[1:] + whom, "; ".join(stated)


def _option(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_option, value)) or "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _estimate(
    count: int, first: int, last: int, at_first: float, at_last: float, error: float | None
) -> str:
    if count > 1:
        return f"{count} values, from {at_first:.6g} at {first} to {at_last:.6g} at {last}"
    place = f" at {first}" * count
    return f"{at_first:.6g}{place}" + ("" if error is None else f" (standard error {error:.2g})")


def legible(text: str) -> str:
    """Without the characters that XML cannot hold, and so neither can a workbook."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)
