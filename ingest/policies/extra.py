"""The shapes that the jobs of reading share, and what declares an optional column."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..options import Options, PolicyColumn
from .codebook import Codebook

Mask = NDArray[np.bool_]
Days = NDArray[np.int32]
Fault = tuple[str, str | None, Mask]
"""A reason to reject, the role of the column at fault, and the rows that have it."""
Values = Mapping[str, NDArray[Any]]
"""A batch's columns by role. A date is a day number, or `calendar.NONE`; a blank number is NaN.

Beside them are `died`, and `latest_day`, after which nothing can have happened yet.
"""
Reading = Callable[[Codebook, Options], tuple[pa.Array, Mask]]
"""For each value of a codebook: what it means, or null; and whether it is unreadable."""


@dataclass
class Part:
    """What one job of the reading makes of a batch of rows."""

    columns: dict[str, pa.Array] = field(default_factory=dict)
    """By their names in the records."""
    faults: list[Fault] = field(default_factory=list)
    findings: dict[str, Mask] = field(default_factory=dict)
    """For `data_quality`, which counts those of the rows that are not rejected."""


def as_dates(days: Days, is_null: Mask | None = None) -> pa.Array:
    return pa.array(days, pa.int32(), mask=is_null).view(pa.date32())


class Extra(NamedTuple):
    """The setting `columns` names it by its role, and the records have it as `__ROLE`.

    No segment can have such a name.
    """

    role: PolicyColumn
    type: pa.DataType
    read: Reading | None = None
    """None for a date, which is read with the file's other dates."""
    faults: Callable[[Values], Iterable[tuple[str, Mask]]] = lambda values: ()
    """Reasons to reject a row, other than an unreadable value, each with its rows."""
    flaws: Callable[[Values], Iterable[tuple[str, Mask]]] | None = None
    """For a date that must not cost its row, even if unreadable: the findings of `data_quality`
    that make it NULL, each with its rows."""

    @property
    def field(self) -> pa.Field:
        return pa.field(f"__{self.role}", self.type)
