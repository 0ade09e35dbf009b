"""The pure-SQL macros in the file, for any DuckDB from 1.2 with no qxdb.

Three habits of DuckDB shape them. A macro's tables are looked up in the caller's database, not its
own, so each checks the seal that it was written with. An argument is pasted into the body, where
an inner column of the same name would capture it, so inner columns start with `__`. And a sum
skips NULL, so a macro with no answer raises an error.
"""

from collections.abc import Collection

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, text
from qxdb.udfs.vocabulary import VOCABULARY
from qxdb.warehouse import columns_of, seals
from qxdb.warehouse.history import LATEST

_ARGUMENTS = "sex", "age", "year", "interest", "version"


def write(connection: DuckDBPyConnection) -> None:
    """After each publication."""
    _, seal = seals.last(connection)
    macros = {
        "version_as_of(name, moment)": (
            "The number of a table's last version by the end of a date, or by a time, in UTC.",
            _as_of(seal),
        ),
        "table_version(name, version)": (
            "A table's rows in the version with that number or label.",
            _rows(_numbered(seal, "name")),
        ),
        "table_as_of(name, moment)": (
            "A table's rows as they stood at the end of a date, or at a time, in UTC.",
            _rows(_as_of(seal)),
        ),
    }
    published = "from warehouse.main.versions where lower(table_name) = 'mortality_table'"
    if connection.execute(published).fetchall():
        columns = columns_of(connection, "warehouse.history.mortality_table")
        macros |= _Rates([name.lower() for name in columns], seal).macros()
    for signature, (description, body) in macros.items():
        name, kind = signature.split("(")[0], "macro table" if body[0] == "t" else "macro"
        connection.execute(
            f"create or replace macro warehouse.main.{signature} as {body};"
            f"comment on {kind} warehouse.main.{name} is {text(description)}"
        )


def _version(seal: str, name: str, condition: str, wanted: str) -> str:
    return f"""(
        select case
            when __seal is distinct from '{seal}'
                then error('This macro is of another warehouse than the one in use; USE its own.')
            when __found is null
                then error(concat('The warehouse has no version ', {wanted}, ' of ', {name}, '.'))
            else __found
        end
        from
            (select arg_max(__p.seal, __p.publication) as __seal from lineage.publications as __p),
            (select max(__version) as __found from (
                select
                    lower(__v.table_name) as __name, __v.version as __version, __l.label as __label,
                    epoch_us(__v.published_at) as __time
                from main.versions as __v
                left join lineage.labels as __l
                    on __l.table_name = __v.table_name and __l.version = __v.version
            ) where __name = lower({name}) and ({condition}))
    )"""


def _numbered(seal: str, name: str) -> str:
    given = "version::varchar"
    condition = f"{given} = '{LATEST}' or {given} = __version::varchar or {given} = __label"
    return _version(seal, name, condition, f"coalesce({given}, 'NULL')")


def _as_of(seal: str) -> str:
    given = "trim(moment::varchar)"
    last = f"""case
        when not contains({given}, ':') then epoch_us(({given}::date + 1)::timestamp) - 1
        when regexp_matches({given}, ':[0-9.]+ ?[-+A-Za-z]') then epoch_us({given}::timestamptz)
        else epoch_us({given}::timestamp)
    end"""
    return _version(seal, "name", f"__time <= {last}", f"'as of ', coalesce({given}, 'NULL')")


def _rows(version: str) -> str:
    table = """'history."' || replace(name, '"', '""') || '"'"""
    return f"table select * from query_table({table}) as __h where __h.version = {version}"


class _Rates:
    """The macros on `mortality_table`. Each of its keys but sex is a named option."""

    def __init__(self, columns: Collection[str], seal: str) -> None:
        def number(column: str) -> str:
            return f"try_cast(__h.{column} as double)" if column in columns else "null::double"

        keys = [name for name in columns if name not in (*VOCABULARY, "version")]
        held = {key: f"__h.{identifier(key)}::varchar" for key in keys}
        named = [key for key in keys if key not in _ARGUMENTS and not key.startswith("__")]
        year = f"coalesce({number('year')}, {number('cohort')} + {number('age')})"
        options = [f"version := '{LATEST}'", *(f"{identifier(key)} := null" for key in named)]
        self._options = ", ".join(options)
        end = f"; choose with {', '.join(f'{key} := ...' for key in named)}" if named else "."
        self._several = text(f"mortality_table has several rates for that sex, age and year{end}")
        self._rows = f"""
            from (
                select
                    __h.version as __in, {held.get("sex", "null::varchar")} as __sex,
                    {number("age")} as __age, {year} as __year,
                    coalesce({number("q")}, 1 - exp(-{number("mu")})) as __q,
                    {"".join(f"{held[key]} as __key_{n}, " for n, key in enumerate(named))}
                    concat_ws(chr(31), '', {", ".join(held.values()) or "''"}) as __keys
                from history.mortality_table as __h
                where coalesce({number("width")} = 1, true)
                    and coalesce({number("last_year")} = {year}, true)
            )
            where __in = {_numbered(seal, "'mortality_table'")}
                and (__sex is null or __sex = sex::varchar)
        """ + "".join(
            f" and ({identifier(key)} is null or __key_{n} = {identifier(key)}::varchar)"
            for n, key in enumerate(named)
        )

    def macros(self) -> dict[str, tuple[str, str]]:
        return {
            f"q_at(sex, age, year, {self._options})": (
                "The q of mortality_table for a sex, an age and a calendar year.",
                self._q(),
            ),
            f"annuity_at(sex, age, year, interest, {self._options})": (
                "The value under mortality_table of 1 a year for life, paid yearly in advance, "
                "along the generation.",
                self._annuity(),
            ),
        }

    def _lacks(self, what: str) -> str:
        return f"""error(concat(
            'mortality_table has no {what} sex ', sex, ', age ', age, ' and year ', year,
            ', in version ', version, ' and with the keys given.'
        ))"""

    def _q(self) -> str:
        return f"""(
            select case
                when __rates > 1 then error({self._several})
                when __rate is null then {self._lacks("rate for")}
                else __rate
            end
            from (
                select count(*) as __rates, max(__q) as __rate
                {self._rows} and __age = age and (__year is null or __year = year)
            )
        )"""

    def _annuity(self) -> str:
        return f"""(
            select case
                when not coalesce(abs(interest) < 0.5, false)
                    then error('annuity_at: interest is a yearly rate, such as 0.02.')
                when __several then error({self._several})
                when __whole and __start = age then __value
                else {self._lacks("line of rates to q = 1 from")}
            end
            from (
                select
                    count(distinct __keys) > 1 or count(distinct __age) < count(*) as __several,
                    bool_or(__q = 1) and bool_and(__alive = 0 or __follows) as __whole,
                    min(__age) as __start,
                    sum(__alive * __discount) as __value
                from (
                    select
                        __age, __q, __keys, pow(1 + interest::double, age - __age) as __discount,
                        coalesce(__q between 0 and 1, false)
                            and __age - age + 1 = row_number() over (order by __age) as __follows,
                        coalesce(product(1 - __q) over (
                            order by __age rows between unbounded preceding and 1 preceding
                        ), 1) as __alive
                    {self._rows} and __age >= age
                        and (__year is null or __year - __age = year - age)
                )
            )
        )"""
