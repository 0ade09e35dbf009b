"""Put the rows of new versions into a draft's `main` and `history`."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.sql_text import identifier
from qxdb.warehouse.content import Content
from qxdb.warehouse.widening import widen

AT_ONCE = 3
ROW_GROUP = 122_880
"""DuckDB's. It stores each batch of this size on a core of its own."""


class New(NamedTuple):
    name: str
    number: int
    content: Content


def store(source: DuckDBPyConnection, draft: DuckDBPyConnection, tables: Sequence[New]) -> None:
    """`source` is the connection on which their queries run."""
    _require_free(draft, [table.name for table in tables if table.number == 1])
    # Each table has a transaction of its own. The rename publishes them all, or none.
    draft.commit()
    with ThreadPoolExecutor(AT_ONCE) as threads:
        storing: deque[Future[None]] = deque()
        for table in sorted(tables, key=lambda table: -table.content.rows):
            rows = source.sql(table.content.query).to_arrow_table(ROW_GROUP)
            storing.append(threads.submit(_store, draft.cursor(), table, rows))
            while storing and (storing[0].done() or sum(not s.done() for s in storing) > AT_ONCE):
                storing.popleft().result()
        for stored in storing:
            stored.result()
    draft.begin()


def _store(cursor: DuckDBPyConnection, table: New, rows: pa.Table) -> None:
    name, number, content = table
    main, history = (f"warehouse.{place}.{identifier(name)}" for place in ("main", "history"))
    typed = ", ".join(f"{identifier(column)} {kind}" for column, kind in content.columns.items())
    with cursor:
        cursor.execute("use warehouse; begin")
        if number == 1:
            cursor.execute(f"create table {history} (version integer, {typed})")
        cursor.execute(f"create or replace table {main} ({typed})")
        cursor.from_arrow(rows).insert_into(main)
        if number > 1:
            widen(cursor, name)
        cursor.execute(f"insert into {history} by name select {number} as version, * from {main}")
        cursor.commit()


def _require_free(draft: DuckDBPyConnection, names: Sequence[str]) -> None:
    taken = draft.execute(
        "select lower(table_name) from information_schema.tables "
        "where table_catalog = 'warehouse' and table_schema in ('main', 'history')"
    ).fetchall()
    for name in names:
        if (name.lower(),) in taken:
            raise QxdbError(
                f"{name} cannot be published: the warehouse has a table or a view of that name "
                "that qxdb has no record of. Rename one of them, and run `qxdb verify`."
            )
