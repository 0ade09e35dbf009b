"""One column of values, whose rows each name their measure, as Statistics Canada's do."""

import re

import pyarrow.compute as pc

from ..errors import quoted
from . import labels
from .body import Body

MOST_INDICATORS = 30


def by_measure(body: Body) -> list[tuple[Body, str | None]]:
    """The rows of each measure; or the whole body, if no column names measures."""
    every = range(len(body.names))
    if any(labels.value_column(label).measure for over in body.labels for label in over):
        return [(body, None)]
    for at in every:
        if labels.place_column(body.names[at]) or body.is_numeric(at):
            continue
        texts = pc.unique(body.columns[at])[: MOST_INDICATORS + 1].to_pylist()
        measures = {text: measure for text in texts if (measure := _measure(text))}
        if not measures or len(texts) > MOST_INDICATORS:
            continue
        if {"q", "mu"} & set(measures.values()):
            measures = {text: own for text, own in measures.items() if own != "survivors"}
        if unread := [quoted(text) for text in texts if text not in measures]:
            body.notes.add(body.sheet.name, f"Rows not read: {', '.join(unread)}.")
        others = [column for column in every if column != at]
        return [
            (body.part(others, pc.equal(body.columns[at], text).to_numpy(False)), measure)
            for text, measure in measures.items()
        ]
    return [(body, None)]


def _measure(text: str) -> str | None:
    """Of a value such as `Death probability (qx)`, or Eurostat's `ESTAT:DEMO_MAGEC(1.0)`."""
    if text.startswith("ESTAT:"):
        return labels.measure_in(text)
    label = labels.value_column(re.sub(r"^([A-Z]+):.*", r"\1", text))
    is_years_lived = re.fullmatch(r"n?L[_(]?x\)?", text)
    return None if len(text) < 2 or label.sex or label.per or is_years_lived else label.measure
