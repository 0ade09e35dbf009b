"""PostgreSQL will not change the type of a column that a view reads. So such views are dropped
and made again in the same transaction, with their owners, options, grants and comments."""

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg.sql import SQL

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.study.sources.server import Server, cause

_DEPENDENTS = """
    with recursive
    reads as (
        select distinct refobjid as source, refobjsubid as position, ev_class as reader
        from pg_depend join pg_rewrite on pg_rewrite.oid = objid
        where classid = 'pg_rewrite'::regclass and refclassid = 'pg_class'::regclass
            and ev_class <> refobjid
    ),
    found as (
        select reader, 1 as depth
        from reads join pg_attribute on attrelid = source and attnum = position
        where source = %s and attname = %s
        union
        select reads.reader, depth + 1
        from found join reads on source = found.reader
        where depth < 100
    )
    select
        oid,
        oid::regclass::text,
        relkind = 'v' and pg_has_role(relowner, 'usage')
            and not exists (select from pg_trigger where tgrelid = pg_class.oid)
            and not exists (select from pg_attrdef where adrelid = pg_class.oid)
            and (select count(*) from pg_rewrite where ev_class = pg_class.oid) = 1
    from pg_class join found on reader = oid
    group by oid, relkind, relowner
    order by max(depth), 1
"""
_DEFINITION = """
    select format(
        'create view %%1$s %%2$s as %%3$s alter view %%1$s owner to %%4$s',
        oid::regclass, 'with (' || array_to_string(reloptions, ', ') || ')',
        pg_get_viewdef(oid), relowner::regrole
    )
    from pg_class where oid = %s
"""
_GRANTS_AND_COMMENTS = """
    with parts as (
        select oid, null as name, 0 as position, coalesce(relacl, acldefault('r', relowner)) as acl
        from pg_class where oid = %(view)s
        union all
        select attrelid, quote_ident(attname), attnum, attacl
        from pg_attribute where attrelid = %(view)s
    )
    select format(
        'grant %%s %%s on %%s to %%s %%s', privilege_type, '(' || name || ')', oid::regclass,
        case grantee when 0 then 'public' else grantee::regrole::text end,
        case when is_grantable then 'with grant option' end
    )
    from parts, aclexplode(acl)
    union all
    select format(
        'comment on %%s %%s%%s is %%L', case position when 0 then 'view' else 'column' end,
        oid::regclass, '.' || name, description
    )
    from parts
    join pg_description on (classoid, objoid, objsubid) = ('pg_class'::regclass, oid, position)
"""
_DEFAULT_GRANTS = """
    select distinct format(
        'revoke all on %%s from %%s', oid::regclass,
        case grantee when 0 then 'public' else grantee::regrole::text end
    )
    from pg_class, aclexplode(relacl) where oid = %s::regclass
"""


@contextmanager
def set_aside(server: Server, table: int, column: str, change: str, say: Say) -> Iterator[None]:
    """Without the views that read a column, or that read those. `change` is for messages."""

    def statements(query: str, values: list[object] | dict[str, object]) -> list[str]:
        return [statement for (statement,) in server.execute(query, values)]

    advice = "The mirror is as it was. Drop the view, publish, and make it again."
    views = server.execute(_DEPENDENTS, [table, column]).fetchall()
    if fixed := [name for _, name, can_be_made in views if not can_be_made]:
        raise QxdbError(
            f"{change}, and is read by {', '.join(fixed)}. qxdb can make a view again only if the "
            "publishing role has its owner's rights, and it is not materialized and has no "
            f"trigger, rule or default. {advice}"
        )
    saved = [
        (name, statements(_DEFINITION, [oid]), statements(_GRANTS_AND_COMMENTS, {"view": oid}))
        for oid, name, _ in views
    ]
    if saved:
        server.execute(SQL(f"drop view {', '.join(name for name, _, _ in saved)}"))
    yield
    for name, [definition], rest in saved:
        try:
            server.execute(SQL(definition))
            # Default privileges must not open the view to anyone who could not read it.
            for statement in statements(_DEFAULT_GRANTS, [name]) + rest:
                server.execute(SQL(statement))
        except (psycopg.ProgrammingError, psycopg.DataError) as error:
            raise QxdbError(
                f"{change}, and the view {name} cannot be made again: {cause(error)}. {advice}"
            ) from None
    if saved:
        say(f"{change}, so these views are made again: {', '.join(name for name, _, _ in saved)}.")
