"""Lay rates out as actuaries do: a grid for each key, with ages down and years across."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qxdb.errors import QxdbError
from qxdb.exports import select_grids
from qxdb.ingest import limits
from qxdb.ingest.errors import quoted
from qxdb.ingest.tables import series
from qxdb.ingest.tables.exported import Heading
from qxdb.ingest.tables.series import ISSUE_AGE, PLACE, Floats, floats, group_numbers, has_repeats
from qxdb.messages import Say
from qxdb.udfs import tables
from qxdb.udfs.errors import MethodError
from qxdb.udfs.projection.improvement_rates import improvement_rates
from qxdb.udfs.vocabulary import VOCABULARY

RADIX = 100_000
MAX_GRIDS = 500
MAX_KEYS = 50
AS_ROWS = "export its rows, to Parquet, to CSV or with --plain"


@dataclass(frozen=True)
class Grid:
    keys: dict[str, str]
    heading: Heading
    ages: Floats
    """A row for each: the first age and the last, which is infinite in an open group."""
    years: Floats
    """The same of each year or generation. A table by age alone has one row, of no meaning."""
    values: Floats
    """By age and year, with NaN where the table has no rate."""
    ultimate: Floats | None = None
    """In a select table, whose `years` are durations: rows of attained age and rate."""


def is_rates(columns: list[str]) -> bool:
    names = {name.lower() for name in columns}
    return "age" in names and bool(names & {"q", "mu"})


def lay_out(name: str, rows: pa.Table, measure: str, across: str | None, note: Say) -> list[Grid]:
    """With no `across`, rates whose basis is `cohort` go by generation and the others by year."""
    keys, cells = _rates(name, rows, note)
    if across in (None, "duration") and (select := _select(name, keys, cells, measure, across)):
        return select
    if measure == "improvement":
        keys, cells = _improvements(name, keys, cells, note)
    return [_grid(name, own, cells.filter(at), measure, across) for own, at in _each(name, keys)]


def _select(
    name: str, keys: pa.Table, cells: pa.Table, measure: str, across: str | None
) -> list[Grid]:
    """A grid by duration for each key, and each year. Unless that is asked for, none if the table
    has years or is not a select table."""

    def refused(problem: str) -> list[Grid]:
        if across:
            raise QxdbError(f"{name} {problem}, so it cannot go by duration; leave out --by.")
        return []

    age, width, year, last_year, q = (floats(cells, column) for column in cells.column_names)
    if measure != "q":
        return refused(f"is to be exported as {measure}")
    if ISSUE_AGE not in keys.column_names:
        return refused(f"has no key {ISSUE_AGE}")
    if not all(text.isdecimal() for text in keys[ISSUE_AGE].unique().to_pylist()):
        return refused(f"has an {ISSUE_AGE} that is not a whole number")
    if (width != 1).any() or (last_year > year).any():
        return refused("has groups of ages or years")
    issue_age, keys = floats(keys, ISSUE_AGE), keys.drop_columns(ISSUE_AGE)
    if not np.isnan(year).all():
        if not across or np.isnan(year).any() or "cohort" in keys["basis"].to_pylist():
            return refused("is not by calendar year throughout")
        keys = keys.append_column("year", pa.array(year.astype(int)).cast(pa.string()))
    found = []
    for own, rows in _each(name, keys):
        if not (parts := select_grids.split(issue_age[rows], age[rows], q[rows])):
            return refused("has lines that do not run, with no gap, into the same ultimate rates")
        ages, select, ultimate = parts
        spans = [np.column_stack([a, a]) for a in (ages, np.arange(float(select.shape[1])))]
        found.append(Grid(own, Heading("q", "duration"), spans[0], spans[1], select, ultimate))
    return found


def _each(name: str, keys: pa.Table) -> Iterator[tuple[dict[str, str], NDArray[np.bool_]]]:
    """Each grid's keys, and which rows are its own."""
    group = group_numbers(keys, keys.column_names)
    if group.max() >= MAX_GRIDS or keys.num_columns > MAX_KEYS:
        raise QxdbError(
            f"{name} has {group.max() + 1:,} tables, by {', '.join(keys.column_names)}; the limit "
            f"is {MAX_GRIDS} tables, by {MAX_KEYS} keys. Choose some with --keep, or {AS_ROWS}."
        )
    for at, first in enumerate(np.unique(group, return_index=True)[1]):
        yield keys.slice(first, 1).to_pylist()[0], group == at


def improvement_rows(name: str, rows: pa.Table, note: Say) -> pa.Table:
    """The table's keys, as text, with `age`, `width`, `year` and `improvement`."""
    keys, cells = _improvements(name, *_rates(name, rows, note), note)
    for column in ("age", "width", "year", "improvement"):
        keys = series.with_column(keys, column, floats(cells, column))
    return keys


def _rates(name: str, rows: pa.Table, note: Say) -> tuple[pa.Table, pa.Table]:
    """The keys and the cells of the rows that have a rate."""
    known = {*VOCABULARY, "sex", "basis"}
    rows = rows.rename_columns([c.lower() if c.lower() in known else c for c in rows.column_names])
    cells = _cells(name, rows, note)
    keys = _keys(name, rows, cells)
    if others := [c for c in rows.column_names if c not in (*keys.column_names, *PLACE, "mu", "q")]:
        note(f"Columns left out: {', '.join(others)}. To have them, {AS_ROWS}.")
    rated = ~np.isnan(floats(cells, "q"))
    if not rated.any():
        raise QxdbError(f"{name} has no rate; {AS_ROWS}.")
    if not rated.all():
        note(f"Rows left out, which have no rate: {np.sum(~rated):,}.")
    return keys.filter(rated), cells.filter(rated)


def _improvements(
    name: str, keys: pa.Table, cells: pa.Table, note: Say
) -> tuple[pa.Table, pa.Table]:
    """The same, with each cell's improvement in the place of its `q`."""
    if "improvement" in map(str.lower, keys.column_names):
        raise QxdbError(f"{name} has a key named improvement; rename it in its model.")
    group = group_numbers(keys, keys.column_names)
    age, width, year, last_year, q = (floats(cells, column) for column in cells.column_names)
    first, last = (np.nan_to_num(y, nan=tables.NO_YEAR).astype(int) for y in (year, last_year))
    rates = tables.Rates(age.astype(int), width, first, last, mu=q * np.nan, q=q)
    order = np.lexsort((rates.age, rates.year, group))
    parts, owners = [], []
    for own in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        place = _place(name, keys.take(own[:1]).to_pylist()[0])
        try:
            fit = improvement_rates(rates[own])
        except MethodError as cause:
            raise QxdbError(f"{place}: {cause}.") from None
        for warning in fit.warnings:
            note(f"{place}: {warning}.")
        parts.append(pa.table({**fit.columns, "last_year": fit.columns["year"]}))
        owners.append(np.repeat(own[0], len(parts[-1])))
    found = pa.concat_tables(parts).select([*cells.column_names[:-1], "improvement"])
    return keys.take(np.concatenate(owners)), found


def _place(name: str, keys: dict[str, str]) -> str:
    return f"{name} ({', '.join(f'{key} {quoted(value)}' for key, value in keys.items())})"


def _cells(name: str, rows: pa.Table, note: Say) -> pa.Table:
    """Each row's place, and its `q` as a method would take it."""
    try:
        age, width, year, last_year, cohort, q, mu, deaths, exposure = (
            floats(rows, column) for column in (*PLACE, "q", "mu", "deaths", "exposure")
        )
    except pa.ArrowException:
        raise QxdbError(f"{name}: its ages, years or rates are not numbers; {AS_ROWS}.") from None
    width = np.where(np.isnan(width), 1, width)
    with np.errstate(all="ignore"):
        mu = np.where(np.isnan(mu), deaths / exposure, mu)
        q = np.where(np.isnan(q), -np.expm1(-mu * width), q)
    if (np.isinf(width) & np.isfinite(mu)).any():
        note(f"An open age group has q = 1. To have its mu, {AS_ROWS}.")
    year = np.where(np.isnan(year), cohort + age, year)
    last_year = np.fmax(year, last_year)
    years = np.column_stack([year, last_year, year - age])
    places = np.column_stack([age, width, years])
    for wrong, problem in (
        (~((age >= 0) & (age <= limits.OLDEST_TABLE_AGE) & (width > 0)), "an impossible age"),
        ((years < limits.FIRST_YEAR) | (years > limits.LAST_YEAR), "an impossible year"),
        (np.floor(places) < places, "an age, a width or a year that is not whole"),
        (np.abs(year - age - cohort) > 0, "Lexis triangles"),
        ((q < 0) | (q > 1), "a q outside 0 to 1"),
    ):
        if wrong.any():
            raise QxdbError(f"{name} has {problem}, which a grid cannot show; {AS_ROWS}.")
    return pa.table({"age": age, "width": width, "year": year, "last_year": last_year, "q": q})


def _keys(name: str, rows: pa.Table, cells: pa.Table) -> pa.Table:
    """As text. A column of numbers is a key only if it tells the rows of a cell apart."""
    texts, numbers = {}, []
    for column in (c for c in rows.schema if c.name not in VOCABULARY):
        try:
            texts[column.name] = rows[column.name].cast(pa.string()).fill_null("")
        except pa.ArrowException:
            continue
        kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
        if column.name not in ("sex", ISSUE_AGE) and any(is_kind(column.type) for is_kind in kinds):
            numbers.append(column.name)
    if "basis" not in texts:
        year, cohort = floats(rows, "year"), floats(rows, "cohort")
        by_birth = np.isnan(year).all() and not np.isnan(cohort).all()
        texts["basis"] = pa.repeat("cohort" if by_birth else "period", len(rows))

    place = {c: np.nan_to_num(floats(cells, c)) for c in ("age", "year", "last_year")}
    table, keys = pa.table(texts | place), list(texts)
    for column in sorted(numbers, key=lambda c: -len(pc.unique(texts[c]))):
        if not has_repeats(table, [*(key for key in keys if key != column), *place]):
            keys.remove(column)
    if has_repeats(table, [*keys, *place]):
        raise QxdbError(f"{name} has two rows for one cell, which a grid cannot show; {AS_ROWS}.")
    return table.select(keys)


def _grid(
    name: str, keys: dict[str, str], cells: pa.Table, measure: str, across: str | None
) -> Grid:
    place = _place(name, keys)
    age, width, year, last_year, values = (floats(cells, c) for c in cells.column_names)
    if np.isnan(year).all() and across is None:
        year = last_year = np.zeros_like(age)
    elif np.isnan(year).any():
        advice = "leave out --by" if np.isnan(year).all() else AS_ROWS
        raise QxdbError(f"{place} has rates by age alone; {advice}.")
    else:
        own = "generation" if keys["basis"] == "cohort" else "year"
        across = across or own
        if across != own and ((np.isfinite(width) & (width > 1)) | (last_year > year)).any():
            raise QxdbError(f"{place} has groups of ages or years, so it can go only by {own}.")
        if across == "generation":
            year, last_year = year - age, last_year - age

    years, column = np.unique(np.column_stack([year, last_year]), axis=0, return_inverse=True)
    if measure == "survivors":
        lines = []
        for at, (first, _) in enumerate(years):
            where, rows = f"{place}, {across} {first:g}" if across else place, column.ravel() == at
            lines.append(_survivors(where, age[rows], width[rows], values[rows]))
        column = np.repeat(np.arange(len(years)), [line.shape[1] for line in lines])
        age, width, values = np.hstack(lines)
    ages, row = np.unique(np.column_stack([age, age + width - 1]), axis=0, return_inverse=True)
    grid = np.full((len(ages), len(years)), np.nan)
    grid[row.ravel(), column.ravel()] = values
    return Grid(keys, Heading(measure, across), ages, years, grid)


def _survivors(place: str, age: Floats, width: Floats, q: Floats) -> Floats:
    """Rows of age, width and survivors: from the line's first age to the end of its last."""
    order = np.argsort(age)
    age, width, q = age[order], width[order], q[order]
    alive = RADIX * np.cumprod(np.r_[1, 1 - q])
    for wrong, problem in (
        (age[1:] != (age + width)[:-1], "the rates have a gap after age {:g}"),
        (alive[1:-1] < np.finfo(float).tiny, "nobody survives age {:g}, but there are later rates"),
    ):
        if wrong.any():
            problem = problem.format(age[wrong.argmax()])
            raise QxdbError(f"{place}: {problem}, which survivors cannot show; export q.")
    if np.isinf(width[-1]):
        return np.array([age, np.where(np.isinf(width), np.inf, 1), alive[:-1]])
    return np.array([np.r_[age, age[-1] + width[-1]], np.ones_like(alive), alive])
