"""`reserve_movement`: the one published table that compares versions, and so is no dbt model."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.messages import Say
from qxdb.movement.comparing import between
from qxdb.movement.steps import CLOSING, OPENING, WORDS, Movement
from qxdb.movement.tables import ByKey
from qxdb.movement.valuations import BASIS, LEG_COLUMNS, MOVEMENT, RESERVES, Valuation
from qxdb.sql_text import identifier
from qxdb.warehouse import content, dependencies, history, publishing
from qxdb.warehouse.comments import Description
from qxdb.warehouse.dependencies import Dependencies
from qxdb.warehouse.publishing import Project, Published, Result

_HEADING = "One row per key and step from an earlier valuation's reserve to the latest."
_COLUMNS = {
    "reserve_order": (pa.int32(), "The step's place, from 0. The split depends on this order."),
    "reserve_step": (pa.string(), f"One of {', '.join(WORDS)}."),
    "valuation_date": (pa.date32(), "The opening valuation's on its row, and else the closing's."),
    "lives": (pa.int64(), "The lives in force, or those that the step adds or takes away."),
    "reserve_change": (pa.float64(), "What the step adds to the reserve."),
    "reserve": (pa.float64(), "The reserve after the step, for the lives that are valued."),
    "reserve_note": (pa.string(), "The version at each end, and what is not split and why."),
    "reserve_unwinding": (pa.float64(), "The part of the interest at the opening forward rates."),
}


def publish_with_movement(
    source: DuckDBPyConnection,
    path: Path,
    results: Sequence[Result],
    project: Project,
    legs: str | None,
    say: Say,
) -> Published:
    """`legs` is the relation of `qxdb_legs`. A user's model that has the movement's name wins."""
    if BASIS not in project.tables or MOVEMENT in project.tables:
        return publishing.publish(source, path, results, project, say)
    project = project._replace(tables={*project.tables, MOVEMENT})
    like = next((result for result in results if result.name in (RESERVES, BASIS)), None)

    def derive(
        connection: DuckDBPyConnection,
        versions: Mapping[str, tuple[str, int, str]],
        built_from: Mapping[str, Dependencies],
    ) -> Result | None:
        """The movement to the latest reserves, unless there is none or it is already published."""
        hashes = {("table", name, held) for name, (_, _, held) in versions.items()}
        now = project.dependencies | hashes
        current = {
            name: number
            for name, number, _ in versions.values()
            if name != MOVEMENT and not dependencies.changes(built_from[name], now)
        }
        new = Valuation(connection, current)
        if not (like and new.is_readable and new.has(BASIS)) or not (old := _opening(new)):
            return None
        depends = built_from[RESERVES] | built_from[BASIS]
        depends |= {row for row in hashes if row[1] in (RESERVES, BASIS)}
        depends |= {("opening", name, str(version)) for name, version in old.versions.items()}
        if MOVEMENT in versions and built_from[MOVEMENT] == depends:
            return None
        new.exact_legs = ByKey(source, f"from {legs}", LEG_COLUMNS) if legs else None
        described = {name: words for name, (_, words) in _COLUMNS.items()}
        return like._replace(
            name=MOVEMENT,
            content=_content(old, new),
            description=Description(_HEADING, {**like.description.columns, **described}),
            dependencies=depends,
            parameters=[],
        )

    return publishing.publish(source, path, results, project, say, derive)


def _content(old: Valuation, new: Valuation) -> content.Content:
    connection = new.connection
    movements = between(old, new)
    keys = history.columns(connection, RESERVES, new.versions[RESERVES])
    rows = [row for movement in movements for row in _rows(movement, old, new)]
    columns = {name: pa.array([row[name] for row in rows]) for name in movements[0].key}
    for name, (kind, _) in _COLUMNS.items():
        columns[name] = pa.array([row.get(name) for row in rows], kind)
    connection.register("__qxdb_movement", pa.table(columns))
    kinds = {name.lower(): f"::{kind}" for name, kind in keys.items()}
    listed = (f"{identifier(name)}{kinds.get(name, '')} as {identifier(name)}" for name in columns)
    return content.measure(connection, f"select {', '.join(listed)} from __qxdb_movement")


def _opening(new: Valuation) -> Valuation | None:
    """The last labelled version of the last earlier date, or its last; or else the one before."""
    found = new.connection.execute(
        f"""
        select coalesce(label, version::varchar)
        from (select distinct version, valuation_date from warehouse.history.{RESERVES})
        left join (from warehouse.lineage.labels where table_name = '{RESERVES}') using (version)
        where version < $2
        order by
            if(valuation_date < $1, valuation_date, null) desc nulls last,
            label is null or valuation_date >= $1, version desc, label
        limit 1
        """,
        [new.day, new.versions[RESERVES]],
    ).fetchall()
    if not found:
        return None
    old = Valuation(new.connection, history.alongside(new.connection, RESERVES, found[0][0]))
    return old if old.is_readable else None


def _rows(movement: Movement, old: Valuation, new: Valuation) -> Iterator[dict[str, Any]]:
    notes = {OPENING: old.name, **movement.notes, CLOSING: new.name}
    reserve = movement.opening
    for order, step in enumerate((OPENING, *movement.steps, CLOSING)):
        if (change := movement.steps.get(step)) is not None:
            reserve = (reserve or 0) + change
        yield movement.key | {
            "reserve_order": order,
            "reserve_step": step,
            "valuation_date": old.day if step == OPENING else new.day,
            "lives": movement.lives.get(step),
            "reserve_change": change,
            "reserve": movement.closing if step == CLOSING else reserve,
            "reserve_note": notes.get(step),
            "reserve_unwinding": movement.unwinding if step == "interest" else None,
        }
