"""The portfolio's own trend, in words, from the parameters of its fit."""

from collections.abc import Iterable, Iterator
from statistics import NormalDist
from typing import NamedTuple

FUNCTION = "position_adaptive"
MOST_GROUPS = 4


class Estimate(NamedTuple):
    whom: str
    parameter: str
    year: float | None
    value: float
    std_error: float | None


def in_words(estimates: Iterable[Estimate], level: float, excluded: list[int]) -> Iterator[str]:
    """Clauses. There are none for a fit with no trend."""
    found = sorted(estimates, key=lambda each: each.whom, reverse=True)
    slopes = []
    for each in (each for each in found if each.parameter == "slope"):
        margin = NormalDist().inv_cdf((1 + level) / 2) * (each.std_error or 0)
        limits = f"({_percent(each.value - margin)} to {_percent(each.value + margin)})"
        slopes.append(f"{_percent(each.value)} a year {limits}" + _for(each.whom))
    if slopes:
        shown = ", ".join(slopes[:MOST_GROUPS] + ["..."] * (len(slopes) > MOST_GROUPS))
        yield f"against the reference, mortality moves by {shown}, until the study's end"
    # A parallelogram that reaches into an excluded year has a shock too, under the year before.
    if years := _years([each for each in found if each.year in excluded], "shock"):
        yield f"the deaths of {years} set neither the trend nor the last level (see exclude_years)"
    if years := _years(found, "shortfall"):
        whom = " and ".join(dict.fromkeys(e.whom for e in found if e.parameter == "shortfall"))
        yield f"the fit{_for(whom)} leaves out {years}, where deaths seem to be missing"


def _percent(slope: float) -> str:
    return f"{round(float(slope), 3) + 0:+.1%}"


def _for(whom: str) -> str:
    return f" for {whom}" * bool(whom)


def _years(estimates: list[Estimate], parameter: str) -> str:
    years = sorted({int(each.year or 0) for each in estimates if each.parameter == parameter})
    *others, last = [*map(str, years)] or [""]
    return f"{', '.join(others)} and {last}" if others else last
