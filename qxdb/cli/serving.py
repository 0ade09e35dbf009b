"""The commands that take published tables out of the warehouse."""

import argparse
from pathlib import Path

from qxdb.cli.arguments import FILE, FOLDER, Command, study_of, take_study
from qxdb.messages import to_stderr, to_stdout
from qxdb.paths import SETTINGS
from qxdb.study.mirror_address import DEFAULT_SCHEMA


def _pair(given: str) -> tuple[str, str]:
    column, equals, value = given.partition("=")
    if not column or not equals:
        raise argparse.ArgumentTypeError("write a column and a value, as sex=F")
    return column, value


def _by_column(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    return {column: [value for own, value in pairs if own == column] for column, _ in pairs}


def _export(arguments: argparse.Namespace) -> None:
    from qxdb.exports.exporting import Request, export

    name, version = arguments.name, arguments.version
    chosen = {option: getattr(arguments, option) for option in ("by", "values", "plain")}
    chosen |= {option: _by_column(getattr(arguments, option)) for option in ("keep", "profile")}
    if arguments.bands is not None:
        from qxdb.pricing.bands import amount_bands

        chosen["bands"] = amount_bands(arguments.study, name, version, arguments.bands, to_stderr)
    request = Request(name, arguments.output, version, **chosen)
    to_stdout(export(arguments.study, request, to_stderr))


def _publish(arguments: argparse.Namespace) -> None:
    from qxdb.run.publish import publish

    publish(study_of(arguments), arguments.to, arguments.schema, to_stdout)


def declare(command: Command) -> None:
    export = command("export", _export, "write a published table to Excel, XTbML, Parquet or CSV")
    export.add_argument("name", metavar="NAME", help="the table, as mortality_table")
    export.add_argument(
        "--output", "-o", **FILE, required=True, help=".xlsx, .xml (XTbML), .parquet or .csv"
    )
    export.add_argument("--version", metavar="N", help="a number or a label (default: the latest)")
    export.add_argument("--study", **FOLDER, default=Path(), help="the study (default: here)")
    export.add_argument(
        "--keep",
        type=_pair,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="only these rows; can be repeated",
    )
    rated = export.add_argument_group("a table that rates each life, as plain tables")
    rated.add_argument(
        "--profile",
        type=_pair,
        action="append",
        default=[],
        metavar="FACTOR=VALUE",
        help="for such a life, as amount=20000; can be repeated",
    )
    rated.add_argument(
        "--bands",
        type=float,
        nargs="*",
        metavar="AMOUNT",
        help="for each band of amount, cut at these (default: amount_bands, or the quartiles)",
    )
    grids = export.add_argument_group("rates, in Excel and XTbML")
    grids.add_argument(
        "--by",
        choices=["year", "generation", "duration"],
        help="the columns (default: as the table's basis)",
    )
    grids.add_argument(
        "--values",
        choices=["q", "survivors", "improvement"],
        help="the cells (default: q); improvement is for any format",
    )
    grids.add_argument("--plain", action="store_true", help="one sheet of rows, with every column")

    publish = command("publish", _publish, "publish a kept build, and mirror to PostgreSQL")
    take_study(publish)
    publish.add_argument(
        "--to",
        metavar="URL",
        help="postgresql://user@host/database, with the password in PGPASSWORD "
        f"(default: publish_to in {SETTINGS})",
    )
    publish.add_argument(
        "--schema", metavar="NAME", help=f"default: publish_schema, or else {DEFAULT_SCHEMA}"
    )
