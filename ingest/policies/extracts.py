"""In a study of snapshots, what each file is: a snapshot, with its day, or a list of exits."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import PurePath
from typing import Literal, TypeVar

from ..errors import Question, exactly
from ..files.sheet import Row, Sheet
from ..options import Options, PolicyColumn
from ..words import squeezed
from . import dates, hints
from .column_names import is_vague_exit
from .dated_names import Dated, day_in

Kind = Literal["snapshot", "deaths", "exits"]
T = TypeVar("T")

_DEATHS = "death|dead|died|deceased|deces|decede"
_EXITS = "exit|leaver|lapse|surrender|terminat|cessation|withdrawal|movement|sortie|mouvement"
_IN_FORCE = "inforce|snapshot|census|inpayment|encours|envigueur|effectif|stock|inventaire"


def _file(sheet: Sheet) -> PurePath:
    """A worksheet's name is its file's, and then its own."""
    return PurePath(re.sub(r', sheet ".*"$', "", sheet.name) if sheet.title else sheet.name)


def key_of(sheet: Sheet) -> str:
    """The name by which a setting can mean this file or worksheet alone, from any folder."""
    file = _file(sheet)
    if file != PurePath(sheet.name):
        return f"{file.name}/{sheet.title}"
    return "/".join(part for part in file.parts[-2:] if part not in ("..", file.anchor))


def names_of(sheet: Sheet) -> list[str]:
    """All that a setting may call it, the most particular first."""
    file = _file(sheet)
    tails = ["/".join(file.parts[at:]) for at in range(len(file.parts))]
    return [key_of(sheet), sheet.name, *filter(None, [sheet.title]), *tails]


def _stated(sheet: Sheet, setting: Mapping[str, T]) -> T | None:
    return next((setting[name] for name in names_of(sheet) if name in setting), None)


def _says(sheet: Sheet, pattern: str) -> bool:
    """Whether its name does. A worksheet's own name comes before its file's."""
    for name in (sheet.title, _file(sheet).name):
        if re.search(f"{_DEATHS}|{_EXITS}|{_IN_FORCE}", squeezed(name)):
            return bool(re.search(pattern, squeezed(name)))
        if name == sheet.title and day_in(name).days:
            break
    return False


def is_named_in_force(sheet: Sheet) -> bool:
    return _says(sheet, _IN_FORCE)


def is_named_for_exits(sheet: Sheet) -> bool:
    return _says(sheet, f"{_DEATHS}|{_EXITS}")


def has_stated_day(sheet: Sheet, options: Options) -> bool:
    return _stated(sheet, options.snapshot_dates) is not None


def stated_kind(sheet: Sheet, options: Options) -> Kind | None:
    is_dated = has_stated_day(sheet, options)
    return _stated(sheet, options.exit_files) or ("snapshot" if is_dated else None)


def kind_of(sheet: Sheet, header: Row, options: Options, found: Mapping[PolicyColumn, int]) -> Kind:
    """`found` are its columns. In a file of `deaths`, an exit with no cause is a death."""
    if stated := stated_kind(sheet, options):
        return stated
    exits: Kind = "deaths" if _says(sheet, _DEATHS) and not _says(sheet, _EXITS) else "exits"
    endings = [at for role, at in found.items() if role in ("exit_date", "death_date")]
    if not found.keys() & {"sex", "birth_date", "issue_age"}:
        return exits
    rows = [row for row in sheet.top if row.line > header.line and len(row.filled) > 2]
    ends = [[row.cell(at).strip() for at in endings if _is_day(row.cell(at))] for row in rows]
    if is_named_for_exits(sheet) and not is_named_in_force(sheet):
        # A snapshot too may be named for the deaths that it has, or lacks.
        is_dated = any(map(is_vague_exit, header.cells))
        if (2 * sum(map(bool, ends)) >= len(ends)) if endings else is_dated:
            return exits
    if "snapshot_date" in found or not endings:
        return "snapshot"
    # Every policy of a snapshot may have the end of its term.
    years = [int(year) for cells in ends for c in cells for year in re.findall(r"(?:19|20)\d\d", c)]
    named = named_day(sheet, header).days
    lie_ahead = bool(named) and max(years, default=0) > named[-1].year
    return exits if all(ends) and not lie_ahead else "snapshot"


def _is_day(cell: str) -> bool:
    text = cell.strip()
    is_placeholder = any(parts.is_placeholder() for parts in dates.readings(text).values())
    return not (dates.is_blank(text) or dates.is_filler(text) or is_placeholder)


def named_day(sheet: Sheet, header: Row) -> Dated:
    """From the worksheet's name, the file's, a title above the header, or the folder's name."""
    file = _file(sheet)
    stem = re.sub(r"(\.[A-Za-z]\w{0,6})+$", "", file.name)
    titles = (" ".join(row.filled) for row in sheet.top if row.line < header.line)
    in_titles = [
        title for title in titles if re.search(f"{_IN_FORCE}|valuation|asat|asof", squeezed(title))
    ]
    found = [d for name in (sheet.title, stem, *in_titles) if (d := day_in(name)).days]
    if not found:
        return day_in(file.parent.name)
    # A title may give the day of a year that the name gives alone.
    fuller = (d for d in found if d.is_sure and not d.is_period)
    first = found[0]
    return next(
        (d for d in fuller if first.is_period and d.days[0].year == first.days[0].year), first
    )


def day_of(sheet: Sheet, header: Row, options: Options) -> Dated:
    """That of a snapshot which has no column of dates."""
    if day := _stated(sheet, options.snapshot_dates):
        return Dated([day], is_sure=True)
    found = named_day(sheet, header)
    # Once one such name is known not to mean the period's end, next year's is not taken for it.
    named = ((day_in(PurePath(name).name), day) for name, day in options.snapshot_dates.items())
    misleads = any(own.is_sure and own.is_period and own.days != [day] for own, day in named)
    if found.is_sure and not (found.is_period and misleads):
        return found
    key = exactly(key_of(sheet))
    days: list[date | str] = [*found.days, *["YYYY-MM-DD"] * (len(found.days) < 2)]
    doubt = "its name does not show for sure" if found.days else "no column or name shows"
    raise Question(
        f"{sheet.name}: it is read as a snapshot, but {doubt} the day that it is of",
        *(f"snapshot_dates: {{{key}: {day}}}" for day in days),
        *(
            f"columns: {{snapshot_date: {exactly(name)}}}"
            for name in hints.like_snapshot_dates(sheet, header)
        ),
        *["snapshots: false  # each row is a policy, with its entry and exit"] * (not found.days),
    )


def unknown_exits(sheet: Sheet, column: str) -> Question:
    key = exactly(key_of(sheet))
    return Question(
        f"{sheet.name}: nothing says what happened on the dates in {exactly(column)}",
        f"exit_files: {{{key}: deaths}}",
        f"exit_files: {{{key}: exits}}  # they left alive",
    )
