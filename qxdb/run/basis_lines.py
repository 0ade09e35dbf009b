"""What the build's summary says of the basis that is filed."""

from collections.abc import Callable, Iterator
from typing import Any

from qxdb.paths import OWN_MODELS

Row = dict[str, Any]
Rows = Callable[[str, str], list[Row]]
"""Those of a model of this run that meet a condition."""


def basis_lines(rows: Rows) -> Iterator[tuple[str, str]]:
    yield from _prudence(rows("prudent_reserves", "reserve > 0"))
    changes = rows("qxdb_own_changes", "age = 0")
    if any(row["scenario_change"] is None for row in changes):
        yield (
            "Scenarios not valued",
            f"those that close the table again. {OWN_MODELS}/mortality_table.sql changes the "
            "fitted rates, and does not close each sex by one close_ function, so its changes "
            "cannot be carried over. For a margin, set prudence",
        )
    elif changes:
        yield "Scenarios", f"each has the changes that {OWN_MODELS}/mortality_table.sql makes"


def _prudence(rows: list[Row]) -> Iterator[tuple[str, str]]:
    if not rows:
        return
    best, cost = (sum(row[name] for row in rows) for name in ("reserve", "margin_cost"))
    how = [f"a margin of {100 * rows[0]['margin']:g}%"] * (rows[0]["margin"] > 0)
    how += ["no weaker than the named table"] * (rows[0]["reserve_floor"] is not None)
    yield "Prudence", f"costs {cost:,.0f}, or {cost / best:+.1%} ({', '.join(how) or 'no margin'})"
    if any(row["margin_cost_share"] < -1e-9 for row in rows):
        yield (
            "Warning",
            "the margin lowers a reserve, as it does for a death benefit that grows faster than "
            "the interest; see prudent_reserves",
        )
