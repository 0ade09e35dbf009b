"""The section on the candidates: their ranks, and how far their rates differ."""

from collections.abc import Iterator

import numpy as np

from qxdb.report import words
from qxdb.report.blocks import Block, Figure, Line, Table, Trace, axis
from qxdb.report.edition import Edition, Group, Row, column
from qxdb.report.traces import line
from qxdb.study.methods import advice


def scorecard(edition: Edition) -> Iterator[Block]:
    ranks, figures = [], []
    for group in edition.groups:
        whom = edition.as_compared(group)
        for row in sorted(edition.scorecard.of(group), key=lambda row: row["rank"] or np.inf):
            name = f"{row['method']}{' (chosen)' * row['chosen']}"
            why = str(row["why"]) + (f" Warning: {row['warnings']}." if row["warnings"] else "")
            ranks.append(Line([whom, row["rank"] or "–", name, why], group, marked=row["chosen"]))
            if row["rank"]:
                figures.append(Line([whom, name, *_criteria(row)], group, marked=row["chosen"]))
    yield Table(
        "The candidates, ranked",
        "Last come those that fail a test or whose AIC is more than 10 above the best, and "
        "before them those over twice as dispersed as another. Otherwise the order is by mean "
        "rank on the four criteria below. It is advice: the choice is the actuary's."
        + words.POOLED
        * edition.is_pooled,
        ["Group", ">Rank", "Candidate", "Why"],
        ranks,
    )
    if "fit" in edition.settings("scorecard") and (advised := advice(edition.scorecard.all)):
        yield Table(
            "To follow this advice",
            "Put this line in place of the fit in study.yml, and build again.",
            ["study.yml"],
            [Line([advised])],
        )
    yield Table(
        "The figures behind the ranks",
        "Lower is better on each criterion. For the years held out, each candidate is refitted "
        "without the study's last years; the reference may have seen them. Precision is the 5% to "
        "95% range of life expectancy under other deaths, over its median.",
        [
            *("Group", "Candidate", ">Parameters", ">In sample: AIC above the best"),
            *(">Held out: deviance", ">Held out: actual / expected"),
            *(">Trends: kinds of finding", ">Precision: dispersion"),
        ],
        figures,
    )
    when = f"year = {edition.year} and age between 30 and 105"
    tables = edition.rows("candidate_tables", "method age year q", when)
    chosen = edition.rows("mortality_table", "age year q", when)

    def ratios(group: Group, _: str | None) -> list[Trace]:
        own = {row["age"]: row["q"] for row in chosen.of(group) if row["q"]}
        return [
            line(method, column(found, "age"), [r["q"] / own[r["age"]] for r in found], style)
            for style, method in enumerate(edition.methods)
            if (found := [r for r in tables.of(group, method=method) if r["age"] in own])
        ]

    yield Figure(
        f"Each candidate over the chosen table, in {edition.year}",
        "Below 1, the candidate has lighter mortality, and so higher reserves for annuities.",
        axis("Age"),
        axis("Ratio of q", type="log", tickformat="~g", hoverformat=".3f"),
        ratios,
    )


def _criteria(row: Row) -> list[object]:
    return [
        *words.numbers(row, edf=",.1f", aic_gap=",.1f"),
        *words.numbers(row, held_out_deviance=",.1f", held_out_actual_over_expected=".2f"),
        row["trend_findings"],
        words.number(row["relative_dispersion"], ".1%"),
    ]
