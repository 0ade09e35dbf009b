"""A published valuation: its reserves, and the lives and assumptions that they were found from."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.paths import WAREHOUSE
from qxdb.sql_text import identifier
from qxdb.udfs.tables import NO_YEAR, Grid, Rates
from qxdb.udfs.valuation.benefit_values import LEGS, as_legs
from qxdb.udfs.valuation.benefits import NO_SELECTION, Legs, Selection
from qxdb.udfs.valuation.cover import Basis
from qxdb.udfs.vocabulary import VOCABULARY
from qxdb.warehouse import attach, history

RESERVES, BASIS, TABLE = "reserves", "reserve_basis", "mortality_table"
FACTORS, SPOUSES = "select_factors", "spouse_table"
MOST_EARLIER = 5
Key = dict[str, Any]
_NO_RATES = Grid.of(np.array([0]), np.array([NO_YEAR])).with_q(np.array([0.5]))


def earlier_valuations(folder: Path, day: date) -> list[str]:
    """The last few dates before this one at which the study has published reserves.

    Publishing says what is wrong with a warehouse that cannot be read.
    """
    path = folder / WAREHOUSE
    with suppress(QxdbError, OSError, duckdb.Error), duckdb.connect() as connection:
        attach(connection, path, "read_only", path)
        found = connection.execute(
            f"select distinct valuation_date::date as day from warehouse.history.{RESERVES} "
            f"where day < ? order by day desc limit {MOST_EARLIER}",
            [day],
        )
        return [str(earlier) for (earlier,) in found.fetchall()]
    return []


class ByKey:
    """A table's columns as arrays, for each value of its keys."""

    def __init__(self, rows: pa.Table, keys: list[str]) -> None:
        """The rows of a key must be together."""
        self.keys, self._parts = keys, {}
        starts = np.arange(len(rows)) == 0
        for key in keys:
            codes = rows[key].combine_chunks().dictionary_encode("encode").indices.to_numpy()
            starts[1:] |= codes[1:] != codes[:-1]
        firsts = np.flatnonzero(starts).tolist()
        for first, end in zip(firsts, [*firsts[1:], len(rows)], strict=False):
            self._parts[tuple(rows[key][first].as_py() for key in keys)] = rows[first:end]

    def of(self, key: Key) -> dict[str, Any] | None:
        part = self._parts.get(tuple(key.get(name) for name in self.keys))
        return part and {name: part[name].to_numpy() for name in part.column_names}

    def least(self, name: str) -> object:
        return min(values[self.keys.index(name)] for values in self._parts)


def by_key(connection: DuckDBPyConnection, query: str, values: Mapping[str, str]) -> ByKey:
    """`values` has SQL for each column that is wanted. Those it does not name are the keys."""
    variants = "q_", "deaths_", "exposure_", "initial_exposure_"
    names = [name.lower() for name in connection.sql(query).columns]
    keys = [n for n in names if n not in (*VOCABULARY, *values) and not n.startswith(variants)]
    padding = ", ".join(f"null::double as {name}" for name in ("year", "cohort", "q", "mu"))
    listed = [f"{identifier(name)} as {identifier(name)}" for name in keys]
    listed += [f"{value} as {name}" for name, value in values.items()]
    rows = f"from ({query}) union all by name select {padding} where false"
    found = connection.sql(f"select {', '.join(listed)} from ({rows}) order by all")
    return ByKey(found.to_arrow_table(), keys)


class Tables:
    """The mortality that a valuation takes: the members', the spouses' and any selection."""

    def __init__(self, connection: DuckDBPyConnection, queries: Mapping[str, str]) -> None:
        rates = {
            "year": f"coalesce(year, cohort + age, {NO_YEAR})::bigint",
            "age": "age::bigint",
            "q": "coalesce(q, 1 - exp(-mu))::double",
        }
        factors = {"issue_age": "issue_age::bigint", "age": "age::bigint", "factor": "factor"}
        self._members = self._spouses = by_key(connection, queries[TABLE], rates)
        if SPOUSES in queries:
            self._spouses = by_key(connection, queries[SPOUSES], rates)
        self._factors = FACTORS in queries and by_key(connection, queries[FACTORS], factors)

    def basis(self, key: Key, terms: Mapping[str, Any]) -> Basis | None:
        """None if the table lacks the key."""
        if not (rates := _rates(self._members.of(key))):
            return None
        other = key | {"sex": "M" if key.get("sex") == "F" else "F"}
        if "issue_age" in self._spouses.keys:
            # The line of the youngest age at issue is ultimate at a spouse's age.
            other["issue_age"] = self._spouses.least("issue_age")
        if "basis" in self._spouses.keys and self._spouses is not self._members:
            other["basis"] = self._spouses.least("basis")
        selection = NO_SELECTION
        if self._factors and (found := self._factors.of(key)):
            selection = Selection(found["issue_age"], found["age"], found["factor"])
        return Basis(rates, _rates(self._spouses.of(other)) or _NO_RATES, selection, key, **terms)


def _rates(found: dict[str, Any] | None) -> Rates | None:
    return Grid.of(found["age"], found["year"]).with_q(found["q"]) if found else None


@dataclass
class Valuation:
    connection: DuckDBPyConnection
    versions: Mapping[str, int]
    """Of the tables that belong together."""

    def has(self, table: str, *columns: str) -> bool:
        """A user's model can take the name of one of qxdb's, with other columns."""
        return table in self.versions and {*columns} <= {*self._columns(table)}

    def _columns(self, table: str) -> list[str]:
        return [c.lower() for c in history.columns(self.connection, table, self.versions[table])]

    def query(self, table: str) -> str:
        return history.select(self.connection, table, self.versions[table])

    @property
    def is_readable(self) -> bool:
        return self.has(RESERVES, "valuation_date", "lives", "reserve_of_valued")

    @cached_property
    def keys(self) -> list[str]:
        names = self._columns(RESERVES)
        return names[: names.index("valuation_date")]

    @cached_property
    def day(self) -> date:
        query = f"select max(valuation_date) from ({self.query(RESERVES)})"
        found: date = self.connection.execute(query).fetchall()[0][0]
        return found

    def totals(self, keys: list[str]) -> dict[tuple[Any, ...], tuple[float | None, int]]:
        """The reserve, if it is known, and the lives, summed over the other keys."""
        # An earlier release published 0 where it could value no life.
        known = "if(lives_not_valued > 0, nullif(reserve_of_valued, 0), reserve_of_valued)"
        rows = self.connection.execute(
            f"select {''.join(f'{identifier(key)}, ' for key in keys)} "
            f"if(count({known}) = count(*), sum({known} order by {known}), null), sum(lives) "
            f"from ({self.query(RESERVES)}) group by all"
        ).fetchall()
        return {row[:-2]: row[-2:] for row in rows}

    @cached_property
    def terms(self) -> dict[str, Any]:
        """The settings, as the options of `value_benefits`."""
        [(text,)] = self.connection.execute(
            "select settings from warehouse.main.versions where table_name = ? and version = ?",
            [RESERVES, self.versions[RESERVES]],
        ).fetchall()
        settings = json.loads(text)
        spouses = {"proportion_married": 1.0, "age_gap": 0}
        return {
            "interest": settings["interest"],
            "indexation": settings["indexation"],
            "timing": settings["payment_timing"],
            "frequency": settings["payments_a_year"],
            "extend": settings["extend_last_year"],
        } | {
            name: tuple(settings[name][sex] for sex in "FM") if name in settings else otherwise
            for name, otherwise in spouses.items()
        }

    @property
    def mortality(self) -> dict[str, str]:
        """A query for each of the tables that it has."""
        return {name: self.query(name) for name in (TABLE, FACTORS, SPOUSES) if self.has(name)}

    @cached_property
    def tables(self) -> Tables:
        return Tables(self.connection, self.mortality)

    @cached_property
    def _basis(self) -> ByKey | None:
        names = [column.name for column in LEGS]
        if not self.has(BASIS, "reserve_group", *names):
            return None
        return by_key(self.connection, self.query(BASIS), {n: n for n in (*names, "lives")})

    def knows(self, since: date | None) -> bool:
        """Whether it says what became of the lives of that date; or, for None, who is in force."""
        if self._basis is None or not self.has(TABLE):
            return False
        query = (
            f"from ({self.query(BASIS)}) where reserve_since is not distinct from ?::date limit 1"
        )
        return bool(self.connection.execute(query, [since]).fetchall())

    def group(self, key: Key, name: str, since: date | None = None) -> tuple[Legs, int]:
        """The benefits of a group of lives, and their number."""
        assert self._basis is not None
        found = self._basis.of(key | {"reserve_since": since, "reserve_group": name})
        columns = found or {name: np.empty(0) for name in (*(c.name for c in LEGS), "lives")}
        is_leg = ~np.isnan(columns["amount"])
        legs = as_legs({name: values[is_leg] for name, values in columns.items()})
        return legs, int(np.nansum(columns["lives"]))
