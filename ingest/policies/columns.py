"""Which column of a policy file is which."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import get_args

from ..errors import IngestError, quoted
from ..files.sheet import Row, Sheet
from ..options import AGE_COLUMNS, DateColumn, Options, PolicyColumn
from ..words import squeezed
from . import extracts, hints
from .column_names import (
    AGES,
    BIRTH_YEAR,
    DATES_OR_AGES,
    EXIT_FILE_NAMES,
    NAMES,
    OPTIONAL,
    SECOND_NAMES,
    SNAPSHOT_DATES,
    bare,
    is_amount,
    is_death_flag,
)


class ListOptions(Options):
    """For a list of policies that are only valued. It needs none of the columns `NOT_NEEDED`."""


NOT_NEEDED = "entry_date", "exit_date", "status"


def _called(names: Sequence[str], cells: Sequence[str]) -> list[int]:
    """The columns with just those names, or else with names like them."""
    exact = [at for at, cell in enumerate(cells) if cell.strip() in names]
    alike = {squeezed(name) for name in names} - {""}
    return exact or [at for at, cell in enumerate(cells) if squeezed(cell) in alike]


def _candidates(role: PolicyColumn, cells: Sequence[str], options: Options) -> list[int]:
    if role in options.columns:
        stated = options.columns[role] or []
        return _called([stated] if isinstance(stated, str) else stated, cells)
    return _named((NAMES | OPTIONAL | AGES)[role], cells)


def _named(pattern: str, cells: Sequence[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if re.fullmatch(pattern, bare(cell))]


def may_be_recognised(role: PolicyColumn, options: Options) -> bool:
    """Of an optional column. Once `columns` names its neighbour, it is read only if named too."""
    beside = {"issue_date": "entry_date", "issue_age": "birth_date"}.get(role)
    named = (name == role or (name == beside and to) for name, to in options.columns.items())
    return bool(beside) and not any(named)


def score(cells: Sequence[str], options: Options) -> int:
    """How many of a policy file's columns a row names."""
    named = {role for role in (*NAMES, *AGES) if _candidates(role, cells, options)}
    if options.columns.get("person_id") and _candidates("person_id", cells, options):
        named.add("id")
    if options.has_snapshots and not named & {"sex", "birth_date"}:
        named |= {role for role, name in EXIT_FILE_NAMES.items() if _named(name, cells)}
    # A table has ages too, but no id or status beside two of them.
    has_ages = named >= {*AGES} and named & {"id", "status"}
    return len(named if has_ages else named - {*AGES})


def find_columns(sheet: Sheet, header: Row, options: Options) -> dict[PolicyColumn, int]:
    """The position of each column that the file has."""
    if options.has_snapshots:
        return find_extract(sheet, header, options)[1]
    search = _Search(sheet, header, options)
    search.take_usual_names()
    search.take_second_names()
    search.take_ages()
    is_list = isinstance(options, ListOptions)
    if missing := [role for role in search.missing() if not (is_list and role in NOT_NEEDED)]:
        raise hints.missing_columns(sheet, header, missing, search.found)
    found = search.found
    return {role: found[role] for role in get_args(PolicyColumn) if role in found}


def find_extract(
    sheet: Sheet, header: Row, options: Options, strict: bool = True
) -> tuple[extracts.Kind, dict[PolicyColumn, int]]:
    """In a study of snapshots: what the file is, and its columns. `strict` asks for any missing."""
    search = _ExtractSearch(sheet, header, options)
    kind = search.take_all()
    if strict and (missing := search.needed(kind)):
        raise hints.missing_columns(sheet, header, missing, search.found, is_extract=True)
    found = search.found
    return kind, {role: found[role] for role in get_args(PolicyColumn) if role in found}


def fitted(sheet: Sheet, header: Row, options: Options) -> Options:
    """For one file in a study of snapshots. Headers change over the years, and a file of exits has
    few, so a column that the settings name and the file lacks is recognised afresh."""
    cells = header.cells
    named = {
        role: name
        for role, name in options.columns.items()
        if not name or _candidates(role, cells, options)
    }
    options = options.model_copy(update={"columns": named})
    if options.amount and not is_in(options.amount, header):
        others = amount_candidates(header, dated=True)
        if len(others) == 1:
            note = f"It has no {quoted(options.amount)}, so the amount is {quoted(others[0])}."
            sheet.notes = [*sheet.notes, note]
            return options.model_copy(update={"amount": others[0]})
    return options


def is_in(name: str | None, header: Row) -> bool:
    return bool(name and _called([name.strip()], header.cells))


def has_ages_alone(roles: Collection[str]) -> bool:
    """Whether a file with these columns has nothing to put its ages on the calendar."""
    dates = {"birth_date", "entry_date", "exit_date"}
    return {*AGE_COLUMNS} <= {*roles} and not dates.intersection(roles)


class _Search:
    """Each step takes only what the earlier ones have left."""

    def __init__(self, sheet: Sheet, header: Row, options: Options) -> None:
        self._sheet, self._header, self._options = sheet, header, options
        self._names = names = [cell.strip() for cell in header.cells]
        self._stated = {at for role in options.columns for at in _candidates(role, names, options)}
        for name in options.segments.values():
            if is_in(name, header) or not options.has_snapshots:  # A file of exits needs none.
                self._stated.add(position(sheet, header, name, "segments"))
        for name in options.factor_columns.values():
            if is_in(name, header):
                self._stated.add(position(sheet, header, name, "factors"))
        self._aged = {role: self._holding_ages(name) for role, name in DATES_OR_AGES.items()}
        self.found: dict[PolicyColumn, int] = {}

    def take_usual_names(self) -> None:
        names, options, found = self._names, self._options, self.found
        reserved = self._stated.union(*self._aged.values())
        issue = _issue_apart(names, reserved, options)
        if issue is not None and self._is_open("issue_date"):
            found["issue_date"] = issue
            reserved.add(issue)
        for role in get_args(PolicyColumn):
            if role in options.columns:
                self._take(role, self._as_stated(role))
            elif role in NAMES and self._is_open(role):
                places = _candidates(role, names, options)
                free = [at for at in places if at not in reserved]
                self._take(role, free or places[: role == "status"])
        if "entry_date" not in found and "issue_date" in found:
            found["entry_date"] = found.pop("issue_date")
        # A column called "Death" holds either a flag or the date.
        if "status" in found and "status" not in options.columns and "death_date" not in found:
            example = next(iter(self._values(found["status"])), "")
            if is_death_flag(names[found["status"]]) and len(re.findall(r"\d", example)) > 4:
                found["death_date"] = found.pop("status")

    def take_second_names(self) -> None:
        """Only for what the file could not be read without, so no earlier reading changes."""
        wanted = {*self.missing()}
        if wanted & {"status", "exit_date"}:
            wanted.add("death_date")
        for role, pattern in SECOND_NAMES.items():
            if role in wanted and self._is_open(role):
                self._take(role, self._free(_named(pattern, self._names)))
        if self._is_open("birth_date") and "issue_age" not in self.found:
            years = self._free(_named(BIRTH_YEAR, self._names))
            self._take("birth_date", [at for at in years if self._has_decimals(at)])

    def take_ages(self) -> None:
        """In place of dates, or beside a date to give the birth."""
        found, columns = self.found, self._options.columns
        is_unborn = not found.keys() & {"birth_date", "issue_age"}
        entries, exits = (
            self._free([*_named(AGES[role], self._names), *self._aged[role]]) for role in AGES
        )
        has_exits = columns.get("exit_date", "") is not None or "death_date" not in found
        needs_exit = "exit_date" not in found or (is_unborn and "entry_date" not in found)
        if self._is_open("exit_age") and has_exits and needs_exit:
            self._take("exit_age", exits)
        # Whole years beside a date of entry are an age at issue, which has its own rules.
        is_exact = "exit_age" in found or any(map(self._has_decimals, entries))
        if self._is_open("entry_age") and ("entry_date" not in found or (is_unborn and is_exact)):
            self._take("entry_age", entries)
        if self._is_open("issue_age") and not found.keys() & {"birth_date", "entry_age"}:
            places = self._free(_named(OPTIONAL["issue_age"], self._names))
            if "issue_date" in found:  # The age at entry may then be either date's.
                places = [p for p in places if not re.search("entry|entree", bare(self._names[p]))]
            self._take("issue_age", places)

    def missing(self) -> list[PolicyColumn]:
        has, columns = self.found.keys(), self._options.columns
        is_alone = self._options.by_age_alone
        gives_birth = any(has >= {age, day} for age, day in AGE_COLUMNS.items())
        is_born = gives_birth or has & {"birth_date", "issue_age"}
        may_go_by_age = "entry_age" in has and not has & {"entry_date", "exit_date"}
        # Without its exits, every life would stay in force: that must be said, not assumed.
        only_die = "death_date" in has and columns.get("exit_date", "") is None
        is_met: dict[PolicyColumn, object] = {
            "sex": "sex" in has,
            "entry_age" if is_alone else "entry_date": has & {"entry_date", "entry_age"},
            "birth_date": is_alone or is_born or may_go_by_age,
            "id": has & {"id", "person_id"} or columns.get("id", "") is None,
            "exit_age" if is_alone else "exit_date": only_die or has & {"exit_date", "exit_age"},
            "status": has & {"status", "death_date"},
        }
        return [role for role, is_so in is_met.items() if not is_so]

    def _is_open(self, role: PolicyColumn) -> bool:
        """Whether a column may yet be recognised for it."""
        is_barred = self._options.by_age_alone and role in get_args(DateColumn)
        return not (is_barred or role in self.found or role in self._options.columns)

    def _as_stated(self, role: PolicyColumn) -> list[int]:
        places, stated = _candidates(role, self._names, self._options), self._options.columns[role]
        if not places and stated and not isinstance(stated, list):
            raise IngestError(
                f"{self._sheet.name}: columns gives {quoted(stated)} for {role}, "
                f"but the file has {hints.names_in(self._header)}."
            )
        if places and self._options.by_age_alone and role in get_args(DateColumn):
            raise IngestError(
                f"{self._sheet.name}: by_age_alone is set, so no date is read, but columns gives "
                f"{role}; remove one or the other."
            )
        return places

    def _take(self, role: PolicyColumn, places: Sequence[int]) -> None:
        if len(places) > 1:
            raise hints.two_candidates(self._sheet, self._header, role, places)
        if places:
            self.found[role] = places[0]

    def _free(self, places: Sequence[int]) -> list[int]:
        return [at for at in places if at not in self._stated and at not in self.found.values()]

    def _values(self, at: int) -> list[str]:
        return hints.first_values(self._sheet, self._header, at)

    def _has_decimals(self, at: int) -> bool:
        values = self._values(at)
        return 2 * sum(number % 1 > 0 for number in hints.numbers_among(values)) > len(values)

    def _holding_ages(self, pattern: str) -> list[int]:
        """Times that mostly start at 0 may as well be counted from the entry as from the birth."""
        entries = _named(DATES_OR_AGES["entry_age"], self._names)
        starts = hints.numbers_among([value for at in entries for value in self._values(at)])
        if self._options.day_zero or 2 * starts.count(0) > len(starts):
            return []
        return [at for at in _named(pattern, self._names) if hints.are_ages(self._values(at))]


class _ExtractSearch(_Search):
    """A snapshot needs no entry and no exit, and a file of exits only an id and a date."""

    def take_all(self) -> extracts.Kind:
        sheet, names, found = self._sheet, self._names, self.found
        self._take_snapshot_date(SNAPSHOT_DATES[:-1])
        self.take_usual_names()
        self.take_second_names()
        if self._is_open("issue_age") and "birth_date" not in found and "entry_date" in found:
            self._take("issue_age", self._free(_named(OPTIONAL["issue_age"], names)))
        kind = extracts.kind_of(sheet, self._header, self._options, found)
        if kind == "snapshot":
            if extracts.has_stated_day(sheet, self._options):
                found.pop("snapshot_date", None)
            elif not extracts.named_day(sheet, self._header).days:
                self._take_snapshot_date(SNAPSHOT_DATES[-1:])
            return kind
        found.pop("snapshot_date", None)
        if self._is_open("status") and kind == "exits":
            self._take("status", self._free(_named(EXIT_FILE_NAMES["status"], names)))
        if not found.keys() & {"exit_date", "death_date"}:
            self._take_vague_date()
        if kind == "deaths" and "status" not in found and "exit_date" in found:
            found.setdefault("death_date", found.pop("exit_date"))
        return kind

    def needed(self, kind: extracts.Kind) -> list[PolicyColumn]:
        has = self.found.keys()
        is_met: dict[PolicyColumn, object] = {"id": has & {"id", "person_id"}}
        if kind == "snapshot":
            is_met |= {"sex": "sex" in has, "birth_date": has & {"birth_date", "issue_age"}}
        else:
            ending: PolicyColumn = "death_date" if kind == "deaths" else "exit_date"
            is_met[ending] = has & {"exit_date", "death_date"}
        return [role for role, is_so in is_met.items() if not is_so]

    def _take_snapshot_date(self, patterns: Sequence[str]) -> None:
        for pattern in patterns:
            if self._is_open("snapshot_date"):
                self._take("snapshot_date", self._free(_named(pattern, self._names)))
        self._stated.update(self.found.values())

    def _take_vague_date(self) -> None:
        """Under a name such as Date, or Effective date, which elsewhere would be the entry."""
        places = _named(EXIT_FILE_NAMES["exit_date"], self._names)
        if len(places) == 1 and self.found.get("entry_date") == places[0]:
            del self.found["entry_date"]
        self._take("exit_date", self._free(places))


def _issue_apart(names: Sequence[str], stated: set[int], options: Options) -> int | None:
    """The one column named like an issue date, if another is the entry date."""
    if not may_be_recognised("issue_date", options):
        return None
    issues = [at for at in _candidates("issue_date", names, options) if at not in stated]
    entries = {*_candidates("entry_date", names, options)} - {*issues} - stated
    return issues[0] if len(issues) == len(entries) == 1 else None


def unread_issue_dates(
    header: Row, read: Mapping[PolicyColumn, int], options: Options
) -> list[str]:
    """Columns named like an issue date that the settings neither take nor refuse."""
    if "issue_date" in options.columns or "issue_date" in read:
        return []
    places = _candidates("issue_date", header.cells, options)
    return [header.cells[at].strip() for at in places if at not in read.values()]


def position(sheet: Sheet, header: Row, name: str, setting: str) -> int:
    """Of the column that a setting names."""
    if len(places := _called([name.strip()], header.cells)) != 1:
        raise IngestError(
            f"{sheet.name}: {setting} names {quoted(name)}, which must be one column of "
            f"{hints.names_in(header)}."
        )
    return places[0]


def amount_candidates(header: Row, dated: bool = False) -> list[str]:
    """With `dated`, a name may have its snapshot's year too, as `Pension 2019` has."""
    year = r"(19|20)\d\d" if dated else "$^"
    return [cell.strip() for cell in header.cells if is_amount(re.sub(year, "", cell))]


def id_candidates(header: Row) -> list[int]:
    return _named(NAMES["id"], header.cells)
