"""A connection to PostgreSQL, for reading records and for the mirror. It needs the driver."""

import os
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from qxdb.errors import QxdbError

Server = psycopg.Connection[tuple[Any, ...]]
CONNECT_SECONDS = 10
_DEFAULTS = {
    "fallback_application_name": "qxdb",
    # A server that vanishes without a word is given up after a minute, not after hours.
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}


def cause(error: psycopg.Error) -> str:
    said = [error.diag.message_primary or str(error).split("\n")[0], error.diag.message_detail]
    return "; ".join(" ".join(part.split()).rstrip(".") for part in said if part)


def connect(url: str) -> Server:
    timeout = {"connect_timeout": os.environ.get("PGCONNECT_TIMEOUT") or CONNECT_SECONDS}
    try:
        given: dict[str, Any] = _DEFAULTS | timeout | conninfo_to_dict(url)
        return psycopg.connect(make_conninfo(**given), client_encoding="utf8")
    except (psycopg.Error, UnicodeError) as error:
        said = " ".join(str(error).split("\n")[0].split()).rstrip(".")
        advice = "Check the user, and PGPASSWORD" if "password" in said else "Check the URL"
        raise QxdbError(f"{url} cannot be reached: {said}. {advice}.") from None
