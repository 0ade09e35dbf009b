"""Read policy files into one stream of typed records, and one of rejects."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel

from ..errors import IngestError, Question, exactly, listing, quoted
from ..files.opening import open_sheets
from ..files.sheet import Row, Sheet
from ..options import DateOrder, Options, PolicyColumn, Source
from ..scratch import scratch_folder
from ..threads import ahead
from . import benefit_names, causes, columns, extracts, notification
from .benefit_units import doubt_of_header
from .issue import ASSUMED
from .records import Interpreter, record_schema
from .segments import Renaming
from .spool import Spool

LEAST_COLUMNS = 3
"""A sheet that names this many of the policy columns holds policies."""


class PolicyFile(BaseModel):
    """What was understood of one file."""

    name: str
    columns: dict[str, str]
    """By role; a segment's role is `segment KEY`."""
    sex_codes: dict[str, str]
    status_codes: dict[str, str]
    date_order: DateOrder | None
    notes: list[str]
    rows: int
    unused_benefits: list[str] = []
    possible_factors: list[str] = []
    unread_notifications: list[str] = []
    """Columns named like a date of notification, which `columns` neither takes nor refuses."""
    unread_dates: list[str] = []
    """Columns that could date a snapshot."""
    unread_ids: list[str] = []
    """Columns named like a person's id."""
    key: str = ""
    """What a setting calls it."""
    kind: extracts.Kind | None = None
    """In a study of snapshots."""
    named_day: date | None = None
    """A snapshot's, where its name gives only the year, the quarter or the month."""
    deaths: int = 0
    first_death: date | None = None
    last_death: date | None = None
    deaths_by_year: Counter[int] = Counter()
    without_exit: int = 0
    rejects: Counter[str] = Counter()
    counts: Counter[str] = Counter()


def policy_sheets(source: Source, sheets: Sequence[Sheet]) -> list[Sheet]:
    """Those whose header is one of policy records."""
    least = LEAST_COLUMNS - source.options.has_snapshots  # An exit is an id and a date.
    score = _scorer(source.options)
    return [sheet for sheet in sheets if any(score(row.cells) >= least for row in sheet.top)]


def _scorer(options: Options) -> Callable[[list[str]], int]:
    """A snapshot may have other names than those that are set."""
    ways = [options]
    if options.has_snapshots:
        ways.append(options.model_copy(update={"columns": {}}))
    return lambda cells: max(columns.score(cells, way) for way in ways)


def read_policies(
    sources: Sequence[Source],
    write: Callable[[pa.RecordBatch, int], None],
    reject: Callable[[pa.Table], None],
    last_day: date | None = None,
    scratch: Path | None = None,
    progress: Callable[[str, int], None] = lambda name, rows: None,
    carried: Sequence[pa.Field] = (),
    is_new: bool = False,
    interpreting: type[Interpreter] = Interpreter,
) -> list[PolicyFile]:
    """Pass every row to `write` or to `reject`, in the files' order.

    `write` also gets the number of the file, or worksheet, from 0.
    `last_day` is the end of the study, at which a life still in force must have a possible age.
    `carried` are the optional columns that the records are to have, from `extras`.
    `is_new` is for a first reading, which asks what an existing study is only told.
    """
    if len({record_schema(source.options) for source in sources}) > 1:
        raise IngestError(
            "Every policy file needs the same segments and factors, and all or none an amount."
        )
    if len({tuple(source.options.decrement) for source in sources}) > 1:
        raise IngestError("decrement is the whole study's; set it once, and not for a file.")
    if len({source.options.by_age_alone for source in sources}) > 1:
        raise IngestError("by_age_alone is the whole study's; set it once, and not for a file.")
    # Once glibc has freed a block this large, it keeps smaller ones, and each batch reuses them.
    np.empty(16 << 20, dtype=np.uint8)
    files: list[PolicyFile] = []
    met: list[str] = []
    renaming = Renaming()
    for sheet, header, options in with_headers(sources):
        with scratch_folder(scratch) as folder:
            spool = Spool(sheet, header, options, folder / "rows.arrow")
            spool.fill(partial(progress, sheet.name))
            interpreter = interpreting(spool, last_day, carried)
            file = _understood(spool, interpreter)
            file.notes += [*renaming.notes(spool), *_doubts(spool, is_new)]
            for records, rejects in ahead(map(interpreter.split, spool)):
                write(records, len(files))
                reject(rejects)
                _tally(file, records, rejects, interpreter.present)
        if options.by_age_alone:  # Its dates say nothing of the calendar.
            file.first_death = file.last_death = None
        file.counts += interpreter.counts
        file.notes += [*interpreter.notes(), *_assumptions(spool, file, interpreter.causes)]
        met += interpreter.causes.rows
        files.append(file)
    renaming.require_all_met()
    causes.require_met(sources[0].options.decrement if sources else [], met)
    return files


def amount_column(sources: Sequence[Source]) -> str | None:
    """The one column that is named like an amount, if every file has it."""
    if sources and sources[0].options.has_snapshots:
        # Each may have its own name for it, and the files of exits need none.
        found = [
            columns.amount_candidates(header, dated=True)
            for sheet, header, options in with_headers(sources)
            if columns.find_extract(sheet, header, options)[0] == "snapshot"
        ]
        return next((names[0] for names in reversed(found) if len(names) == 1), None)
    return _the_one([columns.amount_candidates(header) for _, header, _ in with_headers(sources)])


def benefit_columns(source: Source) -> dict[PolicyColumn, list[str] | str | None]:
    """Those that are named like a benefit's terms or a notification, and have no other use."""
    found: dict[PolicyColumn, list[str]] = {}
    for sheet, header, options in with_headers([source]):
        taken = columns.find_columns(sheet, header, options).values()
        for role, name in benefit_names.recognised(sheet, header, taken).items():
            found.setdefault(role, []).append(name)
        if len(names := notification.candidates(sheet, header, taken)) == 1:
            found.setdefault("notified_date", []).extend(names)
    # With no date, no life is in force, and no death can be late.
    return {} if source.options.by_age_alone else {**found}


def have_ages_alone(sources: Sequence[Source]) -> bool:
    """Whether every file has ages at entry and exit, and no date."""
    found = [columns.find_columns(*sheet) for sheet in with_headers(sources)]
    return bool(found) and all(map(columns.has_ages_alone, found))


def issue_column(sources: Sequence[Source]) -> str | None:
    """The one column that is named like an issue date and is not read, if every file has it."""
    found = []
    for sheet, header, options in with_headers(sources):
        read = columns.find_columns(sheet, header, options)
        found.append(columns.unread_issue_dates(header, read, options))
    return _the_one(found)


def _the_one(found: list[list[str]]) -> str | None:
    """The name that each file has, if none has another."""
    is_agreed = found and all(len(names) == 1 and names == found[0] for names in found)
    return found[0][0] if is_agreed else None


def with_headers(sources: Sequence[Source]) -> Iterator[tuple[Sheet, Row, Options]]:
    """Each sheet that is to be read, with its header and its settings."""
    for source in sources:
        options, score = source.options, _scorer(source.options)
        for sheet in _chosen_sheets(source):
            if not options.has_snapshots:
                yield sheet, sheet.find_header(score, options.header_line), options
                continue
            # There can be hundreds of files, so the first row that will do is taken.
            likely = (row.line for row in sheet.top if score(row.cells) >= LEAST_COLUMNS)
            header = sheet.find_header(score, options.header_line or next(likely, None))
            yield sheet, header, columns.fitted(sheet, header, options)


def _chosen_sheets(source: Source) -> list[Sheet]:
    sheets = open_sheets(source)
    if source.options.sheet is not None:
        return sheets
    found = policy_sheets(source, sheets)
    if len(found) > 1 and not source.options.has_snapshots:
        titles = [quoted(sheet.title) for sheet in found]
        raise Question(
            f"{source.name}: the sheets {', '.join(titles)} all hold policy records",
            *(f"sheet: {title}" for title in titles),
            f"sheet: [{', '.join(titles)}]",
        )
    return found or [max(sheets, key=lambda sheet: len(sheet.top))]


def _understood(spool: Spool, interpreter: Interpreter) -> PolicyFile:
    notes = [*spool.sheet.notes, *interpreter.calendar.notes]
    if spool.blank_rows:
        notes.append(f"Blank rows skipped: {spool.blank_rows:,}.")
    if spool.remarks:
        lines = listing(spool.remarks)
        notes.append(f"Totals, remarks or repeated headers skipped, at line {lines}.")
    if day := spool.snapshot_day:
        whence = ", at the end of the time that its name gives" * day.is_period
        notes.append(f"It lists those in force on {day.days[0]}{whence}.")
    return PolicyFile(
        key=extracts.key_of(spool.sheet),
        kind=spool.kind,
        named_day=day.days[0] if day and day.is_period else None,
        unread_dates=spool.unread_dates,
        unread_ids=spool.unread_ids,
        name=spool.sheet.name,
        columns=spool.names,
        sex_codes=interpreter.meanings["sex"],
        status_codes=interpreter.meanings.get("status", {}),
        date_order=interpreter.calendar.order,
        notes=notes,
        rows=spool.records,
        unused_benefits=spool.unused_benefits,
        possible_factors=spool.possible_factors,
        unread_notifications=spool.unread_notifications,
    )


def _doubts(spool: Spool, is_new: bool) -> Iterator[str]:
    book = spool.books.get("indexation")
    if book and (question := doubt_of_header(book, spool.options)):
        if is_new:
            raise question
        yield (
            f"{quoted(book.name)} is read as shares, so 0.02 is 2%, though its name says percent. "
            "Set units: {indexation: share} or {indexation: percent}."
        )


def _assumptions(spool: Spool, file: PolicyFile, found: causes.Causes) -> Iterator[str]:
    if file.counts["births_assumed"]:
        yield (
            f"The ages in {quoted(spool.names['issue_age'])} are taken as "
            f"{ASSUMED[spool.options.issue_ages]}. The setting issue_ages changes that."
        )
    for name in spool.unread:
        yield (
            f"{quoted(name)} is not read, so policy years count from the entry. If it is the date "
            f"of issue, set columns: {{issue_date: {exactly(name)}}}."
        )
    if "unreadable benefit" in file.rejects:
        yield (
            f"qxdb does not know every kind of benefit in {quoted(spool.names['benefit'])}. To "
            "value one, set benefit_codes: {NAME: annuity} or {NAME: death}."
        )
    if found.pooled:
        yield f"The {found.pooled:,} rarest causes of exit are counted as {causes.OTHER}."
    if found.counted:
        yield (
            f"Exits by {' or '.join(map(quoted, sorted(found.counted)))} are counted in place of "
            "deaths, and each policy as a life."
        )


def _tally(file: PolicyFile, records: pa.RecordBatch, rejects: pa.Table, present: date) -> None:
    deaths = records["exit_date"].filter(records["died"])
    file.deaths += len(deaths)
    deaths = deaths.drop_null()  # A snapshot may tell of a death by its status alone.
    past = deaths.filter(pc.less_equal(deaths, present))
    if len(past) < len(deaths):
        file.counts["deaths_in_future"] += len(deaths) - len(past)
    if len(past):
        ends = pc.min_max(past).as_py()
        file.first_death = min(ends["min"], file.first_death or date.max)
        file.last_death = max(ends["max"], file.last_death or date.min)
    for found in pc.value_counts(pc.year(past)).to_pylist():
        file.deaths_by_year[found["values"]] += found["counts"]
    file.without_exit += records["exit_date"].null_count
    for found in pc.value_counts(rejects["reason"]).to_pylist():
        file.rejects[found["values"]] += found["counts"]
