"""A scale's values as yearly rates of improvement, however they were written."""

import numpy as np
import pyarrow as pa

from ..errors import IngestError, Question
from ..options import Options, ScaleValues
from . import labels
from .series import Notes, Series, describe, floats, group_numbers, keys_of, with_column

LARGEST_USUAL = 0.1
"""A scale's median rate is a tenth of this, and its median percentage ten times it."""
LEAST_AGEING = 0.04
"""Adult mortality rises by about 10% with each year of age, and at least by this."""
MEANINGS: dict[ScaleValues, str] = {
    "rates": "0.015 is a fall in mortality of 1.5% a year",
    "percent": "1.5 is a fall of 1.5% a year",
    "changes": "-0.015 is a fall of 1.5% a year",
    "percent_changes": "-1.5 is a fall of 1.5% a year",
    "yearly_factors": "0.985 times the year before",
    "cumulative_factors": "0.985, then 0.970, times the base year",
    "log_rates": "0.015 multiplies mortality by exp(-0.015) a year",
}


def _by_age(cells: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """The ages, and the mean value at each."""
    values = floats(cells, "value")
    known = np.isfinite(values)
    ages, place = np.unique(floats(cells, "age")[known], return_inverse=True)
    return ages, np.bincount(place, values[known]) / np.bincount(place)


def are_mortality(cells: pa.Table, beyond_doubt: bool) -> bool:
    """Whether they rise with age as adult mortality does, or are as large as counts of lives.

    A scale can rise so over a few ages. It is `beyond_doubt` only if the rise is eightfold.
    """
    if (floats(cells, "value") < 0).any():
        return False
    ages, means = _by_age(cells)
    if means.max(initial=0) > 150:
        return True
    adult = (ages >= 40) & (ages <= 100) & (means > 0)
    ages, logs = ages[adult], np.log(means[adult])
    if len(ages) < (4 if beyond_doubt else 2):
        return False
    young, old = np.triu_indices(len(ages), 1)
    ageing = np.median((logs[old] - logs[young]) / (ages[old] - ages[young]))
    return bool(ageing > LEAST_AGEING and (not beyond_doubt or ageing * np.ptp(ages) > np.log(8)))


def cannot_be_mortality(cells: pa.Table) -> bool:
    """Small values that are often negative, or lower at the oldest ages than in middle age."""
    values, (ages, means) = floats(cells, "value"), _by_age(cells)
    old, middle = means[ages >= 90], means[(ages >= 40) & (ages <= 70)]
    falls = len(old) and len(middle) and 0 < middle.mean() > 1.2 * old.mean()
    # Survivors fall too, but from a round number.
    small = 0 < means.max(initial=0) < 10 and means[0] != 1
    falls = falls and not are_mortality(cells, beyond_doubt=False)  # Zeros may pad a table's end.
    return bool((falls and small) or np.sum(values < 0) > max(1, len(values) / 100))


def as_rates(series: Series, cells: pa.Table, options: Options, notes: Notes) -> pa.Table:
    """`cells` are the series', with their years and widths."""
    name, values = series.name, floats(cells, "value")
    written = options.scale_values or "rates"
    in_percent = written.startswith("percent")
    per = options.per or (100 if in_percent else series.per) or 1
    if series.per == 1 and per != 1:
        notes.add(name, "Its values say their own unit, so the setting's is not used.")
        per = 1
    if options.scale_values == "rates" and options.per is None:
        per = 1
    if not (options.scale_values or series.is_exported):
        _require_rates(series, values / per, titled_unit=per != 1 and options.per is None)
    if per != 1:
        notes.add(name, f"Its values are read as per {per:,.0f}.")
    if written not in ("rates", "percent"):
        notes.add(name, f"Its values are read as {written}: {MEANINGS[written]}.")

    values /= per
    if written == "cumulative_factors":
        cells = _yearly_factors(name, with_column(cells, "value", values))
        values = floats(cells, "value")
    if written.endswith("factors"):
        values = 1 - values
    elif written.endswith("changes"):
        values = 0 - values
    elif written == "log_rates":
        values = -np.expm1(-values)
    if not series.is_exported and (wrong := ~(np.abs(values) < 1)).any():
        row = int(wrong.argmax())
        line = f", line {cells['line'][row]}" if "line" in cells.column_names else ""
        raise IngestError(
            f"{name}{line}: the improvement is {values[row]:.0%} in a year, at "
            f"{describe(cells, row)}; mend it, or set scale_values."
        )
    return with_column(cells, "value", values)


def _require_rates(series: Series, values: np.ndarray, titled_unit: bool) -> None:
    """Ask, unless the values can only be yearly falls in mortality."""

    def ask(doubt: str, *answers: ScaleValues) -> Question:
        lines = (f"scale_values: {answer}  # {MEANINGS[answer]}" for answer in answers)
        return Question(f"{series.name}: {doubt}", *lines)

    if not len(moved := values[values != 0]):
        return
    usual, negative = np.median(np.abs(moved)), np.mean(moved < 0) > 0.75
    percent: ScaleValues = "percent_changes" if negative else "percent"
    if usual > LARGEST_USUAL:
        doubt = f"its values are about {usual:.3g}, too large for yearly rates of improvement"
        if negative:
            raise ask(doubt, percent)
        raise ask(doubt, percent, "yearly_factors", "cumulative_factors")
    if titled_unit and usual < LARGEST_USUAL / 100:
        # Excel shows 0.015 as 1.5%, under a title that says percent.
        raise ask("it names a unit, but its values look like rates per 1", "rates", percent)
    if negative:
        doubt = "most of its values are negative, which may mean that mortality falls or rises"
        raise ask(doubt, *(("percent_changes", "percent") if titled_unit else ("changes", "rates")))
    if labels.mentions_trend(series.title):
        raise ask("a trend may be the yearly fall in q, or in log q", "rates", "log_rates")


def _yearly_factors(name: str, cells: pa.Table) -> pa.Table:
    """Each factor over that of the year before. The first year has none."""
    line = group_numbers(cells, [*keys_of(cells), "age"])
    order = np.lexsort((floats(cells, "year"), line))
    cells, later = cells.take(order), np.r_[False, np.diff(line[order]) == 0]
    year, factor = floats(cells, "year"), floats(cells, "value")
    if not later.any() or (year - np.roll(year, 1) != 1)[later].any() or (factor <= 0).any():
        raise IngestError(
            f"{name}: cumulative factors must be above 0, and given for each calendar year in turn."
        )
    return with_column(cells, "value", factor / np.roll(factor, 1)).filter(later)
