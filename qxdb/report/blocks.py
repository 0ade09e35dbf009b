"""What a section is made of: tables, figures and listings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qxdb.report.edition import Group

Trace = dict[str, Any]
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY, INK = "#0072B2", "#D55E00", "#767676", "#1a1a1a"


@dataclass
class Figure:
    """A panel for each group. `draw` gives no traces where there are no data."""

    title: str
    caption: str
    x: dict[str, Any]
    y: dict[str, Any]
    draw: Callable[[Group, str | None], list[Trace]]
    by_method: bool = False
    layout: dict[str, Any] = field(default_factory=dict)
    by_group: bool = True
    """Otherwise one panel serves the whole portfolio."""
    adds_up: bool = False
    """Whether `draw` takes the group `WHOLE`. If not, the whole book gets the groups' mean."""


class Line(NamedTuple):
    """A table's row. It is shown only with its group, its method and its sex, if it has them."""

    cells: Sequence[object]
    group: Group | None = None
    method: str | None = None
    marked: bool = False
    sex: str | None = None


@dataclass
class Table:
    title: str
    caption: str
    header: Sequence[str]
    """A name that starts with `>` heads numbers."""
    lines: list[Line]
    by_method: bool = False


class Listing(NamedTuple):
    """Text that opens on a click, and is not printed."""

    title: str
    text: str


Block = Figure | Table | Listing


def axis(title: str, **options: object) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


YEARS = axis("Year", tickformat="d")
LOG_RATES = {"type": "log", "dtick": 1, "tickformat": "~g", "hoverformat": ".3~g"}


def across(*heights: float, **look: object) -> dict[str, Any]:
    """A figure's layout, with a grey line at each height."""
    shape = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
    grey = {"color": GREY, "width": 1, **look}
    return {"shapes": [shape | {"y0": y, "y1": y, "line": grey} for y in heights]}
