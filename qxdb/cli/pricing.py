"""The command that values each policy."""

import argparse
from pathlib import Path

from qxdb.cli.arguments import (
    FILE,
    FOLDER,
    SEVERAL,
    Command,
    settings_of,
    take_database_rows,
    take_settings,
)
from qxdb.messages import to_stderr, to_stdout


def _value(arguments: argparse.Namespace) -> None:
    from qxdb.pricing.book import Request
    from qxdb.pricing.command import as_rows, to_file

    given = settings_of(arguments, "table", "query")
    request = Request(arguments.study, arguments.policies, arguments.version, given, arguments.id)
    if arguments.output:
        to_stdout(to_file(request, arguments.output, to_stderr))
        return
    import duckdb

    from qxdb.cli.rows import run

    with duckdb.connect() as connection:
        connection.register("valued", as_rows(request, to_stderr))
        run(connection, "from valued")


def declare(command: Command) -> None:
    value = command("value", _value, "value each policy in force, on a published table")
    value.add_argument("--study", **FOLDER, default=Path(), help="the study (default: here)")
    value.add_argument(
        "--policies", **SEVERAL, metavar="FILE", help="other records than the study's own"
    )
    value.add_argument(
        "--version", metavar="N", help="of mortality_table: a number or a label (default: latest)"
    )
    take_settings(value, '"interest: 0.03", for a what-if; or how to read the other records')
    value.add_argument("--id", metavar="ID", help="one policy's working, year by year")
    value.add_argument(
        "--output", "-o", **FILE, help=".csv, .parquet or .xlsx (default: standard output)"
    )
    take_database_rows(value)
