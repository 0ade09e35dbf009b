"""Tables by another kind of age, such as the nearest birthday: move them to completed ages."""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import Question
from ..options import Options, TableAges
from ..words import words
from .series import (
    IMPROVEMENT,
    Floats,
    Notes,
    Series,
    floats,
    line_numbers,
    rows_by_group,
    with_column,
)

_SAID: dict[TableAges, str] = {
    "nearest": r"anb|ages? (?:at |to |the )*nearest|nearest (?:birthday|age)|"
    r"anniversaire le plus proche",
    "reached": r"ages? (?:reached|attained) (?:in|during) the (?:calendar )?year|"
    r"ages? atteints? (?:dans|au cours de) l annee|difference de millesimes?",
    "last_at_anniversary": r"alb|ages? (?:at )?last birthday",
    "completed": r"ages? revolus?|ages? in completed years",
}
_NAMES = {
    "nearest": "to the nearest birthday",
    "reached": "those reached in the year",
    "last_at_anniversary": "at the last birthday before each policy year",
}
_ANSWERS = {
    "nearest": (
        "ages: completed  # by policy year, as an insurer's table is: it stays as published",
        "ages: nearest  # by the age at death: it is moved half a year older",
    ),
    "last_at_anniversary": (
        "ages: last_at_anniversary  # by policy year, as an insurer's: moved half a year younger",
        "ages: completed  # by the age at death, as a nation's table is: it stays as published",
    ),
}
ROUGHNESS_WEIGHT = 0.07
"""Of the third differences of log q, where a table is moved younger. It damps the table's rounding,
and was chosen on the Society of Actuaries' pairs of tables."""
STEEPEST_RISE = 1.2
"""From a table's last age to the next, which it does not give."""


def said_in(name: str, notes: Notes, *texts: str) -> TableAges | None:
    """By the first of the texts that names any kind of age, unless it names several."""
    for text in texts:
        plain = " ".join(words(text[:5000]))
        found = [kind for kind, pattern in _SAID.items() if re.search(rf"\b(?:{pattern})\b", plain)]
        if found == ["last_at_anniversary", "completed"]:
            return "completed"
        if len(found) > 1:
            notes.add(name, "It names several kinds of age, so only the setting ages can tell.")
        if found:
            return found[0] if len(found) == 1 else None
    return None


def ask(name: str, kind: TableAges) -> Question:
    birthday = "nearest" if kind == "nearest" else "last"
    doubt = f"{name}: its ages are at the {birthday} birthday, but it does not say on what day"
    return Question(doubt, *_ANSWERS[kind])


def as_completed(
    series: Series, cells: pa.Table, options: Options, is_crude: bool, notes: Notes
) -> pa.Table:
    """`cells` are the series', once completed. `is_crude` is whether the file has exposure."""
    kind = options.ages or series.ages
    measure = next((m for m in ("q", "mu", IMPROVEMENT) if m in cells.column_names), None)
    converts = bool(options.ages) if options.convert_ages is None else options.convert_ages
    is_said_only = not options.ages and not series.are_ages_sure
    if is_said_only and kind in _ANSWERS and options.table_reading > 1:
        if converts and measure == IMPROVEMENT:
            return cells
        if converts and measure and not is_crude:
            raise ask(series.name, kind)
        if "initial_exposure" in cells.column_names and kind == "last_at_anniversary":
            notes.add(
                series.name,
                "If its ages are those at the last birthday before each policy year, its cells "
                "are half a year older than completed ages, and their rates about 5% heavier.",
            )
    if kind is None or kind == "completed" or (is_said_only and kind == "last_at_anniversary"):
        return cells
    told = f"Its ages are {_NAMES[kind]}"
    if not converts:
        told += ", and are read as they stand; convert_ages: true moves rates to completed ages."
    elif is_crude or measure is None:
        told += ". Counts are never converted, so they stand half a year from completed ages."
    else:
        way = "younger" if kind == "last_at_anniversary" else "older"
        told += (
            f". Its rates are converted to completed ages, half a year {way}; convert_ages: false "
            "keeps them as published."
        )
        cells = _converted(cells, measure, kind)
    notes.add(series.name, told)
    return cells


def _converted(cells: pa.Table, measure: str, kind: TableAges) -> pa.Table:
    """Each age takes half of itself and half of the next, in the same year or generation. For
    `last_at_anniversary`, that is undone."""
    age, line = floats(cells, "age"), line_numbers(cells)
    order = np.lexsort((age, line))
    cells, line, age = cells.take(order), line[order], age[order]
    values, width = floats(cells, measure), floats(cells, "width")
    closed = np.isfinite(width)
    has_next = np.r_[(line[1:] == line[:-1]) & closed[1:], False]
    if measure == IMPROVEMENT:
        step = 1 if kind == "last_at_anniversary" else -1
        adjoins = (np.roll(line, step) == line) & (np.roll(age, step) == age - step)
        other = np.where(adjoins & np.roll(closed, step), np.roll(values, step), values)
        return with_column(cells, measure, (values + other) / 2)

    with np.errstate(all="ignore"):
        mu = values if measure == "mu" else -np.log1p(-values) / width
        later = _a_year_later(mu, age + width / 2, has_next)
        q, next_q = -np.expm1(-mu), -np.expm1(-later)
        # Deaths over lives, where l(x + 1/2) is the mean of l(x) and l(x + 1).
        moved = -np.log1p(-(q + (1 - q) * next_q) / (2 - q))
        # Nobody is younger than 0: the first rate starts at birth, and not half a year before.
        infant = mu if kind == "nearest" else mu + later / 2
        moved = np.where((age == 0) & (width == 1), infant, moved)
        if kind == "last_at_anniversary":
            moved = np.where(later > 0, mu * np.sqrt(mu / np.minimum(later, 2 * mu)), mu)
            usable = (width == 1) & (q > 0) & (q < 1)
            starts = (np.diff(age, prepend=-2) != 1) | (np.diff(line, prepend=-1) != 0)
            for run in rows_by_group(np.cumsum(starts | ~usable | ~np.roll(usable, 1)) - 1):
                if len(run) > 4:
                    moved[run] = -np.log1p(-_half_a_year_younger(q[run], age[run[0]] == 0))
            moved = np.where(mu > 0, moved, mu)
        moved = moved if measure == "mu" else -np.expm1(-moved * width)
    return with_column(cells, measure, np.where(closed & np.isfinite(mu), moved, values))


def _half_a_year_younger(published: Floats, from_birth: bool) -> Floats:
    """The smooth rates which give the published ones when moved half a year older: Gauss-Newton
    steps on log q. The first years' rates need not be smooth."""
    size = len(published)
    log_q = np.log(np.r_[published[0], np.sqrt(published[1:] * published[:-1]), published[-1]])
    roughness = ROUGHNESS_WEIGHT * np.diff(np.eye(size + 1), 3, axis=0)[3 * from_birth :]
    penalty = roughness.T @ roughness
    for _ in range(8):
        q, next_q = np.exp(log_q[:-1]), np.exp(log_q[1:])
        dying = q + (1 - q) * next_q
        slopes = np.eye(size, size + 1) * (q * ((1 - next_q) / dying + 1 / (2 - q)))[:, None]
        slopes += np.eye(size, size + 1, 1) * ((1 - q) * next_q / dying)[:, None]
        gradient = slopes.T @ np.log(published * (2 - q) / dying) - penalty @ log_q
        log_q = np.minimum(log_q + np.linalg.solve(slopes.T @ slopes + penalty, gradient), -1e-6)
    return np.asarray(np.exp(log_q[:-1]))


def _a_year_later(mu: Floats, middle: Floats, has_next: NDArray[np.bool_]) -> Floats:
    """The next age's force. Between groups, and past the last age, it grows geometrically."""
    following, step = np.roll(mu, -1), np.roll(middle, -1) - middle
    growth = np.nan_to_num((following / mu) ** (1 / step), nan=1, posinf=1)
    last_growth = np.clip(np.where(np.roll(has_next, 1), np.roll(growth, 1), 1), 1, STEEPEST_RISE)
    return np.where(has_next, np.where(step == 1, following, mu * growth), mu * last_growth)
