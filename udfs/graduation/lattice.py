"""The rectangle of ages by lines that a graduation works on, and the part that it returns."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat

from ..errors import MethodError
from ..numerics.intervals import q_interval
from ..numerics.response import left_out
from ..results import Fit, Parameter, imbalance, information_criteria
from ..tables import Axis, Cells, Experience, Floats, Grid, Ints, span

MAX_CELLS = 50_000

Along = Annotated[Axis, "Whether the lines are years or cohorts."]
Smoothing = Annotated[
    list[NonNegativeFloat] | None,
    "The penalty's weight along age, then across lines. NULL is from the data.",
]
_Order = Annotated[int, Field(ge=1, le=8)]
Differences = Annotated[
    _Order | Annotated[list[_Order], Field(min_length=1, max_length=2)],
    "The order of the penalised differences; a list gives age, then lines.",
]


def orders(differences: int | list[int]) -> tuple[int, int]:
    given = [differences] if isinstance(differences, int) else differences
    return given[0], given[-1]


class Lattice:
    """`grid` is each age in each year, less any cohort beyond the data's if those are the lines."""

    def __init__(self, data: Experience, along: Axis) -> None:
        data.require_single_ages()
        data.require_single_years()
        self.data, self.along = data, along
        self.ages, self.lines = span(data.age), span(data.line(along))
        self.shape = len(self.ages), len(self.lines)
        self.axes = ("age", along)[: 1 + (len(self.lines) > 1)]
        if len(self.ages) * len(self.lines) > MAX_CELLS:
            raise MethodError(
                f"{len(self.ages)} ages by {len(self.lines)} {along}s is past the limit of "
                f"{MAX_CELLS:,} cells; graduate fewer {along}s at once"
            )
        no_deaths = isinstance(data, Cells) and not data.deaths.any()
        if no_deaths or len(set(data.age[data.exposed])) < 2:
            raise MethodError("it needs deaths, and more than one age; give it more cells")
        grid = Grid.rectangle(self.ages, span(data.year))
        self.grid = grid[np.isin(grid.line(along), self.lines)]

    def matrix(self, values: Floats, fill: float = 0) -> Floats:
        """From one value for each row of the data."""
        return self.data.matrix(values, self.ages, self.lines, self.along, fill)

    def place(self, grid: Grid) -> tuple[Ints, Ints]:
        return grid.age - self.ages[0], grid.line(self.along) - self.lines[0]

    def one_per_axis(self, option: str, values: Sequence[float]) -> Floats:
        if not len(self.axes) <= len(values) <= 1 + self.data.by_year:
            raise MethodError(
                f"{option} is {values}; give one value for {' and one for '.join(self.axes)}"
            )
        return np.array(values[: len(self.axes)])

    def by_axis(self, name: str, values: Floats) -> list[Parameter]:
        return [Parameter(f"{name}_{a}", v) for a, v in zip(self.axes, values, strict=True)]

    def criteria(self, mu: Floats, edf: float) -> list[Parameter]:
        if isinstance(self.data, Cells):
            return information_criteria(self.data, mu[self.place(self.data)], edf)
        return [Parameter("edf", edf)]

    def aic(self, mu: Floats, edf: float) -> float:
        """For choosing a smoother that has no likelihood of its own. An impossible rate loses."""
        aic = next(p.value for p in self.criteria(mu, edf) if p.name == "aic")
        return float(np.where((mu[self.place(self.grid)] >= 0).all(), aic, np.inf))

    def fit(self, estimates: Sequence[Floats], edf: float, parameters: Sequence[Parameter]) -> Fit:
        """The result, from matrices of `mu` and of its two limits."""
        data, grid, mu = self.data, self.grid, estimates[0]
        returned, *limits = (values[self.place(grid)] for values in estimates)
        parameters = [*parameters, *self.criteria(mu, edf)]
        fitted = mu[self.place(data)]
        doubts = imbalance(data, fitted) if isinstance(data, Cells) else left_out(data)
        return Fit(grid.with_mu(returned), q_interval(grid, *limits), parameters, doubts)
