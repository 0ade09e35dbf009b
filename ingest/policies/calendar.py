"""Settle a file's dates: the order of day and month, serial numbers and centuries."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from .. import clock
from ..errors import IngestError, Question, quoted
from ..options import DateColumn, DateOrder, Options
from . import dates
from .codebook import Codebook

EPOCH = date(1970, 1, 1).toordinal()
NONE, UNREADABLE = np.iinfo(np.int32).max, np.iinfo(np.int32).min
"""In place of a day. No date comes after every day, as an exit that has not happened."""
EXCEL_DAY_ZERO = date(1899, 12, 30)
STRAY_SHARE = 0.01
"""Dates that fit only the other order are typing errors up to this share, and a mixture above."""
_OTHER_CENTURY = {"birth_date": -100, "exit_date": 100}
_ORDER_NAMES = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}


def day_number(day: date) -> int:
    return day.toordinal() - EPOCH


def _is_birth(role: str) -> bool:
    return role.endswith("birth_date")


class Days(NamedTuple):
    """For each value of a codebook."""

    day: NDArray[np.int32]
    other_century: NDArray[np.int32]
    """The day that a two-digit year could also mean; elsewhere the same day."""
    placeholder: NDArray[np.bool_]


@dataclass
class Calendar:
    columns: dict[str, Days]
    order: DateOrder | None
    notes: list[str]


def settle(
    books: Mapping[DateColumn, Codebook], options: Options, last_day: date | None, zero: date | None
) -> Calendar:
    """Interpret every value, with the whole file as evidence. `zero` is the file's own day zero."""
    texts = {role: book.values.to_pylist() for role, book in books.items()}
    cache = {text: dates.readings(text) for values in texts.values() for text in values}
    readings = {role: [cache[text] for text in values] for role, values in texts.items()}
    needs_order = any(None not in found for found in cache.values() if found)
    order = (options.date_order or _order(books, readings)) if needs_order else None

    calendar = Calendar({}, order, [])
    for role, book in books.items():
        chosen = [found.get(None) or found.get(order) for found in readings[role]]
        days = _days(role, texts[role], chosen, options, clock.latest_year(options, last_day))
        calendar.columns[role] = days
        try:
            calendar.notes += _read_serials(role, book, days, options, zero)
        except IngestError:
            if role != "notified_date":  # There, the numbers are left unreadable, and counted.
                raise
        short = [n for n, parts in enumerate(chosen) if parts and parts.two_digits]
        if short and not _is_birth(role):
            latest = short[days.day[short].argmax()]
            example = date.fromordinal(max(int(days.day[latest]) + EPOCH, 1))
            calendar.notes.append(
                f"{quoted(book.name)} has two-digit years: {texts[role][latest]} is {example}."
            )
    return calendar


def _order(
    books: Mapping[DateColumn, Codebook], readings: Mapping[DateColumn, list[dates.Readings]]
) -> DateOrder:
    fits = {
        order: {
            role: np.array([order in found for found in readings[role]]) * book.rows
            for role, book in books.items()
        }
        for order in get_args(DateOrder)
    }
    best: DateOrder = max(fits, key=lambda order: sum(n.sum() for n in fits[order].values()))

    def only(order: DateOrder, rival: DateOrder, role: DateColumn) -> NDArray[np.int64]:
        return np.asarray(fits[order][role] * (fits[rival][role] == 0))

    def example(role: DateColumn, rows: NDArray[np.int64]) -> str:
        return str(books[role].values[int((rows > 0).argmax())])

    for rival in (order for order in fits if order != best):
        answers = f"date_order: {best}", f"date_order: {rival}"
        witness = max(books, key=lambda role: only(best, rival, role).sum())
        if not only(best, rival, witness).any():
            # Where day and month are equal in every date, the order makes no difference.
            for role, book in books.items():
                differs = book.rows * [own.get(best) != own.get(rival) for own in readings[role]]
                if differs.any():
                    raise Question(
                        f"{book.place}: every date fits both {_ORDER_NAMES[best]} and "
                        f"{_ORDER_NAMES[rival]} ({example(role, differs)})",
                        *answers,
                    )
        for role, book in books.items():
            against = only(rival, best, role)
            if against.sum() > STRAY_SHARE * only(best, rival, role).sum():
                raise Question(
                    f"{book.place}: {example(role, against)} can only be {_ORDER_NAMES[rival]}, "
                    f"but {example(witness, only(best, rival, witness))} in "
                    f"{quoted(books[witness].name)} can only be {_ORDER_NAMES[best]}. If a "
                    "spreadsheet has mixed them, export the file again; otherwise state the "
                    "order, and the dates that do not fit it are rejected",
                    *answers,
                )
    return best


def _number(year: int, parts: dates.Parts) -> int:
    try:
        return day_number(date(year, parts.month, parts.day))
    except ValueError:
        return UNREADABLE


def _days(
    role: DateColumn,
    texts: list[str],
    chosen: list[dates.Parts | None],
    options: Options,
    latest: int,
) -> Days:
    """A two-digit year is one of the 100 years up to `latest`, unless a setting says."""
    first_year = options.two_digit_years.get(role, latest - 99)
    other = 0 if role in options.two_digit_years else _OTHER_CENTURY.get(role, 0)
    may_be_none = role not in ("birth_date", "entry_date")
    rows = []
    for text, parts in zip(texts, chosen, strict=True):
        if may_be_none and (dates.is_filler(text) or (parts and parts.is_placeholder())):
            rows.append((NONE, NONE, True))
        elif parts is None:
            day = NONE if dates.is_blank(text) else UNREADABLE
            rows.append((day, day, False))
        elif parts.two_digits:
            year = first_year + (parts.year - first_year) % 100
            rows.append((_number(year, parts), _number(year + other, parts), False))
        else:
            day = _number(parts.year, parts)
            rows.append((day, day, False))
    table = np.array(rows, dtype=np.int32).T
    return Days(table[0].copy(), table[1].copy(), table[2].astype(bool))


def _read_serials(
    role: DateColumn, book: Codebook, days: Days, options: Options, own_zero: date | None
) -> list[str]:
    """Fill in the days that are counted from a day zero. A stray number is not one of them."""
    serials = {
        at: number
        for at in np.flatnonzero((days.day == UNREADABLE) & (book.rows > 0))
        if (number := dates.serial_number(book.values[at].as_py()))
    }
    places, numbers = list(serials), np.array(list(serials.values()))
    if book.rows[places].sum() <= book.rows[days.day != NONE].sum() / 2:
        return []
    zero = options.day_zero or own_zero or EXCEL_DAY_ZERO
    if options.day_zero is None:
        if len(numbers) > 1 and (
            ((numbers >= 1850) & (numbers <= 2150)).all() or numbers.max() < 130
        ):
            raise IngestError(
                f"{book.place}: {numbers[0]} looks like a year or an age; give full dates."
            )
        if not _is_birth(role) and numbers.max() + day_number(zero) < 0:
            raise Question(
                f"{book.place}: as a spreadsheet's day number, even {numbers.max()} is before 1970",
                "day_zero: 1960-01-01  # SAS and Stata",
                "day_zero: 1970-01-01  # R",
                f"day_zero: {zero}  # Excel",
            )
        # Births before 1904 are negative in a workbook that counts from then.
        valid = (numbers > 0) | ((numbers < 0) & bool(own_zero) & _is_birth(role))
        places, numbers = list(np.array(places)[valid]), numbers[valid]
    # Excel counts a 29 February 1900 that never was.
    counted = numbers + day_number(zero) + ((numbers < 60) & (zero == EXCEL_DAY_ZERO))
    days.day[places] = days.other_century[places] = counted
    if _is_birth(role):  # Notes go to the logs, so this one has no example.
        return [f"{quoted(book.name)} has day numbers, counted from {zero}."]
    return [
        f"{quoted(book.name)} has day numbers: {number} is {date.fromordinal(day + EPOCH)}."
        for number, day in zip(numbers[:1], counted[:1], strict=True)
    ]
