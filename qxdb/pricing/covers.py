"""The records in force, each with its score and its terms: the table `COVERS`.

The build's own macros make it, so that a record is valued on what `reserves` took it for.
"""

import glob
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.ingest.policies.people import OWN_LIFE
from qxdb.ingest.snapshots.book import Book, Rise
from qxdb.ingest.snapshots.reader import book_of
from qxdb.movement.tables import FACTORS, RATING, TABLE
from qxdb.pricing.assumptions import Assumptions
from qxdb.pricing.project import Project, relation
from qxdb.pricing.records import Records
from qxdb.sql_text import text
from qxdb.study import revaluation
from qxdb.study.settings import BENEFITS
from qxdb.udfs.valuation.rating import AMOUNT

COVERS = relation("covers")
_COVERS = """
    {% set dates = "(select valuation_date as __day, __day as __other from %s)" % setting("valuation_date") %}
    {% set records = "(select *, __day as __at from (%s))" % qxdb_records_in_force(dates) %}
    with {{ qxdb_covers(records, dates) }},
    each_record as (
        select
            __row,
            {% if "__policy_id" in record_columns() %}
                coalesce(nullif(__policy_id, ''), __life_id) as id,
                if(starts_with(__life_id, {{ own_life }}), null, __life_id) as person_id,
            {% else %} __life_id as id,
            {% endif %}
            {{ unpacked_keys() }},
            {{ "issue_age," if qxdb_by_issue_age() }}
            __share / {{ qxdb_life_parts() }} as lives,
            __units / {{ qxdb_amount_parts() }} as amount,
            __life_amount,
            __factors,
            __has_entry,
            age,
            birthday_year as year,
            __past_birthday / (365 * 366) as __past_birthday,
            year({{ qxdb_term("spouse_birth_date", "null::date") }}) as __spouse_birth_year,
            __score,
            cover_on_death as __on_death,
            cover_indexation as __indexation,
            cover_reversion as __reversion,
            cover_same_sex as __same_sex,
            cover_start / 372 as __start,
            cover_guarantee_end / 372 as __guarantee_end,
            coalesce(cover_end / 372, 'infinity') as __end,
            cover_age_gap / 372 as __age_gap,
            -- A life with no date of entry is not known to be select.
            if(__has_entry, coalesce(cover_issue_age, -1), -1) as __issue_age,
            if(__has_entry, coalesce(cover_duration / 372, 0), 0) as __duration
        from covers
    )
    from each_record
    order by {{ "length(id), id, amount, age, __past_birthday" if qxdb_from_snapshots() else "__row" }}
"""  # noqa: E501


@dataclass(frozen=True)
class Covers:
    keys: list[str]
    """`sex`, the segments and, where the table has a line for each, `issue_age`."""
    ids: list[str]
    factors: list[str]
    """Those of the table's that the records have."""
    columns: list[str]
    """Of the records, as they were read."""


def make_covers(assumptions: Assumptions, records: Records, later_files_replace: bool) -> Covers:
    valuation, connection = assumptions.valuation, assumptions.valuation.connection
    book = book_of(records.files)
    columns = _view_records(assumptions, records)
    models = [name for name in valuation.mortality if name in (TABLE, FACTORS, RATING)]
    for name in models:
        connection.execute(f"create view {relation(name)} as {valuation.query(name)}")
    rises = assumptions.settings.revaluation
    # Records that are not from snapshots have their amounts in force in the file.
    is_revalued = book is not None and AMOUNT in columns and (rises is None or bool(rises))
    _store_settings(assumptions, later_files_replace, is_revalued)
    factors = [
        key
        for key in (assumptions.rating.factors if assumptions.rating else ())
        if (key if key == AMOUNT else f"__factor_{key}") in columns
    ]
    project = Project(
        [*models, *["qxdb_revaluation"] * is_revalued],
        {"policies": columns, TABLE: assumptions.table_keys},
        ["revaluation"] * bool(rises),
        {"factors": factors},
    )
    steps = {"stg_policies": "view", "repeated_records": "table"}
    if book and is_revalued:
        _store_rises(connection, book)
        steps = {"qxdb_rises": "table", "qxdb_revaluation": "table"} | steps
    for name, kind in steps.items():
        connection.execute(f"create {kind} {relation(name)} as {project.model(name)}")
    chosen = project.render(_COVERS, own_life=text(OWN_LIFE))
    connection.execute(f"create table {COVERS} as {chosen}")
    names = connection.table(COVERS).columns
    first_key = names.index("sex")
    return Covers(names[first_key : names.index("lives")], names[1:first_key], factors, columns)


def _store(connection: DuckDBPyConnection, name: str, rows: pa.Table) -> None:
    connection.from_arrow(rows).create(relation(name))


def _store_settings(assumptions: Assumptions, later_files_replace: bool, is_revalued: bool) -> None:
    settings, day = assumptions.settings, assumptions.day
    row = settings.model_dump(include={*BENEFITS, "revaluation_on"})
    row |= {"valuation_date": day, "later_files_replace": later_files_replace}
    if is_revalued and (rises := settings.revaluation):
        row["revaluation"] = revaluation.yearly_levels(rises, settings.start or day, day)
    _store(assumptions.valuation.connection, "settings", pa.Table.from_pylist([row]))


def _store_rises(connection: DuckDBPyConnection, book: Book) -> None:
    kinds = pa.date32(), pa.int64(), pa.int64(), pa.decimal128(38), pa.decimal128(38)
    schema = pa.schema(zip(Rise._fields, kinds, strict=True))
    rises = pa.Table.from_pylist([rise._asdict() for rise in book.rises], schema)
    _store(connection, "snapshot_rises", rises)
    _store(connection, "snapshots", pa.table({"day": book.days}))


def _view_records(assumptions: Assumptions, records: Records) -> list[str]:
    """As the source `raw.policies`, with what tells each record's row apart."""
    connection, files = assumptions.valuation.connection, records.files
    path = text(glob.escape(str(records.path)))
    rows = f"read_parquet({path}, hive_partitioning = false, file_row_number = true)"
    names = connection.sql(f"from {rows}").columns
    entries = {"entry_date", "entry_age"}
    undated = [n for n, file in enumerate(files) if not (file.kind or entries & {*file.columns})]
    has_entry = f"not list_contains({undated}, file_number)" if undated else "true"
    entry = f"if({has_entry}, entry_date, least(entry_date, {_retirement(assumptions, names)}))"
    unused = ["file_row_number", *["file_number"] * (len(files) == 1 or bool(book_of(files)))]
    connection.execute(f"""
        create view {relation("policies")} as
        select
            * exclude ({", ".join(unused)}) replace ({entry if undated else "entry_date"} as entry_date),
            file_row_number as __row, id as __life_id, {has_entry} as __has_entry
        from {rows}
    """)  # noqa: E501
    return connection.view(relation("policies")).columns


def _retirement(assumptions: Assumptions, names: Sequence[str]) -> str:
    """SQL for a day no later than an annuitant's retirement, or NULL.

    As the entry of a record that has none, it makes a guarantee and a term run from retirement.
    """

    def own(term: str) -> str:
        return f"__{term}" if f"__{term}" in names else "null"

    settings = assumptions.settings
    age = f"coalesce({own('retirement_age')}, nullif({settings.retirement_age}, 0))"
    day = f"coalesce({own('retirement_date')}, birth_date + floor(365 * {age})::integer)"
    return f"if(coalesce({own('benefit')}, {text(settings.benefit)}) = 'annuity', {day}, null)"
