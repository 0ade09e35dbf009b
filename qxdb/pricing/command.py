"""The steps of `qxdb value`, to a frame or to a file."""

from pathlib import Path

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.exports import exporting, workbook
from qxdb.exports.provenance import Provenance
from qxdb.file_writing import replacing, writing
from qxdb.messages import Say
from qxdb.movement.tables import TABLE
from qxdb.pricing import values, working
from qxdb.pricing.book import Book, Request, opened_book
from qxdb.pricing.notes import Notes, not_built
from qxdb.privacy import screen_for
from qxdb.warehouse import locate, opened

_ROWS_AT_ONCE = 100_000


def as_rows(request: Request, say: Say) -> pa.Table:
    with opened_book(request, say) as book:
        rows, summary = _valued(request, book, say)
    for line in summary:
        say(line)
    return rows


def to_file(request: Request, output: Path, say: Say) -> str:
    """Write the rows, and return a summary of them."""
    _check_output(request, output)
    with opened_book(request, say) as book:
        (rows, summary), provenance = _valued(request, book, say), _provenance(request, book)
    if output.suffix.lower() == ".xlsx":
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
    return "\n".join([*summary, f"{output}: {len(rows):,} rows of personal data."])


def _check_output(request: Request, output: Path) -> None:
    if output.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise QxdbError(f"{output}: the output is a .csv, .parquet or .xlsx file.")
    with opened(warehouse := locate(request.study)) as connection:
        exporting.protect(connection, warehouse, output)
    exporting.refuse_inputs(output, Path(), request.other_files, "the files to value")


def _valued(request: Request, book: Book, say: Say) -> tuple[pa.Table, list[str]]:
    """The rows, and the lines of their summary."""
    if request.version is None:
        for note in not_built(locate(request.study).parent, book.assumptions):
            say(note)
    if request.id is not None:
        return working.working(book.assumptions, book.covers, request.id, say), []
    rows, notes = values.each_value(book.assumptions, book.covers), Notes(book)
    of_others = () if book.is_own else (*notes.of_other_book(), *notes.outside_experience())
    for note in (*of_others, *notes.of_terms(), *notes.not_valued(rows)):
        say(note)
    return rows, notes.summary(rows)


def _provenance(request: Request, book: Book) -> Provenance:
    """The table's, with what was valued on it and how."""
    assumptions, connection = book.assumptions, book.assumptions.valuation.connection
    screen = screen_for(connection, locate(request.study))
    version = assumptions.valuation.versions[TABLE]
    provenance = Provenance(connection, TABLE, version, {}, screen.parameters)
    provenance.table = "values" if request.id is None else "working"
    provenance.title = f"Policy {provenance.table} on {assumptions.title}"
    provenance.facts |= {
        "Valued on": str(assumptions.day),
        "Records": ", ".join(file.name for file in book.records.files),
    }
    if assumptions.what_if:
        provenance.facts["What if"] = "; ".join(map(assumptions.in_brief, assumptions.what_if))
    provenance.settings = assumptions.settings.as_recorded()
    return provenance
