"""Stream a table or a query from PostgreSQL, in a transaction that cannot write."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import psycopg
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.ingest.files.parquet import decimal_text
from qxdb.study.settings import File
from qxdb.study.sources.database_address import table_in_sql
from qxdb.study.sources.database_rows import BATCH_ROWS, ENDLESS, Rows
from qxdb.study.sources.server import Server, cause, connect

_SESSION = """
    select set_config('DateStyle', 'ISO', true), set_config('extra_float_digits', '3', true),
        set_config('lock_timeout', coalesce(nullif(current_setting('lock_timeout'), '0'), '1min'),
            true),
        set_config('cursor_tuple_fraction', '1', true),
        set_config('TimeZone', coalesce(nullif(%s, ''), current_setting('TimeZone')), true)
"""
_DAY = f"case when {{0}} = 'infinity' then '{ENDLESS}' else {{0}}::date::text end"
_AS_TEXT = dict.fromkeys(("date", "timestamp", "timestamptz"), _DAY) | {
    "money": "{0}::numeric::text"
}
_NUMBERS = dict.fromkeys(("int2", "int4", "int8"), pa.int64()) | dict.fromkeys(
    ("float4", "float8"), pa.float64()
)


@contextmanager
def rows(entry: File, name: str) -> Iterator[Rows]:
    with closing(connect(entry.database)) as server:
        server.read_only = True
        try:
            [(*_, zone)] = server.execute(_SESSION, [entry.time_zone]).fetchall()
            query = entry.query.rstrip("; \t\r\n") or f"select * from {_table(server, entry)}"
            # A cursor takes one statement, and only one that selects.
            with server.cursor("qxdb_columns") as cursor:
                columns = cursor.execute(query.encode()).description or []
                types = [server.adapters.types.get(column.type_code) for column in columns]
                kinds = [
                    found.name if found and found.oid == column.type_code else ""
                    for found, column in zip(types, columns, strict=True)
                ]
                names = [column.name for column in columns]
            zoned = [n for n, kind in zip(names, kinds, strict=True) if kind == "timestamptz"]
            yield Rows(names, _batches(server, query, kinds), zoned, zone)
        except psycopg.errors.LockNotAvailable:
            raise QxdbError(
                f"{name}: another session has kept it locked; try again when that has ended."
            ) from None
        except psycopg.Error as error:
            lost = "the connection was lost: " * server.broken
            advice = " A query must be one select statement." * (
                isinstance(error, psycopg.errors.SyntaxError) and bool(entry.query)
            )
            raise QxdbError(f"{name}: {lost}{cause(error)}.{advice}") from None


def _table(server: Server, entry: File) -> str:
    """As it is written, or else in small letters, as PostgreSQL reads a name with no quotes."""
    for table in (table_in_sql(entry.table), table_in_sql(entry.table, fold_case=True)):
        if server.execute("select to_regclass(%s)", [table]).fetchall()[0][0]:
            return table
    raise QxdbError(
        f"{entry.database} has no table or view {quoted(entry.table)}. Check the name, and give "
        "its schema, as in admin.members."
    )


def _batches(server: Server, query: str, kinds: list[str]) -> Iterator[pa.RecordBatch]:
    """Values travel as text, so that none is rounded and no type is unknown."""
    names = [f"c{at}" for at in range(len(kinds))]
    texts = [_AS_TEXT.get(k, "{0}::text").format(n) for n, k in zip(names, kinds, strict=True)]
    with server.cursor("qxdb_rows") as cursor:
        cursor.execute(f"select {', '.join(texts)} from (\n{query}\n) q ({', '.join(names)})")
        while found := cursor.fetchmany(BATCH_ROWS):
            columns = (pa.array(values, pa.string()) for values in zip(*found, strict=True))
            yield pa.record_batch(list(map(_typed, columns, kinds)), names)


def _typed(text: pa.Array, kind: str) -> pa.Array:
    if kind in ("numeric", "money"):
        return decimal_text(text)
    return text.cast(_NUMBERS.get(kind, pa.string()))
