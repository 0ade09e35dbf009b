"""How far a build has come: one bar on a terminal, and a line for each model elsewhere."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from qxdb.messages import Say, printable

_FORMAT = "{percentage:3.0f}% |{bar:20}| {elapsed} {desc}"


class Lines:
    def __init__(self, say: Say) -> None:
        self._say = say

    def say(self, message: str) -> None:
        self._say(message)

    def doing(self, step: str) -> None:
        """A step that is not a model, such as loading a file."""

    def reading(self, message: str) -> None:
        self._say(message)

    def expect(self, nodes: int) -> None:
        """The number of models and tests."""

    def building(self, model: str) -> None:
        self._say(f"Building {model}")

    def done(self, node: str) -> None:
        """A model or a test has ended, or was not needed."""


class Bar(Lines):
    def __init__(self, say: Say, terminal: TextIO) -> None:
        from tqdm import tqdm

        super().__init__(say)
        self._terminal = terminal
        self._running: list[str] = []
        self._bar = tqdm(
            total=1, desc="Starting", file=terminal, leave=False, bar_format=_FORMAT,
            dynamic_ncols=True,
        )  # fmt: skip
        self._ended = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)
        self._clock.start()

    def say(self, message: str) -> None:
        with self._bar.external_write_mode(self._terminal):
            self._say(message)

    def doing(self, step: str) -> None:
        self._bar.set_description_str(" ".join(printable(step).split()))

    def reading(self, message: str) -> None:
        self.doing(message)

    def expect(self, nodes: int) -> None:
        self._bar.total = nodes + 1

    def building(self, model: str) -> None:
        self._running.append(model)
        self.doing(f"Building {', '.join(self._running)}")

    def done(self, node: str) -> None:
        self._bar.n = min(self._bar.n + 1, self._bar.total or 1)
        self._running = [model for model in self._running if model != node]
        if self._running:
            self.doing(f"Building {', '.join(self._running)}")

    def close(self) -> None:
        self._ended.set()
        self._clock.join()
        self._bar.close()

    def _tick(self) -> None:
        while not self._ended.wait(0.5):
            self._bar.refresh()


@contextmanager
def shown(say: Say, terminal: TextIO | None) -> Iterator[Lines]:
    if terminal is None or not terminal.isatty():
        yield Lines(say)
        return
    bar = Bar(say, terminal)
    try:
        yield bar
    finally:
        bar.close()
