"""Ages down and years across, or years down and ages across."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from .. import limits
from ..options import Options
from . import labels
from .body import Body
from .labels import Interval
from .places import find_places, read_places
from .series import Series, floats, with_column

LEAST_YEARS, LEAST_AGES = 2, 5


def _across(cells: list[str], read: Callable[[str], Interval | None]) -> dict[int, Interval]:
    """The header's ages or years, if it has only those after its first few cells."""
    found = {at: interval for at, cell in enumerate(cells) if (interval := read(cell.strip('" ')))}
    starts = [interval.first for interval in found.values()]
    ordered = len(set(starts)) == len(starts) and sorted(starts) in (starts, starts[::-1])
    others = [at for at, cell in enumerate(cells) if cell.strip() and at not in found]
    if not found or not ordered or any(min(found) < at < max(found) for at in others):
        return {}
    return {} if any(cells[at].strip()[0].isdigit() for at in others) else found


def years_across(cells: list[str]) -> dict[int, Interval]:
    years = _across(cells, labels.year_interval)
    possible = all(limits.FIRST_YEAR <= year.first <= limits.LAST_YEAR for year in years.values())
    return years if possible and len(years) >= LEAST_YEARS and min(years) > 0 else {}


def ages_across(cells: list[str]) -> dict[int, Interval]:
    ages = _across(cells, labels.age_interval)
    return ages if len(ages) >= LEAST_AGES and min(ages) > 0 else {}


def read_matrix(body: Body, title: str, options: Options) -> Series:
    years = years_across(body.names)
    across = years or ages_across(body.names)
    places = find_places(body, options)
    if years:
        places = {role: at for role, at in places.items() if role not in ("year", "cohort")}
        corner = places.setdefault("age", min(across) - 1)
        body.keep_labelled(corner, labels.age_interval)
    else:
        places.pop("age", None)
        corner = places.pop("cohort", places.get("year", min(across) - 1))
        places["year"] = corner
        body.keep_labelled(corner, labels.year_interval)

    rows = read_places(body, places, across)
    cells = pa.concat_tables([rows] * len(across))
    first, last = np.array(list(across.values()), dtype=float).repeat(len(rows), axis=0).T
    if years:
        cells = with_column(with_column(cells, "year", first), "last_year", last)
    else:
        cells = with_column(with_column(cells, "age", first), "width", last - first + 1)
    values = body.numbers(list(across), options)
    cells = with_column(cells, "value", np.concatenate(list(values.values())))

    # In "Age (years)", the years are not the other axis.
    corner_name = re.sub(r"\(.*\)|in years|en années", "", body.names[corner])
    axis = options.axis or labels.axis_in(f"{title} {corner_name}")
    if axis is None and (~np.isnan(floats(cells, "last_year"))).any():
        axis = "year"
    if axis == "cohort":
        cells = cells.rename_columns({"year": "cohort"})
    return Series(body.sheet.name, cells, None, unnamed_axis=axis is None)
