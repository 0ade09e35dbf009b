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
        self._is_tidy = True
        """Whether the texts so far were their own values. They can then be looked up at once."""
        self._matches: dict[str, NDArray[np.bool_]] = {}
        self.rows = np.zeros(1, dtype=np.int64)
        """How many records have each value."""

    def encode(self, column: pa.Array) -> NDArray[np.int32]:
        if not self._is_tidy:
            return self._numbered(column)
        found = pc.index_in(column, self.values)
        if not found.null_count:
            return np.asarray(found.to_numpy())
        numbers, new = found.fill_null(0).to_numpy().copy(), found.is_null()
        numbers[new.to_numpy(False)] = self._numbered(column.filter(new))
        return np.asarray(numbers)

    def _tidied(self, values: pa.Array) -> pa.Array:
        return without_time(tidy(values)) if self._dates else tidy(values)

    def _numbered(self, column: pa.Array) -> NDArray[np.int32]:
        encoded = pc.dictionary_encode(column)
        distinct = self._tidied(encoded.dictionary)
        self._is_tidy &= distinct.equals(encoded.dictionary)
        numbers = pc.index_in(distinct, self.values)
        if numbers.null_count:
            new = pc.unique(distinct.filter(numbers.is_null()))
            self.values = pa.concat_arrays([self.values, new])
            what = "the number of different values"
            limits.check(self.place, what, len(self.values) - 1, self._most)
            numbers = pc.index_in(distinct, self.values)
        return np.asarray(numbers.to_numpy().take(encoded.indices.to_numpy()))

    def matches(self, pattern: str) -> NDArray[np.bool_]:
        """For each value. Only those that are new since the last call are searched."""
        known = self._matches.get(pattern, np.empty(0, dtype=bool))
        found = pc.match_substring_regex(self.values[len(known) :], pattern).to_numpy(False)
        self._matches[pattern] = np.r_[known, found]
        return self._matches[pattern]

    def count(self, numbers: NDArray[np.int32]) -> None:
        rows = np.bincount(numbers, minlength=len(self.values))
        rows[: len(self.rows)] += self.rows
        self.rows = rows

    def met(self) -> dict[str, int]:
        """The values that records have, most frequent first, with their counts."""
        values = self.values.to_pylist()
        return {
            values[n]: int(self.rows[n])
            for n in np.argsort(-self.rows, kind="stable")
            if self.rows[n]
        }
