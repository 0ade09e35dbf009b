"""What the commands share: how they are declared, and how they speak."""

import argparse
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Command = Callable[[str, Callable[[argparse.Namespace], None], str], argparse.ArgumentParser]
"""Declares a command from its name, its function and its purpose."""

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
FOLDER: dict[str, Any] = {"type": Path, "metavar": "DIR"}
FILE: dict[str, Any] = {"type": Path, "metavar": "FILE"}


def _printable(message: str) -> str:
    """A file's text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", message)


def say(message: str) -> None:
    print(_printable(message), flush=True)


def note(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


def take_study(command: argparse.ArgumentParser) -> None:
    """DIR as the command's last positional argument, or as `--study`."""
    command.add_argument(
        "dir", **FOLDER, nargs="?", default=Path(), help="the study (default: here)"
    )
    command.add_argument("--study", **FOLDER, help="the same as DIR")


def study_of(arguments: argparse.Namespace) -> Path:
    return Path(arguments.study or arguments.dir)
