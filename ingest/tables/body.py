"""The rows below a table's header, held as text, with the checks that every layout needs."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import limits, numbers
from ..errors import IngestError, exactly, listing, quoted
from ..files.sheet import Row, Sheet
from ..files.values import tidy
from ..options import Options
from ..ranges import column_letters
from ..words import squeezed
from .labels import Interval
from .series import TABLE_NAME, Notes

Value = TypeVar("Value")
SUMMARY = r"(?i)\W*(tota|sum|somme|ensemble|all\b|tous|unk|inconnu|(ins)?gesamt|zusammen|unbek)"
FLAGGED = r"^(:|[-\d.eE]*\d) +[a-z]*(@[A-Z]+)?$"
"""A value with Eurostat's flags, as `411 p`."""
_NUMBER = r"^[-+€$£]?[\d.,\s\p{Zs}]*\d([eE][-+]?\d+)?\s?[%‰€]?$"


def is_figure(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,\s]*\d([eE]-?\d+)?", text))


class Body:
    def __init__(self, sheet: Sheet, header: Row, notes: Notes) -> None:
        self.sheet, self.notes = sheet, notes
        self.names = [cell.strip().strip('"') for cell in header.cells]
        self.letters = [column_letters(at) for at in range(len(self.names))]
        self.labels = [[name] if name else [] for name in self.names]
        """All that is written over each column, from the top down."""
        self.title = ""
        self.has_neighbours = False
        """Whether other tables stand beside it."""
        blocks, rows = [], 0
        for block in sheet.blocks(header, range(len(self.names))):
            rows += len(block.lines)
            what = "the table's number of cells"
            limits.check(sheet.name, what, rows * len(self.names), limits.TABLE_CELLS)
            blocks.append(block)
        if not blocks:
            raise IngestError(f"{sheet.name}: there is no row below the header.")
        self.lines = np.concatenate([block.lines for block in blocks])
        self._fields = np.concatenate([block.fields for block in blocks])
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

    def part(self, columns: Iterable[int], rows: NDArray[np.bool_] | None = None) -> "Body":
        """A copy with those columns, in that order, and those rows."""
        part, chosen = copy(self), list(columns)
        part.names = [self.names[at] for at in chosen]
        part.letters = [self.letters[at] for at in chosen]
        part.labels = [self.labels[at] for at in chosen]
        part.columns = [self.columns[at] for at in chosen]
        if rows is not None:
            part.keep(rows)
        return part

    def row(self, row: int) -> list[str]:
        return [column[row].as_py() for column in self.columns]

    def is_blank(self, at: int) -> bool:
        return not pc.any(pc.not_equal(self.columns[at], "")).as_py()

    def positions(self, name: str) -> list[int]:
        """Of the columns of that name, or of one named by its letter, as `column B`."""
        lettered = [f"column {letter}" for letter in self.letters]
        for names, alike in ((self.names, str.strip), (self.names, squeezed), (lettered, squeezed)):
            if found := [at for at, own in enumerate(names) if alike(own) == alike(name)]:
                return found
        return []

    def position(self, name: str, setting: str) -> int:
        """Of the column that a setting names."""
        if found := self.positions(name):
            return found[0]
        raise IngestError(f"{self.sheet.name}: {setting} names {quoted(name)}, which is no column.")

    def answer(self, **roles: int) -> str:
        """The line of `study.yml` that gives those columns those roles."""
        pairs = []
        for role, at in roles.items():
            is_unique = self.names[at] and self.positions(self.names[at]) == [at]
            name = self.names[at] if is_unique else f"column {self.letters[at]}"
            pairs.append(f"{role}: {exactly(name)}")
        return f"table_columns: {{{', '.join(pairs)}}}"

    def select(self, wanted: Mapping[str, Sequence[str] | str]) -> None:
        """Keep the rows that have the given values."""
        for name, values in wanted.items():
            if name == TABLE_NAME and not self.positions(name):
                continue  # It chooses among the file's tables, once they are all read.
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
                left_out = f"Rows left out, whose {name} is not {' or '.join(values)}"
                self.notes.add(self.sheet.name, f"{left_out}: {np.sum(~rows):,}.")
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
        place, value = self.place(row, at), quoted(self.columns[at][row].as_py())
        return IngestError(f"{place}: {value} cannot be read; mend or remove that row.")

    def keep_labelled(self, at: int, read: Callable[[str], Interval | None]) -> None:
        """Drop blank rows, totals and the remarks below a table: those with no age, or no year."""
        labelled = ~np.isnan(self.intervals(at, read, required=False)[0])
        if not len(self):
            raise IngestError(f"{self.sheet.name}: no row below the header has an age.")
        if not labelled.any():
            raise self.unreadable(0, at)
        last, skipped = np.flatnonzero(labelled)[-1], []
        for row in map(int, np.flatnonzero(~labelled)):
            cells = self.row(row)
            # A heading among the rows may have a number or a code, but has dots for its values.
            dotted = cells[-1] in ("...", "…") and not any(map(is_figure, cells[at:]))
            figures = not dotted and any(map(is_figure, cells))
            summary = any(re.match(SUMMARY, cell) for cell in cells)
            footer = row > last and re.match(r"\W*[^\W\d]{3}", cells[at])
            if figures and not (summary or footer or cells == self.names):
                raise self.unreadable(row, at)
            if any(cells):
                skipped.append(self.lines[row])
        if skipped:
            lines = listing(skipped)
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
        sheet, texts = self.sheet, [self.columns[at] for at in places]
        decimal = options.decimal or numbers.decimal_mark(sheet.name, texts, sheet.decimal)
        parsed = {}
        for at in places:
            parsed[at], unreadable = numbers.parse(self.columns[at], decimal)
            if unreadable.any():
                raise self.unreadable(int(unreadable.argmax()), at)
        return parsed

    def is_numeric(self, at: int) -> bool:
        gaps = pc.is_in(self.columns[at], pa.array(["", "NA", ":", ".", "..", "...", "-"]))
        sample = self.columns[at].filter(pc.invert(gaps))[:1000]
        figures = pc.match_substring_regex(sample, _NUMBER)
        return bool(len(sample) and figures.true_count > len(sample) / 2)
