"""One `dbt run` or `dbt build`, from loading the files to publishing."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.messages import Say
from qxdb.paths import WAREHOUSE
from qxdb.run import lineage, seeds, unchanged
from qxdb.run.fingerprints import Memory
from qxdb.run.load import load
from qxdb.run.publish import mirror_after_build
from qxdb.run.records import check_deaths
from qxdb.run.retry import Unfinished
from qxdb.run.reuse import Reuse, Verdict
from qxdb.run.summary import Run, published_lines, summarise, summary_lines
from qxdb.study.folder import Study
from qxdb.study.settings import FILE_KINDS
from qxdb.udfs.sql.answers import FitReport
from qxdb.warehouse.publishing import publish


class Steps:
    """Making it loads the files. `is_trial` is for `dbt run --empty` and `--sample`."""

    def __init__(
        self,
        cursor: DuckDBPyConnection,
        study: Study,
        adapter: Any,
        selected: Collection[str],
        is_trial: bool,
        say: Say,
    ) -> None:
        self._study, self._is_trial, self._say = study, is_trial, say
        self._config, self._manifest = adapter.config, adapter.get_macro_resolver()
        self.fits: defaultdict[str | None, list[FitReport]] = defaultdict(list)
        self._said: list[str] = []
        unchanged.forget(study.folder)
        self._unfinished = Unfinished(Path(self._config.project_target_path), selected)
        self._loaded = load(cursor, study, self._say_again)
        if is_trial:
            seeds.forget(cursor, self._manifest)
        else:
            seeds.load(cursor, adapter, self._manifest, selected, say)
        profile = self._config.credentials.settings
        self._reuse = Reuse(cursor, self._manifest, self._loaded.records, profile)

    def judge(self, cursor: DuckDBPyConnection, model: str, sql: str, refresh: bool) -> Verdict:
        verdict = self._reuse.judge(cursor, self._manifest.nodes[model], sql, refresh)
        self.fits[model] = verdict.fits or []
        return verdict

    def keep(self, cursor: DuckDBPyConnection, model: str) -> None:
        node = self._manifest.nodes[model]
        self._reuse.keep(cursor, node, self.fits[model], lineage.is_published(node))

    def publish(self, cursor: DuckDBPyConnection, results: Sequence[Any]) -> None:
        if self._is_trial:
            self._say("Nothing is published from an empty or sampled run.")
            return self._unfinished.finish()
        study, loaded = self._study, self._loaded
        records = lineage.Lineage(cursor, self._manifest, loaded)
        built = [
            r.node for r in results if r.status == "success" and r.node.resource_type == "model"
        ]
        for node in built:
            rows = self._reuse.content(cursor, node) if lineage.is_published(node) else None
            records.add(node, self.fits[node.unique_id], rows)
        records.save()
        if loaded.files:
            check_deaths(cursor, study, records.if_current("lexis_triangles"))
        if any(r.status not in ("success", "pass", "warn", "no-op") for r in results):
            return self._say("Nothing is published, because a model or a test failed.")
        marks = [unchanged.marks(source.path) for source in loaded.sources]
        marks = [found if unchanged.is_settled(found) else None for found in marks]
        Memory(cursor).require_unchanged(loaded.sources, loaded.inputs)
        published = [records.result(node) for node in built if lineage.is_published(node)]
        path = study.folder / WAREHOUSE
        versions, stale = publish(cursor, path, published, records.project(), self._say)
        if published:
            run = Run(
                cursor,
                {node.name: node.relation_name for node in built},
                records.relations(),
                {node.name: self.fits[node.unique_id] for node in built},
            )
            lines = summary_lines(run, loaded)
            self._say("\n" + summarise(lines + published_lines(versions, path)))
            self._said.append("\n" + summarise(lines + published_lines([], path)))
        else:
            self._say_again("Nothing is published: this run built no published model.")
        if stale:
            some = ", ".join(stale[:3]) + (f" and {len(stale) - 3} more" if stale[3:] else "")
            self._say_again(f"Older than their inputs: {some}. `qxdb versions` says why.")
        if path.exists():
            mirror_after_build(study, self._say)
        self._unfinished.finish()
        self._leave_note(cursor, results, marks)

    def _say_again(self, message: str) -> None:
        """What a build that finds nothing changed must still say."""
        self._say(message)
        self._said.append(message)

    def _leave_note(
        self, cursor: DuckDBPyConnection, results: Sequence[Any], marks: list[list[int] | None]
    ) -> None:
        settings, loaded, config = self._study.settings, self._loaded, self._config
        entries = [entry for kind in FILE_KINDS for entry in getattr(settings, kind)]
        paths = [*config.all_source_paths, *config.docs_paths, config.packages_install_path]
        if (
            not settings.publish_to
            and not any(entry.database for entry in entries)
            and all(Path(path).as_posix().split("/")[0] in unchanged.FOLDERS for path in paths)
            and not any(".." in Path(path).parts for path in paths)
            and all(result.status != "warn" for result in results)
            and self._reuse.sees(cursor, [result.node for result in results])
        ):
            inputs = zip(loaded.sources, marks, loaded.inputs, strict=True)
            once = ("Reading ", *(f"Read {file.name}:" for file in loaded.files))
            unchanged.note(
                self._study.folder,
                {source.path: (found, given.sha256) for source, found, given in inputs},
                (entry.file for entry in entries),
                [line for line in self._said if not line.startswith(once)],
            )
