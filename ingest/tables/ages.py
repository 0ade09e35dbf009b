"""Tables by age nearest birthday, or by age reached in the year: move them to completed ages."""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..options import Ages, Options
from ..words import words
from .series import IMPROVEMENT, Floats, Notes, Series, floats, line_numbers, with_column

_SAID: dict[Ages, str] = {
    "nearest": r"anb|ages? (?:at |to |the )*nearest|nearest (?:birthday|age)|"
    r"anniversaire le plus proche",
    "reached": r"ages? (?:reached|attained) (?:in|during) the (?:calendar )?year|"
    r"ages? atteints? (?:dans|au cours de) l annee|difference de millesimes?",
    "completed": r"alb|ages? (?:at )?last birthday|ages? revolus?|ages? in completed years",
}
_NAMES = {"nearest": "to the nearest birthday", "reached": "those reached in the year"}
STEEPEST_RISE = 1.2
"""From a table's last age to the next, which it does not give."""


def said_in(name: str, notes: Notes, *texts: str) -> Ages | None:
    """By the first of the texts that names any kind of age, unless it names several."""
    for text in texts:
        plain = " ".join(words(text[:5000]))
        found = [kind for kind, pattern in _SAID.items() if re.search(rf"\b(?:{pattern})\b", plain)]
        if len(found) > 1:
            notes.add(name, "It names several kinds of age, so only the setting ages can tell.")
        if found:
            return found[0] if len(found) == 1 else None
    return None


def as_completed(
    series: Series, cells: pa.Table, options: Options, is_crude: bool, notes: Notes
) -> pa.Table:
    """`cells` are the series', once completed. `is_crude` is whether the file has exposure."""
    kind = options.ages or series.ages
    if kind is None or kind == "completed":
        return cells
    told = f"Its ages are {_NAMES[kind]}"
    measure = next((m for m in ("q", "mu", IMPROVEMENT) if m in cells.column_names), None)
    if not (bool(options.ages) if options.convert_ages is None else options.convert_ages):
        told += ", and are read as they stand; convert_ages: true moves rates to completed ages."
    elif is_crude or measure is None:
        told += ". Counts are never converted, so they stand half a year from completed ages."
    else:
        told += (
            ". Its rates are converted to completed ages, half a year older; convert_ages: false "
            "keeps them as published."
        )
        cells = _converted(cells, measure, kind)
    notes.add(series.name, told)
    return cells


def _converted(cells: pa.Table, measure: str, kind: Ages) -> pa.Table:
    """Each age takes half of itself and half of the next, in the same year or generation."""
    age, line = floats(cells, "age"), line_numbers(cells)
    order = np.lexsort((age, line))
    cells, line, age = cells.take(order), line[order], age[order]
    values, width = floats(cells, measure), floats(cells, "width")
    closed = np.isfinite(width)
    has_next = np.r_[(line[1:] == line[:-1]) & closed[1:], False]
    if measure == IMPROVEMENT:
        following = np.where(has_next & (np.roll(age, -1) == age + 1), np.roll(values, -1), values)
        return with_column(cells, measure, (values + following) / 2)

    with np.errstate(all="ignore"):
        mu = values if measure == "mu" else -np.log1p(-values) / width
        later = _a_year_later(mu, age + width / 2, has_next)
        q, next_q = -np.expm1(-mu), -np.expm1(-later)
        # Deaths over lives, where l(x + 1/2) is the mean of l(x) and l(x + 1).
        moved = -np.log1p(-(q + (1 - q) * next_q) / (2 - q))
        # Nobody is younger than 0: the first rate starts at birth, and not half a year before.
        infant = mu if kind == "nearest" else mu + later / 2
        moved = np.where((age == 0) & (width == 1), infant, moved)
        moved = moved if measure == "mu" else -np.expm1(-moved * width)
    return with_column(cells, measure, np.where(closed & np.isfinite(mu), moved, values))


def _a_year_later(mu: Floats, middle: Floats, has_next: NDArray[np.bool_]) -> Floats:
    """The next age's force. Between groups, and past the last age, it grows geometrically."""
    following, step = np.roll(mu, -1), np.roll(middle, -1) - middle
    growth = np.nan_to_num((following / mu) ** (1 / step), nan=1, posinf=1)
    last_growth = np.clip(np.where(np.roll(has_next, 1), np.roll(growth, 1), 1), 1, STEEPEST_RISE)
    return np.where(has_next, np.where(step == 1, following, mu * growth), mu * last_growth)
