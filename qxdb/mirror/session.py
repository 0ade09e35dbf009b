"""One transaction on the server, in which no other publisher writes to the same mirror."""

import os
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.study.mirror_address import Address

Server = psycopg.Connection[tuple[Any, ...]]
CONNECT_SECONDS = 10
PUBLISHER_WAIT, READER_WAIT = "10min", "1min"
_DEFAULTS = {
    "fallback_application_name": "qxdb",
    # A server that vanishes without a word is given up after a minute, not after hours.
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
}


@contextmanager
def transaction(address: Address, say: Say) -> Iterator[Server]:
    with closing(_connect(address)) as server:
        try:
            _take_turn(server, address, say)
            yield server
            server.commit()
        except psycopg.errors.LockNotAvailable:
            raise QxdbError(
                f"{address}: another publisher, or a reader's open transaction, has kept a lock "
                "for too long. The mirror is as it was; publish again when that has ended."
            ) from None
        except psycopg.Error as error:
            if server.broken:
                raise QxdbError(
                    f"{address}: the connection was lost ({cause(error)}). The mirror has all of "
                    "this transfer or none of it; publish again when the server is back."
                ) from None
            raise QxdbError(f"{address}: {cause(error)}. The mirror is as it was.") from None


def cause(error: psycopg.Error) -> str:
    said = [error.diag.message_primary or str(error).split("\n")[0], error.diag.message_detail]
    return "; ".join(" ".join(part.split()).rstrip(".") for part in said if part)


def _connect(address: Address) -> Server:
    timeout = {"connect_timeout": os.environ.get("PGCONNECT_TIMEOUT") or CONNECT_SECONDS}
    try:
        given: dict[str, Any] = _DEFAULTS | timeout | conninfo_to_dict(address.url)
        server = psycopg.connect(make_conninfo(**given), client_encoding="utf8")
    except (psycopg.Error, UnicodeError) as error:
        said = " ".join(str(error).split("\n")[0].split()).rstrip(".")
        advice = "Check the user, and PGPASSWORD" if "password" in said else "Check the URL"
        raise QxdbError(f"{address.url} cannot be reached: {said}. {advice}.") from None
    # What the publisher before this one committed must be seen, whatever the server's default.
    server.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    return server


def _take_turn(server: Server, address: Address, say: Say) -> None:
    """Waits have a limit: the user's `lock_timeout`, or else qxdb's own."""
    lock = [zlib.crc32(f"qxdb {address.schema}".encode())]
    limit = "select set_config('lock_timeout', %s, true)"
    [(own,)] = server.execute("select nullif(current_setting('lock_timeout'), '0')").fetchall()
    [(is_free,)] = server.execute("select pg_try_advisory_xact_lock(%s::bigint)", lock).fetchall()
    if not is_free:
        say(f"Waiting for another publisher to finish with {address}.")
        server.execute(limit, [own or PUBLISHER_WAIT])
        server.execute("select pg_advisory_xact_lock(%s::bigint)", lock)
    server.execute(limit, [own or READER_WAIT])
