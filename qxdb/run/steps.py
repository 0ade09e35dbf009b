"""One `dbt run` or `dbt build`, from loading the files to publishing."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from dbt.artifacts.schemas.results import RunStatus
from dbt.config.runtime import load_profile
from dbt.constants import RUN_RESULTS_FILE_NAME
from duckdb import DuckDBPyConnection

from qxdb.messages import Say
from qxdb.movement.table import publish_with_movement
from qxdb.paths import PACKAGE, SETTINGS, WAREHOUSE
from qxdb.run import lineage, own_code, seeds, unchanged
from qxdb.run.fingerprints import Memory
from qxdb.run.load import load
from qxdb.run.own_closures import own_closures
from qxdb.run.publish import mirror_after_build
from qxdb.run.records import check_deaths
from qxdb.run.reuse import Reuse, Verdict
from qxdb.run.summary import Run, ending, summarise, summary_lines
from qxdb.study.folder import Study
from qxdb.udfs.sql.answers import FitReport


def _reason_to_withhold(config: Any, study: Study) -> str | None:
    """Why this run must leave the warehouse, the mirror and the lineage alone, if it must."""
    flags, target = config.args, config.target_name
    if getattr(flags, "EMPTY", None) or getattr(flags, "SAMPLE", None):
        return "Nothing is published from an empty or sampled run."
    if not (flags.TARGET or flags.PROFILE):
        return None
    default = load_profile(config.project_root, config.cli_vars)
    publishing = default.target_name, study.settings.publish_target
    if config.profile_name == default.profile_name and target in publishing:
        return None
    return (
        f"Nothing is published or mirrored from the target {target} of the profile "
        f"{config.profile_name}. Only {default.profile_name}'s default target, "
        f"{default.target_name}, publishes, and one that publish_target names in {SETTINGS}."
    )


class Steps:
    """Making it loads the files."""

    def __init__(
        self,
        cursor: DuckDBPyConnection,
        study: Study,
        adapter: Any,
        selected: Collection[str],
        say: Say,
    ) -> None:
        self._study, self._say = study, say
        self._config, self._manifest = adapter.config, adapter.get_macro_resolver()
        self.fits: defaultdict[str | None, list[FitReport]] = defaultdict(list)
        self._said: list[str] = []
        # If this run is cut short, `dbt retry` must not take an earlier one for it.
        Path(self._config.project_target_path, RUN_RESULTS_FILE_NAME).unlink(missing_ok=True)
        self._loaded = load(cursor, study, self._say_again)
        seeds.load(adapter, self._manifest, selected)
        lineage.forget_snapshots(cursor, self._manifest, selected)
        is_plain = own_code.is_plain(self._manifest, unchanged.project_files(study.folder))
        profile = self._config.credentials.settings
        self._reuse = Reuse(cursor, self._manifest, is_plain, self._loaded.records, profile)

    def judge(self, cursor: DuckDBPyConnection, model: str, sql: str, refresh: bool) -> Verdict:
        verdict = self._reuse.judge(cursor, self._manifest.nodes[model], sql, refresh)
        self.fits[model] = verdict.fits or []
        return verdict

    def keep(self, cursor: DuckDBPyConnection, model: str) -> None:
        node = self._manifest.nodes[model]
        self._reuse.keep(cursor, node, self.fits[model], lineage.is_published(node))

    def closures(self) -> list[tuple[str, str, str]]:
        """Those of the user's own table, from this run or the one that built it."""
        return own_closures(
            self._manifest, lambda node: self.fits.get(node.unique_id) or self._reuse.fits(node)
        )

    def finish(self, cursor: DuckDBPyConnection, results: Sequence[Any]) -> None:
        """Record how each table was built, and publish if every node succeeded."""
        if reason := _reason_to_withhold(self._config, self._study):
            return self._say(reason)
        records = lineage.Lineage(cursor, self._manifest, self._loaded)
        built = [r for r in results if r.status == "success" and lineage.is_recorded(r.node)]
        for node in (result.node for result in built):
            rows = self._reuse.content(cursor, node) if lineage.is_published(node) else None
            records.add(node, self.fits[node.unique_id], rows)
        records.save()
        if self._config.args.WHICH == "snapshot":
            return
        try:
            self._publish(cursor, records, [result.node for result in built], results)
        except Exception:
            # dbt retries nodes, never hooks, so it must know which have not done their job.
            for result in built:
                if lineage.is_published(result.node):
                    result.status, result.message = RunStatus.Skipped, "Publishing failed."
            raise

    def _publish(
        self,
        cursor: DuckDBPyConnection,
        records: lineage.Lineage,
        built: Sequence[Any],
        results: Sequence[Any],
    ) -> None:
        study, loaded = self._study, self._loaded
        if loaded.files:
            check_deaths(cursor, study, records.if_current("lexis_triangles"))
        if any(r.status not in ("success", "pass", "warn", "no-op") for r in results):
            return self._say("Nothing is published, because a model or a test failed.")
        marks = [unchanged.marks(source.path) for source in loaded.sources]
        marks = [found if unchanged.is_settled(found) else None for found in marks]
        Memory(cursor).require_unchanged(loaded.sources, loaded.inputs)
        published = [records.result(node) for node in built if lineage.is_published(node)]
        path = study.folder / WAREHOUSE
        project, legs = records.project(), records.if_current("qxdb_legs")
        versions, stale = publish_with_movement(cursor, path, published, project, legs, self._say)
        if published:
            run = Run(
                cursor,
                {node.name: node.relation_name for node in built},
                records.relations(),
                {node.name: self.fits[node.unique_id] for node in built},
            )
            lines = summary_lines(run, loaded, study.settings)
            now, later = ending(run, loaded, versions, path)
            self._say("\n" + summarise(lines + now))
            self._said.append("\n" + summarise(lines + later))
        else:
            self._say_again("Nothing is published: this run built no published model.")
        if stale:
            some = ", ".join(stale[:3]) + (f" and {len(stale) - 3} more" if stale[3:] else "")
            self._say_again(f"Older than their inputs: {some}. `qxdb versions` says why.")
        if path.exists():
            mirror_after_build(study, self._say)
        self._leave_note(cursor, results, marks)

    def _say_again(self, message: str) -> None:
        """What a build that finds nothing changed must still say."""
        self._say(message)
        self._said.append(message)

    def _leave_note(
        self, cursor: DuckDBPyConnection, results: Sequence[Any], marks: list[list[int] | None]
    ) -> None:
        settings, loaded, config = self._study.settings, self._loaded, self._config
        paths = [*config.all_source_paths, *config.docs_paths, config.packages_install_path]
        watched = PACKAGE, *unchanged.FOLDERS
        if (
            not settings.publish_to
            and not own_code.has_sources(self._manifest)
            and not any(entry.database for entry in settings.entries)
            and all(Path(path).as_posix().split("/")[0] in watched for path in paths)
            and not any(".." in Path(path).parts for path in paths)
            and all(result.status != "warn" for result in results)
            and self._reuse.sees(cursor, [result.node for result in results])
        ):
            inputs = zip(loaded.sources, marks, loaded.inputs, strict=True)
            once = (
                "Reading ",
                "The files are ",
                *(f"Read {file.name}:" for file in loaded.files),
            )
            unchanged.note(
                self._study.folder,
                config.credentials.path,
                {source.path: (found, given.sha256) for source, found, given in inputs},
                (entry.file for entry in settings.entries),
                [line for line in self._said if not line.startswith(once)],
            )
