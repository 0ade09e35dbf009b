"""Tell a file's container from its first bytes, never from its name."""

from .. import limits
from ..errors import IngestError
from ..options import Source
from .delimited import open_text
from .parquet import ParquetSheet
from .sheet import Sheet
from .workbook import open_workbook

PROVENANCE = "Exported by qxdb"
"""The first cell of the sheet that says where an export came from. It holds no data."""


def require_file(source: Source) -> None:
    if not source.path.is_file():
        problem = "this is not a file" if source.path.exists() else "there is no such file"
        raise IngestError(f"{source.name}: {problem}.")
    limits.check(source.name, "the size in bytes", source.path.stat().st_size, limits.FILE_BYTES)


def first_bytes(source: Source) -> bytes:
    require_file(source)
    try:
        with source.path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise IngestError(f"{source.name}: it cannot be opened ({error.strerror}).") from None


def open_sheets(source: Source) -> list[Sheet]:
    start = first_bytes(source)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = open_workbook(source, zipped=start.startswith(b"PK"))
        sheets = [sheet for sheet in sheets if sheet.top[0].cells[:1] != [PROVENANCE]] or sheets
    elif start.startswith(b"PAR1"):
        sheets = [ParquetSheet(source)]
    elif is_xml(source):
        raise IngestError(f"{source.name}: this is XML or a web page; save it as CSV or xlsx.")
    else:
        sheets = [open_text(source, gzipped=start.startswith(b"\x1f\x8b"))]
    for sheet in sheets:
        width = max(len(row.cells) for row in sheet.top)
        limits.check(sheet.name, "the number of columns", width, limits.COLUMNS)
    return sheets


def is_xml(source: Source) -> bool:
    start = first_bytes(source).replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.lower().startswith((b"<?xml", b"<xtbml", b"<!doctype", b"<html"))
