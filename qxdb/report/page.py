"""Put the sections on a page, within the size that can be sent by mail."""

from dataclasses import replace
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.report import (
    basis,
    candidates,
    data,
    factors,
    fit,
    forecast,
    late_deaths,
    monitoring,
    rating,
    reconciliation,
    reserves,
    selection,
    trends,
)
from qxdb.report.blocks import Block, Figure, Listing, Table
from qxdb.report.conclusion import conclude
from qxdb.report.drawings import Drawings
from qxdb.report.edition import WHOLE, Edition
from qxdb.report.effects import whole_book
from qxdb.report.first_page import first_page
from qxdb.version import __version__

MAX_BYTES = 9_900_000
MOST_GROUPS = 40
_FIRST = "first-page"
_SECTIONS = {
    "conclusion": ("Conclusion", reserves.key_figures),
    "monitoring": ("Monitoring", monitoring.section),
    "data": ("Data and quality", data.records),
    "reconciliation": ("Reconciliation", reconciliation.reconciliation),
    "late-deaths": ("Late deaths", late_deaths.late_deaths),
    "exposure": ("Exposure", data.exposure),
    "fit": ("Crude and fitted rates", fit.rates),
    "residuals": ("Residuals", fit.residuals),
    "policy-years": ("Policy years", selection.policy_years),
    "factors": ("What drives mortality", factors.factors),
    "rating": ("Each life's rating", rating.rating),
    "scorecard": ("Scorecard", candidates.scorecard),
    "forecast": ("Forecast", forecast.forecast),
    "trends": ("Trends", trends.trends),
    "closures": ("Closures", reserves.closures),
    "reserves": ("Reserves", reserves.reserves),
    "basis": ("The basis", basis.basis),
    "lineage": ("Lineage", data.lineage),
}


class Section(NamedTuple):
    id: str
    title: str
    blocks: list[tuple[str, Block, int]]
    """Each with its kind and, for a figure, its place in the page's data."""


def render(edition: Edition, name: str, say: Say) -> bytes:
    """With too many segments for one file, those with the most deaths are shown."""
    blocks = {id: list(make(edition)) for id, (_, make) in _SECTIONS.items()}
    conclusion = conclude(edition)
    first = first_page(edition, conclusion.watch)
    blocks[_FIRST] = [*first.figures]
    drawings = Drawings(edition)
    segments = _largest_first(edition)
    count = max(1, len(segments) * min(MOST_GROUPS, len(edition.groups)) // len(edition.groups))
    while True:
        notice = (
            f"To stay small, this file shows the {count} segments with the most deaths, of "
            f"{len(segments)}. The conclusion covers them all, and the warehouse has the rest."
        ) * (count < len(segments))
        values = {"name": name, "conclusion": conclusion, "first": first, "notice": notice}
        page = _page(edition, blocks, segments[:count], drawings, **values)
        if len(page) <= MAX_BYTES:
            break
        if count == 1:
            raise QxdbError("The report is past its limit of 10 MB; compare fewer candidates.")
        count = max(1, count * 3 // 4)
    if notice:
        say(notice)
    return page


def _largest_first(edition: Edition) -> list[str]:
    deaths = dict.fromkeys((group.segment for group in edition.groups), 0.0)
    for group in edition.groups:
        for row in edition.compared("validation", group, None, statistic="deaths"):
            deaths[group.segment] += row["value"]
    return sorted(deaths, key=lambda segment: -deaths[segment])


def _page(
    edition: Edition,
    blocks: dict[str, list[Block]],
    segments: list[str],
    drawings: Drawings,
    **values: object,
) -> bytes:
    groups = [group for group in edition.groups if group.segment in segments]
    groups += [WHOLE] * (edition.can_add and len(edition.groups) > 1)
    # The chosen table comes first, and is not repeated as a candidate.
    methods = [None, *(method for method in edition.methods if method != edition.chosen)]
    figures: list[dict[str, Any]] = []
    sections = []
    titles = {_FIRST: "First page"} | {id: title for id, (title, _) in _SECTIONS.items()}
    for id, title in titles.items():
        kept: list[tuple[str, Block, int]] = []
        for block in blocks[id]:
            if isinstance(block, Figure):
                shown = methods if block.by_method else methods[:1]
                drawn = groups if block.by_group else groups[:1]
                panels = [
                    [drawings.of(block, group, method) for method in shown] for group in drawn
                ]
                if any(map(any, panels)):
                    kept.append(("figure", block, len(figures)))
                    layout = {"xaxis": block.x, "yaxis": block.y, **block.layout}
                    by = {"byMethod": block.by_method, "byGroup": block.by_group}
                    by["isMean"] = not block.adds_up
                    figures.append({"layout": layout, "panels": panels} | by)
            elif isinstance(block, Table):
                lines = [line for line in block.lines if line.group in (None, *groups)]
                lines = [line for line in lines if line.method in methods]
                kept += [("table", replace(block, lines=lines), 0)] * bool(lines)
            elif isinstance(block, Listing):
                kept.append(("listing", block, 0))
        sections += [Section(id, title, kept)] * (bool(kept) or id in (_FIRST, "conclusion"))

    def source(name: str) -> str:
        return files(__package__).joinpath(name).read_text("utf-8")

    jinja = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    chosen = "Chosen table" + f" ({edition.chosen})" * (edition.chosen is not None)
    return (
        jinja.from_string(source("page.html"))
        .render(
            sections=sections,
            groups=groups,
            edition=edition,
            methods=methods,
            method_names=[chosen, *methods[1:]],
            sexes=list(dict.fromkeys(group.sex for group in groups)),
            segments=segments,
            has_reserve=bool(whole_book(edition)),
            data={
                "groups": [
                    {"name": str(g), "sex": g.sex, "segment": g.segment, "isWhole": g.is_whole}
                    for g in groups
                ],
                "figures": figures,
            },
            style=source("page.css"),
            script=source("page.js"),
            plotly=get_plotlyjs() if figures else "",
            release=__version__,
            **values,
        )
        .encode()
    )
