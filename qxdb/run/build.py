"""`qxdb build`: run `dbt build` in a process of its own, and tell its progress briefly."""

import errno
import json
import os
import subprocess
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.paths import PROJECT, SETTINGS
from qxdb.study import init, managed_models
from qxdb.study.folder import Study

DBT = [sys.executable, "-P", "-c", "from dbt.cli.main import cli; cli(prog_name='dbt')"]
"""dbt keeps its database locked for as long as its process lives."""


def build(folder: Path, select: Sequence[str], say: Say) -> None:
    _require_writable(folder)
    if not (folder / PROJECT).exists():
        init.finish(folder, say)
    managed_models.refresh(Study(folder))
    place = str(folder.resolve())
    command = [*DBT, "build", "--project-dir", place, "--profiles-dir", place]
    command += ["--log-format", "json", "--no-use-colors", *(f"--select={s}" for s in select)]
    # The user's settings for other dbt projects must not redirect this one.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("DBT_") or name.startswith("DBT_ENV_")
    }
    log = _Log(say)
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment | {"PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as dbt:
        for line in dbt.stdout or ():
            log.read(line)
    if dbt.returncode and log.disk_is_full:
        raise QxdbError(
            f"The disk that holds {folder} is full, so the build stopped. The warehouse is whole. "
            "Make room for a second copy of it and for target/, then build again."
        )
    if log.crash and not log.disk_is_full:
        say("\n".join(log.crash))
    if dbt.returncode or log.errors:
        stopped = f"dbt stopped with status {dbt.returncode}; see {folder / 'logs' / 'dbt.log'}."
        raise QxdbError("\n".join(log.errors) or stopped)


def _require_writable(folder: Path) -> None:
    """dbt itself would stop with a traceback, before it has read the project."""
    if not (folder / SETTINGS).is_file():
        return
    try:
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise QxdbError(
            f"{folder} cannot be written to ({error.strerror}), so nothing is built."
        ) from None


class _Log:
    """dbt's events, as JSON lines."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self.errors: list[str] = []
        self.disk_is_full = False
        self.crash: list[str] = []

    def read(self, line: str) -> None:
        self.disk_is_full |= os.strerror(errno.ENOSPC) in line
        try:
            event = json.loads(line)
            name, level, message = (event["info"][key] for key in ("name", "level", "msg"))
        except (ValueError, KeyError, TypeError):
            # A traceback is held back until its cause is known.
            if self.crash or line.startswith(("Traceback", "--- Logging error")):
                self.crash.append(line.rstrip())
            else:
                self._say(line.rstrip())
            return
        node = event["data"].get("node_info", {}).get("node_name")
        if name == "LogStartLine" and event["data"]["node_info"]["resource_type"] == "model":
            self._say(f"Building {node}")
        elif name == "NoNodesForSelectionCriteria":
            self.errors.append(f"{message}.")
        elif name == "RunResultFailure" and event["data"]["resource_type"] == "test":
            self.errors.append(f"The test {node} failed.")
        elif name in ("RunResultError", "MainEncounteredError", "MainStackTrace"):
            cause = message.removeprefix("Encountered an error:\n").removeprefix("Runtime Error\n")
            self.errors.append(textwrap.dedent(cause).strip())
        elif name == "JinjaLogInfo" or (level == "warn" and name != "NothingToDo"):
            self._say(message)
