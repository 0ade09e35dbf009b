"""The steps of `qxdb value`, to a frame or to a file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.exports import exporting, workbook
from qxdb.exports.provenance import Provenance
from qxdb.file_writing import replacing, writing
from qxdb.messages import Say
from qxdb.movement.tables import TABLE
from qxdb.pricing import files, records, values
from qxdb.pricing.assumptions import Assumptions
from qxdb.pricing.covers import make_covers
from qxdb.pricing.notes import Notes, not_built
from qxdb.privacy import screen_for
from qxdb.sql_text import text
from qxdb.study import file_notes
from qxdb.study.settings import Settings
from qxdb.study.settings_file import checked
from qxdb.study.sources import given_data
from qxdb.warehouse import history, locate, opened

MEMORY = "1GiB"
"""For DuckDB, which spills to disk past it, unless the study sets its own limit."""
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Request:
    study: Path
    policies: object = None
    """Other files, frames or databases than the study's own."""
    version: str | int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    id: str | None = None
    """The policy whose working is wanted, in place of all the values."""

    @property
    def is_other_book(self) -> bool:
        return bool(given_data.entries({"policies": self.policies}, self.settings)[0]["policies"])


@dataclass(frozen=True)
class Result:
    rows: pa.Table
    summary: str
    assumptions: Assumptions
    files: list[str]


def as_rows(request: Request, say: Say) -> pa.Table:
    with _valued(request, None, say) as result:
        if result.summary:
            say(result.summary)
        return result.rows


def to_file(request: Request, output: Path, say: Say) -> str:
    """Write the rows, and return a summary of them."""
    suffix = output.suffix.lower()
    if suffix not in (".csv", ".parquet", ".xlsx"):
        raise QxdbError(f"{output}: the output is a .csv, .parquet or .xlsx file.")
    if not output.parent.is_dir():
        raise QxdbError(f"{output}: there is no folder {output.parent}.")
    with _valued(request, output, say) as result:
        rows, provenance = result.rows, _provenance(request, result)
    if suffix == ".xlsx":
        most = min(workbook.MAX_ROWS, workbook.MAX_CELLS // rows.num_columns)
        if len(rows) > most:
            raise QxdbError(
                f"{len(rows):,} rows are past the limit of {most:,} for a workbook; write them to "
                "Parquet or CSV."
            )
        workbook.check_text(rows, str(output))
        with replacing(output) as draft, draft.open("wb") as file:
            workbook.write_rows(file, rows, provenance, {})
    else:
        with writing(output, rows.schema.with_metadata({"qxdb": provenance.as_json()})) as write:
            for batch in rows.to_batches(_ROWS_AT_ONCE):
                write(batch)
    return f"{result.summary}\n{output}: {len(rows):,} rows of personal data.".lstrip()


@contextmanager
def _valued(request: Request, output: Path | None, say: Say) -> Iterator[Result]:
    """The warehouse stays open, and the records in a temporary folder, while the result is used."""
    warehouse, is_other_book = locate(request.study), request.is_other_book
    with TemporaryDirectory(prefix="qxdb-") as temporary, opened(warehouse) as connection:
        folder, scratch = warehouse.parent, Path(temporary)
        if output:
            exporting.protect(connection, warehouse, output)
        given = given_data.other_settings(request.settings)
        assumptions = Assumptions.of(connection, request.version, given, is_other_book)
        settings = files.reading_settings(folder, assumptions, request.version is None)
        connection.execute(f"set temp_directory = {text(scratch / 'spilled')}")
        connection.execute(f"set memory_limit = {text(settings.memory_limit or MEMORY)}")
        connection.execute("set enable_progress_bar = false")
        if request.version is None:
            for note in not_built(folder, assumptions):
                say(note)
            if why := history.stale(connection).get(TABLE):
                say(f"{TABLE} is not current: {why}.")

        if is_other_book:
            settings, read = _other_book(request, assumptions, settings, scratch, output, say)
        else:
            sources = files.own_sources(folder, settings, scratch, say)
            read = records.read_own(sources, assumptions.published.end, scratch, say)
            read.check_rejects(1, say)
        covers = make_covers(assumptions, read, settings.later_files_replace)
        notes, names = Notes(assumptions, read, covers), [file.name for file in read.files]
        if not notes.records:
            raise QxdbError(
                f"No record is in force on {assumptions.day}. For another day, set valuation_date."
            )
        if request.id is not None:
            yield Result(
                values.working(assumptions, covers, request.id, say), "", assumptions, names
            )
            return
        rows = values.each_value(assumptions, covers)
        of_others = (*notes.of_other_book(), *notes.outside_experience()) if is_other_book else ()
        for note in (*of_others, *notes.of_terms(), *notes.not_valued(rows)):
            say(note)
        yield Result(rows, notes.summary(rows, is_other_book), assumptions, names)


def _other_book(
    request: Request,
    assumptions: Assumptions,
    study: Settings,
    scratch: Path,
    output: Path | None,
    say: Say,
) -> tuple[Settings, records.Records]:
    """Its records, and the settings that are about all its files."""
    shared = "later_files_replace", "max_rejected_share"
    stated = {name: assumptions.reading.get(name, getattr(study, name)) for name in shared}
    settings = checked(Settings, stated, "--set")
    sources = files.other_sources(request.policies, dict(request.settings), study, scratch, say)
    listed = given_data.entries({"policies": request.policies}, request.settings)[0]["policies"]
    if output:
        names = [entry.get("file") or entry["database"] for entry in listed]
        exporting.refuse_inputs(output, Path(), names, "the files to value")
    read = records.read_others(sources, assumptions.day, study.date_order, scratch, say)
    for note in file_notes.policy_files(read.files):
        say(note)
    read.check_rejects(settings.max_rejected_share, say)
    return settings, read


def _provenance(request: Request, result: Result) -> Provenance:
    """The table's, with what was valued on it and how."""
    assumptions, connection = result.assumptions, result.assumptions.valuation.connection
    screen = screen_for(connection, locate(request.study))
    version = assumptions.valuation.versions[TABLE]
    provenance = Provenance(connection, TABLE, version, {}, screen.parameters)
    provenance.table = "values" if request.id is None else "working"
    provenance.title = f"Policy {provenance.table} on {assumptions.title}"
    provenance.facts |= {"Valued on": str(assumptions.day), "Records": ", ".join(result.files)}
    if assumptions.what_if:
        provenance.facts["What if"] = "; ".join(map(assumptions.in_brief, assumptions.what_if))
    provenance.settings = assumptions.settings.as_recorded()
    return provenance
