"""Read the policy files into a temporary file of records, and say what was left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from qxdb.errors import QxdbError
from qxdb.ingest.errors import Question, quoted
from qxdb.ingest.options import DateOrder, Source
from qxdb.ingest.policies.lists import ENDED, ListInterpreter
from qxdb.ingest.policies.reader import PolicyFile, read_policies
from qxdb.ingest.policies.records import record_schema
from qxdb.ingest.snapshots.reader import read_records, study_fields
from qxdb.messages import Progress, Say

SHOWN_REJECTS = 10


@dataclass(frozen=True)
class Records:
    path: Path
    """A Parquet file, with each record's `file_number`."""
    files: list[PolicyFile]
    first_rejects: list[dict[str, str]]

    def check_rejects(self, most_share: float, say: Say) -> None:
        reasons = sum((file.rejects for file in self.files), Counter[str]())
        del reasons[ENDED]
        if not reasons:
            return
        rows = sum(file.rows for file in self.files)
        why = ", ".join(f"{count:,} for {reason}" for reason, count in reasons.most_common())
        lines = [f"{reasons.total():,} of {rows:,} rows are rejected, and have no value: {why}."]
        for row in self.first_rejects:
            value = f"{quoted(row['column'])} is {quoted(row['value'])}" if row["column"] else ""
            lines.append(f"  {row['file']}, line {row['line']}: {value or row['reason']}")
        if reasons.total() / rows > most_share:
            lines.append(
                f"That is above {100 * most_share:g}%: mend them, or raise max_rejected_share."
            )
            raise QxdbError("\n".join(lines))
        say("\n".join(lines))


def read_own(sources: Sequence[Source], end: date | None, scratch: Path, say: Say) -> Records:
    """As a build does."""
    return _read(sources, end, scratch, say, are_lists=False)


def read_others(
    sources: Sequence[Source], day: date, order: DateOrder | None, scratch: Path, say: Say
) -> Records:
    """The study's `order` of day and month serves only where the files do not show their own."""
    are_lists = not any(source.options.has_snapshots for source in sources)
    try:
        return _read(sources, day, scratch, say, are_lists)
    except Question as question:
        if "every date fits both" not in str(question) or f"date_order: {order}" not in str(
            question
        ):
            raise
    say(f"The dates fit two orders, so the study's is taken, date_order: {order}.")
    ordered = [
        replace(
            s, options=s.options.model_copy(update={"date_order": s.options.date_order or order})
        )
        for s in sources
    ]
    return _read(ordered, day, scratch, say, are_lists)


def _read(
    sources: Sequence[Source], last_day: date | None, scratch: Path, say: Say, are_lists: bool
) -> Records:
    carried, path = study_fields(sources), scratch / "records.parquet"
    schema = record_schema(sources[0].options, carried).append(pa.field("file_number", pa.int32()))
    first: list[dict[str, str]] = []

    def reject(rows: pa.Table) -> None:
        faulty = rows.filter(pa.compute.field("reason") != ENDED) if len(rows) else rows
        first.extend(faulty.slice(0, SHOWN_REJECTS - len(first)).to_pylist())

    quick = {"use_dictionary": ["sex"], "write_statistics": False, "compression": "none"}
    with pq.ParquetWriter(path, schema, **quick) as writer:

        def write(records: pa.RecordBatch, file: int) -> None:
            number = np.full(len(records), file, dtype=np.int32)
            writer.write(pa.record_batch([*records.columns, number], schema))

        reading = sources, write, reject, last_day, scratch, Progress(say), carried
        if are_lists:
            files = read_policies(*reading, is_new=True, interpreting=ListInterpreter)
        else:
            files = read_records(*reading)
    return Records(path, files, first)
