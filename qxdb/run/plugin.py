"""The dbt-duckdb plugin. It gives models the SQL functions, and answers `macros/hooks.sql`."""

import gc
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import duckdb
from dbt.adapters.duckdb.credentials import DuckDBCredentials
from dbt.adapters.duckdb.plugins import BasePlugin
from dbt.adapters.duckdb.utils import TargetConfig
from dbt.adapters.factory import get_adapter_by_type
from dbt.events.types import JinjaLogInfo
from dbt.flags import get_flags
from dbt_common.events.base_types import EventLevel
from dbt_common.events.functions import fire_event
from dbt_common.events.types import Note
from dbt_common.exceptions import DbtRuntimeError

from qxdb.errors import for_the_user
from qxdb.run import lineage, restart, seeds, work_database, write_failures
from qxdb.run.build import BUILDING, PUBLISHING
from qxdb.run.steps import Steps
from qxdb.sql_text import text
from qxdb.study import managed_models
from qxdb.study.folder import Study
from qxdb.udfs.sql.answers import FitReport
from qxdb.udfs.sql.registration import create_functions, explain


def _say(message: str) -> None:
    fire_event(JinjaLogInfo(msg=message))


def _note(step: str) -> None:
    """For the progress that `qxdb build` shows. dbt's own lines say as much."""
    is_read = get_flags().LOG_FORMAT == "json"
    fire_event(Note(msg=step), EventLevel.INFO if is_read else EventLevel.DEBUG)


@contextmanager
def _for_the_user() -> Iterator[None]:
    """dbt shows a traceback for any exception but its own."""
    try:
        with for_the_user(DbtRuntimeError):
            yield
    except duckdb.Error as error:
        raise DbtRuntimeError(write_failures.explain(str(error)) or str(error)) from None


def _study() -> Study:
    return Study(Path(get_flags().PROJECT_DIR or ".").resolve())


class Plugin(BasePlugin):
    def initialize(self, plugin_config: dict[str, Any]) -> None:
        self._steps: Steps | None = None
        self._turns = _Turns()

    def update_connection_config(self, creds: DuckDBCredentials, config: dict[str, Any]) -> None:
        with _for_the_user():
            study = _study()
            if managed_models.refresh(study):
                restart.with_new_models(_say)
            # dbt does not move to the project's folder.
            creds.path = str(study.folder / creds.path)
            config |= work_database.resources(study, config)
            self._lock, self._holder = work_database.claim(study, Path(creds.path), config)

    def configure_connection(self, conn: duckdb.DuckDBPyConnection) -> None:
        self._holder.close()
        self._connection = conn
        conn.execute(f"create schema if not exists raw; {lineage.CREATE}")
        create_functions(conn, self._record, temporary=False)
        # What has been imported and parsed stays to the end, and is no use to search for garbage.
        gc.freeze()
        gc.set_threshold(50_000)
        gc.enable()

    def _record(self, fit: FitReport) -> None:
        if self._steps:
            self._steps.fits[fit.caller].append(fit)

    def modify_cursor(self, cursor: duckdb.DuckDBPyConnection) -> "_Explaining":
        return _Explaining(cursor, self._turns)

    def store(self, target_config: TargetConfig) -> None:
        """The steps are named in `macros/hooks.sql`, `table.sql` and `scenarios.sql`."""
        assert target_config.location is not None
        step, given = target_config.location.format, target_config.config
        with _for_the_user(), self._connection.cursor() as cursor:
            cursor.execute("set enable_progress_bar = false")
            if step in ("load", "seed"):
                self._start(cursor, given["selected"] if step == "load" else None)
            elif self._steps and step == "judge":
                verdict = self._steps.judge(cursor, given["model"], given["sql"], given["refresh"])
                given["stands"], self._turns.is_large = verdict.fits is not None, verdict.is_large
                if not given["stands"]:
                    _note(BUILDING + given["name"])
            elif self._steps and step == "keep":
                self._turns.is_large = False
                self._steps.keep(cursor, given["model"])
            elif self._steps and step == "closures":
                given["closures"] = [[*map(text, row)] for row in self._steps.closures()]
            elif self._steps:
                _note(PUBLISHING)
                self._steps.finish(cursor, given["results"])

    def _start(self, cursor: duckdb.DuckDBPyConnection, selected: list[str] | None) -> None:
        adapter, self._steps = get_adapter_by_type("duckdb"), None
        seeds.relocate(adapter, adapter.get_macro_resolver())
        if selected is None:
            return
        if restart.is_retry():
            restart.in_full(self._close, _say)
        self._steps = Steps(cursor, _study(), adapter, selected, _say)

    def _close(self) -> None:
        self._connection.close()
        self._lock.release()


class _Turns(threading.local):
    """A model that reads many rows has every core already, and needs the memory to itself."""

    is_large = False
    _lock = threading.Lock()

    def turn(self) -> AbstractContextManager[object]:
        return self._lock if self.is_large else nullcontext()


class _Explaining:
    """A cursor whose errors about a method or a failed write are one sentence."""

    def __init__(self, cursor: duckdb.DuckDBPyConnection, turns: _Turns) -> None:
        self._cursor, self._turns = cursor, turns

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cursor, name)

    def execute(self, sql: str, *bindings: Any) -> duckdb.DuckDBPyConnection:
        try:
            with self._turns.turn() if "create" in sql else nullcontext():
                return self._cursor.execute(sql, *bindings)
        except duckdb.Error as error:
            sentence = write_failures.explain(str(error)) or explain(error, sql)
            if sentence == str(error):
                raise
            raise DbtRuntimeError(sentence) from None
