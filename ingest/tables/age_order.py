"""Check that a described table's ages follow one another, with no gap and no overlap."""

import numpy as np
import pyarrow as pa

from ..errors import IngestError, listing
from .labels import AFTER_THE_LAST
from .series import Notes, describe, floats, keys_of, period_numbers, with_column


def in_turn(
    name: str, cells: pa.Table, measure: str | None, are_groups: bool, notes: Notes
) -> pa.Table:
    """Without the totals of several ages. If they `are_groups`, each age runs to the next."""
    line, age = period_numbers(cells), floats(cells, "age")
    width = np.nan_to_num(floats(cells, "width"), nan=1, posinf=np.inf)
    order = np.lexsort((-width, age, line))
    cells, line, age, width = cells.take(order), line[order], age[order], width[order]
    has_next = np.r_[np.diff(line) == 0, False]
    step = np.where(has_next, np.roll(age, -1) - age, np.inf)
    is_total = (step < width - 1) | ((step == 0) & (np.roll(width, -1) < width))
    if is_total.any():
        shown = listing(np.unique(cells["line"].filter(is_total)).tolist()[:11])
        notes.add(name, f"Skipped as totals of several ages, at line {shown}.")
        return in_turn(name, cells.filter(~is_total), measure, are_groups, notes)
    if are_groups:
        return with_column(cells, "width", np.where(width == 1, step, width))
    is_group = has_next & (width > 1)
    if (step == width - 1)[is_group].sum() > is_group.sum() / 2:
        notes.add(name, "Its age groups share their ends, so 60-65 is 60 to 64.")
        cells = with_column(cells, "width", width := np.where(width > 1, width - 1, width))

    is_gap = has_next & (step > width) & (age + step < AFTER_THE_LAST)
    if measure not in ("q", "mu", "survivors"):
        # Counts may lack an age at which there was nobody, but hardly in every year and sex.
        is_gap &= ~np.isin(age + width, age) & (set(keys_of(cells)) <= {"sex"})
    if is_gap.any() and not is_gap[has_next].all():
        row = int(is_gap.argmax())
        raise IngestError(
            f"{name}, line {cells['line'][row]}: the ages have a gap after {describe(cells, row)}; "
            "mend it. If each age starts a group, write `age groups` in layout."
        )
    return cells
