"""Write a recognised table as its user would describe it, with what is still in doubt."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ..errors import quoted
from ..layout import FROM_SHEET, UNKNOWN, Role, TableAges
from ..options import Options
from . import ages, hints
from .identities import Column
from .recognising import Recognised, Strip
from .series import Notes


class Doubt(NamedTuple):
    text: str
    answers: tuple[str, ...] = ()
    """Lines of settings. With none, only the layout can settle it."""


DOUBTS = {
    "axis": Doubt(
        "its years may be calendar years or years of birth", ("axis: year", "axis: cohort")
    ),
    "measure": Doubt(
        "its values rise with age as mortality does, but nothing says what they are",
        ("measure: q  # probabilities of death", "measure: mu  # deaths over exposure"),
    ),
    "per": Doubt(
        "the unit of its rates is not clear", tuple(f"per: {10**n}" for n in (0, 2, 3, 4, 5))
    ),
    "population": Doubt(
        "it does not say on what day its population is counted",
        ("measure: exposure  # at mid-year, or its mean", "measure: headcount  # on 1 January"),
    ),
    "sex": Doubt("nothing says its sex", ("sex: F", "sex: M", "sex: T  # both together")),
    "sexes": Doubt("nothing says which sex each of its tables is"),
    "survivors": Doubt("its survivors do not fall by its rates"),
    "level": Doubt("its rates are not at the level of human mortality, in the unit that it names"),
    "groups": Doubt("its ages may be single ones, or each the first of `age groups`"),
    "ages": Doubt("its ages may be the numbers of its rows"),
}


def _of_the_columns(corner: str) -> str:
    """What a corner such as `Age \\ Year` says of the columns."""
    return "".join(re.split(r"[/\\]", corner)[1:]) if hints.mentions("age", corner) else corner


class Proposal:
    """`layout` is as it is written, with `UNKNOWN` for what is in doubt."""

    def __init__(self, found: Recognised, options: Options) -> None:
        self.found, self.table, self.grid, self.options = found, found.table, found.grid, options
        self.read = [(s, s.column) for s in found.strips if s.column and s.column.measure]
        self.is_confirmed = any(column.witnesses for _, column in self.read)
        self.doubts = [] if self.table.has_sure_ages else ["ages"]
        self.measures: set[str] = set()
        self._names = defaultdict(list)
        for strip, column in self.read:
            name = strip.text or self.table.name(strip.at)
            self._names[column.measure, strip.sex, strip.period].append(name)
        self.ages = self._kind_of_ages()
        self.layout = {name: value for name, value in self._layout().items() if value}

    def _layout(self) -> dict[str, Any]:
        found, grid, keys, axis = self.found, self.grid, self.found.keys, self._axis()
        roles = {at: axis if own.place == "year" else str(own) for at, own in keys.roles.items()}
        roles[self.table.ages] = "age groups" if self._is_grouped() else "age"
        codes = {text: sex for text, sex in keys.sexes.items() if text != sex}
        years = self._row_of_years()
        for strip, column in self.read:
            role = self._role(strip, column)
            if strip.text:
                own = hints.sex(strip.text)
                codes[strip.text] = str(role._replace(sex=own))
                role = Role(measure="value", sex=None if own else role.sex)
            period = hints.written(strip.period) if strip.period and years is None else None
            roles[strip.at] = str(role._replace(**{axis: period}))
        roles |= {} if self.read else dict.fromkeys(found.values[:12], UNKNOWN)

        is_sexed = keys.having("sex") or any(strip.sex for strip in found.strips)
        is_sexed = is_sexed or "sexes" in self.doubts
        if not is_sexed and not found.sex:
            # A key of two or three values may be the sex, in words that are not known.
            few = any(len(np.unique(keys.codes[at])) <= 3 for at in keys.having("key"))
            self.doubts.append("sexes" if few else "sex")
        is_dated = keys.having("year", "cohort") or any(strip.period for strip, _ in self.read)
        period = hints.written(found.period) if found.period and not is_dated else None
        is_named = period and found.period == hints.period(grid.sheet.title)
        corners = zip(self.table.extent, (min(roles), max(roles)), strict=True)
        sides = ("rows", "columns") if grid.is_turned else ("columns", "rows")
        return {
            "sheet": grid.sheet.title,
            "range": ":".join(grid.address(*corner) for corner in corners),
            sides[0]: self._in_runs(roles),
            sides[1]: {} if years is None else {grid.row_name(years): axis},
            "codes": codes,
            "sex": None if is_sexed else found.sex or UNKNOWN,
            axis: FROM_SHEET if is_named else period,
            "ages": self.ages if self.ages == "reached" else None,
        }

    def _rivals(self, strip: Strip) -> list[str]:
        """The names of the strips that give its measure of its cells, if there are several."""
        names = self._names[strip.column.measure if strip.column else None, strip.sex, strip.period]
        return names if names[1:] else []

    def _role(self, strip: Strip, column: Column) -> Role:
        measure, per, doubt, options = column.measure, column.per, column.doubt, self.options
        over = self.table.labels[strip.at]
        if doubt == "population" and options.measure in ("exposure", "headcount"):
            measure, doubt = options.measure, None
        elif doubt == "population" and self._say("new_year", strip.text, *over):
            measure, doubt = "headcount", None
        elif doubt == "population" and self._say("year_end", strip.text, *over):
            measure, doubt = "headcount_end", None
        elif doubt in ("per", "level") and options.per:
            per, doubt = options.per, None
        self.measures.add(doubt if doubt == "population" else str(measure))
        self.doubts += [doubt] if doubt else []
        unit = UNKNOWN if doubt in ("per", "level", "measure") and not per else f"{per or 1:.0f}"
        role = Role(None, UNKNOWN if doubt == "survivors" else measure, strip.sex)
        rivals, found = self._rivals(strip), self.found
        is_sexless = rivals and not (found.sex or found.keys.having("sex"))
        lacks_sex = not strip.sex and (is_sexless or any(own.sex for own in found.strips))
        if lacks_sex or len(set(rivals)) < len(rivals):
            self.doubts.append("sexes")
            role, rivals = role._replace(sex=UNKNOWN), []
        name = (strip.text or self.table.name(strip.at)) * bool(rivals)
        return role._replace(per=None if unit == "1" else unit, name=name or None)

    def _say(self, hint: str, *texts: str) -> bool:
        """Whether those texts do, or the titles."""
        return any(hints.mentions(hint, text) for text in (*texts, *self.found.titles))

    def _is_grouped(self) -> bool:
        """Whether each age starts a group, though it is written alone."""
        first, last = self.found.ages
        alone = np.unique(first[np.isnan(last)])
        if len(alone) < 4 or set(np.diff(alone[alone >= 5])) != {5}:
            return False
        self.doubts += [] if alone[:3].tolist() == [0, 1, 5] or self.is_confirmed else ["groups"]
        return True

    def _row_of_years(self) -> int | None:
        strips = [strip for strip, _ in self.read]
        for row in self.table.header if len({strip.period for strip in strips}) > 1 else ():
            if all(
                s.period and hints.period(self.grid.text(row, s.at)) == s.period for s in strips
            ):
                return row
        return None

    def _axis(self) -> str:
        """Whether its years are calendar years or years of birth."""
        found, table, options = self.found, self.table, self.options
        in_rows, periods = found.keys.having("year"), {s.period for s, _ in self.read} - {None}
        if found.keys.having("cohort") or not (in_rows or periods or found.period):
            return "year"
        if options.axis:
            return options.axis
        over = [text for strip, _ in self.read if strip.period for text in table.labels[strip.at]]
        corner = [
            self.grid.text(row, at) for row in table.header for at in (table.ages, *table.keys)
        ]
        at = max((strip.at for strip, _ in self.read), default=0)
        rows = (row for row in table.header if hints.period(self.grid.text(row, at)))
        dated = [self.grid.text(row, table.ages) for row in rows]
        is_named = in_rows and any(hints.mentions("year", table.name(at)) for at in table.keys)
        if options.basis == "cohort" or self._say("cohort", *over, *corner):
            is_sure, axis = not is_named and not self._say("period_table"), "cohort"
        else:
            first, last = found.ages
            is_sure, axis = any((
                is_named or options.basis or self._say("year", *over, *map(_of_the_columns, dated)),
                any(column.measure not in ("q", "mu", "survivors") for _, column in self.read),
                not in_rows and len(periods) < 2 and (periods or found.is_period_titled),
                any(period and period.last for period in (*periods, found.period)),
                (np.isfinite(last) & (last > first + 1)).any(),  # Generations are never abridged.
            )), "year"  # fmt: skip
        self.doubts += [] if is_sure else ["axis"]
        return axis

    def _kind_of_ages(self) -> TableAges | None:
        said = self.table.labels[self.table.ages]
        if self._say("reached", *said):
            return "reached"
        over = [self.table.name(strip.at) for strip, _ in self.read[:50]]
        texts = (" | ".join(own) for own in (said, self.found.titles, over))
        return ages.said_in("", Notes(), *texts)

    def _in_runs(self, roles: dict[int, str]) -> dict[str, str]:
        """Neighbours that are alike, as `B:F`."""
        runs: list[list[int]] = []
        for at in sorted(roles):
            if roles.get(at - 1) != roles[at] or UNKNOWN in roles[at]:
                runs.append([])
            runs[-1].append(at)
        ends = (dict.fromkeys(map(self.grid.column_name, (run[0], run[-1]))) for run in runs)
        return {":".join(own): roles[run[0]] for own, run in zip(ends, runs, strict=True)}

    def in_words(self) -> list[str]:
        """Which columns are read, and why; and which are not."""
        alike: dict[str, list[Column]] = {}
        for _, column in self.read:
            unit = f" per {column.per:,.0f}" if column.per not in (None, 1) else ""
            measure = "the population" if column.doubt == "population" else column.measure
            alike.setdefault(f"{measure}{unit}", []).append(column)
        lines = []
        for meaning, columns in alike.items():
            witnesses = [witness for column in columns for witness in column.witnesses]
            why = f"confirmed by {self._shown(witnesses)}" if witnesses else "by words and values"
            lines.append(f"Read as {meaning}: {self._shown(columns)}, {why}.")
        used = {*self.found.keys.roles, *(strip.at for strip, _ in self.read)}
        unread = sorted({*self.table.keys, *self.table.values} - used)
        return lines + [f"Not read: {self._named(unread, 40)}."] * bool(unread)

    def _shown(self, columns: list[Column]) -> str:
        own = [strip for strip in self.found.strips if strip.column in columns]
        texts = dict.fromkeys(quoted(strip.text, 50) for strip in own if strip.text)
        places = sorted({strip.at for strip in own})
        return ", ".join(texts) or (self._named(places, 6) if own else "another table")

    def _named(self, places: list[int], most: int) -> str:
        names = list(map(self.grid.column_name, places))
        kind = ("row" if self.grid.is_turned else "column") + "s" * (len(names) > 1)
        return f"{kind} {f'{names[0]} to {names[-1]}' if names[most:] else ', '.join(names)}"
