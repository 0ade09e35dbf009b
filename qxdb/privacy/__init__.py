"""`min_lives`: keep small cells out of what leaves the warehouse. The warehouse keeps them all."""

import json
from pathlib import Path

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.paths import SETTINGS
from qxdb.privacy.rules import Withheld
from qxdb.privacy.screen import Screen
from qxdb.study.folder import Study

__all__ = ["Screen", "Withheld", "screen_for"]


def screen_for(connection: DuckDBPyConnection, study: Path) -> Screen:
    """`study` is a folder, or the file that the connection has attached as `warehouse`."""
    return Screen(connection, _min_lives(connection, study if study.is_dir() else study.parent))


def _min_lives(connection: DuckDBPyConnection, folder: Path) -> int:
    """As `study.yml` has it now. Far from its study, as the warehouse last recorded it."""
    if (folder / SETTINGS).is_file():
        try:
            return Study(folder).settings.min_lives
        except QxdbError:
            if b"min_lives" in (folder / SETTINGS).read_bytes().replace(b"\0", b""):
                raise
    query = "select settings from warehouse.main.versions order by publication desc limit 1"
    recorded = [json.loads(settings) for (settings,) in connection.execute(query).fetchall()]
    return int(recorded[0].get("min_lives", 0)) if recorded else 0
