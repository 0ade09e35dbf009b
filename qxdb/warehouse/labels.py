"""Name a set of versions, such as those of a year end."""

import re
from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.warehouse import history, macros, schema, seals
from qxdb.warehouse.replacing import drafting


def add(path: Path, label: str, name: str | None, version: str | None, say: Say) -> dict[str, int]:
    """Label the latest tables; or one table's version, with those that belong with it."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_.-]{0,62}", label) or label.lower() == history.LATEST:
        raise QxdbError(
            "A label starts with a letter, has up to 63 letters, digits, dots, dashes and "
            f"underscores, and is not {history.LATEST}. For example: year_end_2026."
        )
    with drafting(path, say) as draft:
        connection = draft.connection
        if name is None:
            wanted = _current(connection)
        else:
            name, number = history.resolve(connection, name, version)
            wanted = history.alongside(connection, name, version or number)
        taken = "select distinct label from warehouse.lineage.labels where lower(label) = lower(?)"
        if used := connection.execute(taken, [label]).fetchall():
            if history.labelled(connection, label) != wanted:
                raise QxdbError(
                    f"The label {used[0][0]} is already in use, and a label never moves; "
                    "choose another."
                )
            return wanted
        publication = seals.last(connection)[0] + 1
        rows = [[label, table, number, publication] for table, number in wanted.items()]
        schema.insert(connection, "lineage.labels", rows)
        seals.close(connection, datetime.now(UTC).replace(tzinfo=None))
        macros.write(connection)
        draft.changed = True
    return wanted


def _current(connection: DuckDBPyConnection) -> dict[str, int]:
    latest = connection.execute(
        "select table_name, version, stale_because from warehouse.main.versions "
        "where status in ('current', 'stale') order by table_name"
    ).fetchall()
    for table, _, why in latest:
        if why:
            raise QxdbError(
                f"{table} is older than its inputs: {why}. Build the whole study first, or choose "
                "what to label with --table and --version."
            )
    if not latest:
        raise QxdbError("The study publishes no table now; choose one to label with --table.")
    return {table: version for table, version, _ in latest}
