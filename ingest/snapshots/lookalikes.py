"""Files that are read as records, but list each policy again and again, as snapshots do."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ..errors import Question, exactly
from ..policies.dated_names import day_in
from ..policies.people import POLICY_ID
from ..policies.reader import PolicyFile

IN_ONE_FILE, ACROSS_FILES = "rows_like_snapshots", "files_like_snapshots"
"""The findings."""
SAMPLE = 100_000
"""The most rows that are kept."""
LEAST_REPEATS = 10
MANY, MOST = 0.3, 0.6
"""Shares of the rows that repeat another. A pension may have two parts that start on one day, so
short of the second, there must also be a date that could tell the rows apart."""


class Repeats:
    """It keeps the rows of those born on every so many days, so a life's are all kept or none."""

    def __init__(self) -> None:
        self._every = 1
        self._kept: list[pa.Table] = []

    def add(self, records: pa.RecordBatch, file: int) -> None:
        policy = POLICY_ID.name if POLICY_ID.name in records.schema.names else "id"
        rows = pa.table(records.select([policy, "birth_date", "entry_date"]))
        rows = self._sampled(rows.rename_columns(["id", "birth_date", "entry_date"]))
        self._kept.append(rows.append_column("file", pa.array(np.full(len(rows), file))))
        while sum(map(len, self._kept)) > SAMPLE:
            self._every *= 2
            self._kept = [self._sampled(pa.concat_tables(self._kept))]

    def _sampled(self, rows: pa.Table) -> pa.Table:
        births = rows["birth_date"].cast(pa.int32()).to_numpy().astype(np.int64)
        return rows.filter(births & (self._every - 1) == 0)

    def count_in(self, files: Sequence[PolicyFile]) -> None:
        """Once every row is added. In a large book the counts are estimates."""
        if not sum(map(len, self._kept)):
            return
        rows = pa.concat_tables(self._kept)
        once_a_file = rows.group_by(rows.column_names).aggregate([])
        once = once_a_file.group_by(["id", "birth_date", "entry_date"]).aggregate([])
        within, across = len(rows) - len(once_a_file), len(once_a_file) - len(once)
        has_amounts = "amount" in files[0].columns
        has_column = any(file.unread_dates for file in files)
        have_dated_names = len({str(day_in(file.key).days) for file in files}) > 1
        for finding, repeats, least in (
            (IN_ONE_FILE, within, MANY if has_column else MOST if has_amounts else 1),
            (ACROSS_FILES, across, MANY if has_amounts or has_column or have_dated_names else 1),
        ):
            if repeats >= max(LEAST_REPEATS, least * len(rows)):
                read = sum(file.rows - file.rejects.total() for file in files)
                files[0].counts[finding] = round(read * repeats / len(rows))


def ask_if_alike(files: Sequence[PolicyFile], later_files_replace: bool) -> None:
    """For a new study, in which `snapshots` is not set."""
    within = sum(file.counts[IN_ONE_FILE] for file in files)
    across = sum(file.counts[ACROSS_FILES] for file in files) * (not later_files_replace)
    if not within and not across:
        return
    dates = dict.fromkeys(name for file in files for name in file.unread_dates)
    raise Question(
        f"{within + across:,} of {sum(file.rows for file in files):,} rows have the id, birth and "
        "entry of an earlier row, as in snapshots. Read as records, they would all be in force "
        "together, and their amounts would add up",
        *(f"columns: {{snapshot_date: {exactly(name)}}}  # in force on that day" for name in dates),
        *["snapshots: true  # each file lists those in force on one day"] * bool(across),
        *["later_files_replace: true  # each file has the whole history"] * bool(across),
        "snapshots: false  # each row is a policy of its own",
    )
