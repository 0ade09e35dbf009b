"""The commands that take published tables out of the warehouse."""

import argparse
from pathlib import Path

from qxdb.cli.shared import FILE, FOLDER, Command, note, say


def _pair(given: str) -> tuple[str, str]:
    column, equals, value = given.partition("=")
    if not column or not equals:
        raise argparse.ArgumentTypeError("write a column and a value, as sex=F")
    return column, value


def _export(arguments: argparse.Namespace) -> None:
    from qxdb.exports.exporting import Request, export

    keep: dict[str, list[str]] = {}
    for column, value in arguments.keep:
        keep.setdefault(column, []).append(value)
    layout = {name: getattr(arguments, name) for name in ("by", "values", "plain")}
    request = Request(arguments.name, arguments.output, arguments.version, keep, **layout)
    say(export(arguments.study, request, note))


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
    grids = export.add_argument_group("rates, in Excel and XTbML")
    grids.add_argument(
        "--by", choices=["year", "generation"], help="the columns (default: as the table's basis)"
    )
    grids.add_argument("--values", choices=["q", "survivors"], help="the cells (default: q)")
    grids.add_argument("--plain", action="store_true", help="one sheet of rows, with every column")
