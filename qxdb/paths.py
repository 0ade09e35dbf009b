"""The names of what a study's folder holds, and the place of qxdb's own models."""

import glob
import os
from pathlib import Path

import qxdb.ingest

ROOT = Path(qxdb.ingest.__file__).parent.parent
"""The folder of `models` and `macros`: the package when installed, else the repository."""

SETTINGS = "study.yml"
PROJECT = "dbt_project.yml"
OWN_MODELS = "models"
PACKAGE = ".qxdb"
WORK = "target"
COPIES = f"{WORK}/databases"
FRAMES = "frames"
REJECTS = "rejects.csv"
WAREHOUSE = "warehouse.duckdb"
REPORT = "report.html"


def matching(folder: Path, name: str) -> list[str]:
    """The files that a name stands for. A file of exactly that name comes before a glob."""
    if os.path.lexists(folder / name):
        return [name]
    matches = glob.glob(name, root_dir=folder, recursive=True)  # noqa: PTH207
    # Excel keeps a lock file, ~$NAME, beside an open workbook.
    return sorted(match for match in matches if not Path(match).name.startswith("~$"))
