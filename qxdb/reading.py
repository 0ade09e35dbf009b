"""`qxdb read`: show files as qxdb understands them."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa

from qxdb import describe
from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.ingest.files.opening import is_xml, open_sheets
from qxdb.ingest.options import Options, Source
from qxdb.ingest.policies.reader import policy_sheets, read_policies
from qxdb.ingest.policies.records import REJECTS, record_schema
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.output import writing
from qxdb.progress import Progress
from qxdb.study import distinct, find

SHOWN_REJECTS = 20
Say = Callable[[str], None]


def read(
    names: Sequence[str], options: Options, output: Path | None, rejects: Path | None, say: Say
) -> None:
    sources = distinct([source for name in names for source in find(name, Path(), options)])
    for path in filter(None, (output, rejects)):
        if any(path.resolve() == source.path.resolve() for source in sources):
            raise QxdbError(f"{path} is one of the files to read; write to another.")
    if not is_xml(sources[0]) and policy_sheets(sources[0], open_sheets(sources[0])):
        _read_policies(sources, output, rejects, say)
        return
    notes = Notes()
    table = read_tables(sources, notes)
    with writing(output, table.schema) as write:
        write(table)
    say(describe.table(", ".join(names), table, notes))


def _read_policies(
    sources: Sequence[Source], output: Path | None, rejects: Path | None, say: Say
) -> None:
    first: list[dict[str, str]] = []
    with (
        writing(output, record_schema(sources[0].options)) as write,
        writing(rejects, REJECTS) if rejects else nullcontext() as keep,
    ):

        def reject(rows: pa.Table) -> None:
            first.extend(rows.slice(0, SHOWN_REJECTS - len(first)).to_pylist())
            if keep:
                keep(rows)

        files = read_policies(sources, lambda rows, _: write(rows), reject, progress=Progress(say))
    for file in files:
        say(describe.policy_file(file))
    for row in first:
        value = (
            f"{quoted(row['column'])} is {quoted(row['value'])}" if row["column"] else row["value"]
        )
        say(f"{row['file']}, line {row['line']}: {row['reason']} ({value})")
    rejected = sum(sum(file.rejects.values()) for file in files)
    if rejected > len(first) and not rejects:
        say("--rejects FILE lists every rejected row.")
    if rejected == sum(file.rows for file in files):
        raise QxdbError("Every row is rejected.")
