"""Give each published table and column its description, as a comment that SQL clients show."""

from collections.abc import Mapping
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, text
from qxdb.udfs.sql.declaration import methods
from qxdb.udfs.vocabulary import INTERVAL, PARAMETERS, RATES

_COUNTS = {
    "deaths": "Deaths in the cell",
    "exits": "Exits by that cause",
    "exposure": "Central exposure, in years",
    "initial_exposure": "Initial exposure, in years",
}
_WEIGHTS = {
    "": ".",
    "_amount": ", weighted by the amount.",
    "_amount_squared": ", weighted by the square of the amount.",
}
_KNOWN = {
    **{column.name: column.description for column in (*RATES, *INTERVAL, *PARAMETERS)},
    **{c + w: count + weight for c, count in _COUNTS.items() for w, weight in _WEIGHTS.items()},
    "sex": "F, M, or T for both.",
    "basis": "`period` for rates by calendar year, `cohort` for rates by generation.",
    "population": "The country or population.",
    "method": "The method that is compared.",
    "scenario": "The scenario that is compared.",
    "draw": "The number of the random draw.",
    "along": "`year` holds that year's rates; `cohort` follows the generation.",
    "amount": "The yearly annuity, or the sum assured.",
    "lives": "The number of lives.",
    "p_value": "The chance of a result as extreme, if there were no real difference.",
    "ratio_lower": "The lower end of the interval for `ratio`.",
    "ratio_upper": "The upper end of that interval.",
    "q_std_error": "The standard error of `q`.",
    "half_observed": "The study's first or last day cuts the cell.",
    "few_deaths": "The cell has fewer deaths than the setting `min_deaths`.",
    "value": "The value of the statistic or the parameter.",
}
_VERSION = "The version that this row belongs to; see `versions`."


class Description(NamedTuple):
    table: str
    columns: Mapping[str, str]
    """By name, in lower case. Those that are left out get a standard one."""


def write(connection: DuckDBPyConnection, descriptions: Mapping[str, Description]) -> bool:
    """Comment on these tables, in `main` and `history`. Say whether any comment changed."""
    if statements := outstanding(connection, descriptions):
        connection.execute(";".join(statements))
    return bool(statements)


def outstanding(
    connection: DuckDBPyConnection, descriptions: Mapping[str, Description]
) -> list[str]:
    """The statements that would bring the comments up to date."""
    held = connection.execute(
        """
        select schema_name, table_name, null, comment from duckdb_tables()
        where database_name = 'warehouse'
        union all
        select schema_name, table_name, column_name, comment from duckdb_columns()
        where database_name = 'warehouse'
        """
    ).fetchall()
    latest = {(table, column) for place, table, column, _ in held if place == "main"}
    known = _results_of_methods() | _KNOWN | {"version": _VERSION}
    statements = []
    for place, table, column, comment in held:
        if place not in ("main", "history") or table not in descriptions:
            continue
        described = descriptions[table]
        target = f"warehouse.{place}.{identifier(table)}"
        if column is None:
            target, wanted = f"table {target}", described.table or f"The dbt model {table}."
            wanted = f"Every version of {table}. {wanted}" if place == "history" else wanted
        elif comment and (table, column) not in latest:
            continue  # Only earlier versions have this column.
        else:
            target = f"column {target}.{identifier(column)}"
            wanted = described.columns.get(column.lower()) or known.get(column.lower(), "")
            wanted = wanted or f"A column of {table}, which its model does not describe."
        if (wanted := " ".join(wanted.split())) != comment:
            statements.append(f"comment on {target} is {text(wanted)}")
    return statements


def _results_of_methods() -> dict[str, str]:
    """The columns that mean the same in every SQL function that returns them."""
    pairs = {(c.name, c.description) for method in methods().values() for c in method.returns}
    names = [name for name, _ in pairs]
    return {name: description for name, description in pairs if names.count(name) == 1}
