"""Write XTbML, with the elements and codes of the Society of Actuaries' collection."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from qxdb.errors import QxdbError
from qxdb.exports.grids import Grid
from qxdb.exports.provenance import Provenance, legible
from qxdb.ingest.tables.exported import Heading, description
from qxdb.ingest.tables.series import Floats
from qxdb.ingest.tables.xtbml import SCALE

MAX_ROWS = 1_000_000
"""So that the file stays within what `qxdb read` takes."""


def write_grids(file: BinaryIO, grids: Sequence[Grid], provenance: Provenance) -> None:
    root = Element("XTbML")
    about = SubElement(root, "ContentClassification")
    _add(about, "TableIdentity", 0)  # Only the Society gives a table a number.
    _add(about, "ProviderDomain", "")
    _add(about, "ProviderName", "qxdb")
    _add(about, "TableReference", "; ".join(f"{k}: {v}" for k, v in provenance.facts.items()))
    if grids[0].heading.measure == "improvement":
        _add(about, "ContentType", "Projection Scale", tc=SCALE)
    elif any(grid.heading.across in ("year", "generation") for grid in grids):
        _add(about, "ContentType", "Generational Mortality", tc="3")
    else:
        _add(about, "ContentType", "Life Table", tc="57")
    _add(about, "TableName", provenance.title)
    _add(about, "TableDescription", f"{provenance.title}: {grids[0].heading}")
    inputs = "".join(f"Input, {kind}: {name}, SHA-256 {h}. " for kind, name, h in provenance.inputs)
    settings = json.dumps(provenance.settings, ensure_ascii=False)
    _add(about, "Comments", f"{inputs}Settings: {settings}")
    _add(about, "KeyWord", "Aggregate" if grids[0].ultimate is None else "Select")
    for grid in grids:
        if any((spans[:, 0] != spans[:, 1]).any() for spans in (grid.ages, grid.years)):
            raise QxdbError(
                f"{provenance.table} has groups of ages or years, which XTbML cannot show; "
                "export it to Excel, Parquet or CSV."
            )
        for part in _parts(grid):
            _table(SubElement(root, "Table"), part)
    indent(root)
    ElementTree(root).write(file, "utf-8", xml_declaration=True)
    file.write(b"\n")


def _parts(grid: Grid) -> list[Grid]:
    """The collection counts durations from 1, and gives the ultimate rates their own table."""
    if grid.ultimate is None:
        return [grid]
    ages, rates = grid.ultimate[:, [0, 0]], grid.ultimate[:, 1:]
    ultimate = Grid(grid.keys, Heading("q", None), ages, grid.years[:1], rates)
    return [replace(grid, years=grid.years + 1), ultimate]


def _add(parent: Element, tag: str, text: object, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = legible(str(text))


def _table(table: Element, grid: Grid) -> None:
    ages, years = grid.ages[:, 0], grid.years[:, 0]
    about = SubElement(table, "MetaData")
    _add(about, "ScalingFactor", 0)
    _add(about, "DataType", "Floating Point", tc="2")
    _add(about, "Nation", "Unknown", tc="0")
    _add(about, "TableDescription", description(grid.heading, grid.keys))
    _define_axis(about, "Age", ages)
    values = SubElement(table, "Values")
    if grid.heading.across is None:
        _line(values, ages, grid.values[:, 0])
        return
    _define_axis(about, grid.heading.across.capitalize(), years)
    for age, row in zip(ages, grid.values, strict=True):
        _line(SubElement(values, "Axis", t=f"{age:g}"), years, row)


def _define_axis(about: Element, name: str, places: Floats) -> None:
    axis = SubElement(about, "AxisDef", id=name)
    scale, code = ("Age", "3") if name == "Age" else ("Ordinal Date", "2")
    _add(axis, "ScaleType", scale, tc=code)
    _add(axis, "AxisName", name)
    _add(axis, "MinScaleValue", int(places[0]))
    _add(axis, "MaxScaleValue", int(places[-1]))
    _add(axis, "Increment", 1)


def _line(parent: Element, places: Floats, values: Floats) -> None:
    """A cell with no rate has no element."""
    axis, given = SubElement(parent, "Axis"), ~np.isnan(values)
    for place, value in zip(places[given].tolist(), values[given].tolist(), strict=True):
        SubElement(axis, "Y", t=f"{place:g}").text = repr(value)
