"""The columns that say which cell a row is: age, year, sex and the other keys."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import Question, quoted
from ..files.values import unguarded
from ..options import Options
from . import labels
from .body import Body
from .series import MEASURES, PLACE, WORKING, has_repeats, key_column, with_column

_ABOUT_RATES = {"q_lower", "q_upper", "q_std_error", "half_observed", "few_deaths"}
_RESERVED = {*PLACE, *MEASURES, *_ABOUT_RATES, "sex", "basis"}


def in_vocabulary(names: Collection[str]) -> bool:
    """Rates as qxdb writes them. Their other columns mean no more than their names say: a segment
    called `country` or `generation` is a key of that name."""
    roles = {labels.place_column(name) for name in names} - {None, "population"}
    roles -= {"cohort"} if "year" in names else set()
    return roles | {"sex", "basis", "age"} <= set(names) and ("q" in names or "mu" in names)


def find_places(body: Body, options: Options) -> dict[str, int]:
    """The position of each column of `PLACE`, and of sex, basis and population."""
    stated = {
        role: None if name is None else body.position(name, "table_columns")
        for role, name in options.table_columns.items()
    }
    found: dict[str, int] = {}
    exact = in_vocabulary(body.names)
    for at, name in enumerate(body.names):
        role = labels.place_column(name)
        if role is None or (exact and role != name) or role in stated or at in stated.values():
            continue
        if role in ("population", "basis") and body.is_numeric(at):
            continue
        if role in found and (body.is_blank(at) or (role == "age" and not _has_ages(body, at))):
            continue
        if role not in found:
            found[role] = at
        elif role != "population" and not agree(body, role, found[role], at):
            names = (f"{body.letters[c]} ({quoted(body.names[c])})" for c in (found[role], at))
            raise Question(
                f"{body.sheet.name}: the columns {' and '.join(names)} could each be the {role}",
                *(body.answer(**{role: column}) for column in (found[role], at)),
            )
    places = {*PLACE, "sex", "basis"}
    return found | {role: at for role, at in stated.items() if role in places and at is not None}


def _has_ages(body: Body, at: int) -> bool:
    ages = body.intervals(at, labels.age_interval, required=False)[0]
    return bool(np.isfinite(ages).mean() > 0.1)


def agree(body: Body, role: str, first: int, second: int) -> bool:
    """Two tables side by side repeat their ages, and a group `1-4` may have its start beside it."""
    if role == "sex":
        codes = [body.each(at, labels.sex_code) for at in (first, second)]
        sexes = [np.array(meanings, object)[rows] for meanings, rows in codes]
        return np.array_equal(sexes[0], sexes[1])
    if role != "age":
        return bool(body.columns[first].equals(body.columns[second]))
    starts = [body.intervals(at, labels.age_interval, required=False)[0] for at in (first, second)]
    return np.array_equal(starts[0], starts[1], equal_nan=True)


def read_places(body: Body, places: dict[str, int], values: Collection[int]) -> pa.Table:
    """A row per row of the body."""
    table = pa.table({"line": body.lines})
    if "age" in places:
        age, last_age = body.intervals(places["age"], labels.age_interval)
        table = with_column(with_column(table, "age", age), "width", last_age - age + 1)
    if "width" in places:
        width = body.numbers([places["width"]], Options())[places["width"]]
        # The Human Life-Table Database writes 99 for the open group, and the UN -1.
        table = with_column(table, "width", np.where(np.isin(width, (99, -1)), np.inf, width))
    for role in ("year", "cohort", "last_year"):
        if role in places and not pc.all(pc.equal(body.columns[places[role]], "")).as_py():
            required = role == "year" or (role == "cohort" and "year" not in places)
            first, last = body.intervals(places[role], labels.year_interval, required)
            table = with_column(table, role, first)
            if required:
                table = with_column(table, "last_year", last)
    for role, read in (("sex", labels.sex_code), ("basis", basis_code)):
        if role in places:
            meanings, rows = body.each(places[role], read)
            column = pa.array(meanings, pa.string()).take(rows)
            if column.null_count:
                raise body.unreadable(column.is_null().to_numpy(False).argmax(), places[role])
            table = with_column(table, role, column)
    if "population" in places:
        table = with_column(table, "population", unguarded(body.columns[places["population"]]))
    others = [at for at in range(len(body.names)) if at not in values and at not in places.values()]
    return _with_keys(table, body, others)


def basis_code(text: str) -> str | None:
    return text.lower() if text.lower() in ("period", "cohort") else None


def _with_keys(table: pa.Table, body: Body, others: list[int]) -> pa.Table:
    """Another column is a key if it tells two rows of a cell apart, or names the whole table."""
    unused, exact = [], in_vocabulary(body.names)
    for at in sorted(others, key=body.is_numeric):
        name, column = body.names[at], body.columns[at]
        distinct = pc.unique(column)
        if distinct[:2].to_pylist() == [""]:
            continue
        taken = {own.lower() for own in table.column_names if own not in WORKING}
        key = key_column(name) if exact or name.lower() not in WORKING else None
        is_key = bool(key and key.lower() not in _RESERVED | taken)
        if len(distinct) == 1 or (exact and not body.is_numeric(at)):
            is_key = is_key and not body.is_numeric(at)
        else:
            # A measure such as `ex` would tell any two rows apart, even a row given twice.
            is_code = not body.is_numeric(at) or len(distinct) <= len(column) / 3
            is_key = is_key and is_code and has_repeats(table, table.column_names[1:])
        if key and is_key:
            table = with_column(table, key, unguarded(column))
        elif name or body.labels[at]:
            unused.append(quoted(name or body.labels[at][-1]))
    body.notes.unread += unused
    if unused:
        body.notes.add(body.sheet.name, f"Columns not read: {', '.join(unused[:20])}.")
    return table
