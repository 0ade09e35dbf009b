"""The section on the factors by which each life is rated."""

from collections.abc import Iterator
from itertools import groupby

from qxdb.report import words
from qxdb.report.blocks import Block, Figure, Line, Table, Trace, across, axis
from qxdb.report.edition import Edition, Group, Row, column
from qxdb.report.traces import band, line, plain, points, with_limits
from qxdb.study.rating import AMOUNT, value_in_words

AGES = 65, 80, 95
MOST_CATEGORIES = 30
MOST_KNOTS = 90
"""A factor with more numbers than a smooth effect has is one of codes."""


def rating(edition: Edition) -> Iterator[Block]:
    needs = "factor value number age multiplier multiplier_lower fading"
    rows = edition.rows("rating_factors", needs, f"age in {AGES}").all
    for factor, grouped in groupby(rows, lambda row: row["factor"]):
        own = list(grouped)
        numbers = sorted((r for r in own if r["number"] is not None), key=lambda r: r["number"])
        if numbers and len(numbers) <= MOST_KNOTS * len(AGES):
            yield _of_number(factor, numbers, edition)
        else:
            yield _of_categories(factor, [row for row in own if row["age"] == AGES[0]], edition)
    shares = edition.rows("rating_factors", needs, "age between 50 and 110 and age % 10 = 0").all
    if fading := dict(sorted((row["age"], row["fading"]) for row in shares)):
        yield Table(
            "How the effects wear off with age",
            "The logarithm of each multiplier is this share of its value at 65.",
            ["Age", *(f">{age}" for age in fading)],
            [Line(["Share", *(f"{share:.0%}" for share in fading.values())])],
        )


def _caption(edition: Edition) -> str:
    return (
        "What it multiplies a life's force of mortality by, with the other factors held equal, and "
        f"its {edition.percent('rating_factors')} interval at 65. It serves every sex and segment."
    )


def _of_number(factor: str, rows: list[Row], edition: Edition) -> Figure:
    def draw(group: Group, _: str | None) -> list[Trace]:
        at = {age: [row for row in rows if row["age"] == age] for age in AGES}
        traces = band("Interval", at[AGES[0]], "number", "multiplier_")
        for style, (age, own) in enumerate(at.items()):
            traces.append(
                line(f"At {age}", column(own, "number"), column(own, "multiplier"), style)
            )
        return traces

    is_wide = 0 < 20 * rows[0]["number"] < rows[-1]["number"]
    scale = {"type": "log", "dtick": 1} if is_wide else {}
    return Figure(
        f"Mortality by {factor}",
        _caption(edition),
        axis(
            plain(words.sentence(factor)[:-1]), tickformat="," * (factor == AMOUNT) + "~f", **scale
        ),
        axis("Multiplier", hoverformat=".2f"),
        draw,
        layout=across(1),
        by_group=False,
    )


def _of_categories(factor: str, rows: list[Row], edition: Edition) -> Figure:
    shown = sorted(rows, key=lambda row: (row["multiplier"], row["value"]))
    caption, half = _caption(edition), MOST_CATEGORIES // 2
    if len(shown) > MOST_CATEGORIES:
        caption += f" Of {len(shown):,} values, these are the {half} lightest and heaviest."
        shown = shown[:half] + shown[-half:]

    def draw(group: Group, _: str | None) -> list[Trace]:
        trace = points("At 65", range(len(shown)), column(shown, "multiplier"), size=7)
        return [with_limits(trace, *(column(shown, f"multiplier_{e}") for e in ("lower", "upper")))]

    names = [plain(value_in_words(row)) for row in shown]
    return Figure(
        f"Mortality by {factor}",
        caption,
        axis("", tickvals=list(range(len(shown))), ticktext=names, zeroline=False, automargin=True),
        axis("Multiplier", hoverformat=".2f"),
        draw,
        layout=across(1),
        by_group=False,
    )
