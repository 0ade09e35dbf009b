"""The Human Mortality Database, and the national databases that share its format.

Denmark, Death rates (period 1x1),   Last modified: 20 Mar 2020

  Year   Age     Female       Male      Total
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..files.sheet import Row, Sheet
from ..options import Options, Sex
from . import labels
from .body import Body
from .long import read_long
from .series import Series, floats, group_numbers, with_column

_SUBJECTS = {
    "death rates": "mu",
    "deaths": "deaths",
    "exposure": "exposure",
    "population size": "headcount",
    "life table": None,
}
_HEADING = re.compile(
    rf"(?P<population>.*?)[,\s]*(?P<subject>{'|'.join(_SUBJECTS)})[^(]*\((?P<form>[^)]*)\)(?P<rest>.*)",
    re.IGNORECASE,
)
_FORM = re.compile(r"\d+ ?x ?\d+|lexis|abridged|year|period|cohort", re.IGNORECASE)


class Heading(NamedTuple):
    population: str
    measure: str | None
    by_cohort: bool
    rest: str


def heading(sheet: Sheet, header: Row) -> Heading | None:
    if [name.lower() for name in header.filled[:2]] not in (["year", "age"], ["cohort", "age"]):
        return None
    title = " ".join(" ".join(cells) for line, cells in sheet.top if line < header.line)
    found = _HEADING.match(" ".join(title.split())[:500])
    if not found or not _FORM.search(found["form"]):
        return None
    return Heading(
        found["population"].strip(" ,").replace(" ,", ","),
        _SUBJECTS[found["subject"].lower()],
        found["form"].lower().startswith("cohort"),
        re.split("last modified", found["rest"], flags=re.IGNORECASE)[0],
    )


def read_hmd(body: Body, heading: Heading, options: Options) -> list[Series]:
    name, at = body.sheet.name, [bool(own) for own in body.names].index(True)
    # When the territory changes on 1 January 1914, "1914-" is the old one and "1914+" the new.
    before = body.lines[pc.ends_with(body.columns[at], "-").to_numpy(False)]
    body.columns[at] = pc.utf8_rtrim(body.columns[at], "+-")
    if heading.by_cohort:
        body.names[at] = "Cohort"

    found = []
    for series in read_long(body, options):
        series.measure = series.measure or heading.measure
        if heading.population:
            series.cells = with_column(series.cells, "population", heading.population)
        if heading.measure is None:
            series.sex = _life_table_sex(heading)
            age, width = floats(series.cells, "age"), floats(series.cells, "width")
            open_group = (age == age.max()) & (age >= 110)
            series.cells = with_column(series.cells, "width", np.where(open_group, np.inf, width))
        old = np.isin(series.cells["line"], before)
        if series.measure == "headcount":
            found.append(_year_ends(series, old))
            body.notes.add(
                name,
                "headcount is the population on 1 January, and headcount_end that of the same "
                "territory a year later.",
            )
        elif old.any():
            body.notes.add(name, "Where the territory changes, the new one is read, not the old.")
        series.cells = series.cells.filter(~old)
        found.append(series)
    return found


def _life_table_sex(heading: Heading) -> Sex | None:
    said = (labels.sex_code(word) for word in re.findall(r"[A-Za-z]{4,}", heading.rest))
    return next(filter(None, said), None)


def _year_ends(series: Series, old: NDArray[np.bool_]) -> Series:
    """Each 1 January is also the end of the year before, on the old territory if there are two."""
    cells = series.cells
    cell = group_numbers(cells, ("year", "age"))
    year = floats(cells, "year")
    ends = with_column(cells, "year", year - 1)
    wanted = (old | ~np.isin(cell, cell[old])) & (year > year.min())
    return Series(series.name, ends.filter(wanted), "headcount_end", series.sex)
