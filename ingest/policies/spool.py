"""The first pass over a policy file: number its values, and set aside what is not a record.

What a date or a code means is known only at the end of the file. Until then the numbered rows
wait on disk, so memory does not grow with the file.
"""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import limits
from ..errors import IngestError, Question, quoted
from ..files.sheet import Block, Row, Sheet
from ..files.values import holds, tidy
from ..numbers import Sample, narrowed
from ..options import AGE_COLUMNS, DateColumn, Options
from . import benefit_names, extracts, factors, hints, notification
from .codebook import Cleaning, Codebook, clean_ages, clean_dates, clean_numbers
from .column_names import whose_id
from .columns import (
    find_columns,
    find_extract,
    has_ages_alone,
    is_in,
    position,
    unread_issue_dates,
)

SEGMENT = "segment "
"""Before a segment's key, it makes the name of its codebook."""

_TOTAL = r"(?i)^\W*((grand|sub|sous)\W*)?(tota(l|ls|ux)|somme|sum|count|nombre)\b"
_REMARK = r"\s|^[^\pL\pN]+$"
"""Text with a space, as in "Source: ..." or "(60 rows)", or a rule such as "-----"."""
_DATED = dict.fromkeys(("birth_date", "entry_date"), r"\d\d\d|\d\W\d") | {
    "entry_age": r"^(\d\d?|1[01]\d)([.,]\d+)?$"
}
"""What shows that a row is a record."""
_ENDED = dict.fromkeys(("exit_date", "death_date"), _DATED["entry_date"])
"""The same, beside snapshots, where an exit may have no other date."""


def _cleaning(role: str) -> Cleaning:
    if role in get_args(DateColumn):
        return clean_dates
    if role in AGE_COLUMNS:
        return clean_ages
    is_text = role.startswith((SEGMENT, factors.FACTOR)) or role in (
        "sex",
        "status",
        "benefit",
        "spouse_sex",
    )
    return tidy if is_text else clean_numbers


class Spool:
    def __init__(self, sheet: Sheet, header: Row, options: Options, path: Path) -> None:
        self.sheet, self.options, self._header, self._path = sheet, options, header, path
        self.kind: extracts.Kind | None = None
        """In a study of snapshots, what this file is."""
        if options.has_snapshots:
            self.kind, found = find_extract(sheet, header, options)
        else:
            found = find_columns(sheet, header, options)
        is_dated_by_name = self.kind == "snapshot" and "snapshot_date" not in found
        self.snapshot_day = extracts.day_of(sheet, header, options) if is_dated_by_name else None
        self.is_of_exits = self.kind in ("deaths", "exits")
        if has_ages_alone(found) and not options.by_age_alone:
            raise Question(
                f"{sheet.name}: it has ages, and no date. If a column has the birth, name it as "
                "birth_date in columns. Otherwise every file of the study must go by age alone",
                "by_age_alone: true",
            )
        self._columns: dict[str, int] = dict(found.items())
        for key, name in options.segments.items():
            if not self.is_of_exits or is_in(name, header):
                self._columns[SEGMENT + key] = position(sheet, header, name, "segments")
        for key, name in options.factor_columns.items():
            if not self.is_of_exits or is_in(name, header):
                self._columns[factors.FACTOR + key] = position(sheet, header, name, "factors")
        if options.amount is not None and (not self.is_of_exits or is_in(options.amount, header)):
            self._columns["amount"] = position(sheet, header, options.amount, "amount")
        self.names = {role: header.cells[at].strip() for role, at in self._columns.items()}
        self.unread = unread_issue_dates(header, found, options)
        used = [at for role, at in self._columns.items() if not role.startswith(SEGMENT)]
        self.unused_benefits = benefit_names.unused(header, used, options)
        self.possible_factors = factors.possible(sheet, header, [*self._columns.values()])
        self.unread_dates = hints.like_snapshot_dates(sheet, header, self._columns.values())
        unread = (name.strip() for at, name in enumerate(header.cells) if at not in used)
        self.unread_ids = [name for name in unread if whose_id(name) == "person_id"]
        self.unread_notifications = (
            []
            if "notified_date" in options.columns
            else notification.candidates(sheet, header, used)
        )
        self.books = {
            role: Codebook(
                self.place(role),
                name,
                clean=_cleaning(role),
                most=limits.SEGMENT_VALUES if role.startswith(SEGMENT) else None,
            )
            for role, name in self.names.items()
            if role not in ("id", "person_id", "amount")
        }
        self.amounts = Sample()
        self.records = 0
        self.blank_rows = 0
        self.blank_exits = 0
        """Records with an exit date and no status."""
        self.remarks: list[int] = []
        """The lines of totals, remarks and repeated headers."""

    def place(self, role: str) -> str:
        return f"{self.sheet.name}, column {quoted(self.names[role])}"

    def fill(self, progress: Callable[[int], None]) -> None:
        schema = pa.schema(
            {"line": pa.int64(), "fields": pa.int64(), "id": pa.string()}
            | dict.fromkeys(self.books, pa.int32())
            | {role: pa.string() for role in ("person_id", "amount") if role in self.names}
        )
        with pa.OSFile(str(self._path), "wb") as file, pa.ipc.new_stream(file, schema) as writer:
            # The first column is where a totals row has its label.
            first = next(at for at, name in enumerate(self._header.cells) if name.strip())
            for block in self.sheet.blocks(self._header, [first, *self._columns.values()]):
                writer.write_batch(self._numbered(block).select(schema.names))
                progress(self.records)
        if not self.records and not self.is_of_exits:
            raise IngestError(f"{self.sheet.name}: there is no record below the header.")

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(self._path)) as file:
            yield from pa.ipc.open_stream(file)

    def _numbered(self, block: Block) -> pa.RecordBatch:
        labels, *columns = block.columns
        texts = dict(zip(self._columns, columns, strict=True))
        numbers = {role: book.encode(texts[role]) for role, book in self.books.items()}
        for role in texts.keys() & {"id", "person_id"}:
            texts[role] = tidy(texts[role])
            self._refuse_rounded(role, texts[role], block.lines)
        if "id" in texts or "person_id" in texts:
            ids = texts.get("id", texts.get("person_id"))
        else:
            place = f"{self.sheet.name}:"
            ids = pc.binary_join_element_wise(place, pc.cast(block.lines, pa.string()), "")

        is_record = self._records(labels, texts, numbers, block.lines)
        batch = pa.record_batch({"line": block.lines, "fields": block.fields, "id": ids} | numbers)
        if "person_id" in texts:
            batch = batch.append_column("person_id", texts["person_id"])
        if "amount" in texts:
            batch = batch.append_column(
                "amount", tidy(narrowed(texts["amount"]), whole_numbers=False)
            )
            self.amounts.add(batch["amount"])
        whole = is_record & (block.fields == 0)
        for role, book in self.books.items():
            book.count(numbers[role][whole])
        exits = numbers.get("exit_date", numbers.get("exit_age"))
        if "status" in numbers and exits is not None:
            has_left = whole & (exits > 0)
            self.blank_exits += np.sum(has_left & (numbers["status"] == 0))
        self.records += int(is_record.sum())
        return batch if is_record.all() else batch.filter(is_record)

    def _records(
        self,
        labels: pa.Array,
        texts: Mapping[str, pa.Array],
        numbers: Mapping[str, NDArray[np.int32]],
        lines: NDArray[np.int64],
    ) -> NDArray[np.bool_]:
        """A row with no date or age may be blank, a total, a remark or the header again."""
        undated = np.ones(len(lines), dtype=bool)
        shown = _DATED | (_ENDED if self.kind else {})
        for role in (dated := [role for role in shown if role in self.books]):
            undated &= ~self.books[role].matches(shown[role]).take(numbers[role])
        is_record = np.ones(len(lines), dtype=bool)
        rows = np.flatnonzero(undated)
        if not len(rows):
            return is_record
        cells = {role: tidy(values.take(rows)) for role, values in texts.items()}

        def matching(pattern: str) -> NDArray[np.int64]:
            found = [pc.match_substring_regex(v, pattern).to_numpy(False) for v in cells.values()]
            return np.asarray(np.sum(found, axis=0))

        filled = matching(".")
        remark = (matching(_TOTAL) > 0) | ((filled == 1) & (matching(_REMARK) == 1))
        remark |= pc.match_substring_regex(labels.take(rows), _TOTAL).to_numpy(False)
        remark |= matching("^[-=+]{3,}$") == len(cells)
        for role in dated:
            remark |= pc.equal(cells[role], self.names[role]).to_numpy(False)
        self.blank_rows += int(np.sum((filled == 0) & ~remark))
        self.remarks += lines[rows[remark]].tolist()
        is_record[rows[remark | (filled == 0)]] = False
        return is_record

    def _refuse_rounded(self, role: str, ids: pa.Array, lines: NDArray[np.int64]) -> None:
        """A spreadsheet turns long numbers into 1.23457E+11, which makes different ids equal."""
        if not holds(ids, b"E+"):
            return
        rounded = pc.match_substring_regex(ids, r"^\d[.,]\d+E\+\d\d$").to_numpy(False)
        if rounded.any():
            at = int(rounded.argmax())
            raise IngestError(
                f"{self.sheet.name}, line {lines[at]}, column {quoted(self.names[role])}: a "
                f"spreadsheet has rounded the id to {ids[at]}; export it again with ids as text."
            )
