"""What the commands share: how they and their arguments are declared."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qxdb.paths import SETTINGS

Command = Callable[[str, Callable[[argparse.Namespace], None], str], argparse.ArgumentParser]
"""Declares a command from its name, its function and its purpose."""

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
FOLDER: dict[str, Any] = {"type": Path, "metavar": "DIR"}
FILE: dict[str, Any] = {"type": Path, "metavar": "FILE"}


def take_study(command: argparse.ArgumentParser) -> None:
    """DIR as the command's last positional argument, or as `--study`."""
    command.add_argument(
        "dir", **FOLDER, nargs="?", default=Path(), help="the study (default: here)"
    )
    command.add_argument("--study", **FOLDER, help="the same as DIR")


def take_settings(command: argparse._ActionsContainer, example: str) -> None:
    purpose = f"a line of {SETTINGS}, such as {example}"
    command.add_argument("--set", action="append", default=[], metavar="LINE", help=purpose)


def settings_of(arguments: argparse.Namespace, *shortcuts: str) -> dict[str, Any]:
    """The lines of `--set`, and those options that stand for a setting."""
    from qxdb.study.settings_file import parse_yaml

    lines = [re.sub(r"^(\w+)[=:](?=\S)", r"\1: ", line.strip()) for line in arguments.set]
    given = {name: getattr(arguments, name, None) for name in shortcuts}
    return parse_yaml("\n".join(lines), "--set") | {n: v for n, v in given.items() if v}


def take_database_rows(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("if a FILE is a DuckDB file or a PostgreSQL URL")
    group.add_argument("--table", metavar="NAME", help="the table or view, as admin.members")
    group.add_argument("--query", metavar="SQL", help="or a select statement")


def study_of(arguments: argparse.Namespace) -> Path:
    return Path(arguments.study or arguments.dir)
