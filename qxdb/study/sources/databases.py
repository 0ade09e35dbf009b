"""Copy rows of a database to a Parquet file, which is then read like any other.

A database gives its rows in any order. The copy is sorted, so its hash changes only if they do.
"""

import glob
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain
from pathlib import Path

import duckdb
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.file_writing import make_private_folder, writing
from qxdb.ingest import limits
from qxdb.ingest.errors import quoted
from qxdb.ingest.scratch import scratch_folder
from qxdb.messages import Progress, Say
from qxdb.study.mirror_address import require_driver
from qxdb.study.settings import File
from qxdb.study.sources import from_duckdb
from qxdb.study.sources.database_address import is_url
from qxdb.study.sources.database_rows import Rows

GROUP_ROWS = 100_000
_OFFSET_OR_INITIALS = r"\d|^\s*[A-Za-z]{3}\s*$"
_NAMED_ALL_THE_SAME = (
    r"(?i)(Etc/)?(UTC|UCT|GMT([-+]?0)?)|[CEMW]ET|[EHM]ST|PRC|RO[CK]|EST5EDT|CST6CDT|MST7MDT|PST8PDT"
)
"""Zones of the IANA database that have a digit or are initials, and mean what they seem to."""


def name_of(entry: File) -> str:
    """For messages and the lineage. The settings, which are recorded too, have a query's text."""
    what = f"table {entry.table}" if entry.table else f"query {_number(entry.query)}"
    return f"{entry.database} ({what})"


def copy_of(entry: File, copies: Path) -> Path:
    label = re.sub(r"[^A-Za-z0-9_]+", "_", entry.table)[:60] or "query"
    number = _number(entry.database, entry.table, entry.query, entry.time_zone)
    return copies / f"{label}-{number}.parquet"


def _number(*texts: str) -> str:
    return f"{int(hashlib.sha256(repr(texts).encode()).hexdigest(), 16) % 10**10:010}"


def copy(entries: Sequence[File], folder: Path, copies: Path, say: Say) -> None:
    """Those entries that name a database. The path of a DuckDB file is from `folder`."""
    for path, entry in {copy_of(e, copies): e for e in entries if e.database}.items():
        name = name_of(entry)
        _require_named_zone(entry.time_zone, name)
        make_private_folder(copies)
        with scratch_folder(copies) as scratch:
            with _open(entry, name, folder, scratch) as rows:
                limits.check(name, "the number of columns", len(rows.names), limits.COLUMNS)
                _receive(rows, name, scratch / "unsorted.parquet", Progress(say))
            _sort(scratch / "unsorted.parquet", rows.names, name, path)
        if rows.zoned and not entry.time_zone:
            say(
                f"{name}: the days of {', '.join(map(quoted, rows.zoned))} are those of the time "
                f"zone {rows.time_zone}. If they were entered in another, set time_zone beside "
                "database, as in time_zone: Europe/Paris."
            )


def _require_named_zone(zone: str, name: str) -> None:
    """The database refuses a name that it does not know, but would misread these."""
    if re.search(_OFFSET_OR_INITIALS, zone) and not re.fullmatch(_NAMED_ALL_THE_SAME, zone):
        raise QxdbError(
            f"{name}: time_zone is {quoted(zone)}, but it should name a place, as Europe/Paris "
            "does, or be UTC. Databases take UTC+1 and Etc/GMT+1 for an hour behind UTC, and "
            "initials such as BST can stand for several zones."
        )


def _open(entry: File, name: str, folder: Path, scratch: Path) -> AbstractContextManager[Rows]:
    if not is_url(entry.database):
        return from_duckdb.rows(entry, name, folder, scratch)
    require_driver("Reading from")
    from qxdb.study.sources import from_postgresql

    return from_postgresql.rows(entry, name)


def _receive(rows: Rows, name: str, path: Path, progress: Progress) -> None:
    first = next(filter(len, rows.batches), None) if rows.names else None
    if first is None:
        raise QxdbError(f"{name}: there are no rows.")
    count = 0
    with writing(path, first.schema) as write:
        for batch in chain([first], rows.batches):
            write(batch)
            progress(name, count := count + len(batch))


def _sort(unsorted: Path, names: list[str], name: str, path: Path) -> None:
    try:
        with from_duckdb.workspace(unsorted.parent) as connection:
            found = connection.read_parquet(glob.escape(str(unsorted)), hive_partitioning=False)
            rows = found.order(", ".join(found.columns)).to_arrow_reader(GROUP_ROWS)
            schema = rows.schema.empty_table().rename_columns(names).schema
            with writing(path, schema) as write:
                for group in _even(rows):
                    write(group.rename_columns(names))
    except duckdb.Error as error:
        raise QxdbError(f"{name} cannot be copied to {path.parent}: {error}") from None


def _even(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """The file's bytes must not depend on how the rows were batched."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        while sum(map(len, held)) >= GROUP_ROWS:
            table = pa.Table.from_batches(held)
            yield table.slice(0, GROUP_ROWS).combine_chunks()
            held = table.slice(GROUP_ROWS).to_batches()
    if any(map(len, held)):
        yield pa.Table.from_batches(held).combine_chunks()
