"""How far the reserve could move in one year, beside Solvency II's standard formula."""

from collections.abc import Iterator

from qxdb.report import reserve_risk
from qxdb.report.blocks import BLUE, GREY, Block, Figure, Line, Table, Trace, axis
from qxdb.report.edition import Edition, Group, Row, Rows

_PARTS = {
    "forecast": "The forecast revised",
    "table": "The table revised",
    "deaths": "The year's own deaths",
    "all": "All three",
}
_FORMULA = "Standard formula"


def _rows(edition: Edition) -> Rows:
    return edition.rows("one_year_risk", "reserve_part reserve capital standard_formula")


def _by_part(rows: list[Row]) -> dict[str, Row]:
    return {
        row["reserve_part"]: row for row in rows if row["reserve"] and row["capital"] is not None
    }


def whole(edition: Edition) -> dict[str, Row]:
    """The rows of the whole portfolio, by part. No rows if a part of its reserve is unknown."""
    if reserve_risk.is_partly_unknown(edition):
        return {}
    return _by_part([row for row in _rows(edition).all if row["sex"] is None])


def _assumed(edition: Edition) -> str:
    functions = {row["function"] for row in edition.lineage("lineage.parameters")}
    if "project_improvement" in functions:
        return "The forecast is made again on a drawn year of the nation's deaths."
    return (
        "The study does not make its own forecast with project_improvement, so its future rates "
        "are taken to be revised each year as that would revise a large country's. A published "
        "table is really revised less often, and then by more."
    )


def blocks(edition: Edition) -> Iterator[Block]:
    total = whole(edition)

    def bars(*_: object) -> list[Trace]:
        if not total:
            return []
        reserve = total["all"]["reserve"]
        sizes = [*(total[part]["capital"] for part in _PARTS), total["all"]["standard_formula"]]
        shares = [round(size / reserve, 5) for size in sizes]
        return [
            {
                "type": "bar",
                "orientation": "h",
                "y": [*_PARTS.values(), _FORMULA],
                "x": shares,
                "text": [f"{share:.1%}" for share in shares],
                "marker": {"color": ["#56B4E9"] * 3 + [BLUE, GREY]},
                "hoverinfo": "skip",
                "showlegend": False,
            }
        ]

    yield Figure(
        "Capital for one year",
        "The rise in the cost of the benefits that one year would pass once in 200, as a share of "
        "the reserve. It has next year's deaths, and the table as it would then be made again. "
        f"{_assumed(edition)} A new pandemic, or a cure, is not in it.",
        axis("Share of the reserve", tickformat=".0%"),
        axis("", autorange="reversed", automargin=True),
        bars,
        by_group=False,
    )
    cases: list[tuple[object, Group | None, dict[str, Row]]] = [
        (group, group, _by_part(_rows(edition).of(group))) for group in edition.groups
    ]
    lines = []
    for whom, group, parts in [("Whole portfolio", None, total), *cases]:
        if parts:
            sizes = [*(parts[part]["capital"] for part in _PARTS), parts["all"]["standard_formula"]]
            lines.append(Line([whom, *(f"{size:,.0f}" for size in sizes)], group, marked=not group))
    yield Table(
        "Capital for one year, in money",
        "The parts do not add up, as they seldom go wrong together. "
        + reserve_risk.STANDARD_FORMULA,
        ["Group", *(f">{name}" for name in (*_PARTS.values(), _FORMULA))],
        lines,
    )
