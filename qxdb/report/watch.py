"""The points that the report asks a reviewer to watch."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qxdb.privacy.rules import RULES
from qxdb.report import (
    forecast,
    late_deaths,
    misfit,
    money,
    reconciliation,
    reserve_risk,
    selection,
    words,
)
from qxdb.report.edition import Edition, Group, Row
from qxdb.study import coverage, own_trend
from qxdb.study.findings import quality_findings
from qxdb.udfs.vocabulary import PARAMETERS

CREDIBLE_DEATHS = 200
CLEAR_AIC = 10
_TRENDS = {
    "improvement": "Projected improvement differs from what was observed",
    "jump": "The projection starts away from the last year observed",
    "step": "The table has a step where its projection starts",
    "rises_with_time": "Projected mortality rises over time",
    "female_above_male": "The sexes cross over",
    "male_improvement": "The gap between the sexes widens",
    "falls_with_age": "Mortality falls from one age to the next",
}


class Point(NamedTuple):
    """Something to watch, and the section that shows it."""

    lead: str
    text: str
    section: str


def to_watch(edition: Edition) -> list[Point]:
    return [
        *_age_of_tables(edition),
        *(Point(lead, text, "reconciliation") for lead, text in reconciliation.to_watch(edition)),
        *(Point(lead, text, "policy-years") for lead, text in selection.to_watch(edition)),
        *_small_cells(edition),
        *(Point("The reserve may be out.", text, "fit") for text in money.consequences(edition)),
        *_failures(edition),
        *_held_out(edition),
        *_ranking(edition),
        *_reserve(edition),
        *_own_trend(edition),
        *_forecast(edition),
        *_trends(edition),
        *_data(edition),
    ]


def thin_groups(edition: Edition) -> list[Group]:
    """Deaths are counted in lives, even where the table is fitted by amounts."""
    cells = edition.rows("experience", "deaths", whole=True)
    deaths = {group: sum(row["deaths"] for row in cells.of(group)) for group in edition.groups}
    return [group for group, count in deaths.items() if cells.all and count < CREDIBLE_DEATHS]


def _own_scores(edition: Edition) -> Iterator[tuple[Group, Row]]:
    seen = set()
    for group in edition.groups:
        for row in edition.scorecard.of(group, method=edition.chosen_for(group)):
            if (compared := edition.as_compared(group)) not in seen:
                seen.add(compared)
                yield compared, row


def _age_of_tables(edition: Edition) -> Iterator[Point]:
    if edition.version < edition.newest:
        text = f"Version {edition.newest} is the latest."
        yield Point("This is an earlier version.", text, "lineage")
    for tables, fate in ((edition.stale, "shown as they stand"), (edition.left_out, "left out")):
        if tables:
            names = sorted(tables, key=lambda name: name != edition.subject)
            text = (
                f"They are {fate}: {words.listed(names)} ({tables[names[0]]}). Rebuild the study."
            )
            yield Point("Some tables are older than their inputs.", text, "lineage")


def _small_cells(edition: Edition) -> Iterator[Point]:
    if text := edition.screen.notice:
        text += " A sex or segment with too few lives is missing from the tests and the reserves,"
        text += " and from their sums. The table itself is fitted to every cell."
        if withheld := sorted(edition.withheld.keys() & RULES.keys()):
            why = edition.withheld[withheld[0]]
            text += f" Left out whole: {words.listed(withheld)} ({why})."
        yield Point("Small cells are hidden.", text, "exposure")


def _failures(edition: Edition) -> Iterator[Point]:
    failed = [g for g in edition.groups if edition.compared("validation", g, None, rejects=True)]
    totals = edition.rows("residuals", "per age year deaths pearson", "per <> 'cell'", whole=True)
    for group in failed[:4]:
        by_age, by_year = (totals.of(group, per=per) for per in ("age", "year"))
        said = list(misfit.explain(by_age, by_year, with_ratio=not edition.screen.least))
        ranked = [row for row in edition.scorecard.of(group) if row["rank"]]
        if ranked[1:] and all(row["rejected_by"] for row in ranked):
            said.append("Every other candidate fails a test too.")
        if said:
            yield Point(f"Why it fails for {words.within(group)}.", " ".join(said), "residuals")


def _held_out(edition: Edition) -> Iterator[Point]:
    missed = [
        f"{row['held_out_actual_over_expected']:.2f} for {words.within(group)}"
        for group, row in _own_scores(edition)
        if row["held_out_rejected_by"]
    ]
    if missed:
        text = (
            "Refitted without the study's last years, it fails a test of fit on them. Actual over "
            f"expected deaths there are {words.listed(missed)}."
        )
        yield Point("It would not have foreseen the last years.", text, "scorecard")


def _ranking(edition: Edition) -> Iterator[Point]:
    if not edition.scorecard.all:
        return
    ahead: defaultdict[str, list[Group]] = defaultdict(list)
    scored = dict(_own_scores(edition))
    for group, own in scored.items():
        for best in edition.scorecard.of(group, rank=1) if own["rank"] > 1 else ():
            ahead[best["method"]].append(group)
    for method, groups in ahead.items():
        theirs, ours = (
            sum(r["estimate"] for group in groups for r in edition.risk(group, each, "reserve"))
            for each in (method, None)
        )
        text = f"“{method}” is first for {words.listed([*map(words.within, groups)])}."
        valued = all(edition.risk(g, each, "reserve") for g in groups for each in (method, None))
        if ours and valued:
            text += f" It would move their reserve by {words.change(theirs / ours - 1)}."
        if not any(scored[g]["rejected_by"] or scored[g]["aic_gap"] > CLEAR_AIC for g in groups):
            text += " The chosen table fits about as well, so this is a weak preference."
        yield Point("The scorecard prefers another candidate.", text, "scorecard")
    if unscored := [
        words.within(group) for group in edition.groups if edition.as_compared(group) not in scored
    ]:
        text = (
            f"So for {words.listed(unscored)} it is neither ranked nor given an estimation risk. "
            "Add its method and closure to candidates.sql."
        )
        yield Point("The table is none of the candidates.", text, "scorecard")
    for group, row in [(group, row) for group, row in scored.items() if row["warnings"]][:4]:
        yield Point(
            f"Its fit warns, for {words.within(group)}.", words.sentence(row["warnings"]), "fit"
        )
    if failed := sorted({row["method"] for row in edition.scorecard.all if not row["rank"]}):
        text = f"The scorecard says why, for {words.listed([f'“{name}”' for name in failed])}."
        yield Point("Some candidates cannot be fitted.", text, "scorecard")


def _reserve(edition: Edition) -> Iterator[Point]:
    reserves = edition.rows("reserves", "reserve_of_valued lives_not_valued").all
    if edition.has("mortality_table") and any(row["lives_not_valued"] for row in reserves):
        table = edition.relation("mortality_table")
        text = words.prose([*coverage.why_not_valued(edition.connection, reserves, table)])
        is_known = any(coverage.valued(row) for row in reserves)
        yield Point(f"The reserve is {'incomplete' if is_known else 'unknown'}.", text, "reserves")
    if reserves and edition.has("lexis_squares"):
        cells = edition.relation("lexis_squares")
        if twice := coverage.valued_twice(edition.connection, reserves, cells):
            yield Point("Lives are valued more than once.", words.sentence(twice), "reserves")
    if reserves and edition.settings("reserves").get("extend_last_year"):
        text = "Where it ends before the lives do, the reserve keeps its last year's rates."
        yield Point("The table is extended with no improvement.", text, "reserves")
    errors = [
        f"{max(r['upper'] - r['estimate'], r['estimate'] - r['lower']) / r['estimate']:.1%} "
        f"for {words.within(group)}"
        for group in edition.groups
        for r in edition.risk(group, None, "reserve")
        if r["estimate"]
    ]
    if whole := reserve_risk.in_words(edition):
        yield Point("The reserve is uncertain.", whole, "reserves")
    elif errors:
        text = (
            f"With other deaths from the same table it would move by up to {words.listed(errors)}, "
            f"at {edition.percent('estimation_risk')} confidence. The risk that future mortality "
            "differs comes on top."
        )
        yield Point("The reserve has a sampling error.", text, "reserves")
    unmeasured = [
        words.within(g) for g, _ in _own_scores(edition) if not edition.risk(g, None, "q")
    ]
    if unmeasured and edition.has("estimation_risk"):
        cause = "draws is 0" if edition.settings("estimation_risk").get("draws") == 0 else None
        text = f"For {words.listed(unmeasured)}: {cause or 'too many of the refits fail'}."
        yield Point("The estimation risk is not measured.", text, "scorecard")


def _own_trend(edition: Edition) -> Iterator[Point]:
    estimates, excluded = [], list[int]()
    for row in edition.lineage("lineage.parameters"):
        if row["function"] == own_trend.FUNCTION:
            group = Group(tuple(p for p in json.loads(row["key"]).items() if p[0] != "basis"))
            figures = (row[column.name] for column in PARAMETERS)
            estimates.append(own_trend.Estimate(words.within(group), *figures))
            excluded = json.loads(row["options"]).get("exclude_years") or []
    if said := list(own_trend.in_words(estimates, edition.level(edition.subject), excluded)):
        said.append("From the study's end, the table improves as the reference does")
        yield Point("The table follows the portfolio's own trend.", words.prose(said), "residuals")


def _forecast(edition: Edition) -> Iterator[Point]:
    if said := forecast.assumptions(edition):
        risks = edition.rows("model_risk", "scenario reserve reserve_gap").all
        rows = [r for r in risks if r["scenario"] == "long-term rate up 0.5%" and r["reserve"]]
        if rows:
            gap, total = (sum(row[name] for row in rows) for name in ("reserve_gap", "reserve"))
            said[0] += (
                f" Half a point more moves the reserve by {words.change(gap / (total - gap))}."
            )
        yield Point("The forecast rests on an assumption.", " ".join(said), "forecast")


def _trends(edition: Edition) -> Iterator[Point]:
    found = [
        (words.within(group) if row["sex"] or not group.sex else group.segment, row)
        for group in edition.groups
        for row in edition.findings(group, None)
    ]
    for indicator, lead in _TRENDS.items():
        if own := [(whom, row) for whom, row in found if row["indicator"] == indicator]:
            whom, row = max(own, key=lambda at: abs(at[1]["value"] - (at[1]["benchmark"] or 0)))
            text = f"For {whom}: {words.within(row['finding'])}." if whom else f"{row['finding']}."
            text += f" That is the largest of {len(own)} such findings." * (len(own) > 1)
            yield Point(f"{lead}.", text, "trends")


def _data(edition: Edition) -> Iterator[Point]:
    portfolio = edition.rows("portfolio", "sex first_day lives deaths exposure").all
    if past := [*coverage.past_the_dates(portfolio)]:
        text = f"It leaves out {', and '.join(past)}. To count them, change the dates in study.yml."
        yield Point("Some records are outside the study's dates.", text, "data")
    if edition.has("experience") and edition.has("mortality_table"):
        relations = (edition.relation(n, whole=True) for n in ("experience", "mortality_table"))
        if outside := coverage.deaths_outside(edition.connection, *relations):
            outside = "some of them" if edition.screen.least else outside
            text = f"It has no rate for {outside}. They count in no test of fit."
            yield Point("Some deaths are outside the table.", text, "fit")
    if to_come := late_deaths.in_words(edition):
        yield Point("Some deaths are not yet notified.", to_come, "late-deaths")
    if thin := [*map(words.within, thin_groups(edition))]:
        text = (
            f"With under {CREDIBLE_DEATHS} for {words.listed(thin)}, a table that is 20% off can "
            "pass every test."
        )
        yield Point("There are few deaths.", text, "fit")
    if rejected := sum(row["rows"] for row in edition.rows("rejects", "rows").all):
        yield Point("Some records were rejected.", f"{rejected:,} rows are not counted.", "data")
    if found := list(quality_findings(edition.rows("data_quality", "finding detail count").all)):
        text = words.sentence(
            "; ".join(found[:2]) + f"; and {len(found) - 2} more" * (len(found) > 2)
        )
        yield Point("The records have irregularities.", text, "data")
