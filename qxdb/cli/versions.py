"""The commands about a warehouse's versions."""

import argparse
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from qxdb import QxdbError, register
from qxdb.cli.arguments import Command, study_of, take_study
from qxdb.messages import to_stderr, to_stdout

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def _warehouse(arguments: argparse.Namespace) -> AbstractContextManager["DuckDBPyConnection"]:
    from qxdb import warehouse
    from qxdb.warehouse.replacing import kept

    path = warehouse.locate(study_of(arguments))
    if kept(path).exists():
        to_stderr(
            "A finished build is waiting, and is not shown here; `qxdb publish` publishes it."
        )
    return warehouse.opened(path)


def _versions(arguments: argparse.Namespace) -> None:
    from qxdb.cli.rows import list_versions

    with _warehouse(arguments) as connection:
        list_versions(connection, arguments.table, to_stderr)


def _diff(arguments: argparse.Namespace) -> None:
    from qxdb.diff.describing import describe

    with _warehouse(arguments) as connection:
        to_stdout(describe(register(connection), arguments.name, arguments.old, arguments.new))


def _label(arguments: argparse.Namespace) -> None:
    from qxdb.warehouse import labels, locate

    if arguments.version and not arguments.table:
        raise QxdbError("--version is of one table; name it with --table.")
    path = locate(study_of(arguments))
    tables = labels.add(path, arguments.label, arguments.table, arguments.version, to_stderr)
    to_stdout(f"{arguments.label} is the label of:")
    to_stdout("\n".join(f"  {table} version {number}" for table, number in sorted(tables.items())))


def _verify(arguments: argparse.Namespace) -> None:
    from qxdb.warehouse.verifying import verify

    with _warehouse(arguments) as connection:
        to_stdout(verify(connection, arguments.seal))


def declare(command: Command) -> None:
    versions = command("versions", _versions, "list the published versions of each table")
    take_study(versions)
    versions.add_argument("--table", metavar="NAME", help="only this one")

    diff = command("diff", _diff, "say what moved between two versions of a table, and why")
    diff.add_argument("name", metavar="NAME", help="a published table")
    diff.add_argument("old", metavar="OLD", help="a version's number or label")
    diff.add_argument("new", metavar="NEW", help="another, or latest")
    take_study(diff)

    label = command("label", _label, "give the latest tables a label, which never moves")
    label.add_argument("label", metavar="LABEL", help="such as year_end_2026")
    take_study(label)
    label.add_argument("--table", metavar="NAME", help="label it, and the tables built with it")
    label.add_argument("--version", metavar="N", help="of that table (default: its latest)")

    verify = command("verify", _verify, "recompute the hashes, and report any altered version")
    take_study(verify)
    verify.add_argument("--seal", metavar="SEAL", help="one that verify gave earlier")
