"""Each publication's seal: a hash of the rows that it added, and of the seal before it.

So the last seal stands for the whole record, with each version's content hash.
"""

import hashlib
import json
from collections import defaultdict
from datetime import datetime

from duckdb import DuckDBPyConnection

from qxdb.warehouse import schema
from qxdb.warehouse.content import sums
from qxdb.warehouse.format import SUMMARY, TABLES

Added = defaultdict[int, dict[str, list[int]]]
"""By publication and table, the sums of the rows that it added."""


def last(connection: DuckDBPyConnection) -> tuple[int, str]:
    """The latest publication and its seal."""
    query = "select publication, seal from warehouse.lineage.publications order by 1 desc limit 1"
    [(number, seal)] = connection.execute(query).fetchall() or [(0, "")]
    return number, seal


def close(connection: DuckDBPyConnection, time: datetime) -> None:
    """Seal the rows that were added for the next publication."""
    before, previous = last(connection)
    number = before + 1
    seal = _seal(previous, time, _added(connection, f"publication = {number}")[number])
    schema.insert(connection, "lineage.publications", [[number, time, seal]])
    connection.execute(schema.SUMMARISE)


def broken(connection: DuckDBPyConnection) -> list[int]:
    """The publications whose rows are not those that were sealed."""
    added, previous, found = _added(connection, "true"), "", []
    for number, time, seal in connection.execute(
        "select publication, published_at, seal from warehouse.lineage.publications order by 1"
    ).fetchall():
        if _seal(previous, time, added.pop(number, {})) != seal:
            found.append(number)
        previous = seal
    return found + list(added)


def _added(connection: DuckDBPyConnection, condition: str) -> Added:
    added: Added = defaultdict(dict)
    for table, (_, columns) in TABLES.items():
        if "table_name" not in columns:
            continue
        changing = SUMMARY if table == "main.versions" else ()
        sealed = {name: kind for name, (kind, _) in columns.items() if name not in changing}
        query = sums(f"from warehouse.{table} where {condition}", sealed, by="publication")
        for number, *totals in connection.execute(query).fetchall():
            added[number][table] = totals
    return added


def _seal(previous: str, time: datetime, added: dict[str, list[int]]) -> str:
    described = json.dumps([previous, str(time), added], sort_keys=True)
    return hashlib.sha256(described.encode()).hexdigest()
