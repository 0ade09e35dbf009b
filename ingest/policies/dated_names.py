"""The day of a snapshot, from a name such as `in_force_2019Q4` or a label such as `Dec 2019`."""

import re
from calendar import monthrange
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from ..words import words
from .dates import MONTHS

_YEAR, _SHORT, _DAY = r"((?:19|20)\d\d)", r"(\d\d)", r"(\d\d?)(?: ?(?:st|nd|rd|th|er))?"
_MONTH = f"({'|'.join(MONTHS)})"
_MONTHS_IN = {"q": 3, "t": 3, "h": 6, "s": 6}
"""A quarter or a half, in English and in French."""
_Numbers = Iterable[tuple[int, int, int | None]]
"""Years, months and days. No day is the month's last."""


class Dated(NamedTuple):
    days: list[date]
    """Those that the name can mean."""
    is_sure: bool = False
    is_period: bool = False
    """The name gives a year, a quarter or a month, which is taken at its end."""


def _either_order(first: str, second: str, year: str) -> _Numbers:
    return [(int(year), int(second), int(first)), (int(year), int(first), int(second))]


def _short_day(first: str, month: str, last: str) -> _Numbers:
    """311219 or 191231. A snapshot is at a month's end, which tells them apart."""
    readings = [
        (2000 + int(last), int(month), int(first)),
        (2000 + int(first), int(month), int(last)),
    ]
    ends = [r for r in readings if 1 <= r[1] <= 12 and r[2] == monthrange(*r[:2])[1]]
    return ends or readings


def _part(year: str, kind: str, number: str) -> _Numbers:
    return [(_year(year), _MONTHS_IN[kind] * int(number), None)]


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 1970 + (int(digits) - 70) % 100


_FORMS: list[tuple[str, Callable[..., _Numbers]]] = [
    (rf"{_YEAR} (\d\d?) (\d\d?)", lambda y, m, d: [(int(y), int(m), int(d))]),
    (rf"{_YEAR}(0\d|1[0-2])(\d\d)(?:\d{{4}}|\d{{6}})?", lambda y, m, d: [(int(y), int(m), int(d))]),
    (rf"(\d\d?) (\d\d?) {_YEAR}", _either_order),
    (rf"(\d\d)(\d\d){_YEAR}", _either_order),
    (rf"{_DAY} {_MONTH} (\d\d|\d{{4}})", lambda d, m, y: [(_year(y), MONTHS[m], int(d))]),
    (rf"{_MONTH} {_DAY} {_YEAR}", lambda m, d, y: [(int(y), MONTHS[m], int(d))]),
    (rf"{_YEAR} {_MONTH} {_DAY}", lambda y, m, d: [(int(y), MONTHS[m], int(d))]),
    (rf"{_YEAR} ([qths]) (\d)", _part),
    (r"([qths]) (\d) (\d{4}|\d\d)", lambda kind, number, year: _part(year, kind, number)),
    (r"(\d) ([qths]) (\d{4}|\d\d)", lambda number, kind, year: _part(year, kind, number)),
    (rf"{_YEAR} {_MONTH}", lambda y, m: [(int(y), MONTHS[m], None)]),
    (rf"{_MONTH} (\d{{4}}|\d\d)", lambda m, y: [(_year(y), MONTHS[m], None)]),
    (rf"{_YEAR}(?: m)? ?(0\d|1[0-2])", lambda y, m: [(int(y), int(m), None)]),
    (rf"(0\d|1[0-2]) ?{_YEAR}", lambda m, y: [(int(y), int(m), None)]),
    (rf"{_SHORT} ?{_SHORT} ?{_SHORT}", _short_day),
    (_YEAR, lambda y: [(int(y), 12, None)]),
]
"""From the fullest to the barest. The first that the name has is its date."""


def _spaced(name: str) -> str:
    """`InForce31Dec2019` is `in force 31 dec 2019`."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return " ".join(re.findall(r"[0-9]+|[^0-9 ]+", " ".join(words(apart))))


def day_in(name: str) -> Dated:
    text = _spaced(name)
    for form, read in _FORMS:
        for found in re.finditer(rf"\b{form}\b", text):
            days, is_period = [], False
            for year, month, day in read(*found.groups()):
                with suppress(ValueError):
                    days.append(
                        date(year, month, monthrange(year, month)[1] if day is None else day)
                    )
                    is_period = day is None
            if days := sorted(set(days)):
                before, after = text[: found.start()], text[found.end() :]
                # 2019-20 may be a scheme's year, and 2019_1 a month or a part.
                is_cut = form == _YEAR and re.match(r" \d\d?\b", after)
                has_another = re.search(rf"\b{_YEAR}(\d\d|\d{{4}})?\b", before + after)
                return Dated(days, not (days[1:] or is_cut or has_another), is_period)
    return Dated([])


def end_of_period(label: str) -> date | None:
    """Of a cell that holds only a year, a quarter or a month."""
    text = _spaced(label)
    is_whole = any(re.fullmatch(rf"(?:[a-z]{{1,3}} )?{form}", text) for form, _ in _FORMS)
    found = day_in(label)
    return found.days[0] if is_whole and found.is_sure and found.is_period else None
