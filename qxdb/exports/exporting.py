"""Choose the version, the rows and the format, and refuse what cannot be written."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from qxdb.errors import QxdbError
from qxdb.exports import grids, profiles, workbook, xtbml
from qxdb.exports.provenance import Provenance
from qxdb.file_writing import replacing, writing
from qxdb.ingest.errors import quoted
from qxdb.messages import Say
from qxdb.privacy import HOW_TO_ASK, REVEALING, Screen, Withheld, screen_for
from qxdb.sql_text import identifier, text
from qxdb.study.folder import Study
from qxdb.warehouse import history, locate, opened

_ROWS, _EXCEL, _XTBML = (".parquet", ".csv"), (".xlsx",), (".xml", ".xtbml")


@dataclass(frozen=True)
class Request:
    name: str
    output: Path
    version: str | None = None
    keep: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The values to export, of some columns."""
    by: str | None = None
    values: str | None = None
    plain: bool = False
    profile: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The values to export a table for, of some factors."""
    bands: profiles.Bands = field(default_factory=dict)

    @property
    def suffix(self) -> str:
        return self.output.suffix.lower()


def export(study: Path, request: Request, note: Say) -> str:
    """Write the file, and return a line that says what it holds."""
    _check_options(request)
    warehouse = locate(study)
    with opened(warehouse) as connection:
        protect(connection, warehouse, request.output)
        name, version = history.resolve(connection, request.name, request.version)
        screen = screen_for(connection, warehouse)
        provenance = Provenance(connection, name, version, request.keep, screen.parameters)
        if not history.is_intact(connection, name, version):
            raise QxdbError(
                f"{provenance.title} has been altered since it was published; run `qxdb verify`."
            )
        if request.version is None and (why := history.stale(connection).get(name)):
            note(f"{name} is not current: {why}.")
        rows = connection.sql(_screened(screen, provenance, note))
        if request.profile or request.bands:
            rating = profiles.rating_of(connection, name, request.version or version)
            chosen = profiles.profiles(rating, request.profile, request.bands, note)
            rows = profiles.rated(connection, rows, rating, chosen)
            provenance.facts["Rated for"] = "; ".join(", ".join(p.keys.values()) for p in chosen)
        for column, values in request.keep.items():
            rows = _kept(rows, name, column, values)
            provenance.facts[f"Only {column}"] = ", ".join(values)
        if request.values == "improvement" and (request.plain or request.suffix in _ROWS):
            _require_rates(name, rows)
            rows = connection.from_arrow(grids.improvement_rows(name, rows.to_arrow_table(), note))
            request = replace(request, values=None)
            provenance.facts["Values"] = "improvement"
        held = _write(rows.order("all"), request, provenance, note)
    return f"{request.output}: {provenance.title}, {held}."


def _screened(screen: Screen, provenance: Provenance, note: Say) -> str:
    name, version = provenance.table, provenance.version
    if (name, version) in screen.revealing:
        raise QxdbError(
            f"{provenance.title} is not exported, because {REVEALING}. A build publishes a version "
            f"that does not. {HOW_TO_ASK}"
        )
    try:
        query = screen.select(name, version)
    except Withheld as cause:
        raise QxdbError(
            f"{provenance.title} is not exported, because min_lives is {screen.least} and {cause}. "
            "The warehouse itself has every row."
        ) from None
    if not screen.is_whole(name, version):
        note(f"{screen.notice} So sums of these rows fall short.")
        provenance.facts["Small cells"] = f"{screen.notice} The hash is that of all the rows."
    return query


def _check_options(request: Request) -> None:
    if request.suffix not in (*_ROWS, *_EXCEL, *_XTBML):
        raise QxdbError(
            f"{request.output}: an export is a .parquet, .csv, .xlsx or .xml (XTbML) file."
        )
    for_grids = request.by or request.values not in (None, "improvement")
    if for_grids and (request.plain or request.suffix in _ROWS):
        raise QxdbError("--by and --values are for grids: .xml, or .xlsx without --plain.")
    if request.plain and request.suffix in _XTBML:
        raise QxdbError("XTbML holds only grids; leave out --plain, or choose another format.")


def protect(connection: DuckDBPyConnection, warehouse: Path, output: Path) -> None:
    """The output must not be an input, past or present, nor become one through a glob."""
    folder = warehouse.parent
    if output.exists() and output.samefile(warehouse):
        raise QxdbError(f"{output} is the warehouse; write to another file.")
    inputs = connection.sql("select distinct file from lineage.inputs").fetchall()
    names = [name for (name,) in inputs]
    with suppress(QxdbError):  # A warehouse can be exported far from its study.
        names += [entry.file or entry.database for entry in Study(folder).settings.entries]
    refuse_inputs(output, folder, names, "the study's inputs")


def refuse_inputs(output: Path, folder: Path, names: Sequence[str], what: str) -> None:
    """`names` are files or globs, from the folder."""
    for name in names:
        path = folder / name
        same = output.exists() and path.exists() and output.samefile(path)
        if same or _matches(output.resolve().parts, path.resolve().parts):
            raise QxdbError(f"{output} is among {what} ({quoted(name)}); write to another file.")


def _matches(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    """As `glob` would match a file that may not exist yet."""
    if not parts or not pattern:
        return not parts and not pattern
    if pattern[0] == "**":
        return any(_matches(parts[at:], pattern[1:]) for at in range(len(parts) + 1))
    alike = parts[0] == pattern[0] or fnmatchcase(parts[0], pattern[0])
    return alike and _matches(parts[1:], pattern[1:])


def _kept(
    rows: DuckDBPyRelation, name: str, column: str, values: Sequence[str]
) -> DuckDBPyRelation:
    if column.lower() not in map(str.lower, rows.columns):
        raise QxdbError(f"{name} has no column {quoted(column)}, only {', '.join(rows.columns)}.")
    shown = f"coalesce({identifier(column)}::varchar, '')"
    held = [value for (value,) in rows.project(shown).distinct().order("all").fetchall()]
    if absent := [value for value in values if value not in held]:
        raise QxdbError(
            f"{name}: no row has {quoted(absent[0])} for {column}, only values such as "
            f"{', '.join(map(quoted, held[:10]))}; give one of them to --keep."
        )
    return rows.filter(f"{shown} in ({', '.join(map(text, values))})")


def _require_rates(name: str, rows: DuckDBPyRelation) -> None:
    if not grids.is_rates(rows.columns):
        raise QxdbError(
            f"{name} is not rates, with age and q or mu, so it has no grid. Export it to Parquet, "
            "CSV or Excel, without --by or --values."
        )


def _with_odd_dates_as_text(rows: DuckDBPyRelation) -> tuple[DuckDBPyRelation, dict[str, str]]:
    """The columns that have a date which is infinite, BC or past 9999; and their former types."""
    found = {}
    for name, kind in zip(rows.columns, map(str, rows.types), strict=True):
        is_odd = f"isinf({identifier(name)}) or year({identifier(name)}) not between 1 and 9999"
        if kind in ("DATE", "TIMESTAMP") and rows.filter(is_odd).project("1").limit(1).fetchall():
            found[name] = kind
    texts = ", ".join(f"{identifier(name)}::varchar as {identifier(name)}" for name in found)
    return (rows.project(f"* replace ({texts})") if found else rows), found


def _write(rows: DuckDBPyRelation, request: Request, provenance: Provenance, note: Say) -> str:
    [(count,)] = rows.aggregate("count(*)").fetchall()
    dated: dict[str, str] = {}
    if request.suffix != ".parquet":
        rows, dated = _with_odd_dates_as_text(rows)
    if request.suffix in _ROWS:
        batches = rows.to_arrow_reader(100_000)
        schema = batches.schema.with_metadata({"qxdb": provenance.as_json()})
        with writing(request.output, schema) as write:
            for batch in batches:
                write(batch)
        return f"{count:,} rows"

    name, is_excel = provenance.table, request.suffix in _EXCEL
    plain = request.plain or not grids.is_rates(rows.columns)
    if plain and (request.by or request.values or not is_excel):
        _require_rates(name, rows)
    limit = workbook.MAX_CELLS if is_excel else xtbml.MAX_ROWS
    if plain:
        limit = min(workbook.MAX_ROWS, limit // len(rows.columns))
    if count > limit:
        raise QxdbError(
            f"{name} has {count:,} rows, past the limit of {limit:,} for this form. "
            "Choose some with --keep, or export it to Parquet or CSV."
        )
    table = rows.to_arrow_table()
    if is_excel:
        workbook.check_text(table, name)
    if plain:
        with replacing(request.output) as draft, draft.open("wb") as file:
            workbook.write_rows(file, table, provenance, dated)
        return f"{count:,} rows"
    laid_out = grids.lay_out(name, table, request.values or "q", request.by, note)
    with replacing(request.output) as draft, draft.open("wb") as file:
        (workbook.write_grids if is_excel else xtbml.write_grids)(file, laid_out, provenance)
    headings = ", or ".join(dict.fromkeys(str(grid.heading) for grid in laid_out))
    unit = ("sheet" if is_excel else "table") + "s" * (len(laid_out) > 1)
    return f"{len(laid_out)} {unit} of {headings}"
