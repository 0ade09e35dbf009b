"""Load a study's files into the `raw` schema of dbt's database, unless they are there already."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection
from pydantic import TypeAdapter

from qxdb import describe, ingest
from qxdb.errors import QxdbError
from qxdb.ingest.files.opening import first_bytes
from qxdb.ingest.options import Source
from qxdb.ingest.policies.reader import PolicyFile, read_policies
from qxdb.ingest.policies.records import RECORDS, REJECTS
from qxdb.ingest.tables.series import Notes
from qxdb.layout import REJECTS as REJECTS_FILE
from qxdb.layout import SETTINGS, WORK
from qxdb.output import writing
from qxdb.progress import Progress
from qxdb.reference import read_reference
from qxdb.study import Study

_FILES = TypeAdapter(list[PolicyFile])
Say = Callable[[str], None]


class Input(NamedTuple):
    kind: str
    file: str
    sha256: str
    bytes: int


class Loaded(NamedTuple):
    inputs: list[Input]
    files: list[PolicyFile]
    settings: str
    """As JSON, with the dates that were used."""
    last_day: date


def load(connection: DuckDBPyConnection, study: Study, say: Say) -> Loaded:
    settings = study.settings
    connection.execute(
        "create schema if not exists raw;"
        "create table if not exists raw.loaded (fingerprint varchar, files varchar)"
    )
    policies, reference = study.sources(settings.policies), study.sources(settings.reference)
    inputs = [_identify("policies", source) for source in policies]
    files = _load_policies(connection, study, policies, inputs, say) if policies else []
    _check_rejects(study, files, say)
    if reference:
        inputs += [_identify("reference", source) for source in reference]
        notes = Notes()
        _store(connection, "reference", read_reference(reference, notes))
        for note in notes.lines:
            say(note)

    start, end = study.dates(files)
    if files and (not settings.start or not settings.end or end > date.today()):
        say(describe.dates(start, end, files, proposed=not (settings.start and settings.end)))
    within = "from raw.policies where entry_date <= ? and coalesce(exit_date >= ?, true) limit 1"
    if files and not connection.execute(within, [end, start]).fetchall():
        raise QxdbError(f"No life is observed from {start} to {end}; check them in {SETTINGS}.")
    row = {"first_day": start, "last_day": end, "confidence_level": settings.confidence_level}
    _store(connection, "settings", pa.Table.from_pylist([row]))
    used = settings.model_dump(mode="json", exclude_unset=True)
    used |= {"start": str(start), "end": str(end)}
    return Loaded(inputs, files, json.dumps(used, ensure_ascii=False), end)


def _identify(kind: str, source: Source) -> Input:
    first_bytes(source)
    with source.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return Input(kind, source.name, digest, source.path.stat().st_size)


@cache
def _readers_hash() -> str:
    """A release that reads differently must read again."""
    code = [*sorted(Path(ingest.__file__).parent.rglob("*.py")), Path(__file__)]
    return hashlib.sha256(b"".join(path.read_bytes() for path in code)).hexdigest()


def _store(connection: DuckDBPyConnection, name: str, rows: pa.Table) -> None:
    connection.register("__qxdb_rows", rows)
    connection.execute(f"create or replace table raw.{name} as from __qxdb_rows")
    connection.unregister("__qxdb_rows")


def _load_policies(
    connection: DuckDBPyConnection,
    study: Study,
    sources: Sequence[Source],
    inputs: Sequence[Input],
    say: Say,
) -> list[PolicyFile]:
    options = [source.options.model_dump_json() for source in sources]
    fingerprint = json.dumps([inputs, options, str(study.settings.end), _readers_hash()])
    query = "select files from raw.loaded where fingerprint = ?"
    if earlier := connection.execute(query, [fingerprint]).fetchall():
        files = _FILES.validate_json(earlier[0][0])
        if (study.folder / REJECTS_FILE).exists() or not any(file.rejects for file in files):
            return files

    def insert(records: pa.RecordBatch) -> None:
        connection.from_arrow(pa.table(records)).insert_into("raw.policies")

    connection.begin()
    try:
        _store(connection, "policies", RECORDS.empty_table())
        with writing(study.folder / REJECTS_FILE, REJECTS) as reject:
            scratch, end = study.folder / WORK, study.settings.end
            scratch.mkdir(exist_ok=True)
            files = read_policies(sources, insert, reject, end, scratch, Progress(say))
        _store(connection, "policy_counts", _counts(files))
        connection.execute("delete from raw.loaded")
        row = [fingerprint, _FILES.dump_json(files).decode()]
        connection.execute("insert into raw.loaded values (?, ?)", row)
    except BaseException:
        connection.rollback()
        raise
    connection.commit()
    for file in files:
        say(f"Read {file.name}: {file.rows:,} rows" + "".join(f"\n  {n}" for n in file.notes))
    return files


def _counts(files: Sequence[PolicyFile]) -> pa.Table:
    rows: list[tuple[str, str, str | None, int]] = []
    for file in files:
        rows += [(file.name, "rows_read", None, file.rows)]
        rows += [(file.name, "rejected", reason, n) for reason, n in file.rejects.items()]
        for finding in describe.COUNTS:
            rows += [(file.name, finding, None, file.counts[finding])]
    text = dict.fromkeys(("file", "finding", "detail"), pa.string())
    return pa.table(list(zip(*rows, strict=True)), pa.schema(text | {"count": pa.int64()}))


def _check_rejects(study: Study, files: Sequence[PolicyFile], say: Say) -> None:
    reasons = sum((file.rejects for file in files), Counter[str]())
    if not reasons:
        return
    rows, limit = sum(file.rows for file in files), study.settings.max_rejected_share
    why = ", ".join(f"{count:,} for {reason}" for reason, count in reasons.most_common())
    told = (
        f"Rejected {reasons.total():,} of {rows:,} rows ({100 * reasons.total() / rows:.3g}%): "
        f"{why}. {study.folder / REJECTS_FILE} lists them."
    )
    if reasons.total() / rows > limit:
        raise QxdbError(
            f"{told} That is above {100 * limit:g}%, so the build stops: mend the rows, or raise "
            f"max_rejected_share in {SETTINGS}."
        )
    say(told)
