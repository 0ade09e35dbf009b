"""What each kind of database gives to be copied."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

BATCH_ROWS = 20_000
ENDLESS = "9999-12-31"
"""Stands for the date `infinity`. The readers know it as no exit."""


class Rows(NamedTuple):
    names: list[str]
    batches: Iterator[pa.RecordBatch]
    """Their columns are c0, c1, ..., since a query's own names can repeat."""
    zoned: list[str]
    """The columns of instants, whose day depends on the time zone."""
    time_zone: str
