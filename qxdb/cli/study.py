"""The commands that make, build and query a study."""

import argparse
import sys
from pathlib import Path

from qxdb import connect
from qxdb.cli.arguments import (
    FILE,
    FOLDER,
    SEVERAL,
    Command,
    settings_of,
    study_of,
    take_database_rows,
    take_settings,
    take_study,
)
from qxdb.messages import pasteable, to_stderr, to_stdout
from qxdb.paths import SETTINGS, WAREHOUSE

_SHORTCUTS = (
    "table", "query", "sex", "basis", "date_order", "segments", "amount", "start", "end",
    "base_year",
)  # fmt: skip


def _init(arguments: argparse.Namespace) -> None:
    from qxdb.study.init import create
    from qxdb.study.settings import FILE_KINDS

    names = {kind: getattr(arguments, kind) for kind in FILE_KINDS}
    create(arguments.dir, names, settings_of(arguments, *_SHORTCUTS), to_stdout)
    to_stdout(f"Check {arguments.dir / SETTINGS}, then run: {pasteable('build', arguments.dir)}")


def _build(arguments: argparse.Namespace) -> None:
    from qxdb.run.build import build

    build(arguments.dir, arguments.select, to_stdout)


def _read(arguments: argparse.Namespace) -> None:
    from qxdb.study.read import to_file

    to_file(
        arguments.files,
        settings_of(arguments, *_SHORTCUTS),
        arguments.output,
        arguments.rejects,
        to_stderr,
    )


def _sql(arguments: argparse.Namespace) -> None:
    from qxdb.cli.rows import converse, run

    with connect(arguments.study or ("." if Path(WAREHOUSE).is_file() else None)) as connection:
        if arguments.query is None and sys.stdin.isatty():
            converse(connection, to_stderr)
        elif (query := arguments.query or sys.stdin.read()).strip():
            run(connection, query, arguments.output)


def _report(arguments: argparse.Namespace) -> None:
    from qxdb.report import write

    write(study_of(arguments), arguments.output, arguments.version, to_stdout)


def _demo(arguments: argparse.Namespace) -> None:
    from qxdb.run.demo import demo

    demo(arguments.dir, to_stdout)


def _reading_options(command: argparse.ArgumentParser) -> None:
    take_database_rows(command)
    group = command.add_argument_group("what the files do not say")
    group.add_argument(
        "--sex", type=str.upper, choices=["F", "M", "T"], help="of a table; T is both"
    )
    group.add_argument("--basis", choices=["period", "cohort"], help="of a table")
    group.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="of a policy file")
    group.add_argument("--segments", nargs="+", metavar="COLUMN", help="to split the lives by")
    group.add_argument("--amount", metavar="COLUMN", help="the annuity or sum assured")
    take_settings(group, '"status_codes: {X: dead}"')


def declare(command: Command) -> None:
    init = command("init", _init, "make a study's folder from policy files, a reference, or both")
    init.add_argument("dir", **FOLDER, help="the folder to make")
    init.add_argument("--policies", **SEVERAL, metavar="FILE", help="files or globs of records")
    init.add_argument("--experience", **SEVERAL, metavar="FILE", help="or deaths and exposure")
    init.add_argument("--reference", **SEVERAL, metavar="FILE", help="tables, or soa:ID")
    init.add_argument("--leaders", **SEVERAL, metavar="FILE", help="countries ahead of it")
    init.add_argument("--scale", **SEVERAL, metavar="FILE", help="improvement rates, or soa:ID")
    init.add_argument("--compare-with", **SEVERAL, metavar="FILE", help="for actual over expected")
    init.add_argument("--base-year", metavar="YEAR", help="of the reference, with --scale")
    init.add_argument("--start", metavar="DATE", help="the first day observed, as 2015-01-01")
    init.add_argument("--end", metavar="DATE", help="the last day observed")
    _reading_options(init)

    build = command("build", _build, "load, build, test and publish a study")
    build.add_argument("dir", **FOLDER, nargs="?", default=Path(), help="the study (default: here)")
    build.add_argument(
        "--select", "-s", **SEVERAL, metavar="SELECTOR", help="dbt's, as +lexis_squares"
    )

    read = command("read", _read, "show files as qxdb understands them")
    read.add_argument("files", nargs="+", metavar="FILE", help="files, globs or soa:ID")
    read.add_argument("--output", "-o", **FILE, help=".parquet or .csv (default: CSV on stdout)")
    read.add_argument("--rejects", **FILE, help="where to list the rejected rows")
    _reading_options(read)

    sql = command("sql", _sql, "run SQL, with every function registered")
    sql.add_argument("query", nargs="?", metavar="QUERY", help="default: from stdin, or a prompt")
    sql.add_argument("--study", **FOLDER, help="whose warehouse to read (default: the one here)")
    sql.add_argument("--output", "-o", **FILE, help=".parquet or .csv")

    report = command("report", _report, "write a study's report, as one HTML file")
    take_study(report)
    report.add_argument("--output", "-o", **FILE, help="default: report.html, in the study")
    report.add_argument(
        "--version", help="of mortality_table: a number or a label (default: latest)"
    )

    demo = command("demo", _demo, "make and build a study of synthetic annuitants")
    demo.add_argument("dir", **FOLDER, nargs="?", default=Path("demo"), help="default: demo")
