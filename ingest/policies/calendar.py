"""Settle a file's dates: the order of day and month, serial numbers and centuries."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from .. import clock
from ..errors import IngestError, Question, quoted
from ..numbers import parse_small, step
from ..options import DateColumn, DateOrder, Options
from . import dates
from .codebook import Codebook

EPOCH = date(1970, 1, 1).toordinal()
NONE, UNREADABLE = np.iinfo(np.int32).max, np.iinfo(np.int32).min
"""In place of a day. No date comes after every day, as an exit that has not happened."""
YEAR = 365.2425
"""In days."""
ROUNDED_UP_FROM = 0.6
"""Of a day. A fraction of a year, cut to three decimals, is short by less than the rest."""
EXCEL_DAY_ZERO = date(1899, 12, 30)
STRAY_SHARE = 0.01
"""Dates that fit only the other order are typing errors up to this share, and a mixture above."""
NO_MONTH_SHARE = 0.05
"""If more of a column's six-digit numbers cannot be months, none is."""
_OTHER_CENTURY = {"birth_date": -100, "exit_date": 100}
_ORDER_NAMES = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}


def day_number(day: date) -> int:
    return day.toordinal() - EPOCH


def is_day(days: NDArray[np.int32]) -> NDArray[np.bool_]:
    return np.asarray((days != NONE) & (days != UNREADABLE))


def days_into(fraction: NDArray[np.float64], length: NDArray[np.int32] | int) -> NDArray[np.int32]:
    """The whole days in a fraction of a year, which never reach the next year."""
    days = np.floor(fraction * length + 1 - ROUNDED_UP_FROM)
    return np.asarray(np.minimum(days, length - 1).astype(np.int32))


def _is_birth(role: str) -> bool:
    return role.endswith("birth_date")


class Dates(NamedTuple):
    """For each value of a codebook."""

    day: NDArray[np.int32]
    other_century: NDArray[np.int32]
    """The day that a two-digit year could also mean; elsewhere the same day."""
    placeholder: NDArray[np.bool_]
    is_month: NDArray[np.bool_]


@dataclass
class Calendar:
    columns: dict[str, Dates]
    order: DateOrder | None
    notes: list[str]
    steps: dict[str, float] = field(default_factory=dict)
    """For each column of decimal years, the last place to which they are written."""


def settle(
    books: Mapping[DateColumn, Codebook], options: Options, last_day: date | None, zero: date | None
) -> Calendar:
    """Interpret every value, with the whole file as evidence. `zero` is the file's own day zero."""
    texts = {role: book.values.to_pylist() for role, book in books.items()}
    cache = {text: dates.readings(text) for values in texts.values() for text in values}
    readings = {role: [cache[text] for text in values] for role, values in texts.items()}
    notes = [note for r, book in books.items() for note in _add_months(book, readings[r], options)]
    needs_order = any(None not in found for own in readings.values() for found in own if found)
    order = (options.date_order or _order(books, readings)) if needs_order else None

    calendar = Calendar({}, order, notes)
    for role, book in books.items():
        chosen = [found.get(None) or found.get(order) for found in readings[role]]
        days = _days(role, texts[role], chosen, options, clock.latest_year(options, last_day))
        calendar.columns[role] = days
        _read_decimal_years(role, book, calendar, options)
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


def _add_months(book: Codebook, readings: list[dates.Readings], options: Options) -> list[str]:
    """Fill in the readings of the values that are a month with no day."""
    texts = book.values.to_pylist()
    others = [at for at, found in enumerate(readings) if not found and book.rows[at]]
    months = {at: found for at in others if (found := dates.month_readings(texts[at]))}
    # Some days that are written as DDMMYY would pass for YYYYMM.
    packed = {
        at for at in others if re.fullmatch(r"\d{6}", texts[at]) and not dates.is_filler(texts[at])
    }
    if book.rows[[*packed - {*months}]].sum() > max(1, NO_MONTH_SHARE * book.rows[[*packed]].sum()):
        months = {at: found for at, found in months.items() if at not in packed}
    if not months:
        return []
    if not options.read_months:
        return [
            f"{quoted(book.name)} has months with no day, which are not read. To take each as "
            "its 15th, set read_months: true."
        ]
    for at, found in months.items():
        readings[at] = found
    return [f"{quoted(book.name)} has months with no day, each taken as its 15th."]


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
) -> Dates:
    """A two-digit year is one of the 100 years up to `latest`, unless a setting says."""
    first_year = options.two_digit_years.get(role, latest - 99)
    other = 0 if role in options.two_digit_years else _OTHER_CENTURY.get(role, 0)
    may_be_none = role not in ("birth_date", "entry_date", "snapshot_date")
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
    is_month = np.array([bool(parts and parts.is_month) for parts in chosen]) & is_day(table[0])
    return Dates(table[0].copy(), table[1].copy(), table[2].astype(bool), is_month)


def _read_decimal_years(
    role: DateColumn, book: Codebook, calendar: Calendar, options: Options
) -> None:
    """Fill in a column of years such as 1949.5, or of months such as 1949.02."""
    days = calendar.columns[role]
    has_decimals = book.matches(dates.DECIMAL_YEAR.pattern)
    places = np.flatnonzero(
        (has_decimals | book.matches(r"^(1[5-9]|2[01])\d\d$")) & (book.rows > 0)
    )
    # Everyone may enter, or leave, at the start of one year.
    is_one_instant = len(places) == 1 and calendar.steps and not _is_birth(role)
    is_most = 2 * book.rows[places].sum() > book.rows[days.day != NONE].sum()
    if options.day_zero or not is_most or not (has_decimals[places].any() or is_one_instant):
        return
    numbers = parse_small(book.values.take(places))[0]
    year, fraction = (numbers // 1 - 1970).astype(np.int64).astype("datetime64[Y]"), numbers % 1
    month = np.round(100 * fraction).astype(np.int64)
    if step(numbers) == 0.01 and ((month >= 1) & (month <= 12)).all():
        first = (year.astype("datetime64[M]") + (month - 1)).astype("datetime64[D]")
        found, days.is_month[places] = first.astype(np.int32) + dates.MIDDLE_DAY - 1, True
        said = "years and months: 1949.02 is taken as 1949-02-15"
    else:
        first, following = (y.astype("datetime64[D]").astype(np.int32) for y in (year, year + 1))
        found = first + days_into(fraction, following - first)
        calendar.steps[role] = step(numbers)
        said = "years with decimals: 1949.5 is 1949-07-02"
    days.day[places] = days.other_century[places] = found
    calendar.notes.append(f"{quoted(book.name)} has {said}.")


def _read_serials(
    role: DateColumn, book: Codebook, days: Dates, options: Options, own_zero: date | None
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
                f"{book.place}: {numbers[0]} looks like a year or an age. Give full dates, months "
                "or years with decimals; or in columns, name ages as entry_age and exit_age."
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
