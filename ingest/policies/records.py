"""The second pass: numbered rows become records, or rejects with a reason.

Each job, such as the dates or the amounts, gives a `Part`: its columns, faults and findings.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from functools import reduce
from typing import get_args
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import clock
from ..options import DateColumn, Options
from . import factors, rejects
from .amounts import Amounts
from .calendar import NONE, YEAR, day_number, settle
from .causes import CAUSE, Causes, is_about_deaths
from .codes import REJECT, sex_meanings, status_meanings
from .extra import Mask, Part, Values, as_dates
from .issue import issue_days
from .optional import OptionalColumns
from .people import POLICY_ID, life_ids
from .periods import Period, Periods
from .rows import Rows
from .segments import new_names
from .spool import SEGMENT, Spool

_RECORDS = pa.schema(
    {
        "id": pa.string(),
        "sex": pa.string(),
        "birth_date": pa.date32(),
        "entry_date": pa.date32(),
        "exit_date": pa.date32(),
        "died": pa.bool_(),
    }
)


def record_schema(options: Options, carried: Sequence[pa.Field] = ()) -> pa.Schema:
    """`carried` are optional columns, from `extras`."""
    segments = [(key, pa.string()) for key in options.segments]
    amount = [("amount", pa.float64())] * bool(options.amount)
    rated = map(factors.field, options.factor_columns)
    return pa.schema([*_RECORDS, *segments, *amount, *rated, *carried])


class Interpreter:
    """Applies what the whole file has shown to each batch of it."""

    def __init__(self, spool: Spool, last_day: date | None, carried: Sequence[pa.Field]) -> None:
        books, options = spool.books, spool.options
        self._spool, self._schema = spool, record_schema(options, carried)
        dated = {role: books[role] for role in get_args(DateColumn) if role in books}
        self.calendar = settle(dated, options, last_day, spool.sheet.day_zero)
        self._periods = Periods(spool, self.calendar, last_day)
        self.present = self._periods.present
        self.meanings: dict[str, dict[str, str]] = {"sex": {}}
        if "sex" in books and (any(books["sex"].met()) or not spool.is_of_exits):
            self.meanings["sex"] = sex_meanings(books["sex"], options.sex_codes)
        if "status" in books:
            self.meanings["status"] = self._status_meanings()
        self._optional = OptionalColumns(spool)
        self.causes = Causes(
            books.get("status"), self.meanings.get("status", {}), options.decrement
        )
        self._segments = {}
        for key, names in new_names(options).items():
            if book := books.get(SEGMENT + key):
                values = (normalize("NFC", value) for value in book.values.to_pylist())
                self._segments[key] = pa.array([names.get(value, value) for value in values])
        self._factors = {
            key: factors.meanings(book, options, spool.sheet)
            for key in options.factor_columns
            if (book := books.get(factors.FACTOR + key))
        }
        self._amounts = Amounts(spool) if "amount" in spool.names else None
        self.counts: Counter[str] = Counter()

    def _status_meanings(self) -> dict[str, str]:
        books, stated = self._spool.books, self._spool.options.status_codes
        has_dates = "death_date" in books
        return status_meanings(books["status"], stated, has_dates, self._spool.blank_exits)

    def split(self, batch: pa.RecordBatch) -> tuple[pa.RecordBatch, pa.Table]:
        """The usable records, and the rejects."""
        rows = Rows(batch, self._spool.books, self.calendar, self.meanings)
        parts = self._parts(rows)
        faults = [fault for part in parts for fault in part.faults]
        usable = ~reduce(np.logical_or, (wrong for _, _, wrong in faults))
        for part in parts:
            for finding, found in part.findings.items():
                self.counts[finding] += int(np.sum(usable & found))
        for role in ("exit_date", "death_date"):
            self.counts["placeholder_dates"] += int(np.sum(usable & rows.is_placeholder(role)))

        given = {name: column for part in parts for name, column in part.columns.items()}
        records = pa.record_batch(
            [
                given[f.name] if f.name in given else pa.nulls(len(rows), f.type)
                for f in self._schema
            ],
            self._schema,
        )
        if usable.all():
            return records, rejects.REJECTS.empty_table()
        return records.filter(usable), rejects.listed(self._spool, batch, faults)

    def notes(self) -> Iterator[str]:
        """Once every batch is split."""
        yield from self._periods.ages.notes() if self._periods.ages else ()
        yield from self._amounts.notes() if self._amounts else ()

    def _parts(self, rows: Rows) -> list[Part]:
        """In the order of their faults, since a row is rejected for its first."""
        optional = self._optional.values(rows)
        period = self._periods.read(rows, optional)
        values = {
            **optional,
            "birth_date": period.birth,
            "entry_date": period.entry,
            "exit_date": period.end,
            "died": period.died,
            "latest_day": np.array(day_number(self.present) + clock.YEARS_AHEAD * YEAR),
        }
        cause = self.causes.numbers(rows.batch, period.died & ~rows.means("status", "dead"))
        counted = period.died
        if not is_about_deaths(self._spool.options.decrement):
            counted = self.causes.is_counted(cause)
        segments = {key: v.take(rows.batch[SEGMENT + key]) for key, v in self._segments.items()}
        for key, meanings in self._factors.items():
            segments[factors.field(key).name] = meanings.take(rows.batch[factors.FACTOR + key])
        return [
            self._life(rows, values),
            Part(
                {"died": pa.array(counted), CAUSE.name: self.causes.column(cause)} | segments,
                [("unknown status", "status", ~self._has_known_status(rows, period))],
            ),
            self._optional.read(rows),
            self._periods.checked(rows, period, self.causes.is_not_stated(cause), counted),
            self._optional.checked(values),
            self._amounts.read(rows, period.died) if self._amounts else Part(),
        ]

    def _life(self, rows: Rows, values: Values) -> Part:
        """The id and the sex."""
        male, female = rows.means("sex", "M"), rows.means("sex", "F")
        part = self._ids(rows, values)
        part.columns["sex"] = pa.array(["F", "M"]).take(male.view(np.int8))
        part.faults = [
            ("wrong number of fields", None, rows.numbers("fields") > 0),
            ("missing id", "id" if "id" in self._spool.names else "person_id", ~self._has_id(rows)),
            ("unknown sex", "sex", ~male & ~female),
        ]
        return part

    def _has_id(self, rows: Rows) -> Mask:
        given = [
            pc.not_equal(rows.batch[role], "") for role in ("id", "person_id") if rows.has(role)
        ]
        return np.asarray(reduce(pc.or_, given).to_numpy(False))

    def _ids(self, rows: Rows, values: Values) -> Part:
        """The life's, and the policy's if that is another."""
        policies = ids = rows.batch["id"]
        if not is_about_deaths(self._spool.options.decrement):
            # A lapse ends a policy, and not a life, so each policy has an id of its own.
            issued = as_dates(issue_days(values)).cast(pa.string())
            ids = pc.binary_join_element_wise(ids, issued, " issued ")
        elif rows.has("person_id") or self._spool.options.columns.get("person_id"):
            people = rows.batch["person_id"] if rows.has("person_id") else pa.repeat("", len(rows))
            ids = life_ids(people, policies)
        return Part({"id": ids, POLICY_ID.name: policies})

    def _has_known_status(self, rows: Rows, period: Period) -> Mask:
        if not rows.has("status"):
            return ~rows.none()
        is_in_force = (rows.numbers("status") == 0) & (period.end == NONE)
        is_known = rows.means("status", "dead") | rows.means("status", "alive")
        return np.asarray(is_known | (is_in_force & ~rows.means("status", REJECT)))
