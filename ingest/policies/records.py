"""The second pass: numbered rows become records, or rejects with a reason."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import reduce
from typing import Any, get_args
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import clock, numbers
from ..errors import Question
from ..limits import AMOUNT, OLDEST_LIFE
from ..options import DateColumn, Options, PolicyColumn
from .calendar import EPOCH, NONE, UNREADABLE, day_number, settle
from .causes import CAUSE, Causes, is_about_deaths
from .codes import REJECT, sex_meanings, status_meanings
from .extra import Mask
from .extras import EXTRAS
from .issue import BIRTH_ASSUMED, assumed_births, issue_days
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
REJECTS = pa.schema(
    {
        "file": pa.string(),
        "line": pa.int64(),
        "reason": pa.string(),
        "column": pa.string(),
        "value": pa.string(),
    }
)
OLDEST_ENTRANT = 105
"""A two-digit year of birth is in doubt if the earlier century gives an age at entry below this."""
_YEAR = 365.2425
_LIFETIME = round((OLDEST_LIFE + 1) * _YEAR)


def record_schema(options: Options, carried: Sequence[pa.Field] = ()) -> pa.Schema:
    """`carried` are optional columns, from `extras`."""
    segments = [(key, pa.string()) for key in options.segments]
    amount = [("amount", pa.float64())] * bool(options.amount)
    return pa.schema([*_RECORDS, *segments, *amount, *carried])


_Fault = tuple[str, str | None, Mask]
"""A reason to reject, the role of the column at fault, and the rows that have it."""


class Interpreter:
    """Applies what the whole file has shown to each batch of it."""

    def __init__(self, spool: Spool, last_day: date | None, carried: Sequence[pa.Field]) -> None:
        self._spool, self._last_day, self._carried = spool, last_day, carried
        books, options = spool.books, spool.options
        dated = {role: books[role] for role in get_args(DateColumn) if role in books}
        self.calendar = settle(dated, options, last_day, spool.sheet.day_zero)
        self.meanings = {"sex": sex_meanings(books["sex"], options.sex_codes)}
        if "status" in books:
            self.meanings["status"] = status_meanings(
                books["status"], options.status_codes, "death_date" in books, spool.blank_exits
            )
        self._extras = [extra for extra in EXTRAS if extra.role in books]
        self._readings = {e.role: e.read(books[e.role], options) for e in self._extras if e.read}
        self.causes = Causes(
            books.get("status"), self.meanings.get("status", {}), options.decrement
        )
        self.present = clock.present(options, last_day)
        self._segments = {}
        for key, names in new_names(options).items():
            values = (normalize("NFC", v) for v in books[SEGMENT + key].values.to_pylist())
            self._segments[SEGMENT + key] = pa.array([names.get(value, value) for value in values])
        self._decimal = options.amount and (
            options.decimal
            or numbers.decimal_mark(
                spool.place("amount"), [spool.amounts.values()], spool.sheet.decimal
            )
        )
        self.counts: Counter[str] = Counter()

    def split(self, batch: pa.RecordBatch) -> tuple[pa.RecordBatch, pa.Table]:
        """The usable records, and the rejects."""
        options = self._spool.options
        birth, entry = self._days(batch, "birth_date"), self._days(batch, "entry_date")
        left, death = self._days(batch, "exit_date"), self._days(batch, "death_date")
        said_dead = self._means(batch, "status", "dead")
        birth = self._settle_centuries(batch, birth, entry, left, said_dead | (death != NONE))
        values, optional, unreadable_extras = self._optional(batch)
        values["entry_date"] = entry
        unborn = birth == NONE
        if "issue_age" in values:
            implied = assumed_births(issue_days(values), values["issue_age"], options.issue_ages)
            is_assumed = unborn & (implied != NONE)
            unborn &= np.isnan(values["issue_age"])
            birth = np.where(is_assumed, implied, birth)
            optional[BIRTH_ASSUMED.name] = pa.array(is_assumed)
        values["birth_date"] = birth

        # A death after the exit is outside the observation, unless the status calls the exit one.
        dated_death = (death != NONE) & ((death <= left) | said_dead)
        died = said_dead | dated_death
        end = np.where(dated_death, death, left)
        cause = self.causes.numbers(batch, died & ~said_dead)
        optional[CAUSE.name] = self.causes.column(cause)
        values |= {"exit_date": end, "died": died}
        ids, counted = batch["id"], died
        if not is_about_deaths(options.decrement):
            # A lapse ends a policy, and not a life, so each policy has an id of its own.
            issued = pa.array(issue_days(values)).view(pa.date32()).cast(pa.string())
            ids = pc.binary_join_element_wise(ids, issued, " issued ")
            counted = self.causes.is_counted(cause)

        male, female = self._means(batch, "sex", "M"), self._means(batch, "sex", "F")
        known_status = np.ones(len(batch), dtype=bool)
        if "status" in batch.schema.names:
            in_force = (batch["status"].to_numpy() == 0) & (end == NONE)
            known_status = said_dead | self._means(batch, "status", "alive")
            known_status |= in_force & ~self._means(batch, "status", REJECT)
        ending: PolicyColumn = "exit_date" if "exit_date" in batch.schema.names else "death_date"
        born: PolicyColumn = "birth_date" if "birth_date" in batch.schema.names else "issue_age"
        faults = [
            ("wrong number of fields", None, batch["fields"].to_numpy() > 0),
            ("missing id", "id", pc.equal(batch["id"], "").to_numpy(False)),
            ("unknown sex", "sex", ~male & ~female),
            ("unknown status", "status", ~known_status),
            *unreadable_extras,
            ("missing date" if born == "birth_date" else "missing issue age", born, unborn),
            ("missing date", "entry_date", entry == NONE),
            ("unreadable date", "birth_date", birth == UNREADABLE),
            ("unreadable date", "entry_date", entry == UNREADABLE),
            ("unreadable date", "exit_date", left == UNREADABLE),
            ("unreadable date", "death_date", death == UNREADABLE),
            ("death with no date", ending, died & (end == NONE)),
            ("exit with no date", ending, counted & (end == NONE)),
            ("birth after entry", born, birth > entry),
            ("exit before entry", "death_date", dated_death & (death < entry)),
            ("exit before entry", "exit_date", end < entry),
            ("impossible age", born, self._too_old(birth, entry, end, died)),
            *((why, e.role, rows) for e in self._extras for why, rows in e.faults(values)),
        ]
        extra = [values.take(batch[role]) for role, values in self._segments.items()]
        if self._decimal:
            amount, unreadable = numbers.parse(batch["amount"], self._decimal)
            faults += [
                ("unreadable amount", "amount", unreadable),
                ("impossible amount", "amount", (amount < 0) | (amount >= AMOUNT)),
            ]
            extra.append(pa.array(np.nan_to_num(amount)))
        usable = ~reduce(np.logical_or, (rows for _, _, rows in faults))
        if self._decimal:
            # Not a reject: some systems clear the amount at death, and those lives must count.
            self.counts["records_without_amount"] += int(np.sum(usable & ~(amount > 0)))
            self.counts["deaths_without_amount"] += int(np.sum(usable & died & ~(amount > 0)))
        self.counts["deaths_after_exit"] += int(np.sum(usable & (death != NONE) & ~died))
        for role in self.calendar.columns.keys() & {"exit_date", "death_date"}:
            placeholder = self.calendar.columns[role].placeholder.take(batch[role].to_numpy())
            self.counts["placeholder_dates"] += int(np.sum(usable & placeholder))
        if "issue_age" in values:
            self.counts["births_assumed"] += int(np.sum(usable & is_assumed))
        if "issue_date" in values:
            self.counts["issues_assumed"] += int(np.sum(usable & (values["issue_date"] == NONE)))
        extra += [optional.get(f.name, pa.nulls(len(batch), f.type)) for f in self._carried]

        records = pa.record_batch(
            [
                ids,
                pa.array(["F", "M"]).take(male.view(np.int8)),
                pa.array(birth).view(pa.date32()),
                pa.array(entry).view(pa.date32()),
                pa.array(end, mask=end == NONE).view(pa.date32()),
                pa.array(counted),
                *extra,
            ],
            record_schema(options, self._carried),
        )
        if usable.all():
            return records, REJECTS.empty_table()
        return records.filter(usable), self._rejects(batch, faults)

    def _optional(
        self, batch: pa.RecordBatch
    ) -> tuple[dict[str, NDArray[Any]], dict[str, pa.Array], list[_Fault]]:
        """The file's optional columns by role, the same as the records have them, and faults."""
        values: dict[str, NDArray[Any]] = {}
        columns, faults = {}, list[_Fault]()
        for extra in self._extras:
            role = extra.role
            if extra.read is None:
                values[role] = days = self._days(batch, role)
                column = pa.array(days, mask=days == NONE).view(pa.date32())
                faults.append(("unreadable date", role, days == UNREADABLE))
            else:
                meanings, unreadable = self._readings[role]
                column = meanings.take(batch[role])
                values[role] = column.to_numpy(zero_copy_only=False)
                reason = f"unreadable {role.replace('_', ' ')}"
                faults.append((reason, role, unreadable[batch[role].to_numpy()]))
            columns[extra.field.name] = column
        return values, columns, faults

    def _days(
        self, batch: pa.RecordBatch, role: PolicyColumn, other_century: bool = False
    ) -> NDArray[np.int32]:
        if (days := self.calendar.columns.get(role)) is None:
            return np.full(len(batch), NONE, dtype=np.int32)
        meant = days.other_century if other_century else days.day
        return np.asarray(meant.take(batch[role].to_numpy()))

    def _means(self, batch: pa.RecordBatch, role: PolicyColumn, meaning: str) -> Mask:
        if role not in self.meanings:
            return np.zeros(len(batch), dtype=bool)
        codes = [code for code, meant in self.meanings[role].items() if meant == meaning]
        found = pc.is_in(self._spool.books[role].values, pa.array(codes, pa.string()))
        return np.asarray(found.to_numpy(False).take(batch[role].to_numpy()))

    def _too_old(
        self, birth: NDArray[np.int32], entry: NDArray[np.int32], end: NDArray[np.int32], died: Mask
    ) -> Mask:
        """An exit in the future is a contract's term, and only counts within the study."""
        happened = died | (end <= day_number(self.present))
        within = np.minimum(end, day_number(self._last_day)) if self._last_day else entry
        seen = np.maximum(entry, np.where(happened, end, within))
        return np.asarray(seen.astype(np.int64) - birth >= _LIFETIME)

    def _settle_centuries(
        self,
        batch: pa.RecordBatch,
        birth: NDArray[np.int32],
        entry: NDArray[np.int32],
        left: NDArray[np.int32],
        died: Mask,
    ) -> NDArray[np.int32]:
        """The births, each in the one century that fits its entry."""
        readable = (entry != NONE) & (entry != UNREADABLE) & (batch["fields"].to_numpy() == 0)
        earlier = self._days(batch, "birth_date", other_century=True)
        later = self._days(batch, "exit_date", other_century=True)
        alive_then = entry.astype(np.int64) - earlier < OLDEST_ENTRANT * _YEAR
        doubts: dict[DateColumn, Mask] = {
            "birth_date": (earlier != birth) & (birth <= entry) & alive_then,
            "exit_date": (later != left) & (left < entry) & ~died,
        }
        for role, doubtful in doubts.items():
            if (doubtful & readable).any():
                raise self._century_question(batch, role, int((doubtful & readable).argmax()))
        return np.where(birth > entry, earlier, birth)

    def _century_question(self, batch: pa.RecordBatch, role: DateColumn, row: int) -> Question:
        book, days = self._spool.books[role], self.calendar.columns[role]
        number = batch[role][row].as_py()
        first, second = sorted(date.fromordinal(d[number] + EPOCH).year for d in days[:2])
        return Question(
            f"{book.place}: {book.values[number]}, at line {batch['line'][row]}, may be in "
            f"{first} or in {second}; give the first of the 100 years that the column spans",
            f"two_digit_years: {{{role}: {min(first, 1900)}}}",
            f"two_digit_years: {{{role}: {first + 1}}}",
        )

    def _rejects(self, batch: pa.RecordBatch, faults: list[_Fault]) -> pa.Table:
        """Each row once, under its first fault."""
        parts, pending = [], np.ones(len(batch), dtype=bool)
        for reason, role, rows in faults:
            wrong = batch.filter(rows & pending)
            pending &= ~rows
            if not len(wrong):
                continue
            if role is None or role not in self._spool.books:
                values = wrong[role or "fields"].cast(pa.string())
            else:
                values = self._spool.books[role].values.take(wrong[role])
            name = self._spool.names[role] if role else ""
            file, why, column = (
                pa.repeat(text, len(wrong)) for text in (self._spool.sheet.name, reason, name)
            )
            parts.append(pa.table([file, wrong["line"], why, column, values], schema=REJECTS))
        return pa.concat_tables(parts).sort_by("line")
