"""Recognise how a sheet lays its table out, and add what its titles say."""

from pathlib import PurePath

from ..errors import IngestError, quoted
from ..files.sheet import Row, Sheet
from ..options import Source
from . import hld, hmd, labels, long, matrix
from .body import Body
from .series import Notes, Series


def find_header(sheet: Sheet, source: Source) -> Row | None:
    """The first row that is a matrix's, or else the one that best names a long table's columns."""

    def score(cells: list[str]) -> int:
        return long.header_score(cells, source.options)

    best = sheet.find_header(score, source.options.header_line)
    rows = [best] if source.options.header_line else sheet.top
    for row in rows:
        if score(best.cells) > 1 and row.line > best.line:
            break
        if matrix.years_across(row.cells) or matrix.ages_across(row.cells):
            return row
    return best if score(best.cells) else None


def titles(sheet: Sheet, header: Row) -> str:
    above = [cell for line, cells in sheet.top if line < header.line for cell in cells]
    return " ".join(filter(None, map(str.strip, [*above, sheet.title])))


def read_sheet(sheet: Sheet, header: Row, source: Source, notes: Notes) -> list[Series]:
    options, title = source.options, titles(sheet, header)
    body = Body(sheet, header, notes)
    if hld.is_hld(body):
        return hld.read_hld(body, options)
    body.select(options.keep)
    if heading := hmd.heading(sheet, header):
        return hmd.read_hmd(body, heading, options)
    if matrix.years_across(body.names) or matrix.ages_across(body.names):
        found = [matrix.read_matrix(body, title, options)]
        title = " ".join([title, *body.names[:1]])
    else:
        above = next((row for row in sheet.top if row.line == header.line - 1), None)
        found = long.read_long(body, above, options)

    file_name = PurePath(source.name).stem
    for series in found:
        if series.measure is None:
            series.measure = options.measure or labels.measure_in(title)
        if series.measure is None:
            subject = next(filter(labels.is_other_subject, (title, file_name)), None)
            if subject and not labels.measure_in(file_name):
                raise not_mortality(sheet.name, subject)
            series.measure = labels.measure_in(file_name)
        series.per = series.per or labels.per_in(title)
    return [with_sex(series, sheet, title, source, notes) for series in found]


def with_sex(series: Series, sheet: Sheet, title: str, source: Source, notes: Notes) -> Series:
    """From the sheet's title or the file's name, if no column says."""
    if "sex" in series.cells.column_names or series.sex:
        return series
    said = labels.sex_in(sheet.title) or labels.sex_in(title)
    if source.options.sex is None or (said and sheet.title):
        series.sex = said or labels.sex_in(PurePath(source.name).stem)
        if series.sex:
            notes.add(sheet.name, f"Sex is {series.sex}, from its {'title' if said else 'name'}.")
    return series


def not_mortality(name: str, subject: str) -> IngestError:
    return IngestError(
        f"{name}: {quoted(subject, 120)} is not a mortality table. If it is one, "
        "set measure to q, mu, survivors, deaths or exposure."
    )
