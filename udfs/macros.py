"""The SQL side of a method: a table macro around a scalar UDF.

DuckDB's Python API has no table functions. So the macro packs each key's rows into a list,
passes the lists to the UDF and unnests its answer. A name inside a macro would capture a
user's relation of the same name, so all of them start with `__qxdb`.
"""

from .declaration import Method
from .vocabulary import VOCABULARY

CALLER_VARIABLE = "qxdb_caller"
"""A DuckDB variable whose value is reported with each fit."""

_KEYS = "columns(lambda __qxdb_c: lower(__qxdb_c) not in ({}))".format(
    ", ".join(f"'{column}'" for column in VOCABULARY)
)
# `__qxdb_all` is a constant key, so that "no keys" needs no case of its own.
_PACKED_KEYS = (
    "columns(lambda __qxdb_c: __qxdb_c = '__qxdb_all' or not starts_with(__qxdb_c, '__qxdb'))"
)


def literal(value: object) -> str:
    """An option's default, as SQL."""
    return "NULL" if value is None else repr(value)


def signature(method: Method) -> str:
    options = [f"{name} := {literal(option.default)}" for name, option in method.options.items()]
    return ", ".join([*method.inputs, *options])


def _packed(relation: str, columns: tuple[str, ...]) -> str:
    """A CTE with a row per key. A key is wrapped in a list, so that NULL joins to NULL."""
    padding = ", ".join(f"null as {column}" for column in columns)
    numbers = ", ".join(
        f"'{c}': if({c} is null, null, coalesce(try_cast({c} as double), 'nan'))" for c in columns
    )
    return f"""
    __qxdb_{relation} as (
        select
            [{_PACKED_KEYS}],
            to_json(struct_pack(*{_PACKED_KEYS}))::varchar as __qxdb_key_{relation},
            __qxdb_rows as __qxdb_rows_{relation}
        from (
            select {_KEYS}, list({{{numbers}}}) as __qxdb_rows
            from (
                select *, 0 as __qxdb_all from query_table({relation})
                union all by name
                select {padding} where false
            )
            group by all
        )
    )"""


def macro(method: Method, udf: str, parameters: bool, temporary: bool) -> str:
    """The statement that creates the method's table macro, or its `_parameters` twin."""
    packed = ",".join(_packed(name, kind.columns) for name, kind in method.inputs.items())
    joins = " ".join(f"natural left join __qxdb_{name}" for name in method.inputs)
    keys = ", ".join(f"__qxdb_key_{name}" for name in method.inputs)
    rows = ", ".join(f"__qxdb_rows_{name}" for name in method.inputs)
    examples = ", ".join(f"(select min(__qxdb_key_{n}) from __qxdb_{n})" for n in method.inputs)
    options = ", ".join(f"'{name}': {name}" for name in method.options)
    request = f"""{{
        'parameters': {parameters},
        'caller': getvariable('{CALLER_VARIABLE}'),
        'examples': [{examples}],
        'options': {f"{{{options}}}" if options else "map()"}
    }}"""
    name, answer = method.name, "rows"
    if parameters:
        name, answer = f"{name}_parameters", "parameters"
    # The joins start from one row, so that an empty input still reaches the UDF. `offset 0` keeps
    # a user's filter from being pushed below the UDF, where it would hide that row's error.
    return f"""
    create or replace {"temp" if temporary else ""} macro {name}({signature(method)}) as table
    with {packed},
    __qxdb_answers as (
        select
            {_PACKED_KEYS}[1],
            {udf}(to_json({request})::varchar, [{keys}], {rows}) as __qxdb_answer
        from (from (select [0] as __qxdb_all) {joins} order by {keys})
    )
    select * exclude (__qxdb_all, __qxdb_rows), unnest(__qxdb_rows, recursive := true)
    from (
        select
            * exclude (__qxdb_answer),
            if(__qxdb_answer.error is null, __qxdb_answer.{answer}, error(__qxdb_answer.error))
                as __qxdb_rows
        from __qxdb_answers
        offset 0
    );"""
