"""Call the readers on files that a test writes."""

import pyarrow as pa

from qxdb.ingest.options import Options, Source
from qxdb.ingest.policies.reader import read_policies
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes
from qxdb.ingest.tables.xtbml import soa_path


def sources(paths, options):
    return [
        Source(path, soa_path(path), Options(**options))
        if isinstance(path, str)
        else Source(path.name, path, Options(**options))
        for path in paths
    ]


def policies(*paths, **options):
    """The records as tuples, the rejects as (line, reason), and what was understood."""
    records, rejects = [], []
    files = read_policies(
        sources(paths, options), lambda rows, _: records.append(rows), rejects.append
    )
    return (
        [tuple(row.values()) for row in pa.Table.from_batches(records).to_pylist()],
        [(row["line"], row["reason"]) for row in pa.concat_tables(rejects).to_pylist()],
        files[0],
    )


def table(*paths, notes=None, **options):
    """The rows as dicts, and the notes as one text."""
    notes = notes or Notes()
    return read_tables(sources(paths, options), notes).to_pylist(), "\n".join(notes.lines)


def columns(rows, *names):
    return [tuple(row.get(name) for name in names) for row in rows]
