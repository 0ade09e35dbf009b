"""Columns and ranges, named as in a spreadsheet."""

import re
import sys
from functools import reduce
from typing import NamedTuple


def column_letters(at: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def column_number(letters: str) -> int:
    """The inverse of `column_letters`."""
    return reduce(lambda at, letter: 26 * at + ord(letter) - ord("A") + 1, letters.upper(), 0) - 1


class CellRange(NamedTuple):
    """Columns count from 0 and lines from 1. Both ends are included."""

    left: int
    top: int
    right: int
    bottom: int

    @staticmethod
    def named(text: str) -> "CellRange | None":
        """`B4:E110`. `B4:E` runs to the last row, and `B:E` has every row."""
        corner = r"([A-Z]{1,3})([0-9]{0,9})"
        if not (found := re.fullmatch(f"{corner}:{corner}", re.sub(r"[$ ]", "", text.upper()))):
            return None
        left, right = column_number(found[1]), column_number(found[3])
        cells = CellRange(left, int(found[2] or 1), right, int(found[4] or sys.maxsize))
        return cells if cells.left <= cells.right and cells.top <= cells.bottom else None

    def __str__(self) -> str:
        bottom = "" if self.bottom == sys.maxsize else self.bottom
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{bottom}"
