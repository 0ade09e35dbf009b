"""How the work speaks to its user, whether from a command, a dbt run or a notebook."""

import re
import shlex
import sys
import time
from collections.abc import Callable

Say = Callable[[str], None]
PROGRESS_SECONDS = 3


def printable(message: str) -> str:
    """A file's text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", message)


def pasteable(*arguments: object) -> str:
    """A command to suggest, quoted so that it can be pasted into this system's shell."""
    words = ["qxdb", *map(str, arguments)]
    if sys.platform == "win32":
        return " ".join(
            word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"' for word in words
        )
    return shlex.join(words)


def to_stdout(message: str) -> None:
    print(printable(message), flush=True)


def to_stderr(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Progress:
    """Signs of life while a long file is read."""

    def __init__(self, say: Say) -> None:
        self._say, self._last = say, time.monotonic()

    def __call__(self, name: str, rows: int) -> None:
        if time.monotonic() - self._last > PROGRESS_SECONDS:
            self._last = time.monotonic()
            self._say(f"Reading {name}: {rows:,} rows so far")
