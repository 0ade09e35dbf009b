"""Tell whether work that was done before still holds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.ingest.files.opening import require_file
from qxdb.ingest.options import Source
from qxdb.run.unchanged import is_settled, marks, sha256
from qxdb.study.settings import CurveFile, NamedTable
from qxdb.warehouse.dependencies import Dependency

_FOR_POLICIES = {
    "columns", "sex_codes", "status_codes", "date_order", "two_digit_years", "day_zero",
    "segments", "segment_codes", "amount", "issue_ages", "decrement", "benefit_codes", "units",
    "snapshots", "snapshot_dates", "exit_files", "exits_in_full", "factors",
}  # fmt: skip
_FOR_TABLES = {"table_columns", "sex", "basis", "measure", "per", "axis", "keep", "part"}
_FOR_TABLES |= {"ages", "convert_ages", "table_reading", "layout", "layout_checksums"}


class Input(NamedTuple):
    kind: str
    file: str
    sha256: str
    bytes: int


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
        found, name = marks(source.path), f"hash of {source.name}"
        if (digest := self.recall(name, found)) is None:
            settled, digest = is_settled(found), sha256(source.path)
            if settled:
                self.remember(name, found, digest)
        return Input(kind, source.name, digest, source.path.stat().st_size)

    def require_unchanged(self, sources: Sequence[Source], inputs: Sequence[Input]) -> None:
        for source, earlier in zip(sources, inputs, strict=True):
            if not source.path.exists() or self.identify(earlier.kind, source) != earlier:
                raise _changed(source)

    @contextmanager
    def unchanging(self, sources: Sequence[Source], inputs: Sequence[Input]) -> Iterator[None]:
        """Around reading files: what is read must be what was hashed.

        A change is the likely cause of any other error, so it takes that error's place.
        """
        before = [marks(source.path) for source in sources]
        try:
            yield
        finally:
            self.require_unchanged(sources, inputs)
            for source, earlier in zip(sources, before, strict=True):
                if marks(source.path) != earlier:
                    raise _changed(source)


def _changed(source: Source) -> QxdbError:
    return QxdbError(
        f"{source.name} changed during the build, so nothing is published. Build again once the "
        "file is complete."
    )


def of_files(kind: str, sources: Sequence[Source], inputs: Sequence[Input]) -> list[Dependency]:
    """What a table depends on if it reads one kind of file: their bytes, and how they are read."""
    found = [("files", kind, _json({given.file: given.sha256 for given in inputs}))]
    others = _FOR_TABLES if kind == "policies" else _FOR_POLICIES
    others = others - {"segments", "segment_codes"} if kind == "experience" else others
    others = others if kind == "scale" else others | {"scale_values"}
    options = [source.options.model_dump(mode="json", exclude=others) for source in sources]
    for name in options[0] if options else ():
        values = [given[name] or None for given in options]
        shared = values[0] if all(value == values[0] for value in values) else values
        found.append(("setting", f"{kind}.{name}", _json(shared)))
    return found


def of_named_tables(kind: str, tables: Sequence[NamedTable]) -> list[Dependency]:
    """What is said of them beside how their files are read."""
    said = {"name", "base_year", "scale"}
    found = [table.model_dump(mode="json", include=said, exclude_unset=True) for table in tables]
    return [("setting", f"{kind}.tables", _json(found if any(found) else None))] * bool(tables)


def of_curve(entry: CurveFile, inputs: Sequence[Input]) -> list[Dependency]:
    """The file's bytes, and which of its curves is read."""
    stated = entry.model_dump(mode="json", exclude_unset=True)
    return [*of_files("interest", [], inputs), ("setting", "interest", _json(stated))]


def of_settings(row: Mapping[str, object], level: float) -> dict[str, list[Dependency]]:
    """For each column of `raw.settings`, the setting of `study.yml` that it comes from."""
    named = {name: (name, value) for name, value in row.items()} | {
        "first_day": ("start", row["first_day"]),
        "last_day": ("end", row["last_day"]),
        "normal_quantile": ("confidence_level", level),
    }
    return {column: [("setting", name, _json(value))] for column, (name, value) in named.items()}


def _json(value: object) -> str:
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    return json.dumps(value, ensure_ascii=False, default=str)
