"""The summary's lines on the whole book's reserve: its size, its risks and why it moved."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from qxdb.movement.steps import CLOSING, NOT_SPLIT, OPENING, in_figures
from qxdb.movement.totals import Row, whole_movement, whole_reserve
from qxdb.movement.valuations import MOVEMENT, RESERVES
from qxdb.study import coverage
from qxdb.study.settings import Settings
from qxdb.warehouse import history, opened
from qxdb.warehouse.publishing import Version

NOTABLE_REFERENCE = 0.01
_OF_THE_REFERENCE = "reference", "scale", "leaders"
Line = tuple[str, str]


def size(reserves: Sequence[Row], segments: Collection[str], settings: Settings) -> Iterator[Line]:
    day = reserves[0]["valuation_date"]
    if settings.by_age_alone:
        yield "Reserve", "none: the records have no date, so no life is known to be in force"
        return
    if not any(row["lives"] for row in reserves):
        yield "Reserve", f"none: no life is in force at the end of {day}"
        return
    terms = [str(day), coverage.interest_in_words(settings.interest)]
    terms += ["1 a year for each life, as there are no amounts"] * reserves[0]["amount_is_assumed"]
    total = whole_reserve(reserves, segments)
    shown = coverage.reserve_in_words(total) if total else "as above"
    yield "Reserve", f"{shown} ({', '.join(terms)})"
    if total and total["prudent_reserve"]:
        yield "Prudent reserve", f"{total['prudent_reserve']:,.0f}"


def by_closure(reserves: Sequence[Row], risks: Sequence[Row]) -> Iterator[Line]:
    gaps = {}
    for method in {row["method"] for row in risks if row["scenario"] == "base"} - {"chosen"}:
        found = [
            r["reserve_gap"] for r in risks if (r["scenario"], r["method"]) == ("base", method)
        ]
        if None not in found and (total := sum(row["reserve_of_valued"] for row in reserves)):
            gaps[method] = sum(found) / total
    if gaps:
        ends = sorted(gaps, key=lambda method: (gaps[method], method))
        least, most = (f"{round(gaps[m], 4) + 0:+.2%} ({m})" for m in (ends[0], ends[-1]))
        yield "Reserve by closure", f"from {least} to {most}"


def risks(run_off: Sequence[Row], one_year: Sequence[Row]) -> Iterator[Line]:
    """From the whole book's rows of `reserve_risk` and of `one_year_risk`."""
    by_part = {row["reserve_part"]: row for row in run_off}

    def gap(part: str, column: str) -> str:
        return f"{by_part[part][column] / by_part[part]['reserve'] - 1:+.1%}"

    if "all" in by_part:
        sizes = ", ".join(f"{part} {gap(part, 'upper')}" for part in ("level", "trend", "chance"))
        yield "Reserve's interval", f"{gap('all', 'lower')} to {gap('all', 'upper')} ({sizes})"
        quantile = f"{gap('all', 'reserve_995')} over the whole run-off"
        shock = f"Solvency II's standard formula is {gap('all', 'reserve_solvency_ii')}"
        yield "Reserve at 99.5%", f"{quantile}; {shock}"
    for row in one_year:
        if row["reserve_part"] == "all" and row["capital"] is not None:
            yield (
                "In one year, at 99.5%",
                f"{row['capital']:+,.0f} ({row['capital'] / row['reserve']:+.1%})",
            )


def since_earlier_versions(
    path: Path, versions: Sequence[Version], is_whole: bool
) -> tuple[list[Line], list[Line]]:
    """The movement; and what is said only once, of a new reference."""
    own = next((version for version in versions if version.table == RESERVES), None)
    if own is None or own.number == 1 or not is_whole:
        return [], []
    with opened(path) as warehouse:
        now, before = (_movement(warehouse, n) for n in (own.number, own.number - 1))
        news = [*_new_reference(warehouse, own.number, now, before)] if own.is_new else []
    if not (total := whole_movement(now)):
        return [], news
    since = f"{total.opening:,.0f} on {total.opening_date} ({_end(now, OPENING)['reserve_note']})"
    lines = [
        ("Movement", f"{total.closing - total.opening:+,.0f} ({total.share:+.1%}), from {since}")
    ]
    figures = {name: in_figures("", change) for name, change in total.steps.items()}
    names, widths = (max(map(len, each), default=0) for each in (figures, figures.values()))
    return lines + [("", f"  {n:<{names}}  {f:>{widths}}") for n, f in figures.items()], news


def _end(rows: Sequence[Row], step: str) -> Row:
    return next(row for row in rows if row["reserve_step"] == step)


def _rows(warehouse: DuckDBPyConnection, table: str, version: int) -> list[Row]:
    found = warehouse.sql(history.select(warehouse, table, version))
    return list(found.to_arrow_table().to_pylist())


def _movement(warehouse: DuckDBPyConnection, reserves: int) -> list[Row]:
    """The one that closes with that version of the reserves, if any."""
    version = history.alongside(warehouse, RESERVES, reserves).get(MOVEMENT)
    rows = _rows(warehouse, MOVEMENT, version) if version else []
    return rows if rows and {"reserve_step", "reserve_note"} <= rows[0].keys() else []


def _new_reference(
    warehouse: DuckDBPyConnection, version: int, now: Sequence[Row], before: Sequence[Row]
) -> Iterator[Line]:
    """The movement may open with an earlier version than the last. Then the last version's own
    step for the reference is taken off."""
    old, new = (
        {
            row["sha256"]
            for row in history.records(warehouse, "lineage.inputs", RESERVES, number)
            if row["kind"] in _OF_THE_REFERENCE
        }
        for number in (version - 1, version)
    )
    was, is_now = (
        sum(row.get("reserve_of_valued") or 0 for row in _rows(warehouse, RESERVES, number))
        for number in (version - 1, version)
    )
    if old == new or not (was and is_now):
        return
    if (
        now
        and before
        and _end(now, OPENING)["reserve_note"] != _end(before, OPENING)["reserve_note"]
    ):
        before = []
    is_split = bool(now) and not any(row["reserve_step"] == NOT_SPLIT for row in (*now, *before))
    change, cause = is_now - was, "with any other changes, it moves"
    if is_split and all(r["reserve"] is not None for r in now if r["reserve_step"] == CLOSING):
        step, earlier = (
            sum(row["reserve_change"] for row in rows if row["reserve_step"] == "reference")
            for rows in (now, before)
        )
        change, cause = step - earlier, "it moves"
    if abs(change / was) > NOTABLE_REFERENCE:
        yield (
            "New reference",
            f"{cause} the reserve by {change / was:+.1%} against version {version - 1}. Check its "
            "last years, which set the forecast's level and trend",
        )
