"""The command line. Each command imports what it needs, so that `--help` is quick."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from qxdb import __version__, errors
from qxdb.cli import serving, study, versions
from qxdb.cli.shared import note
from qxdb.mirror import address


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

    for group in (study, versions, serving):
        group.declare(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    argv = sys.argv[1:] if argv is None else argv
    # Before argparse, whose errors repeat the arguments.
    if "publish" in argv[:1] and any(map(address.holds_password, argv)):
        note(f"qxdb: {address.NO_PASSWORD}.")
        return 1
    arguments = _parser().parse_args(argv)
    warnings.formatwarning = lambda message, *_, **__: f"qxdb: {message}\n"
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        note("Stopped.")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python must not flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if (message := errors.message(error)) is None:
            raise
        note(f"qxdb: {message}")
        return 1
    return 0
