"""The limits that the manual states. Each is far above real use."""

from .errors import IngestError

MIB = 2**20
GIB = 2**30

FILE_BYTES = 64 * GIB
"""A text or Parquet file, after gzip."""
PACKING_RATIO = 200
"""Of gzip and workbooks. Records compress by 5 to 20. Checked from `PACKING_RATIO_FROM` bytes."""
PACKING_RATIO_FROM = 64 * MIB
WORKBOOK_BYTES = 2 * GIB
"""Unpacked."""
SHEET_ROWS = 2**20
HELD_CELLS = 30_000_000
"""Rows times columns of an xlsb sheet, or of all the sheets of an ods, which are held whole."""
XML_BYTES = 64 * MIB
LINE_BYTES = MIB
COLUMNS = 2_000
HEADER_LINES = 100
"""The header is among the first of these."""
DISTINCT_VALUES = 500_000
"""In one column of dates or codes. Three centuries have 110,000 days."""
SEGMENT_VALUES = 1_000
"""In one column. More would be a list of people, which must not be published."""
SEGMENTS = FACTORS = 10
AMOUNT = 10**12
MALFORMED_ROWS = 1_000_000
TABLE_CELLS = 100_000_000
"""Rows times columns of a national or reference table, which is read whole."""

OLDEST_LIFE = 125
OLDEST_TABLE_AGE = 150
FIRST_YEAR, LAST_YEAR = 1500, 2500
"""Of a table."""


def check(place: str, what: str, size: int, limit: int) -> None:
    if size > limit:
        raise IngestError(f"{place}: {what} is past the limit of {limit:,}.")


def check_packing(place: str, unpacked: int, packed: int) -> None:
    if unpacked > PACKING_RATIO_FROM:
        check(place, "the compression ratio", unpacked // packed, PACKING_RATIO)
