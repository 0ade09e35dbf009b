"""Prepare an ods or xlsb workbook for python-calamine, which reads it.

That library gives a cell that shows #VALUE! as a blank, so each is first rewritten as text. It
also holds a sheet's whole rectangle, so the size of that is first checked.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator

from .. import limits

ODS_CONTENT, XLSB_BOOK = "content.xml", "xl/workbook.bin"

_ODS_TAG = re.compile(
    rb"""<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])(?:[^>"']|"[^"]*"|'[^']*')*>"""
)
_ODS_ERROR = re.compile(
    rb""":value-type=["']error|table:formula.*string-value=(""|'')|:error-value=""", re.S
)
_ODS_VALUE = re.compile(rb"""\s\w+:(?:value-type|(?:\w+-)?value)=(?:"[^"]*"|'[^']*')""")
_ODS_REPEAT = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")

_ROW, _ERROR, _TEXT, _FORMULA_ERROR = 0, 3, 6, 11
_PROPERTIES = 153
_CELLS = (*range(2, 12), 62)
"""Kinds of record, in section 2.3 of Microsoft's MS-XLSB."""
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


def prepared(name: str, content: bytes) -> io.BytesIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as package, zipfile.ZipFile(copy, "w") as written:
        for member in dict.fromkeys(package.namelist()):
            part = package.read(member)
            if member == ODS_CONTENT:
                part = _ods(name, part)
            elif re.fullmatch(r"xl/\w*sheets/[^/]+\.bin", member):
                part = part if "binaryIndex" in member else b"".join(_xlsb(name, part))
            written.writestr(member, part)
    copy.seek(0)
    return copy


def counts_from_1904(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        if XLSB_BOOK not in package.namelist():
            start = package.open(ODS_CONTENT).read(2**20)
            return bool(re.search(rb"""<table:null-date[^>]*date-value=["']1904-""", start))
        book = package.read(XLSB_BOOK)
    return any(kind == _PROPERTIES and book[data] & 1 for kind, _, data, _ in _records(book))


def _check_extent(name: str, rows: int, columns: int, earlier: int = 0) -> None:
    limits.check(name, "the number of columns", columns, limits.COLUMNS)
    limits.check(name, "the number of rows", rows, limits.SHEET_ROWS)
    limits.check(name, "the number of cells", earlier + rows * columns, limits.HELD_CELLS)


def _ods(name: str, content: bytes) -> bytes:
    """A row or a cell says how often it repeats. All the sheets are held at once."""
    earlier = row = column = height = width = 0

    def rewritten(found: re.Match[bytes]) -> bytes:
        nonlocal earlier, row, column, height, width
        tag, repeat = found[0], _ODS_REPEAT.search(found[0])
        times = int(repeat[1]) if repeat else 1
        if found[1] == b"table":
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif found[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value" in tag or b"formula" in tag:
                if row > height or column > width:
                    height, width = row, max(width, column)
                    _check_extent(name, height, width, earlier)
                if _ODS_ERROR.search(tag):
                    start, end = found.end(1) - found.start(), _ODS_VALUE.sub(b"", tag)
                    return end[:start] + b' office:value-type="string"' + end[start:]
        return tag

    return _ODS_TAG.sub(rewritten, content)


def _number(content: bytes, at: int) -> tuple[int, int]:
    """Written seven bits to a byte; and where it ends."""
    number = shift = 0
    while content[at] & 0x80:
        number, shift, at = number | (content[at] & 0x7F) << shift, shift + 7, at + 1
    return number | content[at] << shift, at + 1


def _records(content: bytes) -> Iterator[tuple[int, int, int, int]]:
    """Each one's kind; and where it starts, where its data do, and where it ends."""
    at = 0
    while at < len(content):
        start = at
        kind, at = _number(content, at)
        size, data = _number(content, at)
        at = data + size
        yield kind, start, data, at


def _xlsb(name: str, content: bytes) -> Iterator[bytes]:
    copied = row = height = width = 0
    for kind, start, data, at in _records(content):
        if kind == _ROW:
            row = struct.unpack_from("<I", content, data)[0] + 1
        elif kind in _CELLS:
            column = struct.unpack_from("<I", content, data)[0] + 1
            if row > height or column > width:
                height, width = max(height, row), max(width, column)
                _check_extent(name, height, width)
            if kind in (_ERROR, _FORMULA_ERROR):
                text = _ERRORS.get(content[data + 8], "#N/A")
                cell = content[data : data + 8] + struct.pack("<I", len(text))
                cell += text.encode("utf-16-le")
                yield content[copied:start] + bytes([_TEXT, len(cell)]) + cell
                copied = at
    yield content[copied:]
