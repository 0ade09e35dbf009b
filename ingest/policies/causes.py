"""Why each record ends, and the cause that a study counts in place of deaths."""

from collections import Counter
from collections.abc import Mapping, Sequence
from unicodedata import normalize

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import IngestError, quoted
from ..words import squeezed
from .codebook import Codebook
from .codes import REJECT, says_no_cause
from .extra import Mask

CAUSE = pa.field("__cause", pa.dictionary(pa.int16(), pa.string()), nullable=False)
"""It means nothing while the record is in force. Parquet is written faster with no null."""
DEATH, NOT_STATED, OTHER = "death", "not stated", "other"
MOST_CAUSES = 30
"""In one file. More are free text, which could name a person."""


def _label(code: str, meaning: str) -> str:
    if says_no_cause(code, meaning):
        return DEATH if meaning == "dead" else NOT_STATED
    return " ".join(normalize("NFC", code).lower().split())


def is_about_deaths(subject: Sequence[str]) -> bool:
    return {squeezed(cause) for cause in subject} <= {DEATH}


class Causes:
    """One file's: its codes of status in small letters, but one word for those that say no more."""

    def __init__(
        self, book: Codebook | None, meanings: Mapping[str, str], subject: Sequence[str]
    ) -> None:
        met = book.met() if book else {}
        labels = {c: _label(c, meanings[c]) for c in met if meanings.get(c, REJECT) != REJECT}
        self.rows: Counter[str] = Counter()
        for code, label in labels.items():
            self.rows[label] += met[code]
        # The subject can be given as the file has it, or as the tables do.
        wanted = set() if is_about_deaths(subject) else {squeezed(cause) for cause in subject}
        self.counted = {label for label in self.rows if squeezed(label) in wanted}
        self.counted |= {DEATH} & wanted
        kept = [label for label, _ in self.rows.most_common(MOST_CAUSES)]
        names = list(dict.fromkeys([DEATH, NOT_STATED, OTHER, *kept, *sorted(self.counted)]))
        self.pooled = len(self.rows.keys() - {*names})
        self._names = pa.array(names)
        place = {name: number for number, name in enumerate(names)}
        codes = book.values.to_pylist() if book else [""]
        numbers = [place.get(labels.get(code, NOT_STATED), place[OTHER]) for code in codes]
        self._numbers = np.array(numbers, dtype=np.int16)
        self._is_counted = np.array([name in self.counted for name in names])

    def numbers(self, batch: pa.RecordBatch, dated_only: Mask) -> NDArray[np.int16]:
        """`dated_only` is where a date says that the life died, and the status does not."""
        codes = batch["status"].to_numpy() if "status" in batch.schema.names else 0
        return np.where(dated_only, np.int16(0), self._numbers.take(codes))

    def is_counted(self, numbers: NDArray[np.int16]) -> Mask:
        return np.asarray(self._is_counted[numbers])

    def is_not_stated(self, numbers: NDArray[np.int16]) -> Mask:
        return np.asarray(numbers == self._names.index(NOT_STATED).as_py())

    def column(self, numbers: NDArray[np.int16]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(numbers, self._names, safe=False)


def require_met(subject: Sequence[str], met: Sequence[str]) -> None:
    """A misspelt cause would give rates of nothing."""
    known = {DEATH, *map(squeezed, met)}
    for cause in subject:
        if squeezed(cause) not in known:
            listed = ", ".join(quoted(name, 30) for name in list(dict.fromkeys(met))[:12])
            raise IngestError(
                f"decrement: no record leaves by {quoted(cause)}; the files have "
                f"{listed or 'no status'}."
            )
