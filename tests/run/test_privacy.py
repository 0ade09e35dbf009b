"""No id or date of birth of the input reaches anything that is passed on."""

import csv
import re
import zipfile

import pyarrow.parquet as pq
from support.serving import qxdb


def personal(study):
    with (study.folder / "lives.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {row[column] for row in rows for column in ("id", "birth_date")}


def leaked(text, secrets):
    return set(re.findall(r"P\d{5}|\d{4}-\d\d-\d\d", text)) & secrets


def readable(path):
    """With what is compressed opened."""
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return "".join(book.read(name).decode() for name in book.namelist())
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        return str(table.schema.metadata) + str(table.to_pandas().astype(str).to_numpy().tolist())
    return path.read_text("utf-8")


def test_scan_finds_the_personal_data_where_it_is(built_study):
    secrets = personal(built_study)
    assert leaked(readable(built_study.folder / "target" / "policies.parquet"), secrets) == secrets


def test_warehouse_report_exports_and_logs_have_no_id_or_date_of_birth(built_study, tmp_path):
    secrets, folder = personal(built_study), built_study.folder
    tables = built_study.rows("select schema_name || '.' || table_name from duckdb_tables()")
    texts = {
        table: str(built_study.rows(f"select distinct to_json(t)::varchar from {table} as t"))
        for (table,) in tables
    }
    assert len(texts) > 50

    qxdb("report", folder, "--output", tmp_path / "report.html")
    for kind in ("xlsx", "xml", "parquet", "csv"):
        qxdb("export", "mortality_table", "--study", folder, "-o", tmp_path / f"table.{kind}")
    for name in ("lexis_triangles", "rejects", "reserves"):
        qxdb("export", name, "--study", folder, "-o", tmp_path / f"{name}.xlsx")
    files = [*tmp_path.iterdir(), *(folder / "logs").iterdir()]
    assert {"report.html", "dbt.log", "table.xml"} <= {path.name for path in files}
    texts |= {path.name: readable(path) for path in files}
    texts["output"] = built_study.first_output
    texts["bytes"] = built_study.warehouse.read_bytes().decode("latin-1")
    assert {name: found for name, text in texts.items() if (found := leaked(text, secrets))} == {}
