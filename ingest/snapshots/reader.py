"""Read a study's policy files, be they records or snapshots, into one stream of records."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import IngestError, Question, exactly, listing
from ..options import Options, Source
from ..policies import extras
from ..policies.causes import CAUSE, is_about_deaths
from ..policies.issue import ISSUE_DATE
from ..policies.people import POLICY_ID
from ..policies.reader import PolicyFile, read_policies
from ..policies.records import record_schema
from ..scratch import scratch_folder
from . import survey
from .book import Book
from .convert import Facts, convert
from .interpreter import ExtractInterpreter
from .layout import GAINED, row_schema
from .lookalikes import Repeats
from .named_days import check_named_days

_ROW_GROUP = 120_000


class FirstExtract(PolicyFile):
    """The first file of a set of snapshots also has what they show together."""

    book: Book


def book_of(files: Sequence[PolicyFile]) -> Book | None:
    return files[0].book if files and isinstance(files[0], FirstExtract) else None


def study_fields(sources: Sequence[Source]) -> list[pa.Field]:
    """The optional columns of a study's records."""
    fields = extras.study_fields(sources)
    if not any(source.options.has_snapshots for source in sources):
        return fields
    fields = [field for field in fields if field not in (CAUSE, ISSUE_DATE.field)]
    return [ISSUE_DATE.field, *fields, pa.field(CAUSE.name, pa.string()), *GAINED]


def read_records(
    sources: Sequence[Source],
    write: Callable[[pa.RecordBatch, int], None],
    reject: Callable[[pa.Table], None],
    last_day: date | None = None,
    scratch: Path | None = None,
    progress: Callable[[str, int], None] = lambda name, rows: None,
    carried: Sequence[pa.Field] = (),
    is_new: bool = False,
) -> list[PolicyFile]:
    """As `read_policies`. A record from snapshots comes from no one file, and has the number 0."""
    if not any(source.options.has_snapshots for source in sources):
        repeats = Repeats()
        could_be_snapshots = all(source.options.snapshots is None for source in sources)

        def watch(records: pa.RecordBatch, file: int) -> None:
            if could_be_snapshots:
                repeats.add(records, file)
            write(records, file)

        files = read_policies(sources, watch, reject, last_day, scratch, progress, carried, is_new)
        if could_be_snapshots:
            repeats.count_in(files)
        return files

    if not all(source.options.has_snapshots for source in sources):
        raise IngestError("snapshots is the whole study's; set it once, and not for a file.")
    survey.require_all_met(sources)
    options, fields = sources[0].options, study_fields(sources)
    schema = record_schema(options, fields)
    wanted = record_schema(options, carried).names
    with scratch_folder(scratch) as folder:
        path, layout = folder / "rows.parquet", row_schema(schema)
        with pq.ParquetWriter(
            path, layout, use_dictionary=["sex", "cause", "day", "file"], compression="lz4"
        ) as writer:

            def keep(rows: pa.RecordBatch, file: int) -> None:
                numbers = pa.array(np.full(len(rows), file, dtype=np.int32))
                at = layout.get_field_index("file")
                writer.write_batch(rows.set_column(at, layout.field(at), numbers), _ROW_GROUP)

            files = read_policies(
                sources,
                keep,
                reject,
                last_day,
                folder,
                progress,
                fields,
                is_new,
                ExtractInterpreter,
            )
        facts = _facts(files, options, POLICY_ID in fields)
        book = convert(path, schema, facts, lambda records: write(records.select(wanted), 0))
    if is_new:
        check_named_days(files, book)
    first = FirstExtract(**dict(files[0]), book=book)
    return [first, *files[1:]]


def _facts(files: Sequence[PolicyFile], options: Options, has_people: bool) -> Facts:
    snapshots = [file for file in files if file.kind == "snapshot"]
    if not snapshots:
        raise Question(
            f"snapshots is set, but {listing([file.name for file in files])} "
            f"{'hold' if files[1:] else 'holds'} only exits. If one is a snapshot, give its date",
            "snapshot_dates: {FILE: YYYY-MM-DD}",
            "snapshots: false",
        )
    lacking = list(_lacking(files, options))
    if options.exits_in_full and lacking:
        raise IngestError(f"exits_in_full is set, but {lacking[0]}.")
    return Facts(
        has_people, not is_about_deaths(options.decrement), not lacking, options.exits_in_full
    )


def _lacking(files: Sequence[PolicyFile], options: Options) -> Iterator[str]:
    """What keeps the lives that came and went between two snapshots from being known in full."""
    needed = ["sex", "birth_date", "entry_date", *["amount"] * bool(options.amount)]
    needed += [f"segment {key}" for key in options.segments]
    needed += [f"factor {key}" for key in options.factor_columns]
    for file in files:
        has = {*file.columns, *["birth_date"] * ("issue_age" in file.columns)}
        yield from (f"{file.name} has no {role}" for role in needed if role not in has)


def require_deaths(files: Sequence[PolicyFile], options: Options) -> None:
    """A study needs them. Without any, every life that died would seem to have left alive."""
    if (book := book_of(files)) is None or book.deaths:
        return
    if not is_about_deaths(options.decrement):
        raise IngestError(f"decrement: no life of the snapshots leaves by {options.decrement[0]}.")
    if told := sum(file.deaths for file in files):
        if not book.days[1:]:
            raise IngestError(
                f"There is one snapshot, of {book.days[0]}, and none of its lives is known to have "
                "died after that day. A life is observed only once a snapshot has listed it, so "
                "add an earlier snapshot, or later deaths."
            )
        raise IngestError(
            f"The files have {told:,} deaths, but none is of a life that was in force in the "
            f"snapshot before it. Check that they write the ids alike, and that the deaths are "
            f"after {book.days[0]}."
        )
    doubt = (
        "The snapshots tell of no death, so none could have been recorded, and no rate can be "
        "found. Add a file of deaths, with an id and a date"
    )
    causeless = (f for f in files if f.kind == "exits" and "status" not in f.columns)
    raise Question(
        f"{doubt}; or say where the deaths are",
        *(f"exit_files: {{{exactly(file.key)}: deaths}}" for file in causeless),
        "columns: {death_date: NAME}",
        "columns: {status: NAME}",
    )
