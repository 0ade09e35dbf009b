"""Read large policy files on another core, while dbt starts and parses the project."""

import sys
import threading
from collections.abc import Callable
from contextlib import closing

from qxdb.messages import Say
from qxdb.paths import WORK
from qxdb.run import records, work_database
from qxdb.study.folder import Study

LEAST_BYTES = 20 << 20
_DATABASE = f"{WORK}/build.duckdb"
_waits: list[Callable[[], None]] = []


def begin(study: Study, say: Say) -> None:
    """The run then finds the records loaded, as an earlier run would have left them."""
    entries, profiles = study.settings.policies, study.folder / "profiles.yml"
    if not profiles.is_file() or f"path: {_DATABASE}".encode() not in profiles.read_bytes():
        return
    sources = [] if any(entry.database for entry in entries) else study.sources(entries)
    if sum(s.path.stat().st_size for s in sources if s.path.is_file()) < LEAST_BYTES:
        return
    lock, connection = work_database.claim(study, study.folder / _DATABASE, {})
    errors: list[Exception] = []

    def read() -> None:
        try:
            with closing(connection):
                connection.execute("create schema if not exists raw")
                records.clear_leftovers(study)
                records.load(connection, study, sources, say)
        except Exception as error:
            errors.append(error)

    def wait() -> None:
        thread.join()
        sys.setswitchinterval(interval)
        lock.release()
        if errors:
            raise errors[0]

    # The reading returns from Arrow thousands of times, and each would wait out dbt's turn.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(interval / 50)
    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    _waits.append(wait)


def finish() -> None:
    while _waits:
        _waits.pop()()
