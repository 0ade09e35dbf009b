"""The command line. Each command imports what it needs, so that `--help` is quick."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qxdb import __version__, connect, errors
from qxdb.layout import PROJECT, SETTINGS, WAREHOUSE

_SHORTCUTS = ("sex", "basis", "date_order", "segments", "amount", "start", "end")


def _printable(message: str) -> str:
    """A file's text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", message)


def _say(message: str) -> None:
    print(_printable(message), flush=True)


def _note(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    from qxdb.settings import parse_yaml

    lines = [re.sub(r"^(\w+)[=:](?=\S)", r"\1: ", line.strip()) for line in arguments.set]
    given = {name: getattr(arguments, name, None) for name in _SHORTCUTS}
    return parse_yaml("\n".join(lines), "--set") | {n: v for n, v in given.items() if v}


def _init(arguments: argparse.Namespace) -> None:
    from qxdb.scaffold import create
    from qxdb.settings import FILE_KINDS

    names = {kind: getattr(arguments, kind) for kind in FILE_KINDS}
    create(arguments.dir, names, _settings(arguments), _say)
    _say(f"Check {arguments.dir / SETTINGS}, then run: qxdb build {arguments.dir}")


def _build(arguments: argparse.Namespace) -> None:
    from qxdb.building import build

    build(arguments.dir, arguments.select, _say)


def _read(arguments: argparse.Namespace) -> None:
    from qxdb.ingest.options import Options
    from qxdb.reading import read
    from qxdb.settings import checked

    options = checked(Options, _settings(arguments), "--set")
    read(arguments.files, options, arguments.output, arguments.rejects, _note)


def _sql(arguments: argparse.Namespace) -> None:
    from qxdb.querying import converse, run

    with connect(arguments.study or ("." if Path(WAREHOUSE).is_file() else None)) as connection:
        if arguments.query is None and sys.stdin.isatty():
            converse(connection, _note)
        elif (query := arguments.query or sys.stdin.read()).strip():
            run(connection, query, arguments.output)


def _versions(arguments: argparse.Namespace) -> None:
    from qxdb.querying import VERSIONS, run

    with connect(arguments.study or arguments.dir) as connection:
        run(connection, VERSIONS)


def _demo(arguments: argparse.Namespace) -> None:
    from qxdb import demo
    from qxdb.building import build
    from qxdb.scaffold import create

    folder = arguments.dir
    policies = folder / "synthetic_annuitants.csv"
    if not policies.exists() and folder.exists() and any(folder.iterdir()):
        raise errors.QxdbError(f"{folder} is not empty, and is not a demo; choose another folder.")
    if not (folder / PROJECT).exists():
        _say(
            f"Drawing {demo.LIVES:,} synthetic annuitants, with {demo.MULTIPLES['F']:.2f} times "
            f"the mortality of TGF05 and {demo.MULTIPLES['M']:.2f} times that of TGH05."
        )
        demo.write_portfolio(policies)
        create(
            folder, {"policies": [str(policies)], "reference": [*demo.TABLES.values()]}, {}, _say
        )
    build(folder, [], _say)
    _say(f'\nTry: qxdb sql --study {folder} "from mortality_table where age = 65 and year = 2030"')


def _reading_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("what the files do not say")
    group.add_argument(
        "--sex", type=str.upper, choices=["F", "M", "T"], help="of a table; T is both"
    )
    group.add_argument("--basis", choices=["period", "cohort"], help="of a table")
    group.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="of a policy file")
    group.add_argument("--segments", nargs="+", metavar="COLUMN", help="to split the lives by")
    group.add_argument("--amount", metavar="COLUMN", help="the annuity or sum assured")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="LINE",
        help=f'any line of {SETTINGS}, such as "status_codes: {{X: dead}}"',
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qxdb",
        description="Turn policy records and national statistics into mortality tables.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"qxdb {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: object, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    folder: dict[str, Any] = {"type": Path, "metavar": "DIR"}
    file: dict[str, Any] = {"type": Path, "metavar": "FILE"}

    init = command("init", _init, "make a study's folder from policy files, a reference, or both")
    init.add_argument("dir", **folder, help="the folder to make")
    init.add_argument("--policies", **several, metavar="FILE", help="files or globs of records")
    init.add_argument("--reference", **several, metavar="FILE", help="tables, or soa:ID")
    init.add_argument("--leaders", **several, metavar="FILE", help="countries ahead of it")
    init.add_argument("--start", metavar="DATE", help="the first day observed, as 2015-01-01")
    init.add_argument("--end", metavar="DATE", help="the last day observed")
    _reading_options(init)

    build = command("build", _build, "load, build, test and publish a study")
    build.add_argument("dir", **folder, nargs="?", default=Path(), help="the study (default: here)")
    build.add_argument(
        "--select", "-s", **several, metavar="SELECTOR", help="dbt's, as +lexis_squares"
    )

    read = command("read", _read, "show files as qxdb understands them")
    read.add_argument("files", nargs="+", metavar="FILE", help="files, globs or soa:ID")
    read.add_argument("--output", "-o", **file, help=".parquet or .csv (default: CSV on stdout)")
    read.add_argument("--rejects", **file, help="where to list the rejected rows")
    _reading_options(read)

    sql = command("sql", _sql, "run SQL, with every function registered")
    sql.add_argument("query", nargs="?", metavar="QUERY", help="default: from stdin, or a prompt")
    sql.add_argument("--study", **folder, help="whose warehouse to read (default: the one here)")
    sql.add_argument("--output", "-o", **file, help=".parquet or .csv")

    versions = command("versions", _versions, "list the published versions of each table")
    versions.add_argument(
        "dir", **folder, nargs="?", default=Path(), help="the study (default: here)"
    )
    versions.add_argument("--study", **folder, help="the same as DIR")

    demo = command("demo", _demo, "make and build a study of synthetic annuitants")
    demo.add_argument("dir", **folder, nargs="?", default=Path("demo"), help="default: demo")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    warnings.formatwarning = lambda message, *_, **__: f"qxdb: {message}\n"
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _note("Stopped.")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python must not flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if (message := errors.message(error)) is None:
            raise
        _note(f"qxdb: {message}")
        return 1
    return 0
