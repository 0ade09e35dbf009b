"""How far the payments could be from the reserve, and why."""

from collections.abc import Iterator

from qxdb.report.blocks import Block, Line, Table
from qxdb.report.edition import Edition, Group, Row, Rows
from qxdb.study import coverage

_PARTS = {
    "level": "Level: the error in the fit",
    "trend": "Trend: future improvement",
    "chance": "Chance: when these lives die",
    "all": "All three",
}
NOT_ONE_YEAR = "That is over the whole run-off: it is not a one-year figure."
STANDARD_FORMULA = (
    "Solvency II's standard formula lowers q by 20% for annuities, and raises it by 15% for death "
    "benefits. A book with both has the two charges combined, with a correlation of -0.25."
)


def risks(edition: Edition) -> Rows:
    return edition.rows("reserve_risk", "reserve_part reserve lower upper reserve_995")


def is_partly_unknown(edition: Edition) -> bool:
    reserves = edition.rows("reserves", "reserve_of_valued lives_not_valued").all
    return any(coverage.valued(row) is None for row in reserves)


def whole(edition: Edition) -> dict[str, Row]:
    """The rows of the whole portfolio, by part. No rows if a part of its reserve is unknown."""
    if is_partly_unknown(edition):
        return {}
    rows = [row for row in risks(edition).all if row["sex"] is None and row["reserve"]]
    return {row["reserve_part"]: row for row in rows}


def _against(row: Row, name: str) -> str:
    return "–" if row[name] is None else f"{row[name] / row['reserve'] - 1:+.1%}"


def in_words(edition: Edition) -> str | None:
    parts = whole(edition)
    if not parts or (total := parts["all"])["lower"] is None:
        return None
    sizes = [f"{name} {_against(parts[name], 'upper')}" for name in ("level", "trend", "chance")]
    return (
        f"With {edition.percent('reserve_risk')} confidence, the payments will be worth "
        f"from {_against(total, 'lower')} to {_against(total, 'upper')} against it. Alone, each "
        f"part could add: {', '.join(sizes)}. The 99.5% quantile is "
        f"{_against(total, 'reserve_995')}, beside {_against(total, 'reserve_solvency_ii')} for "
        f"Solvency II's shock. {NOT_ONE_YEAR}"
    )


def table(edition: Edition) -> Iterator[Block]:
    cases: list[tuple[object, Group | None, dict[str, Row]]] = [
        (group, group, {r["reserve_part"]: r for r in risks(edition).of(group) if r["reserve"]})
        for group in edition.groups
    ]
    lines = []
    for whom, group, parts in [("Whole portfolio", None, whole(edition)), *cases]:
        for part, name in _PARTS.items():
            if row := parts.get(part):
                is_all = part == "all"
                ends = [_against(row, end) for end in ("lower", "upper", "reserve_995")]
                reserve, shock = f"{row['reserve']:,.0f}", _against(row, "reserve_solvency_ii")
                cells = [whom, name, reserve * is_all, *ends, shock * is_all]
                lines.append(Line(cells, group, marked=is_all))
    intervals = edition.rows("reference_rates", "q_lower", "q_lower is not null and age = 65")
    yield Table(
        "How far the payments could be from the reserve",
        f"The {edition.percent('reserve_risk')} interval of their present value, from each "
        "risk alone and from all three. More deaths to fit on shrink the first, and more lives the "
        f"third; nothing shrinks the second. The 99.5% quantile is beside it. {NOT_ONE_YEAR} "
        + STANDARD_FORMULA
        + " The reference has no interval, so the trend's is that of a large country."
        * (not intervals.all),
        ["Group", "Risk", ">Reserve", ">From", ">To", ">99.5% quantile", ">Standard formula"],
        lines,
    )
