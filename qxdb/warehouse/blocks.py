"""Find damage anywhere in the file. DuckDB itself checks a block only when a query reads it."""

from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier

_HEADER_BYTES = 3 * 4096
_SEED, _FACTOR = np.uint64(5381), np.uint64(0xBF58476D1CE4E5B9)
"""Of the checksum that starts each block, in DuckDB's storage format."""


def check(connection: DuckDBPyConnection, file: Path) -> None:
    """Raise DuckDB's error if a block that holds data is damaged."""
    if not checksums_hold(connection, file):
        # The block may be a free one. DuckDB decides, which takes ten times as long.
        for place, table in connection.execute(
            "select schema_name, table_name from duckdb_tables() where database_name = 'warehouse'"
        ).fetchall():
            relation = f"warehouse.{identifier(place)}.{identifier(table)}"
            connection.execute(f"select bit_xor(hash(columns(*))) from {relation}").fetchall()


def checksums_hold(connection: DuckDBPyConnection, file: Path) -> bool:
    [(size, count)] = connection.execute(
        "select block_size, total_blocks from pragma_database_size() "
        "where database_name = 'warehouse'"
    ).fetchall()
    block = np.empty(size // 8, dtype="<u8")
    with file.open("rb") as opened:
        opened.seek(_HEADER_BYTES)
        return all(
            opened.readinto(block.data) == size
            and block[0] == _SEED ^ np.bitwise_xor.reduce(block[1:] * _FACTOR)
            for _ in range(count)
        )
