"""dbt's seeds are inputs like the others: a run loads those that it needs."""

from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from typing import Any

from dbt.task.seed import SeedRunner

from qxdb.errors import QxdbError
from qxdb.run.unchanged import sha256


def relocate(adapter: Any, manifest: Any) -> None:
    """dbt's parse cache keeps the folder in which a seed was first seen."""
    projects = adapter.config.load_dependencies()
    for seed in _seeds(manifest):
        seed.root_path = projects[seed.package_name].project_root


def file_hash(seed: Any) -> str:
    """dbt's own, but for a large file, of which dbt hashes only the name."""
    if seed.checksum.name == "path":
        return sha256(Path(seed.root_path, seed.original_file_path))
    return str(seed.checksum.checksum)


def load(adapter: Any, manifest: Any, selected: Collection[str]) -> None:
    """Those that the selected nodes need, and that dbt is not about to load itself."""
    needed = _ancestors(manifest, selected).difference(selected)
    # On a thread of its own, as dbt gives each thread one connection.
    with ThreadPoolExecutor(1) as thread:
        for seed in _seeds(manifest):
            if seed.unique_id in needed:
                thread.submit(copy_context().run, _run, adapter, manifest, seed).result()


def _run(adapter: Any, manifest: Any, seed: Any) -> None:
    with adapter.connection_named(seed.unique_id, seed):
        adapter.create_schema(
            adapter.Relation.create_from(adapter.config, seed).without_identifier()
        )
        try:
            SeedRunner(adapter.config, adapter, seed, 1, 1).execute(seed, manifest)
        except RuntimeError as error:
            raise QxdbError(f"{seed.original_file_path} cannot be loaded. {error}") from None


def _seeds(manifest: Any) -> Iterator[Any]:
    return (node for node in manifest.nodes.values() if node.resource_type == "seed")


def _ancestors(manifest: Any, names: Collection[str]) -> set[str]:
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found and name in manifest.nodes:
            found.add(name)
            waiting += getattr(manifest.nodes[name].depends_on, "nodes", [])
    return found
