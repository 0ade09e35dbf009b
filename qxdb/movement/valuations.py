"""A published valuation: its reserves, and the lives and assumptions that they were found from."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.movement.steps import APPROXIMATE, CLOSING, NOT_SPLIT, OPENING, Movement
from qxdb.movement.tables import FACTORS, RATING, SPOUSES, TABLE, ByKey, Key, Tables
from qxdb.paths import WAREHOUSE
from qxdb.sql_text import leading
from qxdb.udfs.crude.delays import unreported_years
from qxdb.udfs.valuation.expectation import CHANGES, Expectation
from qxdb.udfs.valuation.legs import LEGS, Legs
from qxdb.udfs.valuation.terms import Interest, Terms
from qxdb.warehouse import attach, history

RESERVES, BASIS, MOVEMENT = "reserves", "reserve_basis", "reserve_movement"
DELAYS = "notification_delays"
LEG_COLUMNS = {name: name for name in (*(column.name for column in LEGS), "lives")}
KNOWN_RESERVE = "if(lives_not_valued > 0, nullif(reserve_of_valued, 0), reserve_of_valued)"
"""As SQL. An earlier release published 0 where it could value no life."""
_RUN_OFF = "years_ahead", "payments", "discounted_payments", "reserve", "lives_not_valued"
_EXPECTED = "years_ahead", *(column.name for column in CHANGES)


def earlier_valuations(folder: Path, day: date) -> list[str]:
    """The last date before this one at which the study has published reserves, if any.

    Publishing says what is wrong with a warehouse that cannot be read.
    """
    path = folder / WAREHOUSE
    with suppress(QxdbError, OSError, duckdb.Error), duckdb.connect() as connection:
        attach(connection, path, "read_only", path)
        found = connection.execute(
            f"select distinct valuation_date::date as day from warehouse.history.{RESERVES} "
            "where day < ? order by day desc limit 1",
            [day],
        )
        return [str(earlier) for (earlier,) in found.fetchall()]
    return []


@dataclass
class Valuation:
    connection: DuckDBPyConnection
    versions: Mapping[str, int]
    """Of the tables that belong together."""
    exact_legs: ByKey | None = None
    """Those of the model `qxdb_legs`, which only a build has. They replace `reserve_basis`."""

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
        known = KNOWN_RESERVE
        total = f"if(count({known}) = count(*), sum({known} order by {known}), null)"
        query = f"select {leading(keys)} {total}, sum(lives) from ({self.query(RESERVES)})"
        rows = self.connection.execute(f"{query} group by all").fetchall()
        return {row[:-2]: row[-2:] for row in rows}

    def _recorded(self, column: str, table: str) -> str:
        records = history.records(self.connection, "main.versions", table, self.versions[table])
        return str(records[0][column])

    @cached_property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self._recorded("settings", RESERVES)))

    @property
    def interest(self) -> Interest:
        found: Interest = self.settings["interest"]
        return found

    @cached_property
    def terms(self) -> Terms:
        names = "indexation", "payment_timing", "payments_a_year", "extend_last_year"
        spouses: dict[str, Any] = {
            name: (by_sex["F"], by_sex["M"])
            for name in ("proportion_married", "age_gap")
            if (by_sex := self.settings.get(name))
        }
        terms = Terms(*(self.settings[name] for name in names), **spouses)
        return replace(terms, unreported_years=self._unreported_years)

    @property
    def _unreported_years(self) -> float:
        if self.settings.get("notification_delay") in (None, "none") or not self.has(DELAYS):
            return 0.0
        query = unreported_years(f"({self.query(DELAYS)})", "$1::date")
        return float(self.connection.execute(query, [self.day]).fetchall()[0][0])

    @property
    def mortality(self) -> dict[str, str]:
        """A query for each of the tables that it has."""
        rating = [RATING] * bool(self.settings.get("factors"))
        names = TABLE, FACTORS, SPOUSES, *rating
        return {name: self.query(name) for name in names if self.has(name)}

    @cached_property
    def tables(self) -> Tables:
        return Tables(self.connection, self.mortality, self.settings.get("segments", ()))

    def _by_key(self, table: str, columns: Collection[str]) -> ByKey | None:
        if not self.has(table, *columns):
            return None
        return ByKey(self.connection, self.query(table), {name: name for name in columns})

    @cached_property
    def _legs(self) -> ByKey | None:
        """qxdb 0.1.0 rated no life."""
        unrated = [name for name in LEG_COLUMNS if name != "reserve_score"]
        return self.exact_legs or self._by_key(BASIS, LEG_COLUMNS) or self._by_key(BASIS, unrated)

    @cached_property
    def has_model_points(self) -> bool:
        """qxdb 0.1.0 published the exact legs."""
        return not self.exact_legs and self._recorded("qxdb_version", BASIS) != "0.1.0"

    def knows(self, since: date | None) -> bool:
        """Whether it says what became of the lives of that date; or, for None, who is in force."""
        if not self._legs or not self.has(TABLE):
            return False
        rows = self._legs.rows
        dates = rows["reserve_since"].filter(rows["amount"].is_valid())
        return since is None or since in dates.unique().to_pylist()

    def group(self, key: Key, name: str, since: date | None = None) -> tuple[Legs, int]:
        """The benefits of a group of lives, and their number."""
        found = self._legs and self._legs.of(key | {"reserve_since": since, "reserve_group": name})
        columns = found or {name: np.empty(0) for name in LEG_COLUMNS}
        columns = {"reserve_score": 0 * columns["amount"]} | columns
        is_leg = ~np.isnan(columns["amount"])
        legs = Legs.from_columns({name: values[is_leg] for name, values in columns.items()})
        return legs, int(np.nansum(columns["lives"]))

    @cached_property
    def _run_off(self) -> ByKey | None:
        return self._by_key("run_off", _RUN_OFF)

    @cached_property
    def _expected(self) -> ByKey | None:
        return self._by_key("expected_movement", _EXPECTED)

    def run_off(self, key: Key) -> dict[str, Any] | None:
        return self._run_off.of(key) if self._run_off else None

    def expectations(self, key: Key) -> dict[int, Expectation]:
        """Those that it published, by the whole years ahead."""
        found = self._expected.of(key) if self._expected else None
        rows = zip(*(found[name] for name in _EXPECTED), strict=True) if found else ()
        return {0: Expectation(0, 0, 0, 0, 0)} | {int(y): Expectation(*row) for y, *row in rows}

    def published_movement(self) -> tuple["Valuation", list[Movement]] | None:
        """The valuation that its `reserve_movement` starts from, and that table's steps."""
        if self.exact_legs or not self.has(MOVEMENT, "reserve_unwinding"):
            return None
        start = self.connection.execute(
            "select name, value::integer from warehouse.lineage.dependencies "
            "where (table_name, version, kind) = (?, ?, 'opening') order by publication",
            [MOVEMENT, self.versions[MOVEMENT]],
        ).fetchall()
        columns, movements = self._columns(MOVEMENT), list[Movement]()
        keys = columns[: columns.index("reserve_order")]
        for values in self.connection.sql(f"from ({self.query(MOVEMENT)}) order by all").fetchall():
            row = dict(zip(columns, values, strict=True))
            if (step := row["reserve_step"]) == OPENING:
                movements.append(Movement({k: row[k] for k in keys}, row["reserve"], None, {}))
            elif step != CLOSING:
                movements[-1].steps[step] = row["reserve_change"]
                movements[-1].unwinding += row["reserve_unwinding"] or 0
                movements[-1].is_approximate |= row["reserve_note"] == APPROXIMATE
            elif row["reserve_note"] != self.name:
                return None
            if step == NOT_SPLIT:
                movements[-1].why_not_split = row["reserve_note"].partition("; as ")[2]
        return Valuation(self.connection, dict(start)), movements

    @property
    def name(self) -> str:
        return f"{RESERVES} version {self.versions[RESERVES]}"
