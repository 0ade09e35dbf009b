"""Numbers as they are written: 1234.5, 1 234,5, "1,234.5", 0.3%."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .errors import Question
from .files.values import holds

_MISSING = ["", ".", "..", "...", "-", "–", ":", "na", "n/a", "#n/a", "nan", "null", "none"]
_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_CURRENCY = r"(?:[\p{Sc}\s\p{Zs}]|EUR|USD|GBP|CHF|CAD)+"
_THREE_DIGITS = r"^-?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
"""99,511: the mark may be either."""
_FULL_WIDTH = "0123456789.,-+/:%$"
_FULL_WIDTH_OFFSET = 0xFEE0
FINEST_PLACES = 3
"""The decimals that are kept of an age or a year. They tell its day."""


def narrowed(values: pa.Array) -> pa.Array:
    """With the full-width digits and signs of East Asian keyboards as ordinary ones."""
    if not holds(values, b"\xef\xbc"):
        return values
    for sign in _FULL_WIDTH:
        values = pc.replace_substring(values, chr(ord(sign) + _FULL_WIDTH_OFFSET), sign)
    return pc.utf8_trim(values, "\u3000")


def shortened(values: pa.Array) -> pa.Array:
    """Ages or years without their finest decimals, so that a column has few distinct values."""
    return pc.replace_substring_regex(values, rf"^(\d+[.,]\d{{{FINEST_PLACES}}})\d+$", r"\1")


def step(numbers: NDArray[np.float64]) -> float:
    """The last place to which they are written: 1, 0.1, 0.01 or 0.001."""
    exact = (p for p in range(FINEST_PLACES) if np.array_equal(numbers.round(p), numbers))
    return float(10.0 ** -next(exact, FINEST_PLACES))


def _bare(values: pa.Array) -> pa.Array:
    """Without currency signs, or the spaces and apostrophes that group digits."""
    values = pc.replace_substring_regex(narrowed(values), f"^{_CURRENCY}|{_CURRENCY}$", "")
    return pc.replace_substring_regex(values, r"[\p{Zs}'’](\d{3})", r"\1")


def _matching(values: pa.Array, pattern: str) -> pa.Array:
    return values.filter(pc.match_substring_regex(values, pattern))


def decimal_mark(place: str, columns: Sequence[pa.Array], usual: str | None) -> str:
    """The mark that the file's numbers show to be the decimal one."""
    columns = [_bare(pc.unique(column)) for column in columns]
    values = pa.concat_arrays(columns)
    shown = {}
    for mark, other in ((".", ","), (",", ".")):
        last = _matching(values, rf"(?i)^-?[\d{other}]*[{mark}]\d+(e[-+]?\d+)? ?[%‰]?$")
        grouping = pc.match_substring_regex(last, _THREE_DIGITS.format(mark))
        twice = _matching(values, rf"^-?\d+([{other}]\d{{3}}){{2,}}$")
        shown[mark] = len(last.filter(pc.invert(grouping))) + len(twice)
    if any(shown.values()):
        return max(shown, key=shown.__getitem__)
    for mark, other in ((",", "."), (".", ",")):
        unsure = _matching(values, _THREE_DIGITS.format(mark))
        if not len(unsure):
            continue
        # Decimals would not all have three digits in a column that also has none.
        if any(
            len(_matching(column, _THREE_DIGITS.format(mark))) >= 10
            and len(_matching(column, r"^[1-9]\d{0,2}$"))
            and not len(_matching(column, r"^\d{4,}$"))
            for column in columns
        ):
            return other
        if mark != usual:
            raise Question(
                f'{place}: in {unsure[0]}, "{mark}" may mark the decimals or the thousands',
                'decimal: "."',
                'decimal: ","',
            )
    return "."


class Sample:
    """Enough of a long column for `decimal_mark`: its first values, and the first that tell."""

    SIZE = 2000

    def __init__(self) -> None:
        self._first = self._unsure = self._telling = pa.array([], pa.string())

    def add(self, values: pa.Array) -> None:
        self._first = pa.concat_arrays([self._first, values[: self.SIZE]])[: self.SIZE]
        if len(self._telling) < self.SIZE and holds(values, b".", b","):
            marked = _matching(_bare(values), r"^-?[\d.,]*[.,]\d+$")
            unsure = pc.match_substring_regex(marked, _THREE_DIGITS.format(".,"))
            self._unsure = pa.concat_arrays([self._unsure, marked.filter(unsure)])[: self.SIZE]
            self._telling = pa.concat_arrays([self._telling, marked.filter(pc.invert(unsure))])

    def values(self) -> pa.Array:
        return pa.concat_arrays([self._first, self._unsure, self._telling])


def parse(values: pa.Array, decimal: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The numbers, with NaN for a missing one, and which are unreadable."""
    if decimal == ".":
        with suppress(pa.ArrowInvalid):  # Plain numbers need none of the work below.
            plain = pc.if_else(pc.equal(values, ""), "nan", values).cast(pa.float64())
            return np.array(plain.to_numpy()), np.zeros(len(values), dtype=bool)
    values = _bare(values)
    missing = pc.is_in(pc.utf8_lower(values), pa.array(_MISSING)).to_numpy(False)
    divisor = np.ones(len(values))
    for sign, per in (("%", 100), ("‰", 1000)):
        divisor[pc.ends_with(values, sign).to_numpy(False)] = per
    values = pc.utf8_rtrim(values, "%‰ \u00a0\u202f")

    thousands = "," if decimal == "." else "."
    grouped = rf"^-?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?$"
    misplaced = pc.and_not(
        pc.match_substring(values, thousands), pc.match_substring_regex(values, grouped)
    )
    values = pc.replace_substring(pc.replace_substring(values, thousands, ""), decimal, ".")
    readable = pc.and_not(pc.match_substring_regex(values, _NUMBER), misplaced)
    numbers = pc.if_else(readable, values, "nan").cast(pa.float64()).to_numpy() / divisor
    return numbers, ~readable.to_numpy(False) & ~missing


def parse_small(values: pa.Array) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """As `parse`, for numbers with no mark of thousands: a comma is the decimal mark."""
    return parse(pc.replace_substring(narrowed(values), ",", "."), ".")
