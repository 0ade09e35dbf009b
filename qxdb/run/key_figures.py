"""The summary's table: a row for each sex and segment, and one for them all."""

from collections.abc import Callable, Sequence
from itertools import takewhile

from qxdb.movement.totals import Row
from qxdb.study import coverage

MOST_ROWS, WIDEST = 12, 40
IN_ALL = "In all"
_SEXES = {"F": "Women", "M": "Men", "T": "Both sexes"}
_AFTER_THE_KEYS = "statistic", "along", "valuation_date", "method"


def label(row: Row, with_basis: bool = False) -> str:
    """`Women, joint`. A row's keys are its columns before the first that is none."""
    names = takewhile(lambda name: name not in _AFTER_THE_KEYS, row)
    shown = [
        _SEXES.get(row[name], str(row[name])) if name == "sex" else str(row[name]) or "(blank)"
        for name in names
        if with_basis or name != "basis"
    ]
    return ", ".join(shown) or "All lives"


def table(
    validation: Sequence[Row],
    expectancies: dict[str, list[Row]],
    reserves: Sequence[Row],
    total: Row | None,
    counted: str,
    can_add: bool,
) -> str:
    """`expectancies` are by their column's heading, and `counted` heads the deaths."""
    every = [*validation, *reserves, *(row for rows in expectancies.values() for row in rows)]
    with_basis = len({row["basis"] for row in every if "basis" in row}) > 1
    columns: dict[str, dict[str, str]] = {}

    def add(
        heading: str, rows: Sequence[Row], show: Callable[[Row], str], in_all: str = ""
    ) -> None:
        if rows:
            columns[heading] = {label(row, with_basis): show(row) for row in rows} | {
                IN_ALL: in_all
            }

    def figure(name: str, form: str) -> Callable[[Row], str]:
        return lambda row: "none" if row[name] is None else format(row[name], form)

    deaths, expected, ratios = (
        [row for row in validation if row["statistic"] == name]
        for name in ("deaths", "expected_deaths", "smr")
    )
    actual, mean = (sum(row["value"] or 0 for row in rows) for rows in (deaths, expected))
    can_add = can_add and not with_basis and mean > 0
    add(counted, deaths, figure("value", ",.0f"), f"{actual:,.0f}" if can_add else "")
    add(
        "Actual / expected",
        ratios,
        figure("value", ".3f"),
        f"{actual / mean:.3f}" if can_add else "",
    )
    for heading, rows in expectancies.items():
        add(heading, rows, figure("e_complete", ".1f"))
    if any(row["lives"] for row in reserves):
        add("In force", reserves, figure("lives", ","), f"{total['lives']:,}" if total else "")
        in_all = coverage.reserve_in_words(total) if total else ""
        add("Reserve", reserves, coverage.reserve_in_words, in_all)
    return _laid_out(columns) if columns else ""


def _laid_out(columns: dict[str, dict[str, str]]) -> str:
    names = list({name: None for own in columns.values() for name in own if name != IN_ALL})
    has_total = len(names) > 1 and any(own[IN_ALL] for own in columns.values())
    shown = names[:MOST_ROWS] + [f"and {len(names) - MOST_ROWS:,} more"] * (len(names) > MOST_ROWS)
    rows = [["", *columns]]
    for name in shown + [IN_ALL] * has_total:
        rows.append(
            [
                name if len(name) <= WIDEST else f"{name[: WIDEST - 3]}...",
                *(own.get(name, "") for own in columns.values()),
            ]
        )
    first, *widths = (max(map(len, cells)) for cells in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )
