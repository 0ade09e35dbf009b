"""A study's reference: the tables read, in the one shape that its models expect."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxdb.errors import QxdbError
from qxdb.ingest.options import Source
from qxdb.ingest.tables.joining import as_squares, needed_keys
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes, floats, keys_of, with_column

LEAST_PROJECTED_YEARS = 3
COLUMNS = ("age", "width", "year", "last_year", "deaths", "exposure", "mu", "q")


def read_leaders(sources: Sequence[Source], notes: Notes) -> pa.Table:
    """Like a reference, but `population` is always a key."""
    leaders = read_reference(sources, notes)
    if "population" in leaders.column_names:
        return leaders
    return leaders.append_column("population", pa.repeat("leader", len(leaders)))


def read_reference(sources: Sequence[Source], notes: Notes) -> pa.Table:
    """Every column is there, if only as NULL. A key that tells no rows apart is left out."""
    table = as_squares(read_tables(sources, notes, "mortality"), notes)
    rated = ~np.isnan(floats(table, "deaths") + floats(table, "exposure"))
    rated |= ~np.isnan(floats(table, "mu")) | ~np.isnan(floats(table, "q"))
    if not rated.any():
        raise QxdbError(
            f"{', '.join(source.name for source in sources)}: no cell has a rate, or both deaths "
            "and exposure. Give the deaths with the exposures of the same population."
        )
    if not rated.all():
        notes.add(
            "Reference", f"Cells with deaths or exposure alone, not used: {np.sum(~rated):,}."
        )
    table = table.filter(rated)
    several = "population" in keys_of(table) and len(pc.unique(table["population"])) > 1
    keys = needed_keys(table, keys_of(table), ["sex", "basis", *["population"] * several])
    reference = table.select(keys)
    for column in COLUMNS:
        reference = with_column(reference, column, floats(table, column))
    return reference


def is_grouped(reference: pa.Table) -> bool:
    """Whether it has age groups, other than an open one, or periods of several years."""
    width, year, last_year = (floats(reference, name) for name in ("width", "year", "last_year"))
    return bool((np.isfinite(width) & (width != 1)).any() or (last_year > year).any())
