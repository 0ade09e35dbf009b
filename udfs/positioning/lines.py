"""A reference as a full matrix of ages by lines, for the methods that read along a line."""

import numpy as np

from ..errors import MethodError
from ..tables import Axis, Grid, Ints, Rates, span


class Lines:
    """Where a line has no usable rate at an age, it takes that of the nearest line that has."""

    def __init__(self, reference: Rates, along: Axis) -> None:
        usable = reference[reference.has_log & np.isfinite(reference.width)]
        if not len(usable):
            raise MethodError("the reference has no rate above 0 at a single age; use position_smr")
        usable.require_single_ages()
        self.ages, self.along, self.by_year = span(usable.age), along, reference.by_year
        self.lines = np.unique(reference.line(along))
        grid = Grid.rectangle(self.ages, self.lines)
        # Ages are set so far apart that another age serves only where an age has no rate at all.
        apart = np.ptp(self.lines) + 1
        known = Grid.of(usable.age * apart, usable.line(along))
        wanted = Grid.of(grid.age * apart, grid.year)
        self.mu = usable.mu[known.nearest(wanted)].reshape(len(self.ages), len(self.lines))

    def place(self, grid: Grid) -> tuple[Ints, Ints]:
        line = grid.line(self.along) if self.by_year else np.full(len(grid), self.lines[0])
        row = (grid.age - self.ages[0]).clip(0, len(self.ages) - 1)
        return row, np.searchsorted(self.lines, line)
