"""Expected sums over the rest of life, for every cell of a table at once.

Each takes a few passes over the matrix, so the work grows with the cells.
"""

from typing import Annotated

import numpy as np

from ..tables import Axis, Floats, Ints, Mask, Rates, distinct, places, span, unroll

Along = Annotated[Axis, "`year` holds that year's rates; `cohort` follows the generation."]
Extend = Annotated[bool, "Past the table's last year, each age keeps its last rate."]


class Lifetimes:
    """Matrices of single ages by lines. An age group has its force of mortality at each age.

    An open group is followed for `open_years`, and its last row is `endless`: it stands for all
    later ages too. `source` has the row of the rates that each place takes, or -1.
    """

    def __init__(self, rates: Rates, along: Axis, extend: bool, open_years: int = 0) -> None:
        along = along if rates.by_year else "year"
        is_open = np.isinf(rates.width)
        rates.require_whole_widths()
        if along == "cohort":
            rates.refuse(
                ~is_open & (rates.width != 1), "there is an age group", "use split_age_groups"
            )
            rates.require_single_years()
        rates.require_no_overlap()
        widths = np.where(is_open, open_years + 1, rates.width).astype(int)
        self.ages = span(np.r_[rates.age, rates.age + widths - 1])
        self.lines = distinct(rates.line(along))
        self.place = rates.age - self.ages[0], places(self.lines, rates.line(along))

        source = np.full((len(self.ages), len(self.lines)), -1)
        if (widths == 1).all():
            source[self.place] = np.arange(len(rates))
        else:
            group, within = unroll(widths)
            source[self.place[0][group] + within, self.place[1][group]] = group
        if extend and along == "cohort":
            last = (source >= 0).cumsum(axis=1).argmax(axis=1)[:, None]
            source = np.take_along_axis(source, np.minimum(np.arange(len(self.lines)), last), 1)
        # An open group given only by its q of 1 says nothing of how long its lives last.
        mu = np.where(is_open & ~rates.has_log, np.nan, rates.mu)
        self.source, self.mu = source, np.r_[mu, np.nan][source]
        last_row = np.r_[np.where(is_open, self.place[0] + open_years, -1), -1][source]
        self.endless = last_row == np.arange(len(self.ages))[:, None]
        self.p = np.exp(-self.mu)
        self._onward = np.where(self.endless | np.isnan(self.p), 0, self.p)

        # From each age, the line runs to its first gap, or is known for good if it ends first.
        ends, rows = (
            (self.p == 0) | (self.endless & (self.p > 0)),
            np.arange(len(self.ages))[:, None],
        )
        gap, end = (
            np.minimum.accumulate(np.where(stops, rows, len(rows))[::-1])[::-1]
            for stops in (np.isnan(self.p), ends)
        )
        self.known_years = np.where(end < gap, np.inf, gap - rows)

    def find(self, age: Ints, line: Ints, extend: bool) -> tuple[Ints, Ints, Mask]:
        """The row and column of each age and line, and whether the matrices have it at all."""
        line = line.clip(max=self.lines[-1]) if extend else line
        row = (age - self.ages[0]).clip(0, len(self.ages) - 1)
        column = np.searchsorted(self.lines, line).clip(max=len(self.lines) - 1)
        return row, column, (self.ages[row] == age) & (self.lines[column] == line)

    def later(self, values: Floats, years: int, fill: float = 0) -> Floats:
        """Each cell's value that many years along its line."""
        moved = np.full_like(values, fill)
        moved[: max(len(values) - years, 0)] = values[years:]
        return moved

    def survival(self, years: int) -> Floats:
        """The chance of living that many years; 0 where the line ends or breaks first."""
        stops = self._onward == 0
        sums = [np.where(stops, 0, self.mu), stops]
        hazard, barriers = map(running_sums, sums)
        passed = self.later(barriers, years, fill=-1) == barriers
        return np.where(passed, np.exp(hazard - self.later(hazard, years)), 0)[:-1]

    def total(
        self, each: Floats, factor: float = 1, start: int = 0, stop: int | None = None
    ) -> Floats:
        """The expected sum, over the years from `start` to before `stop`, of `factor^k * each`.

        `each` is what a year is worth to a life that starts it. The sum is NaN, and never short,
        where the line lacks a rate that it needs.
        """
        ratio = factor * self.p
        forever = np.where(ratio < 1, each / (1 - ratio), np.inf if stop is None else 0)
        sums = np.nan_to_num(np.where(self.endless, forever, each), posinf=np.inf)
        # Each step doubles the years that a sum covers. `onward` values reaching their end.
        onward, covered = factor * self._onward, 1
        while covered < len(sums):
            reach = onward[:-covered]
            sums[:-covered] += np.where(reach > 0, reach * sums[covered:], 0)
            onward[:-covered], covered = reach * onward[covered:], 2 * covered

        def beyond(years: int) -> Floats:
            return factor**years * self.survival(years) * self.later(sums, years) if years else sums

        found = beyond(start) - (0 if stop is None else beyond(stop))
        return np.where(
            self.known_years >= (np.inf if stop is None else stop), found.clip(min=0), np.nan
        )

    def at_cells(self, matrix: Floats) -> Floats:
        """Row for row with the rates."""
        return np.asarray(matrix[self.place])


def running_sums(values: Floats) -> Floats:
    """Down each column, from a first row of 0."""
    return np.concatenate([np.zeros((1, values.shape[1])), np.cumsum(values, axis=0)])
