"""Read large policy files while dbt starts and parses the project, which takes only one core.

`qxdb build` does so in its own process. The run then finds the records loaded, as an earlier run
would have left them.
"""

from contextlib import closing

import duckdb

from qxdb.errors import QxdbError, for_the_user
from qxdb.ingest.options import Source
from qxdb.messages import Say
from qxdb.paths import WORK
from qxdb.run import records, work_database
from qxdb.study.folder import Study

LEAST_BYTES = 20 << 20
_DATABASE = f"{WORK}/build.duckdb"


def _large_files(study: Study) -> list[Source]:
    """None where the study has a fault, which the run will name."""
    try:
        with for_the_user():
            entries = study.settings.policies
            profiles = (study.folder / "profiles.yml").read_bytes()
            if f"path: {_DATABASE}".encode() not in profiles or any(e.database for e in entries):
                return []
            sources = study.sources(entries)
            return sources if sum(s.path.stat().st_size for s in sources) >= LEAST_BYTES else []
    except QxdbError:
        return []


def read_records(study: Study, say: Say) -> None:
    if not (sources := _large_files(study)):
        return
    try:
        with for_the_user():
            lock, connection = work_database.claim(study, study.folder / _DATABASE, {})
            try:
                with closing(connection):
                    connection.execute("create schema if not exists raw")
                    records.clear_leftovers(study)
                    records.load(connection, study, sources, say)
            finally:
                lock.release()
    except duckdb.Error as error:
        raise QxdbError(str(error)) from None
