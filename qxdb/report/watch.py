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
from qxdb.report.effects import Effects, whole_book
from qxdb.study import coverage, own_trend
from qxdb.study.findings import quality_findings
from qxdb.study.unvalued import why_not_valued
from qxdb.udfs.vocabulary import PARAMETERS

CREDIBLE_DEATHS = 200
CLEAR_AIC = 10
UNCERTAIN = "The reserve is uncertain."
_BIASES = {
    "deaths_missing_at_the_end", "stale_amounts", "deaths_counted_twice", "rows_like_snapshots",
    "files_like_snapshots", "exposure_in_year_without_deaths",
}  # fmt: skip
"""The findings of `data_quality` that can move a reserve by several percent."""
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
    effect: float = 0.0
    """About what share of the reserve it is worth; 0 if that is not measured."""
    is_fault: bool = False
    """Whether it may put the figures out by more than can be measured."""


def to_watch(edition: Edition) -> list[Point]:
    """The faults, and then the rest by their effect on the reserve."""
    effects = Effects(edition)
    is_wrong = selection.misfits(edition) or selection.is_ignored(edition)
    points = [
        *_age_of_tables(edition),
        *(
            Point(*said, "reconciliation", is_fault=True)
            for said in reconciliation.to_watch(edition)
        ),
        *(Point(*said, "policy-years", is_fault=is_wrong) for said in selection.to_watch(edition)),
        *_small_cells(edition),
        *_money(edition),
        *_failures(edition, effects),
        *_held_out(edition, effects),
        *_ranking(edition),
        *_reserve(edition),
        *_own_trend(edition),
        *_forecast(edition),
        *_trends(edition, effects),
        *_data(edition),
    ]
    return sorted(points, key=lambda point: (not point.is_fault, -point.effect))


def _money(edition: Edition) -> Iterator[Point]:
    for text in money.consequences(edition):
        size = money.reserve_error(edition) if text.startswith("Actual") else None
        yield Point("The reserve may be out.", text, "fit", size or 0, is_fault=size is None)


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
        yield Point("This is an earlier version.", text, "lineage", is_fault=True)
    for tables, fate in ((edition.stale, "shown as they stand"), (edition.left_out, "left out")):
        if tables:
            names = sorted(tables, key=lambda name: name != edition.subject)
            text = (
                f"They are {fate}: {words.listed(names)} ({tables[names[0]]}). Rebuild the study."
            )
            yield Point("Some tables are older than their inputs.", text, "lineage", is_fault=True)


def _small_cells(edition: Edition) -> Iterator[Point]:
    if text := edition.screen.notice:
        text += " A sex or segment with too few lives is missing from the tests and the reserves,"
        text += " and from their sums. The table itself is fitted to every cell."
        if withheld := sorted(edition.withheld.keys() & RULES.keys()):
            why = edition.withheld[withheld[0]]
            text += f" Left out whole: {words.listed(withheld)} ({why})."
        yield Point("Small cells are hidden.", text, "exposure")


def _failures(edition: Edition, effects: Effects) -> Iterator[Point]:
    failed = [g for g in edition.groups if edition.compared("validation", g, None, rejects=True)]
    totals = edition.rows("residuals", "per age year deaths pearson", "per <> 'cell'", whole=True)
    for group in failed[:4]:
        by_age, by_year = (totals.of(group, per=per) for per in ("age", "year"))
        said = list(misfit.explain(by_age, by_year, with_ratio=not edition.screen.least))
        ranked = [row for row in edition.scorecard.of(group) if row["rank"]]
        if ranked[1:] and all(row["rejected_by"] for row in ranked):
            said.append("Every other candidate fails a test too.")
        if said:
            lead, effect = (
                f"Why it fails for {words.within(group)}.",
                effects.of_misfit(group, by_age),
            )
            yield Point(lead, " ".join(said), "residuals", effect)


def _held_out(edition: Edition, effects: Effects) -> Iterator[Point]:
    ratios = {
        group: row["held_out_actual_over_expected"]
        for group, row in _own_scores(edition)
        if row["held_out_rejected_by"]
    }
    missed = [f"{ratio:.2f} for {words.within(group)}" for group, ratio in ratios.items()]
    if missed:
        text = (
            "Refitted without the study's last years, it fails a test of fit on them. Actual over "
            f"expected deaths there are {words.listed(missed)}."
        )
        effect = abs(sum(effects.stake(group) * (ratio - 1) for group, ratio in ratios.items()))
        yield Point("It would not have foreseen the last years.", text, "scorecard", effect)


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
        effect = 0.0
        if ours and valued:
            effect = abs(theirs - ours) / (whole_book(edition) or ours)
            text += f" It would move their reserve by {words.change(theirs / ours - 1)}."
        if not any(scored[g]["rejected_by"] or scored[g]["aic_gap"] > CLEAR_AIC for g in groups):
            text += " The chosen table fits about as well, so this is a weak preference."
        yield Point("The scorecard prefers another candidate.", text, "scorecard", effect)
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
    is_extended = bool(reserves and edition.settings("reserves").get("extend_last_year"))
    if edition.has("mortality_table") and any(row["lives_not_valued"] for row in reserves):
        table, lives = edition.relation("mortality_table"), _last_lives(edition, reserves[0])
        text = words.prose(
            [*why_not_valued(edition.connection, reserves, table, lives, is_extended)]
        )
        is_known = any(coverage.valued(row) for row in reserves)
        yield Point(
            f"The reserve is {'incomplete' if is_known else 'unknown'}.",
            text,
            "reserves",
            is_fault=True,
        )
    if reserves and edition.has("lexis_squares"):
        cells = edition.relation("lexis_squares")
        if twice := coverage.valued_twice(edition.connection, reserves, cells):
            yield Point(
                "Lives are valued more than once.", words.sentence(twice), "reserves", is_fault=True
            )
    if is_extended:
        text = "Where it ends before the lives do, the reserve keeps its last year's rates."
        yield Point("The table is extended with no improvement.", text, "reserves", is_fault=True)
    errors = [
        f"{max(r['upper'] - r['estimate'], r['estimate'] - r['lower']) / r['estimate']:.1%} "
        f"for {words.within(group)}"
        for group in edition.groups
        for r in edition.risk(group, None, "reserve")
        if r["estimate"]
    ]
    if whole := reserve_risk.in_words(edition):
        total = reserve_risk.whole(edition)["all"]
        yield Point(UNCERTAIN, whole, "reserves", total["upper"] / total["reserve"] - 1)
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


def _last_lives(edition: Edition, reserve: Row) -> str | None:
    """The warehouse has no record, so the lives of the last year stand for those in force."""
    if not edition.holds("lexis_triangles", "cohort", "deaths"):
        return None
    cells, year = edition.relation("lexis_triangles", whole=True), reserve["valuation_date"].year
    return f"""(
        select * replace ({year} - cohort as age, {year} as year) from {cells}
        where year = least({year}, (select max(year) from {cells})) and age = year - cohort
            and exposure > deaths
    )"""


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
        effect = 0.0
        if rows:
            gap, total = (sum(row[name] for row in rows) for name in ("reserve_gap", "reserve"))
            effect = gap / (total - gap)
            said[0] += f" Half a point more moves the reserve by {words.change(effect)}."
        yield Point("The forecast rests on an assumption.", " ".join(said), "forecast", abs(effect))
    if (
        edition.has("reference_table")
        and edition.holds("fitted_rates")
        and not edition.has("improvement_scale")
    ):
        reference, end = edition.relation("reference_table"), int(edition.settings()["end"][:4])
        if early := coverage.reference_ends_early(edition.connection, reference, end):
            yield Point("The reference is older than the study.", f"It {early}.", "forecast")


def _trends(edition: Edition, effects: Effects) -> Iterator[Point]:
    found = effects.findings()
    for indicator, lead in _TRENDS.items():
        if own := [finding for finding in found if finding.row["indicator"] == indicator]:
            row = own[0].row
            keys = tuple((key, row[key]) for key in sorted(edition.keys) if key in row)
            group = Group(tuple(pair for pair in keys if pair != ("sex", None)))
            whom = words.within(group) if group.keys else ""
            text = f"For {whom}: {words.within(row['finding'])}." if whom else f"{row['finding']}."
            text += f" That is the largest of {len(own)} such findings." * (len(own) > 1)
            yield Point(f"{lead}.", text, "trends", sum(finding.effect for finding in own))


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
        yield Point(
            "Some deaths are not yet notified.", to_come, "late-deaths", late_deaths.effect(edition)
        )
    if thin := [*map(words.within, thin_groups(edition))]:
        text = (
            f"With under {CREDIBLE_DEATHS} for {words.listed(thin)}, a table that is 20% off can "
            "pass every test."
        )
        yield Point("There are few deaths.", text, "fit", is_fault=len(thin) == len(edition.groups))
    if rejected := sum(row["rows"] for row in edition.rows("rejects", "rows").all):
        yield Point("Some records were rejected.", f"{rejected:,} rows are not counted.", "data")
    rows = edition.rows("data_quality", "finding detail count").all
    for lead, is_fault in (
        ("The records may bias the table.", True),
        ("The records have irregularities.", False),
    ):
        if found := [*quality_findings([r for r in rows if (r["finding"] in _BIASES) == is_fault])]:
            said = "; ".join(found[:2]) + f"; and {len(found) - 2} more" * (len(found) > 2)
            yield Point(lead, words.sentence(said), "data", is_fault=is_fault)
