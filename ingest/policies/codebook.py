"""A column of dates or codes has few distinct values. Only those are interpreted in Python."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .. import limits
from ..files.values import tidy, without_time


class Codebook:
    """The distinct values of one column, numbered as they are met. Number 0 is the blank."""

    def __init__(self, place: str, name: str, dates: bool = False, most: int | None = None) -> None:
        self.place, self.name, self._dates = place, name, dates
        self._most = most or limits.DISTINCT_VALUES
        self.values = pa.array([""])
        self.rows = np.zeros(1, dtype=np.int64)
        """How many records have each value."""

    def encode(self, column: pa.Array) -> NDArray[np.int32]:
        encoded = pc.dictionary_encode(column)
        distinct = tidy(encoded.dictionary)
        distinct = without_time(distinct) if self._dates else distinct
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
