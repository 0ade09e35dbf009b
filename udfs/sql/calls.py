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
from ..vocabulary import PARAMETERS, Column
from .answers import FitReport, Question, answer
from .declaration import Method, relation
from .inputs import Rows
from .workers import run_all

_ARROW_TYPES = {
    "BOOLEAN": pa.bool_(),
    "INTEGER": pa.int32(),
    "DOUBLE": pa.float64(),
    "VARCHAR": pa.string(),
}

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
            return self._answer_all(request, keys.to_pylist(), [_unpack(*pair) for pair in named])
        groups = keys.to_pylist()
        sizes = [len(group) for group in groups]
        inputs = [
            chain.from_iterable(map(repeat, _unpack(name, lists), sizes))
            if name in shared
            else _unpack(name, pa.chunked_array([chunk.flatten() for chunk in lists.chunks]))
            for name, lists in named
        ]
        answers = self._answer_all(request, list(chain.from_iterable(groups)), inputs)
        return pa.ListArray.from_arrays(pa.array(np.cumsum([0, *sizes]), pa.int32()), answers)

    def _answer_all(
        self, request: dict[str, Any], keys: list[Any], inputs: Sequence[Iterator[Rows | None]]
    ) -> pa.Array:
        twin, size = request["parameters"], len(keys)
        questions = [Question(texts, rows) for texts, *rows in zip(keys, *inputs, strict=True)]
        # In the keys' order, so that the one that an error names does not depend on the threads.
        order = sorted(range(size), key=lambda at: [text or "" for text in keys[at]])
        # A method that was declared outside the package is unknown to other processes.
        cores = int(request["cores"]) if self.method.function.__module__.startswith(_PACKAGE) else 1
        parts = self._tasks(questions, order, cores)
        tasks = [
            partial(answer, self.method.name, request, [questions[at] for at in part])
            for part in parts
        ]
        results: list[Arrays] = [{} for _ in keys]
        errors: list[str | None] = [None] * size
        for part, (answers, error) in zip(parts, run_all(tasks, cores), strict=True):
            for place, (name, rows, report) in zip(part, answers, strict=False):
                results[place] = rows
                if self.on_fit:
                    self.on_fit(report)
                for clause in () if self.on_fit else report.warnings:
                    warnings.warn(f"{name}: {clause}.", MethodWarning, stacklevel=1)
            if error:
                errors[part[len(answers)]], results = error, []
                break
        return pa.StructArray.from_arrays(
            [
                pa.array(errors, pa.string()),
                _pack([] if twin else results, self.method.returns, size),
                _pack(results if twin else [], PARAMETERS, size),
            ],
            ["error", "rows", "parameters"],
        )

    def _tasks(self, questions: list[Question], order: list[int], cores: int) -> list[list[int]]:
        """Runs of keys. Those that share an input's members share work, so they stay together."""
        inputs = self.method.inputs
        joint = [
            n
            for n, name in enumerate(inputs)
            if name in self.method.shared and inputs[name].several
        ]
        if joint:
            groups = defaultdict(list)
            for place in order:
                groups[tuple(questions[place].texts[n] for n in joint)].append(place)
            return list(groups.values())
        size = -(-len(order) // (TASKS_PER_CORE * cores))
        return [order[start : start + size] for start in range(0, len(order), size)]


def _unpack(name: str, packed: pa.ChunkedArray) -> Iterator[Rows | None]:
    """Each key's rows, or None where the input has none for it."""
    for lists in packed.chunks:
        structs = lists.values
        rows = Rows(relation(name), *_columns(structs))
        offsets = lists.offsets.to_numpy()
        for position, matched in enumerate(lists.is_valid().to_pylist()):
            yield rows.take(slice(offsets[position], offsets[position + 1])) if matched else None


def _columns(structs: pa.StructArray) -> tuple[Arrays, Arrays]:
    """The values, and where they are given. A column of all NULLs or of none is not copied."""
    values, given = {}, {}
    for name, column in zip(structs.type.names, structs.flatten(), strict=True):
        absent = column.null_count == len(column) and pa.types.is_floating(column.type)
        values[name] = (
            np.broadcast_to(np.nan, len(column))
            if absent
            else column.to_numpy(zero_copy_only=False)
        )
        given[name] = (
            np.broadcast_to(not absent, len(column))
            if absent or not column.null_count
            else column.is_valid().to_numpy(zero_copy_only=False)
        )
    return values, given


def _pack(results: list[Arrays], columns: Sequence[Column], size: int) -> pa.Array:
    """A list of rows per key; empty lists where there are no results, which are used up."""
    lengths = [len(result[columns[0].name]) for result in results] or [0] * size
    arrays = []
    for column in columns:
        parts = [part for result in results if len(part := result.pop(column.name))]
        values = pa.array(np.concatenate(parts), from_pandas=True) if parts else pa.nulls(0)
        arrays.append(values.cast(_ARROW_TYPES[column.type]))
    structs = pa.StructArray.from_arrays(arrays, [column.name for column in columns])
    return pa.ListArray.from_arrays(pa.array(np.cumsum([0, *lengths]), pa.int32()), structs)
