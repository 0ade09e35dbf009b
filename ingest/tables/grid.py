"""A whole sheet as a spreadsheet shows it, with each distinct text read once."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import limits, numbers
from ..errors import IngestError, Question
from ..files.sheet import Sheet
from ..files.values import holds, tidy
from ..options import Options
from ..ranges import column_letters
from . import hints

Rows = NDArray[np.signedinteger]

_FLAGGED = r"^([-+]?[\d.,\pZ]*\d%?)(?:\pZ*(?:[*†]+|[(\[][\pL ]+[)\]])|\pZ+[a-jl-zEPR]{1,2})$"
_FIGURE = r"^[-+]?[\d.,'’\pZ]*\d([eE][-+]?\d+)?\pZ?[%‰]?$"


class Grid:
    """`codes` has a row for each of the sheet's, and indexes `texts`. A blank is 0."""

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet, self.is_turned, self._decimal = sheet, False, options.decimal
        known, cells, lines, widths = {"": 0}, [], [], []
        for line, row in sheet.every_row():
            cells.append([known.setdefault(cell, len(known)) for cell in row])
            lines.append(line)
            widths.append(len(row))
            limits.check(sheet.name, "the number of columns", len(row), limits.COLUMNS)
            size = len(lines) * len(row)
            limits.check(sheet.name, "the number of cells", size, limits.HELD_CELLS)
        self.lines, self.fields = np.array(lines), np.array(widths)
        limits.check(sheet.name, "the number of cells", len(lines) * max(widths), limits.HELD_CELLS)
        tidied = tidy(numbers.narrowed(pa.array(list(known), pa.string())), whole_numbers=False)
        distinct = pc.dictionary_encode(pc.replace_substring_regex(tidied, r"[\s\pZ]+", " "))
        self.texts: list[str] = distinct.dictionary.to_pylist()
        self.codes = np.zeros((len(lines), max(widths)), np.int32)
        for at, own in enumerate(cells):
            self.codes[at, : len(own)] = own
        self.codes = distinct.indices.to_numpy()[self.codes]
        self.columns = np.arange(self.codes.shape[1])
        self._bare = pc.replace_substring_regex(distinct.dictionary, _FLAGGED, r"\1")
        self.is_figure = pc.match_substring_regex(self._bare, _FIGURE).to_numpy(False)
        self.is_flagged = pc.not_equal(self._bare, distinct.dictionary).to_numpy(False)
        self.is_gap = ~pc.match_substring_regex(self._bare, r"\d|^#[^N]|^#N[^/]").to_numpy(False)
        """For each text, whether it can only mean that there is no value."""

    def turned(self) -> "Grid":
        """With its rows as columns, for a table whose ages go across."""
        other = copy(self)
        other.codes, other.is_turned = self.codes.T, not self.is_turned
        other.lines, other.columns = self.columns, self.lines
        return other

    def text(self, row: int, at: int) -> str:
        return self.texts[int(self.codes[row, at])]

    def filled(self, row: int) -> list[str]:
        return [self.texts[code] for code in self.codes[row] if code]

    def column_name(self, at: int) -> str:
        return str(self.columns[at]) if self.is_turned else column_letters(at)

    def row_name(self, row: int) -> str:
        return column_letters(row) if self.is_turned else str(self.lines[row])

    def address(self, row: int, at: int) -> str:
        parts = self.column_name(at), self.row_name(row)
        return "".join(reversed(parts) if self.is_turned else parts)

    def each(self, codes: NDArray[Any], read: Callable[[str], Any]) -> NDArray[Any]:
        distinct, places = np.unique(codes, return_inverse=True)
        return np.array([read(self.texts[code]) for code in distinct])[places]

    def intervals(self, codes: NDArray[Any], read: Callable[[str], Any] = hints.age) -> Any:
        """Each one's first and last age or year; NaN where it has none."""
        ends = self.each(codes, lambda text: np.array(read(text) or [None] * 2, float))
        return ends.reshape(-1, 2).T

    def numbers(self, rows: Rows, columns: Sequence[int]) -> NDArray[np.float64]:
        """NaN where there is none. A column that does not show its decimal mark has the others'."""
        codes = self.codes[rows][:, list(columns)]
        codes = codes * self.is_figure[codes]
        distinct, places = np.unique(codes, return_inverse=True)
        texts, name = self._bare.take(distinct), self.sheet.name
        shown = [self._bare.take(np.unique(column)) for column in codes.T]
        usual = self._decimal or numbers.decimal_mark(name, shown, None)
        marks = np.full(len(shown), usual)
        if not self._decimal and holds(texts, b","):
            for at, own in enumerate(shown):
                with suppress(Question):
                    marks[at] = numbers.decimal_mark(name, [own], None)
        with_point, with_comma = (numbers.parse(texts, mark)[0][places] for mark in ".,")
        return np.where(marks == ".", with_point, with_comma).reshape(codes.shape)

    def keys(self, rows: Rows, columns: Sequence[int]) -> NDArray[np.int32]:
        """Their codes. A blank takes the text above it if the columns to its left are blank too,
        and one to its right is not, as in a pivot table."""
        order = np.argsort(columns)
        codes = self.codes[np.ix_(rows, np.array(columns)[order])]
        is_leading = np.cumsum(codes > 0, axis=1) == 0
        is_leading &= ~is_leading[:, -1:]
        above = np.maximum.accumulate(np.where(is_leading, 0, np.arange(len(rows))[:, None]))
        return np.take_along_axis(codes, above, axis=0)[:, np.argsort(order)]

    def require_whole(self, rows: Rows, width: int) -> None:
        """In a text file, a row of the table that has too few fields, or one too many."""
        if self.sheet.is_ragged or self.is_turned:
            return
        usual = np.bincount(self.fields[rows]).argmax()
        wrong = (self.fields[rows] < min(usual, width)) | self.codes[rows, usual:].any(axis=1)
        if wrong.any():
            row = rows[wrong.argmax()]
            raise IngestError(
                f"{self.sheet.name}, line {self.lines[row]}: there are {self.fields[row]} fields, "
                f"but other rows have {usual}; the row is damaged or the file truncated."
            )
