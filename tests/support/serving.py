"""Small warehouses, published in process, and the commands that serve them."""

import io
from contextlib import redirect_stderr, redirect_stdout

from qxdb.cli import main
from qxdb.warehouse.comments import Description
from support import shelf

SHA256 = "0" * 64


def publish_tables(folder, **queries):
    """A new version of each table, from its query. The study is taken to have no other model."""
    folder.mkdir(exist_ok=True)
    described = Description("The rates, which aren't real.", {"age": "100% whole years."})
    shelf.publish(folder / "warehouse.duckdb", queries, described=described)
    return folder


def qxdb(*arguments, fails=False):
    """What the command prints. In process, it starts a second sooner."""
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        status = main(list(map(str, arguments)))
    assert status == fails, printed.getvalue()
    return printed.getvalue()


def rates(keys="'F' as sex, 'period' as basis", ages=(60, 64), years=(2020, 2023), level=1):
    """A query of synthetic rates that use all 17 digits, and close with q = 1."""
    return f"""
        select {keys}, age::integer as age, year::integer as year,
            {level} * exp(age / 9 - 12 - (year - 2000) / 70) / (age < {ages[1]})::integer as mu,
            1 - exp(-mu) as q
        from generate_series{ages} as a(age), generate_series{years} as y(year)
    """
