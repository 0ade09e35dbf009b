"""Which columns of a long table hold its values, and of what measure, sex and unit."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from .. import numbers
from ..errors import Question
from ..options import Options, Sex
from ..words import squeezed
from . import labels, scale_values, survivors
from .body import Body
from .places import in_vocabulary
from .series import MEASURES, PLACE, Unrecognised, floats

MOST_ANSWERS = 12
_RATES = ("q", "mu")
_PAIRS = ("xy", "MF", "HF", "MW", "mf", "hf", "mw")
"""Two names that differ in these letters alone are the men's and the women's, as qx and qy."""


@dataclass(frozen=True)
class Column:
    at: int
    measure: str | None
    sex: Sex | None
    per: float | None
    labels: list[str]
    """From the top down, without a letter that stands for the sex."""


def named(body: Body, places: dict[str, int]) -> list[Column]:
    """Each column that places no cell, as its labels describe it. The lowest label counts most."""
    others = [at for at in range(len(body.names)) if at not in places.values()]
    every = {label for at in others for label in body.labels[at]}
    found = []
    for at in others:
        over = [_lettered(label, every) for label in body.labels[at]]
        said = [labels.value_column(text) for text, _ in reversed(over)]
        sexes = [own.sex for own in said[:1]] + [sex for _, sex in reversed(over)]
        if over[-1:] and re.match(r"[ql]_?[xy]", body.labels[at][-1]):
            sexes = [own.sex for own in said] + sexes  # Any word counts more than an x.
        sexes += [own.sex for own in said]
        measures = [own.measure for own in said]
        measures += [_dated_count(text) for text, _ in reversed(over)]
        if not any(measures) and over and _says_little(over[-1][0]):
            measures = [labels.measure_in(text) for text, _ in reversed(over[:-1])]
        measure = next(filter(None, measures), None)
        sex = next((own for own in sexes if own), None)
        per = next((own.per for own in said if own.per), None)
        found.append(Column(at, measure, sex, per, [text for text, _ in over]))
    return found


def _lettered(label: str, every: set[str]) -> tuple[str, Sex | None]:
    """A label without the letter that tells it from that of the other sex, and that sex."""
    if label.upper() in ("M", "T", "W") and {"M", "F"} <= {own.upper() for own in every}:
        return "", labels.sex_code(label)
    if labels.sex_in(label) or squeezed(label) in ("mx", "fx"):
        return label, None
    for at, letter in enumerate(label[:40]):
        for pair in (pair for pair in _PAIRS if letter in pair):
            twin = label[:at] + pair.replace(letter, "") + label[at + 1 :]
            if twin in every and not label[at + 1 : at + 2].islower():
                # The x of lx is part of its symbol.
                is_symbol = pair == "xy" and labels.symbol_in(label)
                rest = label[:at] + "x" * bool(is_symbol) + label[at + 1 :]
                return rest, "M" if letter == pair[0] else "F"
    return label, "F" if re.match(r"[ql]_?y(?![a-z])", label) else None


def _dated_count(label: str) -> str | None:
    """`Deaths 2019`. Rates that are named so are judged by their values too."""
    dated = labels.year_in(label)
    measure = labels.value_column(dated[1]).measure if dated else None
    return measure if measure in ("deaths", "exposure", "initial_exposure") else None


def _says_little(label: str) -> bool:
    """No more than a sex or a year, so that what is written over it says what it holds."""
    name = labels.proper_name(label)
    return not name or bool(labels.year_interval(name))


def of_values(
    body: Body, places: dict[str, int], options: Options, by_shape: bool = True
) -> list[Column]:
    """Those that a setting or their names give. Failing that, or where a sheet is laid out as
    several tables, also those whose values rise with age as mortality does."""
    columns = named(body, places)
    if in_vocabulary(body.names):
        columns = [c for c in columns if body.names[c.at] in MEASURES or body.is_numeric(c.at)]
    columns = _with_capitals(body, places, columns, options)
    stated = {r: n for r, n in options.table_columns.items() if r not in (*PLACE, "sex", "basis")}
    found = {c.at: c for c in columns if c.measure and c.measure not in stated}
    for measure, name in stated.items():
        if name is not None:
            body.position(name, "table_columns")
            asked = body.positions(name)
            found |= {c.at: replace(c, measure=measure) for c in columns if c.at in asked}

    numeric = [c for c in columns if c.at not in found and body.is_numeric(c.at)]
    if not found:
        numeric = [c for c in numeric if _is_value(body, c)] or numeric
    by_sex = [c for c in columns if c.sex and not found and not body.is_blank(c.at)]
    grouped = len({tuple(map(labels.proper_name, c.labels[:-1])) for c in columns if c.labels}) > 1
    symbols = any(labels.symbol_in(label) for c in numeric for label in c.labels)
    # Beside other blocks, an unnamed one may be anything, such as annuities worked from the rates.
    titled = labels.measure_in(body.title) in ("deaths", "exposure", "headcount")
    is_trusted = not body.has_neighbours or titled or bool(options.measure)
    only_sexes = bool(by_sex) and is_trusted and not (grouped or symbols)
    one_each = only_sexes and len(by_sex) == len({c.sex for c in by_sex})
    is_plain = (found and not grouped and not body.has_neighbours) or one_each
    if by_shape and not is_plain and not any(stated.values()):
        shaped = [_as_mortality(body, places, c, options) for c in numeric]
        more = [c for c in shaped if c and not _is_spare(c, list(found.values()))]
        if found or not _is_lone_guess(body, more):
            found |= {c.at: c for c in more}
    if found:
        return _without_survivors(body, [found[at] for at in sorted(found)], "survivors" in stated)
    if only_sexes or (by_sex and (options.measure or not by_shape)):
        return by_sex
    if is_trusted and (len(numeric) == 1 or (numeric and all(map(_is_year, numeric)))):
        return numeric
    raise Unrecognised(
        f"{body.sheet.name}: no column is recognised as q, mu, survivors, deaths or exposure. "
        "Describe its table with layout."
    )


def _is_year(column: Column) -> bool:
    """Labelled by no more than a year and a sex, as in a matrix for each sex."""
    names = list(filter(None, map(labels.proper_name, column.labels)))
    return len(names) == 1 and bool(labels.year_interval(names[0]))


def _is_value(body: Body, column: Column) -> bool:
    """As statistics offices call it, among columns of codes."""
    return squeezed(body.names[column.at]) in ("value", "obsvalue", "valeur", "wert")


def _with_capitals(
    body: Body, places: dict[str, int], columns: list[Column], options: Options
) -> list[Column]:
    """Dx, Ex and Mx are deaths, exposure and their ratio, but not in a table of commutation
    functions, whose Mx only falls. A life table's dx and ex are something else again."""
    capitals = [c for c in columns if re.fullmatch(r"M[_(]?x\)?", body.names[c.at])]
    falling = [c.at for c in capitals if _only_falls(body, places, c, options)]
    columns = [replace(c, measure=None) if c.at in falling else c for c in columns]
    if falling or any(c.measure in ("q", "survivors") for c in columns):
        return columns
    counts = {"Dx": "deaths", "Ex": "exposure"}
    return [replace(c, measure=counts.get(body.names[c.at], c.measure)) for c in columns]


def _only_falls(body: Body, places: dict[str, int], column: Column, options: Options) -> bool:
    cells = _cells(body, places, column, options)
    age, value = floats(cells, "age"), floats(cells, "value")
    steps = np.diff(value)[(np.diff(age) > 0) & (age[:-1] >= 20)]
    return bool(len(steps) > 1 and steps.max() <= 0 and steps.min() < 0)


def _cells(body: Body, places: dict[str, int], column: Column, options: Options) -> pa.Table:
    """The ages and values that can be read, to judge a column by."""
    texts = body.columns[column.at]
    decimal: str = "."
    with suppress(Question):
        decimal = options.decimal or numbers.decimal_mark("", [texts], body.sheet.decimal)
    values = numbers.parse(texts, decimal)[0]
    age = body.intervals(places["age"], labels.age_interval)[0]
    return pa.table({"age": age, "value": values}).filter(np.isfinite(values))


def _as_mortality(
    body: Body, places: dict[str, int], column: Column, options: Options
) -> Column | None:
    """The column, if its labels and its values allow it to be rates or survivors."""
    said = column.labels
    if any(labels.is_beside_rates(label) or labels.names_other_rates(label) for label in said):
        return None
    measure = next(filter(None, map(labels.symbol_in, reversed(said))), None)
    cells = _cells(body, places, column, options)
    age, values = floats(cells, "age"), floats(cells, "value")
    if not len(values) or values.min() < 0:
        return None
    from_radix = values.max() in (1e3, 1e4, 1e5, 1e6, 1e7) and survivors.look_like_survivors(cells)
    if measure == "survivors" or (from_radix and not measure):
        return replace(column, measure="survivors")
    unit = options.per or column.per or labels.per_in(body.title)
    if not measure and values.max() > (unit or 1):
        return None
    if np.unique(age[(age >= 40) & (age <= 100)]).size < 5:
        # Too few adults to judge by.
        return replace(column, measure=measure) if measure or column.sex else None
    # Only the shape counts: `are_mortality` takes any large values for lives.
    shape = cells.set_column(1, "value", pa.array(values / (values.max() or 1)))
    return replace(column, measure=measure) if scale_values.are_mortality(shape, False) else None


def _is_lone_guess(body: Body, columns: list[Column]) -> bool:
    """Invalidity rises with age too. Of several tables, the user will choose; of one, never."""
    if len(columns) != 1 or body.has_neighbours or columns[0].measure:
        return False
    return not labels.mentions_mortality(" ".join([body.title, *columns[0].labels]))


def _is_spare(column: Column, known: list[Column]) -> bool:
    """An unnamed column under the same labels as named rates is something worked out from them."""
    return column.measure is None and any(
        own.measure in _RATES and own.labels[:-1] == column.labels[:-1] and own.sex == column.sex
        for own in known
    )


def _without_survivors(body: Body, columns: list[Column], asked: bool) -> list[Column]:
    """Survivors are read only where there are no rates. In a full life table, Lx is years lived."""
    alive = [column for column in columns if column.measure == "survivors"]
    if asked or not any(column.measure in (*_RATES, None) for column in columns):
        lived = [column for column in alive if re.match(r"n?L[_(]?x", body.names[column.at])]
        alive = lived if len(lived) < len(alive) else []
    return [column for column in columns if column not in alive]
