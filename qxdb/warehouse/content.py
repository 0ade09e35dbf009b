"""A table's rows as the warehouse holds them: in plain types, and with a hash."""

import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier
from qxdb.warehouse import columns_of

_PLAIN = {"BOOLEAN", "INTEGER", "BIGINT", "DOUBLE", "DATE", "TIMESTAMP", "VARCHAR"}
_HELD_BY = {
    **dict.fromkeys(("TINYINT", "UTINYINT", "SMALLINT", "USMALLINT"), ("INTEGER",)),
    **dict.fromkeys(("UINTEGER", "UBIGINT", "HUGEINT", "UHUGEINT"), ("BIGINT", "DECIMAL(38,0)")),
    **dict.fromkeys(("TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"), ("TIMESTAMP",)),
    "FLOAT": ("DOUBLE",),
}


class Content(NamedTuple):
    query: str
    columns: dict[str, str]
    hash: str
    rows: int


def read(connection: DuckDBPyConnection, relation: str) -> Content:
    """A model's table, in the types that BI drivers know."""
    plain = [
        f"{_plain(connection, relation, identifier(name), kind)} as {identifier(name)}"
        for name, kind in columns_of(connection, relation).items()
    ]
    return measure(connection, f"select {', '.join(plain)} from {relation}")


def _plain(connection: DuckDBPyConnection, relation: str, column: str, kind: str) -> str:
    if kind.endswith("]") or kind.startswith(("STRUCT", "MAP", "UNION")):
        return f"to_json({column})::varchar"
    if kind in _PLAIN or kind.startswith("DECIMAL"):
        return column
    if kind == "TIMESTAMP WITH TIME ZONE":
        return f"make_timestamp(epoch_us({column}))"
    for other in _HELD_BY.get(kind, ()):
        if survives(connection, relation, column, kind, other):
            return f"{column}::{other}"
    return f"{column}::varchar"


def survives(
    connection: DuckDBPyConnection, relation: str, value: str, own: str, other: str
) -> bool:
    """Whether every value comes back whole from another type."""
    lost = f"select 1 from {relation} where {is_lost(value, own, other)} limit 1"
    return not connection.execute(lost).fetchall()


def is_lost(value: str, own: str, other: str) -> str:
    return f"try_cast(try_cast({value} as {other}) as {own}) is distinct from {value}"


def measure(connection: DuckDBPyConnection, query: str) -> Content:
    columns = columns_of(connection, query)
    [(rows, high, low)] = connection.execute(sums(query, columns)).fetchall()
    described = json.dumps([columns, rows, high or 0, low or 0])
    return Content(query, columns, hashlib.sha256(described.encode()).hexdigest(), rows)


def sums(query: str, columns: Mapping[str, str], by: str = "") -> str:
    """A query for the number of rows and the sums of the halves of their MD5, in any order.

    This is part of the format: every published hash depends on it. The halves are cast because
    DuckDB adds UHUGEINT as DOUBLE, which would depend on the order.
    """
    fields = ", ".join(_field(identifier(name), kind) for name, kind in columns.items())
    key = f"{by}, " if by else ""
    return f"""
        select {key} count(*), sum((__digest >> 64)::ubigint),
            sum((__digest & 18446744073709551615)::ubigint)
        from (select {key} md5_number(concat({fields})) as __digest from ({query}))
        group by all
    """


def _field(column: str, kind: str) -> str:
    """The value as text, and a comma. NULL is no text, and text starts with its length."""
    if kind.upper() == "VARCHAR":
        return f"strlen({column}) || ':' || {column}, ','"
    if kind.upper() == "DOUBLE":
        # Storage need not keep the sign of a zero or a NaN.
        return f"if({column} = 0 or isnan({column}), abs({column}), {column}), ','"
    return f"{column}, ','"
