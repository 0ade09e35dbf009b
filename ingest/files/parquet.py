"""Parquet, as text, so that its dates and codes follow the same rules as any other file's."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .. import limits
from ..errors import IngestError
from ..options import Source
from .sheet import Block, Row, Sheet

BLOCK_ROWS = 200_000


class ParquetSheet(Sheet):
    """The names are line 0, so a record's line is its number."""

    def __init__(self, source: Source) -> None:
        self.name, self._path = source.name, source.path
        first = next(self._batches(None, limits.HEADER_LINES), None)
        if first is None:
            raise IngestError(f"{self.name}: the file has no rows.")
        self._names = first.schema.names
        rows = zip(*(_text(column).to_pylist() for column in first.columns), strict=True)
        self.top = [Row(line, list(cells)) for line, cells in enumerate([self._names, *rows])]

    def _batches(self, names: list[str] | None, rows: int) -> Iterator[pa.RecordBatch]:
        try:
            with pq.ParquetFile(self._path, pre_buffer=False, buffer_size=limits.MIB) as file:
                limits.check(self.name, "the number of columns", len(file.schema), limits.COLUMNS)
                yield from file.iter_batches(rows, columns=names)
        except (pa.ArrowException, OSError):
            raise IngestError(f"{self.name}: the Parquet file is truncated or damaged.") from None

    def every_row(self) -> Iterator[Row]:
        yield self.top[0]
        for block in self.blocks(self.top[0], range(len(self._names))):
            rows = zip(*(column.to_pylist() for column in block.columns), strict=True)
            yield from map(Row, block.lines.tolist(), map(list, rows))

    def blocks(self, header: Row, columns: Sequence[int]) -> Iterator[Block]:
        names, line = [self._names[at] for at in columns], 1
        if any(self._names.count(name) > 1 for name in names):
            raise IngestError(f"{self.name}: two columns have the same name; rename one.")
        for batch in self._batches(list(dict.fromkeys(names)), BLOCK_ROWS):
            lines = np.arange(line, line + len(batch))
            yield Block(lines, [_text(batch[name]) for name in names], np.zeros_like(lines))
            line += len(batch)


def decimal_text(text: pa.Array) -> pa.Array:
    """Exact numbers, so that the code 1.00 is 1, and 99.511 is not taken for 99,511."""
    text = pc.replace_substring_regex(text, r"^(-?\d+)(?:\.0*|(\.\d*[1-9])0*)$", r"\1\2")
    return pc.replace_substring_regex(text, r"(\.\d{3})$", r"\10")


def _one_by_one(column: pa.Array) -> pa.Array:
    """An id may be a UUID or bytes, and those of two lives must still differ."""
    values = (v.hex() if isinstance(v, bytes) else v for v in column.to_pylist())
    return pa.array(["" if value is None else str(value) for value in values], pa.string())


def _text(column: pa.Array) -> pa.Array:
    if isinstance(column.type, pa.UuidType):
        return _one_by_one(column)
    if pa.types.is_timestamp(column.type) and column.type.tz:
        column = pc.local_timestamp(column)
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.date32())
    try:
        text = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if "binary" in str(column.type) and not pa.types.is_nested(column.type):
            return _one_by_one(column)
        return pa.repeat(f"({column.type})", len(column))
    if pa.types.is_decimal(column.type):
        text = decimal_text(text)
    if pa.types.is_floating(column.type):
        # A whole number keeps all its digits, and 99.511 is not taken for 99,511.
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
        digits = pc.if_else(whole, column, 0).cast(pa.int64()).cast(pa.string())
        text = pc.if_else(whole, digits, pc.replace_substring_regex(text, r"(\.\d{3})$", r"\10"))
    return text.fill_null("")
