"""Spreadsheets: xlsx, xls, xlsb and ods. Only stored values are read; no formula or macro runs.

A cell that shows #VALUE! is read as that text. As a blank, it would put a life in force.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

from .. import limits
from ..errors import IngestError, quoted
from ..options import Source
from . import calamine
from .sheet import HeldSheet, Row, Sheet

_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_FULL_SHEETS = (2**16, limits.SHEET_ROWS)


class _Worksheet(NamedTuple):
    title: str
    visible: bool
    values: Callable[[], Iterable[Iterable[object]]]
    from_1904: bool = False
    """Whether it counts days as early Excel for Mac did."""


@contextmanager
def _damage(source: Source) -> Iterator[None]:
    """The libraries raise errors of every kind on a damaged file, and warn of mere styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except IngestError:
        raise
    except Exception:
        raise IngestError(
            f"{source.name}: the workbook is truncated or damaged, or has a password."
        ) from None


def open_workbook(source: Source, zipped: bool) -> list[Sheet]:
    size = source.path.stat().st_size
    limits.check(source.name, "the workbook's size in bytes", size, limits.WORKBOOK_BYTES)
    with _damage(source):
        notes = _check_package(source) if zipped else []
        content = source.path.read_bytes()
        if not zipped:
            worksheets = _xls(content)
        elif _is_xlsx(zipfile.ZipFile(io.BytesIO(content)).namelist()):
            worksheets = _xlsx(content)
        else:
            worksheets = _ods_or_xlsb(source.name, content)
    hidden = [quoted(each.title) for each in worksheets if not each.visible]
    if hidden and source.options.sheet is None:
        notes.append(f"Hidden sheets are not read: {', '.join(hidden)}.")

    sheets: list[Sheet] = []
    for title, _, values, from_1904 in _chosen(source, worksheets):
        name = f"{source.name}, sheet {quoted(title)}" if len(worksheets) > 1 else source.name
        own = list(notes)
        sheet = HeldSheet(name, partial(_rows, source, values, own), title, ragged=True)
        sheet.notes, sheet.day_zero = own, date(1904, 1, 1) if from_1904 else None
        if any(any(row.cells) for row in sheet.top):
            sheets.append(sheet)
    if not sheets:
        raise IngestError(f"{source.name}: the workbook is empty.")
    return sheets


def _xlsx(content: bytes) -> list[_Worksheet]:
    import openpyxl

    book = openpyxl.load_workbook(
        _as_transitional(content), read_only=True, data_only=True, keep_links=False
    )
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs declare fewer rows than they write.
    mac = book.epoch.year == 1904
    return [
        _Worksheet(s.title, s.sheet_state == "visible", partial(s.iter_rows, values_only=True), mac)
        for s in sheets
    ]


def _as_transitional(content: bytes) -> io.BytesIO:
    """A Strict Open XML workbook differs in its namespaces, which openpyxl does not know."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        names = dict.fromkeys(package.namelist())
        if not any(_STRICT.search(package.read(name)) for name in names if _is_xlsx([name])):
            return io.BytesIO(content)
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as written:
            for name in names:
                written.writestr(name, _STRICT.sub(_TRANSITIONAL, package.read(name)))
    return copy


def _xls(content: bytes) -> list[_Worksheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 1:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    def values(sheet: Any) -> Iterator[Iterator[object]]:
        return (map(value, row) for row in sheet.get_rows())

    mac = book.datemode == 1
    return [_Worksheet(s.name, s.visibility == 0, partial(values, s), mac) for s in book.sheets()]


def _ods_or_xlsb(name: str, content: bytes) -> list[_Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(calamine.prepared(name, content))

    @lru_cache(maxsize=1)
    def values(title: str) -> Iterable[Iterable[object]]:
        return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

    mac = calamine.counts_from_1904(content)
    return [
        _Worksheet(s.name, s.visible == SheetVisibleEnum.Visible, partial(values, s.name), mac)
        for s in book.sheets_metadata
        if s.typ == SheetTypeEnum.WorkSheet
    ]


def _is_xlsx(members: list[str]) -> bool:
    return any(re.fullmatch(r"xl/workbook\w*\.xml", member) for member in members)


def _chosen(source: Source, worksheets: list[_Worksheet]) -> list[_Worksheet]:
    """The sheets asked for, or else those that the user sees."""
    wanted = source.options.sheet
    if wanted is None:
        return [each for each in worksheets if each.visible]
    by_title = {each.title.strip().lower(): each for each in worksheets}
    wanted = [wanted] if isinstance(wanted, str) else wanted
    for title in wanted:
        if title.strip().lower() not in by_title:
            titles = ", ".join(quoted(each.title) for each in worksheets)
            raise IngestError(f"{source.name}: there is no sheet {quoted(title)}, only {titles}.")
    return list(dict.fromkeys(by_title[title.strip().lower()] for title in wanted))


def _check_package(source: Source) -> list[str]:
    """Refuse what must not be unpacked or parsed, and note formulas that have no value."""
    uncalculated = False
    with zipfile.ZipFile(source.path) as package:
        members = package.infolist()
        size = sum(member.file_size for member in members)
        limits.check(source.name, "the unpacked size in bytes", size, limits.WORKBOOK_BYTES)
        limits.check_packing(source.name, size, source.path.stat().st_size)
        names = package.namelist()
        if not _is_xlsx(names) and not {calamine.ODS_CONTENT, calamine.XLSB_BOOK} & set(names):
            raise IngestError(f"{source.name}: this is a zip archive, and no workbook; unpack it.")
        for member in members:
            with package.open(member) as part:
                tail = b""
                while chunk := part.read(8 * limits.MIB):
                    text = tail + chunk.replace(b"\x00", b"")
                    if b"<!ENTITY" in text:
                        raise IngestError(f"{source.name}: its XML entities are never resolved.")
                    uncalculated |= b"</f>" in text and bool(_UNCALCULATED.search(text))
                    tail = text[-1000:]
    note = "Some formulas have no stored value, and are read as blank; open and save the workbook."
    return [note] * uncalculated


def _rows(
    source: Source, values: Callable[[], Iterable[Iterable[object]]], notes: list[str]
) -> Iterator[Row]:
    with _damage(source):
        rows, line = iter(values()), 0
    while True:
        with _damage(source):
            some = [[_text(cell) for cell in row] for row in islice(rows, limits.HEADER_LINES)]
        if not some:
            return
        for cells in some:
            line += 1
            while cells and not cells[-1]:
                cells.pop()
            limits.check(source.name, "the number of columns", len(cells), limits.COLUMNS)
            limits.check(source.name, "the number of rows", line, limits.SHEET_ROWS)
            yield Row(line, cells)
        if line in _FULL_SHEETS and all(some[-2:]):
            notes.append("The sheet is full to its last row, so the extract may have been cut.")


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if isinstance(cell, time):
        return "0"  # A date cell that holds zero.
    if isinstance(cell, float):
        # 99.511 must not be taken for 99,511 with a thousands separator.
        return str(int(cell)) if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    return str(cell)
