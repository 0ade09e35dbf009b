"""Where a final table falls with age, in words."""

from duckdb import DuckDBPyConnection

from qxdb.sql_text import leading
from qxdb.study.coverage import Table, ages, run_of
from qxdb.udfs.validation.plausibility import NEGLIGIBLE

RISING_FROM = 55


def falls(connection: DuckDBPyConnection, relation: str) -> list[tuple[dict[str, object], str]]:
    """For each key whose rates fall past that age in some year, from the largest fall."""
    table = Table(connection, relation)
    if not table.is_rates:
        return []
    keys = leading(table.keys)
    found = connection.execute(
        f"""
        select {keys} max(__fall), min(age), max(age), min(year), max(year)
        from (
            select *, 1 - q / lag(q) over (partition by {keys} year order by age) as __fall
            from {table.rates} where age >= {RISING_FROM} and q > 0 and q < 1
        )
        where __fall > {NEGLIGIBLE}
        group by all having count(*) > 0
        order by {keys} 1
        """
    ).fetchall()
    return [
        (
            dict(zip(table.keys, key, strict=True)),
            f"by up to {fall:.1%}, at {ages(first, last)}"
            + ("" if since is None else f", in {run_of(since, until)}"),
        )
        for *key, fall, first, last, since, until in sorted(found, key=lambda row: -row[-5])
    ]
