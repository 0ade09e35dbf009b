"""Read each block of a sheet by its layout, and add what its titles say."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ..errors import IngestError, quoted
from ..files.sheet import Row, Sheet
from ..options import Source
from . import blocks, hld, hmd, indicators, labels, long, matrix, scale_values
from .blocks import Block
from .body import Body
from .series import Notes, Origin, Series, Unrecognised, floats


def titles(sheet: Sheet, header: Row) -> str:
    above = [cell for row in sheet.top if row.line < header.line for cell in row.filled]
    return " ".join([*above, sheet.title.strip()]).strip()


def read_sheet(sheet: Sheet, header: Row, source: Source, notes: Notes) -> list[Series]:
    options = source.options
    if hld.is_hld(header.cells):
        return hld.read_hld(Body(sheet, header, notes), options)
    if heading := hmd.heading(sheet, header):
        body = Body(sheet, header, notes)
        body.select(options.keep)
        return hmd.read_hmd(body, heading, options)
    found: list[Series] = []
    unread: list[Unrecognised] = []
    for block in blocks.find(sheet, header, options, notes):
        try:
            found += _read_block(block, source, notes)
        except Unrecognised as error:
            unread.append(error)
            letters = block.body.letters
            notes.add(sheet.name, f"Columns {letters[0]} to {letters[-1]} hold no mortality.")
    if unread and not found:
        raise unread[0]
    return found


def _read_block(block: Block, source: Source, notes: Notes) -> list[Series]:
    options, sheet = source.options, block.body.sheet
    title = " ".join([*block.above, sheet.title]).strip()
    found = []
    for body, measure in indicators.by_measure(block.body):
        if across := matrix.across(body):
            own = [matrix.read_matrix(body, title, options)]
            title = " ".join([title, body.names[0], *body.labels[min(across)]])
        else:
            own = [_by_birth(series, title, source) for series in long.read_long(body, options)]
        found += [replace(series, measure=series.measure or measure) for series in own]

    over = {label for labels_of in block.body.labels for label in labels_of[:-1]}
    is_grouped = len({tuple(series.origin.labels[:-1]) for series in found}) > 1
    for series in found:
        # What is written over one group of columns is no title for the others.
        said = title
        for label in sorted(over, key=len, reverse=True) if is_grouped else ():
            said = said.replace(label, "")
        said = " ".join([said, *series.origin.labels[:-1]])
        series.measure = series.measure or _titled_measure(series, said, source)
        series.per = series.per or labels.per_in(said)

    found = [from_block(series, block) for series in found]
    sexed = {series.measure for series in found if series.sex in ("F", "M")}
    for series in (series for series in found if series.measure not in sexed):
        # In a table of men, a column called Total is all of them.
        if labels.sex_in(title) and not any(map(labels.sex_in, series.origin.labels)):
            series.sex = labels.sex_in(block.heading)
        with_sex(series, sheet, title, source, notes)
    return found


def from_block(series: Series, block: Block) -> Series:
    """With its origin, and the sex that its block's own heading names."""
    body = block.body
    corner = series.origin.corner or f"{body.letters[0]}{body.lines[0]}"
    title = " ".join(block.above)
    origin = Origin(series.origin.labels, block.heading, body.sheet.title, title, corner)
    sex = None if "sex" in series.cells.column_names else labels.sex_in(block.heading)
    return replace(series, origin=origin, sex=series.sex or sex)


def _by_birth(series: Series, title: str, source: Source) -> Series:
    """In a cohort life table, a column called year may be the year of birth."""
    options, names = source.options, set(series.cells.column_names)
    said = labels.names_cohort_table(f"{title} {PurePath(source.name).stem}")
    if not said or "year" not in names or names & {"cohort", "basis"}:
        return series
    if options.axis is None and options.basis is None:
        raise matrix.ask_axis(series.name)
    return matrix.on_axis(series, "calendar", options)


def _titled_measure(series: Series, title: str, source: Source) -> str | None:
    if source.options.measure:
        return source.options.measure
    file_name = PurePath(source.name).stem
    measure = labels.measure_in(title) or labels.measure_in(file_name)
    is_small = np.nanmax(floats(series.cells, "value"), initial=0) <= 1
    are_rates = is_small and scale_values.are_mortality(series.cells, beyond_doubt=True)
    # A population's table is mortality, if its values are.
    is_other = labels.names_other_rates if are_rates else labels.is_other_subject
    if not measure and (subject := next(filter(is_other, (title, file_name)), None)):
        raise not_mortality(series.name, subject)
    return None if are_rates and measure not in ("q", "mu") else measure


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
        f"{name}: {quoted(subject, 120)} is not a mortality table. If it is one, set measure to q, "
        "mu, survivors, deaths or exposure; or to headcount, for a population on 1 January."
    )
