"""Pool the small rows of `experience_analysis`, where dropping them would spoil its sums."""

from collections.abc import Mapping, Sequence

from qxdb.privacy.hidden import lives
from qxdb.sql_text import identifier, text

POOLED = "(pooled)"
_MEASURES = "deaths", "exposure", "expected_deaths"


def measures(columns: Mapping[str, str]) -> list[str]:
    return [c for c, kind in columns.items() if c.startswith(_MEASURES) and kind != "VARCHAR"]


def summed(rows: str, columns: Mapping[str, str], by: Sequence[str]) -> str:
    """A query with a row for each value of `by`. Its other labels are `POOLED`, or NULL."""

    def column(name: str, kind: str) -> str:
        own = identifier(name)
        if name in by:
            return own
        if name in measures(columns):
            return f"sum({own} order by {own})::{kind} as {own}"
        return f"{text(POOLED) if kind == 'VARCHAR' else 'null'}::{kind} as {own}"

    listed = ", ".join(column(name, kind) for name, kind in columns.items())
    return f"select {listed} from {rows} group by {', '.join(map(identifier, by))}"


def within_cells(rows: str, columns: Mapping[str, str], cell: Sequence[str], least: int) -> str:
    """Each cell's small rows become one, with as many of the next smallest as make it large."""
    place, every = (", ".join(map(identifier, names)) for names in (cell, columns))
    is_small = f"{lives('exposure')} < {least}"
    so_far = lives("sum(exposure::decimal(38, 9)) over earlier", "sum(deaths) over earlier")
    marked = f"""(
        select
            *, {is_small} or coalesce({so_far} < {least}, false) as __is_pooled
        from {rows}
        window earlier as (
            partition by {place} order by not ({is_small}), exposure, {every}
            rows between unbounded preceding and 1 preceding
        )
    )"""
    pooled = summed(f"(from {marked} where __is_pooled)", columns, cell)
    return f"select {every} from {marked} where not __is_pooled union all {pooled}"
