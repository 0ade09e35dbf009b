"""The policy records in dbt's database: load them once, and check them."""

import glob
import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection
from pydantic import Field, TypeAdapter

from qxdb.errors import QxdbError
from qxdb.file_writing import replacing, writing
from qxdb.ingest.options import Source
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.ingest.policies.records import record_schema
from qxdb.ingest.policies.rejects import REJECTS
from qxdb.ingest.snapshots.book import Book
from qxdb.ingest.snapshots.coverage import stretches
from qxdb.ingest.snapshots.reader import FirstExtract, book_of, read_records, study_fields
from qxdb.messages import Progress, Say
from qxdb.paths import REJECTS as REJECTS_FILE
from qxdb.paths import SETTINGS, WORK
from qxdb.run.fingerprints import Input, Memory
from qxdb.run.installed import installed
from qxdb.run.work_database import store_rows
from qxdb.sql_text import text
from qxdb.study import findings, snapshots
from qxdb.study.folder import Study
from qxdb.study.proportion import require_in_proportion

_File = Annotated[FirstExtract | PolicyFile, Field(union_mode="left_to_right")]
_FILES = TypeAdapter(list[_File])
_MARK = b"qxdb"
_RECORDS, _SCRATCH = "policies.parquet", "scratch"
_ALWAYS_GIVEN = "id", "sex", "birth_date", "entry_date", "died", "file_number"
"""Parquet is quicker to write and to read where it need not mark NULL."""


def check_deaths(connection: DuckDBPyConnection, study: Study, triangles: str | None) -> None:
    """The records against the reference, once `triangles` has their exposure."""
    if study.settings.reference and triangles:
        sums = "sum(deaths)::double as deaths, sum(exposure) as exposure"
        cells = connection.sql(f"select sex, age, year, {sums} from {triangles} group by all")
        own = cells.to_arrow_table()
        reference = connection.sql("from raw.reference").to_arrow_table()
        require_in_proportion(own, reference, study.settings)


def clear_leftovers(study: Study) -> None:
    """What a killed build was writing holds personal data. No other build is running."""
    work = study.folder / WORK
    for file in (*work.glob(f"{_RECORDS}.*.tmp"), *study.folder.glob(f"{REJECTS_FILE}.*.tmp")):
        file.unlink()
    shutil.rmtree(work / _SCRATCH, ignore_errors=True)


def load(
    connection: DuckDBPyConnection, study: Study, sources: Sequence[Source], say: Say
) -> tuple[list[PolicyFile], list[Input], str]:
    """The files as understood and as hashed, and a hash of all that decides their records.

    Those go to Parquet, which is written several times faster than a DuckDB table.
    """
    memory, path = Memory(connection), study.folder / WORK / _RECORDS
    inputs = [memory.identify("policies", source) for source in sources]
    options = [source.options.model_dump_json() for source in sources]
    described = json.dumps([inputs, options, str(study.settings.end), installed()])
    fingerprint = hashlib.sha256(described.encode()).hexdigest()
    earlier = memory.recall("policies", fingerprint)
    files = _FILES.validate_json(earlier) if earlier and _made_from(path) == fingerprint else []
    listed = (study.folder / REJECTS_FILE).exists() or not any(file.rejects for file in files)
    if not files or not listed:
        memory.forget("policies")
        with memory.unchanging(sources, inputs):
            files = _convert(study, sources, path, fingerprint, say)
        store_rows(connection, "policy_counts", _counts(files))
        if book := book_of(files):
            _store_book(connection, book)
        memory.remember("policies", fingerprint, _FILES.dump_json(files).decode())
        for file in files:
            say(f"Read {file.name}: {file.rows:,} rows" + "".join(f"\n  {n}" for n in file.notes))
        if book:
            say(snapshots.in_words(book))
    columns = "*" if len(files) > 1 and not book_of(files) else "* exclude (file_number)"
    connection.execute(
        f"create or replace view raw.policies as select {columns} "
        f"from read_parquet({text(glob.escape(str(path)))}, hive_partitioning = false)"
    )
    return files, inputs, fingerprint


def _store_book(connection: DuckDBPyConnection, book: Book) -> None:
    day, whole = pa.date32(), pa.int64()
    tables: dict[str, tuple[Sequence[Sequence[object]], dict[str, pa.DataType]]] = {
        "snapshots": ([(each,) for each in book.days], {"day": day}),
        "snapshot_movements": (
            book.movements,
            {"day": day, "age": whole, "movement": pa.string(), "lives": whole},
        ),
        "snapshot_rises": (
            book.rises,
            {"day": day, "step": whole, "policies": whole}
            | dict.fromkeys(("units_before", "units_after"), pa.decimal128(38)),
        ),
        "snapshot_gaps": (
            [(gap.first, gap.last) for gap in stretches(book) if not gap.is_recorded],
            {"first_day": day, "last_day": day},
        ),
    }
    for name, (rows, types) in tables.items():
        named = [dict(zip(types, row, strict=True)) for row in rows]
        store_rows(connection, name, pa.Table.from_pylist(named, pa.schema(types)))


def _made_from(path: Path) -> str | None:
    try:
        return str(pq.read_schema(path).metadata[_MARK].decode())
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _convert(
    study: Study, sources: Sequence[Source], path: Path, fingerprint: str, say: Say
) -> list[PolicyFile]:
    carried = study_fields(sources)
    schema = record_schema(sources[0].options, carried).append(pa.field("file_number", pa.int32()))
    fields = [field.with_nullable(field.name not in _ALWAYS_GIVEN) for field in schema]
    schema = pa.schema(fields, {_MARK: fingerprint})
    few_values = ["sex", "file_number", "__cause", *sources[0].options.segments]
    scratch = path.with_name(_SCRATCH)
    scratch.mkdir(parents=True, exist_ok=True)
    with (
        writing(study.folder / REJECTS_FILE, REJECTS) as reject,
        replacing(path) as draft,
        pa.OSFile(str(draft), "wb") as sink,
        pq.ParquetWriter(
            sink, schema, use_dictionary=few_values, write_statistics=False, compression="none"
        ) as writer,
    ):

        def write(records: pa.RecordBatch, file: int) -> None:
            number = np.full(len(records), file, dtype=np.int32)
            writer.write(pa.record_batch([*records.columns, number], schema))

        end = study.settings.end
        return read_records(sources, write, reject, end, scratch, Progress(say), carried)


def require_observed(connection: DuckDBPyConnection, start: date, end: date) -> None:
    within = "from raw.policies where entry_date <= ? and coalesce(exit_date >= ?, true) limit 1"
    if not connection.execute(within, [end, start]).fetchall():
        raise QxdbError(f"No life is observed from {start} to {end}; check them in {SETTINGS}.")


def _counts(files: Sequence[PolicyFile]) -> pa.Table:
    rows: list[tuple[str, str, str | None, int]] = []
    for file in files:
        rows += [(file.name, "rows_read", None, file.rows)]
        rows += [(file.name, "rejected", reason, n) for reason, n in file.rejects.items()]
        rows += [(file.name, "unread_id", name, 0) for name in file.unread_ids]
        for finding in findings.COUNTS:
            if file.counts[finding] or finding not in findings.OCCASIONAL:
                rows += [(file.name, finding, None, file.counts[finding])]
    if book := book_of(files):
        rows += [(files[0].name, finding, None, n) for finding, n in book.counts.items() if n]
    text = dict.fromkeys(("file", "finding", "detail"), pa.string())
    return pa.table(list(zip(*rows, strict=True)), pa.schema(text | {"count": pa.int64()}))


def check_rejects(study: Study, files: Sequence[PolicyFile], say: Say) -> None:
    """Files of exits are judged apart, as the snapshots' many rows would hide their share."""
    for are_exits in (False, True):
        alike = [file for file in files if (file.kind in ("deaths", "exits")) == are_exits]
        _check_share(study, alike, "exits" if are_exits else "rows", say)


def _check_share(study: Study, files: Sequence[PolicyFile], what: str, say: Say) -> None:
    reasons = sum((file.rejects for file in files), Counter[str]())
    if not reasons:
        return
    rows, limit = sum(file.rows for file in files), study.settings.max_rejected_share
    why = ", ".join(f"{count:,} for {reason}" for reason, count in reasons.most_common())
    told = (
        f"Rejected {reasons.total():,} of {rows:,} {what} ({reasons.total() / rows:.2%}): "
        f"{why}. {study.folder / REJECTS_FILE} lists them."
    )
    if reasons.total() / rows > limit:
        raise QxdbError(
            f"{told} That is above {100 * limit:g}%, so the build stops: mend the rows, or raise "
            f"max_rejected_share in {SETTINGS}."
        )
    say(told)
