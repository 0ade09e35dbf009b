"""The section on the future: findings, trends and fan charts."""

from collections.abc import Iterator

from qxdb.report import words
from qxdb.report.blocks import LOG_RATES, YEARS, Block, Figure, Line, Table, Trace, axis
from qxdb.report.edition import Edition, Group, Row, column
from qxdb.report.traces import band, line, points

AGE = 65
HORIZON = 50
_MARKERS = "partial_cohort_expectancy", "period_expectancy", "median_age", "entropy"


def trends(edition: Edition) -> Iterator[Block]:
    def findings(group: Group, method: str | None) -> Iterator[Line]:
        rows = edition.findings(group, method)
        falls = [row for row in rows if row["indicator"] == "falls_with_age"]
        if len(falls) > 2:
            worst = max(falls, key=lambda row: row["value"])
            said = f"{worst['finding']}. It also falls, by less, at {len(falls) - 1} other places"
            rows = [*(row for row in rows if row not in falls), worst | {"finding": said}]
        for row in rows:
            whom = group if row["sex"] or not group.sex else group.segment or "Both sexes"
            yield Line([whom, f"{row['finding']}."], group, method)
        if not rows and edition.compared("trends", group, method):
            yield Line([group, "None."], group, method)

    yield Table(
        "What needs explaining",
        f"From age 40, and for {HORIZON} years ahead: projected against observed improvement, any "
        "jump where they meet, women against men, and rates that fall with age or rise with time. "
        "A positioned table inherits most of these from its reference.",
        ["Group", "Finding"],
        [each for case in edition.cases for each in findings(*case)],
        by_method=True,
    )

    def expectancies(group: Group, _: str | None) -> list[Trace]:
        def rows(method: str | None) -> list[Row]:
            return edition.compared("trends", group, method, indicator="period_expectancy", age=AGE)

        methods: list[str | None] = [*edition.methods, *[None] * (edition.chosen is None)]
        traces = [
            line(method or "Chosen table", column(found, "year"), column(found, "value"), style)
            for style, method in enumerate(methods)
            if len(found := rows(method)) > 1
        ]
        seen = [row for row in rows(None) if row["benchmark"] is not None]
        return traces + [points("Observed", column(seen, "year"), column(seen, "benchmark"))] * (
            len(seen) > 1
        )

    yield Figure(
        f"Period life expectancy at {AGE}, observed and projected",
        "In whole years, so about half a year under the key figures. The points come from each "
        "year's crude rates, and are noisy where deaths are few. The lines should continue them.",
        YEARS,
        axis("Years", hoverformat=".2f"),
        expectancies,
    )

    def fan(group: Group, method: str | None) -> list[Trace]:
        traces = []
        for style, name in enumerate(("period", "cohort")):
            if len(rows := edition.risk(group, method, f"{name}_expectancy", age=AGE)) > 1:
                estimates = column(rows, "estimate")
                traces += _fan(name, rows, "", style)
                traces.append(line(name.capitalize(), column(rows, "year"), estimates, style))
        return traces

    yield Figure(
        f"Estimation risk in life expectancy at {AGE}",
        f"The fans hold {edition.percent('estimation_risk')} of the tables refitted on "
        "other deaths. They take the reference and its projection as known."
        + words.POOLED
        * edition.is_pooled,
        YEARS,
        axis("Years", hoverformat=".2f"),
        fan,
        by_method=True,
    )

    def variation(group: Group, method: str | None) -> list[Trace]:
        return [
            line(str(year), column(rows, "age"), column(rows, "cv"), style)
            for style, year in enumerate((edition.year, edition.year + 30))
            if (rows := [r for r in edition.risk(group, method, "q", year=year) if r["age"] >= 30])
        ]

    yield Figure(
        "Estimation risk in q",
        "Its standard deviation over those refits, as a share of its mean. It is least where most "
        "deaths are, and at the last age, which the closure fixes.",
        axis("Age"),
        axis("Coefficient of variation", tickformat=".0%", hoverformat=".1%", rangemode="tozero"),
        variation,
        by_method=True,
    )
    window = f"age in ({AGE}, 80) and abs(year - {edition.year}) <= {HORIZON}"
    reference = edition.rows("reference_rates", "age year q q_lower q_upper", window)

    def projection(group: Group, _: str | None) -> list[Trace]:
        traces = []
        for style, age in enumerate((AGE, 80)):
            rows = reference.of(group, age=age)
            if ahead := [row for row in rows if row["q_lower"] is not None]:
                traces += _fan(f"Age {age}", ahead, "q_", style)
                traces.append(line(f"Age {age}", column(rows, "year"), column(rows, "q"), style))
        return traces

    yield Figure(
        "Trend risk in the reference",
        "The reference's own rates, with the projection's interval. This risk is not in the fans "
        "above, and does not shrink as the portfolio grows.",
        YEARS,
        axis("q", **LOG_RATES | {"dtick": "D2"}),
        projection,
    )

    def markers(group: Group, method: str | None) -> Iterator[Line]:
        rows = edition.compared("trends", group, method, year=edition.year)
        found = {(row["age"], row["indicator"]): row["value"] for row in rows}
        for age in (50, AGE, 80):
            if any(values := [found.get((age, name)) for name in _MARKERS]):
                shown = map(words.number, values, (".2f", ".2f", ".1f", ".3f"))
                yield Line([group, age, *shown], group, method)

    yield Table(
        f"Lifetimes from {edition.year}",
        "Expectancies count whole years, over the next 50. The lower the entropy, the more the "
        "deaths gather at one age.",
        [
            *("Group", ">Age", ">Cohort expectancy", ">Period expectancy"),
            *(">Median age at death", ">Entropy"),
        ],
        [each for case in edition.cases for each in markers(*case)],
        by_method=True,
    )


def _fan(name: str, rows: list[Row], prefix: str, style: int) -> list[Trace]:
    return [trace | {"showlegend": False} for trace in band(name, rows, "year", prefix, style)]
