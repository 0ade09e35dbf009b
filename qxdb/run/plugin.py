"""The dbt-duckdb plugin. It gives models the SQL functions, and answers `macros/hooks.sql`."""

import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import duckdb
from dbt.adapters.duckdb.credentials import DuckDBCredentials
from dbt.adapters.duckdb.plugins import BasePlugin
from dbt.adapters.duckdb.utils import TargetConfig
from dbt.adapters.factory import get_adapter_by_type
from dbt.events.types import JinjaLogInfo
from dbt.flags import get_flags
from dbt_common.events.base_types import EventMsg
from dbt_common.events.event_manager_client import add_callback_to_manager, cleanup_event_logger
from dbt_common.events.functions import fire_event
from dbt_common.exceptions import DbtRuntimeError

from qxdb.errors import QxdbError, for_the_user
from qxdb.paths import WAREHOUSE
from qxdb.run import lineage, work_database
from qxdb.run.build import DBT
from qxdb.run.fingerprints import Memory
from qxdb.run.load import Loaded, load
from qxdb.run.publish import mirror_after_build
from qxdb.run.records import check_deaths
from qxdb.run.summary import Run, summarise
from qxdb.study import managed_models
from qxdb.study.folder import Study
from qxdb.udfs.sql.calls import FitReport
from qxdb.udfs.sql.registration import create_functions, explain
from qxdb.warehouse.publishing import publish


def _say(message: str) -> None:
    fire_event(JinjaLogInfo(msg=message))


@contextmanager
def _for_the_user() -> Iterator[None]:
    """dbt shows a traceback for any exception but its own."""
    try:
        with for_the_user(DbtRuntimeError):
            yield
    except duckdb.Error as error:
        raise DbtRuntimeError(str(error)) from None


def _study() -> Study:
    return Study(Path(get_flags().PROJECT_DIR or ".").resolve())


def _is_trial() -> bool:
    """`dbt run --empty` or `--sample`."""
    return any(getattr(get_flags(), flag, None) for flag in ("EMPTY", "SAMPLE"))


class Plugin(BasePlugin):
    def initialize(self, plugin_config: dict[str, Any]) -> None:
        self._fits: defaultdict[str | None, list[FitReport]] = defaultdict(list)
        self._loaded: Loaded | None = None

    def update_connection_config(self, creds: DuckDBCredentials, config: dict[str, Any]) -> None:
        with _for_the_user():
            study = _study()
            if managed_models.refresh(study):
                _start_again()
            # dbt does not move to the project's folder.
            creds.path = str(study.folder / creds.path)
            config |= work_database.resources(study, config)
            self._lock, self._holder = work_database.claim(study, Path(creds.path), config)

    def configure_connection(self, conn: duckdb.DuckDBPyConnection) -> None:
        self._holder.close()
        self._connection = conn
        conn.execute(f"create schema if not exists raw; {lineage.CREATE}")
        create_functions(conn, self._record, temporary=False)

    def _record(self, fit: FitReport) -> None:
        self._fits[fit.caller].append(fit)

    def modify_cursor(self, cursor: duckdb.DuckDBPyConnection) -> "_Explaining":
        return _Explaining(cursor)

    def store(self, target_config: TargetConfig) -> None:
        assert target_config.location is not None
        with _for_the_user(), self._connection.cursor() as cursor:
            cursor.execute("set enable_progress_bar = false")
            if target_config.location.format == "load":
                self._fits.clear()
                self._loaded = None
                self._loaded = load(cursor, _study(), _say, _is_trial())
            elif self._loaded is not None:
                self._publish(cursor, self._loaded, target_config.config["results"])

    def _publish(
        self, cursor: duckdb.DuckDBPyConnection, loaded: Loaded, results: list[Any]
    ) -> None:
        if _is_trial():
            _say("Nothing is published from an empty or sampled run.")
            return
        manifest = get_adapter_by_type("duckdb").get_macro_resolver()
        records = lineage.Lineage(cursor, manifest, loaded)
        built = [
            r.node for r in results if r.status == "success" and r.node.resource_type == "model"
        ]
        for node in built:
            records.add(node, self._fits[node.unique_id])
        if loaded.files:
            check_deaths(cursor, _study(), records.relations().get("lexis_triangles"))
        if any(r.status not in ("success", "pass", "warn", "no-op") for r in results):
            _say("Nothing is published, because a model or a test failed.")
            return
        Memory(cursor).require_unchanged(loaded.sources, loaded.inputs)
        published = [records.result(node) for node in built if lineage.is_published(node)]
        study = _study()
        path = study.folder / WAREHOUSE
        versions, stale = publish(cursor, path, published, records.project(), _say)
        if published:
            run = Run(
                cursor,
                {node.name: node.relation_name for node in built},
                records.relations(),
                {node.name: self._fits[node.unique_id] for node in built},
            )
            _say("\n" + summarise(run, loaded, versions, path))
        else:
            _say("Nothing is published: this run built no published model.")
        if stale:
            some = ", ".join(stale[:3]) + (f" and {len(stale) - 3} more" if stale[3:] else "")
            _say(f"Older than their inputs: {some}. `qxdb versions` says why.")
        if path.exists():
            mirror_after_build(study, _say)


def _start_again() -> NoReturn:
    """dbt has already parsed the models that were just replaced, so this run must give way.

    It is stopped in silence. Its last event is fired on the main thread, which can run the same
    command afresh and exit with that command's status.
    """

    def run_afresh(event: EventMsg) -> None:
        if event.info.name == "CommandCompleted":
            sys.exit(subprocess.call([*DBT, *sys.argv[1:]]))

    if Path(sys.argv[0]).stem.lower() == "dbt":
        _say("qxdb's models in this study are now up to date; starting again.")
        sys.stdout.flush()
        cleanup_event_logger()
        add_callback_to_manager(run_afresh)
    raise QxdbError("qxdb's models in this study are now up to date; run dbt again.")


class _Explaining:
    """A cursor whose errors about a method are one sentence."""

    def __init__(self, cursor: duckdb.DuckDBPyConnection) -> None:
        self._cursor = cursor

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cursor, name)

    def execute(self, sql: str, *bindings: Any) -> duckdb.DuckDBPyConnection:
        try:
            return self._cursor.execute(sql, *bindings)
        except duckdb.Error as error:
            if (sentence := explain(error, sql)) == str(error):
                raise
            raise DbtRuntimeError(sentence) from None
