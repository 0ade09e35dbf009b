"""A seeded synthetic portfolio of any size, written a million records at a time."""

from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

START, END = date(2005, 1, 1), date(2019, 12, 31)
BLOCK = 1_000_000
RETURNING = 0.05
"""The share of records that are a life's second. They never overlap: pyears does not merge."""
_YEAR = 365.25


def write_portfolio(path: Path, records: int) -> None:
    options = pa.csv.WriteOptions(quoting_style="none", quoting_header="none")
    blocks = [(first, min(BLOCK, records - first)) for first in range(0, records, BLOCK)]
    with pa.csv.CSVWriter(path, _block(0, 100).schema, write_options=options) as writer:
        for first, size in blocks:
            writer.write(_block(first, size))


def _block(first: int, size: int) -> pa.Table:
    random = np.random.default_rng([first, size])
    returning = int(size * RETURNING)
    lives = size - returning
    start, end = np.datetime64(START), np.datetime64(END)
    entry = start + random.integers(-5 * 365, (END - START).days, lives)
    age = random.uniform(20, 85, lives)
    birth = entry - (age * _YEAR).astype(int)
    lifetime = 10 * np.log1p(0.1 * random.exponential(size=lives) / (2e-5 * np.exp(0.1 * age)))
    death = entry + (lifetime * _YEAR).astype(int)
    left = np.minimum(death, entry + (random.exponential(25, lives) * _YEAR).astype(int))

    # A life that returns has a gap of 30 days in the middle of its time.
    again = np.flatnonzero(np.minimum(left, end) - entry > 100)[:returning]
    gap = entry[again] + (np.minimum(left, end) - entry)[again] // 2
    life = np.r_[np.arange(lives), again]
    entry, left = np.r_[entry, gap + 30], np.r_[left, left[again]]
    left[again] = gap
    number = pc.utf8_lpad(pa.array(first + life).cast(pa.string()), 9, "0")
    table = pa.table(
        {
            "id": pc.binary_join_element_wise("P", number, ""),
            "sex": pa.array(["F", "M"]).take(life % 2),
            "birth_date": birth[life],
            "entry_date": entry,
            "exit_date": pa.array(left, mask=left > end),
            "status": pc.if_else((left == death[life]) & (left <= end), "dead", "alive"),
        }
    )
    return table.take(random.permutation(size))
