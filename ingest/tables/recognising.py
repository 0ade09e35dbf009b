"""Give a meaning to each column of a sheet's tables: by its numbers, and then by its words."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..options import Options
from . import finding, hints, identities
from .finding import Table
from .grid import Grid, Rows
from .identities import Column
from .keying import Keys, row_numbers
from .labels import Interval
from .series import Floats


@dataclass
class Strip:
    """The values of one column, in the rows of one measure."""

    at: int
    text: str
    """In any column of measures."""
    sex: str | None
    period: Interval | None
    rows: Rows
    """Among the table's."""
    column: Column | None = None
    """It, with the strips that differ from it only by sex or year."""


class Recognised:
    """A table, with what its words say of all of it."""

    def __init__(self, table: Table, file_name: str, options: Options) -> None:
        self.table, self.grid = table, table.grid
        numbers = self.grid.numbers(table.rows, table.values).T
        self.numbers: dict[int, Floats] = dict(zip(table.values, numbers, strict=True))
        self.keys = Keys(table, self.numbers)
        self.values = [at for at in table.values if at not in self.keys.roles]
        self.ages = self.grid.intervals(self.keys.codes[table.ages])
        self.titles = [*self.keys.constants, *table.titles, self.grid.sheet.title, file_name]
        self.sex = self._titled_sex(options.sex or hints.sex(file_name))
        self.period = self._titled_period()
        self.strips = self._strips()

    def _titled_sex(self, otherwise: str | None) -> str | None:
        """None also if the sheet's name and the title disagree."""
        titles, sheet = self.table.titles, self.grid.sheet.title
        totals = not any(map(hints.sex, titles[: self.table.own_titles]))
        said = [hints.sex(text) or "T" * (totals and hints.is_total(text)) for text in titles]
        titled = next(filter(None, [*said, *map(hints.sex, self.keys.constants)]), None)
        own = hints.sex(sheet) or "T" * (not titled and hints.is_total(sheet))
        if own in ("F", "M"):
            return own if titled in (None, own, "T") else None
        return titled or own or otherwise

    def _titled_period(self) -> Interval | None:
        """A sheet's own year counts for more than a title's that does not include it."""
        said = (hints.period(t, hints.measure(t) != "population") for t in self.table.titles)
        titled = next(filter(None, said), None)
        own = hints.period(self.grid.sheet.title)
        includes = titled and own and titled.first <= own.first <= (titled.last or titled.first)
        self.is_period_titled = bool(titled)
        return titled if includes or not own else own

    def _strips(self) -> list[Strip]:
        table, found = self.table, []
        measures = [self.keys.codes[at] for at in self.keys.having("measure")]
        codes = measures[0] if measures else np.zeros(len(table.rows), int)
        every = (text for at in self.values for text in table.labels[at])
        sexes = hints.sexes(every, " ".join(table.labels[table.ages]))
        for at in self.values:
            # Under Males, a column called Total is of all the males.
            over = sorted(table.labels[at], key=hints.is_total)
            sex = next((sexes[text] for text in over if text in sexes), None)
            period = next(filter(None, map(hints.period, over)), None)
            for code in np.unique(codes):
                text, rows = self.grid.texts[code], np.flatnonzero(codes == code)
                found.append(Strip(at, text, hints.sex(text) or sex, period, rows))
        return found

    def name_of(self, strip: Strip) -> tuple[object, ...]:
        """The same for the strips that differ only by sex or year."""
        over = [text for text in self.table.labels[strip.at] if len(text) > 1 or not strip.sex]
        own = [strip.text, *over]
        titled = next(filter(None, map(hints.measure, self.table.titles)), None)
        words = dict.fromkeys(filter(None, map(hints.rest, own)))
        return *words, None if any(map(hints.measure, own)) else titled

    def column(self, strip: Strip, size: int, options: Options) -> Column:
        own = [strip.text, *self.table.labels[strip.at]]
        said, titled = (list(filter(None, map(hints.measure, t))) for t in (own, self.titles))
        if options.measure in ("q", "mu", "survivors", "deaths"):
            titled.insert(0, options.measure)
        unit = next(filter(None, map(hints.unit, [*own, *self.titles])), None)
        return Column(np.full(size, np.nan), said, titled, options.per or unit)


def recognise(grid: Grid, file_name: str, options: Options) -> list[Recognised]:
    """All of a sheet's tables are judged together, as one may hold the survivors of another."""
    tables = [Recognised(table, file_name, options) for table in finding.find(grid)]
    strips = [(table, strip) for table in tables for strip in table.strips]
    if not strips:
        return []
    cells, places = _cells(strips)
    columns: dict[object, Column] = {}
    seen: Counter[object] = Counter()
    for (table, strip), own in zip(strips, places, strict=True):
        name = table.name_of(strip)
        seen[name, own.min()] += 1
        if (key := (name, seen[name, own.min()])) not in columns:
            columns[key] = table.column(strip, len(cells.age), options)
        strip.column = columns[key]
        columns[key].values[own] = table.numbers[strip.at][strip.rows]
    identities.settle(cells, [c for c in columns.values() if np.isfinite(c.values).any()])
    return tables


def _cells(strips: list[tuple[Recognised, Strip]]) -> tuple[identities.Cells, list[Rows]]:
    """Those of all the strips, and each strip's places among them."""
    labelled: dict[object, int] = {}
    lines = []
    for table, strip in strips:
        label = strip.sex or table.sex, strip.period or table.period
        keys = table.keys.having("sex", "year", "cohort", "key")
        own = np.full(len(strip.rows), labelled.setdefault(label, len(labelled)))
        lines.append(row_numbers([own, *(table.keys.codes[at][strip.rows] for at in keys)]))
    line = np.concatenate(lines)
    first, last = np.hstack([table.ages[:, strip.rows] for table, strip in strips])
    width = np.nan_to_num(last - first + 1, nan=1, posinf=np.inf)
    line = np.unique(line, return_inverse=True)[1]
    _, rows, cell = np.unique(row_numbers([line, first.astype(int)]), True, True)
    age, has_next = first[rows], np.r_[np.diff(line[rows]) == 0, False]
    width = np.where(has_next, np.roll(age, -1) - age, width[rows])
    cells = identities.Cells(age, np.where(width > 0, width, np.nan), has_next)
    return cells, np.split(cell, np.cumsum([len(own) for own in lines])[:-1])
