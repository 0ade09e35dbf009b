"""Read a file by its `layout`, or by that which its numbers show. Failing both, ask for one."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import PurePath
from typing import Any

from ..errors import IngestError, Question, listing, quoted
from ..files.opening import open_sheets
from ..files.preview import preview
from ..files.sheet import Sheet
from ..layout import FROM_SHEET, UNKNOWN, Layout, on_one_line
from ..options import Source
from . import described, hints, recognising
from .grid import Grid
from .proposing import DOUBTS, Proposal
from .series import Notes, Series

EXAMPLE = {"range": "A2:C", "columns": {"A": "age", "B": UNKNOWN, "C": UNKNOWN}}
_NO_AGES = (
    "no header is recognised, and no column of ages. Policy records have id, sex, birth_date, "
    "entry_date, exit_date and status, or else the setting columns names them"
)
_RATES = {"q", "mu", UNKNOWN}


class Unsettled(IngestError):
    """The numbers and the words do not say what the file holds. It shows what to write."""

    def __init__(self, source: Source, doubt: str, sheet: Sheet, found: Sequence[Proposal]) -> None:
        self.is_confirmed = any(proposal.is_confirmed for proposal in found)
        tables = _merged([proposal.layout for proposal in found]) or [EXAMPLE]
        line = on_one_line({PurePath(source.name).name: tables})
        self.help = (
            f"\n\n{preview(sheet)}\n\nDescribe the table: edit this line, and add it to study.yml "
            f"or give it with --set. Replace each {UNKNOWN}, and delete any column that is not to "
            "be read. A column has a measure (q, mu, survivors, deaths, exposure) and any sex, "
            f"year and unit, as in q M 2019 per 1000.\n    layout: {line}"
        )
        super().__init__(f"{doubt}. It starts:{self.help}")


def checksum(source: Source) -> str:
    with source.path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()[:16]


def read_described(source: Source, notes: Notes) -> list[Series]:
    if (was := source.options.layout_checksums.get(source.name)) and was != checksum(source):
        raise IngestError(
            f"{source.name}: it has changed since init wrote its layout. In study.yml, delete its "
            "lines under layout and layout_checksums, and it is recognised anew. Or, if that "
            "layout still holds, with its years, delete only its checksum."
        )
    sheets, tables = open_sheets(source), []
    grid = cache(lambda sheet: Grid(sheet, source.options))
    for layout in source.layouts:
        titles = [layout.sheet] if isinstance(layout.sheet, str) else layout.sheet or []
        wanted = {title.strip().lower() for title in titles}
        own = [s for s in sheets if s.title.strip().lower() in wanted or not (wanted and s.title)]
        # The setting `sheet` may choose among those that the layout names.
        if not source.options.sheet and len(own) != max(len(wanted), 1):
            shown = listing([quoted(sheet.title) for sheet in sheets], 30)
            raise IngestError(f"{source.name}: layout's sheet should be among {shown}.")
        tables += [(grid(sheet), layout) for sheet in own]
    notes.add(source.name, "It is read as layout describes it.")
    return described.read(tables, source.options, notes)


def read_recognised(source: Source, sheets: list[Sheet], notes: Notes) -> list[Series]:
    options, name = source.options, PurePath(source.name).stem
    tables = (t for s in sheets for t in recognising.recognise(Grid(s, options), name, options))
    every = [Proposal(table, options) for table in tables]
    if not (found := _wanted([proposal for proposal in every if proposal.measures])):
        doubt = "no column holds mortality, by its numbers" if every else _NO_AGES
        sheet = every[0].grid.sheet if every else sheets[0]
        raise Unsettled(source, f"{sheet.name}: {doubt}", sheet, every[:1])
    for proposal in found:
        proposal.grid.require_whole(proposal.table.rows, max(s.at for s, _ in proposal.read) + 1)
    _tell_apart(found)
    if doubts := {DOUBTS[doubt]: own.grid.sheet for own in found[::-1] for doubt in own.doubts}:
        (text, answers), sheet = next(iter(doubts.items()))
        if len(doubts) == 1 and answers:
            raise Question(f"{sheet.name}: {text}", *answers)
        text = "; ".join(doubt.text for doubt in doubts)
        raise Unsettled(source, f"{sheet.name}: {text}", sheet, found)
    read = {proposal.grid.sheet for proposal in found}
    if others := [quoted(sheet.title) for sheet in sheets if sheet not in read]:
        notes.add(source.name, f"Sheets not read, as they add no mortality: {listing(others)}.")
    for proposal in found:
        for line in (*proposal.grid.sheet.notes, *proposal.in_words()):
            notes.add(proposal.grid.sheet.name, line)
    notes.layouts[source.name] = _merged([proposal.layout for proposal in found])
    layouts = [(proposal.grid, Layout(**proposal.layout)) for proposal in found]
    notes.is_confirmed = any(proposal.is_confirmed for proposal in found)
    said = next((proposal.ages for proposal in found if proposal.ages), None)
    every_series = described.read(layouts, options, notes)
    return [s if s.ages else replace(s, ages=said, are_ages_sure=False) for s in every_series]


def _wanted(found: list[Proposal]) -> list[Proposal]:
    """Beside tables of rates, not those of survivors, or of deaths or people alone."""
    measures = {measure for proposal in found for measure in proposal.measures}
    has_counts = "deaths" in measures and measures & {
        "exposure",
        "headcount",
        "headcount_end",
        "population",
    }
    if not measures & _RATES:
        return found
    return [p for p in found if p.measures & _RATES or (has_counts and p.measures != {"survivors"})]


def _tell_apart(found: list[Proposal]) -> None:
    """Tables that give the same cells are named by their headings, or else by their sheets."""
    alike: dict[object, list[Proposal]] = {}
    for own in found:
        said = [own.layout.get(name) for name in ("columns", "rows", "sex")]
        alike.setdefault((str(said), own.found.period, own.found.ages[0].min()), []).append(own)
    for rivals in (rivals for rivals in alike.values() if len(rivals) > 1):
        for own in rivals:
            own.doubts = ["sexes" if doubt == "sex" else doubt for doubt in own.doubts]
            if own.table.titles and len({rival.grid for rival in rivals}) < len(rivals):
                own.layout["name"] = own.table.titles[0]
        # A title's period may be that of the whole workbook.
        if len({hints.period(own.grid.sheet.title) for own in rivals} - {None}) == len(rivals):
            for own in rivals:
                own.layout |= {
                    axis: FROM_SHEET for axis in ("year", "cohort") if axis in own.layout
                }


def _merged(layouts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Sheets that are laid out alike share one."""
    alike: dict[str, list[dict[str, Any]]] = {}
    for layout in layouts:
        alike.setdefault(str(layout | {"sheet": ""}), []).append(layout)
    return [
        own[0] | ({"sheet": [layout["sheet"] for layout in own]} if own[1:] else {})
        for own in alike.values()
    ]
