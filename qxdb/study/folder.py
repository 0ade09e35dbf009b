"""A study's folder, and the files that it names."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.clock import present
from qxdb.ingest.errors import Question
from qxdb.ingest.options import Options, Source
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.ingest.snapshots.reader import book_of, require_deaths
from qxdb.ingest.tables import xtbml
from qxdb.ingest.tables.series import Notes
from qxdb.messages import Say
from qxdb.paths import COPIES, OWN_MODELS, SETTINGS, WORK, matching
from qxdb.study import snapshots, synthetic
from qxdb.study.cells import read_cells
from qxdb.study.comparisons import read_bound, read_comparisons
from qxdb.study.proportion import require_human, require_in_proportion
from qxdb.study.reference import LEAST_PROJECTED_YEARS, read_leaders
from qxdb.study.select_reference import Reference, read_parts
from qxdb.study.settings import File, Settings
from qxdb.study.settings_file import checked, parse_yaml
from qxdb.study.sources import databases


@dataclass(frozen=True)
class Study:
    folder: Path

    @cached_property
    def text(self) -> str:
        path = self.folder / SETTINGS
        if not path.is_file():
            raise QxdbError(f"{self.folder} has no {SETTINGS}; make a study with `qxdb init`.")
        data = path.read_bytes()
        try:
            return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeError:
            raise QxdbError(f"{SETTINGS}: save it as UTF-8.") from None

    @cached_property
    def settings(self) -> Settings:
        settings = checked(Settings, parse_yaml(self.text, SETTINGS), SETTINGS)
        if not settings.has_portfolio and not settings.reference:
            raise QxdbError(f"{SETTINGS}: it names no policies, no experience and no reference.")
        if any("by_age_alone" in entry.model_fields_set for entry in settings.entries):
            raise QxdbError(f"{SETTINGS}: set by_age_alone for the study, and not for a file.")
        if settings.by_age_alone and (settings.selection != "none" or not settings.policies):
            raise QxdbError(f"{SETTINGS}: by_age_alone needs policies, and has no selection.")
        return settings

    def sources(self, entries: Sequence[File]) -> list[Source]:
        copies = self.folder / COPIES
        found = [
            source
            for entry in entries
            for source in locate(entry, self.folder, self.settings.options_for(entry), copies)
        ]
        return distinct(found)

    def copy_databases(self, say: Say) -> None:
        """Before `sources` are read. Any earlier copies are removed."""
        shutil.rmtree(self.folder / COPIES, ignore_errors=True)
        databases.copy(self.settings.entries, self.folder, self.folder / COPIES, say)

    def own_sql_names(self, word: str) -> bool:
        """Whether any of the user's own models or macros does."""
        own = (p for name in (OWN_MODELS, "macros") for p in (self.folder / name).rglob("*.sql"))
        return any(word.encode() in path.read_bytes() for path in own)

    def reference(self, notes: Notes) -> Reference:
        parts = read_parts(self.sources(self.settings.reference), notes)
        require_human("reference", notes, self.settings)
        if self.settings.selection == "reference" and parts.factors is None:
            raise QxdbError(
                f"{SETTINGS}: selection is reference, but the reference is not read as a select "
                "table. Give one, with part: select; or set selection to none or fitted."
            )
        if self.settings.selection != "reference" and parts.factors is not None:
            notes.add(
                "Reference", "Its ultimate rates are used; selection: reference adds the rest."
            )
        return parts

    def leaders(self, notes: Notes) -> pa.Table:
        table = read_leaders(self.sources(self.settings.leaders), notes)
        require_human("leaders", notes, self.settings)
        return table

    def comparisons(self, notes: Notes) -> pa.Table:
        table = read_comparisons(self.settings.compare_with, self.sources, notes)
        require_human("reference", notes, self.settings)
        return table

    def bound(self, notes: Notes) -> pa.Table:
        """The table that the prudent one is no weaker than."""
        table = read_bound(self.settings.named_tables["no_weaker_than"], self.sources, notes)
        require_human("reference", notes, self.settings)
        return table

    def cells(self, reference: pa.Table | None, notes: Notes) -> tuple[pa.Table, date, date]:
        """The experience that comes as cells, and the study's dates."""
        years = () if reference is None else set(reference["year"].drop_null().to_pylist())
        is_dated = bool(self.settings.scale) or len(years) >= LEAST_PROJECTED_YEARS
        found = read_cells(self.sources(self.settings.experience), self.settings, is_dated, notes)
        if reference is not None:
            require_in_proportion(found[0], reference, self.settings)
        return found

    def dates(self, files: Sequence[PolicyFile]) -> tuple[date, date]:
        """As set, or else from the first and last year with a death."""
        start, end = self.settings.start, self.settings.end
        if self.settings.by_age_alone and not (start and end):
            raise Question(
                "The records have ages and no date. Say from when to when these lives were "
                "observed, so that their rates can be dated",
                "start: YYYY-01-01\n    end: YYYY-12-31",
            )
        if book := book_of(files):
            require_deaths(files, self.settings)
            return snapshots.dates(book, start, end)
        deaths = [day for file in files for day in (file.first_death, file.last_death) if day]
        if not files:
            deaths = [present(self.settings)]
        elif not deaths and not (start and end):
            raise QxdbError(
                "The policy files have no death to propose the study's dates from; "
                f"check how their status is read, or set start and end in {SETTINGS}."
            )
        start = start or date(min(deaths).year, 1, 1)
        if end is None:
            end = date(max(deaths).year, 12, 31)
            end = max(deaths) if files and end > present(self.settings) else end
        if start > end:
            raise QxdbError(f"The study would start on {start}, after its end on {end}; set both.")
        return start, end


def locate(entry: File, folder: Path, options: Options, copies: Path) -> list[Source]:
    if entry.database:
        return [Source(databases.name_of(entry), databases.copy_of(entry, copies), options)]
    return find(entry.file, folder, options)


def find(name: str, folder: Path, options: Options) -> list[Source]:
    if name.lower().startswith(xtbml.PREFIX):
        return [Source(name, xtbml.soa_path(name), options)]
    if name == synthetic.NAME:
        return [Source(name, folder / WORK / synthetic.FILE, options)]
    if (names := matching(folder, name)) and names != [name]:
        return [Source(Path(match).as_posix(), folder / match, options) for match in names]
    return [Source(name, folder / name, options)]


def distinct(sources: Sequence[Source]) -> list[Source]:
    """A file named twice with the same settings is read once."""
    first: dict[tuple[Path, str], Source] = {}
    for source in sources:
        first.setdefault((source.path.resolve(), source.options.model_dump_json()), source)
    return list(first.values())
