"""A row per age, or per age and year, and a column per measure, per sex or per table."""

from collections.abc import Callable

from ..options import Options
from . import columns, labels, survivors
from .body import Body
from .columns import Column
from .places import find_places, in_vocabulary, read_places
from .series import Origin, Series, Unrecognised, keys_of, with_column

Chooser = Callable[[Body, dict[str, int], Options], list[Column]]
"""Finds the columns of values, given those that place a cell."""


def read_long(body: Body, options: Options, choose: Chooser = columns.of_values) -> list[Series]:
    places = find_places(body, options)
    if "age" not in places:
        raise Unrecognised(f"{body.sheet.name}: no column is recognised as the age.")
    body.keep_labelled(places["age"], labels.age_interval)
    chosen = choose(body, places, options)
    cells = read_places(body, places, [column.at for column in chosen])
    values = body.numbers([column.at for column in chosen], options)
    stated, found = keys_of(cells) if in_vocabulary(body.names) else [], []
    for column in chosen:
        origin = Origin(column.labels, corner=f"{body.letters[column.at]}{body.lines[0]}")
        own = with_column(cells, "value", values[column.at])
        said = column.measure, column.sex, column.per
        found.append(Series(body.sheet.name, own, *said, stated_keys=stated, origin=origin))
    return survivors.beside(found, body, options)
