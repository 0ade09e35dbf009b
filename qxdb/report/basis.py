"""The section on the basis that is filed: prudence, the market's tables, unisex and interest."""

import json
from collections.abc import Iterator
from dataclasses import replace

from qxdb.report import words
from qxdb.report.blocks import YEARS, Block, Figure, Line, Table, Trace, across, axis
from qxdb.report.edition import Edition, Group, Row, Rows, column
from qxdb.report.traces import band, line, points

MOST_SEGMENTS, YEARS_SHOWN = 6, 60
USUAL_AGES, OLDEST_SHOWN = (50, 100), 105
_BENEFITS = {"annuity": "Annuities", "death": "Death benefits"}
_PERCENT = {"tickformat": ".0%", "hoverformat": ".1%"}


def basis(edition: Edition) -> Iterator[Block]:
    for part in (_prudence, _market, _unisex, _interest, _payments):
        yield from part(edition)


def _cases(edition: Edition, rows: Rows) -> Iterator[tuple[object, Group | None, Row]]:
    """The rows of the whole portfolio, and then each group's."""
    yield from (("Whole portfolio", None, row) for row in rows.all if row["sex"] is None)
    yield from ((group, group, row) for group in edition.groups for row in rows.of(group))


def _year(edition: Edition) -> int:
    """The first that the reserve pays in."""
    years = column(edition.rows("run_off", "year", "years_ahead = 0").all, "year")
    return int(years[0]) if years else edition.year


def _ages(edition: Edition) -> str:
    """A condition: those at which there are lives."""
    first, last = USUAL_AGES
    if edition.holds("reserve_basis", "age", "reserve_group"):
        rows = f"{edition.relation('reserve_basis', whole=True)} where reserve_group = 'in_force'"
        [found] = edition.query(f"select min(age) // 5 * 5 as first from {rows}")
        first = first if found["first"] is None else found["first"]
    return f"age between {first} and {max(last, min(first + 30, OLDEST_SHOWN))}"


def _in_year(edition: Edition, table: str) -> Rows:
    year = f"coalesce(year = {_year(edition)}, true)" if edition.holds(table, "year") else "true"
    return edition.rows(table, "age q", f"{_ages(edition)} and {year} and q > 0 and q < 1")


def _prudence(edition: Edition) -> Iterator[Block]:
    if not edition.has("prudent_table") or not edition.settings("prudent_table").get("prudence"):
        return
    costs = edition.rows("prudent_reserves", "reserve_benefit margin margin_cost_share")
    stated = edition.settings("prudent_table")["prudence"]
    margin = costs.all[0]["margin"] if costs.all else stated.get("margin")
    how = [f"A margin of {100 * margin:g}% on q" if margin else "No margin"]
    if confidence := stated.get("confidence"):
        how += [f"which makes the reserve enough with {100 * confidence:g}% confidence"]
    files = [
        row["file"].rpartition("/")[2]
        for row in edition.lineage("lineage.inputs", "prudent_table")
        if row["kind"] == "no_weaker_than"
    ]
    how += [f"and no weaker than {words.listed(files)}"] * bool(files)
    forms = dict.fromkeys(("reserve", "prudent_reserve"), ",.0f") | {"margin_cost": "+,.0f"}
    yield Table(
        "The prudent reserve",
        words.sentence(", ".join(how)),
        ["Group", "Benefit", ">Best estimate", ">Prudent", ">Cost", ">As a share"],
        [
            Line(
                [
                    *(whom, _BENEFITS[row["reserve_benefit"]], *words.numbers(row, **forms)),
                    words.change(row["margin_cost_share"]),
                ],
                group,
            )
            for whom, group, row in _cases(edition, costs)
        ],
    )
    prudent, best = _in_year(edition, "prudent_table"), _in_year(edition, "mortality_table")

    def ratios(group: Group, _: str | None) -> list[Trace]:
        q, traces = {row["age"]: row["q"] for row in best.of(group)}, []
        for style, benefit in enumerate((None, *_BENEFITS)):
            rows = [r for r in prudent.of(group) if r.get("reserve_benefit") == benefit]
            if rows := [row for row in rows if row["age"] in q]:
                shares = [row["q"] / q[row["age"]] for row in rows]
                name = _BENEFITS.get(str(benefit), "Prudent table")
                traces.append(line(name, column(rows, "age"), shares, max(style - 1, 0)))
        return traces

    if files:  # A margin alone is a level line.
        yield Figure(
            f"The prudent table against the best estimate, in {_year(edition)}",
            "Where a line is not level, the named table sets the rate.",
            axis("Age"),
            axis("Ratio of q", **_PERCENT),
            ratios,
            layout=across(1),
        )


def _market(edition: Edition) -> Iterator[Block]:
    compared = edition.rows("market_comparison", "compared_with percentage age_shift")
    yield Table(
        "The table in the market's words",
        "Each percentage of q, or else each shift, gives the study's own reserve. A shift of -2 "
        "takes every life as two years younger.",
        [
            *("Group", "Table", "Benefit", ">Percentage", ">Age shift"),
            *(">Reserve on the table", ">Against the study's"),
        ],
        [
            Line(
                [
                    *(whom, row["compared_with"], _BENEFITS[row["reserve_benefit"]]),
                    words.number(row["percentage"] and row["percentage"] / 100, ".1%"),
                    *words.numbers(row, age_shift="+.1f", reserve_on_table=",.0f"),
                    words.change(row["reserve_gap_share"]),
                ],
                group,
                marked=group is None,
            )
            for whom, group, row in _cases(edition, compared)
        ],
    )
    by_age = edition.rows("market_ratios", "compared_with age ratio", _ages(edition))
    names = dict.fromkeys(column(by_age.all, "compared_with"))

    def ratios(group: Group, _: str | None) -> list[Trace]:
        return [
            line(name, column(rows, "age"), column(rows, "ratio"), style)
            for style, name in enumerate(names)
            if (rows := by_age.of(group, compared_with=name))
        ]

    yield Figure(
        f"The study's mortality against each table, in {_year(edition)}",
        "One percentage describes the study well only where its line is level."
        + " This is for a life of average rating." * edition.has("rating_factors"),
        axis("Age"),
        axis("Ratio of q", **_PERCENT),
        ratios,
        layout=across(1),
    )


def _unisex(edition: Edition) -> Iterator[Block]:
    costs = edition.rows("unisex_costs", "men_share chosen annuity_gap_share")
    if not costs.all:
        return
    stated = edition.settings("unisex_costs").get("unisex")
    age = stated.get("age", 65) if isinstance(stated, dict) else 65
    unisex, by_sex = _in_year(edition, "unisex_table"), _in_year(edition, "mortality_table")
    segments = [*{group.segment: group for group in edition.groups}.values()][:MOST_SEGMENTS]

    def rates(rows: Rows, group: Group, sex: str) -> dict[int, float]:
        own = replace(group, keys=tuple((n, sex if n == "sex" else v) for n, v in group.keys))
        return {row["age"]: row["q"] for row in rows.of(own)}

    def shares(*_: object) -> list[Trace]:
        traces = []
        for style, group in enumerate(segments):
            both, women, men = rates(unisex, group, "T"), *(rates(by_sex, group, s) for s in "FM")
            ages = [x for x in both if x in women and x in men and abs(men[x] - women[x]) > 1e-9]
            found = [(both[x] - women[x]) / (men[x] - women[x]) for x in ages]
            traces += [line(group.segment or "Men", ages, found, style)] * bool(ages)
        return traces

    def gaps(*_: object) -> list[Trace]:
        traces = []
        for style, group in enumerate(segments):
            if rows := costs.of(group):
                mixes, found = column(rows, "men_share"), column(rows, "annuity_gap_share")
                traces.append(line(group.segment or "Other mixes", mixes, found, style))
        chosen = [row["men_share"] for group in segments for row in costs.of(group, chosen=True)]
        return [*traces, points("The table's mix", chosen, [0] * len(chosen), size=9)]

    yield Figure(
        f"The share of men in the unisex table, in {_year(edition)}",
        "It changes with age, as the sex with the higher mortality dies sooner.",
        axis("Age"),
        axis("Men among the survivors", rangemode="tozero", **_PERCENT),
        shares,
        by_group=False,
    )
    chosen = [row for row in costs.all if row["chosen"] and row.get("reserve_gap") is not None]
    gap = sum(column(chosen, "reserve_gap"))
    best = sum(column(chosen, "reserve")) - gap
    yield Figure(
        "What a different mix would cost",
        f"The value of a life annuity from {age}, against its price on the unisex table."
        + (
            f" On that table, the reserve in force changes by {words.change(gap / best)}."
            if best
            else ""
        ),
        axis(f"Men among the buyers, at {age}", **_PERCENT),
        axis("Change in cost", tickformat="+.1%", hoverformat="+.2%"),
        gaps,
        by_group=False,
        layout=across(0),
    )


def _interest(edition: Edition) -> Iterator[Block]:
    rates = edition.settings("reserves").get("interest") if edition.has("reserves") else None
    if isinstance(rates, list) and rates[1:]:
        stated = [
            json.loads(row["value"])
            for row in edition.lineage("lineage.dependencies", "reserves")
            if (row["kind"], row["name"]) == ("setting", "interest")
        ]
        source = stated[-1] if stated and isinstance(stated[-1], dict) else {}
        said = [str(source[name]) for name in ("file", "sheet", "curve") if name in source]
        said[:1] = [name.rpartition("/")[2] for name in said[:1]]
        shown = rates[:YEARS_SHOWN]
        yield Figure(
            "The yield curve",
            f"From {', '.join(said) or 'study.yml'}.",
            axis("Term in years"),
            axis("Spot rate", tickformat=".1%", hoverformat=".3%"),
            lambda *_: [line("Spot rate", range(1, len(shown) + 1), shown)],
            by_group=False,
            layout={"showlegend": False},
        )
    durations = edition.rows("payment_duration", "macaulay_duration modified_duration convexity")
    forms = {"macaulay_duration": ".1f", "modified_duration": ".1f", "convexity": ".0f"}
    yield Table(
        "The duration of the payments",
        "If every spot rate rises by a point, the reserve falls by about its modified duration, in "
        "percent.",
        ["Group", ">Duration in years", ">Modified duration", ">Convexity"],
        [
            Line([whom, *words.numbers(row, **forms)], group, marked=group is None)
            for whom, group, row in _cases(edition, durations)
        ],
    )


def _payments(edition: Edition) -> Iterator[Block]:
    where = f"sex is null and lower is not null and years_ahead < {YEARS_SHOWN}"
    rows = edition.rows("payment_quantiles", "sex years_ahead lower upper payments_995", where).all
    if not rows:
        return
    years = column(rows, "year")
    yield Figure(
        "The range of each year's payments",
        "For the whole portfolio, from the level, the trend and chance together.",
        YEARS,
        axis("Payments in the year", rangemode="tozero", hoverformat=",.0f"),
        lambda *_: [
            *band(f"{edition.percent('payment_quantiles')} interval", rows, "year", ""),
            line("Expected", years, column(rows, "payments")),
            line("99.5% quantile", years, column(rows, "payments_995"), style=1),
        ],
        by_group=False,
    )
