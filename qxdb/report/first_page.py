"""The page that opens the report, for a board: the whole book's figures, drawn, on one sheet."""

import json
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from statistics import NormalDist
from typing import NamedTuple

from qxdb.ingest.errors import IngestError
from qxdb.ingest.options import Source
from qxdb.ingest.tables import labels, xtbml
from qxdb.movement.totals import whole_reserve
from qxdb.report import monitoring, movement, one_year, pooling, reserve_risk, reserves, words
from qxdb.report.blocks import BLUE, ORANGE, Figure, Trace, across, axis
from qxdb.report.edition import WHOLE, Edition, Group, Row, column
from qxdb.report.traces import plain, points, short, with_limits
from qxdb.report.trends import AGE
from qxdb.report.watch import UNCERTAIN, Point
from qxdb.study import coverage, method_names
from qxdb.study.monitoring import latest, table_name

MOST_POINTS, MOST_LETTERS, MOST_BARS = 4, 230, 7
SLIGHT = 0.001
"""A point that is worth less of the reserve than this waits for the next page."""
MILLION = 1e6
AGE_BAND, WIDEST_INTERVAL = 5, 1.0
_SMALL = {"height": 250, "showlegend": False, "hovermode": "closest"}


class Tile(NamedTuple):
    title: str
    figure: str
    note: str


class FirstPage(NamedTuple):
    basis: str
    tiles: list[Tile]
    figures: list[Figure]
    points: list[Point]


def first_page(edition: Edition, watch: list[Point]) -> FirstPage:
    total = _total(edition)
    tiles = [*_reserve_tiles(edition, total), *_movement_tile(edition), *_fit_tile(edition)]
    tiles += _monitoring_tile(edition)
    if not total:
        tiles += _expectancy_tiles(edition)
    figures = [*_movement_chart(edition), *_risk_chart(edition, total), *_fit_charts(edition)]
    # With no reserve, no point is too slight beside it.
    least = SLIGHT if total else 0
    weighty = [p for p in watch if p.lead != UNCERTAIN and (p.is_fault or p.effect >= least)]
    shown = [point._replace(text=_cut(point.text)) for point in weighty[:MOST_POINTS]]
    return FirstPage(_cut(_basis(edition), 2 * MOST_LETTERS), tiles, figures, shown)


def _cut(text: str, most: int = MOST_LETTERS) -> str:
    """At the end of a sentence, if one ends in time."""
    if len(text) <= most:
        return text
    sentences = text[:most].rpartition(". ")[0]
    return f"{sentences}." if sentences else textwrap.shorten(text, most, placeholder="…")


def _name(file: str) -> str:
    """A table of the Society of Actuaries goes by its title, up to where that gives its sex."""
    with suppress(IngestError):
        if file.startswith(xtbml.PREFIX):
            title = xtbml.title_of(Source(file, xtbml.soa_path(file)))
            return re.split(r"\s[–-]? ?,", labels.proper_name(title))[0] or title
    return file.rpartition("/")[2]


def _basis(edition: Edition) -> str:
    settings = edition.settings("reserves")
    inputs = edition.lineage("lineage.inputs")
    tables, scales = (
        words.listed([*{_name(row["file"]): None for row in inputs if row["kind"] == kind}], most=2)
        for kind in ("reference", "scale")
    )
    has_portfolio = bool(settings.get("policies") or settings.get("experience"))
    said = [tables + f" with {scales}" * bool(scales)] * bool(tables)
    if has_portfolio:
        period = f"the deaths of {settings['start'][:4]} to {settings['end'][:4]}"
        by_amounts = ", by amounts" * (settings.get("weights") == "amounts")
        said = [
            f"{said[0]}, fitted to {period}{by_amounts}"
            if said
            else f"Graduated from {period}{by_amounts}"
        ]
    fits = edition.lineage("lineage.parameters")
    for row in [row for row in fits if row["function"].startswith("project_") and not scales][:1]:
        rates = {r["value"] for r in fits if r["parameter"] == "long_term_rate"}
        step = method_names.step(row["function"], json.loads(row["options"]))
        said.append(
            f"long-term improvement of {100 * min(rates):g}%" if len(rates) == 1 else str(step)
        )
    allowed = ["selection"] * (settings.get("selection", "none") != "none")
    allowed += ["late deaths"] * edition.holds("late_deaths")
    factors = [*settings.get("factors", ())]
    said += [f"rated by {words.listed(factors, most=3)}"] * bool(factors)
    said += [f"allowing for {words.listed(allowed)}"] * bool(allowed)
    if edition.has("reserves") and "interest" in settings:
        rises = f", with rises of {100 * settings['indexation']:g}%" * bool(settings["indexation"])
        said.append(f"discounted {coverage.interest_in_words(settings['interest'])}{rises}")
    return ". ".join(["; ".join(said), *_in_the_markets_words(edition)]) + "." if said else ""


def _in_the_markets_words(edition: Edition) -> list[str]:
    """Of a book with one kind of benefit, on the first two tables that it is compared with."""
    rows = edition.rows("market_comparison", "sex compared_with percentage").all
    rows = [row for row in rows if row["sex"] is None and row["percentage"]]
    shown = [f"{row['percentage']:.0f}% of {row['compared_with']}" for row in rows]
    is_plain = 0 < len(rows) == len(set(column(rows, "compared_with")))
    return [f"The reserve is that of {', or '.join(shown[:2])}"] * is_plain


def _total(edition: Edition) -> Row | None:
    """Under `min_lives`, that of the rows that may be shown."""
    needs = "valuation_date lives reserve_of_valued lives_not_valued amount_is_assumed"
    shown, every = (edition.rows("reserves", needs, whole=whole).all for whole in (False, True))
    segments = edition.settings("reserves").get("segments", ())
    if len(shown) < len(every) and not reserve_risk.whole(edition):
        part = whole_reserve(shown, segments)
        return part and part | {"lives_not_valued": 1}
    return whole_reserve(every, segments)


def _reserve_tiles(edition: Edition, total: Row | None) -> Iterator[Tile]:
    if not total:
        return
    title, reserve = f"Reserve on {total['valuation_date']}", coverage.valued(total)
    if not reserve:
        yield Tile(title, coverage.reserve_in_words(total), "")
        return
    risk, notes = reserve_risk.whole(edition).get("all"), [f"{reserve:,.0f}"] * (reserve >= MILLION)
    if risk and risk["lower"] is not None:
        ends = " to ".join(words.money(risk[end], reserve) for end in ("lower", "upper"))
        notes.append(f"{edition.percent('reserve_risk')} interval: {ends}")
    notes += ["For 1 a year to each life"] * total["amount_is_assumed"]
    figure = "at least " * bool(total["lives_not_valued"]) + words.money(reserve)
    yield Tile(title, figure, "\n".join(notes))
    if prudent := total["prudent_reserve"]:
        margin = f"{words.money(prudent - reserve)},\nor {prudent / reserve - 1:.1%}"
        yield Tile("Prudent reserve", words.money(prudent), f"A margin of {margin}")
    if year := one_year.whole(edition).get("all"):
        note = f"{year['capital'] / year['reserve']:+.1%}, passed one year in 200"
        yield Tile("One-year risk", words.money(year["capital"], signed=True), note)


def _movement_tile(edition: Edition) -> Iterator[Tile]:
    if moved := movement.of_whole_book(edition):
        yield Tile(
            "Movement",
            words.money(moved.closing - moved.opening, signed=True),
            f"{moved.share:+.1%}, from {words.money(moved.opening)}",
        )


def _is_by_amounts(edition: Edition) -> bool:
    return bool(edition.settings("validation").get("weights") == "amounts")


def _fit_tile(edition: Edition) -> Iterator[Tile]:
    rows = edition.compared("validation", WHOLE, None) if edition.can_add else []
    deaths, expected = (
        sum(row["value"] or 0 for row in rows if row["statistic"] == name)
        for name in ("deaths", "expected_deaths")
    )
    if not expected:
        return
    note = "By amounts" if _is_by_amounts(edition) else f"On {deaths:,.0f} deaths"
    if not _is_by_amounts(edition) and edition.has("experience_analysis", "expected_deaths_amount"):
        ratio = "sum(deaths_amount - coalesce(deaths_not_covered_amount, 0))"
        ratio += " / sum(expected_deaths_amount)"
        [row] = edition.query(
            f"select {ratio} as ratio from {edition.relation('experience_analysis')}"
        )
        note += f"\nBy amounts, {row['ratio']:.1%}" if short(row["ratio"]) else ""
    yield Tile("Actual over expected", f"{deaths / expected:.1%}", note)


def _monitoring_tile(edition: Edition) -> Iterator[Tile]:
    if found := latest(monitoring.whole(edition)):
        verdict, rows = found
        shown = [row for row in rows if row["cumulative_ratio"] is not None]
        ratios = ", ".join(f"{row['cumulative_ratio']:.0%} by {row['weights']}" for row in shown)
        note = f"To {rows[0]['period_end']}" + f": {ratios}" * bool(ratios)
        yield Tile(_cut(words.sentence(table_name(rows))[:-1], 60), verdict.capitalize(), note)


def _expectancy_tiles(edition: Edition) -> Iterator[Tile]:
    when = f"age = {AGE} and year = {edition.year}"
    rows = edition.rows("life_expectancy", "along age year e_complete", when)
    for group in edition.groups[:MOST_POINTS]:
        for along, name in (("cohort", "with improvement"), ("year", "on that year's rates")):
            if row := rows.one(group, along=along):
                note = f"At {AGE} in {edition.year}, {name}"
                title = _cut(f"Life expectancy: {words.within(group)}", 60)
                yield Tile(title, f"{row['e_complete']:.1f} years", note)
                break


def _chart(
    title: str, caption: str, x: Trace, y: Trace, traces: list[Trace], **layout: object
) -> Figure:
    def draw(group: Group, method: str | None) -> list[Trace]:
        return traces

    return Figure(title, caption, x, y, draw, layout=_SMALL | layout, by_group=False)


def _movement_chart(edition: Edition) -> Iterator[Figure]:
    if (moved := movement.of_whole_book(edition)) and moved.steps:
        least = MILLION if moved.closing >= 100 * MILLION else 0

        def figure(change: float) -> str:
            return words.money(change, max(abs(change), least), signed=True)

        yield _chart(
            "Why the reserve moved",
            f"Since {moved.opening_date}.",
            axis("", showticklabels=False, zeroline=True),
            axis("", type="category", dtick=1, showgrid=False, autorange="reversed"),
            movement.waterfall(moved.steps, figure),
            margin={"l": 8, "r": 8, "t": 4, "b": 4},
        )


def _risk_chart(edition: Edition, total: Row | None) -> Iterator[Figure]:
    if not total or not total["reserve_of_valued"]:
        return
    bars = {}
    if year := one_year.whole(edition).get("all"):
        bars["One year, at 99.5%"] = year["capital"] / year["reserve"]
    if (risk := reserve_risk.whole(edition).get("all")) and risk["reserve_995"] is not None:
        bars["The run-off, at 99.5%"] = risk["reserve_995"] / risk["reserve"] - 1
    gaps = [row for row in reserves.sensitivities(edition, WHOLE) if row["method"] == "chosen"]
    gaps = [row for row in gaps if not row["scenario"].startswith("a death ")]
    for row in reversed(gaps):
        if abs(row["reserve_gap_share"]) >= SLIGHT and len(bars) < MOST_BARS:
            bars[words.sentence(reserves.scenario(row))[:-1]] = row["reserve_gap_share"]
    ordered = sorted(bars.items(), key=lambda bar: abs(bar[1]))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": [short(share) for _, share in ordered],
        "y": [plain(f"{_cut(name, 36)}  {share:+.1%}") for name, share in ordered],
        "marker": {"color": [ORANGE if share > 0 else BLUE for _, share in ordered]},
        "hovertemplate": "%{y}<extra></extra>",
    }
    yield _chart(
        "What would move it",
        "Each alone, as a share of the reserve.",
        axis("", showticklabels=False, zeroline=True),
        axis("", type="category", dtick=1, showgrid=False),
        [trace] * bool(bars),
        margin={"l": 8, "r": 8, "t": 4, "b": 4},
    )


def _fit_charts(edition: Edition) -> Iterator[Figure]:
    """Where the groups cannot be added, as in a study of several countries, the first is drawn."""
    group = WHOLE if edition.can_add else edition.groups[0]
    cells = edition.rows("residuals", "per age year deaths expected_upper").of(group, per="cell")
    level = edition.level("residuals")
    caption = "" if edition.can_add else f"{group}. "
    caption += f"By {'amounts' if _is_by_amounts(edition) else 'lives'}, "
    caption += f"with {edition.percent('residuals')} intervals."
    by_birth = any(row.get("basis") == "cohort" for row in cells)
    places = {
        "year of last birthday" if by_birth else "year": lambda row: row["year"],
        f"age, in bands of {AGE_BAND}": lambda row: row["age"] // AGE_BAND * AGE_BAND,
    }
    for name, place in places.items():
        rows = pooling.residuals(cells, level, place)
        yield _chart(
            f"Actual over expected, by {name}",
            caption,
            axis("", tickformat="d"),
            axis("", tickformat=".1~%", hoverformat=".1%"),
            _ratios([row for row in rows if row["place"] is not None], level),
            margin={"l": 8, "r": 8, "t": 4, "b": 24},
            height=210,
            **across(1),
        )


def _ratios(rows: list[Row], level: float) -> list[Trace]:
    """Without the points whose intervals would fill the chart."""
    quantile = NormalDist().inv_cdf((1 + level) / 2)
    for row in rows:
        row["ratio"] = row["deaths"] / row["expected_deaths"]
        row["margin"] = quantile * row["variance"] ** 0.5 / row["expected_deaths"]
    widest = min(5 * min(column(rows, "margin"), default=0), WIDEST_INTERVAL)
    if len(rows := [row for row in rows if row["margin"] <= widest]) < 2:
        return []
    trace = points(
        "Actual over expected", column(rows, "place"), column(rows, "ratio"), size=7, color=BLUE
    )
    lower, upper = ([max(r["ratio"] + sign * r["margin"], 0) for r in rows] for sign in (-1, 1))
    return [with_limits(trace, lower, upper)]
