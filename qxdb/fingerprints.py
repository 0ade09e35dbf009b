"""Tell whether work that was done before still holds."""

import hashlib
import json
import time
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.ingest.files.opening import require_file
from qxdb.ingest.options import Source

SETTLED_SECONDS = 3
"""A file's times are coarse, so one written this recently could change again and keep them."""


class Input(NamedTuple):
    kind: str
    file: str
    sha256: str
    bytes: int


def code_hash(*places: Path) -> str:
    """Of the Python and SQL in files and folders: a release that differs must do the work again."""
    paths = [path for place in places for path in (place, *sorted(place.rglob("*")))]
    code = (path.read_bytes() for path in paths if path.suffix in (".py", ".sql"))
    return hashlib.sha256(b"".join(code)).hexdigest()


class Memory:
    """Results kept in dbt's database, each for as long as its fingerprint stays the same."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        connection.execute(
            "create table if not exists raw.memory "
            "(name varchar, fingerprint varchar, result varchar)"
        )

    def recall(self, name: str, fingerprint: object) -> str | None:
        query = "select result from raw.memory where name = ? and fingerprint = ?"
        found = self._connection.execute(query, [name, json.dumps(fingerprint)]).fetchall()
        return found[0][0] if found else None

    def forget(self, name: str) -> None:
        self._connection.execute("delete from raw.memory where name = ?", [name])

    def remember(self, name: str, fingerprint: object, result: str) -> None:
        self.forget(name)
        row = [name, json.dumps(fingerprint), result]
        self._connection.execute("insert into raw.memory values (?, ?, ?)", row)

    def identify(self, kind: str, source: Source) -> Input:
        """A file whose size, times and identity are as they were is not opened."""
        require_file(source)
        status, name = source.path.stat(), f"hash of {source.name}"
        marks = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        if (digest := self.recall(name, marks)) is None:
            settled = time.time() - max(status.st_mtime, status.st_ctime) > SETTLED_SECONDS
            with source.path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            if settled:
                self.remember(name, marks, digest)
        return Input(kind, source.name, digest, status.st_size)
