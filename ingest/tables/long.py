"""A row per age, or per age and year, and a column per measure or per sex."""

from collections.abc import Callable

from ..errors import Question, quoted
from ..files.sheet import Row
from ..options import Options
from . import labels, survivors
from .body import Body
from .labels import Label
from .places import find_places, in_vocabulary, read_places
from .series import MEASURES, PLACE, Series, keys_of, with_column

Chooser = Callable[[Body, set[int], list[str], Options], dict[int, Label]]
"""Finds the columns of values, given those that place a cell and the sex written over each."""


def header_score(cells: list[str], options: Options) -> int:
    """How many columns a row names, if one of them is the age."""
    stated = {name: role for role, name in options.table_columns.items() if name}
    roles = [stated.get(cell.strip()) or labels.place_column(cell) for cell in cells]
    if "age" not in roles or sum(bool(cell.strip()) for cell in cells) < 2:
        return 0
    return sum(map(bool, roles)) + sum(any(labels.value_column(cell)) for cell in cells)


def read_long(
    body: Body, above: Row | None, options: Options, choose: Chooser | None = None
) -> list[Series]:
    """`above` is the row over the header, which may name the sex of a group of columns."""
    places = find_places(body, options)
    body.keep_labelled(places["age"], labels.age_interval)
    values = (choose or value_columns)(body, set(places.values()), _groups(body, above), options)
    cells = read_places(body, places, values)
    name, stated = body.sheet.name, keys_of(cells) if in_vocabulary(body.names) else []
    found = [
        Series(name, with_column(cells, "value", numbers), *values[at], stated_keys=stated)
        for at, numbers in body.numbers(list(values), options).items()
    ]
    return survivors.beside(found, body, options)


def _groups(body: Body, above: Row | None) -> list[str]:
    cells = [cell.strip() for cell in above.cells] if above else []
    if len({labels.sex_in(cell) for cell in cells} - {None}) < 2:
        return [""] * len(body.names)
    cells += [""] * len(body.names)
    for at in range(1, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    return cells


def value_columns(
    body: Body, places: set[int], groups: list[str], options: Options
) -> dict[int, Label]:
    named = {
        at: labels.value_column(name) for at, name in enumerate(body.names) if at not in places
    }
    if in_vocabulary(body.names):
        named = {
            at: own
            for at, own in named.items()
            if body.names[at] in MEASURES or body.is_numeric(at)
        }
    if {"M", "F"} <= {name.upper() for name in body.names}:
        letters = [at for at in named if body.names[at].upper() in ("M", "T")]
        named |= {at: Label(None, labels.sex_code(body.names[at]), None) for at in letters}
    named = {
        at: label._replace(sex=label.sex or labels.sex_in(groups[at]))
        for at, label in named.items()
    }
    if not any(label.measure in ("q", "survivors") for label in named.values()):
        # Outside a life table, whose dx and ex are something else.
        for name, measure in (("Dx", "deaths"), ("Ex", "exposure")):
            named |= {at: Label(measure, None, None) for at in named if body.names[at] == name}

    stated = {r: n for r, n in options.table_columns.items() if r not in (*PLACE, "sex", "basis")}
    found = {at: own for at, own in named.items() if own.measure and own.measure not in stated}
    for measure, chosen in stated.items():
        if chosen is not None:
            at = body.position(chosen, "table_columns")
            found[at] = labels.value_column(body.names[at])._replace(measure=measure)
    if "survivors" in stated or not any(own.measure in ("q", "mu") for own in found.values()):
        # In a full life table, Lx is the years lived.
        alive = [at for at, own in found.items() if own.measure == "survivors"]
        unwanted = [at for at in alive if body.names[at].startswith("L")]
        unwanted = unwanted if len(unwanted) < len(alive) else []
    else:
        unwanted = [at for at, own in found.items() if own.measure == "survivors"]
    if found:
        return {at: own for at, own in found.items() if at not in unwanted}

    numeric = [at for at in named if body.is_numeric(at)]
    by_sex = {at: named[at] for at in named if named[at].sex}
    if by_sex or len(numeric) == 1:
        return by_sex or {numeric[0]: named[numeric[0]]}
    raise Question(
        f"{body.sheet.name}: no column is recognised as q, mu, survivors, or deaths and exposure; "
        f"the columns are {', '.join(quoted(name) for name in body.names[:30])}",
        "table_columns: {q: NAME}",
        "table_columns: {deaths: NAME, exposure: NAME}",
    )
