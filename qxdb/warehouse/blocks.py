"""Find damage anywhere in the file. DuckDB itself checks a block only when a query reads it."""

from collections.abc import Set
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, text

_HEADER_BYTES, _BLOCK_BYTES = 3 * 4096, 1 << 18
_SEED, _FACTOR = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)
"""Of the checksum that starts each block, in DuckDB's storage format."""


def check(connection: DuckDBPyConnection, sound: Set[int]) -> None:
    """Raise DuckDB's error if a block that holds data is not among these, and is damaged."""
    [(count,)] = connection.execute(
        "select total_blocks from pragma_database_size() where database_name = 'warehouse'"
    ).fetchall()
    if not (doubtful := set(range(count)) - sound):
        return
    # A free block need never have been written.
    for place, table in connection.execute(
        "select schema_name, table_name from duckdb_tables() where database_name = 'warehouse'"
    ).fetchall():
        relation = f"warehouse.{identifier(place)}.{identifier(table)}"
        used = connection.execute(
            "select distinct unnest([block_id] || additional_block_ids) "
            f"from pragma_storage_info({text(relation)})"
        )
        if doubtful & {block for (block,) in used.fetchall()}:
            connection.execute(f"select bit_xor(hash(columns(*))) from {relation}").fetchall()


def sound(file: Path) -> set[int]:
    """The blocks that agree with their checksums."""
    block, found = np.empty(_BLOCK_BYTES // 8, dtype="<u8"), set()
    with file.open("rb") as opened:
        opened.seek(_HEADER_BYTES)
        for number in range((file.stat().st_size - _HEADER_BYTES) // _BLOCK_BYTES):
            opened.readinto(block.data)
            if block[0] == _SEED ^ np.bitwise_xor.reduce(block[1:] * _FACTOR):
                found.add(number)
    return found
