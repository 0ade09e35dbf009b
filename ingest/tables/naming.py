"""Tell the series of one file apart: by the years that label them, or else by a table's name."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import Question, exactly, quoted
from ..options import Source
from . import labels, matrix
from .labels import Interval
from .series import PLACE, TABLE_NAME, Notes, Origin, Series, group_numbers, keys_of, with_column

_NAMES: tuple[Callable[[Origin], list[str]], ...] = (
    lambda origin: list(map(labels.proper_name, origin.labels)),
    lambda origin: [labels.proper_name(origin.heading)],
    lambda origin: [labels.proper_name(origin.sheet)],
    lambda origin: [f"from {origin.corner}"],
)
"""What can name a table, in the order tried."""


class Several(Question):
    def __init__(self, names: list[str], doubt: str, *answers: str) -> None:
        super().__init__(doubt, *answers)
        self.names = names


def tell_apart(found: list[Series], source: Source, notes: Notes, one_only: bool) -> list[Series]:
    """The series with any year and name that they need, less the tables that `keep` leaves out."""
    if any(TABLE_NAME in series.cells.column_names for series in found):
        return found
    wanted = source.options.keep.get(TABLE_NAME, [])
    wanted = [wanted] if isinstance(wanted, str) else wanted
    names = [""] * len(found)
    if len(found) > 1 and all(series.origin.corner for series in found):
        undated, found = found, _with_years(found)
        names = _names(found)
        pairs = zip(found, undated, strict=True)
        found, names = _gathered(found, names, [own is not was for own, was in pairs], source)
    offered = list(dict.fromkeys(names))
    if len(offered) < 2:
        if wanted:
            notes.add(source.name, f"It holds one table, so keep's {TABLE_NAME} is not used.")
        return found
    doubt = f"{source.name}: it holds {len(offered)} tables"
    if not set(wanted) & set(offered) and (wanted or one_only):
        # Another file's choice must stay in the line.
        earlier = "".join(f"{exactly(name)}, " for name in wanted)
        answers = [f"[{earlier}{exactly(n)}]" if earlier else exactly(n) for n in offered]
        raise Several(
            offered,
            doubt + (f", and none is {quoted(wanted[0])}" if wanted else ", and a study needs one"),
            *(f"keep: {{{TABLE_NAME}: {answer}}}" for answer in answers),
        )
    chosen = [name for name in offered if name in wanted] or offered
    listed = ", ".join(quoted(name) for name in chosen[:30])
    notes.add(source.name, f"Of its {len(offered)} tables, it reads {listed}; choose with keep.")
    kept = [(series, name) for series, name in zip(found, names, strict=True) if name in chosen]
    if len(chosen) == 1:
        return [series for series, _ in kept]
    return [replace(own, cells=with_column(own.cells, TABLE_NAME, name)) for own, name in kept]


class _Date(NamedTuple):
    year: Interval
    rest: Origin
    """With that year taken out of every label."""
    is_named: bool
    """Whether the label that gives it says more."""


def _dated(series: Series) -> list[_Date]:
    """Each year that labels a series, the nearest first."""
    origin, found = series.origin, []
    if {"year", "cohort"} & set(series.cells.column_names):
        return []

    def without(year: Interval, text: str) -> str:
        said = labels.year_in(text)
        return said[1] if said and said[0] == year else text

    for text in (*reversed(origin.labels), origin.heading, origin.sheet, origin.title):
        if said := labels.year_in(text):
            year, over = said[0], [without(said[0], label) for label in origin.labels]
            heading, sheet = without(year, origin.heading), without(year, origin.sheet)
            if text is origin.title:
                sheet = re.sub(r"\d", "", sheet)  # As in `Table 1` and `Table 2`.
            rest = replace(origin, labels=over, heading=heading, sheet=sheet)
            found.append(_Date(year, rest, bool(labels.proper_name(said[1]))))
    return found


def _with_years(found: list[Series]) -> list[Series]:
    """A year is an axis where series differ in nothing else. Alone, it is part of a name; and so
    it is in just two names such as `GAM 1971` and `GAM 1983`."""

    def kind(series: Series, rest: Origin) -> tuple[object, ...]:
        said = (labels.proper_name(text) for text in (*rest.labels, rest.heading, rest.sheet))
        return series.measure, series.sex, *said

    dated = [_dated(series) for series in found]
    years = defaultdict(set)
    for series, choices in zip(found, dated, strict=True):
        for year, rest, _ in choices:
            years[kind(series, rest)].add(year)
    result = []
    for series, choices in zip(found, dated, strict=True):
        for year, rest, is_named in choices:
            firsts = sorted(own.first for own in years[kind(series, rest)])
            if len(firsts) > 2 or (len(firsts) == 2 and (not is_named or np.ptp(firsts) == 1)):
                cells, ones = series.cells, np.ones(len(series.cells))
                cells = with_column(cells, "year", ones * year.first)
                cells = with_column(cells, "last_year", ones * (year.last or np.nan))
                series = replace(series, cells=cells, origin=rest)
                break
        result.append(series)
    return result


def _kind(series: Series) -> str:
    """Survivors become q, and so do values that nothing names."""
    return f"{series.sex} {'q' if series.measure in (None, 'survivors') else series.measure}"


def _names(found: list[Series]) -> list[str]:
    """The fewest parts that leave no cell given twice; none if there is one table."""
    if len(set(map(_kind, found))) == len(found):
        return [""] * len(found)
    places = (series.cells.drop_columns(["value", "line"]) for series in found)
    marked = [with_column(own, " kind", _kind(s)) for own, s in zip(places, found, strict=True)]
    table = pa.concat_tables(marked, promote_options="default")
    cell = group_numbers(table, [*keys_of(table), *PLACE])
    owner = np.repeat(np.arange(len(found)), [len(series.cells) for series in found])

    def different_cells(parts: list[list[str]]) -> int:
        name = np.unique([_joined(own) for own in parts], return_inverse=True)[1]
        return len(np.unique(cell * len(found) + name[owner]))

    parts: list[list[str]] = [[] for _ in found]
    for namer in _NAMES:
        said = [namer(series.origin) for series in found]
        common = set.intersection(*map(set, said))
        more = [
            [*(part for part in new if part and part not in common), *own]
            for new, own in zip(said, parts, strict=True)
        ]
        # Employees to 60 and pensioners from 61 share no cell, but are two tables.
        kinds = Counter((s.name, _kind(s)) for s in found)
        beside = namer is _NAMES[0] and max(kinds.values()) > 1
        if beside or different_cells(more) > different_cells(parts):
            parts = more
    return [
        _joined(own) or _plain_name(series.origin) * any(parts)
        for own, series in zip(parts, found, strict=True)
    ]


def _joined(parts: list[str]) -> str:
    """Without a part that another repeats, as `Blue Collar` over `Blue Collar Employee`."""
    parts = list(dict.fromkeys(parts))
    folded = [f" {part.lower()} " for part in parts]
    repeated = {part for part in folded for other in folded if part in other != part}
    return ", ".join(part for part, own in zip(parts, folded, strict=True) if own not in repeated)


def _plain_name(origin: Origin) -> str:
    own = [label for label in origin.labels if label and not labels.sex_in(label)]
    return labels.proper_name(origin.heading) or [*own, "unnamed"][0]


def _gathered(
    found: list[Series], names: list[str], dated: list[bool], source: Source
) -> tuple[list[Series], list[str]]:
    """The years of one table as one series, like a matrix's, so that they are judged together.
    So too survivors that are printed in two halves, as a q needs those of the next age."""
    groups: dict[object, list[int]] = defaultdict(list)
    for at, series in enumerate(found):
        said = series.measure, series.sex, series.per, series.ages
        alike = names[at], *said, *series.cells.column_names
        groups[alike if dated[at] or series.measure == "survivors" else at].append(at)
    gathered = []
    for members in groups.values():
        parts = [found[at] for at in members]
        name = parts[0].name if len({part.name for part in parts}) == 1 else source.name
        series = replace(parts[0], name=name, cells=pa.concat_tables(part.cells for part in parts))
        if dated[members[0]]:
            over = " ".join([*series.origin.labels, series.origin.sheet, series.origin.title])
            series = matrix.on_axis(series, over, source.options)
        gathered.append(series)
    return gathered, [names[members[0]] for members in groups.values()]
