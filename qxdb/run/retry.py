"""Make `dbt retry` repeat all of a run that did not end in its publication.

dbt retries only the nodes that `run_results.json` shows as failed or skipped. So until a run has
published, that file shows them all so. The retry then builds only those that must be built.
"""

import json
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dbt.artifacts.schemas.run import RunResultsArtifact
from dbt.constants import RUN_RESULTS_FILE_NAME
from dbt.flags import get_flags
from dbt.utils import args_to_dict
from dbt_common.events.base_types import EventMsg
from dbt_common.events.event_manager_client import add_callback_to_manager

from qxdb.errors import QxdbError
from qxdb.file_writing import replacing

_UNFINISHED = {"status": "skipped", "message": "The run did not finish its publication."}


class Unfinished:
    """From the start of a run, so that a killed one is retried too."""

    def __init__(self, target: Path, selected: Collection[str]) -> None:
        self._path, self._is_open = target / RUN_RESULTS_FILE_NAME, get_flags().WRITE_JSON
        if not self._is_open:
            return
        now = datetime.now(UTC).replace(tzinfo=None)
        run = RunResultsArtifact.from_execution_results([], 0, now, args_to_dict(get_flags()))
        blank = {"timing": [], "thread_id": "main", "execution_time": 0, "adapter_response": {}}
        blank |= dict.fromkeys(("failures", "compiled", "compiled_code", "relation_name"))
        results = [blank | _UNFINISHED | {"unique_id": name} for name in sorted(selected)]
        self._start = run.to_dict(omit_none=False) | {"results": results}
        self._write(self._start)
        add_callback_to_manager(self._at_the_end)

    def finish(self) -> None:
        self._is_open = False

    def _write(self, run: dict[str, Any]) -> None:
        with replacing(self._path) as draft:
            draft.write_text(json.dumps(run, default=str), "utf-8")

    def _at_the_end(self, event: EventMsg) -> None:
        if event.info.name != "CommandCompleted" or not self._is_open:
            return
        self._is_open = False
        try:
            run = json.loads(self._path.read_bytes())
        except (OSError, ValueError):
            run = self._start
        results = {
            result["unique_id"]: result for result in self._start["results"] + run["results"]
        }
        for result in results.values():
            if result["status"] in ("success", "pass", "warn"):
                result.update(_UNFINISHED)
        with suppress(QxdbError):
            self._write(run | {"results": list(results.values())})
