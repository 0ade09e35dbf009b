"""Whose each row is. This needs all the rows at once; the later steps take a share of the holders.

A *holder* is a person's id, or else a policy's. A row of a file of exits may have either.
"""

from duckdb import DuckDBPyConnection

from ..policies.people import OWN_LIFE

_BARE = "ltrim({0}, '0')"


def make_held_rows(connection: DuckDBPyConnection, has_people: bool) -> int:
    """The view `held_rows`: `read_rows`, each with its `holder`, and its `policy` if it has one.

    Returns the number of ids that are written with fewer leading zeros in some file.
    """
    rows, respelt = "read_rows", 0
    for column in ("policy_id", "person_id")[: 1 + has_people]:
        if count := _find_spellings(connection, column):
            respelt += count
            rows = f"""(
                select r.* replace (coalesce(fullest, {column}) as {column})
                from {rows} as r left join {column}_spellings on {column} = spelling
            )"""
    connection.execute(f"create view spelt_rows as from {rows}")
    connection.execute(_BY_PERSON if has_people else _BY_POLICY)
    return respelt


def _find_spellings(connection: DuckDBPyConnection, column: str) -> int:
    """007 and 7 are one id, unless some snapshot lists both."""
    bare, table = _BARE.format(column), f"{column}_spellings"
    padded = f"from read_rows where starts_with({column}, '0') limit 1"
    if not connection.execute(padded).fetchall():
        return 0
    connection.execute(f"""
        create table {table} as
        select {column} as spelling, {bare} as bare,
            arg_max({column}, length({column})) over same as fullest
        from (select distinct {column} from read_rows where {column} is not null)
        window same as (partition by {bare})
        qualify count(*) over same > 1
    """)
    connection.execute(f"""
        delete from {table} where spelling = fullest or bare in (
            select bare from read_rows join {table} on {column} = spelling
            where day is not null
            group by bare, day
            having min(length(spelling)) < max(length(spelling))
        )
    """)
    return int(connection.execute(f"select count(distinct bare) from {table}").fetchall()[0][0])


# Each holder has one policy, which needs no name.
_BY_POLICY = """
    create view held_rows as
    select * exclude (policy_id, person_id), policy_id as holder, '' as policy from spelt_rows
"""

# A policy can pass from one person to another. A row that names no person is that of the one who
# was listed with its policy by then, and who stopped being listed nearest to it.
_BY_PERSON = f"""
    create table holdings as
    select
        policy_id,
        person_id,
        min(coalesce(day, entry_date)) as since,
        max(coalesce(day, exit_date)) as until
    from spelt_rows
    where person_id is not null
        and policy_id in (select policy_id from spelt_rows where person_id is null)
    group by all;

    create table likely_holders as
    select
        policy_id,
        known_on,
        min({{
            'is_later': coalesce(since > known_on, true),
            'distance': abs(until - known_on),
            'person': person_id
        }}).person as likely
    from (
        select distinct policy_id, coalesce(day, exit_date - 1) as known_on
        from spelt_rows
        where person_id is null
    )
    join holdings using (policy_id)
    group by all;

    create view held_rows as
    select
        r.* exclude (policy_id, person_id),
        coalesce(person_id, likely, '{OWN_LIFE}' || r.policy_id) as holder,
        if(day is null, r.policy_id, coalesce(r.policy_id, '')) as policy
    from spelt_rows as r
    left join likely_holders as h
        on r.policy_id = h.policy_id and coalesce(day, exit_date - 1) = known_on
"""
