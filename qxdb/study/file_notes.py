"""What was understood of the files, in words."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxdb.ingest.errors import quoted
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.ingest.snapshots.reader import book_of
from qxdb.ingest.tables.series import TABLE_NAME, Notes, floats, keys_of, measures_of
from qxdb.study import snapshots
from qxdb.study.findings import COUNTS, FINDINGS
from qxdb.study.last_day import LAG_DAYS

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _codes(codes: Mapping[str, str]) -> str:
    shown = [f"{quoted(code, 30)} is {meaning}" for code, meaning in codes.items()]
    return ", ".join(shown[:10]) + (", ..." if shown[10:] else "")


def policy_files(files: Sequence[PolicyFile]) -> Iterator[str]:
    """Of snapshots whose columns are all alike, only the first has them listed."""
    book, shown = book_of(files), []
    for file in files:
        reading = file.kind, file.columns, file.status_codes.keys(), file.date_order
        yield policy_file(file, with_columns=not book or reading not in shown)
        shown.append(reading)
    if book:
        found = [f"  {FINDINGS[name].capitalize()}: {n:,}." for name, n in book.counts.items() if n]
        yield "\n".join([snapshots.in_words(book), *found])


def policy_file(file: PolicyFile, with_columns: bool = True) -> str:
    rejected = sum(file.rejects.values())
    rows = {None: "rows", "snapshot": "rows of snapshots"}.get(file.kind, "exits")
    deaths = f"{file.deaths:,} deaths, " * (file.kind != "snapshot")
    lines = [f"{file.name}: {file.rows:,} {rows}, {deaths}{rejected:,} rejected"]
    codes = {"sex": file.sex_codes, "status": file.status_codes}
    width = max(11, *map(len, file.columns))
    for role, name in sorted(file.columns.items(), key=lambda item: item[0] == "issue_date"):
        meanings = f": {_codes(codes[role])}" if role in codes else ""
        lines += [f"  {role:<{width}} {quoted(name)}{meanings}"] * with_columns
    if file.date_order and with_columns:
        lines.append(f"  Dates are {_ORDERS[file.date_order]}.")
    lines += [f"  {note}" for note in file.notes]
    lines += [f"  {COUNTS[name].capitalize()}: {count:,}." for name, count in file.counts.items()]
    lines += [f"  Rejected for {reason}: {count:,}." for reason, count in file.rejects.items()]
    return "\n".join(lines)


def by_age_alone(start: date, end: date) -> str:
    return (
        f"The records have no date, so all their exposure and deaths count in "
        f"{(start.year + end.year) // 2}, the middle year from {start} to {end}, and are compared "
        "with any reference's rates of that year.\n  They show no trend, and no life is known to "
        "be in force: there is no reserve, and nothing by policy year."
    )


def table(name: str, cells: pa.Table, notes: Notes) -> str:
    measures = [m for m in measures_of(cells) if not np.isnan(floats(cells, m)).all()]
    lines = [f"{name}: {len(cells):,} cells of {' and '.join(measures)}"]
    for column in ("age", "year"):
        values = np.fmax(floats(cells, column), floats(cells, f"last_{column}"))
        if not np.isnan(values).all():
            lines.append(
                f"  {column:<11} {np.nanmin(floats(cells, column)):g} to {np.nanmax(values):g}"
            )
    for key in (key for key in keys_of(cells) if key != TABLE_NAME):  # A note lists those.
        found = [str(value)[:40] for value in pc.unique(cells[key]).to_pylist()]
        lines.append(f"  {key:<11} {', '.join(found[:10])}" + (", ..." if found[10:] else ""))
    return "\n".join([*lines, *(f"  {note}" for note in notes.lines)])


def dates(start: date, end: date, files: Sequence[PolicyFile], proposed: bool) -> str:
    if book := book_of(files):
        return snapshots.dates_in_words(book, start, end)
    line = f"The study runs from {start} to {end}"
    last = max((file.last_death for file in files if file.last_death), default=None)
    if proposed and last and end < date(last.year, 12, 31):
        return f"{line}, as the deaths stop in {last:%Y-%m}. If the extract runs on, set end."
    line += ": the first and last year with a death." if proposed else "."
    if last and (end - last).days > LAG_DAYS:
        line += (
            f"\n  The last death is in {last:%Y-%m}. If the extract stops then, set end to that "
            "date, or lives in force gain exposure with no deaths."
        )
    return line
