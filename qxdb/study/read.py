"""`qxdb read`: show files as qxdb understands them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.file_writing import Write, writing
from qxdb.ingest.errors import exactly, quoted
from qxdb.ingest.files.opening import is_xml, open_sheets
from qxdb.ingest.options import FIRST_READING, TABLE_READING, Options, Source
from qxdb.ingest.policies.extras import named_fields
from qxdb.ingest.policies.reader import amount_column, have_ages_alone, policy_sheets
from qxdb.ingest.policies.records import record_schema
from qxdb.ingest.policies.rejects import REJECTS
from qxdb.ingest.snapshots import survey
from qxdb.ingest.snapshots.reader import read_records
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.messages import Progress, Say
from qxdb.study import benefits, file_notes, synthetic
from qxdb.study.folder import distinct, locate
from qxdb.study.settings import File, Settings
from qxdb.study.settings_file import checked
from qxdb.study.sources import databases, frames, given_data

if TYPE_CHECKING:
    from polars import DataFrame

SHOWN_REJECTS = 20
Destination = Callable[[pa.Schema], AbstractContextManager[Write]]


def to_file(
    names: Sequence[str], given: dict[str, Any], output: Path | None, rejects: Path | None, say: Say
) -> None:
    """With no `output`, the rows go to standard output."""
    with _opened(names, given, "--set", say) as (title, sources):
        for path in filter(None, (output, rejects)):
            if any(path.resolve() == source.path.resolve() for source in sources):
                raise QxdbError(f"{path} is one of the files to read; write to another.")
        _read(title, sources, partial(writing, output), rejects, say)


def as_frame(data: object, given: dict[str, Any], say: Say) -> "DataFrame":
    import polars

    parts: list[pa.Table] = []

    def keep(schema: pa.Schema) -> AbstractContextManager[Write]:
        parts.append(schema.empty_table())
        return nullcontext(lambda rows: parts.append(pa.table(rows)))

    with _opened(data, given, "qxdb.read", say) as (title, sources):
        _read(title, sources, keep, None, say)
    return polars.DataFrame(pa.concat_tables(parts))


@contextmanager
def _opened(
    data: object, given: dict[str, Any], place: str, say: Say
) -> Iterator[tuple[str, list[Source]]]:
    """A title, and the files. Those that stand for a frame or a database are temporary."""
    shared = checked(Options, given_data.other_settings(given), place)
    listed, unsaved = given_data.entries({"frame": data}, given)
    entries = [checked(File, entry, "qxdb read") for entry in listed["frame"]]
    if not entries:
        raise QxdbError("Name a file to read.")
    stated: dict[str, Any] = {"read_on": date.today(), **FIRST_READING, **TABLE_READING}
    stated |= shared.model_dump(exclude_unset=True)
    # The options are checked, and the rules for a whole study do not apply.
    settings = Settings.model_construct(**stated)
    with TemporaryDirectory(prefix="qxdb-") as temporary:
        copies = Path(temporary)
        databases.copy(entries, Path(), copies, say)
        frames.save(unsaved, copies)
        names, sources = [], []
        for entry in entries:
            options = settings.options_for(entry)
            if entry.file in unsaved:
                names.append(Path(entry.file).stem)
                sources.append(Source(names[-1], copies / entry.file, options))
            else:
                names.append(entry.file or databases.name_of(entry))
                sources += locate(entry, Path(), options, copies)
        synthetic.provide(sources := distinct(sources))
        yield ", ".join(names), sources


def _read(
    title: str, sources: Sequence[Source], to: Destination, rejects: Path | None, say: Say
) -> None:
    # A file of deaths may come first, and has too few columns to tell by.
    if any(_holds_policies(source) for source in _first_and_largest(sources)):
        _read_policies(sources, to, rejects, say)
        return
    notes = Notes()
    table = read_tables(sources, notes)
    with to(table.schema) as write:
        write(table)
    say(file_notes.table(title, table, notes))


def _first_and_largest(sources: Sequence[Source]) -> Iterator[Source]:
    yield sources[0]
    if others := [source for source in sources[1:] if source.path.is_file()]:
        yield max(others, key=lambda source: source.path.stat().st_size)


def _holds_policies(source: Source) -> bool:
    is_table = source.layouts or is_xml(source)
    return not is_table and bool(policy_sheets(source, open_sheets(source)))


def _as_init_reads(sources: Sequence[Source]) -> list[Source]:
    found = survey.first_reading(sources, may_be_snapshots=True)
    ids = found.pop("columns", {})
    sources = [
        replace(
            s, options=s.options.model_copy(update=found | {"columns": ids | s.options.columns})
        )
        for s in sources
    ]
    if "by_age_alone" not in sources[0].options.model_fields_set and have_ages_alone(sources):
        alone = {"by_age_alone": True}
        sources = [replace(s, options=s.options.model_copy(update=alone)) for s in sources]
    return benefits.with_columns(sources)


def _read_policies(
    sources: Sequence[Source], to: Destination, rejects: Path | None, say: Say
) -> None:
    first: list[dict[str, str]] = []
    named = named_fields(sources)
    sources = _as_init_reads(sources)
    carried = named + [field for field in named_fields(sources) if field not in named]
    with (
        to(record_schema(sources[0].options, carried)) as write,
        writing(rejects, REJECTS) if rejects else nullcontext() as keep,
    ):

        def reject(rows: pa.Table) -> None:
            first.extend(rows.slice(0, SHOWN_REJECTS - len(first)).to_pylist())
            if keep:
                keep(rows)

        files = read_records(
            sources,
            lambda rows, _: write(rows),
            reject,
            progress=Progress(say),
            carried=carried,
            is_new=True,
        )
    for note in file_notes.policy_files(files):
        say(note)
    if not sources[0].options.amount and (amount := amount_column(sources)):
        say(f"init would read an amount too. To see it here, set amount: {exactly(amount)}.")
    for row in first:
        value = (
            f"{quoted(row['column'])} is {quoted(row['value'])}" if row["column"] else row["value"]
        )
        say(f"{row['file']}, line {row['line']}: {row['reason']} ({value})")
    rejected = sum(sum(file.rejects.values()) for file in files)
    if rejected > len(first) and not rejects:
        say("`qxdb read --rejects FILE` lists every rejected row.")
    if rejected == sum(file.rows for file in files):
        raise QxdbError("Every row is rejected.")
