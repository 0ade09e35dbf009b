"""Signs of life while a long file is read."""

import time
from collections.abc import Callable

SECONDS = 3


class Progress:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._last = say, time.monotonic()

    def __call__(self, name: str, rows: int) -> None:
        if time.monotonic() - self._last > SECONDS:
            self._last = time.monotonic()
            self._say(f"Reading {name}: {rows:,} rows so far")
