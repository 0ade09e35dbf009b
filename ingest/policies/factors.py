"""The columns that the setting `factors` names, and those that it could."""

import re
from collections.abc import Collection
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import numbers
from ..files.sheet import Row, Sheet
from ..options import Options
from . import hints
from .codebook import Codebook

FACTOR = "factor "
"""Before a factor's key, it makes the name of its codebook."""
NUMERIC_SHARE = 0.99
"""A column holds numbers if this share of its records that are not blank do."""
_WRITTEN_NUMBER = r"^\W{0,2}\d[\d\s\p{Zs}.,'’]*([eE][-+]?\d+)?\W{0,2}$"
_NO_NUMBER = r"(?i)^(|\.|-|na|n/a|#n/a|nan|null|none)$"
_NO_FACTOR = re.compile(
    r"(?i)death|dead|died|d[ée]c[èe]s|cause|exit|sortie|status|statut|reason|motif|claim|"
    r"expos|expected|actual|duration|\bage\b|name|\bnom\b|address|adresse|mail|phone"
)


def field(key: str) -> pa.Field:
    return pa.field(f"__factor_{key}", pa.string())


def meanings(book: Codebook, options: Options, sheet: Sheet) -> pa.Array:
    """Each value as text. Numbers are written in one way, however the file has them.

    With a leading zero they are codes, as postcodes are.
    """
    is_number, is_blank = book.matches(_WRITTEN_NUMBER), book.matches(_NO_NUMBER)
    filled = book.rows[~is_blank].sum()
    if book.rows[is_number].sum() < NUMERIC_SHARE * filled or book.matches(r"^0\d").any():
        return pa.array([normalize("NFC", value) for value in book.values.to_pylist()])
    written = pc.if_else(is_number, book.values, "")
    decimal = options.decimal or numbers.decimal_mark(book.place, [written], sheet.decimal)
    found, is_unreadable = numbers.parse(written, decimal)
    if book.rows[is_unreadable].sum() > (1 - NUMERIC_SHARE) * filled:
        return book.values
    return pa.array(["" if np.isnan(number) else f"{number:.15g}" for number in found.tolist()])


def possible(sheet: Sheet, header: Row, used: Collection[int]) -> list[str]:
    """The other columns, but for dates, ids, free text and what is named like an outcome."""

    def could_be(name: str, values: list[str]) -> bool:
        is_number = 2 * len(hints.numbers_among(values)) > len(values)
        is_text = not is_number and len({*values}) == len(values) >= hints.ROWS_THAT_REPEAT
        is_code = is_text and all(len(value) <= 8 for value in values)
        named = name.replace("_", " ").replace(".", " ")
        is_id = re.search(r"(?i)\b(id|no|number|num)$", named)
        return bool(values) and not (
            _NO_FACTOR.search(named)
            or is_id
            or hints.are_dates(values)
            or (is_text and not is_code)
        )

    return [
        name.strip()
        for at, name in enumerate(header.cells)
        if name.strip() and at not in used and could_be(name, hints.first_values(sheet, header, at))
    ]
