"""Tell columns apart by their numbers: survivors fall by the rates, the table's deaths are their
differences, deaths over population give the rate beside them, and the level gives the unit."""

from dataclasses import dataclass, field
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from ..layout import UNKNOWN
from .plausibility import USUAL_LEVELS, typical_force
from .series import Floats

UNITS = 1, 100, 1000, 10_000, 100_000, 1_000_000
AGREEMENT = 0.01
"""Between two ways to the same rates, at the median."""
AGEING = 0.04, 0.2
"""The bounds of the yearly rise in the log of adult mortality."""
MOST_SCATTER = 1
"""Of the logs about that line. More shows that several measures or units are mixed."""
ONE_UNIT = 0.45, 3.6
"""At the oldest ages, all nations are within these multiples of `typical_force`."""
LEAST_CELLS = 4
MOST_PAIRED = 12
_RATES = "q", "mu"
_COUNTS = "deaths", "exposure", "initial_exposure", "deaths_amount", "exposure_amount"


@dataclass(eq=False)
class Column:
    values: Floats
    hints: list[str]
    """What its labels suggest, the nearest first."""
    titled: list[str]
    """Likewise, its titles."""
    unit: float | None
    """That which its words name."""
    measure: str | None = None
    per: float | None = None
    witnesses: list["Column"] = field(default_factory=list)
    """Those that confirm it."""
    doubt: str | None = None
    """What only the user can settle, by its name in `proposing.DOUBTS`."""

    @property
    def hint(self) -> str | None:
        return next(iter(self.hints), None)


@dataclass
class Cells:
    """What the columns' values are for, in order of line and age."""

    age: Floats
    width: Floats
    has_next: NDArray[np.bool_]

    def following(self, values: Floats) -> Floats:
        return np.where(self.has_next, np.roll(values, -1), np.nan)

    def oldest(self, values: Floats, years: int) -> NDArray[np.bool_]:
        """The adult ages that have a value, within so many years of the last, or of 95."""
        given = (values > 0) & np.isfinite(values * self.width) & (self.age >= 20) & (self.age < 95)
        return np.asarray(given & (self.age > self.age[given].max(initial=0) - years))


def settle(cells: Cells, columns: list[Column]) -> None:
    """Give a measure to each column that is to be read."""
    with np.errstate(all="ignore"):
        columns = _distinct(columns)
        rates = [c for c in columns if _rises_as_mortality(cells, c.values)]
        alive = [c for c in columns if _are_survivors(cells, c)]
        for survivors in alive:
            _confirm_by_survivors(cells, survivors, rates)
        others = [c for c in columns if not c.measure and not _is_of_a_life_table(cells, c, alive)]
        _confirm_by_counts(cells, rates, others)
        confirmed = [c for c in rates if c.measure in _RATES]
        is_titled = not any(c.hint for c in columns)
        for column in (c for c in others if not c.measure):
            hint = next(iter(column.titled if is_titled else column.hints), None)
            is_spare = hint != "q" and any(_overlap(column, own) for own in confirmed)
            if hint in (*_COUNTS, "population"):
                if not alive and _may_be_counts(column, hint, column in rates):
                    column.measure = UNKNOWN if hint == "population" else hint
                    column.doubt = "population" if hint == "population" else None
            elif column in rates and hint not in ("other", "beside") and not is_spare:
                _as_unconfirmed_rates(cells, column)
        for survivors in alive:
            beside = [c for c in rates if c.measure and _overlap(c, survivors)]
            survivors.measure = None if beside else "survivors"
            for column in () if any(c.witnesses for c in beside) else beside:
                column.doubt = "survivors"


def _overlap(first: Column, second: Column) -> bool:
    return bool(np.isfinite(first.values + second.values).any())


def _distinct(columns: list[Column]) -> list[Column]:
    """Of a column and its rounded copy, the finer."""
    kept: list[Column] = []
    for column in sorted(columns, key=lambda column: -len(np.unique(column.values))):
        alike = (own for own in kept if own.hint == column.hint and _overlap(own, column))
        given = np.isfinite(column.values)
        close = (np.isclose(own.values, column.values, 0.005, 0.0005)[given] for own in alike)
        kept += [column] * (len(columns) > 100 or not any(own.mean() > 0.98 for own in close))
    return [column for column in columns if column in kept]


def _gap(cells: Cells, values: Floats, expected: Floats) -> float:
    used = cells.oldest(values * expected, 25)
    gaps = np.abs(np.log(values / expected))[used]
    return float(np.median(gaps)) if len(gaps) >= LEAST_CELLS else np.inf


def _rises_as_mortality(cells: Cells, values: Floats) -> bool:
    """To the oldest ages, where numbers of deaths fall again."""
    values = values / cells.width
    for years, least in ((45, AGEING[0]), (20, AGEING[0] / 2)):
        used = cells.oldest(values, years)
        if len(np.unique(cells.age[used])) < LEAST_CELLS or (values < 0).any():
            return False
        line = np.polyfit(cells.age[used], logs := np.log(values[used]), 1)
        scatter = np.std(logs - np.polyval(line, cells.age[used]))
        if not least < line[0] < AGEING[1] or scatter > MOST_SCATTER:
            return False
    return True


def _level(cells: Cells, values: Floats, measure: str) -> float:
    force = values if measure == "mu" else -np.log1p(-np.minimum(values, 1)) / cells.width
    typical = typical_force(cells.age + (cells.width - 1) / 2, cells.age * np.nan)
    used = cells.oldest(values, 10)
    return float(np.median((force / typical)[used])) if used.any() else np.nan


def _are_survivors(cells: Cells, column: Column) -> bool:
    """They never rise, and start from a round number. Life expectancies and years lived do not."""
    values = column.values
    q = 1 - cells.following(values) / values
    starts = values[~np.roll(cells.has_next, 1) & (values > 0)]
    is_round = np.isin(starts, [1, *(10**power for power in range(2, 9))]).any()
    is_said = (column.hints or column.titled)[:1] == ["survivors"]
    if (q < 0).mean() > 0.02 or not (is_round or is_said) or not _rises_as_mortality(cells, q):
        return False
    children = (q / cells.width)[(cells.age >= 10) & (cells.age < 15) & (q >= 0)]
    is_discounted = len(children) and np.median(children) > 0.01  # As a commutation column is.
    return not is_discounted and USUAL_LEVELS[0] < _level(cells, q, "q") < USUAL_LEVELS[1]


def _best(cells: Cells, rates: list[Column], expected: Floats) -> tuple[float, int, Column] | None:
    """The rates that are nearest to those expected, in any unit, if they agree."""
    fits = [(_gap(cells, c.values / per, expected), per, c) for c in rates for per in UNITS]
    return min((fit for fit in fits if fit[0] < AGREEMENT), key=lambda fit: fit[0], default=None)


def _confirm_by_survivors(cells: Cells, survivors: Column, rates: list[Column]) -> None:
    q = 1 - cells.following(survivors.values) / survivors.values
    central = np.where(cells.width == 1, q / (1 - q / 2), -np.log1p(-q) / cells.width)
    for measure, expected, other in (("q", q, "mu"), ("mu", central, "q")):
        # At young ages q and mu are alike, so a word for the other counts.
        is_plain = _gap(cells, q, central) > 2 * AGREEMENT
        free = [c for c in rates if c.measure != other and (is_plain or c.hint == measure)]
        plain = [c for c in free if c.hint not in ("beside", "other")]
        fit = _best(cells, plain, expected) or _best(cells, free * (measure == "q"), expected)
        if fit:
            _, per, column = fit
            column.measure, column.per = measure, per
            column.witnesses.append(survivors)


def _is_of_a_life_table(cells: Cells, column: Column, alive: list[Column]) -> bool:
    """Survivors, their differences, or the years that they live."""
    for survivors in alive:
        now, later = survivors.values, cells.following(survivors.values)
        made = now, now - later, (now + later) / 2 * cells.width
        if any(_gap(cells, column.values, own) < 3 * AGREEMENT for own in made):
            return True
    totals = np.bincount(np.cumsum(~np.roll(cells.has_next, 1)), np.nan_to_num(column.values))
    return bool(totals.any() and np.isclose(totals[totals > 0], 100_000, 1e-3).all())


def _confirm_by_counts(cells: Cells, rates: list[Column], others: list[Column]) -> None:
    others = [c for c in others if c.hint not in ("other", "beside", *_RATES)]
    if len(others) > MOST_PAIRED:
        others = [c for c in others if c.hint][:MOST_PAIRED]
    for deaths, exposure in permutations(others, 2):
        if deaths.hint not in (None, "deaths") or exposure.hint == "deaths" or deaths.measure:
            continue
        ratio = deaths.values / exposure.values
        is_whole = np.nanmax(deaths.values % 1) == 0
        is_mortality = USUAL_LEVELS[0] < _level(cells, ratio, "mu") < USUAL_LEVELS[1]
        if not (is_whole or deaths.hint) or not is_mortality:
            continue
        free = [c for c in rates if c not in (deaths, exposure)]
        crude = _best(cells, [c for c in free if "q" not in (c.measure, c.hint)], ratio)
        # A life table's q is smoothed, or made from the deaths of two years.
        known = (c for c in free if c.measure == "q" and deaths.hint and exposure.hint)
        q = -np.expm1(-ratio * cells.width)
        near = [c for c in known if _gap(cells, c.values / (c.per or 1), q) < 5 * AGREEMENT]
        if crude or near:
            rate = crude[2] if crude else near[0]
            deaths.measure, exposure.measure = "deaths", "exposure"
            deaths.witnesses, exposure.witnesses = [rate], [rate]
            if exposure.hint == "initial_exposure":
                exposure.measure = exposure.hint
            elif crude and not rate.measure:
                rate.measure, rate.per, rate.witnesses = "mu", crude[1], [deaths, exposure]


def _may_be_counts(column: Column, hint: str, rises: bool) -> bool:
    """Deaths that rise to the last age may be rates. Those that only a title names are whole."""
    is_whole = np.nanmax(column.values % 1) == 0
    is_odd = (rises and (column.unit or not is_whole)) or not (is_whole or column.hint)
    return bool(np.nanmin(column.values) >= 0 and not (hint == "deaths" and is_odd))


def _as_unconfirmed_rates(cells: Cells, column: Column) -> None:
    """The words must give the measure. The level gives the unit, if no word contradicts it."""
    measure = next((own for own in (*column.hints, *column.titled) if own in _RATES), None)
    units = [per for per in UNITS if measure != "q" or np.nanmax(column.values) <= per]
    levels = {per: _level(cells, column.values / per, measure or "mu") for per in units}
    possible = [per for per in units if USUAL_LEVELS[0] < levels[per] < USUAL_LEVELS[1]]
    is_old = cells.age[cells.oldest(column.values, 1)].max() >= 80
    sure = [per for per in possible if ONE_UNIT[0] < levels[per] < ONE_UNIT[1] and is_old]
    if possible == [1]:
        # A spreadsheet holds 1.2% as 0.012, whatever its title. The next unit is far off.
        sure = [1] * int(ONE_UNIT[0] / 1.5 < levels[1] < ONE_UNIT[1] * 1.5)
    elif column.unit:
        sure = [per for per in possible if per == column.unit and sure in ([], [per])]
    if possible or measure:
        column.measure, column.per = measure or UNKNOWN, next(iter(sure), None)
        is_odd = not possible or (column.unit and column.unit not in possible)
        column.doubt = "measure" if not measure else None if sure else "level" if is_odd else "per"
