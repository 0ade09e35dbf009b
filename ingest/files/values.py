"""Clean the text of a column's values."""

import pyarrow as pa
import pyarrow.compute as pc

_PADDING = " \t\r\n\x00\x1a\u00a0\u202f\u200b\ufeff"
FORMULA = r"([=+@\t\r]|-[^\d.]|-.*[^\d.eE+-]|-.*[\d.][+-])"
"""How text starts that a spreadsheet would run."""
_TIME_OF_DAY = (
    r"(?i)(?:[T ,:]+|à )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]M)? ?"
    r"(?:Z|UTC|[+-]\d\d:?(?:\d\d)?)?$"
)


def holds(values: pa.Array, *fragments: bytes) -> bool:
    """False if no value holds any of the fragments. Far quicker than a search of each value."""
    data = values.buffers()[2]
    text = data.to_pybytes() if data else b""
    # One byte is found many times faster than two.
    return any(fragment[:1] in text and fragment in text for fragment in fragments)


def tidy(values: pa.Array, whole_numbers: bool = True) -> pa.Array:
    """Without padding, the quotes of `="007"`, or the `.0` that a whole number gains as a float."""
    values = pc.utf8_trim(values, _PADDING)
    if holds(values, b'"'):
        values = pc.replace_substring_regex(values, r'^=?"\s*(.*?)\s*"$', r"\1")
    if whole_numbers and holds(values, b".0"):
        values = pc.replace_substring_regex(values, r"^(\d+)\.0$", r"\1")
    return values


def unguarded(values: pa.Array) -> pa.Array:
    """Without the apostrophe that keeps a CSV's text from being a formula."""
    return pc.replace_substring_regex(values, f"^'{FORMULA}", r"\1")


def without_time(values: pa.Array) -> pa.Array:
    """The day as written, whatever the hour or the zone. A serial number loses its fraction."""
    if holds(values, b":"):
        values = pc.replace_substring_regex(values, _TIME_OF_DAY, "")
    if holds(values, b".", b","):
        values = pc.replace_substring_regex(values, r"^(\d{1,8})[.,]\d+$", r"\1")
    return values
