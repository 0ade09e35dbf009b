"""`qxdb diff`: what moved between two versions of a table, and why."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier
from qxdb.udfs.sql.registration import explain
from qxdb.udfs.vocabulary import VOCABULARY
from qxdb.warehouse import cells, dependencies, history
from qxdb.warehouse.cells import Line, move, place

AGE = 65
MOST_KEYS = 12
TABLE, RESERVES = "mortality_table", "reserves"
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
    lines += [("Why", reason) for reason in reasons]
    lines += cells.compare(connection, was.query, now.query)

    before, after = (history.alongside(connection, name, version) for version in (old, new))

    def pair(table: str) -> list[_Version]:
        return [
            _version(connection, table, side[table]) for side in (before, after) if table in side
        ]

    tables = [was, now] if _is_closed(connection, was, now) else pair(TABLE)
    if tables[1:] and _are_related(now, tables[1]):
        lines += _life_expectancy(connection, *tables)
    reserves = pair(RESERVES)
    if reserves and _are_related(now, reserves[-1]):
        if reserves[1:]:
            lines += _reserve(connection, reserves[0], reserves[1], reasons)
        else:
            lines += [("Reserve", "not compared: it was built with only one of these versions")]

    width = max(len(heading) for heading, _ in lines)
    previous = ["", *(heading for heading, _ in lines)]
    return "\n".join(
        f"{'' if heading == above else heading:<{width}}  {said}"
        for (heading, said), above in zip(lines, previous, strict=False)
    )


def _version(connection: DuckDBPyConnection, name: str, version: str | int) -> _Version:
    name, number = history.resolve(connection, name, version)
    [(time, settings, publication)] = connection.execute(
        "select published_at, settings, publication from warehouse.main.versions "
        "where table_name = ? and version = ?",
        [name, number],
    ).fetchall()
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
    return all(
        {"age", "q"} <= set(v.columns)
        and "deaths" not in v.columns
        and connection.execute(
            f"from ({v.query}) where try_cast(q as double) = 1 limit 1"
        ).fetchall()
        for v in versions
    )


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
        named = {name: value for name, value in key if name != "basis" or _bases(keys) > 1}
        nulls = ["unknown" if key in side else "none" for side in (was, now)]
        yield heading, place(named) + move(was.get(key), now.get(key), form, nulls)
    if keys[MOST_KEYS:]:
        yield heading, f"and {len(keys) - MOST_KEYS} more"


def _bases(keys: list[tuple[tuple[str, Any], ...]]) -> int:
    return len({dict(key).get("basis") for key in keys})


def _life_expectancy(connection: DuckDBPyConnection, *tables: _Version) -> Iterator[Line]:
    """In the year nearest to the study's last that both tables can give."""
    for along, kind in (("year", "period"), ("cohort", "cohort")):
        heading, both = f"Life expectancy at {AGE}, {kind}", []
        for table in tables:
            keys = "".join(f"{identifier(c)}, " for c in table.columns if c not in VOCABULARY)
            query = (
                f"with __rates as ({table.query}) select {keys} year, e_complete "
                f"from life_table('__rates', along := '{along}') "
                f"where age = {AGE} and e_complete is not null"
            )
            try:
                both.append(_figures(connection, query))
            except duckdb.Error as error:
                yield heading, f"not compared: {explain(error, query).splitlines()[0]}"
                return
        if years := set.intersection(*({key[-1][1] for key in side} for side in both)):
            year = min(years, key=lambda y: abs((y or 0) - tables[-1].last_year))
            was, now = ({k: e for k, e in side.items() if k[-1][1] == year} for side in both)
            yield from _moves(heading, was, now, ".3f")


def _reserve(
    connection: DuckDBPyConnection, was: _Version, now: _Version, told: list[str]
) -> Iterator[Line]:
    if not all({"valuation_date", "reserve_of_valued"} <= set(v.columns) for v in (was, now)):
        return
    both = []
    for version in (was, now):
        keys = version.columns[: version.columns.index("valuation_date")]
        listed = "".join(f"{identifier(key)}, " for key in keys)
        # An earlier release published 0 where it could value no life.
        known = "if(lives_not_valued > 0, nullif(reserve_of_valued, 0), reserve_of_valued)"
        both.append(_figures(connection, f"select {listed} {known} from ({version.query})"))
        [(missed,)] = connection.execute(
            f"select sum(lives_not_valued) from ({version.query})"
        ).fetchall()
        if missed:
            yield "Reserve", f"version {version.number} leaves out {missed:,} lives, not valued"
    yield from _moves("Reserve", both[0], both[1], ",.0f")
    if _bases([*both[0], *both[1]]) == 1:
        totals = [None if None in side.values() else sum(side.values()) for side in both]
        yield "Reserve", f"in all: {move(totals[0], totals[1], ',.0f', ('unknown', 'unknown'))}"
    for reason in dependencies.changes(was.built_from, now.built_from):
        if reason not in told:
            yield "Reserve", f"also because {reason}"
