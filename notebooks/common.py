"""What the notebooks share: opening a study, reading a published table, and the plots' style."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import plotly.express as px
import polars as pl

import qxdb

OKABE_ITO = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000"]
LABELS = {
    "age": "Age",
    "year": "Calendar year",
    "sex": "Sex",
    "method": "Method",
    "q": "Probability of death, q",
}
LOG_AXIS = {"type": "log", "dtick": "D2", "tickformat": "~g"}

px.defaults.template = "plotly_white"
px.defaults.color_discrete_sequence = OKABE_ITO
px.defaults.color_continuous_scale = "Cividis"
px.defaults.height = 440
px.defaults.category_orders = {"sex": ["F", "M"]}
px.defaults.labels = LABELS


def open_study(folder):
    """A connection to the study's warehouse, with one more view.

    `cells` has the Lexis squares or the parallelograms, whichever the study's table is on.
    """
    try:
        db = qxdb.connect(folder)
    except qxdb.QxdbError as error:
        raise qxdb.QxdbError(
            f"{error} For the demo, run `qxdb demo` at the top of the checkout. "
            "For another study, set STUDY or the environment's QXDB_STUDY to its folder."
        ) from None
    db.execute("""
        create view cells as
        from (from lexis_squares union all by name from lexis_parallelograms)
        where basis in (select basis from mortality_table)
    """)
    return db


def read_tables(*names):
    """Files or `soa:ID` tables, as `qxdb read` understands them."""
    with TemporaryDirectory() as folder:
        output = Path(folder) / "tables.parquet"
        command = [sys.executable, "-m", "qxdb", "read", *names, "--output", output]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise qxdb.QxdbError(done.stderr.strip())
        return pl.read_parquet(output.read_bytes())


def error_bars(frame, value):
    """Plotly's arguments for the interval in the columns `VALUE_lower` and `VALUE_upper`."""
    return {
        "error_y": (frame[f"{value}_upper"] - frame[value]).to_numpy(),
        "error_y_minus": (frame[value] - frame[f"{value}_lower"]).to_numpy(),
    }
