"""Which cells differ between two versions of a table, and by how much."""

from collections.abc import Iterator, Mapping, Sequence

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier
from qxdb.warehouse import columns_of, is_number

LARGEST = 3
_POSITIONS = "age", "width", "year", "last_year", "cohort", "years_ahead", "index", "draw"
_MAIN_FIGURES = "q", "reserve", "e_complete", "mu", "exposure", "value"
Line = tuple[str, str]
"""A heading, and what is said under it."""


def compare(connection: DuckDBPyConnection, old: str, new: str) -> Iterator[Line]:
    """Of two queries."""
    was, now = (
        {name.lower(): kind for name, kind in columns_of(connection, query).items()}
        for query in (old, new)
    )
    for name in was | now:
        if name not in was or name not in now:
            yield "Columns", f"{name} was {'added' if name in now else 'removed'}"
        elif was[name] != now[name]:
            yield "Columns", f"{name} went from {was[name]} to {now[name]}"
    shared = {name: _common(was[name], kind) for name, kind in now.items() if name in was}
    listed = ", ".join(f"{identifier(c)}::{kind} as {identifier(c)}" for c, kind in shared.items())
    old, new = (f"(select true as __row, {listed} from ({query}))" for query in (old, new))
    keys = _keys(connection, shared, old, new)
    if keys is None:
        [(removed, added)] = connection.execute(
            f"select (select count(*) from (from {old} except all from {new})), "
            f"(select count(*) from (from {new} except all from {old}))"
        ).fetchall()
        yield "Rows", f"{added:,} added and {removed:,} removed; no key matches them one to one"
        return
    same = [f"old.{identifier(k)} is not distinct from new.{identifier(k)}" for k in keys]
    on = " and ".join(["old.__row = new.__row", *same])
    pairs = f"{old} as old full join {new} as new on {on}"
    yield from _moves(connection, pairs, keys, {c: t for c, t in shared.items() if c not in keys})


def _common(one: str, other: str) -> str:
    return one if one == other else "DOUBLE" if is_number(one) and is_number(other) else "VARCHAR"


def _keys(
    connection: DuckDBPyConnection, columns: Mapping[str, str], *tables: str
) -> list[str] | None:
    """The text and the ages or years, then as many whole numbers and dates as tell rows apart."""
    keys = [name for name, kind in columns.items() if kind == "VARCHAR" or name in _POSITIONS]
    spare = [name for name, kind in columns.items() if name not in keys and kind != "DOUBLE"]
    for count in range(len(spare) + 1):
        tried = keys + spare[:count]
        by = ", ".join(["__row", *map(identifier, tried)])
        twice = (f"select 1 from {t} group by {by} having count(*) > 1 limit 1" for t in tables)
        if not any(connection.execute(query).fetchall() for query in twice):
            return tried
    return None


def _moves(
    connection: DuckDBPyConnection, pairs: str, keys: Sequence[str], values: Mapping[str, str]
) -> Iterator[Line]:
    differs = {c: f"old.{identifier(c)} is distinct from new.{identifier(c)}" for c in values}
    moved = [" or ".join(differs.values()) or "false", *differs.values()]
    [(added, removed, both, changed, *counts)] = connection.execute(
        "select count(*) - count(old.__row), count(*) - count(new.__row), "
        "count(old.__row = new.__row), "
        + ", ".join(f"count(*) filter (old.__row and new.__row and ({m}))" for m in moved)
        + f" from {pairs}"
    ).fetchall()
    yield "Cells", f"{changed:,} of {both:,} changed, {added:,} added, {removed:,} removed"
    by_column = {name: count for name, count in zip(values, counts, strict=True) if count}
    if by_column:
        yield "Cells", ", ".join(f"{name} in {count:,}" for name, count in by_column.items())
    figures = [name for name in (*_MAIN_FIGURES, *by_column) if name in by_column]
    if column := next((name for name in figures if is_number(values[name])), None):
        was, now = (f"{side}.{identifier(column)}::double" for side in ("old", "new"))
        shown = ", ".join([*(f"new.{identifier(key)}" for key in keys), was, now])
        seen = []
        for heading, size in (("Largest", "1"), ("Largest in %", f"abs({was})")):
            for row in connection.execute(
                f"select {shown} from {pairs} where old.__row and new.__row and {differs[column]} "
                f"order by abs({now} - {was}) / {size} desc nulls first, {shown} limit {LARGEST}"
            ).fetchall():
                if row not in seen:
                    seen.append(row)
                    where = place(dict(zip(keys, row, strict=False)))
                    yield heading, f"{where}{column} {move(row[-2], row[-1], ',.7g')}"


def place(key: Mapping[str, object]) -> str:
    """`F, age 65: `, to start a line."""
    parts = [v if isinstance(v, str) else f"{k} {v}" for k, v in key.items() if v is not None]
    return f"{', '.join(parts)}: " if parts else ""


def move(
    was: float | None, now: float | None, form: str, nulls: Sequence[str] = ("none", "none")
) -> str:
    """`nulls` are the words for no value, before and after."""
    before, after = (
        null if value is None else format(value, form)
        for value, null in zip((was, now), nulls, strict=True)
    )
    if was is None or now is None:
        return f"{before} to {after}"
    if was == now:
        return f"{after}, unchanged"
    share = f", {100 * (now - was) / abs(was):+.3g}%" if was else ""
    return f"{before} to {after} ({now - was:+{form}}{share})"
