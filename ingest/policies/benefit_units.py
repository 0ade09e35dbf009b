"""The unit of a column of rates or of periods: as `units` says, or as the column shows.

Where the column does not show it, the user is asked.
"""

import re
from unicodedata import normalize

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import numbers
from ..errors import Question
from ..options import Options
from ..words import words
from .codebook import Codebook
from .extra import Mask, Reading

Numbers = NDArray[np.float64]
HIGHEST_INDEXATION = 0.25
USUAL_INDEXATION = 0.095
"""Up to here a number is a share: few pensions grow by under 0.1%. Above, 0.1 may be either."""
LEAST_REVERSION_PERCENT = 5
"""Smaller numbers are more likely to be codes, as 1 and 2 for no and yes."""
LEAST_TELLING = 0.1
"""The share of a column's numbers that must be too large for shares. Fewer may be slips."""
UNUSUAL_YEARS = 36
"""Multiples of 12 that reach this may be months."""
_IN_A_YEAR = {"years": 1, "quarters": 4, "months": 12}
_PERIODS = {
    "months": r"(month|mois|mth)s?\b|\bmos\b",
    "quarters": r"(quarter|trimestre)s?\b",
    "years": r"(year|yr|annee|annuite)s?\b|\bans\b",
}
_FRACTION = re.compile(
    r"(?:(\d{1,2})[ -])?(\d{1,2}) ?[/\u2044] ?([1-9]\d{0,2})(?:rds?|ths?)? ?(%)?"
)
_SHOWS_ITS_UNIT = r"[%‰]$|^(\d+ ?[/\x{2044}]|\p{No})"


def parse_rates(values: pa.Array) -> tuple[Numbers, Mask]:
    """Numbers, or fractions such as 2/3, ⅔ and 66 2/3%."""
    rates, unreadable = numbers.parse_small(values)
    for at in np.flatnonzero(unreadable):
        text = normalize("NFKC", re.sub("(?<=[0-9])(?=[¼-¾⅐-⅞])", " ", values[at].as_py()))
        if fraction := _FRACTION.fullmatch(text):
            whole, above, below, percent = fraction.groups()
            rates[at] = (int(whole or 0) + int(above) / int(below)) / (100 if percent else 1)
            unreadable[at] = False
    return rates, unreadable


def reversions(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
    """Among percentages, 0.6 and 1 could be either, so those records are rejected."""
    rates, unreadable, sizes = _rates(book)
    unit, is_small = options.units.get("reversion"), (sizes > 0) & (sizes <= 1)
    if unit is None and _most_exceed(book, sizes, 1):
        if not _enough_exceed(book, sizes, LEAST_REVERSION_PERCENT):
            raise _doubt(book, "reversion", sizes > 1, "is too small a percentage to be sure of")
        unit, unreadable = "percent", unreadable | is_small
    return _as_shares(rates, sizes, unit), unreadable


def indexations(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
    rates, unreadable, sizes = _rates(book)
    unit, is_small = options.units.get("indexation"), (sizes > 0) & (sizes <= USUAL_INDEXATION)
    if unit is None and _most_exceed(book, sizes, USUAL_INDEXATION):
        either = "may be a share, as 0.1 is 10%, or a percentage, as 0.1 is 0.1%"
        if not _enough_exceed(book, sizes, HIGHEST_INDEXATION):
            raise _doubt(book, "indexation", (sizes > 0) & (sizes <= HIGHEST_INDEXATION), either)
        if book.rows[is_small].any():
            raise _doubt(book, "indexation", is_small, f"is among percentages, but {either}")
        unit = "percent"
    return _as_shares(rates, sizes, unit), unreadable


def doubt_of_header(book: Codebook, options: Options) -> Question | None:
    """Of an indexation that looks like shares, under a name that says percent.

    A spreadsheet stores the 2% that it shows as 0.02, so neither can be trusted over the other.
    """
    _, _, sizes = _rates(book)
    says_percent = re.search(r"%|p(er|our) ?cent|pct|\bpc\b", book.name.lower().replace("_", " "))
    is_settled = "indexation" in options.units or _most_exceed(book, sizes, USUAL_INDEXATION)
    if is_settled or not says_percent or not book.rows[sizes > 0].any():
        return None
    either = "may be a share, as 0.02 is 2%, or the percentage that the column's name says"
    return _doubt(book, "indexation", sizes > 0, either)


def years(role: str) -> Reading:
    """How a column of guarantees or of terms is read."""

    def read(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
        periods, unreadable = numbers.parse_small(book.values)
        name = " ".join(words(book.name))
        named = (unit for unit, pattern in _PERIODS.items() if re.search(pattern, name))
        unit = options.units.get(role) or next(named, None)
        is_long, given = periods >= UNUSUAL_YEARS, periods[(book.rows > 0) & (periods > 0)]
        if unit is None and book.rows[is_long].any() and not (given % 12).any():
            raise _doubt(book, role, is_long, "may be years or months", ("years", "months"))
        return pa.array(periods / _IN_A_YEAR[unit or "years"], from_pandas=True), unreadable

    return read


def _rates(book: Codebook) -> tuple[Numbers, Mask, Numbers]:
    """The values, which are unreadable, and the size of each that has no sign such as %; else 0."""
    rates, unreadable = parse_rates(book.values)
    is_plain = ~book.matches(_SHOWS_ITS_UNIT) & ~np.isnan(rates)
    return rates, unreadable, np.where(is_plain, np.abs(rates), 0)


def _most_exceed(book: Codebook, sizes: Numbers, limit: float) -> bool:
    return bool(2 * book.rows[sizes > limit].sum() > book.rows[sizes > 0].sum())


def _enough_exceed(book: Codebook, sizes: Numbers, limit: float) -> bool:
    return bool(book.rows[sizes > limit].sum() >= LEAST_TELLING * book.rows[sizes > 0].sum())


def _as_shares(rates: Numbers, sizes: Numbers, unit: str | None) -> pa.Array:
    in_percent = (sizes > 0) & (unit == "percent")
    return pa.array(np.where(in_percent, rates / 100, rates), from_pandas=True)


def _doubt(
    book: Codebook,
    role: str,
    values: Mask,
    doubt: str,
    units: tuple[str, str] = ("share", "percent"),
) -> Question:
    example = book.values[int(np.argmax(book.rows * values))]
    answers = (f"units: {{{role}: {unit}}}" for unit in units)
    return Question(f"{book.place}: {example} {doubt}", *answers)
