"""The section on the forecast: improvement past and future, and a back-test."""

import json
from collections.abc import Iterator
from statistics import fmean

from qxdb.report import words
from qxdb.report.blocks import (
    BLUE,
    INK,
    ORANGE,
    YEARS,
    Block,
    Figure,
    Line,
    Table,
    Trace,
    across,
    axis,
)
from qxdb.report.edition import Edition, Group, Row, Rows, column
from qxdb.report.traces import heat_map, line, points

AGES, YEARS_AHEAD, YEARS_BACK = (20, 100), 40, 50
MOST_IMPROVEMENT = 4
_METHODS = {"chosen": "This forecast", "lee_carter": "Lee-Carter", "random_walk": "Random walk"}


def assumptions(edition: Edition) -> list[str]:
    """Of `project_improvement`, if the table rests on it: a sentence each."""
    fitted = edition.lineage("lineage.parameters")
    rows = [row for row in fitted if row["function"] == "project_improvement"]
    if not rows:
        return []

    def found(name: str, field: str = "value") -> list[float]:
        return sorted({row[field] for row in rows if row["parameter"] == name})

    rates = words.listed([f"{100 * rate:g}%" for rate in found("long_term_rate")])
    options, start = json.loads(rows[0]["options"]), int(found("jump_off_year")[-1])
    said = [
        f"From {start}, improvement moves over {options['convergence_years']} years to a long-term "
        f"rate of {rates} a year, which falls to nothing between ages "
        f"{' and '.join(map(str, options['taper_ages']))}. That rate is a judgement."
    ]
    if shocks := found("shock", "index"):
        said.append(
            f"The deaths of {words.listed(shocks, most=6)} set neither the trend nor the starting "
            "level, but the rates of that time keep their real level. To count them, change "
            "exclude_years."
        )
    if lasting := found("lasting_excess"):
        ends = dict.fromkeys(f"{factor - 1:+.1%}" for factor in (lasting[0], lasting[-1]))
        said.append(
            f"Half of the excess that they left fades every {options['excess_half_life']:g} "
            f"year{'s' * (options['excess_half_life'] != 1)}, which is a judgement too. The part "
            f"that the later years show to last is {' to '.join(ends)}."
        )
    observed = set(column(edition.rows("experience", "year").all, "year"))
    # A fit with a trend gives those years a level of their own.
    observed -= {
        r["index"]
        for r in fitted
        if r["function"] == "position_adaptive" and r["parameter"] == "shock"
    }
    if unmatched := sorted(observed & set(options["exclude_years"] or ()) - set(shocks)):
        said.append(
            f"The portfolio was observed in {words.listed(unmatched, most=6)}, but the reference "
            "has no data then. Any excess deaths of that time make the whole table heavier: give a "
            "later reference, or leave those years out in experience.sql."
        )
    return said


def forecast(edition: Edition) -> Iterator[Block]:
    table = (
        "reference_rates" if edition.has("reference_rates", "age", "year") else "mortality_table"
    )
    window = f"age between {AGES[0]} and {AGES[1]} and "
    window += f"year between {edition.year - YEARS_BACK} and {edition.year + YEARS_AHEAD}"
    rates = edition.rows(table, "age year q", window)

    def improvement(group: Group, _: str | None) -> list[Trace]:
        rows = rates.of(group)
        q = {(row["age"], row["year"]): row["q"] for row in rows}
        falls: dict[tuple[int, int], float | None] = {
            (age, year): round(100 * (1 - rate / before), 1)
            for (age, year), rate in q.items()
            if 0 < (before := q.get((age, year - 1)) or 0) < 1
        }
        if len(q) < len(rows) or not any(falls.values()):
            return []
        scale = [[0, ORANGE], [0.5, "#f4f4f4"], [1, BLUE]]
        traces = heat_map(
            "Improvement, %", falls, colorscale=scale, zmin=-MOST_IMPROVEMENT, zmax=MOST_IMPROVEMENT
        )
        ahead = [row["year"] for row in rows if row.get("q_lower") is not None]
        if ahead and table != "mortality_table":
            ages = [age for age, _ in falls]
            start = {"x": [min(ahead) - 0.5] * 2, "y": [min(ages), max(ages)], "hoverinfo": "skip"}
            traces.append(start | {"mode": "lines", "line": {"color": INK, "width": 1}})
        return traces

    yield Figure(
        "Improvement, past and future",
        f"The yearly fall in q in {table}, in percent: blue is a fall, and orange a rise. "
        "A diagonal streak is a generation. Any upright line is where the forecast starts."
        + "".join(f" {said}" for said in assumptions(edition)),
        YEARS,
        axis("Age"),
        improvement,
    )
    yield _excess(edition)
    tests = edition.rows("forecast_backtest", "method origin year forecast_over_actual log_error")

    def errors(group: Group, _: str | None) -> list[Trace]:
        first = min(column(tests.of(group), "origin"), default=None)
        return [
            line(name, column(rows, "year"), column(rows, "forecast_over_actual"), style)
            for style, (method, name) in enumerate(_METHODS.items())
            if (rows := tests.of(group, method=method, origin=first))
        ]

    earliest = min(column(tests.all, "origin"), default=None)
    yield Figure(
        f"Back-test: forecasts of the reference made in {earliest}",
        "Deaths forecast at ages 60 to 89, over those that came. Above 1, a reserve for annuities "
        "would have been too low.",
        YEARS,
        axis("Forecast over actual", hoverformat=".3f"),
        errors,
    )

    lines = []
    for group in edition.groups:
        for origin in sorted(set(column(tests.of(group), "origin"))):
            for method, name in _METHODS.items():
                if rows := tests.of(group, method=method, origin=origin):
                    cells = [group, origin, name, *_means(rows)]
                    lines.append(Line(cells, group, marked=method == "chosen"))
    yield Table(
        "Back-test from each origin",
        "Each forecast is given the years up to its origin, and judged on all later ones at ages "
        "60 to 89. The error is the mean distance from the observed rate, on a log scale. A few "
        "origins in one country are weak evidence.",
        ["Group", ">Origin", "Method", ">Forecast over actual", ">Error", ">Inside the interval"],
        lines,
    )


def _excess(edition: Edition) -> Figure:
    fitted = edition.lineage("lineage.parameters")
    rows = [row for row in fitted if row["function"] == "project_improvement"]
    rows = [json.loads(row["key"]) | row for row in rows]
    parameters = Rows(rows, ["sex"])

    def draw(group: Group, _: str | None) -> list[Trace]:
        shocks, fading, lasting = (
            {row["index"]: row["value"] for row in parameters.of(group, parameter=name)}
            for name in ("shock", "fading_excess", "lasting_excess")
        )
        years = sorted(fading)
        if not years:
            return []
        total = [fading[year] * lasting[year] - 1 for year in years]
        return [
            points("Excluded years", [*shocks], [shock - 1 for shock in shocks.values()], size=8),
            line("Excess", years, total),
            line("The part that lasts", years, [lasting[year] - 1 for year in years], 1),
        ]

    return Figure(
        "The excess that the shock has left",
        "The nation's deaths, over those of its trend. The reserve allows for this excess, and "
        "does not take it for slower improvement. excess_half_life says how fast it fades.",
        YEARS,
        axis("Excess deaths", tickformat=".0%", hoverformat=".1%"),
        draw,
        layout=across(0),
    )


def _means(rows: list[Row]) -> Iterator[str]:
    for name, form in ("forecast_over_actual", ".3f"), ("log_error", ".1%"), ("coverage", ".0%"):
        values = [value for value in column(rows, name) if value is not None]
        yield words.number(fmean(values) if values else None, form)
