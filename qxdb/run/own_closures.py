"""The closure that a user's own `mortality_table` calls, as its fits report it."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from qxdb.udfs.sql.answers import FitReport
from qxdb.udfs.sql.naming import family

_BEFORE_CLOSURE = {"fitted_rates", "reference_rates", "experience"}
FitsOf = Callable[[Any], Sequence[FitReport]]


def own_closures(manifest: Any, fits_of: FitsOf) -> list[tuple[str, str, str]]:
    """Each sex that has just one, with the closure's name and its options as JSON."""
    models = (node for node in manifest.nodes.values() if node.resource_type == "model")
    tables = [node for node in models if node.name == "mortality_table"]
    fits = [fit for node in tables for fit in _closing(manifest, node, fits_of)]
    found = []
    for sex in "FM":
        calls = {
            (fit.function.removeprefix("close_"), json.dumps(fit.options | {"on_error": "stop"}))
            for fit in fits
            if fit.key.get("sex", sex) == sex
        }
        found += [(sex, *call) for call in calls if len(calls) == 1]
    return found


def _closing(manifest: Any, node: Any, fits_of: FitsOf) -> Iterator[FitReport]:
    """Those of a model, and of the user's models between it and the fit."""
    closures = family("close_")
    yield from (fit for fit in fits_of(node) if fit.function in closures)
    for parent in map(manifest.nodes.get, node.depends_on.nodes):
        if parent and parent.resource_type == "model" and parent.name not in _BEFORE_CLOSURE:
            yield from _closing(manifest, parent, fits_of)
