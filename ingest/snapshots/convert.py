"""Turn the rows of snapshots and of files of exits into records, within a bounded memory."""

import glob
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from math import ceil
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from ..errors import IngestError
from . import counts, listings, records
from .book import FEW, Book, Deaths, Movement, Removal, Rise
from .holders import make_held_rows
from .layout import terms

ROWS_AT_ONCE = 2_000_000
"""About as many are in each share of the holders."""
MEMORY = "2GiB"
BATCH_ROWS = 500_000
STRAY_SHARE = 0.25
"""Of the lives before and after it. With fewer, a day is no snapshot."""
TELLING_EXITS = 10
"""With this many exits just after a life's first snapshot, some must have come just before it."""


class TwoVersions(IngestError):
    """Two files give the same snapshot."""


class Facts(NamedTuple):
    """What the files' columns and the settings show."""

    has_people: bool
    """Whether a person's id is read beside the policy's."""
    is_by_policy: bool
    """Whether each policy counts as a life, as in a study of lapses."""
    has_full_columns: bool
    """Whether every snapshot has entry dates, and every file of exits has whole records."""
    exits_in_full: bool | None
    """The setting."""


def convert(
    rows: Path, schema: pa.Schema, facts: Facts, write: Callable[[pa.RecordBatch], None]
) -> Book:
    """`rows` is a Parquet file laid out as `layout.row_schema`, in a folder for working files."""
    config: dict[str, Any] = {
        "memory_limit": MEMORY,
        "temp_directory": str(rows.parent / "spilled"),
        "preserve_insertion_order": False,
    }
    with duckdb.connect(config=config) as connection:
        connection.execute("set enable_progress_bar = false")
        renamed = "select * rename (died as is_counted)"
        connection.execute(f"create view read_rows as {renamed} from {_parquet(rows)}")
        days = _number_snapshots(connection)
        book = Book(days=days, serves_entry=_serves_entry(connection, facts))
        book.counts["ids_without_their_zeros"] = make_held_rows(connection, facts.has_people)
        sums = {query: _Sums() for query in (counts.MOVEMENTS, counts.DEATHS, counts.REMOVALS)}
        sums |= {counts.RISES: _Sums(3), counts.IN_TWO_FILES: _Sums(2)}
        for is_only in _shares(connection, rows.parent / "shares"):
            _make_records(connection, schema, facts, book.serves_entry)
            for batch in _records(connection, schema, facts, in_order=is_only):
                write(batch)
            for query, total in sums.items():
                total.add(connection.execute(query).fetchall())
            for finding, query in counts.FINDINGS.items():
                book.counts[finding] += connection.execute(query).fetchall()[0][0] or 0
    _refuse_two_versions(sums[counts.IN_TWO_FILES].rows())
    book.movements = [Movement(*row) for row in sums[counts.MOVEMENTS].rows()]
    book.rises = [Rise(*row) for row in sums[counts.RISES].rows()]
    book.deaths = [Deaths(*row) for row in sums[counts.DEATHS].rows()]
    book.removals = [Removal(*row) for row in sums[counts.REMOVALS].rows()]
    _refuse_stray_days(book)
    return book


class _Sums:
    """The last columns of a query's rows, added over the shares by the columns before them."""

    def __init__(self, figures: int = 1) -> None:
        self._columns: list[Counter[tuple[Any, ...]]] = [Counter() for _ in range(figures)]

    def add(self, rows: list[tuple[Any, ...]]) -> None:
        figures = len(self._columns)
        for row in rows:
            for column, figure in zip(self._columns, row[-figures:], strict=True):
                column[row[:-figures]] += figure

    def rows(self) -> list[tuple[Any, ...]]:
        return [(*key, *(c[key] for c in self._columns)) for key in sorted(self._columns[0])]


def _text(path: Path | str) -> str:
    return "'" + str(path).replace("'", "''") + "'"


def _parquet(path: Path, pattern: str = "") -> str:
    return f"read_parquet({_text(glob.escape(str(path)) + pattern)}, hive_partitioning = false)"


def _number_snapshots(connection: DuckDBPyConnection) -> list[date]:
    connection.execute("""
        create table snapshots as
        select
            (row_number() over in_order)::integer as snapshot,
            day,
            lag(day) over in_order as previous_day,
            lead(day) over in_order as next_day
        from (select distinct day from read_rows where day is not null and is_whole)
        window in_order as (order by day)
    """)
    days = [day for (day,) in connection.execute("select day from snapshots order by 1").fetchall()]
    if not days:
        raise IngestError("Every row of the snapshots is rejected.")
    return days


def _serves_entry(connection: DuckDBPyConnection, facts: Facts) -> bool:
    """Whole records of exits may yet be only of those whom a snapshot listed. Then new lives
    would be exposed from their entry, while those of them who died before a snapshot are unknown.
    """
    if facts.exits_in_full is not None or not facts.has_full_columns:
        return bool(facts.exits_in_full)
    [(between, soon_after, files)] = connection.execute("""
        select
            count(*) filter (coalesce(exit_date, r.day) <= snapshots.day),
            count(*) filter (r.day is null and exit_date > snapshots.day and exit_date <= next_day),
            (select count(*) from read_rows where day is null)
        from (from read_rows where ends and is_whole) as r
        asof join snapshots on entry_date <= snapshots.day
        where previous_day is not null
    """).fetchall()
    return bool(between or (files and soon_after < TELLING_EXITS))


def _shares(connection: DuckDBPyConnection, folder: Path) -> Iterator[bool]:
    """Make `share` each share of the holders' rows in turn, and say whether it is the only one."""
    [(rows,)] = connection.execute("select count(*) from read_rows").fetchall()
    if (count := ceil(rows / ROWS_AT_ONCE)) == 1:
        connection.execute("create table share as from held_rows")
        yield True
        return
    connection.execute(f"""
        copy (select *, hash(holder) % {count} as share from held_rows)
        to {_text(folder)} (format parquet, partition_by share, row_group_size 30000)
    """)
    for share in sorted(folder.iterdir()):
        connection.execute(f"create or replace view share as from {_parquet(share, '/*')}")
        yield False


def _make_records(
    connection: DuckDBPyConnection, schema: pa.Schema, facts: Facts, serves_entry: bool
) -> None:
    values = ", ".join(["amount", *terms(schema)])
    for step in (
        listings.LISTINGS,
        *[listings.CAME_AND_WENT] * serves_entry,
        listings.LIVES,
        listings.RUNS,
        records.ENDINGS,
        records.RECORDS,
    ):
        connection.execute(
            Template(step).substitute(
                values=f"issue_date, {values}",
                values_but_issue=values,
                has_people=facts.has_people,
                is_by_policy=facts.is_by_policy,
                serves_entry=serves_entry,
            )
        )


def _records(
    connection: DuckDBPyConnection, schema: pa.Schema, facts: Facts, in_order: bool
) -> Iterator[pa.RecordBatch]:
    """As the study has them. A record with no day observed only holds its policy in force."""
    columns = {name: term for term, name in terms(schema).items()} | {
        "id": "concat_ws(' ', holder, nullif(policy, ''))" if facts.is_by_policy else "holder",
        "entry_date": "first_day",
        "exit_date": "last_day",
        "died": "is_counted",
        "__cause": "if(last_day >= first_day, cause, null)",
        "__policy_id": "policy",
        "__shares_id": "shares_id",
    }
    listed = ", ".join(columns.get(name, name.removeprefix("__")) for name in schema.names)
    order = "order by length(holder), holder, policy, first_day, amount" * in_order
    rows = connection.sql(f"select {listed} from records {order}")
    for batch in rows.to_arrow_reader(BATCH_ROWS):
        yield batch.rename_columns(schema.names).cast(schema)


def _refuse_two_versions(days: list[tuple[Any, ...]]) -> None:
    for day, policies, in_two_files in days:
        if 2 * in_two_files > policies:
            raise TwoVersions(
                f"Two files are dated {day}, and both list {in_two_files:,} of the {policies:,} "
                "policies, with different values. Their amounts would be added up: leave one "
                "out, or give each its date, as in snapshot_dates: {FILE: 2019-12-31}."
            )


def _refuse_stray_days(book: Book) -> None:
    """One mistyped date would be a snapshot from which every other life is missing."""
    lives = book.lives("opening")
    sizes = [lives[day] for day in book.days]
    for at in range(1, len(sizes) - 1):
        around = min(max(sizes[:at]), max(sizes[at + 1 :]))
        if around > FEW and sizes[at] < STRAY_SHARE * around:
            raise IngestError(
                f"The snapshot of {book.days[at]} has {sizes[at]:,} in force, between others with "
                f"{around:,} or more. Every other life would count as having left. A snapshot must "
                "list the whole book on one day: mend the dates of those rows, or leave them out."
            )
