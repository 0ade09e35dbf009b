"""`qxdb read`: show files as qxdb understands them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.file_writing import Write, writing
from qxdb.ingest.errors import quoted
from qxdb.ingest.files.opening import is_xml, open_sheets
from qxdb.ingest.options import Options, Source
from qxdb.ingest.policies.reader import policy_sheets, read_policies
from qxdb.ingest.policies.records import REJECTS, record_schema
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.messages import Progress, Say
from qxdb.study import file_notes, synthetic
from qxdb.study.folder import distinct, find
from qxdb.study.settings_file import checked

if TYPE_CHECKING:
    from polars import DataFrame

SHOWN_REJECTS = 20
Destination = Callable[[pa.Schema], AbstractContextManager[Write]]


def to_file(
    names: Sequence[str], given: dict[str, Any], output: Path | None, rejects: Path | None, say: Say
) -> None:
    """With no `output`, the rows go to standard output."""
    sources = _sources(names, checked(Options, given, "--set"))
    for path in filter(None, (output, rejects)):
        if any(path.resolve() == source.path.resolve() for source in sources):
            raise QxdbError(f"{path} is one of the files to read; write to another.")
    _read(names, sources, partial(writing, output), rejects, say)


def as_frame(names: Sequence[str], given: dict[str, Any], say: Say) -> "DataFrame":
    import polars

    parts: list[pa.Table] = []

    def keep(schema: pa.Schema) -> AbstractContextManager[Write]:
        parts.append(schema.empty_table())
        return nullcontext(lambda rows: parts.append(pa.table(rows)))

    _read(names, _sources(names, checked(Options, given, "qxdb.read")), keep, None, say)
    return polars.DataFrame(pa.concat_tables(parts))


def _sources(names: Sequence[str], options: Options) -> list[Source]:
    if not names:
        raise QxdbError("Name a file to read.")
    options = options.model_copy(update={"read_on": options.read_on or date.today()})
    sources = distinct([source for name in names for source in find(name, Path(), options)])
    synthetic.provide(sources)
    return sources


def _read(
    names: Sequence[str], sources: Sequence[Source], to: Destination, rejects: Path | None, say: Say
) -> None:
    if not is_xml(sources[0]) and policy_sheets(sources[0], open_sheets(sources[0])):
        _read_policies(sources, to, rejects, say)
        return
    notes = Notes()
    table = read_tables(sources, notes)
    with to(table.schema) as write:
        write(table)
    say(file_notes.table(", ".join(names), table, notes))


def _read_policies(
    sources: Sequence[Source], to: Destination, rejects: Path | None, say: Say
) -> None:
    first: list[dict[str, str]] = []
    with (
        to(record_schema(sources[0].options)) as write,
        writing(rejects, REJECTS) if rejects else nullcontext() as keep,
    ):

        def reject(rows: pa.Table) -> None:
            first.extend(rows.slice(0, SHOWN_REJECTS - len(first)).to_pylist())
            if keep:
                keep(rows)

        files = read_policies(sources, lambda rows, _: write(rows), reject, progress=Progress(say))
    for file in files:
        say(file_notes.policy_file(file))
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
