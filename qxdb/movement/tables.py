"""Published tables as arrays by key, and the basis that a valuation's tables give each key."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, text
from qxdb.udfs.sql import macros  # noqa: F401 (it declares one that the spouses' table needs)
from qxdb.udfs.sql.declaration import SQL_FUNCTIONS
from qxdb.udfs.tables import NO_YEAR, Grid, Rates
from qxdb.udfs.valuation.basis import Basis, Selection
from qxdb.udfs.valuation.cover import Cover
from qxdb.udfs.valuation.legs import Legs
from qxdb.udfs.valuation.terms import Terms
from qxdb.udfs.vocabulary import is_key

TABLE, FACTORS, SPOUSES = "mortality_table", "select_factors", "spouse_table"
RATING = "rating_factors"
Key = dict[str, Any]
_RATES = {
    "year": f"coalesce(year, cohort + age, {NO_YEAR})::bigint",
    "age": "age::bigint",
    "q": "coalesce(q, 1 - exp(-mu))::double",
}
_FACTORS = {"issue_age": "issue_age::bigint", "age": "age::bigint", "factor": "factor"}


class ByKey:
    """A query's columns as arrays, for each value of its keys."""

    def __init__(self, connection: DuckDBPyConnection, query: str, values: Mapping[str, str]):
        """`values` has SQL for each column that is wanted. Those it does not name are the keys."""
        names = [name.lower() for name in connection.sql(query).columns]
        self._keys = [name for name in names if is_key(name) and name not in values]
        padding = ", ".join(f"null::double as {name}" for name in ("year", "cohort", "q", "mu"))
        listed = [f"{identifier(name)} as {identifier(name)}" for name in self._keys]
        listed += [f"{value} as {name}" for name, value in values.items()]
        padded = f"from ({query}) union all by name select {padding} where false"
        in_order = f"select {', '.join(listed)} from ({padded}) order by all"
        self.rows: pa.Table = connection.sql(in_order).to_arrow_table()
        starts = np.arange(len(self.rows)) == 0
        for key in self._keys:
            codes = self.rows[key].combine_chunks().dictionary_encode("encode").indices.to_numpy()
            starts[1:] |= codes[1:] != codes[:-1]
        firsts = np.flatnonzero(starts).tolist()
        self._parts = {
            tuple(self.rows[key][first].as_py() for key in self._keys): self.rows[first:end]
            for first, end in zip(firsts, [*firsts[1:], len(self.rows)], strict=False)
        }

    def of(self, key: Key) -> dict[str, Any] | None:
        part = self._parts.get(tuple(key.get(name) for name in self._keys))
        return part and {name: part[name].to_numpy() for name in part.column_names}


class Tables:
    """The mortality that a valuation takes: the members', the spouses' and any selection."""

    def __init__(
        self, connection: DuckDBPyConnection, queries: Mapping[str, str], segments: Sequence[str]
    ) -> None:
        self._members, self._segments = ByKey(connection, queries[TABLE], _RATES), [*segments]
        self._own_spouses = SPOUSES in queries and ByKey(connection, queries[SPOUSES], _RATES)
        self._factors = FACTORS in queries and ByKey(connection, queries[FACTORS], _FACTORS)
        self._fading = None
        if RATING in queries:
            ages = f"select distinct age, fading from ({queries[RATING]})"
            self._fading = connection.sql(ages).fetchnumpy()

    @cached_property
    def _spouses(self) -> ByKey:
        """By the member's key, as the models choose them."""
        with duckdb.connect() as scratch:
            for definition in SQL_FUNCTIONS:
                scratch.execute(f"create macro {definition}")
            scratch.register("rates", (self._own_spouses or self._members).rows)
            segments = ", ".join(map(text, self._segments))
            call = f"from __qxdb_spouse_rates('rates', {bool(self._own_spouses)}, [{segments}])"
            return ByKey(scratch, call, _RATES)

    def cover(self, legs: Legs, key: Key, terms: Terms) -> Cover | None:
        basis = self.basis(key, terms, with_spouses=bool(legs.spouse.any()))
        return Cover(legs, basis) if basis else None

    def basis(self, key: Key, terms: Terms, with_spouses: bool) -> Basis | None:
        """None if the table lacks the key."""
        if (rates := _rates(self._members.of(key))) is None:
            return None
        spouse_rates = _rates(self._spouses.of(key)) if with_spouses else None
        selection = Selection()
        if self._factors and (found := self._factors.of(key)):
            selection = Selection.of(found["issue_age"], found["age"], found["factor"])
        if self._fading and len(self._fading["age"]):
            selection = selection.with_fading(*map(np.asarray, self._fading.values()))
        return Basis(rates, spouse_rates, selection, key, terms)


def _rates(found: dict[str, Any] | None) -> Rates | None:
    return Grid.of(found["age"], found["year"]).with_q(found["q"]) if found else None
