"""Each figure's traces, drawn once. For the whole book, a figure of rates is the groups' mean."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qxdb.report.blocks import Figure, Trace
from qxdb.report.edition import Edition, Group
from qxdb.report.traces import short


class Drawings:
    def __init__(self, edition: Edition) -> None:
        self._drawn: dict[tuple[int, Group, str | None], list[Trace]] = {}
        # A mean needs no exact weights, and these are never shown.
        cells = edition.rows("experience", "exposure", whole=True)
        self._weights = {
            group: short(sum(row["exposure"] or 0 for row in cells.of(group)), 2)
            if cells.all
            else 1
            for group in edition.groups
        }

    def of(self, figure: Figure, group: Group, method: str | None) -> list[Trace]:
        if (asked := (id(figure), group, method)) not in self._drawn:
            if group.is_whole and not figure.adds_up:
                charts = [
                    (w or 0, self.of(figure, own, method)) for own, w in self._weights.items()
                ]
                self._drawn[asked] = mean_chart(charts)
            else:
                self._drawn[asked] = figure.draw(group, method)
        return self._drawn[asked]


def mean_chart(charts: Sequence[tuple[float, list[Trace]]]) -> list[Trace]:
    """Each line's weighted mean over some groups' charts, at the points that they all have."""
    charts = [(weight, traces) for weight, traces in charts if traces and weight]
    if not charts or all(traces == charts[0][1] for _, traces in charts):
        return charts[0][1] if charts else []
    weights = [weight for weight, _ in charts]
    named = [_by_name(traces) for _, traces in charts]
    means = []
    for name, first in named[0].items():
        own = [_values(traces.get(name, {})) for traces in named]
        mean = {
            place: short(float(np.average([values[place] for values in own], weights=weights)))
            for place in own[0]
            if all(place in values for values in own)
        }
        look = {key: value for key, value in first.items() if key != "error_y"}
        if mean and "z" in first:
            rows = enumerate(first["z"], first["y0"])
            z = [[mean.get((y, x)) for x, _ in enumerate(row, first["x0"])] for y, row in rows]
            means.append(look | {"z": z})
        elif mean:
            look = {key: value for key, value in look.items() if key not in ("x0", "dx")}
            means.append(look | {"x": list(mean), "y": list(mean.values())})
    return means


def _by_name(traces: list[Trace]) -> dict[tuple[object, int], Trace]:
    """The two edges of a band share its name."""
    found: dict[tuple[object, int], Trace] = {}
    for trace in traces:
        name = trace.get("name")
        found[name, sum(own == name for own, _ in found)] = trace
    return found


def _values(trace: Trace) -> dict[Any, float]:
    """None for a chart of bars, whose labels have their own figures, or for an upright line."""
    found: dict[Any, float | None]
    if "z" in trace:
        rows = enumerate(trace["z"], trace["y0"])
        found = {(y, x): z for y, row in rows for x, z in enumerate(row, trace["x0"])}
    elif "mode" in trace and "name" in trace:
        along = trace.get("x") or range(trace.get("x0", 0), trace.get("x0", 0) + len(trace["y"]))
        found = dict(zip(along, trace["y"], strict=True))
    else:
        found = {}
    return {place: value for place, value in found.items() if value is not None}
