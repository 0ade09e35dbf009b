"""The past that a projection is fitted on, and the options that all projections share."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..errors import MethodError
from ..numerics.intervals import normal_limits, q_interval
from ..numerics.response import Link, to_link, to_mu
from ..results import Arrays
from ..tables import Cells, Experience, Floats, Grid, Ints, Mask, Rates
from ..vocabulary import INTERVAL, RATES, nullable

MAX_YEARS = 500
PROJECTED = (*RATES, *nullable(*INTERVAL))

Horizon = Annotated[
    int, Field(ge=0, le=MAX_YEARS, description="Years to project past the last one observed.")
]
LinkOption = Annotated[Link, Field(description="Whether it models `log mu` or `logit q`.")]
JumpOff = Annotated[
    Literal["fitted", "observed"], Field(description="The rates that the future starts from.")
]
ExcludeYears = Annotated[
    list[int] | None, Field(description="Years to leave out of the fit and of the drift.")
]
DriftYears = Annotated[
    int | None,
    Field(ge=2, description="The drift is from this many last years. NULL is from all."),
]
DriftRisk = Annotated[bool, Field(description="Allow for the error in the estimated drift.")]


def crude(data: Experience) -> Rates:
    return data.with_mu(data.deaths / data.exposure) if isinstance(data, Cells) else data


class History:
    """`data` is what may be fitted. `grid` is each age in each year, past and future."""

    def __init__(self, data: Experience, horizon: int, exclude_years: list[int] | None) -> None:
        data.require_single_years()
        data = data[data.exposed]
        self.data = data[~np.isin(data.year, exclude_years or [])]
        if len(set(self.data.year)) < 3 or np.ptp(data.year) > MAX_YEARS:
            raise MethodError(f"it needs data in 3 years or more, within {MAX_YEARS} years")
        self.ages, first, row = np.unique(data.age, return_index=True, return_inverse=True)
        self.widths = data.width[first]
        data.refuse(data.width != self.widths[row], "the age group changes", "keep it the same")
        self.years = np.arange(data.year.min(), data.year.max() + horizon + 1)
        self.grid = Grid.rectangle(self.ages, self.years, self.widths)

    def crude_matrix(self, link: Link) -> Floats:
        """Age by year on the link's scale; NaN where there is no rate."""
        return self.data.matrix(
            to_link(crude(self.data), link), self.ages, self.years, "year", np.nan
        )

    def result(
        self, predictor: Floats, variance: Floats, future: Mask, link: Link, level: float
    ) -> tuple[Rates, Arrays]:
        """The rates and their interval, from age by year matrices. The past has no interval."""
        limits = normal_limits(predictor, np.where(future, np.sqrt(variance), np.nan), level)
        mu, lower, upper = (to_mu(self.grid, v.ravel(), link) for v in (predictor, *limits))
        return self.grid.with_mu(mu), q_interval(self.grid, lower, upper)


def drift_window(years: Ints, drift_years: int | None) -> Mask:
    window: Mask = years >= years[-1] - (drift_years or MAX_YEARS)
    if np.count_nonzero(window) < 3:
        raise MethodError("the drift needs data in 3 years or more; widen drift_years")
    return window
