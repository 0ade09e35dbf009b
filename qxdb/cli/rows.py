"""`qxdb sql` and `qxdb versions`: run queries, and show their rows."""

import shutil
import sys
from collections import defaultdict
from pathlib import Path

import duckdb

from qxdb.errors import QxdbError
from qxdb.file_writing import writing
from qxdb.messages import Say
from qxdb.sql_text import text
from qxdb.udfs.sql.registration import explain
from qxdb.warehouse import history

SHOWN_ROWS = 200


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


def converse(connection: duckdb.DuckDBPyConnection, say: Say) -> None:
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


def list_versions(connection: duckdb.DuckDBPyConnection, table: str | None, say: Say) -> None:
    """On a terminal, which is narrow, the reasons for staleness come under the list."""
    name = history.resolve(connection, table, None)[0] if table else None
    listed = f"""
        select table_name, version, strftime(published_at, '%Y-%m-%d %H:%M:%S UTC') as published_at,
            rows, left(content_hash, 12) as content_hash, qxdb_version, status,
            coalesce(labels, '') as labels, stale_because
        from warehouse.main.versions
        where {f"table_name = {text(name)}" if name else "true"}
        order by table_name, version
    """
    if not sys.stdout.isatty():
        run(connection, listed)
        return
    short = connection.sql(
        f"select * exclude (content_hash, qxdb_version, stale_because) from ({listed})"
    )
    short.show(max_rows=len(short) + 1, max_width=max(shutil.get_terminal_size().columns, 200))
    reasons = defaultdict(list)
    for stale, why in history.stale(connection).items():
        if name in (None, stale):
            reasons[why].append(stale)
    for why, tables in reasons.items():
        say(f"{', '.join(tables)}: {why}.")
