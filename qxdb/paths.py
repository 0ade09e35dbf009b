"""The names of what a study's folder holds, and the place of qxdb's own models."""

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
