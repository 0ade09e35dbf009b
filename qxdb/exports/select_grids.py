"""A select table as it is printed: ages at issue down, durations across, and then the ultimate."""

import numpy as np
import pyarrow as pa

from qxdb.ingest.errors import IngestError
from qxdb.ingest.tables import select_lines
from qxdb.ingest.tables.series import ISSUE_AGE, Floats, Notes, Series, floats, with_column


def split(issue_age: Floats, age: Floats, q: Floats) -> tuple[Floats, Floats, Floats] | None:
    """The ages at issue, their select rates by duration, and rows of age and ultimate rate.

    The select period is the shortest after which the lines agree. None if the lines would not be
    read back from those, as when one has a gap or stops before the others.
    """
    duration = age - issue_age
    if not ((duration >= 0) & (duration == duration.round())).all():
        return None
    oldest_first = np.argsort(-duration, kind="stable")
    ages, first = np.unique(age[oldest_first], return_index=True)
    longest = q[oldest_first][first]
    differs = q != longest[np.searchsorted(ages, age)]
    period = int(duration[differs].max(initial=0)) + 1
    is_select = duration < period
    is_reached = np.isin(ages, age[~is_select])
    ultimate = np.column_stack([ages, longest])[is_reached]

    cells = with_column(pa.table({"q": np.r_[q[is_select], ultimate[:, 1]]}), "basis", "period")
    cells = with_column(cells, "age", np.r_[age[is_select], ultimate[:, 0]])
    durations = np.r_[duration[is_select], np.full(len(ultimate), np.nan)]
    series = select_lines.with_durations(Series("", cells, "q"), durations)
    try:
        read = select_lines.as_lines("", series.cells, Notes(), every_age=False)
    except IngestError:
        return None
    again = np.column_stack([floats(read, column) for column in (ISSUE_AGE, "age", "q")])
    if not np.array_equal(again, np.unique(np.column_stack([issue_age, age, q]), axis=0)):
        return None
    rows, row = np.unique(issue_age[is_select], return_inverse=True)
    select = np.full((len(rows), period), np.nan)
    select[row, duration[is_select].astype(int)] = q[is_select]
    return (rows, select, ultimate) if len(ultimate) else None
