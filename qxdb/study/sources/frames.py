"""Save a polars, pandas or Arrow frame as a Parquet file, which is then read like any other."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from qxdb.errors import QxdbError
from qxdb.file_writing import make_private_folder, replacing
from qxdb.messages import Say

HOW_TO_ANSWER = (
    'Nothing is saved. Give the answer to qxdb.init as a keyword, as in date_order="dmy" or '
    'status_codes={"X": "dead"}.'
)


def is_frame(given: object) -> bool:
    return (
        hasattr(type(given), "__arrow_c_stream__")
        or _is(given, "polars", "LazyFrame")
        or _is(given, "pandas", "DataFrame")
    )


def _is(given: object, library: str, kind: str) -> bool:
    """A library that is not imported has made no frame."""
    return library in sys.modules and isinstance(given, getattr(sys.modules[library], kind))


def save_in_study(frames: Mapping[str, object], folder: Path, say: Say) -> None:
    save(frames, folder)
    for name in frames:
        warning = " It is personal data, and git leaves it out."
        say(f"The frame is saved as {folder / name}.{warning * ('policies' in name)}")


def save(frames: Mapping[str, object], folder: Path) -> None:
    """Each under its path from the folder. If one cannot be saved, no file is replaced."""
    with ExitStack() as drafts:
        for name, frame in frames.items():
            make_private_folder((folder / name).parent)
            _write(frame, Path(name).stem, drafts.enter_context(replacing(folder / name)))


def _write(frame: Any, name: str, path: Path) -> None:
    if _is(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if _is(frame, "polars", "DataFrame"):
        frame = _from_polars(frame)
    elif _is(frame, "pandas", "DataFrame"):
        frame = _from_pandas(frame)
    rows = 0
    try:
        batches = pa.RecordBatchReader.from_stream(frame)
        schema = pa.schema([(field.name, _plain_type(field.type)) for field in batches.schema])
        with path.open("wb") as file, pq.ParquetWriter(file, schema) as writer:
            for batch in filter(len, batches):
                writer.write(pa.record_batch(list(map(_plain, batch.columns)), schema=schema))
                rows += len(batch)
    except pa.ArrowException as error:
        raise QxdbError(
            f"{name}: this {type(frame).__name__} cannot be read as rows and columns ({error})."
        ) from None
    if not rows or not schema.names:
        raise QxdbError(f"{name}: the frame has no rows.")


def _plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return _plain_type(kind.value_type)
    return pa.large_string() if pa.types.is_string_view(kind) else kind


def _plain(column: pa.Array) -> pa.Array:
    """A categorical column as its values."""
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary).take(column.indices)
    return column.cast(_plain_type(column.type))


def _from_polars(frame: Any) -> Any:
    """Python objects would come as their addresses, and 128-bit integers not at all."""
    import polars

    odd = [name for name, kind in frame.schema.items() if str(kind).endswith(("Object", "128"))]
    frame = frame.with_columns(
        polars.Series(name, [None if v is None else str(v) for v in frame[name]], polars.String)
        for name in odd
    )
    return frame.to_arrow()


def _from_pandas(frame: Any) -> pa.Table:
    """The index comes first, unless it has no name and only numbers the rows."""
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    columns = [(name, frame.iloc[:, at]) for at, name in enumerate(names)]
    for at in reversed(range(frame.index.nlevels)):
        level = frame.index.get_level_values(at)
        name = "index" if level.name is None else str(level.name)
        if name not in names and (level.name is not None or level.dtype.kind not in "iu"):
            columns.insert(0, (name, level.to_series()))
    return pa.table([_from_series(values) for _, values in columns], [n for n, _ in columns])


def _from_series(values: Any) -> pa.Array:
    """As text if it mixes types, as a workbook's column does, or has one of pandas' own."""
    kind = getattr(getattr(values.dtype, "categories", None), "dtype", values.dtype)
    # Arrow gives objects the type of the first, so that beside a date, a number becomes a date.
    is_mixed = str(kind) == "object" and len(set(map(type, values.dropna()))) > 1
    if not is_mixed and not str(kind).startswith(("period", "interval")):
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError):
            pass
    return pa.array(list(map(str, values)), pa.string(), mask=values.isna().to_numpy(bool))
