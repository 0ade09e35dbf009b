"""Read the tables that a `layout` describes, whether a user wrote it or qxdb did."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pyarrow as pa

from ..errors import IngestError, listing, quoted
from ..layout import FROM_SHEET, Layout, Role, Sex
from ..options import Options
from ..ranges import CellRange, column_number
from ..words import squeezed
from . import age_order, hints, labels
from .grid import Grid, Rows
from .series import (
    PLACE,
    TABLE_NAME,
    Notes,
    Origin,
    Series,
    floats,
    has_repeats,
    key_column,
    keys_of,
    with_column,
)

MOST_INFANT_ROWS = 12
"""Some tables start with the weeks and months of the first year."""


def read(tables: Sequence[tuple[Grid, Layout]], options: Options, notes: Notes) -> list[Series]:
    """Columns of one measure and sex are one series, unless they give the same cells."""
    alike = defaultdict(list)
    for grid, layout in tables:
        for series in _Described(grid, layout, options, notes).series():
            said = series.measure, series.sex, series.per, series.ages, series.origin.heading
            alike[*said, *series.origin.labels, *series.cells.column_names].append(series)
    found = []
    for parts in alike.values():
        cells = pa.concat_tables(part.cells for part in parts)
        if not has_repeats(cells, [*keys_of(cells), *PLACE]):
            file = parts[0].name.partition(', sheet "')[0]
            name = file if len({part.name for part in parts}) > 1 else parts[0].name
            parts = [replace(parts[0], name=name, cells=cells)]
        found += parts
    return found


def _positions(roles: dict[str, str], every: Rows, name: str) -> dict[int, Role]:
    """`every` has the numbers of the sheet's columns or rows. `B:D` is three columns."""
    found: dict[int, Role] = {}
    for span, words in roles.items():
        ends = [int(end) if end.isdigit() else column_number(end) for end in span.split(":")]
        if not len(places := np.flatnonzero((every >= ends[0]) & (every <= ends[-1]))):
            raise IngestError(f"{name}: layout names {span}, which is past its cells.")
        found |= dict.fromkeys(places.tolist(), Role.written(words))
    return found


class _Described:
    """If the ages go across, the grid is turned, and its columns are the sheet's rows."""

    def __init__(self, grid: Grid, layout: Layout, options: Options, notes: Notes) -> None:
        is_turned = any(words.startswith("age") for words in layout.rows.values())
        self.grid = grid = grid.turned() if is_turned != grid.is_turned else grid
        self.layout, self.options, self.notes, self.name = layout, options, notes, grid.sheet.name
        cells = cast(CellRange, CellRange.named(layout.range or "A:XFD"))
        sides = [(layout.columns, cells.left, cells.right), (layout.rows, cells.top, cells.bottom)]
        (across, left, right), (down, top, bottom) = reversed(sides) if is_turned else sides
        columns = _positions(across, grid.columns, self.name)
        self.header = _positions(down, grid.lines, self.name)
        self.places = {at: role for at, role in columns.items() if role.place}
        self.values = {at: role for at, role in columns.items() if not role.place}
        if outside := [at for at in self.values if not left <= grid.columns[at] <= right]:
            shown = grid.column_name(outside[0])
            raise IngestError(f"{self.name}: layout names {shown}, which is outside its range.")
        rows = np.flatnonzero((grid.lines >= top) & (grid.lines <= bottom) & grid.codes.any(axis=1))
        self.rows: Rows = rows[~np.isin(rows, list(self.header))]
        self.codes = {text.casefold(): Role.written(words) for text, words in layout.codes.items()}

    def series(self) -> Iterator[Series]:
        grid, values = self.grid, list(self.values)
        cells, measures = self._cells()
        grid.require_whole(self.rows, max(*values, *self.places) + 1)
        codes, numbers = grid.codes[self.rows][:, values], grid.numbers(self.rows, values)
        for row, at in np.argwhere(np.isnan(numbers) & ~grid.is_gap[codes])[:1]:
            raise self._unreadable(self.rows[row], values[at], "mend or remove it")
        if words := [quoted(grid.texts[c]) for c in np.unique(codes) if c and grid.is_gap[c]]:
            self.notes.add(self.name, f"Read as missing: {listing(words)}.")
        if grid.is_flagged[codes].any():
            self.notes.add(self.name, "Flags, such as p for provisional, are not read.")
        for at, column in zip(values, numbers.T, strict=True):
            over = [self._meaning(role, row, at) for row, role in self.header.items()]
            for text in np.unique(measures) if None not in over else ():
                own = with_column(cells, "value", column).filter(measures == text)
                roles = [self.values[at], self.codes.get(text, Role()), *filter(None, over)]
                yield self._series(own, roles, at)

    def _unreadable(self, row: int, at: int, remedy: str) -> IngestError:
        place, text = self.grid.address(row, at), quoted(self.grid.text(row, at))
        return IngestError(f"{self.name}, cell {place}: {text} cannot be read; {remedy}.")

    def _skip(self, rows: Rows, why: str, texts: Sequence[str]) -> None:
        if len(rows):
            kind = "column" if self.grid.is_turned else "line"
            shown = listing([quoted(text, 30) for text in dict.fromkeys(texts) if text], 8)
            places = listing([self.grid.row_name(row) for row in rows[:11]])
            self.notes.add(self.name, f"Skipped {why}, at {kind} {places}: {shown or 'blank'}.")

    def _cells(self) -> tuple[pa.Table, np.ndarray]:
        """The places of the rows that are read, and each one's text in any column of measures."""
        grid = self.grid
        self._keep()
        has_figure = grid.is_figure[grid.codes[self.rows][:, list(self.values)]].any(axis=1)
        keys = grid.codes[self.rows][:, list(self.places)]
        keys[has_figure] = grid.keys(self.rows[has_figure], list(self.places))
        cells, measures = pa.table({"line": grid.lines[self.rows]}), np.full(len(keys), "")
        kept = np.ones(len(keys), bool)
        places = zip(self.places.items(), keys.T, strict=True)
        for (at, role), codes in sorted(places, key=lambda own: not own[0][1].is_age):
            if role.is_age:
                first, last = grid.intervals(codes)
                cells = with_column(with_column(cells, "age", first), "width", last - first + 1)
                kept = self._with_ages(at, first, has_figure)
                continue
            if role.place == "measure":
                measures = grid.each(codes, str.casefold)
                unknown = kept & ~np.isin(measures, list(self.codes))
            else:
                cells = self._with_place(cells, at, role, codes)
                unknown = kept & cells[-1].is_null().to_numpy(False)
                self._require_known(at, codes, unknown)
            texts = [grid.texts[code] for code in np.unique(codes[unknown])]
            self._skip(self.rows[unknown], f"for their {role.place}", texts)
            kept &= ~unknown
        if not kept.any():
            raise IngestError(f"{self.name}: layout leaves no row; check its columns and codes.")
        self.rows = self.rows[kept]
        return cells.filter(kept), measures[kept]

    def _with_ages(self, at: int, age: np.ndarray, has_figure: np.ndarray) -> np.ndarray:
        """Which rows have one. Below the last figure, a number is that of a footnote."""
        grid, kept = self.grid, ~np.isnan(age)
        kept &= np.cumsum((kept & has_figure)[::-1])[::-1] > 0
        if not kept.any():
            place = grid.column_name(at)
            raise IngestError(f"{self.name}: layout has ages in {place}, but its range has none.")
        # A gap would show a damaged age, but not before the first.
        if (first := int(kept.argmax())) and age[first] == 1 and has_figure[first - 1]:
            row = self.rows[first - 1]
            is_header = all(hints.period(grid.text(row, column)) for column in self.values)
            if not (is_header or hints.mentions("total", grid.text(row, at))):
                raise self._unreadable(row, at, "write its age, or leave it out of the range")
        again = np.flatnonzero(age[:MOST_INFANT_ROWS] == 0)
        if len(self.places) == 1 and len(again) > 1 and not grid.text(self.rows[0], at).isdigit():
            kept[: again[-1]] = False
        texts = [grid.text(row, at) or grid.filled(row)[0] for row in self.rows[~kept][:100]]
        self._skip(self.rows[~kept], "as no age", texts)
        return np.asarray(kept)

    def _with_place(self, cells: pa.Table, at: int, role: Role, codes: Rows) -> pa.Table:
        """As its last column, with NULL where it cannot be read."""
        grid, name = self.grid, str(role.place)
        if name == "sex":
            return with_column(cells, name, pa.array(grid.each(codes, self._sex), pa.string()))
        if name == "width":
            width = grid.numbers(self.rows, [at])[:, 0]
            return with_column(cells.drop_columns(name), name, np.where(width > 0, width, np.inf))
        if name == "key":
            name = key_column(role.name or "") or f"column {grid.column_name(at)}"
            return with_column(cells, name, pa.array(grid.each(codes, str)))
        first, last = grid.intervals(codes, hints.period)
        if "last_year" not in cells.column_names:
            cells = with_column(cells, "last_year", last)
        return with_column(cells, name, first)

    def _require_known(self, at: int, codes: Rows, unknown: np.ndarray) -> None:
        """A sex or a year may be a blank, a total or "not stated", but nothing else."""
        for code in np.unique(codes[unknown]):
            text, row = self.grid.texts[code], self.rows[(codes == code).argmax()]
            if text and not (hints.mentions("unknown", text) or hints.mentions("total", text)):
                raise self._unreadable(row, at, "mend it, or say what it means in layout's codes")

    def _keep(self) -> None:
        grid = self.grid
        for name, wanted in self.options.keep.items():
            if name == TABLE_NAME:
                continue
            top = grid.each(grid.codes[:100].ravel(), squeezed).reshape(-1, len(grid.columns))
            named = [at for at, role in self.places.items() if name in (role.name, role.place)]
            if not (named := named or np.nonzero(top == squeezed(name))[1].tolist()):
                raise IngestError(f"{self.name}: keep names {quoted(name)}, which is no column.")
            keys = grid.keys(self.rows, list(dict.fromkeys([named[0], *self.places])))
            texts = grid.each(keys[:, 0], str)
            if not (kept := np.isin(texts, wanted)).any():
                some = listing([quoted(text) for text in dict.fromkeys(texts.tolist())])
                raise IngestError(f"{self.name}: set keep's {quoted(name)} to one of {some}.")
            self.notes.add(self.name, f"Rows left out by keep's {name}: {np.sum(~kept):,}.")
            self.rows = self.rows[kept]

    def _sex(self, text: str) -> str | None:
        coded = self.codes.get(text.casefold(), Role()).sex
        return coded or hints.sex(text) or labels.sex_code(text)

    def _meaning(self, role: Role, row: int, at: int) -> Role | None:
        """Of a row of the header, for one column. A cell serves the blanks to its right."""
        written = int(np.flatnonzero(self.grid.codes[row, : at + 1]).max(initial=0))
        text = self.grid.text(row, written)
        if role.place == "measure":
            if text.casefold() not in self.codes:
                self.notes.add(self.name, f"Not read, as codes does not name it: {quoted(text)}.")
            return self.codes.get(text.casefold())
        if role.place == "sex" and (sex := self._sex(text)):
            return Role(sex=sex)
        if role.place in ("year", "cohort") and (period := hints.period(text)):
            return Role(**{role.place: hints.written(period)})
        if role.place == "key":
            return Role(name=text)
        raise self._unreadable(row, written, f"layout takes it for the {role.place}")

    def _series(self, cells: pa.Table, roles: list[Role], at: int) -> Series:
        """The first of the roles that says a thing settles it."""
        layout, grid = self.layout, self.grid
        unit = str(layout.per or "")
        roles = [*roles, Role(sex=layout.sex, year=layout.year, cohort=layout.cohort, per=unit)]
        said = zip(*roles, strict=True)
        role = Role(*(next((p for p in own if p and p != "value"), None) for own in said))
        for axis, text in (("year", role.year), ("cohort", role.cohort)):
            if text and axis not in cells.column_names:
                if not (period := hints.period(grid.sheet.title if text == FROM_SHEET else text)):
                    raise IngestError(f"{self.name}: layout's {axis}, {text}, gives it no period.")
                first, last = np.tile(np.array(period, float), (len(cells), 1)).T
                cells = with_column(with_column(cells, axis, first), "last_year", last)
        measure, per = role.measure, float(role.per) if role.per else None
        if measure == "survival":
            cells = with_column(cells, "value", 1 - floats(cells, "value") / (per or 1))
            measure, per = "q", None
        elif measure == "headcount_end":
            measure, cells = "headcount", with_column(cells, "year", floats(cells, "year") + 1)
        if grid.is_turned:
            cells = cells.set_column(0, "line", pa.repeat(int(grid.columns[at]), len(cells)))
        are_groups = Role("age groups") in self.places.values()
        cells = age_order.in_turn(self.name, cells, measure, are_groups, self.notes)
        corner = grid.address(self.rows[0], at)
        return Series(
            self.name,
            cells,
            measure,
            cast(Sex | None, role.sex),
            per,
            stated_keys=keys_of(cells),
            ages=layout.ages,
            are_ages_sure=True,
            is_described=True,
            origin=Origin([role.name or ""], layout.name or "", grid.sheet.title, corner=corner),
        )
