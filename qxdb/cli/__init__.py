"""The command line. Each command imports what it needs, so that `--help` is quick."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from qxdb import QxdbError, __version__
from qxdb.cli import pricing, serving, study, versions
from qxdb.errors import for_the_user
from qxdb.messages import to_stderr
from qxdb.study import mirror_address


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

    for group in (study, pricing, versions, serving):
        group.declare(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A search for garbage at the exit would take a quarter of a second.
    atexit.register(gc.freeze)
    argv = sys.argv[1:] if argv is None else argv
    # Before argparse, whose errors repeat the arguments.
    urls = argv if "publish" in argv[:1] else re.findall(r"\w://\S+", " ".join(argv))
    if "sql" not in argv[:1] and any(map(mirror_address.holds_password, urls)):
        to_stderr(f"qxdb: {mirror_address.NO_PASSWORD}.")
        return 1
    arguments = _parser().parse_args(argv)
    warnings.formatwarning = lambda message, *_, **__: f"qxdb: {message}\n"
    try:
        with for_the_user():
            arguments.run(arguments)
            sys.stdout.flush()
    except KeyboardInterrupt:
        to_stderr("Stopped.")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python must not flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except QxdbError as error:
        to_stderr(f"qxdb: {error}")
        return 1
    return 0
