"""The warehouse's own tables.

Rows are only ever added to them, each by a numbered publication: a build that changed something,
or a label. The exception is `SUMMARY`, three columns of `versions` that repeat the latest state.
"""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.warehouse import FORMAT, identifier, text

_VERSION = {
    "table_name": ("varchar", "The published table."),
    "version": ("integer", "Its version, counted from 1."),
}
_PUBLICATION = {"publication": ("integer", "The publication that added this row.")}
_TIME = "timestamp", "When it was built or labelled, in UTC."
_STATUS = {
    "status": ("varchar", "current; stale if older than its inputs; removed if its model is gone."),
    "stale_because": ("varchar", "What has changed since the table was last built."),
}
SUMMARY = "status", "stale_because", "labels"

TABLES: dict[str, tuple[str, dict[str, tuple[str, str]]]] = {
    "main.versions": (
        "One row per published table and version.",
        _VERSION
        | {
            "content_hash": ("varchar", "A hash of its columns and rows, in any order."),
            "published_at": _TIME,
            "rows": ("bigint", "The number of its rows."),
            "columns": ("varchar", "Its columns and their types, in order, as a JSON object."),
            "settings": ("varchar", "The settings of study.yml, as JSON."),
            "qxdb_version": ("varchar", "The release of qxdb that published it."),
            "status": ("varchar", "current, stale or removed for the latest; else superseded."),
            "stale_because": _STATUS["stale_because"],
            "labels": ("varchar", "Its labels, with commas between them."),
        }
        | _PUBLICATION,
    ),
    "lineage.inputs": (
        "One row per version and file that it was built from.",
        _VERSION
        | {
            "kind": ("varchar", "policies, reference or leaders."),
            "file": ("varchar", "The file, as study.yml names it."),
            "sha256": ("varchar", "The SHA-256 of its bytes."),
            "bytes": ("bigint", "Its size."),
        }
        | _PUBLICATION,
    ),
    "lineage.models": (
        "One row per version and dbt model that led to it, its own included.",
        _VERSION
        | {
            "model": ("varchar", "The model."),
            "compiled_sql": ("varchar", "The SQL that was run."),
            "settings": ("varchar", "The settings of study.yml when it was run, as JSON."),
        }
        | _PUBLICATION,
    ),
    "lineage.parameters": (
        "One row per version and parameter of a fit that led to it.",
        _VERSION
        | {
            "model": ("varchar", "The model that made the fit."),
            "function": ("varchar", "The SQL function."),
            "options": ("varchar", "Its options, as JSON."),
            "key": ("varchar", "The key that was fitted, as JSON."),
            "parameter": ("varchar", "The parameter's name."),
            "index": ("integer", "The age, year or cohort that it belongs to."),
            "value": ("double", "Its estimate."),
            "std_error": ("double", "Its standard error, where there is one."),
        }
        | _PUBLICATION,
    ),
    "lineage.dependencies": (
        "What each version depends on. It is listed again if other inputs later give its rows.",
        _VERSION
        | {
            "kind": ("varchar", "files, setting, model, sql, table or qxdb."),
            "name": ("varchar", "Which one."),
            "value": ("varchar", "Its value, or a hash of it."),
        }
        | _PUBLICATION,
    ),
    "lineage.states": (
        "One row per build that was published and table, with its latest version after that build.",
        _VERSION | _STATUS | _PUBLICATION,
    ),
    "lineage.labels": (
        "One row per label and table. A label never moves.",
        {"label": ("varchar", "Such as year_end_2026.")} | _VERSION | _PUBLICATION,
    ),
    "lineage.publications": (
        "One row per change to the warehouse: a build or a label.",
        {
            "publication": ("integer", "Its number, counted from 1."),
            "published_at": _TIME,
            "seal": ("varchar", "A hash of the rows that it added, and of the seal before it."),
        },
    ),
    "lineage.format": (
        "One row, with the version of the warehouse's layout.",
        {"version": ("integer", "A qxdb refuses a later one than it knows.")},
    ),
}


def create(connection: DuckDBPyConnection) -> None:
    statements = ["create schema warehouse.history", "create schema warehouse.lineage"]
    for name, (description, columns) in TABLES.items():
        table = f"warehouse.{name}"
        listed = ", ".join(f"{identifier(column)} {kind}" for column, (kind, _) in columns.items())
        statements += [
            f"create table {table} ({listed})",
            f"comment on table {table} is {text(description)}",
            *(
                f"comment on column {table}.{identifier(column)} is {text(meaning)}"
                for column, (_, meaning) in columns.items()
            ),
        ]
    statements += [f"insert into warehouse.lineage.format values ({FORMAT})"]
    connection.execute(";".join(statements))


def insert(connection: DuckDBPyConnection, table: str, rows: Sequence[Sequence[Any]]) -> None:
    if rows:
        columns = zip(TABLES[table][1], zip(*rows, strict=True), strict=True)
        connection.from_arrow(pa.table(dict(columns))).insert_into(f"warehouse.{table}")


def summarise(connection: DuckDBPyConnection) -> None:
    """Bring `SUMMARY` up to date."""
    connection.execute(
        f"""
        update warehouse.main.versions
        set status = summary.status, stale_because = summary.stale_because, labels = summary.labels
        from ({EXPECTED_SUMMARY}) as summary
        where versions.table_name = summary.table_name and versions.version = summary.version
        """
    )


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
