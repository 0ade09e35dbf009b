"""Use the other cores while dbt starts and parses the project, which takes only one."""

import sys
import threading
from collections.abc import Callable
from contextlib import closing

from qxdb.messages import Say
from qxdb.paths import WORK
from qxdb.run import records, work_database
from qxdb.study.folder import Study
from qxdb.udfs.sql import workers

LEAST_BYTES = 20 << 20
_DATABASE = f"{WORK}/build.duckdb"
_waits: list[Callable[[], None]] = []


def begin(study: Study, is_whole: bool, say: Say) -> None:
    """A whole build is likely to call the methods at length, and a part may not."""
    if not _read_records(study, say) and is_whole:
        workers.prepare(study.settings.threads or work_database.machine()[0])


def _read_records(study: Study, say: Say) -> bool:
    """If they are large. The run then finds them loaded, as an earlier run would have left them."""
    entries, profiles = study.settings.policies, study.folder / "profiles.yml"
    if not profiles.is_file() or f"path: {_DATABASE}".encode() not in profiles.read_bytes():
        return False
    sources = [] if any(entry.database for entry in entries) else study.sources(entries)
    if sum(s.path.stat().st_size for s in sources if s.path.is_file()) < LEAST_BYTES:
        return False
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
    return True


def finish() -> None:
    while _waits:
        _waits.pop()()
