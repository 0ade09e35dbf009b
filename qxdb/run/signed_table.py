"""The version of a study's own table that `monitor` names, brought back from its warehouse."""

import json
from datetime import date, timedelta
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.movement.tables import FACTORS, RATING, TABLE
from qxdb.paths import SETTINGS, WAREHOUSE
from qxdb.run.work_database import store_rows
from qxdb.study.folder import Study
from qxdb.study.settings import Monitor
from qxdb.warehouse import attach, history

SOURCES = {TABLE: "signed_table", FACTORS: "signed_select", RATING: "signed_rating"}
_IF_ABSENT = {
    FACTORS: "select 0 as issue_age, 0 as age, 1.0 as factor",
    RATING: "select '' as factor, '' as value, 0.0 as number, 0 as age, 0.0 as score, "
    "0.0 as fading where false",
}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


def load(connection: DuckDBPyConnection, study: Study, factors: list[str]) -> dict[str, Any]:
    """Store its tables in the `raw` schema, and return the settings that describe them."""
    monitor, path = study.settings.monitor, study.folder / WAREHOUSE
    assert monitor
    with duckdb.connect() as reader:
        try:
            attach(reader, path, "read_only", path)
            number = history.resolve(reader, TABLE, monitor.version)[1]
        except (QxdbError, FileNotFoundError):
            raise QxdbError(
                f"{SETTINGS}: monitor names {quoted(monitor.version)}, but the warehouse has no "
                f"{TABLE} of that label or number. `qxdb versions` lists them. To label one, take "
                "monitor out, build, and run `qxdb label NAME`."
            ) from None
        versions = history.alongside(reader, TABLE, monitor.version)
        tables, hashes = {}, []
        for name in SOURCES:
            query = _IF_ABSENT.get(name, "")
            if name in versions:
                query = history.select(reader, name, versions[name])
                [record] = history.records(reader, "main.versions", name, versions[name])
                hashes.append(record["content_hash"])
                history.require_intact(reader, name, versions[name])
            tables[name] = reader.sql(query).to_arrow_table()
        signed = json.loads(history.records(reader, "main.versions", TABLE, number)[0]["settings"])
    _require_rated(tables[RATING], factors, monitor)
    for name, rows in tables.items():
        store_rows(connection, SOURCES[name], rows)
    end = date.fromisoformat(signed["end"])
    return {
        "monitor": f"{monitor.version} ({' '.join(each[:8] for each in hashes)})",
        "monitor_since": monitor.since or end + timedelta(1),
        "monitor_months": _MONTHS[monitor.every],
        "monitor_valued": date.fromisoformat(signed.get("valuation_date") or signed["end"]),
        "monitor_weights": signed.get("weights", "lives"),
    }


def _require_rated(rating: pa.Table, factors: list[str], monitor: Monitor) -> None:
    if lacking := sorted(set(rating["factor"].to_pylist()) - set(factors)):
        raise QxdbError(
            f"{SETTINGS}: the table of {quoted(monitor.version)} rates each life by "
            f"{', '.join(lacking)}, so to monitor it `factors` must still have that."
        )
