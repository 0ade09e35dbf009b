"""What a query reads, from DuckDB's own parse of it. Anything not known to be fixed is unseen."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.udfs.sql.declaration import SQL_FUNCTIONS, methods

Relation = tuple[str, str, str]
"""Its database, schema and name, in lower case."""

_SOURCES = {"BASE_TABLE", "TABLE_FUNCTION", "SUBQUERY", "JOIN", "EXPRESSION_LIST", "EMPTY", "PIVOT"}
_OTHER_FUNCTIONS = {
    **{name: [] for name in ("range", "generate_series", "unnest", "json_each", "json_tree")},
    "__qxdb_spouse_rates": ["rates"],
}
"""The table functions that are no method, with the arguments that name a relation."""
_SETTINGS = ["raw", "settings"]
_SYNTAX = {"unnest", "unlist"}
_CLOCK = re.compile(r"current_(date|time|timestamp)|localtime(stamp)?")
_OF_THE_SESSION = {"age", "getenv", "getvariable", "in_search_path"}


class _UnseenError(Exception):
    pass


@dataclass
class Reads:
    relations: set[Relation] = field(default_factory=set)
    settings: set[str] = field(default_factory=set)
    """Those read by name. Any other reading of the settings is one of the relations."""


def fixed_functions(connection: DuckDBPyConnection) -> frozenset[str]:
    """The scalar and aggregate functions whose results depend only on their arguments."""
    rows = connection.execute(
        "select lower(function_name), internal, stability, len(parameters), macro_definition "
        "from duckdb_functions() where function_type not in ('table', 'table_macro', 'pragma')"
    ).fetchall()
    own = {re.split(r"\W", definition.strip())[0].lower() for definition in SQL_FUNCTIONS}
    changing = _OF_THE_SESSION | {
        name
        for name, internal, stability, arguments, _ in rows
        if (not internal and name not in own)
        or (stability == "VOLATILE" and name != "error")
        or (stability == "CONSISTENT_WITHIN_QUERY" and not arguments)
        or name.startswith(("current_", "pg_"))
    }
    for name, internal, _, _, body in rows:
        called = set(re.findall(r"(\w+)\"?\(", body.lower())) if body and internal else set()
        of_the_catalog = any(word.startswith(("duckdb_", "pragma_")) for word in called)
        if called & changing or of_the_catalog or (internal and _CLOCK.search(f"{body}".lower())):
            changing.add(name)
    return frozenset({row[0] for row in rows} - changing | _SYNTAX)


def reads(
    connection: DuckDBPyConnection, sql: str, fixed: Collection[str], home: str | None = None
) -> Reads | None:
    """None if it may read a file, the clock, chance or anything else that cannot be compared.

    `home` is the database of a view, which DuckDB leaves out of the view's own names.
    """
    query = "select json_serialize_sql(?, skip_null := true, skip_empty := true)"
    [(text,)] = connection.execute(query, [sql]).fetchall()
    walk = _Walk(fixed, home)
    try:
        statements = json.loads(text).get("statements", [])
        walk.visit(statements, frozenset())
    except (_UnseenError, LookupError, RecursionError):
        return None
    return walk.found if len(statements) == 1 else None


class _Walk:
    def __init__(self, fixed: Collection[str], home: str | None) -> None:
        self._fixed, self._home, self.found = fixed, home, Reads()

    def visit(self, node: Any, names: frozenset[str]) -> None:
        """`names` are those of the common table expressions in scope."""
        if isinstance(node, list):
            for item in node:
                self.visit(item, names)
        if not isinstance(node, dict):
            return
        for entry in node.get("cte_map", {}).get("map", ()):
            self.visit(entry["value"], names)
            names |= {entry["key"].lower()}
        kind = node.get("type")
        is_other_source = "from_table" in node and node["from_table"]["type"] not in _SOURCES
        if node.get("sample") or node.get("at_clause") or is_other_source:
            raise _UnseenError
        if kind == "RECURSIVE_CTE_NODE":
            self.visit(node["left"], names)
            return self.visit(node["right"], names | {node["cte_name"].lower()})
        if kind == "SELECT_NODE" and (settings := _settings(node)):
            return self.found.settings.update(settings)
        if kind == "BASE_TABLE":
            return self._read(node["qualified_name"]["path"], names)
        if kind == "TABLE_FUNCTION":
            return self._call(node["function"], names)
        if kind == "SHOW_REF" or (kind == "COLUMN_REF" and _is_clock(node["column_names"])):
            raise _UnseenError
        if "function_name" in node and node["function_name"].lower() not in self._fixed:
            raise _UnseenError
        if node.get("catalog") or str(node.get("schema", "main")).lower() != "main":
            raise _UnseenError
        for part, value in node.items():
            if part != "cte_map" and isinstance(value, dict | list):
                self.visit(value, names)

    def _read(self, path: list[str], names: frozenset[str]) -> None:
        """`ref` and `source` give all three parts. A shorter name may be a file's."""
        match [part.lower() for part in path]:
            case [database, schema, name]:
                self.found.relations.add((database, schema, name))
            case [schema, name] if self._home:
                self.found.relations.add((self._home, schema, name))
            case [name] if name in names:
                pass
            case _:
                raise _UnseenError

    def _call(self, call: dict[str, Any], names: frozenset[str]) -> None:
        [function] = call["qualified_name"]["path"][-1:]
        method = methods().get(function.lower().removesuffix("_parameters"))
        relations = method.relations if method else _OTHER_FUNCTIONS.get(function.lower())
        if call.get("schema", "main") != "main" or relations is None:
            raise _UnseenError
        for place, argument in enumerate(call.get("arguments", ())):
            value, name = argument["expression"], argument.get("name", "").lower()
            if name in relations if name else place < len(relations):
                self._read(_parts(value["literal"]["text"]), names)
            else:
                self.visit(value, names)


def _parts(name: str) -> list[str]:
    if not re.fullmatch(r'(\w+|"[^"]+")(\.(\w+|"[^"]+"))*', name):
        raise _UnseenError
    return [plain or quoted for plain, quoted in re.findall(r'(\w+)|"([^"]+)"', name)]


def _is_clock(names: list[str]) -> bool:
    return bool(_CLOCK.fullmatch(names[-1].lower()))


def _settings(select: dict[str, Any]) -> list[str]:
    """The columns of `select a, b from raw.settings`, if it is no more than that."""
    given = {part for part, value in select.items() if value and not part.startswith("query_")}
    table = select["from_table"]
    names = [item.get("column_names", []) for item in select["select_list"]]
    is_only_that = (
        given == {"type", "select_list", "from_table", "aggregate_handling"}
        and table.get("qualified_name", {}).get("path") in (["build", *_SETTINGS], _SETTINGS)
        and not table.keys() & {"alias", "column_name_alias", "sample"}
        and all(len(name) == 1 and not _is_clock(name) for name in names)
    )
    return [name.lower() for [name] in names] if is_only_that else []
