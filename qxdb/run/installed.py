"""What stands for the installed code: work that other code did must be done again."""

import hashlib
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

import qxdb.ingest
import qxdb.udfs

LIBRARIES = (
    "dbt-core", "dbt-duckdb", "duckdb", "numpy", "openpyxl", "pyarrow", "pymort",
    "python-calamine", "scipy", "statsmodels", "xlrd",
)  # fmt: skip


def code_hash(*places: Path) -> str:
    """Of the Python, SQL and YAML in files and folders."""
    paths = [path for place in places for path in (place, *sorted(place.rglob("*")))]
    code = (path.read_bytes() for path in paths if path.suffix in (".py", ".sql", ".yml"))
    return hashlib.sha256(b"".join(code)).hexdigest()


@cache
def installed() -> list[str]:
    """qxdb's Python, and the libraries that read and calculate."""
    top, *parts = (Path(p.__file__ or "").parent for p in (qxdb, qxdb.ingest, qxdb.udfs))
    # In a checkout the parts are beside the package, and in a wheel inside it.
    return [
        code_hash(top, *(part for part in parts if part.parent != top)),
        sys.version,
        *map(version, LIBRARIES),
    ]
