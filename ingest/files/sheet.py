"""A rectangle of text, whatever file it came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import limits
from ..errors import IngestError
from ..ranges import CellRange

HELD_ROWS = 20_000


class Row(NamedTuple):
    line: int
    """Where the row starts in the file, from 1."""
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        """The cells that are not blank, without their padding."""
        return [text for cell in self.cells if (text := cell.strip())]

    def cell(self, at: int) -> str:
        """Blank past the row's end."""
        return self.cells[at] if at < len(self.cells) else ""


class Block(NamedTuple):
    """Consecutive rows of the columns asked for, as text with no NULL."""

    lines: NDArray[np.int64]
    columns: list[pa.Array]
    fields: NDArray[np.int64]
    """For each row that has too few or too many fields, their number; 0 for the others."""


class Sheet(ABC):
    name: str
    """The file, and the worksheet if it has several."""
    title: str = ""
    """A worksheet's own name."""
    top: list[Row]
    """The first rows, among which the header is."""
    notes: Sequence[str] = ()
    decimal: str | None = "."
    """The decimal mark to assume where the numbers do not show it; None if it may be either."""
    day_zero: date | None = None
    """What its day numbers count from, if the file says."""
    is_ragged = False
    """Whether its rows may have any number of cells."""

    @abstractmethod
    def blocks(self, header: Row, columns: Sequence[int]) -> Iterator[Block]:
        """The rows below the header."""

    def rows(self) -> Iterator[Row]:
        """Every row, whatever its number of cells."""
        raise IngestError(f"{self.name}: it has named columns, and no ranges; leave out range.")

    def every_row(self) -> Iterator[Row]:
        """Like `rows`, but for any kind of file."""
        return self.rows()

    def within(self, cells: CellRange) -> "Sheet":
        """Blank outside the range, so that lines and columns keep their numbers."""

        def rows() -> Iterator[Row]:
            for line, row in takewhile(lambda row: row.line <= cells.bottom, self.rows()):
                if line >= cells.top:
                    yield Row(line, [""] * cells.left + row[cells.left : cells.right + 1])

        part = HeldSheet(f"{self.name}, range {cells}", rows, self.title, ragged=True)
        part.notes, part.decimal, part.day_zero = self.notes, self.decimal, self.day_zero
        return part

    def find_header(self, score: Callable[[list[str]], int], line: int | None) -> Row:
        """The row at the given line, or else the first with the best score."""
        if line is None:
            return max(self.top, key=lambda row: score(row.cells))
        for row in self.top:
            if row.line == line:
                return row
        raise IngestError(
            f"{self.name}: header_line is {line}, but no row starts there "
            f"among the first {limits.HEADER_LINES}."
        )


class HeldSheet(Sheet):
    """A sheet whose rows come from Python. If `ragged`, they may have any number of cells."""

    def __init__(
        self, name: str, rows: Callable[[], Iterator[Row]], title: str = "", ragged: bool = False
    ) -> None:
        self.name, self.title, self._rows, self.is_ragged = name, title, rows, ragged
        self.top = list(islice(rows(), limits.HEADER_LINES))

    def rows(self) -> Iterator[Row]:
        return self._rows()

    def blocks(self, header: Row, columns: Sequence[int]) -> Iterator[Block]:
        width = len(header.cells)
        widths = range(limits.COLUMNS + 1) if self.is_ragged else range(width, width + 1)
        below = (row for row in self._rows() if row.line > header.line)
        while rows := list(islice(below, HELD_ROWS)):
            yield block_of(rows, columns, widths)


def block_of(rows: Sequence[Row], columns: Sequence[int], widths: range) -> Block:
    """Rows as a block. Empty fields past the accepted widths are harmless."""
    fields = [
        len(cells) * (len(cells) < widths[0] or any(map(str.strip, cells[widths[-1] :])))
        for _, cells in rows
    ]
    return Block(
        np.array([row.line for row in rows], dtype=np.int64),
        [pa.array([row.cell(at) for row in rows], pa.string()) for at in columns],
        np.array(fields, dtype=np.int64),
    )
