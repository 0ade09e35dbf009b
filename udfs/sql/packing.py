"""Between the lists that DuckDB hands to a UDF, or takes from it, and numpy's arrays."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from ..results import Arrays
from ..vocabulary import Column
from .declaration import relation
from .inputs import Rows
from .kinds import MEMBER, Given

_ARROW_TYPES = {
    "BOOLEAN": pa.bool_(),
    "INTEGER": pa.int32(),
    "DOUBLE": pa.float64(),
    "VARCHAR": pa.string(),
}


def unpack(name: str, packed: pa.ChunkedArray) -> Iterator[Given | None]:
    """Each key's rows, or None where the input has none for it."""
    for chunk in packed.chunks:
        if pa.types.is_struct(chunk.type):
            yield from _tables(relation(name), chunk)
            continue
        members = chunk.flatten()
        texts = members.field(MEMBER).to_pylist()
        labelled = zip(texts, _tables(relation(name), members), strict=True)
        for size in chunk.value_lengths().to_pylist():
            yield {text: rows for text, rows in islice(labelled, size or 0) if rows} or None


def _tables(name: str, structs: pa.StructArray) -> Iterator[Rows | None]:
    """A struct has a list for each column that the relation has, and always one of ages."""
    named = zip(structs.type.names, structs.flatten(), strict=True)
    columns = {column: lists for column, lists in named if column != MEMBER}
    used = {column: lists for column, lists in columns.items() if lists.null_count < len(lists)}
    held = {column: (lists.values, lists.offsets.to_numpy()) for column, lists in used.items()}
    for place, size in enumerate(columns["age"].value_lengths().to_pylist()):
        if size is None:
            yield None
            continue
        values = dict.fromkeys(columns, np.broadcast_to(np.nan, size))
        given = dict.fromkeys(columns, np.broadcast_to(False, size))
        for column, (flat, offsets) in held.items():
            own = flat[offsets[place] : offsets[place + 1]]
            if own.null_count < len(own):
                values[column] = own.to_numpy(zero_copy_only=False)
                every = np.broadcast_to(True, size)
                given[column] = own.is_valid().to_numpy(False) if own.null_count else every
        yield Rows(name, values, given)


def pack(results: list[Arrays], columns: Sequence[Column], size: int) -> pa.Array:
    """A list of rows per key; empty lists where there are no results, which are used up."""
    lengths = [len(result[columns[0].name]) for result in results] or [0] * size
    arrays = []
    for column in columns:
        parts = [part for result in results if len(part := result.pop(column.name))]
        if column.type == "DOUBLE[]":
            arrays.append(_lists(parts))
            continue
        values = pa.array(np.concatenate(parts), from_pandas=True) if parts else pa.nulls(0)
        arrays.append(values.cast(_ARROW_TYPES[column.type]))
    structs = pa.StructArray.from_arrays(arrays, [column.name for column in columns])
    return pa.ListArray.from_arrays(pa.array(np.cumsum([0, *lengths]), pa.int32()), structs)


def _lists(matrices: Sequence[Any]) -> pa.Array:
    """A list for each row of each matrix, without its NaN."""
    lengths = [length for matrix in matrices for length in (~np.isnan(matrix)).sum(axis=1)]
    values = np.concatenate([np.empty(0), *(matrix[~np.isnan(matrix)] for matrix in matrices)])
    return pa.ListArray.from_arrays(pa.array(np.cumsum([0, *lengths]), pa.int32()), values)
