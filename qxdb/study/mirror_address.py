"""Where a mirror is. An address never holds a password, so it can be shown and stored."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from qxdb.errors import QxdbError

DEFAULT_SCHEMA = "qxdb"
NO_PASSWORD = (
    "the URL must not hold a password; set PGPASSWORD, or use a password file. "
    "Write any @ after the host as %40"
)


class Address(NamedTuple):
    url: str
    schema: str

    @property
    def schemas(self) -> dict[str, str]:
        """The mirror's schema for each of the warehouse's."""
        return {"main": self.schema} | {s: f"{self.schema}_{s}" for s in ("history", "lineage")}

    def __str__(self) -> str:
        return f"{self.url}, schema {self.schema}"


def holds_password(text: str) -> bool:
    """Also one with a / or a ?, which libpq would take for a port and repeat in its error."""
    user = text.partition(":/")[2].rpartition("@")[0]
    named = re.search(r"(?i)(password|passwd|pwd|secret|scram_\w+_key)\s*=", unquote(text))
    return ":" in unquote(user) or bool(named)


def checked_url(url: str) -> str:
    """The errors do not repeat the URL."""
    if holds_password(url):
        raise ValueError(NO_PASSWORD)
    if not re.fullmatch(r"postgres(ql)?://\S*", url):
        raise ValueError("it should be a URL such as postgresql://user@host:5432/database")
    return url


def checked_schema(name: str) -> str:
    """With `_history` after it, the name must fit PostgreSQL's 63 bytes."""
    if not re.fullmatch(r"(?!pg_)[a-z][a-z0-9_]{0,54}(?<!_history)(?<!_lineage)", name):
        raise ValueError(
            "it should be up to 55 small letters, digits and underscores, from a letter, and "
            "neither start with pg_ nor end with _history or _lineage"
        )
    return name


def require_driver(purpose: str) -> None:
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise QxdbError(
            f"{purpose} PostgreSQL needs its driver. In qxdb's checkout, run: "
            'python -m pip install ".[postgres]"'
        ) from None
