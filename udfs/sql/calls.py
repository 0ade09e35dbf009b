"""The Python side of a method: the UDF that runs it once per key, on Arrow batches."""

import hashlib
import inspect
import json
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from ..errors import MethodError, MethodWarning
from ..results import Arrays, Fit, Parameter
from ..vocabulary import PARAMETERS, Column
from .declaration import Method, relation
from .inputs import Rows
from .kinds import UNNAMED

_ARROW_TYPES = {
    "BOOLEAN": pa.bool_(),
    "INTEGER": pa.int32(),
    "DOUBLE": pa.float64(),
    "VARCHAR": pa.string(),
}

Key = dict[str, Any]
Read = dict[tuple[str, str], object]
"""The tables that several keys share, by input and by that input's own key."""
_LOCK = threading.Lock()
_thread_pools = cache(ThreadpoolController)


@contextmanager
def _one_thread() -> Iterator[None]:
    """On matrices this small, BLAS is faster on one thread, and rounds alike on any core count.

    The limit is the whole process's, so calls take turns to set and restore it.
    """
    with _LOCK, _thread_pools().limit(limits=1, user_api="blas"):
        yield


class FitReport(NamedTuple):
    """What one call of a method estimated, for whoever keeps the lineage."""

    caller: str | None
    function: str
    options: dict[str, object]
    key: Key
    parameters: Arrays
    warnings: list[str]
    """Clauses, without the function's name or the key."""


class _Inputs(NamedTuple):
    """One call's inputs: each one's key as JSON, and its rows."""

    texts: list[str]
    rows: list[Rows | None]
    read: Read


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

    @_one_thread()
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
        twin = request["parameters"]
        calls, size = list(zip(keys, *inputs, strict=True)), len(keys)
        results: list[Arrays] = [{} for _ in calls]
        errors: list[str | None] = [None] * size
        read: Read = {}
        # In the keys' order, so that the one that an error names does not depend on the threads.
        for place in sorted(range(size), key=lambda at: [text or "" for text in calls[at][0]]):
            texts, *rows = calls[place]
            key, inputs_of_key = _key(*texts), _Inputs(texts, rows, read)
            name = self.method.name + ("_parameters" if twin else "")
            name += f" ({_describe(key)})" if key else ""
            try:
                with np.errstate(all="ignore"):
                    results[place] = self._answer(request, key, inputs_of_key, name)
            except MethodError as cause:
                errors[place], results = f"{name}: {cause}.", []
                break
        return pa.StructArray.from_arrays(
            [
                pa.array(errors, pa.string()),
                _pack([] if twin else results, self.method.returns, size),
                _pack(results if twin else [], PARAMETERS, size),
            ],
            ["error", "rows", "parameters"],
        )

    def _answer(self, request: dict[str, Any], key: Key, inputs: _Inputs, name: str) -> Arrays:
        method = self.method
        options = method.check_options(request["options"])
        returned = {c.name for c in (PARAMETERS if request["parameters"] else method.returns)}
        for column in key:
            if column.lower() in returned:
                raise MethodError(f"the key {column} has the name of a result's column; rename it")

        try:
            fit = self._fit(key, inputs, request["examples"], dict(options))
            result = fit.rows(method.returns)
        except MethodError as cause:
            if options["on_error"] == "stop":
                raise
            skipped = f"skipped: {cause}"
            fit = Fit(parameters=[Parameter(skipped, 1)], warnings=[skipped])
            result = {column.name: np.empty(0) for column in method.returns}

        if self.on_fit:
            parameters = fit.parameter_rows()
            self.on_fit(
                FitReport(request["caller"], method.name, options, key, parameters, [*fit.warnings])
            )
        else:
            for clause in fit.warnings:
                warnings.warn(f"{name}: {clause}.", MethodWarning, stacklevel=1)
        return fit.parameter_rows() if request["parameters"] else result

    def _fit(self, key: Key, inputs: _Inputs, examples: list[str], options: dict[str, Any]) -> Fit:
        weights, tables = options.pop("weights", "lives"), []
        del options["on_error"]
        for name, example in zip(self.method.inputs, examples, strict=True):
            if example is None:
                raise MethodError(f"{name} has no rows; check the filters that lead to it")
        for (name, kind), text, rows, example in zip(
            self.method.inputs.items(), inputs.texts, inputs.rows, examples, strict=True
        ):
            if rows is None:
                raise MethodError(
                    f"{name} has no rows for this key, only for others such as "
                    f"({_describe(_key(example))}); filter the first input, or supply the match"
                )
            shared = inputs.read if name in self.method.shared else {}
            if (name, text) not in shared:
                shared[name, text] = kind.read(rows, weights)
            tables.append(shared[name, text])
        alone = all(UNNAMED in table for table in tables if isinstance(table, dict))
        if isinstance(across := options.get("across"), list):
            for column in across:
                if column.lower() not in map(str.lower, key):
                    raise MethodError(f"across has {column!r}, which is not a key of the input")
        elif alone and across not in (None, "", self.method.optional_key):
            raise MethodError(f"across is {across!r}, which is not a key of the input")
        if "seed" in options:
            # Each key has draws of its own, whichever other keys there are. The values of
            # `across` share theirs.
            own = {n: v for n, v in key.items() if n.lower() != options.get("across", "").lower()}
            text = json.dumps([options["seed"], own], sort_keys=True)
            options["seed"] = int.from_bytes(hashlib.sha256(text.encode()).digest())
        supplied = {"key": key, "weights": weights}
        options |= {name: value for name, value in supplied.items() if self.method.takes(name)}
        try:
            return self.method.function(*tables, **options)
        except np.linalg.LinAlgError:
            raise MethodError("the data do not determine the fit; give it more cells") from None


def _key(*texts: str | None) -> Key:
    """The keys of all the inputs, from the JSON that the macro sends."""
    key = {name: value for text in texts if text for name, value in json.loads(text).items()}
    key.pop("__qxdb_all", None)
    return key


def _describe(key: Key) -> str:
    return ", ".join(f"{name} = {'NULL' if v is None else v}" for name, v in key.items())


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
