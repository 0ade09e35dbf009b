"""One date's text, and the days that it can mean."""

import re
from datetime import date
from typing import NamedTuple

from ..options import DateOrder
from ..words import words

_MONTH_NAMES = (
    "january jan janvier janv",
    "february feb fevrier fevr fev",
    "march mar mars",
    "april apr avril avr",
    "may mai",
    "june jun juin",
    "july jul juillet juil",
    "august aug aout aou",
    "september sep sept septembre",
    "october oct octobre",
    "november nov novembre",
    "december dec decembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "le"}
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|\w+di|dimanche")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
DECIMAL_YEAR = re.compile(r"^(1[5-9]|2[01])\d\d[.,]\d+$")
MIDDLE_DAY = 15
"""Of a month with no day."""
_LIKELY_YEAR = "(?:1[89]|2[01])[0-9][0-9]|[29]999"
_BLANKS = {"", ".", "-", "--", "null", "(null)", "none", "na", "n/a", "#n/a", "nan", "nat", r"\n"}
_FILLED = re.compile(
    r"0[-/. 0]*|9{2,4}[-/.]?99[-/.]?9{2,4}|9999|99999|401768|2958465|0[01]/0[01]/1900"
)


class Parts(NamedTuple):
    year: int
    month: int
    day: int
    two_digits: bool = False
    is_month: bool = False

    def exists(self) -> bool:
        try:
            date(self.year + 2000 * self.two_digits, self.month, self.day)
        except ValueError:
            return False
        return True

    def is_placeholder(self) -> bool:
        """A first or last day of a year that programs store for "none"."""
        if self.is_month and not self.two_digits:
            return self[:2] in ((1900, 1), (1899, 12)) or (self.year >= 2099 and self.month == 12)
        if self.two_digits or (self.month, self.day) not in ((1, 1), (12, 30), (12, 31)):
            return False
        return self.year >= 2099 or self.year in (1, 1753, 1800, 1899) or self[:3] == (1900, 1, 1)


Readings = dict[DateOrder | None, Parts]
"""By the order that gives each. The key is None where the order does not matter."""


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def is_filler(text: str) -> bool:
    """All zeros, all nines, or a spreadsheet's number for the end of 2999 or 9999."""
    return bool(_FILLED.fullmatch(text))


def serial_number(text: str) -> int | None:
    if DECIMAL_YEAR.match(text):
        return int(text[:4])
    return int(text) if re.fullmatch(r"-?\d{1,5}", text, re.ASCII) else None


def readings(text: str) -> Readings:
    """Every existing day that the text can mean."""
    if iso := _ISO.fullmatch(text):
        found: Readings = {None: Parts(int(iso[1]), int(iso[2]), int(iso[3]))}
    else:
        found = _candidates(text[:60])
    return {order: parts for order, parts in found.items() if parts.exists()}


def month_readings(text: str) -> Readings:
    """Every month that the text can mean: 1949-02, 02/1949, 194902, Feb-49, 1949M02."""
    plain = " ".join(re.findall(r"[0-9]+|[^0-9 ]+", " ".join(words(text[:60]))))
    if re.fullmatch(r"-?\d+[.,]\d+", text):
        return {}
    found: Readings = {}
    if parts := re.fullmatch(rf"({_LIKELY_YEAR})(?:(?: m)? ([0-9]{{1,2}})|([0-9]{{2}}))", plain):
        found = {None: _month(parts[1], int(parts[2] or parts[3]))}
    elif parts := re.fullmatch(rf"([0-9] |[0-9]{{2}} ?)({_LIKELY_YEAR})", plain):
        found = {None: _month(parts[2], int(parts[1]))}
    elif parts := re.fullmatch(r"([a-z]+) ([0-9]{2}|[0-9]{4})", plain):
        found = {None: _month(parts[2], MONTHS.get(parts[1], 0))}
    elif parts := re.fullmatch(r"([0-9]{4}) ([a-z]+)", plain):
        found = {None: _month(parts[1], MONTHS.get(parts[2], 0))}
    elif parts := re.fullmatch(r"([0-9]{1,2}) ([0-9]{2})", plain):
        found = dict.fromkeys(("dmy", "mdy"), _month(parts[2], int(parts[1])))
        if len(parts[1]) == len(parts[2]):
            found["ymd"] = _month(parts[1], int(parts[2]))
    return {order: month for order, month in found.items() if month.exists()}


def _month(year: str, month: int) -> Parts:
    return Parts(int(year), month, MIDDLE_DAY, two_digits=len(year) == 2, is_month=True)


def _parts(year: str, month: str | int, day: str) -> Parts:
    if len(year) not in (2, 4) or len(day) > 2:
        return Parts(0, 0, 0)
    return Parts(int(year), int(month), int(day), len(year) == 2)


def _candidates(text: str) -> Readings:
    tokens = re.findall(r"[0-9]+|[^0-9 ]+", " ".join(words(text)))
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    names = [
        t for t in tokens if t not in numbers and t not in _FILLERS and not _WEEKDAY.fullmatch(t)
    ]

    if len(names) == 1 and names[0] in MONTHS and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return {None: _parts(year, MONTHS[names[0]], day)}
    if names:
        return {}
    if len(numbers) == 1 and len(numbers[0]) in (7, 8):
        # In DDMMYYYY, the century stands where YYYYMMDD has its month, so the two never collide.
        digits = numbers[0].zfill(8)
        if int(digits[4:6]) <= 12:
            return {None: _parts(digits[:4], digits[4:6], digits[6:])}
        numbers = [digits[:2], digits[2:4], digits[4:]]
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return {None: _parts(first, second, third)}
    return {
        "dmy": _parts(third, second, first),
        "mdy": _parts(third, first, second),
        "ymd": _parts(first, second, third),
    }
