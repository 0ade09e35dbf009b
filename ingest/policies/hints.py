"""Ask which column plays a part, and offer only those whose first values could."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import permutations

from ..errors import IngestError, Question, exactly, listing, quoted
from ..files.sheet import Row, Sheet
from ..limits import OLDEST_LIFE
from ..options import PolicyColumn
from ..words import words
from . import benefit_names, column_names, dates
from .causes import MOST_CAUSES

MOST_OFFERED = 12
MOST_SEXES = 4
"""With the codes for unknown."""
ROWS_THAT_REPEAT = 20
"""Among this many values, codes must repeat, and ids must vary."""
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_PERIOD_ENDS = "retirement_date", "term_end"
_STAND_INS: dict[PolicyColumn, tuple[PolicyColumn, str]] = {
    "status": ("death_date", ""),
    "birth_date": ("issue_age", "  # at issue"),
    "entry_date": ("entry_age", ""),
    "exit_date": ("exit_age", ""),
}
"""What can serve in place of a column, and a remark."""


def first_values(sheet: Sheet, header: Row, at: int) -> list[str]:
    """Those of a column that are not blank, in the rows that are at hand."""
    cells = (row.cell(at).strip() for row in sheet.top if row.line > header.line)
    return [cell for cell in cells if not dates.is_blank(cell)]


def numbers_among(values: Sequence[str]) -> list[float]:
    return [float(value.replace(",", ".")) for value in values if _NUMBER.fullmatch(value)]


def are_ages(values: Sequence[str]) -> bool:
    """In years or in months."""
    return 2 * sum(n <= 12 * OLDEST_LIFE for n in numbers_among(values)) > len(values)


def names_in(header: Row) -> str:
    return listing([quoted(name, 40) for name in header.filled], 30)


def _most(values: Sequence[str], fits: Callable[[str], object]) -> bool:
    return 2 * sum(bool(fits(value)) for value in values) > len(values)


def _is_written_date(value: str) -> bool:
    day = re.sub(r"[T ,:]+\d{1,2}:\d\d.*", "", value)
    return bool(dates.readings(day) or dates.month_readings(day) or dates.DECIMAL_YEAR.match(day))


def are_dates(values: Sequence[str]) -> bool:
    return _most(values, lambda value: not _NUMBER.fullmatch(value) and _is_written_date(value))


def _is_day_number(value: str) -> bool:
    return bool(re.fullmatch(r"-?\d{4,5}([.,]\d+)?", value))


def _fits(role: PolicyColumn, name: str, values: Sequence[str], has_written_dates: bool) -> bool:
    if column_names.is_amount(name) or column_names.is_notification(name):
        return False
    # The day on which a pension starts, or a term ends, may well be an entry or an exit.
    if benefit_names.role_of(name) not in (None, *(_PERIOD_ENDS if role.endswith("_date") else ())):
        return False
    if role.endswith("_date"):
        values = [value for value in values if not dates.is_filler(value)]
        if not values:
            return role in ("exit_date", "death_date")
        is_counted = not has_written_dates and _most(values, _is_day_number)
        return is_counted or _most(values, _is_written_date)
    distinct, are_many = len(set(values)), len(values) >= ROWS_THAT_REPEAT
    if role.endswith("_age"):
        is_named = "age" in "".join(words(name))
        return are_ages(values) and (is_named or (role != "issue_age" and distinct > MOST_SEXES))
    if _most(values, lambda v: not v.isdigit() and (_NUMBER.fullmatch(v) or _is_written_date(v))):
        return False
    if role in ("id", "person_id"):
        return bool(values) and (not are_many or distinct > MOST_SEXES)
    if _most(values, lambda value: re.fullmatch(r"\W*\d[\d\s.,']{2,}\W*", value)):
        # Long numbers are codes only if there are few of them.
        return are_many and distinct <= MOST_SEXES and role == "status"
    if role == "sex":
        return 0 < distinct <= MOST_SEXES
    return distinct <= MOST_CAUSES and (not are_many or 2 * distinct <= len(values))


def _offers(
    sheet: Sheet, header: Row, role: PolicyColumn, found: Mapping[PolicyColumn, int]
) -> Iterator[str]:
    dated = (first_values(sheet, header, at) for r, at in found.items() if r.endswith("_date"))
    has_written_dates = any(_most(values, _is_written_date) for values in dated)
    for each, remark in [(role, ""), *([_STAND_INS[role]] if role in _STAND_INS else [])]:
        fitting = [
            name.strip()
            for at, name in enumerate(header.cells)
            if name.strip()
            and at not in found.values()
            and _fits(each, name, first_values(sheet, header, at), has_written_dates)
        ]
        for name in fitting[:MOST_OFFERED]:
            yield f"columns: {{{each}: {exactly(name)}}}{remark}"


def like_snapshot_dates(sheet: Sheet, header: Row, taken: Collection[int] = ()) -> list[str]:
    """The columns that are so named, or else hold dates that are all at a month's end or start."""

    def is_alike(at: int, name: str) -> bool:
        if any(re.fullmatch(p, column_names.bare(name)) for p in column_names.SNAPSHOT_DATES):
            return True
        found = [dates.readings(value[:10]) for value in {*first_values(sheet, header, at)}]
        return bool(found) and all(
            any(p.day in (1, 28, 29, 30, 31) for p in f.values()) for f in found
        )

    names = [cell.strip() for cell in header.cells]
    return [name for at, name in enumerate(names) if at not in taken and is_alike(at, name)]


def missing_columns(
    sheet: Sheet,
    header: Row,
    missing: Sequence[PolicyColumn],
    found: Mapping[PolicyColumn, int],
    is_extract: bool = False,
) -> IngestError:
    """One is asked for at a time, so that each answer can be pasted as it is."""
    role = missing[0]
    # An age in a snapshot is more likely that of its day than that at issue.
    answers = [a for a in _offers(sheet, header, role, found) if not (is_extract and "_age:" in a)]
    if role == "id" and not is_extract:
        answers.append("columns: {id: null}  # each row is a different life")
    elif role == "exit_date" and "death_date" in found:
        answers.append("columns: {exit_date: null}  # lives leave only by death")
    doubt = (
        f"{sheet.name}: no column is recognised as {' or '.join(missing)}; "
        f"the columns are {names_in(header)}"
    )
    if not answers:
        doubt += f", and none of the others has first values that suit {role}. If one is that "
        return Question(doubt + "all the same, name it", f"columns: {{{role}: NAME}}")
    return Question(doubt, *answers)


def two_candidates(sheet: Sheet, header: Row, role: str, places: Collection[int]) -> IngestError:
    names = [quoted(header.cells[at].strip(), 200) for at in places]
    if len(set(names)) < len(names):
        return IngestError(f"{sheet.name}: two columns are called {names[0]}; rename one.")
    shown = (
        f"{name} ({quoted(next(iter(first_values(sheet, header, at)), ''))})"
        for name, at in zip(names, places, strict=True)
    )
    advice, answers = "", [f"columns: {{{role}: {name}}}" for name in names]
    if role == "id":
        advice = "; a life counts once only if the person's id is read, alone or as person_id"
        pairs = permutations(names[:3], 2)
        answers += [f"columns: {{id: {policy}, person_id: {person}}}" for policy, person in pairs]
    return Question(
        f"{sheet.name}: the columns {' and '.join(shown)} could each be the {role}{advice}",
        *answers,
    )
