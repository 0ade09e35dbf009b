"""`qxdb sql` and `qxdb versions`: run queries, and show their rows."""

import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import duckdb

from qxdb.errors import QxdbError
from qxdb.output import writing
from qxdb.udfs.registration import explain

SHOWN_ROWS = 200
VERSIONS = """
    select table_name, version, strftime(published_at, '%Y-%m-%d %H:%M:%S UTC') as published_at,
        rows, left(content_hash, 12) as content_hash, qxdb_version, labels, status, stale_because
    from warehouse.main.versions
    order by table_name, version
"""


def run(connection: duckdb.DuckDBPyConnection, query: str, output: Path | None = None) -> None:
    """Show the last statement's rows: as a table on a terminal, and as CSV anywhere else."""
    try:
        relation = connection.sql(query)
        if relation is None:
            return
        if output is None and sys.stdout.isatty():
            relation.show(max_rows=SHOWN_ROWS, max_width=shutil.get_terminal_size().columns)
            return
        rows = relation.to_arrow_table()
    except duckdb.Error as error:
        raise QxdbError(explain(error, query)) from None
    with writing(output, rows.schema) as write:
        for batch in rows.to_batches(100_000):
            write(batch)


def converse(connection: duckdb.DuckDBPyConnection, say: Callable[[str], None]) -> None:
    say("End each query with a semicolon. Leave with `exit`.")
    lines: list[str] = []
    while True:
        try:
            lines.append(input("   ... " if lines else "qxdb> "))
        except EOFError:
            return
        query = "\n".join(lines).strip()
        if query.rstrip(";") in ("exit", "quit"):
            return
        if not query or query.endswith(";"):
            lines.clear()
            try:
                if query:
                    run(connection, query)
            except QxdbError as error:
                say(str(error))
