"""Ages down and years across, or years down and ages across."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .. import limits
from ..errors import IngestError, Question
from ..options import Options
from . import labels
from .body import Body
from .labels import Interval
from .places import find_places, read_places
from .series import Series, floats, with_column

LEAST_YEARS, LEAST_AGES = 2, 5


def _in_order(cells: list[str], read: Callable[[str], Interval | None]) -> dict[int, Interval]:
    """The header's ages or years, if it has only those after its first few cells."""
    found = {at: interval for at, cell in enumerate(cells) if (interval := read(cell.strip('" ')))}
    starts = [interval.first for interval in found.values()]
    ordered = len(set(starts)) == len(starts) and sorted(starts) in (starts, starts[::-1])
    others = [at for at, cell in enumerate(cells) if cell.strip() and at not in found]
    if not found or not ordered or any(min(found) < at < max(found) for at in others):
        return {}
    return {} if any(cells[at].strip()[0].isdigit() for at in others) else found


def years_across(cells: list[str]) -> dict[int, Interval]:
    years = _in_order(cells, labels.year_interval)
    possible = all(limits.FIRST_YEAR <= year.first <= limits.LAST_YEAR for year in years.values())
    return years if possible and len(years) >= LEAST_YEARS and min(years) > 0 else {}


def ages_across(cells: list[str]) -> dict[int, Interval]:
    ages = _in_order(cells, labels.age_interval)
    return ages if len(ages) >= LEAST_AGES and min(ages) > 0 else {}


def across(body: Body) -> dict[int, Interval]:
    """The years or ages of a matrix. If more is written over some than others, it is none."""
    found = years_across(body.names) or ages_across(body.names)
    below = {tuple(body.labels[at][body.labels[at].index(body.names[at]) + 1 :]) for at in found}
    sexes = {labels.sex_in(" ".join(body.labels[at])) for at in found} - {None}
    ends = range(min(found, default=0), len(body.names))
    others = (at for at in ends if at not in found and len(body.labels[at]) > 1)
    unnamed = any(map(body.is_numeric, others))
    return {} if len(below) > 1 or len(sexes) > 1 or unnamed else found


def read_matrix(body: Body, title: str, options: Options) -> Series:
    years = years_across(body.names)
    columns = years or ages_across(body.names)
    places = find_places(body, options)
    if years:
        places = {role: at for role, at in places.items() if role not in ("year", "cohort")}
        corner = places.setdefault("age", min(columns) - 1)
        body.keep_labelled(corner, labels.age_interval)
    else:
        if (age := places.pop("age", None)) is not None and not {"year", "cohort"} & set(places):
            _refuse_select(body, age)
        corner = places.pop("cohort", places.get("year", min(columns) - 1))
        places["year"] = corner
        body.keep_labelled(corner, labels.year_interval)

    rows = read_places(body, places, columns)
    cells = pa.concat_tables([rows] * len(columns))
    first, last = np.array(list(columns.values()), dtype=float).repeat(len(rows), axis=0).T
    if years:
        cells = with_column(with_column(cells, "year", first), "last_year", last)
    else:
        cells = with_column(with_column(cells, "age", first), "width", last - first + 1)
    values = body.numbers(list(columns), options)
    cells = with_column(cells, "value", np.concatenate(list(values.values())))

    said = " ".join([title, re.sub(r"\(.*\)", "", body.names[corner])])
    return on_axis(Series(body.sheet.name, cells, None), said, options)


def _refuse_select(body: Body, at: int) -> None:
    if np.isnan(body.intervals(at, labels.year_interval, required=False)[0]).all():
        raise IngestError(
            f"{body.sheet.name}: it has ages down and durations across, as a select table does. "
            "Its durations must run from 0 or 1, with a column for each."
        )


def ask_axis(name: str, years: str = "its years") -> Question:
    doubt = f"{name}: {years} may be calendar years or years of birth"
    return Question(doubt, "axis: year", "axis: cohort")


def on_axis(series: Series, said: str, options: Options) -> Series:
    """Its years as years of birth, if what is `said` about them or a setting makes them so."""
    # In "Age (years)", the years are not the other axis.
    said = re.sub(r"(?i)\((?:in |en )?(?:years|années|jahre)\)|in years|en années", "", said)
    axis = options.axis or labels.axis_in(said)
    if axis is None and (~np.isnan(floats(series.cells, "last_year"))).any():
        axis = "year"
    cells = series.cells.rename_columns({"year": "cohort"}) if axis == "cohort" else series.cells
    return replace(series, cells=cells, unnamed_axis=axis is None)
