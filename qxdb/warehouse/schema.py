"""Make and fill the tables of `format`."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, text
from qxdb.warehouse.format import FORMAT, TABLES

Rows: TypeAlias = Sequence[Sequence[Any]] | pa.Table


def create(connection: DuckDBPyConnection) -> None:
    statements = ["create schema warehouse.history", "create schema warehouse.lineage"]
    for name, (description, columns) in TABLES.items():
        table = f"warehouse.{name}"
        listed = ", ".join(f"{identifier(column)} {kind}" for column, (kind, _) in columns.items())
        statements += [f"create table {table} ({listed})"]
        statements += [f"comment on table {table} is {text(description)}"]
        for column, (_, meaning) in columns.items():
            statements += [f"comment on column {table}.{identifier(column)} is {text(meaning)}"]
    statements += [f"insert into warehouse.lineage.format values ({FORMAT})"]
    connection.execute(";".join(statements))


def insert(connection: DuckDBPyConnection, table: str, rows: Rows) -> None:
    insert_all(connection, table, [rows_for(table, rows, (), ())])


def rows_for(table: str, rows: Rows, first: Sequence[object], last: Sequence[object]) -> pa.Table:
    """Every row has the values `first` before its own, and `last` after them."""
    if not len(rows):
        return pa.table({})
    own = rows.columns if isinstance(rows, pa.Table) else zip(*rows, strict=True)
    before, after = ([pa.repeat(value, len(rows)) for value in some] for some in (first, last))
    return pa.table(dict(zip(TABLES[table][1], [*before, *own, *after], strict=True)))


def insert_all(connection: DuckDBPyConnection, table: str, parts: Sequence[pa.Table]) -> None:
    if parts := [part for part in parts if len(part)]:
        rows = pa.concat_tables(parts, promote_options="permissive")
        connection.from_arrow(rows).insert_into(f"warehouse.{table}")


EXPECTED_SUMMARY = """
    select
        table_name, version, coalesce(latest.status, 'superseded') as status,
        latest.stale_because, labelled.labels
    from warehouse.main.versions
    left join (
        from warehouse.lineage.states
        where publication = (select max(publication) from warehouse.lineage.states)
    ) as latest using (table_name, version)
    left join (
        select table_name, version, string_agg(label, ', ' order by publication) as labels
        from warehouse.lineage.labels
        group by all
    ) as labelled using (table_name, version)
"""
SUMMARISE = f"""
    update warehouse.main.versions
    set status = summary.status, stale_because = summary.stale_because, labels = summary.labels
    from ({EXPECTED_SUMMARY}) as summary
    where versions.table_name = summary.table_name and versions.version = summary.version
"""
"""Brings `SUMMARY` up to date."""
