"""The sections on the past: crude against fitted rates, and the residuals."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from qxdb.report import money, words
from qxdb.report.blocks import LOG_RATES, YEARS, Block, Figure, Line, Table, Trace, across, axis
from qxdb.report.edition import Edition, Group, Row, column
from qxdb.report.traces import DIVERGING, band, heat_map, line, points, with_limits
from qxdb.udfs.numerics.intervals import poisson_limits


def _with_deaths(rows: list[Row]) -> list[Row]:
    """From the first to the last age that holds more than a thousandth of the deaths."""
    share = np.cumsum(column(rows, "deaths")) / max(sum(column(rows, "deaths")), 1e-300)
    return rows[np.searchsorted(share, 0.001) : np.searchsorted(share, 1 - 1e-12) + 1]


def rates(edition: Edition) -> Iterator[Block]:
    confidence, percent = edition.level("residuals"), edition.percent("residuals")
    by_amounts = edition.settings("residuals").get("weights") == "amounts"

    def crude(rows: list[Row]) -> list[Trace]:
        if not (rows := _with_deaths(rows)):
            return []
        ages, seen = column(rows, "age"), [row for row in rows if row["deaths"]]
        deaths, lived, mean, upper = (
            np.array(column(seen, name), dtype=float)
            for name in ("deaths", "exposure", "expected_deaths", "expected_upper")
        )
        # By amounts, the band's width tells how many equal deaths these are worth.
        dispersion = np.ones(len(seen))
        if by_amounts:
            dispersion = ((upper - mean) / ndtri((1 + confidence) / 2)) ** 2 / mean
        limits = poisson_limits(deaths, dispersion, confidence)
        observed = points("Crude", column(seen, "age"), deaths / lived)
        fitted = [row["expected_deaths"] / row["exposure"] for row in rows]
        return [
            with_limits(observed, *(limit / lived for limit in limits)),
            line("Table", ages, fitted),
        ]

    def by_age(group: Group, method: str | None) -> list[Row]:
        return edition.compared("residuals", group, method, per="age")

    yield Figure(
        "Crude and fitted rates, all years together",
        f"Points are deaths over exposure, with exact {percent} intervals; an age with no death "
        f"has none. The line should pass through about {percent} of the intervals.",
        axis("Age"),
        axis("Force of mortality", **LOG_RATES),
        lambda group, method: crude(by_age(group, method)),
        by_method=True,
        adds_up=True,
    )

    def last_year(group: Group, method: str | None) -> list[Trace]:
        rows = edition.compared("residuals", group, method, per="cell", year=edition.year)
        if not (traces := crude(rows)):
            return []
        ages = column(_with_deaths(rows), "age")
        risks = [r for r in edition.risk(group, method, "q", year=edition.year) if r["age"] in ages]
        risks *= not group.is_whole
        forces = [r | {end: -np.log1p(-r[end]) for end in ("lower", "upper")} for r in risks]
        return band("Table's interval", forces, "age", "") + traces if risks else traces

    yield Figure(
        f"Crude and fitted rates in {edition.year}",
        "One year has fewer deaths, so its intervals are wider, and the points lie above the line "
        "where most ages have no death. Any shading is the table's own estimation risk.",
        axis("Age"),
        axis("Force of mortality", **LOG_RATES),
        last_year,
        by_method=True,
        adds_up=True,
    )

    def deaths(group: Group, method: str | None) -> list[Trace]:
        if not (rows := _with_deaths(by_age(group, method))):
            return []
        ages = column(rows, "age")
        return [
            *band(f"{percent} band", rows, "age", "expected_"),
            line("Expected", ages, column(rows, "expected_deaths")),
            points("Observed", ages, column(rows, "deaths")),
        ]

    yield Figure(
        "Observed and expected deaths",
        f"If the table is right, about {percent} of the points are inside the band.",
        axis("Age"),
        axis(f"{'Amount of deaths' if by_amounts else 'Deaths'}, all years", rangemode="tozero"),
        deaths,
        by_method=True,
        adds_up=True,
    )
    yield Table(
        "Tests of fit",
        "The table fails a test whose p-value is under 0.01 (0.005 for Liddell's, which is "
        "one-sided). Cells with few deaths mislead the tests, so neighbouring ages and years are "
        "pooled until they hold. The last column has the same test on single ages and years.",
        ["Group", "Test", ">Statistic", ">p-value", "Result", "Without pooling"],
        [each for case in edition.cases for each in _tests(edition, *case)],
        by_method=True,
    )
    yield from money.tests(edition)


def _tests(edition: Edition, group: Group, method: str | None) -> Iterator[Line]:
    sample = {} if method is None else {"sample": "in_sample"}
    found = {r["statistic"]: r for r in edition.compared("validation", group, method, **sample)}
    for test, name in words.TESTS.items() if found else ():
        row = found[test]
        result = "Fails" if row["rejects"] else "Passes"
        if row["pooled_caution"] or row["pooled_p_value"] is None:
            result = f"Not counted: {row['pooled_caution'] or 'too few cells'}"
        if test in ("chi_square", "deviance"):
            name += f", on {found['groups']['pooled_value']:,.0f} groups"
        cells = [
            group,
            name,
            words.number(row["pooled_value"], ".3f" if test == "smr" else ",.2f"),
            words.p_value(row["pooled_p_value"]),
            result,
            "unreliable" if row["caution"] else f"p-value {words.p_value(row['p_value'])}",
        ]
        yield Line(cells, group, method, marked=row["rejects"])


def residuals(edition: Edition) -> Iterator[Block]:
    def cells(group: Group, method: str | None) -> list[Trace]:
        rows = edition.compared("residuals", group, method, per="cell")
        found = {(r["age"], r["year"]): r["deviance"] and round(r["deviance"], 1) for r in rows}
        return heat_map("Deviance residual", found, colorscale=DIVERGING, zmin=-3, zmax=3)

    yield Figure(
        "Deviance residuals by age and year",
        "Orange is more deaths than the table expects, and blue fewer. Speckle is chance; a patch, "
        "a stripe or a diagonal is something that the table misses. A cell with few lives is pale "
        "blue unless one of them dies.",
        YEARS,
        axis("Age"),
        cells,
        by_method=True,
        adds_up=True,
    )
    for per, others in (("age", "years"), ("year", "ages")):

        def draw(group: Group, method: str | None, per: str = per) -> list[Trace]:
            rows = edition.compared("residuals", group, method, per=per)
            x = column(rows, per)
            loess = [line("Loess", x, column(rows, "pearson_loess"), style=1)] * (
                not group.is_whole
            )
            return [points("Residual", x, column(rows, "pearson")), *loess] * (len(rows) > 1)

        yield Figure(
            f"Pearson residuals by {per}",
            f"All {others} together. About 95% should be between the dotted lines, and the loess "
            "curve should stay near 0."
            + " One death at an age with few lives gives a large residual."
            * (per == "age"),
            axis(per.capitalize(), tickformat="d"),
            axis("Standard deviations", zeroline=True, hoverformat=".2f"),
            draw,
            by_method=True,
            adds_up=True,
            layout=across(-2, 2, dash="dot"),
        )
