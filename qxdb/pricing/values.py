"""From the covers to a row of values for each."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa

from qxdb.movement.tables import TABLE, Key
from qxdb.pricing.assumptions import Assumptions
from qxdb.pricing.covers import COVERS, Covers
from qxdb.sql_text import leading
from qxdb.udfs.tables import Floats, Ints
from qxdb.udfs.valuation.exact_lives import Outlook
from qxdb.udfs.valuation.life_annuities import rows_by_group
from qxdb.udfs.valuation.policies import PARTS, Policies
from qxdb.udfs.valuation.policy_values import value_each

RECORDS_AT_ONCE = 1_000_000


def each_value(assumptions: Assumptions, covers: Covers) -> pa.Table:
    """In the order of the records."""
    keys = other_keys(assumptions, covers)
    parts = []
    for rows in batches(assumptions):
        parts += [with_keys(valued(assumptions, covers, rows, key), key, keys) for key in keys]
    return pa.concat_tables(parts)


def batches(assumptions: Assumptions) -> Iterator[pa.Table]:
    connection = assumptions.valuation.connection
    for first in range(0, len(connection.table(COVERS)), RECORDS_AT_ONCE):
        within = f"rowid >= {first} and rowid < {first + RECORDS_AT_ONCE}"
        rows = connection.sql(f"select * exclude (__factors) from {COVERS} where {within}")
        yield rows.to_arrow_table()


def other_keys(assumptions: Assumptions, covers: Covers) -> list[Key]:
    """The values of the table's keys that the records do not have, such as `basis`."""
    names = [name for name in assumptions.table_keys if name not in covers.keys]
    rows = f"select distinct {leading(names)} 0 from ({assumptions.valuation.query(TABLE)})"
    found = assumptions.valuation.connection.sql(f"{rows} order by all").fetchall()
    return [dict(zip(names, row, strict=False)) for row in found]


def with_keys(rows: pa.Table, key: Key, keys: list[Key]) -> pa.Table:
    """With a column for each part of this key in which the others differ."""
    for name in (name for name in key if any(other[name] != key[name] for other in keys)):
        values = pa.repeat(pa.scalar(key[name]).cast(pa.string()), len(rows))
        rows = rows.add_column(rows.column_names.index("age"), name, values)
    return rows


def by_key(
    assumptions: Assumptions, covers: Covers, rows: pa.Table, others: Key
) -> Iterator[tuple[Ints, Policies, Outlook]]:
    """Each key that the table has."""
    policies = _policies(rows)
    codes = [rows[name].combine_chunks().dictionary_encode().indices for name in covers.keys]
    for places in rows_by_group(*(code.to_numpy() for code in codes)):
        key = {name: rows[name][int(places[0])].as_py() for name in covers.keys} | others
        own = policies[places]
        if outlook := assumptions.outlook(key, own):
            yield places, own, outlook


def _policies(rows: pa.Table) -> Policies:
    def numbers(name: str) -> Any:
        column = name if name in ("age", "year", "amount") else f"__{name}"
        if column not in rows.column_names:  # It is for a group of lives.
            return np.zeros(len(rows), dtype=np.int8)
        kind = rows[column].type
        is_whole = pa.types.is_boolean(kind) or name in ("age", "year", "issue_age")
        return rows[column].cast(pa.int16() if is_whole else pa.float64()).to_numpy()

    return Policies(**{field.name: numbers(field.name) for field in fields(Policies)})


def valued(assumptions: Assumptions, covers: Covers, rows: pa.Table, others: Key) -> pa.Table:
    parts = np.full((len(PARTS), len(rows)), np.nan)
    expectancy, multiplier = np.full((2, len(rows)), np.nan)
    for places, policies, outlook in by_key(assumptions, covers, rows, others):
        found = value_each(policies, outlook)
        parts[:, places], expectancy[places] = found.parts * policies.amount, found.expectancy
        fading = outlook.basis.selection.fading_ahead(policies.age, 1)[:, 0]
        multiplier[places] = np.exp(policies.score * fading)
    figures = {
        "age": rows["age"].to_numpy() + rows["__past_birthday"].to_numpy(),
        "amount": rows["amount"].to_numpy(),
        "multiplier": multiplier,
        "life_expectancy": expectancy,
        **{f"reserve_{name}": part for name, part in zip(PARTS, parts, strict=True)},
        "reserve": parts.sum(axis=0),
    }
    named = {name: rows[name] for name in covers.ids}
    for name in covers.keys:
        named[f"segment_{name}" if name in figures or name in named else name] = rows[name]
    return pa.table(named | {name: _nullable(values) for name, values in figures.items()})


def _nullable(values: Floats) -> pa.Array:
    return pa.array(values + 0.0, from_pandas=True)
