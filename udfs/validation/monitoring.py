"""Whether a table still holds, judged again after each period's deaths."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit
from ..sql.declaration import table_function
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats, Ints
from ..vocabulary import Column, nullable

WATCH, ALARM = 2, 3
"""In standard errors. One look would need only the first, but each look is another chance."""
YEAR_NOISE = 0.02
"""How far a year's deaths stray however many there are, as in a hard winter."""
LATE_ERROR = 0.2
"""The error in the allowance for late deaths, as a share of it."""
FEWEST_EXPECTED = 5
"""With fewer deaths expected so far, there is no verdict."""
_GIVEN = "actual", "expected", "expected_squares", "expected_cubes", "expected_late", "period_years"


class Periods(NamedTuple):
    number: Ints
    actual: Floats
    expected: Floats
    squares: Floats
    cubes: Floats
    late: Floats
    years: Floats


class Spread(NamedTuple):
    """The distribution of some deaths if the table holds: a gamma with these three moments."""

    mean: Floats
    variance: Floats
    third_moment: Floats

    @property
    def _skew(self) -> Floats:
        return np.asarray(self.third_moment / self.variance**1.5)

    def standard_errors(self, actual: Floats) -> Floats:
        """The normal deviate of the same chance, by Wilson and Hilferty's cube root."""
        apart, skew = (actual - self.mean) / np.sqrt(self.variance), self._skew
        return np.asarray(6 / skew * (np.cbrt(np.maximum(1 + skew * apart / 2, 0)) - 1) + skew / 6)

    def ratio_at(self, deviate: float) -> Floats:
        """Actual over expected at so many standard errors."""
        skew = self._skew
        apart = 2 / skew * (np.maximum(1 - skew**2 / 36 + skew * deviate / 6, 0) ** 3 - 1)
        return np.asarray(np.maximum(1 + apart * np.sqrt(self.variance) / self.mean, 0))


@table_function(
    returns=(
        Column("period_number", "INTEGER", "The period's place in time."),
        *nullable(
            Column("ratio", "DOUBLE", "Actual over expected deaths."),
            Column("ratio_lower", "DOUBLE", "Its lower confidence limit."),
            Column("ratio_upper", "DOUBLE", "Its upper confidence limit."),
            Column("cumulative_ratio", "DOUBLE", "The same, for all the periods so far."),
            Column("cumulative_lower", "DOUBLE", "Its lower confidence limit."),
            Column("cumulative_upper", "DOUBLE", "Its upper confidence limit."),
            Column("alarm_below", "DOUBLE", "The cumulative ratio under which the table fails."),
            Column("alarm_above", "DOUBLE", "That over which it fails."),
            Column("standard_errors", "DOUBLE", "How far the cumulative ratio is from 1."),
        ),
        Column("verdict", "VARCHAR", "`holds`, `watch`, `fails` or `too early`."),
    )
)
def monitor_deaths(periods: Periods, level: Level = 0.95) -> Fit:
    """Actual over expected deaths by period and so far, and whether the table still holds.

    It `fails` once the deaths so far are 3 standard errors from those expected, and from 2 it is to
    `watch`. The error has chance, good and bad years, and the doubt about late deaths.
    [Monitor a signed table](../guides/monitoring.md) has the rule's false alarms.
    """
    of_noise = YEAR_NOISE**2 / periods.years * periods.expected**2
    variance = periods.squares + of_noise
    of_delay = (LATE_ERROR * periods.late) ** 2
    each = Spread(periods.expected, variance + of_delay, periods.cubes)
    so_far = Spread(
        periods.expected.cumsum(),
        variance.cumsum() + (LATE_ERROR * periods.late.cumsum()) ** 2,
        periods.cubes.cumsum(),
    )
    apart = so_far.standard_errors(periods.actual.cumsum())
    # As a count: by amounts, the number of equal deaths that would vary as much.
    is_early = ~(so_far.mean**2 >= FEWEST_EXPECTED * periods.squares.cumsum()) | (so_far.mean == 0)
    verdicts = np.select(
        [is_early, abs(apart) >= ALARM, abs(apart) >= WATCH],
        ["too early", "fails", "watch"],
        "holds",
    )
    found = {"period_number": periods.number, "standard_errors": apart, "verdict": verdicts}
    found |= {"alarm_below": so_far.ratio_at(-ALARM), "alarm_above": so_far.ratio_at(ALARM)}
    for names, spread, actual in (
        (("ratio", "ratio_lower", "ratio_upper"), each, periods.actual),
        (
            ("cumulative_ratio", "cumulative_lower", "cumulative_upper"),
            so_far,
            periods.actual.cumsum(),
        ),
    ):
        found |= dict(zip(names, _ratio(actual, spread, level), strict=True))
    return Fit(columns=found)


def _ratio(actual: Floats, spread: Spread, level: float) -> list[Floats]:
    """With its limits: Byar's for a Poisson count, in deaths of the size that gives this spread."""
    size, deviate = spread.variance / spread.mean, ndtri((1 + level) / 2)
    count = actual / size
    lower = count * np.maximum(1 - 1 / (9 * count) - deviate / (3 * np.sqrt(count)), 0) ** 3
    upper = (count + 1) * (1 - 1 / (9 * (count + 1)) + deviate / (3 * np.sqrt(count + 1))) ** 3
    expected = np.where(spread.mean > 0, spread.mean, np.nan)
    return [actual / expected, size * np.nan_to_num(lower) / expected, size * upper / expected]


def _read(rows: Rows, weights: Weights) -> Periods:
    for name in ("period_number", "actual", "expected"):
        rows.require(name)
        rows.require_everywhere(name)
    number = rows.whole("period_number", 0, 10**6)
    if len(np.unique(number)) < len(number):
        raise MethodError(f"{rows.name} has two rows for one period_number; add them up")
    values, expected = rows.values, rows.values["expected"]
    squares = np.where(rows.given["expected_squares"], values["expected_squares"], expected)
    otherwise: list[Floats | int] = [0, 0, squares, np.nan_to_num(squares**2 / expected), 0, 1]
    columns = [
        np.where(rows.given[n], values[n], v) for n, v in zip(_GIVEN, otherwise, strict=True)
    ]
    if not (np.isfinite(columns).all() and np.min(columns) >= 0 and columns[-1].min() > 0):
        raise MethodError(f"{rows.name} has a negative number, or a period of no length; mend it")
    order = np.argsort(number)
    return Periods(number[order], *(column[order] for column in columns))


INPUT_KINDS[Periods] = InputKind(
    _read,
    ("age", "period_number", *_GIVEN),
    "A relation with `period_number`, `actual` and `expected`. By amounts, `expected_squares` and "
    "`expected_cubes` weight each death by that power of its amount. `expected_late` is the deaths "
    "taken off for late notice, and `period_years` the period's length, 1 if left out.",
)
