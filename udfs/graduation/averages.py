"""Graduations that are a weighted mean of the crude rates around each cell."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from ..errors import MethodError
from ..numerics.intervals import Level, poisson_limits
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Cells, Floats
from ..vocabulary import INTERVAL, RATES
from .lattice import Along, Lattice


@table_function(returns=(*RATES, *INTERVAL))
def graduate_kernel(
    cells: Cells,
    bandwidth: Annotated[PositiveFloat | None, "In years of age. NULL is chosen by `aic`."] = None,
    kernel: Annotated[
        Literal["gaussian", "epanechnikov"], "The shape of the weights."
    ] = "gaussian",
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Smooth the hazard `deaths / exposure` over the ages of each line, with a kernel.

    The weights are rescaled to sum to 1 over the ages with exposure. They ignore how much exposure
    an age has, and a mean of rising rates is too high at the first ages and too low at the last.
    The interval leaves out that bias.

    Parameters: `bandwidth`, and the measures of fit.

    Bokobza, annex B.2.
    """

    def weights(lag: Floats, width: float) -> Floats:
        square = (lag / width) ** 2
        return np.exp(-square / 2) if kernel == "gaussian" else (1 - square).clip(min=0)

    lattice = Lattice(cells, along)
    widths = np.geomspace(0.3 if kernel == "gaussian" else 1.01, 30, 60).tolist()
    return _best(lattice, cells, weights, [bandwidth] if bandwidth else widths, "bandwidth", level)


@table_function(returns=(*RATES, *INTERVAL))
def graduate_moving_average(
    cells: Cells,
    points: Annotated[
        int | None, Field(ge=1), "The cells in each mean. NULL is chosen by `aic`."
    ] = None,
    direction: Annotated[
        Literal["age", "lines"], "Average neighbouring ages, or neighbouring lines at one age."
    ] = "age",
    centred: Annotated[bool, "If false, a mean has its own cell and earlier ones only."] = True,
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Replace each crude `mu` by the plain mean of those around it.

    A centred mean of an even number of points gives half weight to its two ends. At an edge, the
    mean is of the cells that there are. The interval leaves out the mean's bias.

    Parameters: `points`, and the measures of fit.

    Gaba prepares his series with centred means of 5, 7 or 9 years: `direction := 'lines'`.
    """

    def weights(lag: Floats, count: float) -> Floats:
        if centred:
            return ((count + 1) / 2 - np.abs(lag)).clip(0, 1)
        return ((lag >= 0) & (lag < count)).astype(float)

    lattice = Lattice(cells, along)
    if direction == "lines" and len(lattice.lines) == 1:
        raise MethodError(f"direction is 'lines', but there are not several {along}s")
    counts = [points] if points else range(1, 26, 2)
    return _best(lattice, cells, weights, counts, "points", level, axis=int(direction == "lines"))


def _best(
    lattice: Lattice,
    cells: Cells,
    weights: Callable[[Floats, float], Floats],
    widths: Sequence[float],
    name: str,
    level: float,
    axis: int = 0,
) -> Fit:
    exposure = lattice.matrix(cells.exposure)
    seen = (exposure > 0).astype(float)
    crude = np.where(seen, lattice.matrix(cells.deaths) / exposure, 0)
    unit = np.where(seen, lattice.matrix(cells.dispersion) / exposure, 0)
    steps = np.arange(lattice.shape[axis], dtype=float)

    def average(width: float) -> tuple[Floats, Floats, float]:
        """`mu`, its variance over its mean, and the degrees of freedom."""
        matrix = weights(np.subtract.outer(steps, steps), width)
        total, rates, variance = (
            values @ by.T if axis else by @ values
            for values, by in ((seen, matrix), (crude, matrix), (unit, matrix**2))
        )
        found = np.array([rates / total, variance / total**2])
        # A cell with no data within reach takes the rate of the nearest cell that has some.
        grid = lattice.grid
        reached = grid[total[lattice.place(grid)] > 1e-100]
        if len(reached) < len(grid):
            nearest = lattice.place(reached[reached.nearest(grid)])
            found[:, *lattice.place(grid)] = found[:, *nearest]
        return found[0], found[1], float(np.sum(1 / total[seen > 0]))

    width = min(widths, key=lambda trial: lattice.aic(*average(trial)[::2]))
    mu, dispersion, edf = average(width)
    return lattice.fit([mu, *poisson_limits(mu, dispersion, level)], edf, [Parameter(name, width)])
