"""The rows that cannot be used, each with its reason."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .extra import Fault
from .spool import Spool

REJECTS = pa.schema(
    {
        "file": pa.string(),
        "line": pa.int64(),
        "reason": pa.string(),
        "column": pa.string(),
        "value": pa.string(),
    }
)


def listed(spool: Spool, batch: pa.RecordBatch, faults: Sequence[Fault]) -> pa.Table:
    """Each row once, under its first fault."""
    parts, pending = [REJECTS.empty_table()], np.ones(len(batch), dtype=bool)
    for reason, role, rows in faults:
        if not (is_wrong := rows & pending).any():
            continue
        wrong = batch.filter(is_wrong)
        pending &= ~rows
        if role is None or role not in spool.books:
            values = wrong[role or "fields"].cast(pa.string())
        else:
            values = spool.books[role].values.take(wrong[role])
        name = spool.names[role] if role else ""
        file, why, column = (
            pa.repeat(text, len(wrong)) for text in (spool.sheet.name, reason, name)
        )
        parts.append(pa.table([file, wrong["line"], why, column, values], schema=REJECTS))
    return pa.concat_tables(parts).sort_by("line")
