"""The second pass over a snapshot or a file of exits: numbered rows become `layout.ROWS`."""

from collections.abc import Sequence
from datetime import date
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..policies import rejects
from ..policies.calendar import NONE, UNREADABLE, day_number, is_day
from ..policies.codes import LEFT, snapshot_meanings
from ..policies.column_names import is_vague_exit
from ..policies.dated_names import end_of_period
from ..policies.extra import Days, Fault, Mask, Part, Values, as_dates
from ..policies.extracts import is_named_for_exits, stated_kind, unknown_exits
from ..policies.periods import Period
from ..policies.records import Interpreter
from ..policies.rows import Rows
from ..policies.spool import Spool
from .layout import row_schema, terms

_UNDATED = {"death with no date", "exit with no date"}
"""No faults in a snapshot, where such an exit is known to be in the period before it."""
_OF_THE_ROW = {"wrong number of fields", "missing id"}
_OF_THE_ENDING = {
    ("unknown status", "status"),
    ("unreadable date", "exit_date"),
    ("unreadable date", "death_date"),
}
_COUNTED_IN_RECORDS = {
    "records_without_amount", "deaths_without_amount", "issues_assumed", "deaths_after_exit",
    "deaths_without_notification",
}  # fmt: skip
"""A life has many rows, so these are counted later."""


class _Entered(Rows):
    """For the checks of a record. One with no entry has entered by its snapshot, or by its exit."""

    snapshot: Days

    def written(self, role: str) -> Days:
        return super().days(role)

    def days(self, role: str) -> Days:
        days = self.written(role)
        if role != "entry_date":
            return days
        known = self.snapshot, self.written("exit_date"), self.written("death_date")
        earliest = np.min([np.where(day == UNREADABLE, NONE, day) for day in known], axis=0)
        return np.where(days == NONE, earliest, days)


class ExtractInterpreter(Interpreter):
    """A row that is rejected still gives what it can: that its policy is listed, or has ended."""

    def __init__(self, spool: Spool, last_day: date | None, carried: Sequence[pa.Field]) -> None:
        if book := spool.books.get("snapshot_date"):
            labels = book.values.to_pylist()
            book.values = pa.array([str(end_of_period(label) or label) for label in labels])
        super().__init__(spool, last_day, carried)
        self._is_snapshot = spool.kind == "snapshot"
        names = spool.names
        if spool.kind == "exits" and not names.keys() & {"status", "death_date"}:
            is_named = stated_kind(spool.sheet, spool.options) or is_named_for_exits(spool.sheet)
            if not is_named and is_vague_exit(names["exit_date"]):
                raise unknown_exits(spool.sheet, names["exit_date"])
        self._terms = terms(self._schema)
        days = self.calendar.columns["snapshot_date"].day[book.rows > 0] if book else np.array([])
        days = np.unique(days[is_day(days)])
        self._only_day = np.int32(days[0] if len(days) == 1 else NONE)
        """If the file has one, it is also that of a row whose own cannot be read."""

    def _status_meanings(self) -> dict[str, str]:
        spool = self._spool
        # In a snapshot, a code that is not known could mean that the policy has ended.
        needed = {"death_date", *["exit_date"] * (spool.kind == "snapshot")}
        return snapshot_meanings(
            spool.books["status"],
            spool.options.status_codes,
            needed <= spool.books.keys(),
            spool.blank_exits,
        )

    def split(self, batch: pa.RecordBatch) -> tuple[pa.RecordBatch, pa.Table]:
        rows = _Entered(batch, self._spool.books, self.calendar, self.meanings)
        rows.snapshot = self._snapshot_days(rows)
        parts = self._parts(rows)
        given = {name: column for part in parts for name, column in part.columns.items()}
        faults = [fault for part in parts for fault in part.faults]
        faults = self._of_snapshot(rows, faults) if self._is_snapshot else faults
        ending = self._ending_faults(rows, faults)
        refusing = faults if self._is_snapshot else ending
        for part in parts:
            for finding in part.findings.keys() - _COUNTED_IN_RECORDS:
                self.counts[finding] += int(np.sum(part.findings[finding] & ~_any(refusing)))

        is_dead = rows.means("status", "dead") | (
            is_day(rows.days("death_date")) & (rows.days("death_date") <= rows.days("exit_date"))
        )
        has_date = given["exit_date"].is_valid().to_numpy(False)
        ends = (has_date | is_dead | rows.means("status", LEFT)) & ~_any(ending)
        day = np.where(is_day(rows.snapshot), rows.snapshot, self._only_day)
        entry, is_whole = rows.written("entry_date"), ~_any(faults)
        columns = {
            "policy_id": _or_null(batch["id"]) if "id" in self._spool.names else None,
            "person_id": _or_null(batch["person_id"]) if rows.has("person_id") else None,
            "day": as_dates(day, ~is_day(day)),
            "sex": _only(given["sex"], is_whole),
            "birth_date": _only(given["birth_date"], is_whole),
            "entry_date": as_dates(entry, ~is_day(entry)),
            "issue_date": given.get("__issue_date"),
            "amount": given.get("amount"),
            "ends": pa.array(ends),
            "exit_date": _only(given["exit_date"], ends),
            "is_death": pa.array(is_dead & ends),
            "died": pc.and_(given["died"], pa.array(ends)),
            "cause": _only(given["__cause"].cast(pa.string()), ends),
            "notified_date": given.get("__notified_date"),
            "is_whole": pa.array(is_whole),
        } | {term: given.get(name) for term, name in self._terms.items()}
        schema = row_schema(self._schema)
        found = pa.record_batch(
            [
                pa.nulls(len(rows), f.type) if (c := columns.get(f.name)) is None else c
                for f in schema
            ],
            schema,
        )
        is_lost = _any(ending)
        if self._is_snapshot:
            is_lost = ~is_day(day) | ~self._has_id(rows)
        kept = found.filter(~is_lost) if is_lost.any() else found
        return kept, rejects.listed(self._spool, batch, refusing)

    def _snapshot_days(self, rows: _Entered) -> Days:
        if day := self._spool.snapshot_day:
            return np.full(len(rows), day_number(day.days[0]), dtype=np.int32)
        return rows.written("snapshot_date")

    def _of_snapshot(self, rows: _Entered, faults: list[Fault]) -> list[Fault]:
        has_no_entry = rows.written("entry_date") == NONE
        return [
            *(fault for fault in faults if fault[0] in _OF_THE_ROW),
            ("missing date", "snapshot_date", rows.snapshot == NONE),
            ("unreadable date", "snapshot_date", rows.snapshot == UNREADABLE),
            *(fault for fault in faults if fault[0] not in _UNDATED),
            # An age at issue says nothing without the day.
            ("missing date", "issue_age", has_no_entry & (rows.written("birth_date") == NONE)),
        ]

    def _ending_faults(self, rows: _Entered, faults: list[Fault]) -> list[Fault]:
        """Those that put the exit itself in doubt."""
        found = [f for f in faults if f[0] in _OF_THE_ROW or f[:2] in _OF_THE_ENDING]
        if not self._is_snapshot:
            is_undated = (rows.days("exit_date") == NONE) & (rows.days("death_date") == NONE)
            role = "exit_date" if rows.has("exit_date") else "death_date"
            found.append(("exit with no date", role, is_undated))
        return found

    def _has_known_status(self, rows: Rows, period: Period) -> Mask:
        return np.asarray(super()._has_known_status(rows, period) | rows.means("status", LEFT))

    def _ids(self, rows: Rows, values: Values) -> Part:
        """Both are kept as they are written, to be matched across the files."""
        return Part()


def _any(faults: Sequence[Fault]) -> Mask:
    return np.asarray(reduce(np.logical_or, (wrong for _, _, wrong in faults)))


def _only(column: pa.Array, where: Mask) -> pa.Array:
    return column if where.all() else pc.if_else(where, column, None)


def _or_null(ids: pa.Array) -> pa.Array:
    return _only(ids, pc.not_equal(ids, "").to_numpy(False))
