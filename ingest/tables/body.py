"""The rows below a table's header, held as text, with the checks that every layout needs."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import limits, numbers
from ..errors import IngestError, quoted
from ..files.sheet import Row, Sheet
from ..files.values import tidy
from ..options import Options
from ..words import squeezed
from .labels import Interval
from .series import Notes

Value = TypeVar("Value")
_SUMMARY = r"(?i)\W*(tota|sum|somme|ensemble|all\b|tous|unk|inconnu)"


class Body:
    def __init__(self, sheet: Sheet, header: Row, notes: Notes) -> None:
        self.sheet, self.notes = sheet, notes
        self.names = [cell.strip().strip('"') for cell in header.cells]
        blocks, rows = [], 0
        for block in sheet.blocks(header, range(len(self.names))):
            rows += len(block.lines)
            what = "the table's number of cells"
            limits.check(sheet.name, what, rows * len(self.names), limits.TABLE_CELLS)
            blocks.append(block)
        if not blocks:
            raise IngestError(f"{sheet.name}: there is no row below the header.")
        self.lines = np.concatenate([block.lines for block in blocks])
        self._fields = np.concatenate(
            [np.zeros_like(b.lines) if b.fields is None else b.fields for b in blocks]
        )
        self.columns = [
            tidy(pa.concat_arrays([block.columns[at] for block in blocks]), whole_numbers=False)
            for at in range(len(self.names))
        ]

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int, at: int) -> str:
        column = f", column {quoted(self.names[at])}" if self.names[at] else ""
        return f"{self.sheet.name}, line {self.lines[row]}{column}"

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.lines, self._fields = self.lines[rows], self._fields[rows]
        self.columns = [column.filter(rows) for column in self.columns]

    def position(self, name: str, setting: str) -> int:
        """Of the column that a setting names."""
        for alike in (str.strip, squeezed):
            if found := [at for at, own in enumerate(self.names) if alike(own) == alike(name)]:
                return found[0]
        raise IngestError(f"{self.sheet.name}: {setting} names {quoted(name)}, which is no column.")

    def select(self, wanted: Mapping[str, Sequence[str] | str]) -> None:
        """Keep the rows that have the given values."""
        for name, values in wanted.items():
            values = [values] if isinstance(values, str) else list(values)
            column = self.columns[self.position(name, "keep")]
            rows = pc.is_in(column, pa.array(values, pa.string())).to_numpy(False)
            if not rows.any():
                some = ", ".join(map(quoted, pc.unique(column).to_pylist()[:10]))
                raise IngestError(
                    f"{self.sheet.name}: no row has {' or '.join(map(quoted, values))} for "
                    f"{quoted(name)}, only values such as {some}; set keep to one of them."
                )
            if not rows.all():
                note = (
                    f"Rows left out, whose {name} is not {' or '.join(values)}: {np.sum(~rows):,}."
                )
                self.notes.add(self.sheet.name, note)
            self.keep(rows)

    def each(self, at: int, read: Callable[[str], Value]) -> tuple[list[Value], NDArray[np.int32]]:
        """A column's distinct values as read, and each row's place among them."""
        encoded = pc.dictionary_encode(self.columns[at])
        what = f"the number of different values in {quoted(self.names[at])}"
        limits.check(self.sheet.name, what, len(encoded.dictionary), limits.DISTINCT_VALUES)
        return [read(text) for text in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()

    def intervals(
        self, at: int, read: Callable[[str], Interval | None], required: bool = True
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The first and last age or year of each row; NaN for a last that is not written."""
        found, rows = self.each(at, read)
        ends = np.array([i or (None, None) for i in found], dtype=float).reshape(-1, 2)[rows]
        if required and np.isnan(ends[:, 0]).any():
            raise self.unreadable(int(np.isnan(ends[:, 0]).argmax()), at)
        return ends[:, 0], ends[:, 1]

    def unreadable(self, row: int, at: int) -> IngestError:
        value = quoted(self.columns[at][row].as_py())
        return IngestError(
            f"{self.place(row, at)}: {value} cannot be read; mend or remove that row."
        )

    def keep_labelled(self, at: int, read: Callable[[str], Interval | None]) -> None:
        """Drop blank rows, totals and the remarks below a table: those with no age, or no year."""
        labelled = ~np.isnan(self.intervals(at, read, required=False)[0])
        if not labelled.any():
            raise self.unreadable(0, at)
        last, skipped = np.flatnonzero(labelled)[-1], []
        for row in map(int, np.flatnonzero(~labelled)):
            cells = [column[row].as_py() for column in self.columns]
            figures = any(re.fullmatch(r"[\d.,\s]*\d([eE]-?\d+)?", cell) for cell in cells)
            summary = any(re.match(_SUMMARY, cell) for cell in cells)
            footer = row > last and re.match(r"\W*[^\W\d]{3}", cells[at])
            if figures and not (summary or footer or cells == self.names):
                raise self.unreadable(row, at)
            if any(cells):
                skipped.append(str(self.lines[row]))
        if skipped:
            lines = ", ".join(skipped[:10]) + (", ..." if skipped[10:] else "")
            self.notes.add(self.sheet.name, f"Totals and remarks skipped, at line {lines}.")
        self.keep(labelled)
        if self._fields.any():
            row = int(self._fields.argmax())
            raise IngestError(
                f"{self.sheet.name}, line {self.lines[row]}: there are {self._fields[row]} fields, "
                f"but the header has {len(self.names)}; the row is damaged or the file truncated."
            )

    def numbers(self, places: Sequence[int], options: Options) -> dict[int, NDArray[np.float64]]:
        """Columns of numbers, all with one decimal mark; NaN where one is missing."""
        decimal = options.decimal or numbers.decimal_mark(
            self.sheet.name, [self.columns[at] for at in places], self.sheet.decimal
        )
        parsed = {}
        for at in places:
            parsed[at], unreadable = numbers.parse(self.columns[at], decimal)
            if unreadable.any():
                raise self.unreadable(int(unreadable.argmax()), at)
        return parsed

    def is_numeric(self, at: int) -> bool:
        sample = self.columns[at].filter(pc.not_equal(self.columns[at], ""))[:1000]
        figures = pc.match_substring_regex(
            sample, r"^[-+€$£]?[\d.,\s\p{Zs}]*\d([eE][-+]?\d+)?\s?[%‰€]?$"
        )
        return bool(len(sample) and figures.true_count > len(sample) / 2)
