"""dbt's seeds are inputs like the others: a run loads those that have changed."""

from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from copy import deepcopy
from pathlib import Path
from typing import Any

from dbt.task.seed import SeedRunner
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.run.fingerprints import Memory
from qxdb.run.unchanged import sha256


def relocate(adapter: Any, manifest: Any) -> None:
    """dbt's parse cache keeps the folder in which a seed was first seen."""
    projects = adapter.config.load_dependencies()
    for seed in _seeds(manifest):
        seed.root_path = projects[seed.package_name].project_root


def file_hash(seed: Any) -> str:
    """dbt's own, but for a large file, of which dbt hashes only the name."""
    return _bytes_hash(seed) if seed.checksum.name == "path" else str(seed.checksum.checksum)


def load(
    cursor: DuckDBPyConnection, adapter: Any, manifest: Any, selected: Collection[str], say: Say
) -> None:
    """Those that the selected nodes need, and that dbt is not about to load itself."""
    memory, needed = Memory(cursor), _ancestors(manifest, selected)
    for seed in _seeds(manifest):
        if seed.unique_id in selected:
            memory.forget(seed.unique_id)
        elif seed.unique_id in needed:
            if memory.recall(seed.unique_id, marks := _marks(seed)) is not None:
                continue
            memory.forget(seed.unique_id)
            # On a thread of its own, as dbt gives each thread one connection.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(copy_context().run, _run, adapter, manifest, seed).result()
            memory.remember(seed.unique_id, marks, "")
            say(f"Read {seed.original_file_path}")


def forget(cursor: DuckDBPyConnection, manifest: Any) -> None:
    """Before `dbt seed`, or a run on no rows."""
    for seed in _seeds(manifest):
        Memory(cursor).forget(seed.unique_id)


def _run(adapter: Any, manifest: Any, seed: Any) -> None:
    with adapter.connection_named(seed.unique_id, seed):
        adapter.create_schema(
            adapter.Relation.create_from(adapter.config, seed).without_identifier()
        )
        # Afresh, since its columns may have changed.
        fresh = deepcopy(seed)
        fresh.config.full_refresh = True
        try:
            SeedRunner(adapter.config, adapter, fresh, 1, 1).execute(fresh, manifest)
        except RuntimeError as error:
            raise QxdbError(f"{seed.original_file_path} cannot be loaded. {error}") from None


def _seeds(manifest: Any) -> Iterator[Any]:
    return (node for node in manifest.nodes.values() if node.resource_type == "seed")


def _bytes_hash(seed: Any) -> str:
    return sha256(Path(seed.root_path, seed.original_file_path))


def _marks(seed: Any) -> list[str]:
    return [_bytes_hash(seed), seed.relation_name, str(seed.config.to_dict())]


def _ancestors(manifest: Any, names: Collection[str]) -> set[str]:
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found and name in manifest.nodes:
            found.add(name)
            waiting += getattr(manifest.nodes[name].depends_on, "nodes", [])
    return found
