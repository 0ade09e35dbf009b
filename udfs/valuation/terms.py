"""The options that say when payments fall and what they are worth now."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..tables import Floats
from ..vocabulary import MAX_AGE

# Past these bounds a rate is nearly always a percentage given by mistake.
_Rate = Annotated[float, Field(gt=-0.5, lt=0.5)]
Interest = Annotated[
    _Rate | Annotated[list[_Rate], Field(min_length=1, max_length=MAX_AGE)],
    Field(description="A yearly rate, such as 0.02; or spot rates for 1, 2, 3 years and so on."),
]
Indexation = Annotated[_Rate, Field(description="The amount grows by this on each anniversary.")]
Frequency = Annotated[Literal[1, 2, 4, 12], Field(description="The equal instalments in a year.")]
Timing = Annotated[
    Literal["advance", "arrears"], Field(description="Paid at the start or the end of each period.")
]
Deferral = Annotated[int, Field(ge=0, le=MAX_AGE, description="Years before the cover starts.")]
Term = Annotated[
    int | None, Field(ge=1, le=MAX_AGE, description="Years that it then lasts. NULL is for life.")
]
Guarantee = Annotated[
    int, Field(ge=0, le=MAX_AGE, description="The first years' payments, which are certain.")
]


def spot_rates(interest: float | list[float]) -> Floats:
    return np.atleast_1d(np.array(interest, dtype=float))


def discount(interest: float | list[float], times: Floats) -> Floats:
    """The forward rate is constant within each year. Past the curve, its last spot rate holds."""
    force = np.log1p(spot_rates(interest))
    whole = np.arange(len(force) + 1)
    within = np.interp(times, whole, whole * np.r_[0, force])
    return np.asarray(np.exp(-np.where(times > whole[-1], times * force[-1], within)))


def instalments(frequency: int, timing: str) -> Floats:
    """Their times within a year."""
    return (np.arange(frequency) + (timing == "arrears")) / frequency
