"""A book of policies, read and ready to be valued on a published table."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.pricing import files
from qxdb.pricing.assumptions import Assumptions
from qxdb.pricing.covers import COVERS, Covers, make_covers
from qxdb.pricing.records import Records, read_others, read_own
from qxdb.sql_text import text
from qxdb.study import file_notes
from qxdb.study.settings import Settings
from qxdb.study.settings_file import checked
from qxdb.study.sources import given_data
from qxdb.warehouse import locate, opened

MEMORY = "1GiB"
"""For DuckDB, which spills to disk past it, unless the study sets its own limit."""
_OF_ALL_FILES = "later_files_replace", "max_rejected_share"


@dataclass(frozen=True)
class Request:
    study: Path
    policies: object = None
    """Other files, frames or databases than the study's own."""
    version: str | int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    id: str | None = None
    """The policy whose working is wanted, in place of all the values."""

    @property
    def other_files(self) -> list[str]:
        listed, _ = given_data.entries({"policies": self.policies}, self.settings)
        return [entry.get("file") or entry.get("database", "") for entry in listed["policies"]]


@dataclass(frozen=True)
class Book:
    assumptions: Assumptions
    settings: Settings
    """The study's, for reading."""
    records: Records
    covers: Covers
    is_own: bool


@contextmanager
def opened_book(request: Request, say: Say) -> Iterator[Book]:
    """Meanwhile the warehouse is open for reading, and the records are in a temporary folder."""
    warehouse, is_own = locate(request.study), not request.other_files
    with TemporaryDirectory(prefix="qxdb-") as temporary, opened(warehouse) as connection:
        folder, scratch = warehouse.parent, Path(temporary)
        given = given_data.other_settings(request.settings)
        assumptions = Assumptions.of(connection, request.version, given, not is_own, say)
        settings = files.reading_settings(folder, assumptions, request.version is None)
        connection.execute(f"set temp_directory = {text(scratch / 'spilled')}")
        connection.execute(f"set memory_limit = {text(settings.memory_limit or MEMORY)}")
        connection.execute("set enable_progress_bar = false")
        stated = {name: given.get(name, getattr(settings, name)) for name in _OF_ALL_FILES}
        of_all = checked(Settings, stated, "--set")
        if is_own:
            sources = files.own_sources(folder, settings, scratch, say)
            records = read_own(sources, assumptions.published.end, scratch, say)
        else:
            sources = files.other_sources(
                request.policies, request.settings, settings, scratch, say
            )
            records = read_others(sources, assumptions.day, settings.date_order, scratch, say)
            for note in file_notes.policy_files(records.files):
                say(note)
        records.check_rejects(of_all.max_rejected_share, say)
        covers = make_covers(assumptions, records, of_all.later_files_replace)
        if not connection.table(COVERS).limit(1).fetchall():
            raise QxdbError(
                f"No record is in force on {assumptions.day}. For another day, set valuation_date."
            )
        yield Book(assumptions, settings, records, covers, is_own)
