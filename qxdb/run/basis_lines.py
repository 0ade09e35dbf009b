"""What the build's summary says of the basis that is filed."""

from collections.abc import Callable, Iterator
from typing import Any

from qxdb.paths import OWN_MODELS

MOST_TABLES = 4
Row = dict[str, Any]
Rows = Callable[[str, str], list[Row]]
"""Those of a model of this run that meet a condition."""


def basis_lines(rows: Rows) -> Iterator[tuple[str, str]]:
    yield from _prudence(rows("prudent_reserves", "reserve > 0"))
    for row in rows("market_comparison", "sex is null and percentage is not null")[:MOST_TABLES]:
        kind = ", for death benefits" * (row["reserve_benefit"] == "death")
        shift = (
            "" if row["age_shift"] is None else f", or its ages moved by {row['age_shift']:+.1f}"
        )
        yield "Same reserve on", f"{row['percentage']:.0f}% of {row['compared_with']}{shift}{kind}"
    if mixes := [row["men_share"] for row in rows("unisex_costs", "chosen")]:
        ends = dict.fromkeys(f"{share:.0%}" for share in (min(mixes), max(mixes)))
        yield "Unisex table", f"{' to '.join(ends)} men, at the age of its mix"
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
