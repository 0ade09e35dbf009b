"""The SQL side of a method: a table macro around a scalar UDF.

DuckDB's Python API has no table functions. So the macro packs each key's rows into a list,
passes the lists to the UDF and unnests its answer. A name inside a macro would capture a
user's relation of the same name, so all of them start with `__qxdb`.
"""

import zlib

from ..vocabulary import VOCABULARY
from .declaration import Method, relation, sql_function
from .kinds import MEMBER, InputKind

CALLER_VARIABLE = "qxdb_caller"
"""A DuckDB variable whose value is reported with each fit."""

_IS_KEY = "lower(__qxdb_c) not in ({})".format(", ".join(f"'{column}'" for column in VOCABULARY))
sql_function(f"__qxdb_is_key(__qxdb_c) as {_IS_KEY}")  # For the dbt models.
# As JSON, one name and a list of names are searched alike.
_IS_ACROSS = (
    "coalesce(json_contains(lower(to_json(__qxdb_across)), to_json(lower(__qxdb_c))), false)"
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
    return ", ".join([*method.relations, *options])


def packer(kind: InputKind) -> tuple[str, str]:
    """The name and definition of a macro that gives a row per key. The methods share a few.

    Each column is packed apart, so one that the relation lacks costs nothing. A key is wrapped in a
    list, so that NULL joins to NULL.
    """
    is_key = _IS_KEY
    is_key += "".join(f" and lower(__qxdb_c) != '{c}'" for c in kind.columns if c not in VOCABULARY)
    value = "columns('(?i)^(?:{})$')".format("|".join(kind.columns))
    lists = f"""(
        select
            columns(lambda __qxdb_c: {is_key}),
            list(if({value} is null, null, coalesce(try_cast({value} as double), 'nan')))
        from (
            select *, 0 as __qxdb_all from query_table(__qxdb_relation)
            union all by name
            select null as age where false
        )
        group by all
        union all by name
        select {", ".join(f"null::double[] as {c}" for c in kind.columns)} where false
    )"""
    fields = ", ".join(f"'{c}': {c}" for c in kind.columns)
    rows = f"columns(lambda __qxdb_c: {is_key}), {{{fields}}} as __qxdb_rows from {lists}"
    if kind.several:
        member = f"columns(lambda __qxdb_c: __qxdb_c = '__qxdb_all' or ({is_key} and {_IS_ACROSS}))"
        rows = f"""
            columns(lambda __qxdb_c: {is_key} and not {_IS_ACROSS} and __qxdb_c != '__qxdb_member'),
            list({{{fields}, '{MEMBER}': __qxdb_member}}) as __qxdb_rows
            from (select *, to_json(struct_pack(*{member}))::varchar as __qxdb_member from {lists})
            group by all"""
    query = f"""
        select
            [{_PACKED_KEYS}],
            to_json(struct_pack(*{_PACKED_KEYS}))::varchar as __qxdb_key,
            __qxdb_rows
        from (select {rows})"""
    name = f"__qxdb_pack_{zlib.crc32(query.encode()):x}"
    return name, f"{name}(__qxdb_relation, __qxdb_across) as table {query}"


def _packed(name: str, kind: InputKind, method: Method) -> str:
    rows = f"{packer(kind)[0]}({relation(name)}, {'across' if kind.several else 'null'})"
    if name == "spouse_rates" and kind.optional and not kind.several and "rates" in method.inputs:
        rows = _by_members_sex(rows)
    return f"""
    __qxdb_{name} as (
        select * rename (__qxdb_key as __qxdb_key_{name}, __qxdb_rows as __qxdb_rows_{name})
        from {rows}
    )"""


def _by_members_sex(spouses: str) -> str:
    """Where one table is given for both lives, a spouse has its rates of the other sex."""
    sex = "columns('(?i)^(?:sex|__qxdb_sex)$')"
    other = f"cast_to_type(translate({sex}::varchar, 'FMfm', 'MFmf'), {sex})"
    return f"""(
        select
            columns(lambda __qxdb_c: lower(__qxdb_c) not in ('sex', '__qxdb_sex')),
            if(rates = spouse_rates, {other}, {sex})
        from (select *, 0 as __qxdb_sex from {spouses})
    )"""


def _answers(method: Method, udf: str, request: str) -> str:
    """A row per key, with the UDF's answer.

    Keys that share an input go to the UDF together, as lists, so that its rows are sent once.
    """
    keys = ", ".join(f"__qxdb_key_{name}" for name in method.inputs)
    rows = ", ".join(f"__qxdb_rows_{name}" for name in method.inputs)
    joins = " ".join(
        f"natural left join (select * exclude (__qxdb_rows_{name}) from __qxdb_{name})"
        if name in method.shared
        else f"natural left join __qxdb_{name}"
        for name in method.inputs
    )
    # The joins start from one row, so that an empty input still reaches the UDF.
    calls = f"select *, [{keys}] as __qxdb_order from (select [0] as __qxdb_all) {joins}"
    answer = f"{udf}(to_json({request})::varchar, __qxdb_order, {rows}) as __qxdb_answer"
    if not method.shared:
        return f"select {_PACKED_KEYS}[1], {answer}, __qxdb_order from ({calls})"
    columns = ", ".join(
        f"__qxdb_key_{n}" if n in method.shared else f"list(__qxdb_rows_{n}) as __qxdb_rows_{n}"
        for n in method.inputs
    )
    shared = " ".join(
        f"natural left join (select __qxdb_key_{name}, __qxdb_rows_{name} from __qxdb_{name})"
        for name in method.shared
    )
    return f"""
        select {_PACKED_KEYS}[1], __qxdb_answer, __qxdb_order from (
            select
                unnest(__qxdb_keys, max_depth := 2),
                unnest(__qxdb_answer) as __qxdb_answer,
                unnest(__qxdb_order) as __qxdb_order
            from (
                select __qxdb_keys, __qxdb_order, {answer} from (
                    select {columns}, list(__qxdb_keys) as __qxdb_keys,
                        list(__qxdb_order) as __qxdb_order
                    from (select *, struct_pack(*{_PACKED_KEYS}) as __qxdb_keys from ({calls}))
                    group by all
                ) {shared}
            )
        )"""


def macro(method: Method, udf: str, parameters: bool) -> str:
    """The definition of the method's table macro, or of its `_parameters` twin."""
    packed = ",".join(_packed(name, kind, method) for name, kind in method.inputs.items())
    # A key of each input, or NULL if it is empty. Read twice, the first would be held twice.
    _, *others = method.inputs
    first = "__qxdb_order[1][1]" if method.shared else "__qxdb_order[1]"
    examples = [first, *(f"(select min(__qxdb_key_{n}) from __qxdb_{n})" for n in others)]
    options = ", ".join(f"'{name}': {name}" for name in method.options)
    request = f"""{{
        'parameters': {parameters},
        'caller': getvariable('{CALLER_VARIABLE}'),
        'cores': current_setting('threads'),
        'examples': [{", ".join(examples)}],
        'options': {{{options}}}
    }}"""
    name = method.name + "_parameters" * parameters
    answer = "parameters" if parameters else "rows"
    # `offset 0` keeps a user's filter from being pushed below the UDF, where it would hide that
    # row's error.
    # The answers are sorted, and not the inputs, which are larger.
    return f"""
    {name}({signature(method)}) as table
    with {packed},
    __qxdb_answers as ({_answers(method, udf, request)})
    select * exclude (__qxdb_all, __qxdb_rows), unnest(__qxdb_rows, recursive := true)
    from (
        select
            * exclude (__qxdb_answer, __qxdb_order),
            if(__qxdb_answer.error is null, __qxdb_answer.{answer}, error(__qxdb_answer.error))
                as __qxdb_rows
        from (from __qxdb_answers order by __qxdb_order)
        offset 0
    )"""
