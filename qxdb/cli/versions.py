"""The commands about a warehouse's versions."""

import argparse

from qxdb import connect
from qxdb.cli.shared import Command, study_of, take_study


def _versions(arguments: argparse.Namespace) -> None:
    from qxdb.querying import VERSIONS, run

    with connect(study_of(arguments)) as connection:
        run(connection, VERSIONS)


def declare(command: Command) -> None:
    take_study(command("versions", _versions, "list the published versions of each table"))
