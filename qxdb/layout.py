"""The names of what a study's folder holds."""

SETTINGS = "study.yml"
PROJECT = "dbt_project.yml"
OWN_MODELS = "models"
PACKAGE = ".qxdb"
WORK = "target"
REJECTS = "rejects.csv"
WAREHOUSE = "warehouse.duckdb"
