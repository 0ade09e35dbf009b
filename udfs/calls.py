"""The Python side of a method: the UDF that runs it once per key, on Arrow batches."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from inspect import Parameter, Signature
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from .declaration import Method
from .errors import MethodError
from .inputs import Rows
from .results import Arrays, Fit
from .vocabulary import PARAMETERS, Column

_ARROW_TYPES = {"INTEGER": pa.int32(), "DOUBLE": pa.float64(), "VARCHAR": pa.string()}

Key = dict[str, Any]


class FitReport(NamedTuple):
    """What one call of a method estimated, for whoever keeps the lineage."""

    caller: str | None
    function: str
    options: dict[str, object]
    key: Key
    parameters: Arrays


@dataclass(frozen=True)
class Udf:
    method: Method
    on_fit: Callable[[FitReport], None] | None

    @property
    def __signature__(self) -> Signature:
        """DuckDB counts a UDF's arguments from this."""
        names = ("requests", "keys", *self.method.inputs)
        return Signature([Parameter(name, Parameter.POSITIONAL_ONLY) for name in names])

    def __call__(self, requests: pa.ChunkedArray, keys: pa.ChunkedArray, *packed: Any) -> pa.Array:
        """Answer a batch of keys.

        An error is returned as a value, and raised by the macro: an exception that left the UDF
        would reach the user with a Python traceback.
        """
        request = json.loads(requests[0].as_py())
        twin = request["parameters"]
        inputs = [_unpack(*pair) for pair in zip(self.method.inputs, packed, strict=True)]
        results: list[Arrays] = []
        error = None
        for texts, *rows in zip(keys.to_pylist(), *inputs, strict=True):
            key = _key(*texts)
            try:
                with np.errstate(all="ignore"):
                    results.append(self._answer(request, key, rows))
            except MethodError as cause:
                name = self.method.name + ("_parameters" if twin else "")
                error = f"{name}{f' ({_describe(key)})' if key else ''}: {cause}."
                results = []
                break
        size = len(keys)
        return pa.StructArray.from_arrays(
            [
                pa.array([error] * size, pa.string()),
                _pack([] if twin else results, self.method.returns, size),
                _pack(results if twin else [], PARAMETERS, size),
            ],
            ["error", "rows", "parameters"],
        )

    def _answer(self, request: dict[str, Any], key: Key, inputs: list[Rows | None]) -> Arrays:
        method = self.method
        options = method.check_options(request["options"])
        returned = {c.name for c in (PARAMETERS if request["parameters"] else method.returns)}
        for name in key:
            if name.lower() in returned:
                raise MethodError(f"the key {name} has the name of a result's column; rename it")
        tables, own = [], dict(options)
        weights = own.pop("weights", "lives")
        for (name, kind), rows, example in zip(
            method.inputs.items(), inputs, request["examples"], strict=True
        ):
            if example is None:
                raise MethodError(f"{name} has no rows; check the filters that lead to it")
            if rows is None:
                raise MethodError(
                    f"{name} has no rows for this key, only for others such as "
                    f"({_describe(_key(example))}); filter the first input, or supply the match"
                )
            tables.append(kind.read(rows, weights))

        fit: Fit = method.function(*tables, **own)
        result = fit.rows(method.returns)
        if self.on_fit and fit.parameters:
            self.on_fit(
                FitReport(request["caller"], method.name, options, key, fit.parameter_rows())
            )
        return fit.parameter_rows() if request["parameters"] else result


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
        columns = dict(zip(structs.type.names, structs.flatten(), strict=True))
        rows = Rows(
            name,
            {c: values.to_numpy(zero_copy_only=False) for c, values in columns.items()},
            {c: values.is_valid().to_numpy(zero_copy_only=False) for c, values in columns.items()},
        )
        offsets = lists.offsets.to_numpy()
        for position, matched in enumerate(lists.is_valid().to_pylist()):
            yield rows.take(slice(offsets[position], offsets[position + 1])) if matched else None


def _pack(results: list[Arrays], columns: Sequence[Column], size: int) -> pa.Array:
    """A list of rows per key; empty lists where there are no results."""
    lengths = [len(result[columns[0].name]) for result in results] or [0] * size
    arrays = []
    for column in columns:
        parts = [result[column.name] for result in results if len(result[column.name])]
        values = pa.array(np.concatenate(parts), from_pandas=True) if parts else pa.nulls(0)
        arrays.append(values.cast(_ARROW_TYPES[column.type]))
    structs = pa.StructArray.from_arrays(arrays, [column.name for column in columns])
    return pa.ListArray.from_arrays(pa.array(np.cumsum([0, *lengths]), pa.int32()), structs)
