"""Whether a signed table still holds, in words, from the rows of `monitoring`."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

Row = dict[str, Any]
NOTHING_YET = "no day of the study is later than the signed table's own; move `end` to compare"
_SAID = {
    "fails": "no longer holds",
    "watch": "still holds, but is to be watched",
    "holds": "still holds",
    "too early": "cannot be judged yet, on so few deaths",
}
"""From the worst verdict on."""


def whole(rows: Sequence[Row]) -> list[Row]:
    """Those of the whole portfolio: the keys come first, and are NULL."""
    keys = [*takewhile(lambda name: name != "signed_version", rows[0])] if rows else []
    return [row for row in rows if all(row[key] is None for key in keys)]


def table_name(rows: Sequence[Row]) -> str:
    version = rows[0]["signed_version"]
    return f"the table of {'version ' * version.isdecimal()}{version}"


def latest(rows: Sequence[Row]) -> tuple[str, list[Row]] | None:
    """The worst verdict of the last period that is judged, and that period's rows, lives first."""
    if not (judged := [row for row in rows if row["verdict"] in _SAID]):
        return None
    end = max(row["period_end"] for row in judged)
    last = sorted(
        (r for r in judged if r["period_end"] == end), key=lambda r: r["weights"] != "lives"
    )
    return next(word for word in _SAID if any(row["verdict"] == word for row in last)), last


def in_words(rows: Sequence[Row]) -> Iterator[str]:
    """The verdict, then its cautions, as clauses. `rows` are the whole portfolio's."""
    if not rows:
        yield NOTHING_YET
        return
    name = table_name(rows)
    if not (found := latest(rows)):
        yield f"{name} cannot be judged yet"
    else:
        verdict, last = found
        ratios = " and ".join(
            f"{row['cumulative_ratio']:.2f} by {row['weights']} "
            f"({row['cumulative_lower']:.2f} to {row['cumulative_upper']:.2f})"
            for row in last
            if row["cumulative_ratio"] is not None
        )
        start, end = min(row["period_start"] for row in rows), last[0]["period_end"]
        yield f"{name} {_SAID[verdict]}" + (
            f": from {start} to {end}, actual over expected is {ratios}" * bool(ratios)
        )
        failed = [row["period_end"] for row in rows if row["verdict"] == "fails"]
        if failed and verdict != "fails":
            yield f"it failed on {max(failed)}, and the deaths have since come back"
    if lacking := [row["period_start"] for row in rows if row["verdict"] == "lacks deaths"]:
        yield (
            f"the time from {min(lacking)} is not judged, as its deaths seem not to be all "
            "notified; set notification_delay, to `none` if none is missing"
        )
    if lost := sum(row["deaths_not_covered"] or 0 for row in rows if row["weights"] == "lives"):
        yield f"{lost:,.0f} deaths are left out, as the signed table has no rate for those lives"
