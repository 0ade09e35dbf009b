"""One file as it was read in one way, and how to tell the better of two such readings."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..options import Source
from . import hints, labels, plausibility
from .completion import complete
from .joining import join
from .series import IMPROVEMENT, Notes, Series, floats, keys_of, line_numbers, with_column

FEW_CELLS, MOST_CELLS_TWICE = 5_000, 200_000
"""A table that its header explains is also read by its numbers if it is small, or in some doubt."""
OTHER_SHEETS = "; set sheet if not."


class Reading:
    def __init__(self, found: list[Series], source: Source, notes: Notes) -> None:
        self.found, self.notes, self.of_joining = found, notes, Notes()
        measures = {series.measure for series in found}
        is_crude = bool(measures & {"exposure", "initial_exposure"})
        self.parts = []
        for series in found:
            self.parts.append(complete(series, source.options, notes, is_crude))
            if series.measure == "headcount" and "headcount_end" not in measures:
                self.parts.append(_year_ends(self.parts[-1]))
        stated_keys = [key for series in found for key in series.stated_keys]
        self.table = join(self.parts, stated_keys, self.of_joining)

    def faults(self) -> set[str]:
        """The signs that it is understood only in part."""
        table, doubts = self.table, Notes()
        plausibility.check("", table, doubts)
        keys = [key for key in keys_of(table) if key not in ("sex", "basis", "population")]
        texts = [str(text) for key in keys for text in pc.unique(table[key])[:50].to_pylist()]
        signs = {
            "no sex": pc.unique(table["sex"]).to_pylist() == ["T"],
            "no rates": not self.rated_cells(),
            "odd keys": any(map(hints.is_understood, [*keys, *texts])),
            "odd rates": doubts.lines or self.notes.faults,
        }
        return {sign for sign, is_there in signs.items() if is_there}

    def rated_cells(self) -> int:
        q, mu, deaths = (floats(self.table, name) for name in ("q", "mu", "deaths"))
        exposure = np.fmax(floats(self.table, "exposure"), floats(self.table, "initial_exposure"))
        return int(np.sum(~np.isnan(np.fmax(np.fmax(q, mu), exposure + deaths))))

    def has_a_life_tables_deaths(self) -> bool:
        """Its own deaths are no counts, and add up to its radix."""
        deaths = np.bincount(line_numbers(self.table), floats(self.table, "deaths"))
        return bool(np.allclose(deaths, 100_000, 0.01))

    def is_worth_checking(self) -> bool:
        """Whether this reading, by the header, may have missed something that the numbers show."""
        found, names = self.found, set(self.table.column_names)
        is_exact = any(s.is_exported or s.stated_keys or s.measure == IMPROVEMENT for s in found)
        if is_exact or len(self.table) > MOST_CELLS_TWICE:
            return False
        is_small = len(self.table) < FEW_CELLS and not {"year", "exposure"} <= names
        is_guess = any(series.measure is None for series in found)
        skips_sheets = any(line.endswith(OTHER_SHEETS) for line in self.notes.lines)
        has_no_counts = "exposure" in names and self.has_a_life_tables_deaths()
        return bool(is_small or is_guess or skips_sheets or has_no_counts or self.faults())

    def corrects(self, named: "Reading") -> bool:
        """Whether this reading, by the numbers, finds what that by the header missed."""
        if self.rated_cells() and not named.rated_cells():
            return True
        if self.faults() != named.faults():
            return self.faults() < named.faults()
        own, theirs = set(self.table.column_names), set(named.table.column_names)
        more_cells = self.rated_cells() - named.rated_cells()
        if more_cells < 0 or set(keys_of(self.table)) - theirs:
            return False
        if "exposure" in theirs - own:
            return self.notes.is_confirmed and named.has_a_life_tables_deaths()
        over = [label for series in named.found for label in series.origin.labels[:-1]]
        if "year" in own - theirs and over and all(map(labels.year_interval, over)):
            return True
        is_guess = any(series.measure is None for series in named.found)
        is_fuller = is_guess or bool({"year", "q"} & own - theirs)
        return (self.notes.is_confirmed and is_fuller) or more_cells > named.rated_cells() / 10


def _year_ends(counts: pa.Table) -> pa.Table:
    """Each 1 January is also the end of the year before."""
    year = floats(counts, "year")
    ends = with_column(counts, "year", year - 1).filter(year > year.min())
    return ends.rename_columns({"headcount": "headcount_end"})
