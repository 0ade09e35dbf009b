"""`qxdb build`: run `dbt build` in a process of its own, and tell its progress briefly."""

import json
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen

from qxdb.errors import QxdbError
from qxdb.ingest.scratch import scratch_folder
from qxdb.messages import Say
from qxdb.paths import PROJECT, SETTINGS, WORK
from qxdb.run import launch, progress, unchanged, write_failures

BUILDING, PUBLISHING = "Building ", "Publishing"
"""The notes by which a run says that a table's model must run, and that all have ended."""
_TOO_NEW = 3, 14
"""As in pyproject.toml, whose upper bound on Python some installers ignore."""


def build(folder: Path, select: Sequence[str], say: Say) -> None:
    if sys.version_info >= _TOO_NEW:
        raise QxdbError("dbt cannot run on this Python. Install qxdb on Python 3.11, 3.12 or 3.13.")
    _require_writable(folder)
    if not (folder / PROJECT).exists():
        from qxdb.study import init

        init.finish(folder, say)
    place, environment = folder.resolve(), os.environ | {"PYTHONUTF8": "1"}
    state = unchanged.state(place, select, environment)
    if (said := unchanged.last_words(place, state)) is not None:
        return say("\n".join(["Nothing has changed since the last build.", *said]))
    unchanged.forget(place)
    # dbt keeps its database locked for as long as its process lives.
    command = [sys.executable, "-P", "-m", launch.__name__, json.dumps(list(select))]
    with (
        closing(progress.Display(say)) as shown,
        Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=PIPE,  # dbt ends when this closes.
            stdout=PIPE,
            stderr=STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as dbt,
    ):
        log = _Log(shown, place)
        for line in dbt.stdout or ():
            log.read(line)
    if (dbt.returncode or log.errors) and (failure := log.failed_write()):
        raise QxdbError(failure)
    if log.crash and not log.failed_write():
        say("\n".join(log.crash))
    if dbt.returncode or log.errors:
        stopped = f"dbt stopped with status {dbt.returncode}; see {folder / 'logs' / 'dbt.log'}."
        raise QxdbError("\n".join(log.errors) or stopped)
    unchanged.confirm(place, state)


def _require_writable(folder: Path) -> None:
    """dbt itself would stop with a traceback, before it has read the project."""
    if not (folder / SETTINGS).is_file():
        return
    try:
        with scratch_folder(folder):
            pass
    except OSError as error:
        raise QxdbError(
            f"{folder} cannot be written to ({error.strerror}), so nothing is built."
        ) from None


class _Log:
    """dbt's events, as JSON lines."""

    def __init__(self, shown: progress.Display, folder: Path) -> None:
        self._shown, self._folder = shown, folder
        self.errors: list[str] = []
        self.crash: list[str] = []

    def failed_write(self) -> str | None:
        """The first error about a write is the cause of those after it."""
        for line in "\n".join(self.errors).splitlines():
            if write_failures.STANDS in line:
                return line.strip()
        for text in (*self.errors, "\n".join(self.crash)):
            if sentence := write_failures.explain(text):
                return sentence
        is_log = not self.errors and "--- Logging error" in "".join(self.crash[:1])
        place = self._folder / "logs" / "dbt.log" if is_log else f"A file in {self._folder / WORK}"
        return write_failures.explain("\n".join([*self.errors, *self.crash]), str(place))

    def read(self, line: str) -> None:
        try:
            event = json.loads(line)
            name, level, message = (event["info"][key] for key in ("name", "level", "msg"))
        except (ValueError, KeyError, TypeError):
            # A traceback is held back until its cause is known.
            if self.crash or line.startswith(("Traceback", "--- Logging error")):
                self.crash.append(line.rstrip())
            else:
                self._shown.say(line.rstrip())
            return
        data, shown = event["data"], self._shown
        about = data.get("node_info", {})
        node = about.get("node_name")
        if name == "ConcurrencyLine":
            shown.expect(data.get("node_count", 0))
            shown.doing("Loading the files")
        elif name in ("LogModelResult", "LogTestResult", "LogSeedResult", "LogSnapshotResult"):
            shown.done(node)
        elif name == "Note" and message.startswith(BUILDING):
            shown.building(message.removeprefix(BUILDING))
        elif name == "Note" and message == PUBLISHING:
            shown.doing(message)
        elif name == "LogStartLine" and about["resource_type"] == "model":
            if about["materialized"] not in ("table", "kept", "view"):
                shown.building(node)
        elif name == "NoNodesForSelectionCriteria":
            self.errors.append(f"{message}.")
        elif name == "RunResultFailure" and data["resource_type"] == "test":
            self.errors.append(f"The test {node} failed.")
        elif name in ("RunResultError", "MainEncounteredError", "MainStackTrace", launch.REFUSAL):
            cause = message.removeprefix("Encountered an error:\n").removeprefix("Runtime Error\n")
            self.errors.append(textwrap.dedent(cause).strip())
        elif name == "JinjaLogInfo" or (level == "warn" and name != "NothingToDo"):
            is_passing = re.fullmatch(r"Reading .* rows so far.*", message)
            (shown.passing if is_passing else shown.say)(message)
