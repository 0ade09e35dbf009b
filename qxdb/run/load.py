"""Load a study's files into the `raw` schema of dbt's database, unless they are there already."""

import glob
import json
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from statistics import NormalDist
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection
from pydantic import TypeAdapter

import qxdb.ingest
from qxdb.errors import QxdbError
from qxdb.file_writing import replacing, writing
from qxdb.ingest.clock import present
from qxdb.ingest.options import Source
from qxdb.ingest.policies.reader import PolicyFile, read_policies
from qxdb.ingest.policies.records import REJECTS, record_schema
from qxdb.ingest.tables.series import Notes
from qxdb.messages import Progress, Say
from qxdb.paths import REJECTS as REJECTS_FILE
from qxdb.paths import SETTINGS, WORK
from qxdb.run.fingerprints import Input, Memory, code_hash, of_files, of_settings
from qxdb.study import file_notes, findings, methods, synthetic
from qxdb.study.folder import Study
from qxdb.study.managed_models import ROOT
from qxdb.study.proportion import require_in_proportion
from qxdb.study.reference import is_grouped
from qxdb.study.scale import read_scale, require_scale_in_use
from qxdb.study.settings import FILE_KINDS, FOR_MODELS, STAGES, VALUATION, Settings
from qxdb.study.settings_file import in_brief
from qxdb.warehouse import text
from qxdb.warehouse.dependencies import Dependency

_FILES = TypeAdapter(list[PolicyFile])
_RECORDS, _SCRATCH = "policies.parquet", "scratch"


class Loaded(NamedTuple):
    inputs: list[Input]
    files: list[PolicyFile]
    settings: str
    """As JSON, with the dates that were used."""
    last_day: date
    interest: list[float]
    segments: dict[str, str]
    dependencies: dict[str, list[Dependency]]
    """Those of each kind of file, and of each column of `raw.settings`."""
    sources: list[Source]
    """In the order of `inputs`."""


def load(connection: DuckDBPyConnection, study: Study, say: Say, is_trial: bool) -> Loaded:
    """`is_trial` is for a run on no rows or on a sample, whose tables must not be kept."""
    settings, memory = study.settings, Memory(connection)
    require_scale_in_use(study)
    methods.require_in_use(study)
    methods.rules(settings)
    _clear_leftovers(study)
    study.copy_databases(say)
    sources = {kind: study.sources(getattr(settings, kind)) for kind in FILE_KINDS}
    synthetic.provide(sources["policies"])
    inputs = {kind: [memory.identify(kind, s) for s in sources[kind]] for kind in FILE_KINDS}
    policies = sources["policies"]
    options = [source.options.model_dump_json() for source in policies]
    readers = code_hash(Path(qxdb.ingest.__file__).parent, Path(__file__))
    records = [inputs["policies"], options, str(settings.end), readers]
    files = []
    if policies:
        files = _load_policies(connection, study, policies, inputs["policies"], records, say)
    _check_rejects(study, files, say)

    def store(kind: str, read: Callable[[Sequence[Source], Notes], pa.Table]) -> pa.Table | None:
        if not sources[kind]:
            return None
        notes = Notes()
        with memory.unchanging(sources[kind], inputs[kind]):
            _store(connection, kind, table := read(sources[kind], notes))
        for note in notes.lines:
            say(note)
        return table

    start, end = study.dates(files)
    reference = store("reference", lambda _, notes: study.reference(notes))

    def cells(_: Sequence[Source], notes: Notes) -> pa.Table:
        nonlocal start, end
        table, start, end = study.cells(reference, notes)
        return table

    store("experience", cells)
    store("leaders", lambda _, notes: study.leaders(notes))
    store("scale", lambda _, notes: read_scale(study, reference, start, notes))
    if files and (not settings.start or not settings.end or end > present(settings)):
        say(file_notes.dates(start, end, files, proposed=not (settings.start and settings.end)))
    row = settings.model_dump(include={*FOR_MODELS, *VALUATION})
    row["valuation_date"] = settings.valuation_date or end
    row["interest"] = np.atleast_1d(settings.interest).tolist()
    row["normal_quantile"] = NormalDist().inv_cdf((1 + settings.confidence_level) / 2)
    row = {"first_day": start, "last_day": end} | row
    if files:
        models = code_hash(ROOT / "models", ROOT / "macros")
        rules = [
            str(start),
            str(end),
            str(row["valuation_date"]),
            settings.later_files_replace,
            is_trial,
        ]
        _expire_kept_models(connection, [records, rules, models, duckdb.__version__], start, end)

    used = settings.as_recorded()
    row |= {stage: in_brief(stage, used[stage]) if used.get(stage) else None for stage in STAGES}
    _store_settings(connection, settings, reference, row)
    used |= settings.model_dump(mode="json", include={*VALUATION} if files else set())
    used |= {"start": str(start), "end": str(end)}
    return Loaded(
        [found for kind in FILE_KINDS for found in inputs[kind]],
        files,
        json.dumps(used, ensure_ascii=False),
        end,
        row["interest"],
        policies[0].options.segments if policies else {},
        {kind: of_files(kind, sources[kind], inputs[kind]) for kind in FILE_KINDS}
        | of_settings(row, settings.confidence_level),
        [source for kind in FILE_KINDS for source in sources[kind]],
    )


def check_deaths(connection: DuckDBPyConnection, study: Study, triangles: str | None) -> None:
    """The records against the reference, once their exposure is known.

    `triangles` names a kept model, which is either up to date or absent.
    """
    kept = [name for (name,) in connection.execute("from raw.kept").fetchall()]
    if study.settings.reference and triangles in kept:
        sums = "sum(deaths)::double as deaths, sum(exposure) as exposure"
        cells = connection.sql(f"select sex, age, year, {sums} from {triangles} group by all")
        own = cells.to_arrow_table()
        reference = connection.sql("from raw.reference").to_arrow_table()
        require_in_proportion(own, reference, study.settings)


def _clear_leftovers(study: Study) -> None:
    """What a killed build was writing holds personal data. No other build is running."""
    work = study.folder / WORK
    for file in (*work.glob(f"{_RECORDS}.*.tmp"), *study.folder.glob(f"{REJECTS_FILE}.*.tmp")):
        file.unlink()
    shutil.rmtree(work / _SCRATCH, ignore_errors=True)


def _store(connection: DuckDBPyConnection, name: str, rows: pa.Table) -> None:
    connection.register("__qxdb_rows", rows)
    connection.execute(f"create or replace table raw.{name} as from __qxdb_rows")
    connection.unregister("__qxdb_rows")


def _store_settings(
    connection: DuckDBPyConnection,
    settings: Settings,
    reference: pa.Table | None,
    row: dict[str, Any],
) -> None:
    """Beside the settings, what the models must know of the reference and of the methods."""
    grouped, along = False, "year"
    if reference is not None:
        as_given = not (settings.projection or settings.leaders or settings.scale)
        along = (
            "cohort" if as_given and set(reference["basis"].to_pylist()) == {"cohort"} else along
        )
        grouped = is_grouped(reference)
    plan = json.dumps({"is_grouped": grouped, **methods.rules(settings, along)})
    _store(connection, "settings", pa.Table.from_pylist([row | {"along": along}]))
    _store(connection, "plan", pa.table({"plan": [plan]}))


def _load_policies(
    connection: DuckDBPyConnection,
    study: Study,
    sources: Sequence[Source],
    inputs: Sequence[Input],
    fingerprint: object,
    say: Say,
) -> list[PolicyFile]:
    """The records go to Parquet, which is written several times faster than a DuckDB table."""
    memory, path = Memory(connection), study.folder / WORK / _RECORDS
    earlier = memory.recall("policies", fingerprint)
    files = _FILES.validate_json(earlier) if earlier and path.exists() else []
    listed = (study.folder / REJECTS_FILE).exists() or not any(file.rejects for file in files)
    if not files or not listed:
        memory.forget("policies")
        with memory.unchanging(sources, inputs):
            files = _convert(study, sources, path, say)
        _store(connection, "policy_counts", _counts(files))
        memory.remember("policies", fingerprint, _FILES.dump_json(files).decode())
        for file in files:
            say(f"Read {file.name}: {file.rows:,} rows" + "".join(f"\n  {n}" for n in file.notes))
    columns = "*" if len(files) > 1 else "* exclude (file_number)"
    connection.execute(
        f"create or replace view raw.policies as select {columns} "
        f"from read_parquet({text(glob.escape(str(path)))}, hive_partitioning = false)"
    )
    return files


def _convert(study: Study, sources: Sequence[Source], path: Path, say: Say) -> list[PolicyFile]:
    schema = record_schema(sources[0].options).append(pa.field("file_number", pa.int32()))
    few_values = ["sex", "file_number", *sources[0].options.segments]
    scratch = path.with_name(_SCRATCH)
    scratch.mkdir(parents=True, exist_ok=True)
    with (
        writing(study.folder / REJECTS_FILE, REJECTS) as reject,
        replacing(path) as draft,
        pa.OSFile(str(draft), "wb") as sink,
        pq.ParquetWriter(sink, schema, use_dictionary=few_values, write_statistics=False) as writer,
    ):

        def write(records: pa.RecordBatch, file: int) -> None:
            number = np.full(len(records), file, dtype=np.int32)
            writer.write(pa.record_batch([*records.columns, number], schema))

        return read_policies(sources, write, reject, study.settings.end, scratch, Progress(say))


def _expire_kept_models(
    connection: DuckDBPyConnection, fingerprint: object, start: date, end: date
) -> None:
    """Drop the tables of `macros/kept.sql` if anything that they depend on has changed."""
    memory = Memory(connection)
    connection.execute("create table if not exists raw.kept (relation varchar)")
    if memory.recall("kept", fingerprint) is not None:
        return
    memory.forget("kept")
    for (relation,) in connection.execute("select distinct relation from raw.kept").fetchall():
        connection.execute(f"drop table if exists {relation}")
    connection.execute("delete from raw.kept")
    within = "from raw.policies where entry_date <= ? and coalesce(exit_date >= ?, true) limit 1"
    if not connection.execute(within, [end, start]).fetchall():
        raise QxdbError(f"No life is observed from {start} to {end}; check them in {SETTINGS}.")
    memory.remember("kept", fingerprint, "")


def _counts(files: Sequence[PolicyFile]) -> pa.Table:
    rows: list[tuple[str, str, str | None, int]] = []
    for file in files:
        rows += [(file.name, "rows_read", None, file.rows)]
        rows += [(file.name, "rejected", reason, n) for reason, n in file.rejects.items()]
        for finding in findings.COUNTS:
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
        f"Rejected {reasons.total():,} of {rows:,} rows ({reasons.total() / rows:.2%}): "
        f"{why}. {study.folder / REJECTS_FILE} lists them."
    )
    if reasons.total() / rows > limit:
        raise QxdbError(
            f"{told} That is above {100 * limit:g}%, so the build stops: mend the rows, or raise "
            f"max_rejected_share in {SETTINGS}."
        )
    say(told)
