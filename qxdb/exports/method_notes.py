"""The methods behind an exported version, with their options and parameters, in words."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.study import method_names

MOST_ROWS = 5000
_STAGES = "project", "graduate", "position", "close"
_NO_CHOICE = "on_error", "horizon"
Note = tuple[str, str, str]


def method_notes(
    connection: DuckDBPyConnection,
    table: str,
    version: int,
    keep: Mapping[str, Sequence[str]],
    given: str,
) -> tuple[list[Note], list[Note]]:
    """Each method with its options; and each parameter, for the keys that are exported."""
    rows = connection.execute(
        f"""
        select
            model, function, options, key, parameter, count("index"), min("index"), max("index"),
            arg_min(value, coalesce("index", 0)), arg_max(value, coalesce("index", 0)),
            min(std_error)
        from warehouse.lineage.parameters
        where table_name = ? and version = ? and value is not null and {given}
        group by all order by all
        """,
        [table, version],
    ).fetchall()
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
