"""The lines that `qxdb diff` prints."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from qxdb.diff import cells, effects
from qxdb.diff.cells import Line, move, place
from qxdb.diff.effects import Focus
from qxdb.movement.comparing import between
from qxdb.movement.steps import APPROXIMATE, CLOSING, OPENING, WORDS, in_figures, of_the_curve
from qxdb.movement.tables import TABLE
from qxdb.movement.valuations import KNOWN_RESERVE, RESERVES, Valuation
from qxdb.sql_text import leading
from qxdb.udfs.sql.registration import explain
from qxdb.warehouse import dependencies, history

MOST_KEYS, COLUMNS = 12, 5
Figures = dict[tuple[tuple[str, Any], ...], Any]
"""By the names and values of a key."""


class _Version(NamedTuple):
    name: str
    number: int
    published_at: str
    last_year: int
    built_from: dependencies.Dependencies
    query: str
    columns: list[str]

    def reads(self, other: str) -> bool:
        return any(row[:2] == ("table", other.lower()) for row in self.built_from)


def describe(connection: DuckDBPyConnection, name: str, old: str, new: str) -> str:
    """`old` and `new` are numbers or labels, and the connection is from `qxdb.connect`."""
    was, now = (_version(connection, name, version) for version in (old, new))
    lines = [
        (heading, f"{v.name} version {v.number}, published {v.published_at}")
        for heading, v in (("From", was), ("To", now))
    ]
    reasons = _reasons(was, now)
    before, after = (history.alongside(connection, name, version) for version in (old, new))
    valuations = Valuation(connection, before), Valuation(connection, after)

    def pair(table: str) -> list[_Version]:
        numbers = [side[table] for side in (before, after) if table in side]
        return [_version(connection, table, number) for number in numbers]

    at = effects.focus(valuations[1], now.last_year)
    tables = [was, now] if _is_closed(connection, was, now) else pair(TABLE)
    of_table: list[Line] = []
    of_reserve: list[Line] = []
    if tables[1:] and _are_related(now, tables[1]):
        of_table += _effects(connection, at, *tables)
    reserves = pair(RESERVES)
    if reserves[1:] and _are_related(now, reserves[1]):
        of_reserve += _reserve(connection, reserves[0], reserves[1], reasons)
        if all(side.is_readable for side in valuations):
            of_reserve += _movement(*valuations)
    elif len(reserves) == 1 and _are_related(now, reserves[0]):
        of_reserve += [("Reserve", "not compared: it was built with only one of these versions")]
    lines += of_reserve + of_table if now.name == RESERVES else of_table + of_reserve
    lines += [("Why", reason) for reason in reasons]
    lines += _cells(connection, was, now, at)

    width = max(len(heading) for heading, _ in lines)
    previous = ["", *(heading for heading, _ in lines)]
    return "\n".join(
        f"{'' if heading == above else heading:<{width}}  {said}"
        for (heading, said), above in zip(lines, previous, strict=False)
    )


def _version(connection: DuckDBPyConnection, name: str, version: str | int) -> _Version:
    name, number = history.resolve(connection, name, version)
    [record] = history.records(connection, "main.versions", name, number)
    time, settings, publication = record["published_at"], record["settings"], record["publication"]
    return _Version(
        name,
        number,
        f"{time:%Y-%m-%d %H:%M:%S} UTC",
        int(json.loads(settings).get("end", str(time))[:4]),
        dependencies.at(connection, publication)[name],
        history.select(connection, name, number),
        [column.lower() for column in history.columns(connection, name, number)],
    )


def _reasons(was: _Version, now: _Version) -> list[str]:
    if was.number == now.number:
        return []
    return dependencies.changes(was.built_from, now.built_from) or [
        "no input file, setting or model differs, nor qxdb's version: a model may read something "
        "outside the study, or a library may have changed"
    ]


def _are_related(one: _Version, other: _Version) -> bool:
    return one.name == other.name or one.reads(other.name) or other.reads(one.name)


def _is_closed(connection: DuckDBPyConnection, *versions: _Version) -> bool:
    """Whether they are life tables themselves, unlike crude rates that happen to reach 1."""
    closing = "from ({}) where try_cast(q as double) = 1 limit 1"
    are_rates = all({"age", "q"} <= {*v.columns} and "deaths" not in v.columns for v in versions)
    return are_rates and all(connection.sql(closing.format(v.query)).fetchall() for v in versions)


def _figures(connection: DuckDBPyConnection, query: str) -> Figures:
    """The query's last column, by its others."""
    rows = connection.execute(query).fetchall()
    names = [column[0] for column in connection.description]
    return {tuple(zip(names, row[:-1], strict=False)): row[-1] for row in rows}


def _moves(heading: str, was: Figures, now: Figures, form: str) -> Iterator[Line]:
    # A model may have moved its columns.
    order = list(dict.fromkeys(name for key in (*was, *now) for name, _ in key))
    was, now = (
        {tuple(sorted(key, key=lambda at: order.index(at[0]))): v for key, v in side.items()}
        for side in (was, now)
    )
    keys = sorted(was | now, key=str)
    for key in keys[:MOST_KEYS]:
        nulls = ["unknown" if key in side else "none" for side in (was, now)]
        where = _place(dict(key), _bases(keys))
        yield heading, where + move(was.get(key), now.get(key), form, nulls)
    if keys[MOST_KEYS:]:
        yield heading, f"and {len(keys) - MOST_KEYS} more"


def _bases(keys: Iterable[Any]) -> int:
    return len({dict(key).get("basis") for key in keys})


def _place(key: dict[str, Any], bases: int) -> str:
    """With the basis only where there are several."""
    return place({name: value for name, value in key.items() if name != "basis" or bases > 1})


def _effects(connection: DuckDBPyConnection, at: Focus, *tables: _Version) -> Iterator[Line]:
    """In the year nearest to the valuation's that both tables can give."""
    for figure in zip(*(effects.queries(t.query, t.columns, at) for t in tables), strict=True):
        heading, both = figure[0][0], []
        for _, query in figure:
            try:
                both.append(_figures(connection, query))
            except duckdb.Error as error:
                cause = explain(error, query).splitlines()[0]
                yield heading.format(at.ages[0]), f"not compared: {cause}"
                break
        for age in at.ages * (len(both) > 1):
            sides = [{k[1:]: v for k, v in side.items() if k[0][1] == age} for side in both]
            if years := set.intersection(*({key[-1][1] for key in side} for side in sides)):
                year = min(years, key=lambda y: (abs((y or 0) - at.year), y))
                was, now = ({k: e for k, e in side.items() if k[-1][1] == year} for side in sides)
                yield from _moves(heading.format(age), was, now, ".3f")


def _cells(
    connection: DuckDBPyConnection, was: _Version, now: _Version, at: Focus
) -> Iterator[Line]:
    """The largest changes in rates are sought where the portfolio is, if any there changed."""
    lines = list(cells.compare(connection, was.query, now.query))
    if at.is_portfolio and all({"age", "year", "q"} <= {*v.columns} for v in (was, now)):
        near = f"age between {at.ages[0]} and {at.ages[-1]} and coalesce(year = {at.year}, true)"
        found = cells.compare(connection, *(f"from ({v.query}) where {near}" for v in (was, now)))
        if largest := [line for line in found if line[0].startswith("Largest")]:
            lines = [line for line in lines if not line[0].startswith("Largest")] + largest
    yield from lines


def _movement(old: Valuation, new: Valuation) -> Iterator[Line]:
    """A row for each step, and a column for each key."""
    found = [each for each in between(old, new) if each.steps]
    if not any(change for each in found for change in each.steps.values()):
        return
    bases, columns = _bases(each.key for each in found), []
    for each in found:
        figures = {OPENING: each.opening or 0, **each.steps, CLOSING: each.closing or 0}
        columns.append((_place(each.key, bases)[:-2], figures))
    steps = [step for step in WORDS if any(step in figures for _, figures in columns)]
    if len(found) > 1 and bases == 1:
        columns.insert(0, ("All", {s: sum(f.get(s, 0) for _, f in columns) for s in steps}))
    labels = [f"{old.day} to {new.day}", *(WORDS[step] for step in steps)]
    for first in range(0, len(columns), COLUMNS):
        rows = [f"{label:<{max(map(len, labels))}}" for label in labels]
        for name, figures in columns[first : first + COLUMNS]:
            texts = [name, *(in_figures(step, figures.get(step)) for step in steps)]
            width = max(map(len, texts)) + 2
            rows = [f"{row}{text:>{width}}" for row, text in zip(rows, texts, strict=True)]
        yield from (("Movement", row) for row in rows)
    for said in dict.fromkeys(filter(None, (each.not_split for each in found))):
        yield "Movement", f"not split: {said}"
    interest = sum(each.steps.get("interest", 0) for each in found)
    if bases == 1 and (parts := of_the_curve(interest, sum(each.unwinding for each in found))):
        yield "Movement", parts
    if any(each.is_approximate for each in found):
        yield "Movement", APPROXIMATE


def _reserve(
    connection: DuckDBPyConnection, was: _Version, now: _Version, told: list[str]
) -> Iterator[Line]:
    if not all({"valuation_date", "reserve_of_valued"} <= set(v.columns) for v in (was, now)):
        return
    both = []
    for version in (was, now):
        keys = version.columns[: version.columns.index("valuation_date")]
        rows = f"from ({version.query})"
        both.append(_figures(connection, f"select {leading(keys)} {KNOWN_RESERVE} {rows}"))
        [(missed,)] = connection.execute(f"select sum(lives_not_valued) {rows}").fetchall()
        if missed:
            yield "Reserve", f"version {version.number} leaves out {missed:,} lives, not valued"
    yield from _moves("Reserve", both[0], both[1], ",.0f")
    if _bases([*both[0], *both[1]]) == 1:
        totals = [None if None in side.values() else sum(side.values()) for side in both]
        yield "Reserve", f"in all: {move(totals[0], totals[1], ',.0f', ('unknown', 'unknown'))}"
    for reason in dependencies.changes(was.built_from, now.built_from):
        if reason not in told:
            yield "Reserve", f"also because {reason}"
