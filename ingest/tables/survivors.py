"""Survivors by age: recognise them, and turn them into probabilities of death."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import IngestError
from ..limits import OLDEST_LIFE
from ..options import Options
from . import labels
from .body import Body
from .series import Notes, Series, Unrecognised, describe, floats, period_numbers, with_column


def _in_lines(cells: pa.Table) -> tuple[pa.Table, NDArray[np.bool_]]:
    """Each year or generation in order of age, and whether each row has a next in its line."""
    line = period_numbers(cells)
    order = np.lexsort((floats(cells, "age"), line))
    cells, line = cells.take(order), line[order]
    # Zeros before a generation's first figure are ages that the table does not give.
    alive = np.cumsum(floats(cells, "value") > 0)
    earlier = np.r_[0, alive][np.searchsorted(line, line)]
    cells, line = cells.filter(alive > earlier), line[alive > earlier]
    return cells, np.r_[line[1:] == line[:-1], False][: len(line)]


def look_like_survivors(cells: pa.Table) -> bool:
    """They start from 1 or more, and fall with age without ever rising."""
    cells, has_next = _in_lines(cells)
    values = floats(cells, "value")
    steps = (np.roll(values, -1) - values)[has_next]
    return bool(len(steps) > 1 and values.max() >= 1 and steps.max() <= 0 and steps.min() < 0)


def require_lives(series: Series) -> None:
    """Life expectancies and years lived fall with age too, but not from a round number."""
    most, age = floats(series.cells, "value").max(), floats(series.cells, "age")
    is_round = most == 1 or (most >= 100 and float(f"{most:.2g}") == most)
    is_unnamed = not series.measure
    if not is_round and (
        (1 < most < OLDEST_LIFE and age.max() > 80) or (is_unnamed and age.min() == 0)
    ):
        raise Unrecognised(
            f"{series.name}: its values fall with age, but from {most:g}, so they may not "
            "be survivors. If they are, set measure: survivors."
        )


def beside(found: list[Series], body: Body, options: Options) -> list[Series]:
    """Give each of a long table's columns of rates the survivors that it can be checked against."""
    rated = [series.measure in ("q", "mu") for series in found]
    columns: list[NDArray[np.float64]] = []
    for at, name in enumerate(body.names if any(rated) else ()):
        if labels.value_column(name).measure == "survivors":
            with suppress(IngestError):
                columns += body.numbers([at], options).values()
    return [
        replace(s, survivors=[with_column(s.cells, "value", c) for c in columns]) if is_rate else s
        for s, is_rate in zip(found, rated, strict=True)
    ]


def probabilities(name: str, cells: pa.Table, notes: Notes) -> pa.Table:
    """`q` from each age to the next one given."""
    cells, has_next = _in_lines(cells)
    alive, age = floats(cells, "value"), floats(cells, "age")
    later, next_age = np.roll(alive, -1), np.roll(age, -1)
    for wrong, problem in (
        (next_age == age, "there are two rows for {}"),
        (later > alive, "the survivors rise after {}"),
    ):
        if (wrong & has_next).any():
            cell = describe(cells, int((wrong & has_next).argmax()))
            raise IngestError(f"{name}: {problem.format(cell)}; check the file, or set measure.")
    notes.add(name, "It holds survivors: q is 1 - l(next age) / l(age).")
    open_group = np.isinf(floats(cells, "width")) & ~has_next
    if (~has_next & ~open_group & (alive > 0)).any():
        notes.add(name, "The last age has survivors but no next age, so it has no q.")
    with np.errstate(all="ignore"):
        cells = with_column(cells, "value", np.where(open_group, 1, (alive - later) / alive))
    cells = with_column(cells, "width", np.where(open_group, np.inf, next_age - age))
    return cells.filter((has_next | open_group) & (alive > 0))
