"""A table of the mirror. It is altered and never dropped, so what users built on it stays."""

import hashlib
import io
from collections.abc import Mapping
from typing import NamedTuple

import pyarrow.csv
from duckdb import DuckDBPyConnection
from psycopg.sql import SQL, Identifier, Literal

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.mirror import views
from qxdb.sql_text import identifier
from qxdb.study.sources.server import Server

MARK = "(Mirrored by qxdb.)"
"""It ends the comment of each table that qxdb made. No other table is ever written to."""
LEFT_OUT = "Not every row is here."
GONE = "The latest version has no such column. It is kept, empty, because something uses it."
_NAME_BYTES = 63
_SYSTEM_COLUMNS = {"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"}
_TYPES = {
    "DOUBLE": "double precision",
    "VARCHAR": "text",
    "TIMESTAMP": "timestamp without time zone",
}
_LOSSLESS = {("integer", "bigint"), ("integer", "double precision")}


class Column(NamedTuple):
    type: str
    comment: str | None


def name_of(name: str) -> str:
    """In small letters, so that it needs no quotes. PostgreSQL would cut a long one in silence."""
    small = name.encode().lower()
    if len(small) > _NAME_BYTES:
        start = small[: _NAME_BYTES - 9].decode(errors="ignore")
        return f"{start}_{hashlib.sha256(small).hexdigest()[:8]}"
    return small.decode() + "_" * (small.decode() in _SYSTEM_COLUMNS)


def _as_text(column: str, kind: str) -> str:
    if kind in ("DATE", "TIMESTAMP"):
        # PostgreSQL takes BC at the end, and in no brackets.
        return rf"regexp_replace({column}::varchar, ' \(BC\)(.*)', '\1 BC')"
    return f"replace({column}::varchar, chr(0), chr(65533))"


class Table:
    """The mirror of the warehouse's table `place.name`."""

    def __init__(
        self,
        source: DuckDBPyConnection,
        server: Server,
        place: str,
        name: str,
        schema: str,
        notice: str,
    ) -> None:
        """`notice` says what is left out of it, if anything is."""
        self._notice = notice and f"{LEFT_OUT} {notice}"
        self._source, self._server, self._shown = source, server, f"{schema}.{name_of(name)}"
        self.original = f"warehouse.{place}.{identifier(name)}"
        self.name = Identifier(schema, name_of(name))
        described = source.execute(
            """
            select column_name, data_type, c.comment, t.comment
            from duckdb_columns() as c join duckdb_tables() as t using (table_oid)
            where [t.database_name, t.schema_name, t.table_name] = ['warehouse', ?, ?]
            order by column_index
            """,
            [place, name],
        ).fetchall()
        if not described:
            raise QxdbError(f"The warehouse has lost {place}.{name}; run `qxdb verify`.")
        self._originals = {column: kind for column, kind, _, _ in described}
        self._comment = " ".join(filter(None, (described[0][3], self._notice, MARK)))
        self._columns: dict[str, Column] = {}
        for column, kind, comment, _ in described:
            theirs = _TYPES.get(kind, kind.lower().replace("decimal", "numeric"))
            self._columns[name_of(column)] = Column(theirs, comment)

    def prepare(self, say: Say, index: str | None = None) -> None:
        """Give it the warehouse's columns and comments. A change of type, or of what is left out,
        leaves it empty."""
        quoted = self.name.as_string(self._server)
        query = (
            "select oid, obj_description(oid, 'pg_class') from pg_class where oid = to_regclass(%s)"
        )
        oid, comment = self._server.execute(query, [quoted]).fetchone() or (None, None)
        held: Mapping[str, Column] = {}
        if oid is None:
            self._create(index)
        elif not (comment or "").endswith(MARK):
            raise QxdbError(
                f"{self._shown} exists, and qxdb did not make it: its comment does not end with "
                f'"{MARK}". Rename it, or publish to another schema, with --schema or '
                "publish_schema. The mirror is as it was."
            )
        else:
            held = self._held(oid)
            self._reshape(oid, held, say)
            said = comment.removesuffix(MARK).strip()
            if "".join(said.partition(LEFT_OUT)[1:]) != self._notice:
                self.empty()
        if comment != self._comment:
            self._run("comment on table {} is {}", self.name, Literal(self._comment))
        for name, column in self._columns.items():
            if name not in held or held[name].comment != column.comment:
                self._describe(name, column.comment)

    def _run(self, statement: str, *parts: SQL | Identifier | Literal) -> None:
        self._server.execute(SQL(statement).format(*parts))

    def _describe(self, column: str, comment: str | None) -> None:
        self._run("comment on column {}.{} is {}", self.name, Identifier(column), Literal(comment))

    def _create(self, index: str | None) -> None:
        typed = (Identifier(name) + SQL(f" {kind}") for name, (kind, _) in self._columns.items())
        self._server.execute(SQL("create table {} ({})").format(self.name, SQL(", ").join(typed)))
        if index:
            self._run("create index on {} ({})", self.name, Identifier(index))

    def _held(self, oid: int) -> dict[str, Column]:
        found = self._server.execute(
            "select attname, format_type(atttypid, atttypmod), col_description(attrelid, attnum) "
            "from pg_attribute where attrelid = %s and attnum > 0 and not attisdropped",
            [oid],
        )
        return {name: Column(kind, comment) for name, kind, comment in found}

    def _reshape(self, oid: int, held: Mapping[str, Column], say: Say) -> None:
        for name, (kind, _) in self._columns.items():
            column = Identifier(name)
            if name not in held:
                self._run("alter table {} add column {} {}", self.name, column, SQL(kind))
            elif held[name].type != kind:
                if (kind, held[name].type) in _LOSSLESS and self._is_used(oid, name):
                    continue
                # The rows are sent again, since PostgreSQL's casts are not DuckDB's.
                self.empty()
                change = f"{self._shown}.{name} changes from {held[name].type} to {kind}"
                with views.set_aside(self._server, oid, name, change, say):
                    retype = "alter table {} alter column {} type {} using null"
                    self._run(retype, self.name, column, SQL(kind))
        for name in held.keys() - self._columns.keys():
            if not self._is_used(oid, name):
                self._run("alter table {} drop column {}", self.name, Identifier(name))
            elif held[name].comment != GONE:
                self._describe(name, GONE)
                say(f"{self._shown}.{name}: {GONE}")

    def _is_used(self, oid: int, column: str) -> bool:
        """By a view, an index, a grant or anything else that would go with it."""
        [(used,)] = self._server.execute(
            """
            select attacl is not null or exists (
                select from pg_depend
                where refclassid = 'pg_class'::regclass
                    and refobjid = attrelid and refobjsubid = attnum
            )
            from pg_attribute where attrelid = %s and attname = %s
            """,
            [oid, column],
        ).fetchall()
        return bool(used)

    def total(self, aggregate: str) -> int:
        """Such as `max(version)`, over the rows that the mirror has."""
        query = SQL(f"select coalesce({aggregate}, 0) from {{}}").format(self.name)
        return int(self._server.execute(query).fetchall()[0][0])

    def empty(self) -> None:
        """TRUNCATE would block readers, and show an earlier snapshot no rows."""
        self._run("delete from {}", self.name)

    def append(self, condition: str = "true", rows_of: str | None = None) -> None:
        """Send the warehouse's rows, or a query's, as text with every digit and no NUL."""
        source = self.original
        if rows_of:
            source = f"(from {source} where false union all by name from ({rows_of}))"
        texts = (_as_text(identifier(name), kind) for name, kind in self._originals.items())
        rows = self._source.sql(f"select {', '.join(texts)} from {source} where {condition}")
        columns = SQL(", ").join(map(Identifier, self._columns))
        statement = SQL("copy {} ({}) from stdin (format csv)").format(self.name, columns)
        with self._server.cursor() as cursor, cursor.copy(statement) as copy:
            for batch in rows.to_arrow_reader(50_000):
                lines = io.BytesIO()
                pyarrow.csv.write_csv(batch, lines, pyarrow.csv.WriteOptions(include_header=False))
                copy.write(lines.getvalue())
