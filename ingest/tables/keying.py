"""Which of a table's columns place a row: its sex, year and measure, and what else is needed."""

from collections.abc import Sequence

import numpy as np

from ..layout import Role
from . import hints
from .finding import Table

MOST_MEASURES = 40
"""In a column whose rows each name theirs."""
_DAYS = "new_year", "year_end"
MANY_KEYS = 4
"""Cells by so many factors keep them all, as any may be wanted as a segment."""


class Keys:
    def __init__(self, table: Table, numbers: dict[int, np.ndarray]) -> None:
        self.table, grid = table, table.grid
        self.roles = {table.ages: Role("age")}
        self.sexes: dict[str, str] = {}
        """What the texts of a column of sexes mean."""
        self.constants: list[str] = []
        """The texts that are in every row, and so are as good as titles."""
        coded = [at for at in table.values if len(numbers) > 1 and self._is_coded(at, numbers[at])]
        texts = {
            at: [grid.texts[code] for code in np.unique(grid.codes[table.rows, at]) if code]
            for at in (*table.keys, *coded)
        }
        others = [at for at in texts if not self._takes(at, texts[at])]
        measures = {at: _measures_named(texts[at]) for at in others}
        # Of two columns that tell the same rows apart, that of words is the better.
        others.sort(key=lambda at: (at in coded, -measures[at], _are_codes(texts[at])))
        for at in (needed := self._needed(others)):
            name = table.name(at) or f"column {grid.column_name(at)}"
            is_region = hints.mentions("region", name) and at == needed[-1]
            key = Role("key", name="population" if is_region else name)
            self.roles[at] = Role("measure") if at == needed[0] and measures[at] else key
        self.codes = dict(zip(self.roles, grid.keys(table.rows, list(self.roles)).T, strict=True))

    def having(self, *places: str) -> list[int]:
        return [at for at, role in self.roles.items() if role.place in places]

    def _is_coded(self, at: int, values: np.ndarray) -> bool:
        """A column of a few whole numbers, which nothing calls a measure, a sex or a year."""
        codes, over = np.unique(np.nan_to_num(values)), self.table.labels[at]
        if len(codes) > max(len(values) / 3, 3) or (codes % 1).any() or not any(over):
            return False
        is_said = any(hints.measure(text) or hints.sex(text) or hints.period(text) for text in over)
        return not is_said or (codes.max() < 10 and any(hints.mentions("sex", t) for t in over))

    def _takes(self, at: int, texts: list[str]) -> bool:
        """Note it as the sex, as a year, or as a constant, if it is one."""
        table, name, some = self.table, self.table.name(at), texts[:MOST_MEASURES]
        is_sex = any(hints.mentions("sex", label) for label in table.labels[at])
        header = " ".join([*table.labels[at], table.name(table.ages) * is_sex])
        sexes = hints.sexes(some, header) if is_sex or not any(map(hints.measure, some)) else {}
        are_sexes = sexes and all(t in sexes or hints.mentions("unknown", t) for t in texts)
        axis = next((own for own in ("cohort", "last_year") if hints.mentions(own, name)), "year")
        are_years = 2 * sum(bool(hints.period(text)) and len(text) < 30 for text in some) > len(
            some
        )
        if are_sexes and not self.having("sex"):
            self.roles[at], self.sexes = Role("sex"), sexes
        elif are_years and not self.having(axis) and not hints.mentions("other_year", name):
            self.roles[at] = Role(axis)
            self.constants += texts[:1] * any(hints.mentions(day, texts[0]) for day in _DAYS)
        elif len(texts) == 1 and at in table.keys:
            self.constants += texts
        else:
            return False
        return True

    def _needed(self, others: list[int]) -> list[int]:
        def cells(keys: Sequence[int]) -> int:
            codes = self.table.grid.keys(self.table.rows, [*self.roles, *keys])
            return len(np.unique(row_numbers(codes.T)))

        if not others or cells([]) == len(self.table.rows):
            return []
        most, kept = cells(others), list(others)
        for at in reversed(others):
            if cells(without := [key for key in kept if key != at]) == most:
                kept = without
        return kept if len(kept) < MANY_KEYS else others


def row_numbers(columns: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """A hash of each row's codes, which is the same in every table of a sheet."""
    found = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        found = found * np.int64(1_000_000_007) + column
    return found


def _measures_named(texts: list[str]) -> int:
    """Causes of death may each speak of deaths, but are no measures."""
    named = set(map(hints.measure, texts)) - {None} if len(texts) <= MOST_MEASURES else set()
    return len(named) if len(named) > 1 or named & {"q", "mu", "survivors"} else 0


def _are_codes(texts: list[str]) -> bool:
    return all(len(text) < 3 or any(map(str.isdigit, text)) for text in texts)
