"""Select tables: a line of rates for each age at issue, which ends in the ultimate rates.

Until the files are joined, a select rate has its attained `age` and the key `DURATION`. An ultimate
rate has NULL there, so it may come from another sheet or another file.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import IngestError
from .series import ISSUE_AGE, Notes, Series, describe, floats, keys_of, rows_by_line, with_column

Rows = NDArray[np.int64]

DURATION = "years since issue"
PADDED_FROM = 100
"""From this age, a rate of 0 only fills the table's corner."""
USUAL_STEP = 0.4, 1.5
"""The last select rate over the ultimate rate of its age. The collection has 0.68 to 1.14."""


def is_select(table: pa.Table) -> bool:
    return ISSUE_AGE in table.column_names and pa.types.is_integer(table[ISSUE_AGE].type)


def with_durations(series: Series, duration: NDArray[np.float64]) -> Series:
    """`duration` is NaN for an ultimate rate."""
    texts = pa.array(duration, mask=np.isnan(duration)).cast(pa.int32()).cast(pa.string())
    cells = with_column(series.cells, DURATION, texts)
    return replace(series, cells=cells, stated_keys=[*series.stated_keys, DURATION])


def from_keys(found: list[Series]) -> list[Series]:
    """Rates that have `issue_age` as a key of text, as a grid for each line does. Beside deaths
    and exposure, it stays an ordinary key."""
    are_rates = all(series.measure in ("q", "mu") for series in found)
    return list(map(_from_key, found)) if are_rates else found


def _from_key(series: Series) -> Series:
    if ISSUE_AGE not in series.cells.column_names:
        return series
    try:
        duration = floats(series.cells, "age") - floats(series.cells, ISSUE_AGE)
    except pa.ArrowInvalid:
        return series
    if not ((duration >= 0) & (duration == duration.round())).all():
        return series
    return with_durations(replace(series, cells=series.cells.drop_columns(ISSUE_AGE)), duration)


def ultimate(table: pa.Table) -> pa.Table:
    """The rates called so. Where there are none, each age's rate at its longest duration."""
    duration, age = floats(table, DURATION), floats(table, "age")
    chosen = []
    for rows in rows_by_line(table, but=DURATION):
        if np.isnan(duration[rows]).any():
            chosen.append(rows[np.isnan(duration[rows])])
        else:
            rows = rows[np.argsort(-duration[rows], kind="stable")]
            chosen.append(rows[np.unique(age[rows], return_index=True)[1]])
    return table.take(np.sort(np.concatenate(chosen))).drop_columns(DURATION)


def without_padding(name: str, table: pa.Table, notes: Notes) -> pa.Table:
    padding = (_rates(table) == 0) & (floats(table, "age") >= PADDED_FROM)
    if padding.any():
        notes.add(name, f"Rates of 0 from age {PADDED_FROM} are read as blanks: {padding.sum():,}.")
    return table.filter(~padding)


def as_lines(name: str, table: pa.Table, notes: Notes, every_age: bool) -> pa.Table:
    """With `issue_age` in the place of the duration. With `every_age`, the ages at issue outside
    the select range have a line too, of ultimate rates."""
    width = floats(table, "width")
    if (np.isfinite(width) & (width != 1)).any():
        raise IngestError(
            f"{name}: a select table's attained ages must be single years, and not groups."
        )
    found = [
        line
        for rows in rows_by_line(table, but=DURATION)
        for line in _lines(name, table.take(rows), rows, notes, every_age).items()
    ]
    issue_age = np.repeat([age for age, _ in found], [len(rows) for _, rows in found])
    lines = table.take(np.concatenate([rows for _, rows in found])).drop_columns(DURATION)
    lines = lines.add_column(len(keys_of(lines)), ISSUE_AGE, pa.array(issue_age, pa.int32()))
    order = [c for c in (*keys_of(lines), "year", "age") if c in lines.column_names]
    return lines.sort_by([(column, "ascending") for column in order])


def _rates(table: pa.Table) -> NDArray[np.float64]:
    q = floats(table, "q")
    return np.where(np.isnan(q), floats(table, "mu"), q)


def _lines(
    name: str, table: pa.Table, rows: Rows, notes: Notes, every_age: bool
) -> dict[int, Rows]:
    """For each age at issue in one table, those of `rows` that make its line."""
    age, duration = floats(table, "age"), floats(table, DURATION)
    order = np.argsort(age, kind="stable")
    later, select = order[np.isnan(duration[order])], order[~np.isnan(duration[order])]
    issue_age = age - duration
    lines = {int(x): select[issue_age[select] == x] for x in np.unique(issue_age[select])}
    if late := [x for x, own in lines.items() if age[own[0]] > x]:
        notes.add(name, f"At {_some(late)} at issue, the first years are blank, and have no rate.")
    if not len(later):
        if len({age[own[-1]] for own in lines.values()}) == len(lines) > 1 and every_age:
            notes.add(
                name,
                "It has no ultimate rates, so each line ends with its select years. If its last "
                'column or duration is the ultimate, call it "Ultimate".',
            )
        return {x: rows[own] for x, own in lines.items()}

    if lines:
        _describe(name, table, select, later, notes)
    else:
        notes.add(name, "A table beside it has no select rates, so all its lines are ultimate.")
    is_last = floats(table, "q") == 1
    for x, own in lines.items():
        following = later[age[later] > age[own[-1]]]
        lines[x] = own if is_last[own[-1]] else np.r_[own, following]
    if every_age or not lines:
        first, last = min(lines, default=np.inf), max(lines, default=np.inf)
        others = [int(x) for x in age[later] if not first <= x <= last]
        if others and lines:
            notes.add(name, f"Ages at issue outside {first} to {last} have the ultimate rates.")
        if lines and len(lines) <= last - first:
            notes.add(name, "It skips some ages at issue, which have no line.")
        lines |= {x: later[age[later] >= x] for x in others}
    for x, own in lines.items():
        if (gaps := np.diff(age[own]) != 1).any():
            before = table.drop_columns(DURATION).take(own[gaps.argmax() :][:1])
            raise IngestError(
                f"{name}: the line of age {x} at issue has a gap after {describe(before, 0)}. "
                "Fill it, in the select or the ultimate rates."
            )
    return {x: rows[own] for x, own in lines.items()}


def _some(ages: Sequence[float]) -> str:
    return f"age {ages[0]:g}" if len(ages) == 1 else f"{len(ages)} ages from {ages[0]:g}"


def _describe(name: str, table: pa.Table, select: Rows, later: Rows, notes: Notes) -> None:
    """Say how the select rates meet the ultimate. A leap shows that one of them was misread."""
    age, duration, rate = floats(table, "age"), floats(table, DURATION), _rates(table)
    longest, issue_age = duration[select].max(), (age - duration)[select]
    years = f"{longest + 1:g} year{'s' * bool(longest)}"
    notes.add(name, f"It is a select table: a line for each issue_age, select for {years}.")
    going_on = np.setdiff1d(issue_age, issue_age[floats(table, "q")[select] == 1])
    ends = {x: age[select][issue_age == x].max() for x in going_on}
    if short := [x for x, end in ends.items() if end < min(x + longest, age[later[-1]] - 1)]:
        notes.add(name, f"At {_some(short)} at issue, blank select years take the ultimate rates.")
    last = select[(duration[select] == longest) & (age[select] >= 35) & (rate[select] > 0)]
    _, own, theirs = np.intersect1d(age[last], age[later], return_indices=True)
    if len(own) < 3:
        return
    with np.errstate(divide="ignore"):
        step = np.median(rate[last][own] / rate[later][theirs])
    if not USUAL_STEP[0] < step < USUAL_STEP[1]:
        notes.add(
            name,
            f"Its last select rates are {step:.2g} times the ultimate rates of the same age. Most "
            "likely the two are in different units, or one is by age at issue where it is read by "
            "attained age.",
            is_fault=not USUAL_STEP[0] / 2 < step < USUAL_STEP[1] * 2,
        )
