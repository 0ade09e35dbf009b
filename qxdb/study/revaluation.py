"""The setting `revaluation`: how pensions have risen, so that amounts are in one date's money."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from qxdb.errors import QxdbError
from qxdb.paths import SETTINGS

ANNIVERSARY = "anniversary"
LATER_FILES = 183
"""Days. With deaths this long after the valuation date, the file's amounts may be later too."""
_LEAST_STEP, _MOST_STEP = 0.8, 2.0
_NOT_AN_INDEX = "it should be the level of pensions in each year, as {2020: 100, 2021: 103}"


def _levels(index: dict[int, float]) -> dict[int, float]:
    """Each year's rise, as 0.03, 3 or 1.03, is easily given in place of the level."""
    years = sorted(index)
    if missing := sorted({*range(years[0], years[-1])} - {*years}):
        raise ValueError(f"it lacks {missing[0]}")
    levels = [index[year] for year in years]
    steps = [later / earlier for earlier, later in pairwise(levels) if earlier > 0]
    often_falls = sum(step < 1 for step in steps) > max(len(steps) / 4, len(steps) > 3)
    is_one_rate = len({*levels}) == 1 and levels[0] not in (1, 100) and len(levels) > 1
    if (
        min(levels) <= 0
        or max(levels) < 0.5
        or often_falls
        or is_one_rate
        or not all(_LEAST_STEP <= step <= _MOST_STEP for step in steps)
    ):
        raise ValueError(f"{_NOT_AN_INDEX}, and not each year's rise")
    return dict(zip(years, levels, strict=True))


def _day_of_rises(given: str) -> str:
    try:
        return given if given == ANNIVERSARY else f"{date.fromisoformat(f'2001-{given}'):%m-%d}"
    except ValueError:
        raise ValueError(f"it should be a month and day, such as 04-01, or {ANNIVERSARY}") from None


Index = Annotated[
    dict[Annotated[int, Field(ge=1800, le=2200)], float],
    Field(min_length=1),
    AfterValidator(_levels),
]
DayOfRises = Annotated[str, AfterValidator(_day_of_rises)]


def yearly_levels(
    revaluation: float | dict[int, float], start: date, valuation_date: date
) -> list[dict[str, float]]:
    """The level after each year's rise, from the year before the study's first to that valued."""
    years = range(min(start, valuation_date).year - 1, valuation_date.year + 1)
    if not isinstance(revaluation, dict):
        return [{"year": year, "level": (1 + revaluation) ** (year - years[-1])} for year in years]
    if lacking := [year for year in years[1:] if year not in revaluation]:
        raise QxdbError(
            f"{SETTINGS}: revaluation lacks {lacking[0]}; give every year from {years[1]} to "
            f"{years[-1]}."
        )
    # Until the first year's rise, the level is the year before's: by default, one like rise less.
    first, second = (revaluation.get(years[1] + later, revaluation[years[1]]) for later in (0, 1))
    levels = {years[0]: first**2 / second} | revaluation
    return [{"year": year, "level": levels[year] / levels[years[-1]]} for year in years]


def in_words(
    factors: Sequence[tuple[date, float]], first_day: date, last_death: date | None
) -> str:
    """From the rows of `qxdb_revaluation`, in order."""
    since, factor = max([factors[0], *(row for row in factors if row[0] <= first_day)])
    until = max(day for day, own in factors if own == 1)
    said = f"amounts are in the money of {until}; those of {since} are times {factor:.3f}"
    if last_death and (last_death - factors[-1][0]).days > LATER_FILES:
        said += (
            f". The files run on to {last_death:%Y-%m}: check that the amounts in force are those "
            "of the valuation date"
        )
    return said
