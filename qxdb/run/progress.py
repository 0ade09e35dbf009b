"""How far a build has come: one bar on a terminal, and a line for each model elsewhere."""

import sys
import threading

from qxdb.messages import Say, printable

_FORMAT = "{percentage:3.0f}% |{bar:20}| {elapsed} {desc}"


class Display:
    def __init__(self, say: Say) -> None:
        from tqdm import tqdm

        self._say, self._has_bar = say, bool(sys.stdout and sys.stdout.isatty())
        self._running: list[str] = []
        self._bar = tqdm(
            total=1, desc="Starting", file=sys.stdout, leave=False, bar_format=_FORMAT,
            dynamic_ncols=True, disable=not self._has_bar,
        )  # fmt: skip
        self._ended = threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)
        self._clock.start()

    def say(self, message: str) -> None:
        with self._bar.external_write_mode(sys.stdout):
            self._say(message)

    def doing(self, step: str) -> None:
        """Only the bar shows it."""
        self._bar.set_description_str(" ".join(printable(step).split()))

    def passing(self, message: str) -> None:
        """On the bar, or else as a line."""
        (self.doing if self._has_bar else self._say)(message)

    def expect(self, nodes: int) -> None:
        """The number of models and tests."""
        self._bar.total = nodes + 1

    def building(self, model: str) -> None:
        self._running.append(model)
        self.passing(f"Building {', '.join(self._running) if self._has_bar else model}")

    def done(self, node: str) -> None:
        """A model or a test has ended, or was not needed."""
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
