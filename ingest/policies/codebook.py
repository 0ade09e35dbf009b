"""A column of dates or codes has few distinct values. Only those are interpreted in Python."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import limits
from ..files.values import holds, tidy, without_time
from ..numbers import narrowed, shortened
from .dates import DECIMAL_YEAR

Cleaning = Callable[[pa.Array], pa.Array]


def clean_numbers(values: pa.Array) -> pa.Array:
    return tidy(narrowed(values))


def clean_ages(values: pa.Array) -> pa.Array:
    return shortened(clean_numbers(values))


def clean_dates(values: pa.Array) -> pa.Array:
    """With no time of day. But the decimals of 1949.5 and 02.1949 are no such thing."""
    values = clean_numbers(values)
    if not holds(values, b".", b","):
        return without_time(values)
    values = pc.replace_substring_regex(values, r"^(0?[1-9]|1[012])\.((18|19|20)\d\d)$", r"\1/\2")
    is_year = pc.match_substring_regex(values, DECIMAL_YEAR.pattern)
    return pc.if_else(is_year, shortened(values), without_time(values))


class Codebook:
    """The distinct values of one column, numbered as they are met. Number 0 is the blank."""

    def __init__(
        self, place: str, name: str, clean: Cleaning = tidy, most: int | None = None
    ) -> None:
        self.place, self.name, self._clean = place, name, clean
        self._most = most or limits.DISTINCT_VALUES
        self.values = pa.array([""])
        self.rows = np.zeros(1, dtype=np.int64)
        """How many records have each value."""

    def encode(self, column: pa.Array) -> NDArray[np.int32]:
        encoded = pc.dictionary_encode(column)
        distinct = self._clean(encoded.dictionary)
        numbers = pc.index_in(distinct, self.values)
        if numbers.null_count:
            new = pc.unique(distinct.filter(numbers.is_null()))
            self.values = pa.concat_arrays([self.values, new])
            what = "the number of different values"
            limits.check(self.place, what, len(self.values) - 1, self._most)
            numbers = pc.index_in(distinct, self.values)
        return np.asarray(numbers.to_numpy().take(encoded.indices.to_numpy()))

    def count(self, numbers: NDArray[np.int32]) -> None:
        rows = np.bincount(numbers, minlength=len(self.values))
        rows[: len(self.rows)] += self.rows
        self.rows = rows

    def matches(self, pattern: str) -> NDArray[np.bool_]:
        """For each value."""
        return np.asarray(pc.match_substring_regex(self.values, pattern).to_numpy(False))

    def met(self) -> dict[str, int]:
        """The values that records have, most frequent first, with their counts."""
        values = self.values.to_pylist()
        return {
            values[n]: int(self.rows[n])
            for n in np.argsort(-self.rows, kind="stable")
            if self.rows[n]
        }
