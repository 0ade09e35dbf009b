"""The options that say when payments fall and what they are worth now."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..sql.declaration import sql_function
from ..tables import Floats
from ..vocabulary import MAX_AGE
from .lifetimes import Along, Extend

# Past these bounds a rate is nearly always a percentage given by mistake.
_Rate = Annotated[float, Field(gt=-0.5, lt=0.5)]
Interest = Annotated[
    _Rate | Annotated[list[_Rate], Field(min_length=1, max_length=MAX_AGE)],
    "A yearly rate, such as 0.02; or spot rates for 1, 2, 3 years and so on.",
]
Indexation = Annotated[_Rate, "The amount grows by this on each anniversary."]
Frequency = Annotated[Literal[1, 2, 4, 12], "The equal instalments in a year."]
Timing = Annotated[Literal["advance", "arrears"], "Paid at the start or the end of each period."]
Deferral = Annotated[int, Field(ge=0, le=MAX_AGE), "Years before the cover starts."]
Term = Annotated[int | None, Field(ge=1, le=MAX_AGE), "Years that it then lasts. NULL is for life."]
Guarantee = Annotated[int, Field(ge=0, le=MAX_AGE), "The first years' payments, which are certain."]
_Share = Annotated[float, Field(ge=0, le=1)]
_Gap = Annotated[int, Field(ge=-50, le=50)]
Married = Annotated[
    _Share | tuple[_Share, _Share],
    "The share that have a spouse, if none is named. A list is women, then men.",
]
AgeGap = Annotated[
    _Gap | tuple[_Gap, _Gap], "That spouse's age less the member's. A list is women, then men."
]
Unreported = Annotated[
    float, Field(ge=0, le=20), "Years in which a member may have died, unknown as yet."
]


@dataclass(frozen=True)
class AnnuityTerms:
    """The options that decide a life annuity's payments. Interest is not among them."""

    indexation: Indexation = 0.0
    timing: Timing = "advance"
    frequency: Frequency = 1
    extend: Extend = False


@dataclass(frozen=True)
class Terms(AnnuityTerms):
    """The options that decide any benefit's payments."""

    proportion_married: Married = 1.0
    age_gap: AgeGap = 0
    unreported_years: Unreported = 0.0

    @property
    def within(self) -> Floats:
        """The times within a year at which anything can be paid, from its start to its end."""
        return np.arange(self.frequency + 1) / self.frequency

    @property
    def instalments(self) -> list[int]:
        """Those at which an annuity is paid, by their place."""
        return [number + (self.timing == "arrears") for number in range(self.frequency)]

    def times(self, years: int) -> Floats:
        """In years from now, by time within the year and year ahead."""
        return self.within[:, None] + np.arange(years)


@dataclass(frozen=True)
class Contract:
    """The options of `annuity`, which values 1 a year at every cell of a table."""

    interest: Interest = 0.0
    indexation: Indexation = 0.0
    along: Along = "cohort"
    timing: Timing = "advance"
    frequency: Frequency = 1
    deferral: Deferral = 0
    term: Term = None
    extend: Extend = False
    guarantee: Guarantee = 0

    @property
    def instalments(self) -> Floats:
        """Their times within a year."""
        return (np.arange(self.frequency) + (self.timing == "arrears")) / self.frequency

    def worth(self, times: Floats) -> Floats:
        """The present value of an instalment that is certain, at each of these times."""
        indexed = (1 + self.indexation) ** np.floor(times)
        return np.asarray(indexed * discount(self.interest, times) / self.frequency)


ANNUITY_TERMS, TERMS, CONTRACT = AnnuityTerms(), Terms(), Contract()


def spot_rates(interest: float | list[float]) -> Floats:
    return np.atleast_1d(np.array(interest, dtype=float))


def discount(interest: float | list[float], times: Floats) -> Floats:
    """The forward rate is constant within each year. Past the curve, its last spot rate holds."""
    force = np.log1p(spot_rates(interest))
    whole = np.arange(len(force) + 1)
    within = np.interp(times, whole, whole * np.r_[0, force])
    return np.asarray(np.exp(-np.where(times > whole[-1], times * force[-1], within)))


sql_function("""
    __qxdb_discount(spot_rates, years) as exp(-if(
        years >= len(spot_rates),
        years * ln(1 + spot_rates[-1]),
        (1 - years % 1) * floor(years) * ln(1 + spot_rates[greatest(floor(years)::integer, 1)])
            + years % 1 * (floor(years) + 1) * ln(1 + spot_rates[floor(years)::integer + 1])
    ))
""")  # `discount`, for the models that apply it to stored payments.
