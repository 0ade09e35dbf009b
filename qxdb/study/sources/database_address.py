"""How a study names rows of a database. No name holds a password, so each can be shown."""

import re
from pathlib import Path

from qxdb.sql_text import identifier
from qxdb.study.mirror_address import NO_PASSWORD, checked_url, holds_password

_PART = r'"(?:[^"]|"")+"|[^."]+'


def is_url(name: str) -> bool:
    return bool(re.match(r"[\w+:]{2,}://", name))


def has_login(name: str) -> bool:
    """As in `user:password@host`, with no scheme before it."""
    return bool(re.match(r"[^/\\]+:[^/\\]*@", name))


def is_database(name: str) -> bool:
    """Whether a name that the user gives is a URL or a DuckDB file."""
    if is_url(name) or name.lower().endswith((".duckdb", ".ddb")):
        return True
    try:
        if not Path(name).is_file():
            return False
        with Path(name).open("rb") as file:
            return file.read(12)[8:] == b"DUCK"
    except (OSError, ValueError):
        return False


def checked_database(name: str) -> str:
    """The errors do not repeat the name."""
    if holds_password(name) or has_login(name):
        raise ValueError(NO_PASSWORD)
    return checked_url(name) if is_url(name) else name


def checked_file(name: str) -> str:
    if is_url(name):
        raise ValueError(
            NO_PASSWORD
            if holds_password(name)
            else "a URL is not a file; for PostgreSQL, write {database: URL, table: NAME}"
        )
    return name


def checked_query(query: str) -> str:
    """A query is kept in the lineage, so it cannot carry the password of another server."""
    if re.search(r"(?i)\bpassword\s*=|://[^\s/'@]*:[^\s'@]*@", query):
        raise ValueError("a query is published with the results, so it must not hold a password")
    return query


def table_in_sql(table: str, fold_case: bool = False) -> str:
    """`admin.members` as `"admin"."members"`. A part that holds a dot is given in quotes."""
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART})){{0,2}}", table):
        return identifier(table)
    return ".".join(
        part if part[0] == '"' else f'"{part.lower() if fold_case else part}"'
        for part in re.findall(_PART, table)
    )
