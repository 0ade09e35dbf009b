"""Keep what could identify someone out of what leaves the warehouse, which keeps it all."""

import json
from pathlib import Path

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.paths import SETTINGS
from qxdb.privacy.rules import Withheld
from qxdb.privacy.screen import HOW_TO_ASK, REVEALING, Screen
from qxdb.study.folder import Study

__all__ = ["HOW_TO_ASK", "REVEALING", "Screen", "Withheld", "screen_for"]


def screen_for(connection: DuckDBPyConnection, study: Path) -> Screen:
    """`study` is a folder, or the file that the connection has attached as `warehouse`."""
    folder = study if study.is_dir() else study.parent
    if (folder / SETTINGS).is_file():
        try:
            settings = Study(folder).settings
            return Screen(connection, settings.min_lives, settings.send_old_reserve_basis)
        except QxdbError:
            if b"min_lives" in (folder / SETTINGS).read_bytes().replace(b"\0", b""):
                raise
    # Far from its study, a warehouse goes by what it last recorded.
    query = "select settings from warehouse.main.versions order by publication desc limit 1"
    recorded = [json.loads(text) for (text,) in connection.execute(query).fetchall()]
    return Screen(connection, int(recorded[0].get("min_lives", 0)) if recorded else 0)
