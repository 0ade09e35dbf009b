"""The warehouse's own tables, with each column's type and description.

Rows are only ever added to them, each by a numbered publication: a build that changed something,
or a label. The exception is `SUMMARY`, three columns of `versions` that repeat the latest state.
"""

FORMAT = 1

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
            "kind": ("varchar", "policies, reference, leaders or scale."),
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
