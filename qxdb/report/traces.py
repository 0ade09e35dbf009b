"""Lines, points, bands and heat maps, in the form that plotly.js draws."""

import html
import math
from collections.abc import Iterable, Sequence

from qxdb.report.blocks import BLUE, GREY, INK, ORANGE, Trace
from qxdb.report.edition import Row, column

_COLOURS = BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK
_DASHES = "solid", "dash", "dot", "dashdot", "longdash"
"""They tell the lines apart in grey."""
DIVERGING = [[0, BLUE], [0.5, "#f4f4f4"], [1, ORANGE]]
SEQUENTIAL = [[0, "#eef5fa"], [0.5, "#56B4E9"], [1, "#003b5c"]]


def plain(text: object) -> str:
    """plotly.js reads some HTML in its labels."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def short(value: float | None, digits: int = 4) -> float | None:
    """JSON has no infinity, and the page has no room for every digit."""
    if value is None or not math.isfinite(value):
        return None
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if rounded.is_integer() else rounded


def _at(x: Sequence[float], y: Iterable[float | None]) -> Trace:
    values = {"y": [short(value) for value in y]}
    if len(x) and list(x) == list(range(int(x[0]), int(x[0]) + len(x))):
        return {"x0": x[0], "dx": 1, **values}
    return {"x": list(x), **values}


def line(name: str, x: Sequence[float], y: Iterable[float | None], style: int = 0) -> Trace:
    look = {"color": _COLOURS[style % len(_COLOURS)], "dash": _DASHES[style % len(_DASHES)]}
    return {"name": plain(name), "mode": "lines", "line": look, **_at(x, y)}


def points(name: str, x: Sequence[float], y: Iterable[float | None], **marker: object) -> Trace:
    look = {"color": INK, "size": 5, **marker}
    return {"name": plain(name), "mode": "markers", "marker": look, **_at(x, y)}


def with_limits(trace: Trace, lower: Iterable[float], upper: Iterable[float]) -> Trace:
    below, above = (
        [
            short(abs(limit - y), 3) if y is not None else None
            for y, limit in zip(trace["y"], each, strict=True)
        ]
        for each in (lower, upper)
    )
    bars = {"array": above, "arrayminus": below, "color": GREY, "thickness": 1, "width": 0}
    return trace | {"error_y": bars}


def band(name: str, rows: list[Row], along: str, prefix: str, style: int = 0) -> list[Trace]:
    """Between the columns `lower` and `upper`, whose names have that prefix."""
    x, lower, upper = (column(rows, each) for each in (along, f"{prefix}lower", f"{prefix}upper"))
    colour = _COLOURS[style % len(_COLOURS)]
    red, green, blue = bytes.fromhex(colour[1:])
    edge = {"mode": "lines", "line": {"width": 0, "color": colour}, "name": plain(name)}
    fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.2)"}
    return [edge | _at(x, lower) | {"showlegend": False}, edge | _at(x, upper) | fill]


def heat_map(name: str, cells: dict[tuple[int, int], float | None], **look: object) -> list[Trace]:
    """`cells` are by age and year."""
    if not cells or any(None in place for place in cells):
        return []
    ages, years = (range(min(each), max(each) + 1) for each in zip(*cells, strict=True))
    rows = [[short(cells.get((age, year)), 3) for year in years] for age in ages]
    place = {"x0": years[0], "dx": 1, "y0": ages[0], "dy": 1}
    hover = f"Age %{{y}} in %{{x}}<br>{name}: %{{z:,}}<extra></extra>"
    bar = {"thickness": 12, "outlinewidth": 0}
    shown = {"hovertemplate": hover, "hoverongaps": False, "colorbar": bar}
    return [{"type": "heatmap", "z": rows, **place, **shown, **look}]
