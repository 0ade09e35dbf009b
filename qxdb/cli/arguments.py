"""What the commands share: how they and their arguments are declared."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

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


def study_of(arguments: argparse.Namespace) -> Path:
    return Path(arguments.study or arguments.dir)
