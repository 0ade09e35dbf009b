"""Check a table against what human mortality can be: its level, its rise, and its own columns.

Each finding is a note. One that no real table comes near is also a fault, which stops a study.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import IngestError
from . import survivors
from .series import Notes, floats, group_numbers, keys_of, line_numbers, rows_by_group, with_column

Floats = NDArray[np.float64]

ADULT_AGES = 20, 95
LEAST_AGES = 3
USUAL_LEVELS, POSSIBLE_LEVELS = (0.12, 12.0), (0.07, 20.0)
"""As multiples of `typical_force`. docs/reference/files.md has the levels of real tables."""
USUAL_RISE, POSSIBLE_RISE = 1.1, 0.5
"""The rates of the oldest third of the ages from 40, over those of the youngest third."""
USUAL_GAP, POSSIBLE_GAP = 1.2, 2.0
"""Between two measures of the same cells, at the median."""


def typical_force(age: Floats, year: Floats) -> Floats:
    """A round Makeham law for today's lives. A forecast may fall below it by 2% a year."""
    ahead = np.nan_to_num(np.maximum(year - 2020, 0))
    return np.asarray((0.0005 + 0.01 * np.exp(0.1 * (age - 65))) * 0.98**ahead)


def forces(table: pa.Table) -> dict[str, Floats]:
    """The force of mortality by each measure, in the order that a study prefers them."""
    with np.errstate(all="ignore"):
        found = {
            "q": -np.log1p(-floats(table, "q")) / floats(table, "width"),
            "mu": floats(table, "mu"),
            "deaths over exposure": floats(table, "deaths") / floats(table, "exposure"),
        }
    closed = np.isfinite(floats(table, "width"))
    return {name: np.where(np.isfinite(mu) & closed, mu, np.nan) for name, mu in found.items()}


def force(table: pa.Table) -> Floats:
    """As a study takes it. NaN where there is none, or it is infinite."""
    q, mu, crude = forces(table).values()
    return np.where(np.isnan(floats(table, "q")), np.where(np.isnan(mu), crude, mu), q)


def check(name: str, table: pa.Table, notes: Notes) -> None:
    age = floats(table, "age")
    table = table.filter((age >= ADULT_AGES[0]) & (age <= ADULT_AGES[1]) & ~np.isnan(force(table)))
    if not len(table):
        return
    _check_level(name, table, notes)
    keys = rows_by_group(group_numbers(table, keys_of(table)))
    _check_rise(name, table, keys, notes)
    q, mu, crude = forces(table).values()
    for group in keys:
        _compare(name, "mu", _gap(q[group], mu[group]), notes)
    # Zeros would tilt the median of a small population, and its q may be meant to differ.
    many = floats(table, "deaths") >= 20
    if _apart(gap := _gap(force(table)[many], crude[many])) > POSSIBLE_GAP:
        notes.add(name, f"Its rates are {_times(gap)} what its deaths and exposure give.")


def check_survivors(name: str, rates: pa.Table, beside: Sequence[pa.Table], notes: Notes) -> None:
    """Of the columns of survivors beside a column of rates, one should give the same rates."""
    if not beside:
        return
    age, gaps = floats(rates, "age"), []
    rates = rates.filter((age >= ADULT_AGES[0]) & (age <= ADULT_AGES[1]))
    for cells in (cells for cells in beside if cells["value"].null_count < len(cells)):
        with suppress(IngestError):
            given = cells.filter(cells["value"].is_valid())
            implied = survivors.probabilities(name, given, Notes())
            implied = with_column(implied, "q", floats(implied, "value"))
            lines = floats(rates, "line"), floats(implied, "line")
            _, own, theirs = np.intersect1d(*lines, return_indices=True)
            gaps.append(_gap(force(rates)[own], force(implied)[theirs]))
    if gaps := [gap for gap in gaps if not np.isnan(gap)]:
        _compare(name, "survivors", min(gaps, key=_apart), notes)


def levels(table: pa.Table) -> tuple[NDArray[np.int64], Floats, Floats, Floats]:
    """For each year or generation of each key: a row of it, its level, and the least and the most
    that its level can be, given its number of deaths. One with too few ages is left out."""
    age, year, mu = floats(table, "age"), floats(table, "year"), force(table)
    line = line_numbers(table)
    is_counted = np.isnan(floats(table, "q")) & np.isnan(floats(table, "mu"))
    weight = np.where(is_counted, floats(table, "exposure"), 1)
    # A war multiplies the rates of the young many times, so they count only if there is no other.
    older = age >= 45
    used = older if older.any() else ~older
    typical = typical_force(age + (floats(table, "width") - 1) / 2, year)
    actual = np.bincount(line, used * weight * mu)
    expected = np.bincount(line, used * weight * typical)
    noise = (np.bincount(line, is_counted) > 0) * (4 * np.sqrt(actual) + 10)
    judged = (np.bincount(line, used) >= LEAST_AGES) & (expected > 0)
    deaths = np.array([actual, actual - noise, actual + noise])
    level, least, most = deaths[:, judged] / expected[judged]
    return np.unique(line, return_index=True)[1][judged], level, least, most


def _check_level(name: str, table: pa.Table, notes: Notes) -> None:
    rows, level, least, most = levels(table)
    # Zeros throughout one year are a gap, or a handful of lives, and not a wrong unit.
    most = np.where((most == 0) & level.any(), np.inf, most)
    for (low, high), is_fault in ((POSSIBLE_LEVELS, True), (USUAL_LEVELS, False)):
        if not (odd := np.flatnonzero((most < low) | (least > high))).size:
            continue
        at = odd[np.argsort(level[odd])[len(odd) // 2]]
        row = table.slice(rows[at], 1)
        where = f" for {_place(row)}" * (len(odd) < len(rows))
        finding = f"Its rates at adult ages{where} are {_times(level[at])} what is usual."
        notes.add(name, f"{finding} {_cause(row, level[at])}", is_fault)
        return


def _cause(row: pa.Table, level: float) -> str:
    if np.isnan(floats(row, "q")[0]) and np.isnan(floats(row, "mu")[0]):
        unit = "exposure is in days, months or" if level < 1 else "exposure is in thousands, or"
        amounts = "amounts" if level < 1 else "the deaths are amounts"
        return f"Most likely the {unit} {amounts}; or the two are of different populations."
    if level > 1:
        return "Most likely they are percentages or per thousand: set per, as per: 1000."
    return (
        "Most likely they were divided by a unit that they are not in (per: 1 reads them as "
        "written), or are monthly, or of one cause of death."
    )


def _check_rise(name: str, table: pa.Table, keys: list[NDArray[np.int64]], notes: Notes) -> None:
    age, mu, deaths = floats(table, "age"), force(table), floats(table, "deaths")
    for group in keys:
        rows = group[age[group] >= 40]
        if not len(rows) or (span := np.ptp(age[rows])) < 20 or deaths[rows].sum() < 100:
            continue
        first = age[rows].min()
        young = mu[rows[age[rows] <= first + span / 3]].mean()
        old = mu[rows[age[rows] >= first + 2 * span / 3]].mean()
        if 0 < old < USUAL_RISE * young:
            is_fault = bool(old < POSSIBLE_RISE * young)
            where = f" for {_place(table.take(rows[:1]), dated=False)}" * (len(group) < len(table))
            notes.add(
                name,
                f"Its rates{where} {'fall' if is_fault else 'do not rise'} from age {first:g} to "
                f"{first + span:g}, where mortality rises. They may be lapses, chances of "
                "survival or another column; table_columns names the right one.",
                is_fault,
            )
            return


def _gap(first: Floats, second: Floats) -> float:
    both = (first > 0) & (second > 0)
    return float(np.median(first[both] / second[both])) if both.sum() >= LEAST_AGES else np.nan


def _apart(gap: float) -> float:
    return max(gap, 1 / gap)


def _compare(name: str, other: str, gap: float, notes: Notes) -> None:
    if _apart(gap) > USUAL_GAP:
        notes.add(
            name,
            f"Its columns disagree: the rates that are used are {_times(gap)} what its {other} "
            "would give. Check per, or name the right columns with table_columns.",
            _apart(gap) > POSSIBLE_GAP,
        )


def _times(ratio: float) -> str:
    if ratio == 0:
        return "0 times"
    rounded = f"{float(f'{_apart(ratio):.2g}'):,.10g}"
    return f"about {rounded} times" if ratio > 1 else f"about {rounded} times smaller than"


def _place(row: pa.Table, dated: bool = True) -> str:
    cell = row.to_pylist()[0]
    named = [f"{key.strip()} {cell[key]}" for key in keys_of(row) if key != "basis"]
    if dated and (year := cell.get("year")):
        by_birth = cell["basis"] == "cohort"
        named.append(f"generation {year - cell['age']}" if by_birth else f"year {year}")
    return ", ".join(named)
