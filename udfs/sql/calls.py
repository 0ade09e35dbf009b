"""The Python side of a method: the UDF that runs it once per key, on Arrow batches."""

import inspect
import json
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import MethodWarning
from ..results import Arrays
from ..vocabulary import PARAMETERS
from .answers import FitReport, Question, answer
from .declaration import Method
from .kinds import Given
from .packing import pack, unpack
from .workers import WorkerError, run_all

TASKS_PER_CORE = 8
"""Enough that no core waits long for the last, and so few that a shared input is seldom read."""
_PACKAGE = __name__.rsplit(".", 2)[0] + "."


@dataclass(frozen=True)
class Udf:
    method: Method
    on_fit: Callable[[FitReport], None] | None

    @property
    def __signature__(self) -> inspect.Signature:
        """DuckDB counts a UDF's arguments from this."""
        names = ("requests", "keys", *self.method.inputs)
        kind = inspect.Parameter.POSITIONAL_ONLY
        return inspect.Signature([inspect.Parameter(name, kind) for name in names])

    def __call__(self, requests: pa.ChunkedArray, keys: pa.ChunkedArray, *packed: Any) -> pa.Array:
        """Answer a batch of keys.

        An error is returned as a value, and raised by the macro: an exception that left the UDF
        would reach the user with a Python traceback.
        """
        request, shared = json.loads(requests[0].as_py()), self.method.shared
        named = list(zip(self.method.inputs, packed, strict=True))
        if not shared:
            return self._answer_all(request, keys.to_pylist(), [unpack(*pair) for pair in named])
        groups = keys.to_pylist()
        sizes = [len(group) for group in groups]
        inputs = [
            chain.from_iterable(map(repeat, unpack(name, lists), sizes))
            if name in shared
            else unpack(name, pa.chunked_array([chunk.flatten() for chunk in lists.chunks]))
            for name, lists in named
        ]
        answers = self._answer_all(request, list(chain.from_iterable(groups)), inputs)
        return pa.ListArray.from_arrays(pa.array(np.cumsum([0, *sizes]), pa.int32()), answers)

    def _answer_all(
        self, request: dict[str, Any], keys: list[Any], inputs: Sequence[Iterator[Given | None]]
    ) -> pa.Array:
        twin, size = request["parameters"], len(keys)
        questions = [Question(texts, rows) for texts, *rows in zip(keys, *inputs, strict=True)]
        # In the keys' order, so that the one that an error names does not depend on the threads.
        order = sorted(range(size), key=lambda at: [text or "" for text in keys[at]])
        # A method that was declared outside the package is unknown to other processes.
        cores = int(request["cores"]) if self.method.function.__module__.startswith(_PACKAGE) else 1
        parts = self._tasks(questions, order, cores)
        asked = ([questions[at] for at in part] for part in parts)
        tasks = [partial(answer, self.method.name, request, some) for some in asked]
        results: list[Arrays] = [{} for _ in keys]
        errors: list[str | None] = [None] * size
        for part, (answers, error) in zip(parts, self._run(tasks, cores), strict=True):
            for place, (name, rows, report) in zip(part, answers, strict=False):
                results[place] = rows
                if self.on_fit:
                    self.on_fit(report)
                for clause in () if self.on_fit else report.warnings:
                    warnings.warn(f"{name}: {clause}.", MethodWarning, stacklevel=1)
            if error:
                errors[part[len(answers)]], results = error, []
                break
        found = pack([] if twin else results, self.method.returns, size)
        fitted = pack(results if twin else [], PARAMETERS, size)
        fields = [pa.array(errors, pa.string()), found, fitted]
        return pa.StructArray.from_arrays(fields, ["error", "rows", "parameters"])

    def _run(self, tasks: Sequence[Callable[[], Any]], cores: int) -> Iterator[Any]:
        """Each task's answers and error. A worker's death is the error of its task."""
        try:
            yield from run_all(tasks, cores)
        except WorkerError as error:
            yield [], f"{self.method.name}: {error}."

    def _tasks(self, questions: list[Question], order: list[int], cores: int) -> list[list[int]]:
        """Runs of keys. Those that share an input share work, so they stay together."""
        if joint := [n for n, name in enumerate(self.method.inputs) if name in self.method.shared]:
            groups = defaultdict(list)
            for place in order:
                groups[tuple(questions[place].texts[n] for n in joint)].append(place)
            return list(groups.values())
        size = -(-len(order) // (TASKS_PER_CORE * cores))
        return [order[start : start + size] for start in range(0, len(order), size)]
