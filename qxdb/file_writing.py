"""Write rows to Parquet, or to CSV that a spreadsheet will not run."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from qxdb.errors import QxdbError
from qxdb.ingest.files.values import FORMULA

Write = Callable[[pa.RecordBatch | pa.Table], None]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the path's place only once it is whole."""
    if not path.parent.is_dir():
        raise QxdbError(f"{path}: there is no folder {path.parent}.")
    draft = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        if not error.strerror or error.filename not in (None, str(draft)):
            raise
        advice = " Close it if it is open, or choose another." * isinstance(error, PermissionError)
        raise QxdbError(f"{path} cannot be written: {error.strerror}.{advice}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def make_private_folder(folder: Path) -> None:
    """For personal data: git leaves it out, whatever the study's own .gitignore says."""
    if not folder.is_dir():
        folder.mkdir(parents=True)
        (folder / ".gitignore").write_bytes(b"# This folder can hold personal data.\n*\n")


@contextmanager
def writing(path: Path | None, schema: pa.Schema) -> Iterator[Write]:
    """To a file, in the format of its extension, or else as CSV on standard output."""
    if path is None:
        sys.stdout.flush()
        yield from _csv(sys.stdout.buffer.write, schema)
    elif path.suffix.lower() == ".parquet":
        with (
            replacing(path) as draft,
            draft.open("wb") as file,
            pq.ParquetWriter(file, schema) as writer,
        ):
            yield writer.write
    elif path.suffix.lower() == ".csv":
        with replacing(path) as draft, draft.open("wb") as file:
            yield from _csv(file.write, schema)
    else:
        raise QxdbError(f"{path}: the output is a .parquet or a .csv file.")


def _csv(send: Callable[[bytes], object], schema: pa.Schema) -> Iterator[Write]:
    """The header waits for the first rows, so that a failed read prints nothing."""
    header = pa.table([[name] for name in schema.names], schema.names)
    pending = [header]

    def write(rows: pa.RecordBatch | pa.Table) -> None:
        while pending:
            send(_lines(pending.pop()))
        send(_lines(rows))

    yield write
    write(schema.empty_table())


def _lines(rows: pa.RecordBatch | pa.Table) -> bytes:
    """Text that starts like a formula gets a leading apostrophe. Quotes are only where needed."""
    if not len(rows):
        return b""
    fields = []
    for column in rows.columns:
        if pa.types.is_nested(column.type) or pa.types.is_interval(column.type):
            column = pa.array(
                [None if value is None else str(value) for value in column.to_pylist()], pa.string()
            )
        text = column.cast(pa.string())
        if not pa.types.is_primitive(column.type):
            text = pc.replace_substring_regex(text, f"^{FORMULA}", r"'\1")
            enclosed = pc.binary_join_element_wise(
                '"', pc.replace_substring(text, '"', '""'), '"', ""
            )
            text = pc.if_else(pc.match_substring_regex(text, '[",;\r\n\t]'), enclosed, text)
        fields.append(text.fill_null(""))
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, ","), "", "\n")
    if isinstance(lines, pa.ChunkedArray):
        lines = lines.combine_chunks()
    whole = pa.ListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(whole, "")[0].as_buffer())
