"""Bring a series into the vocabulary: say what is assumed, and ask what cannot be."""

import numpy as np
import pyarrow as pa

from .. import limits
from ..clock import present
from ..errors import IngestError, Question
from ..options import Options
from . import ages, matrix, plausibility, scale_values, survivors
from .labels import AFTER_THE_LAST
from .series import (
    IMPROVEMENT,
    Notes,
    Series,
    Unrecognised,
    describe,
    floats,
    period_numbers,
    with_column,
)

_ABRIDGED = [0, 1, 5, 10]
IMPLAUSIBLE_RATE = 0.2
"""A median rate above this at ages 1 to 60 is not per 1."""


def complete(series: Series, options: Options, notes: Notes, is_crude: bool) -> pa.Table:
    """The series' cells, with its values under the measure's name.

    A crude `q` comes with its exposure. It can be above 1 where that is less than a year.
    """
    name, cells = series.name, series.cells
    if series.measure is None and scale_values.cannot_be_mortality(cells):
        raise Question(
            f"{name}: nothing names its values, and they look like an improvement scale's, which "
            "a study takes with --scale",
            "measure: improvement",
            *["measure: q"] * bool(floats(cells, "value").min() >= 0),
        )
    cells = _with_open_ages(name, cells, notes)
    _check_ranges(name, cells, series.measure)
    measure = series.measure or _unlabelled_measure(series, cells, options, notes)
    is_per = measure == "deaths" and series.per and not (series.is_described or options.measure)
    if is_per and options.table_reading > 1 and _rise_to_the_end(cells, series.per or 1):
        raise Unrecognised(f"{name}: its deaths look like rates. If not, set measure: deaths.")
    if series.unnamed_axis:
        _require_calendar_years(name, cells, measure, options, notes)
    cells = _with_exclusive_periods(series, cells, measure, notes)
    if measure == "survivors":
        if options.table_reading > 1 and not (series.is_described or options.measure):
            survivors.require_lives(series)
        measure, cells = "q", survivors.probabilities(name, cells, notes)
    else:
        cells = _with_widths(name, cells, notes)
        if measure in ("q", "mu"):
            if series.per and not options.per:
                _require_unit(name, cells, measure, series.per)
            cells = _per_one(name, cells, measure, options.per or series.per, notes)
        if measure == "q" and (above := floats(cells, "value") > 1).any():
            _refuse(name, cells, above & (not is_crude), "q is above 1")
            notes.add(name, f"Its crude q is above 1 at {describe(cells, int(above.argmax()))}.")
    if options.sex and ("sex" in cells.column_names or series.sex not in (None, options.sex)):
        notes.add(name, f"It says its own sex, so the setting {options.sex} is not used.")
    if "sex" not in cells.column_names:
        sex = series.sex or options.sex
        if sex is None:
            notes.add(name, "It does not say its sex, so it is T, for both; set sex if not.")
        cells = with_column(cells, "sex", sex or "T")
    cells = _with_basis(name, cells, options, notes)
    if measure == IMPROVEMENT:
        if IMPROVEMENT in cells.column_names:
            raise IngestError(f"{name}: a scale cannot have a key named improvement; rename it.")
        cells = scale_values.as_rates(series, cells, options, notes)
    cells = cells.rename_columns({"value": measure})
    plausibility.check_survivors(name, cells, series.survivors, notes)
    return with_column(ages.as_completed(series, cells, options, is_crude, notes), "file", name)


def _rise_to_the_end(cells: pa.Table, per: float) -> bool:
    shares = floats(cells, "value") / per
    rates = with_column(cells, "value", shares)
    return bool(shares.max() < 2) and scale_values.are_mortality(rates, beyond_doubt=True)


def _refuse(name: str, cells: pa.Table, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        line = f", line {cells['line'][row]}" if "line" in cells.column_names else ""
        raise IngestError(f"{name}{line}: {problem}, at {describe(cells, row)}.")


def _check_ranges(name: str, cells: pa.Table, measure: str | None) -> None:
    age, oldest = floats(cells, "age"), limits.OLDEST_TABLE_AGE
    too_old = age > oldest + (measure == "survivors")  # The last q needs the next age's survivors.
    _refuse(name, cells, (age < 0) | too_old, f"the age is past the limit of {oldest}")
    for column in ("year", "last_year", "cohort"):
        year, first, last = floats(cells, column), limits.FIRST_YEAR, limits.LAST_YEAR
        problem = f"the {column} is past the limits of {first} to {last}"
        _refuse(name, cells, (year < first) | (year > last), problem)
    _refuse(name, cells, floats(cells, "width") <= 0, "the age group ends before it starts")
    if measure != IMPROVEMENT:
        _refuse(name, cells, floats(cells, "value") < 0, "a value is negative")


def _unlabelled_measure(series: Series, cells: pa.Table, options: Options, notes: Notes) -> str:
    if survivors.look_like_survivors(cells):
        return "survivors"
    values = floats(cells, "value")
    # The UN's files have a row per country and age, and hold central rates.
    united_nations = "population" in cells.column_names and "last_year" in cells.column_names
    if united_nations and floats(cells, "age").min() == 0 and np.median(values) < 0.5:
        measure = "mu"
    elif options.per or series.per or values.max(initial=0) <= 1:
        measure = "q"
    else:
        raise Question(
            f"{series.name}: nothing says what its values are, and they reach {values.max():g}",
            *(f"per: {per}  # q per {per:,}" for per in _units(values.max())),
            *["measure: mu"] * bool(values.max() < 10),
            "measure: deaths",
            "measure: exposure",
            "measure: headcount  # the population on 1 January",
        )
    note = f"Nothing names its values; they are read as {measure}. Set measure if not."
    notes.add(series.name, note)
    return measure


def _require_calendar_years(
    name: str, cells: pa.Table, measure: str, options: Options, notes: Notes
) -> None:
    """Statistics of countries are by calendar year, and so is a table that reaches the future."""
    year = floats(cells, "year")
    counted = measure in ("deaths", "exposure", "headcount") or "population" in cells.column_names
    counted &= options.basis != "cohort"
    years = f"{year.min():g} to {year.max():g}"
    if not counted and options.basis != "period" and year.max() <= present(options).year:
        raise matrix.ask_axis(name, years)
    notes.add(name, f"{years} are read as calendar years; set axis if not.")


def _with_exclusive_periods(
    series: Series, cells: pa.Table, measure: str, notes: Notes
) -> pa.Table:
    """Where 1950-1955 is followed by 1955-1960 throughout, the first ends with 1954.

    But the improvement from 1950 to 1955 is that of the years 1951 to 1955.
    """
    name, first, last = series.name, floats(cells, "year"), floats(cells, "last_year")
    _refuse(name, cells, last < first, "the period ends before it starts")
    if np.isnan(last).all() or np.isnan(first).all():
        return cells
    periods = np.unique(np.column_stack([first, np.fmax(first, last)]), axis=0)
    if measure == IMPROVEMENT and periods[-1, 0] == periods[-1, 1]:
        periods = periods[: max(len(periods) - 1, 1)]  # The open end, such as 2032+.
    shared = len(periods) > 1 and (periods[1:, 0] == periods[:-1, 1]).all()
    start, end = periods[0]
    if shared and measure == IMPROVEMENT:
        first = np.where((last > first) | (first == periods[-1, 1]), first + 1, first)
        cells = with_column(cells, "year", first)
        notes.add(name, f"Its periods share their ends: {start:g}-{end:g} starts in {start + 1:g}.")
    elif shared and (last > first + series.is_described).all():  # Offices have two-year tables.
        notes.add(name, f"Its periods share their ends: {start:g}-{end:g} is read to {end - 1:g}.")
        last = last - 1
    return with_column(cells, "last_year", np.where(last > first, last, np.nan))


def _with_widths(name: str, cells: pa.Table, notes: Notes) -> pa.Table:
    """A width that is not written is 1, but in an abridged table."""
    age, width = floats(cells, "age"), floats(cells, "width")
    ages, unwritten = np.unique(age), np.isnan(width)
    closed = np.isfinite(width) & (age < ages[-1])
    if closed.sum() > 1 and (width[closed] > 1).all():
        following = ages[np.searchsorted(ages, age[closed]) + 1]
        if ((age + width - 1)[closed] == following).all():
            notes.add(name, "Its age groups share their ends, so 60-61 is age 60 alone.")
            width = np.where(width > 1, width - 1, width)
    if ages[:4].tolist() == _ABRIDGED and (unwritten & (age > 0)).any():
        notes.add(name, "Ages 0, 1, 5, 10 and so on are read as groups, and the last as open.")
        assumed = np.diff(ages, append=np.inf)[np.searchsorted(ages, age)]
        return with_column(cells, "width", np.where(unwritten, assumed, width))
    if len(ages) > 2 and np.diff(ages).min() > 1 and unwritten.all():
        notes.add(name, "Its ages are read as single years; for groups, write 60-64, or add width.")
    return with_column(cells, "width", np.where(unwritten, 1, width))


def _with_open_ages(name: str, cells: pa.Table, notes: Notes) -> pa.Table:
    """An open group with no first age follows the last age given for its year, sex and country."""
    age = floats(cells, "age")
    if not (is_open := age == AFTER_THE_LAST).any():
        return cells
    line = period_numbers(cells)
    ends = np.full(line.max() + 1, np.nan)
    np.fmax.at(ends, line[~is_open], (age + np.fmax(floats(cells, "width"), 1))[~is_open])
    notes.add(name, "The open age group starts after each year's last age, if the year has any.")
    age = np.where(is_open, ends[line], age)
    cells = with_column(cells, "width", np.where(is_open, np.inf, floats(cells, "width")))
    return with_column(cells.filter(np.isfinite(age)), "age", age[np.isfinite(age)])


def _units(largest: float) -> list[int]:
    """Those in which no q is above 1."""
    return [10**power for power in (2, 3, 4, 5) if largest <= 10**power] or [10**6]


def _require_unit(name: str, cells: pa.Table, measure: str, per: float) -> None:
    """A title's "per 100,000" may be about survivors, and Excel holds 1.2% as 0.012."""
    values, age = floats(cells, "value"), floats(cells, "age")
    if per == 1 or values.max() > (1 if measure == "q" else 10) or not (age >= 30).any():
        return
    # About a tenth of the lightest mortality of any nation.
    least = 1e-5 * np.exp(0.09 * (np.minimum(age, 100) - 20))
    if np.median((values / per / least)[age >= 30]) < 1:
        raise Question(
            f"{name}: it says per {per:,.0f}, but its {measure} looks like a rate per 1",
            "per: 1",
            f"per: {per:.0f}",
        )


def _per_one(name: str, cells: pa.Table, measure: str, per: float | None, notes: Notes) -> pa.Table:
    values, age = floats(cells, "value") / (per or 1), floats(cells, "age")
    young = (values / (floats(cells, "width") if measure == "q" else 1))[(age > 0) & (age <= 60)]
    often_above_1 = measure == "q" and np.sum(values > 1) > max(1, len(values) / 100)
    if per is None and (often_above_1 or (len(young) > 5 and np.median(young) > IMPLAUSIBLE_RATE)):
        row = int(values.argmax())
        raise Question(
            f"{name}: {measure} is {values[row]:g} at {describe(cells, row)}, so it is not per 1",
            *(f"per: {per}" for per in _units(values[row] if measure == "q" else 0)),
        )
    if per not in (None, 1):
        notes.add(name, f"Its {measure} is read as per {per:,.0f}.")
    return with_column(cells, "value", values)


def _with_basis(name: str, cells: pa.Table, options: Options, notes: Notes) -> pa.Table:
    """Every dated cell has a year. Only a Lexis triangle needs its cohort as well."""
    age, year, cohort = (floats(cells, column) for column in ("age", "year", "cohort"))
    by_cohort = np.isnan(year).all() and not np.isnan(cohort).all()
    if by_cohort:
        year = cohort + age
        cells = with_column(cells, "last_year", floats(cells, "last_year") + age)
    lag = year - age - cohort
    _refuse(name, cells, (lag < 0) | (lag > 1), "the cohort is not the year less the age")
    cells = with_column(cells, "year", year)
    cells = with_column(cells, "cohort", cohort if (lag == 1).any() else cohort * np.nan)
    if "basis" in cells.column_names:
        return cells
    if options.basis is None and not by_cohort and (lag == 0).all():
        notes.add(name, "It has both year and cohort, and is read as squares; set basis if not.")
    return with_column(cells, "basis", options.basis or ("cohort" if by_cohort else "period"))
