"""For a first reading: whether the files themselves say that they are snapshots."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import IngestError, listing, quoted
from ..files.sheet import Row, Sheet
from ..options import Options, PolicyColumn, Source
from ..policies import columns, extracts, hints
from ..policies.column_names import is_snapshot_date
from ..policies.people import id_columns
from ..policies.reader import with_headers

SAMPLE = 5_000
REPEATED = 0.3
"""In snapshots, at least this share of the first ids is listed on another day too."""


class _Extract(NamedTuple):
    sheet: Sheet
    header: Row
    kind: extracts.Kind
    found: dict[PolicyColumn, int]
    is_records: bool
    """Whether it could as well be read with a row for each policy."""

    @property
    def day(self) -> str:
        return "".join(map(str, extracts.named_day(self.sheet, self.header).days))

    @property
    def dating_column(self) -> int | None:
        """The one that is recognised, or else, if the name has no date, one that looks the part."""
        if "snapshot_date" in self.found or self.day:
            return self.found.get("snapshot_date")
        names = [cell.strip() for cell in self.header.cells]
        alike = hints.like_snapshot_dates(self.sheet, self.header, self.found.values())
        return names.index(alike[0]) if alike else None

    @property
    def says_so(self) -> bool:
        at = self.found.get("snapshot_date")
        has_column = at is not None and is_snapshot_date(self.header.cells[at])
        return has_column or bool(self.day and extracts.is_named_in_force(self.sheet))


def first_reading(sources: Sequence[Source], may_be_snapshots: bool) -> dict[str, Any]:
    """The settings that the files themselves call for: `snapshots`, and the ids in `columns`."""
    stated = [source.options for source in sources]
    # Taken as snapshots, no file raises a question before its columns are seen.
    tried = [replace(s, options=s.options.model_copy(update={"snapshots": True})) for s in sources]
    sheets = list(with_headers(tried))
    names_ids = any(options.columns.keys() & {"id", "person_id"} for options in stated)
    ids = {} if names_ids else id_columns(sheets)
    are_so = any(options.has_snapshots for options in stated)
    settled: dict[str, Any] = {}
    if all(options.snapshots is None for options in stated):
        are_so = are_so or (may_be_snapshots and _are_snapshots([*_extracts(sheets, ids)]))
        settled |= {"snapshots": True} if are_so else {}
    if ids and not are_so:
        ids = id_columns(with_headers(sources))
    return settled | ({"columns": ids} if ids else {})


def _are_snapshots(found: Sequence[_Extract]) -> bool:
    """Files that can be read as records are so read, unless a column or a name says otherwise."""
    listed = [e for e in found if e.kind == "snapshot" and "sex" in e.found]
    exits = [
        e for e in found if e.kind != "snapshot" and e.found.keys() & {"exit_date", "death_date"}
    ]
    if not listed:
        return False
    if all(e.is_records for e in found):
        return all(e.says_so for e in listed) and _ids_repeat(listed)
    if any("sex" not in e.found for e in exits):
        return True
    have_no_exits = not any(e.found.keys() & {"exit_date", "death_date", "status"} for e in listed)
    if have_no_exits and (exits or all(e.says_so for e in listed)):
        return True
    return all(e.day or e.dating_column is not None for e in listed) and _ids_repeat(listed)


def _extracts(
    sheets: Sequence[tuple[Sheet, Row, Options]], ids: Mapping[PolicyColumn, list[str]]
) -> Iterator[_Extract]:
    for sheet, header, stated in sheets:
        options = stated.model_copy(update={"columns": {**ids, **stated.columns}})
        try:
            kind, found = columns.find_extract(sheet, header, options, strict=False)
        except IngestError:  # The reader will ask.
            continue
        as_records = options.model_copy(update={"snapshots": False})
        yield _Extract(sheet, header, kind, found, _is_readable(sheet, header, as_records))


def _is_readable(sheet: Sheet, header: Row, options: Options) -> bool:
    try:
        columns.find_columns(sheet, header, options)
    except IngestError:
        return False
    return True


def _ids_repeat(listed: Sequence[_Extract]) -> bool:
    """Whether the first ids come again with another date. It reads no further than it must."""
    first_days: dict[str, str] = {}
    again: set[str] = set()
    for extract in listed:
        if (at := extract.found.get("id", extract.found.get("person_id"))) is None:
            return False
        dated = extract.dating_column
        for block in extract.sheet.blocks(extract.header, [at, at if dated is None else dated]):
            ids = pc.utf8_ltrim(pc.utf8_trim_whitespace(block.columns[0]), "0")
            days = pa.repeat(extract.day, len(ids)) if dated is None else block.columns[1]
            rows = pa.table({"id": ids, "day": days})
            sample = pa.array([*first_days], pa.string()) if first_days else ids[:SAMPLE]
            for row in rows.filter(pc.is_in(ids, sample)).to_pylist():
                if first_days.setdefault(row["id"], row["day"]) != row["day"]:
                    again.add(row["id"])
            if len(again) > REPEATED * len(first_days):
                return True
    return False


def require_all_met(sources: Sequence[Source]) -> None:
    """Any one file may lack what a setting names, so a misspelt name would pass unseen."""
    names: set[str] = set()
    roles: set[str] = set()
    for source in sources:
        for sheet, header, options in with_headers([source]):
            names.update(extracts.names_of(sheet))
            roles.update(options.columns)
            roles.update(["amount"] * columns.is_in(source.options.amount, header))
    for options in (source.options for source in sources):
        for setting in ("snapshot_dates", "exit_files"):
            if unknown := getattr(options, setting).keys() - names:
                files = listing([quoted(source.path.name) for source in sources])
                raise IngestError(f"{setting}: {quoted(min(unknown))} is none of {files}.")
        named = {role: name for role, name in options.columns.items() if isinstance(name, str)}
        for role, name in [*named.items(), ("amount", options.amount)]:
            if name and role not in roles:
                raise IngestError(f"No file has the column {quoted(name)}, which is set as {role}.")
