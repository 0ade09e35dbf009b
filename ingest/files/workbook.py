"""Spreadsheets: xlsx, xls and ods. Only stored values are read; no formula or macro runs."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from functools import partial

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from .. import limits
from ..errors import IngestError, quoted
from ..options import Source
from .sheet import HeldSheet, Row, Sheet

_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d{1,7})["'][^>]*?(?<!/)>""")
"""A cell that has content."""


def open_workbook(source: Source, zipped: bool) -> list[Sheet]:
    try:
        if zipped:
            _check_package(source)
        with source.path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        titles = _titles(source, book)
        grids = [book.get_sheet_by_name(title) for title in titles]
    except PasswordError:
        raise IngestError(f"{source.name}: the workbook has a password; save it without.") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        raise IngestError(
            f"{source.name}: the workbook is truncated or damaged, or this is not a workbook."
        ) from None

    sheets: list[Sheet] = []
    for title, grid in zip(titles, grids, strict=True):
        name = f"{source.name}, sheet {quoted(title)}" if len(book.sheet_names) > 1 else source.name
        if grid.end is not None:
            limits.check(name, "the number of columns", grid.end[1] + 1, limits.COLUMNS)
            sheets.append(HeldSheet(name, partial(_rows, grid), title))
            sheets[-1].notes = _notes(source, book, grid)
    if not sheets:
        raise IngestError(f"{source.name}: the workbook is empty.")
    return sheets


def _titles(source: Source, book: CalamineWorkbook) -> list[str]:
    """The sheets asked for, or else those that the user sees."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted = source.options.sheet
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    titles = {sheet.name.strip().lower(): sheet.name for sheet in sheets}
    wanted = [wanted] if isinstance(wanted, str) else wanted
    for title in wanted:
        if title.strip().lower() not in titles:
            raise IngestError(
                f"{source.name}: there is no sheet {quoted(title)}, only "
                f"{', '.join(map(quoted, titles.values()))}."
            )
    return list(dict.fromkeys(titles[title.strip().lower()] for title in wanted))


def _notes(source: Source, book: CalamineWorkbook, grid: CalamineSheet) -> list[str]:
    notes = []
    hidden = [s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible]
    if hidden and source.options.sheet is None:
        notes.append(f"Hidden sheets are not read: {', '.join(map(quoted, hidden))}.")
    if grid.end and grid.end[0] + 1 in (2**16, 2**20):
        notes.append("The sheet is full to its last row, so the extract may have been cut.")
    return notes


def _check_package(source: Source) -> None:
    """A sheet is held as a full rectangle, so one far cell could take all the memory."""
    with zipfile.ZipFile(source.path) as package:
        members = package.infolist()
        size = sum(member.file_size for member in members)
        limits.check(source.name, "the unpacked size in bytes", size, limits.WORKBOOK_BYTES)
        if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
            raise IngestError(f"{source.name}: this is a zip archive; unpack it first.")
        if size > limits.PACKING_RATIO_FROM:
            ratio = size // source.path.stat().st_size
            limits.check(source.name, "the compression ratio", ratio, limits.PACKING_RATIO)
        for member in members:
            if member.filename.lower().endswith(".xml") and not member.flag_bits & 1:
                _check_part(source, package, member)


def _check_part(source: Source, package: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    rows, columns, tail = 0, 0, b""
    with package.open(member) as part:
        while chunk := part.read(8 * limits.MIB):
            if b"<!DOCTYPE" in tail + chunk:
                raise IngestError(
                    f"{source.name}: it has a DOCTYPE, whose entities are never resolved."
                )
            if cells := _CELL.findall(tail + chunk):
                letters, numbers = zip(*cells, strict=True)
                rows = max(rows, *map(int, set(numbers)))
                columns = max(columns, *map(_column_number, set(letters)))
            limits.check(source.name, "the number of columns", columns, limits.COLUMNS)
            limits.check(
                source.name, "a sheet's number of cells", rows * columns, limits.WORKBOOK_CELLS
            )
            tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _rows(grid: CalamineSheet) -> Iterator[Row]:
    for line, cells in enumerate(grid.iter_rows(), start=1):
        yield Row(line, [cell if isinstance(cell, str) else _text(cell) for cell in cells])


def _text(cell: object) -> str:
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if isinstance(cell, float):
        # 99.511 must not be taken for 99,511 with a thousands separator.
        return str(int(cell)) if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    return str(cell)
