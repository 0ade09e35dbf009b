"""The section on monitoring: later deaths against a signed table, and whether that still holds."""

from collections.abc import Iterator
from typing import Any

from qxdb.report import words
from qxdb.report.blocks import BLUE, ORANGE, Block, Figure, Line, Table, Trace, across, axis
from qxdb.report.edition import Edition, Row, column
from qxdb.report.traces import short
from qxdb.study import monitoring

_NEEDS = "signed_version weights period_start period_end ratio cumulative_ratio verdict"


def whole(edition: Edition) -> list[Row]:
    rows = monitoring.whole(edition.rows("monitoring", _NEEDS).all)
    return sorted(rows, key=lambda row: (row["period_end"], row["weights"] != "lives"))


def _cumulative(rows: list[Row], weights: str, verdict: str) -> Figure:
    def trace(name: str, measure: str, **look: Any) -> Trace:
        days = [str(day) for day in column(rows, "period_end")]
        values = [short(value) for value in column(rows, measure)]
        return {"name": name, "x": days, "y": values, "mode": "lines", **look}

    limit = {"line": {"color": ORANGE, "dash": "dash"}, "mode": "lines+markers"}
    limit["marker"] = {"symbol": "line-ew-open", "size": 10}
    bars = {
        "array": [short(_gap(row, "cumulative_upper")) for row in rows],
        "arrayminus": [short(_gap(row, "cumulative_lower")) for row in rows],
        "thickness": 1,
        "width": 0,
    }
    so_far = {"mode": "lines+markers", "line": {"color": BLUE}, "error_y": bars}
    return Figure(
        f"Actual over expected so far, by {weights}",
        verdict
        + "Each point has all the deaths up to that day, with its interval. The table fails where "
        "the point passes a dashed line. Those allow for looking again in every period.",
        axis("To the end of", type="date"),
        axis("Actual over expected", hoverformat=".3f"),
        lambda *_: [
            trace("So far", "cumulative_ratio", **so_far),
            trace("Limits", "alarm_above", **limit),
            trace("Limits", "alarm_below", showlegend=False, **limit),
        ],
        layout=across(1),
        by_group=False,
    )


def _gap(row: Row, limit: str) -> float | None:
    return None if row[limit] is None else abs(row[limit] - row["cumulative_ratio"])


def _with_limits(row: Row, ratio: str, prefix: str) -> str:
    if row[ratio] is None:
        return "–"
    return f"{row[ratio]:.2f} ({row[f'{prefix}_lower']:.2f} to {row[f'{prefix}_upper']:.2f})"


def section(edition: Edition) -> Iterator[Block]:
    if not (rows := whole(edition)):
        return
    verdict = "".join(f"{words.sentence(said)} " for said in monitoring.in_words(rows))
    for weights in ("lives", "amounts"):
        if own := [row for row in rows if row["weights"] == weights]:
            yield _cumulative(own, weights, verdict * (weights == "lives"))
    yield Table(
        f"The deaths against {monitoring.table_name(rows)}",
        "Nothing is fitted again. Expected deaths have that table's own "
        "ratings and selection, and allow for the season and for deaths not yet notified.",
        ["From", "To", "By", ">Actual", ">Expected", ">Ratio", ">So far", "Verdict"],
        [
            Line(
                [
                    *(row[name] for name in ("period_start", "period_end", "weights")),
                    *(words.number(row[name], ",.0f") for name in ("actual", "expected")),
                    _with_limits(row, "ratio", "ratio"),
                    _with_limits(row, "cumulative_ratio", "cumulative"),
                    row["verdict"],
                ],
                marked=row["period_end"] == rows[-1]["period_end"],
            )
            for row in rows
        ],
    )
