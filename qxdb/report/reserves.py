"""The sections on money: the key figures, the closures and the reserves."""

from collections.abc import Iterator
from itertools import product, takewhile

from qxdb.report import movement, one_year, reserve_risk, words
from qxdb.report.blocks import BLUE, ORANGE, YEARS, Block, Figure, Line, Table, Trace, axis
from qxdb.report.edition import Edition, Group, Row, Rows, column
from qxdb.report.pooling import added
from qxdb.report.traces import line, plain, points, short
from qxdb.report.trends import AGE
from qxdb.study import coverage, method_names

_TIMES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


def key_figures(edition: Edition) -> Iterator[Block]:
    expectancies = edition.rows(
        "life_expectancy", "along age year e_complete", f"age = {AGE} and year = {edition.year}"
    )
    reserves = edition.rows("reserves", "reserve_of_valued lives_not_valued amount_is_assumed")

    def figures(group: Group) -> Iterator[str]:
        found = {r["statistic"]: r["value"] for r in edition.compared("validation", group, None)}
        yield words.number(found.get("deaths"), ",.0f")
        yield words.number(found.get("smr"), ".3f")
        for along, name in (("year", "period"), ("cohort", "cohort")):
            risk = edition.risk(group, None, f"{name}_expectancy", age=AGE, year=edition.year)
            risk = [] if edition.is_pooled else risk
            yield _estimate(expectancies.one(group, along=along), "e_complete", risk, ".1f")
        risk = edition.risk(group, None, "reserve")
        if edition.has("reserve_risk"):
            risk = reserve_risk.risks(edition).of(group, reserve_part="all")
        reserve = reserves.one(group)
        if reserve and reserve["lives_not_valued"]:
            yield coverage.reserve_in_words(reserve)
        else:
            yield _estimate(reserve, "reserve_of_valued", risk, ",.0f")

    at = f"at {AGE} in {edition.year}"
    by_amounts = edition.settings("validation").get("weights") == "amounts"
    header = [
        "Group",
        ">Amount of deaths" if by_amounts else ">Deaths",
        ">Actual / expected",
        f">Life expectancy {at}: period",
    ]
    header += [f">Life expectancy {at}: cohort", ">Reserve"]
    rows = [[group, *figures(group)] for group in edition.groups]
    kept = [place for place in range(len(header)) if any(row[place] != "–" for row in rows)]
    brackets = f"In brackets, the {edition.percent('estimation_risk')} interval from "
    brackets += "sampling error alone. "
    if edition.has("reserve_risk"):
        brackets = f"{brackets[:-2]}; for the reserve, from future improvement and chance too. "
    shown = " ".join(header[place] for place in kept)
    yield Table(
        "Key figures",
        brackets * any("(" in str(cell) for row in rows for cell in row[1:])
        + "A period expectancy holds that year's rates. " * ("period" in shown)
        + "A cohort's expectancy allows for improvement. " * ("cohort" in shown)
        + "".join(
            f"There is no {name} expectancy: "
            f"{coverage.why_no_expectancy(along, AGE, edition.year)}. "
            for along, name in (("year", "period"), ("cohort", "cohort"))
            if name not in shown and edition.has("life_expectancy")
        )
        + "The reserve is for 1 a year to each life, as the records have no amounts."
        * any(row["amount_is_assumed"] for row in reserves.all),
        [header[place] for place in kept],
        [Line([row[place] for place in kept]) for row in rows] * (len(kept) > 1),
    )


def _estimate(row: Row | None, name: str, risk: list[Row], form: str) -> str:
    if row is None:
        return "–"
    measured = risk and risk[0]["lower"] is not None
    limits = f"\n({risk[0]['lower']:{form}} to {risk[0]['upper']:{form}})" if measured else ""
    return f"{row[name]:{form}}{limits}"


def closures(edition: Edition) -> Iterator[Block]:
    old = edition.rows("old_age_rates", "method scenario cohort q_100", "scenario = 'base'")
    cohort = (edition.year - 80) // 5 * 5
    table = edition.rows("mortality_table", "age year q", f"age >= 80 and year - age = {cohort}")
    when = f"for the generation born in {cohort}"
    if not any(row["age"] >= 100 for row in table.all):
        table = edition.rows(
            "mortality_table", "age year q", f"age >= 80 and year = {edition.year}"
        )
        when = f"in {edition.year}"
    symbols = "circle-open", "square-open", "diamond-open", "triangle-up-open", "x-thin-open"

    def tails(group: Group, _: str | None) -> list[Trace]:
        own, ages = table.of(group), (100, 110, 120)
        if not own or own[-1]["age"] < ages[0]:
            return []
        traces = [line("Chosen table", column(own, "age"), column(own, "q"))]
        others = [
            row
            for row in old.of(group, cohort=cohort)
            if row["method"] != "chosen" and row["q_100"]
        ]
        for at, row in enumerate(others):
            look = {"symbol": symbols[at % len(symbols)], "size": 9, "line": {"width": 1.5}}
            traces.append(points(_closure(row), ages, [row[f"q_{age}"] for age in ages], **look))
        return traces

    fitted = edition.lineage("lineage.parameters")
    if any(row["function"].startswith("close_") for row in fitted):
        how = "Too few lives reach these ages to measure them, so a formula closes the table."
    else:
        how = "No closure is fitted: the table keeps the oldest ages that its source gives."
    yield Figure(
        f"The oldest ages, {when}",
        how + " The points are other formulas, fitted to the same rates." * bool(old.all),
        axis("Age"),
        axis("q", range=[0, 1.03], hoverformat=".3f"),
        tails,
    )
    risks = edition.rows("model_risk", "method scenario reserve reserve_gap_share")
    lines = []
    for group in edition.groups:
        for row in risks.of(group, scenario="base"):
            if row["method"] != "chosen":
                gap = row["reserve_gap_share"]
                reserve = words.number(None if gap is None else row["reserve"], ",.0f")
                lines.append(Line([group, _closure(row), reserve, words.change(gap)], group))
    yield Table(
        "The reserve under each closure",
        "A closure that replaces well-observed ages, as Coale-Kisker does from 80, moves the "
        "reserve more: that gap is a worse fit, not a doubt about the oldest ages.",
        ["Group", "Closure", ">Reserve", ">Against the chosen table"],
        lines,
    )


def _closure(row: Row) -> str:
    return words.sentence(method_names.name(row["method"]))[:-1]


def reserves(edition: Edition) -> Iterator[Block]:
    totals = edition.rows("reserves", "valuation_date lives amount reserve_of_valued")
    if not any(row["lives"] for row in totals.all):
        return
    settings, first = edition.settings("reserves"), totals.all[0]
    terms = coverage.interest_in_words(settings["interest"])
    kinds = _benefits(edition)
    yield Table(
        f"{'Benefits' if kinds else 'Life annuities'} in force on {first['valuation_date']}",
        f"Discounted {terms}, indexed by {100 * settings['indexation']:g}% a year, and paid "
        f"{_TIMES[settings['payments_a_year']]} in {settings['payment_timing']}."
        + f" The reserve includes {'; '.join(kinds)}." * bool(kinds)
        + " The records have no amounts, so each life has 1 a year." * first["amount_is_assumed"],
        ["Group", ">Lives", ">Not valued", ">Amount" if kinds else ">Yearly amount", ">Reserve"],
        list(_in_force(edition, totals)),
    )
    yield from movement.blocks(edition)
    yield from reserve_risk.table(edition)
    yield from one_year.blocks(edition)
    yield Table(
        "The reserve under each candidate",
        f"With its {edition.percent('estimation_risk')} interval from sampling error. The "
        "dispersion is the 5% to 95% range over the median. Fewer refits give rougher limits."
        + words.POOLED
        * edition.is_pooled,
        [
            *("Group", "Candidate", ">Reserve", ">Against the chosen"),
            *(">From", ">To", ">Dispersion", ">Refits"),
        ],
        list(_candidates(edition, totals)),
    )

    def bars(group: Group, _: str | None) -> list[Trace]:
        rows = sensitivities(edition, group)
        gaps = column(rows, "reserve_gap_share")
        return [
            {
                "type": "bar",
                "orientation": "h",
                "x": [short(gap) for gap in gaps],
                "y": [
                    plain(f"{scenario(r)}  {words.change(r['reserve_gap_share'])}") for r in rows
                ],
                "marker": {"color": [ORANGE if gap > 0 else BLUE for gap in gaps]},
                "hovertemplate": "%{y}<extra></extra>",
            }
        ] * bool(rows)

    yield Figure(
        "Sensitivities",
        "The change in the reserve under each row of scenarios.sql, largest first. A closure's "
        "name marks a change to its parameter, and includes the gap from using that closure.",
        axis("Change", nticks=4, tickangle=0, tickformat="+.0%", zeroline=True),
        axis("", type="category", dtick=1, showgrid=False),
        bars,
        adds_up=True,
        layout={"height": 430, "font": {"size": 12}, "showlegend": False, "hovermode": "closest"},
    )
    run_off = edition.rows("run_off", "year payments discounted_payments")

    def payments(group: Group, _: str | None) -> list[Trace]:
        if not any(column(run_off.of(group), "payments")):
            return []
        rows = added(run_off.of(group), ["year"], ["payments", "discounted_payments"])[:60]
        return [
            line("Expected", column(rows, "year"), column(rows, "payments")),
            line("Discounted", column(rows, "year"), column(rows, "discounted_payments"), style=1),
        ]

    yield Figure(
        "Payments to come",
        "For the next 60 years. Over all years, the discounted payments add up to the reserve.",
        YEARS,
        axis("Payments in the year", rangemode="tozero", hoverformat=",.0f"),
        payments,
        adds_up=True,
    )


def sensitivities(edition: Edition, group: Group) -> list[Row]:
    """The rows of `model_risk` that change an assumption, from the smallest effect."""
    rows = edition.rows("model_risk", "method scenario reserve reserve_gap_share").of(group)
    if group.is_whole:
        # Where no life is in force, there is no share, and nothing to add.
        known = [row for row in rows if row["reserve"] != 0]
        rows = [
            row | {"reserve_gap_share": row["reserve_gap"] / (row["reserve"] - row["reserve_gap"])}
            for row in added(known, ["method", "scenario"], ["reserve", "reserve_gap"])
            if row["reserve"] and row["reserve_gap"] is not None
        ]
    rows = [
        row for row in rows if row["scenario"] != "base" and row["reserve_gap_share"] is not None
    ]
    return sorted(rows, key=lambda row: abs(row["reserve_gap_share"]))


def _benefits(edition: Edition) -> list[str]:
    """Those that are not a plain life annuity."""
    if not edition.holds("reserve_basis", "reserve_group", "reserve_on_death"):
        return []
    kinds = {
        "reversions": "reserve_spouse != 'none'",
        "guarantees": "reserve_alive_at is not null",
        "deferrals or terms": "reserve_years is not null and reserve_alive_at is null",
        "each record's own indexation": "reserve_indexation is not null",
        "death benefits, without their premiums": "reserve_on_death",
    }
    tests = ", ".join(f"bool_or({condition})" for condition in kinds.values())
    rows = f"{edition.relation('reserve_basis', whole=True)} where reserve_group = 'in_force'"
    [found] = edition.connection.execute(f"select {tests} from {rows}").fetchall()
    return [kind for kind, is_there in zip(kinds, found, strict=True) if is_there]


def _in_force(edition: Edition, totals: Rows) -> Iterator[Line]:
    """Each under its own keys: the records can have segments that the table has not."""
    groups = {id(row): group for group in edition.groups for row in totals.of(group)}
    for row in totals.all:
        keys = takewhile("valuation_date".__ne__, row)
        own = Group(tuple((k, row[k]) for k in keys if k != "basis" or k in edition.keys))
        counts = [f"{row[name]:,.0f}" for name in ("lives", "lives_not_valued", "amount")]
        yield Line([own, *counts, coverage.reserve_in_words(row)], groups.get(id(row)))


def _candidates(edition: Edition, totals: Rows) -> Iterator[Line]:
    if edition.is_pooled and reserve_risk.is_partly_unknown(edition):
        return
    for group, method in product(edition.groups, edition.methods):
        own = sum(row["reserve_of_valued"] or 0 for row in totals.of(group))
        if edition.is_pooled:
            own = sum(column(edition.risk(group, None, "reserve"), "estimate"))
        for row in edition.risk(group, method, "reserve") if own else ():
            reserve, gap = f"{row['estimate']:,.0f}", words.change(row["estimate"] / own - 1)
            spread = words.numbers(row, lower=",.0f", upper=",.0f", relative_dispersion=".1%")
            cells = [edition.as_compared(group), method, reserve, gap, *spread, row["refits"]]
            yield Line(cells, group, marked=method == edition.chosen_for(group))


def scenario(row: Row) -> str:
    if row["method"] == "chosen" or "reference" in row["scenario"]:
        return words.SCENARIOS.get(row["scenario"], str(row["scenario"]))
    return f"{method_names.name(row['method'])}: {row['scenario']}"
