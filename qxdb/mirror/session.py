"""One transaction on the server, in which no other publisher writes to the same mirror."""

import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager

import psycopg

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.study.mirror_address import Address
from qxdb.study.sources.server import Server, cause, connect

PUBLISHER_WAIT, READER_WAIT = "10min", "1min"


@contextmanager
def transaction(address: Address, say: Say) -> Iterator[Server]:
    with closing(connect(address.url)) as server:
        # What the publisher before this one committed must be seen, whatever the server's default.
        server.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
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
