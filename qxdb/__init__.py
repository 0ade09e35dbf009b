"""qxdb: validated, versioned mortality tables in DuckDB."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from qxdb.errors import QxdbError, for_the_user
from qxdb.messages import to_stderr, to_stdout
from qxdb.version import __version__

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection
    from polars import DataFrame, LazyFrame

__all__ = ["QxdbError", "__version__", "build", "connect", "init", "read", "register", "value"]

_Name = str | PathLike[str]


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


_One: TypeAlias = "_Name | Mapping[str, Any] | _ArrowStream | LazyFrame"
_Data: TypeAlias = "_One | Sequence[_One]"

# Imports are inside the functions, so that `qxdb --help` does not wait for DuckDB and scipy.


@for_the_user()
def read(source: _Data, **settings: Any) -> DataFrame:
    """Policy records or a table, as qxdb understands them. Notes and rejected rows are printed.

    `source` is a file, a glob, `soa:ID`, a frame or `{"database": ..., "table": ...}`, or a list
    of those. The settings are those of `study.yml`.
    """
    from qxdb.study.read import as_frame

    return as_frame(source, settings, to_stderr)


@for_the_user()
def init(
    folder: _Name,
    *,
    policies: _Data = (),
    experience: _Data = (),
    reference: _Data = (),
    leaders: _Data = (),
    scale: _Data = (),
    compare_with: _Data = (),
    **settings: Any,
) -> None:
    """Make a study's folder, and print what was understood. The settings go to `study.yml`."""
    from qxdb.study.init import create

    files = {
        "policies": policies,
        "experience": experience,
        "reference": reference,
        "leaders": leaders,
        "scale": scale,
        "compare_with": compare_with,
    }
    create(Path(folder), files, settings, to_stdout)


@for_the_user()
def build(
    folder: _Name = ".",
    select: str | Sequence[str] | None = None,
    *,
    policies: _Data = (),
    experience: _Data = (),
    reference: _Data = (),
    leaders: _Data = (),
    scale: _Data = (),
) -> None:
    """Load, build, test and publish a study, or the models that dbt's selectors name.

    Any data that is given takes the place of the study's own, in this build and in later ones.
    """
    from qxdb.run.build import build
    from qxdb.study.sources.new_data import replace_data

    files = {
        "policies": policies,
        "experience": experience,
        "reference": reference,
        "leaders": leaders,
        "scale": scale,
    }
    replace_data(Path(folder), files, to_stdout)
    build(Path(folder), [select] if select and isinstance(select, str) else select or (), to_stdout)


@for_the_user()
def value(
    study: _Name = ".",
    policies: _Data = (),
    *,
    version: str | int | None = None,
    id: str | int | None = None,
    **settings: Any,
) -> DataFrame:
    """A row for each record in force, with its `id` and `reserve`. Notes and totals are printed.

    The records are the study's own, unless `policies` gives others. `version` is a number or a
    label of `mortality_table`. The settings are a what-if, such as `interest=0.03`, or say how to
    read the other records. Given an `id`, the rows are that policy's working, year by year.
    """
    import polars

    from qxdb.pricing.book import Request
    from qxdb.pricing.command import as_rows

    request = Request(Path(study), policies, version, settings, None if id is None else str(id))
    return polars.DataFrame(as_rows(request, to_stderr))


def connect(study: _Name | None = None) -> DuckDBPyConnection:
    """An in-memory DuckDB connection with qxdb's SQL functions.

    Given a study's folder or its warehouse file, the published tables are there to read, as
    they stand at this moment.
    """
    import duckdb

    from qxdb.warehouse import attach_for_reading

    connection = duckdb.connect()
    if study is not None:
        attach_for_reading(connection, study)
    return register(connection)


def register(connection: DuckDBPyConnection) -> DuckDBPyConnection:
    """Add qxdb's SQL functions to a DuckDB connection, and return it.

    Nothing is written to its database. A cursor is a connection of its own: register it too.
    """
    from qxdb.udfs.sql.registration import create_functions

    create_functions(connection)
    return connection
