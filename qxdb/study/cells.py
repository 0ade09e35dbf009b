"""A study's experience, where it comes as deaths and exposure and not as records."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxdb.errors import QxdbError
from qxdb.ingest.clock import present
from qxdb.ingest.errors import IngestError, Question, quoted
from qxdb.ingest.options import Source, segment_keys
from qxdb.ingest.tables import hints
from qxdb.ingest.tables.joining import as_squares
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import AMOUNTS, COUNTS, Notes, describe, floats, keys_of, with_column
from qxdb.ingest.words import squeezed
from qxdb.paths import SETTINGS
from qxdb.study import age_groups
from qxdb.study.settings import Settings

NAME = "Experience"
NEEDS_RECORDS = "reserves and their risks, Kaplan-Meier rates and the checks of data quality"
MOST_UNNAMED_SEGMENTS = 3
"""Cells by more columns than this are summed, unless `segments` names some."""
_AS_INITIAL = "q times the exposure, which is taken as initial"
_TOTALS = {"total", "totals", "all", "tous", "ensemble", "gesamt", "insgesamt"}


def read_cells(
    sources: Sequence[Source], settings: Settings, is_dated: bool, notes: Notes
) -> tuple[pa.Table, date, date]:
    """A row for each key, single age and year; and the study's first and last day.

    `is_dated` is whether the reference changes with the year, so that the cells' year matters.
    """
    cells = as_squares(read_tables(sources, notes, "mortality"), notes)
    cells = _leave_out(cells, np.isinf(floats(cells, "width")), "in an open age group", notes)
    cells = _with_counts(_without_totals(cells, notes), settings, notes)
    cells = _with_amounts(_segmented(cells, settings, notes), settings, notes)
    cells, start, end = _dated(cells, settings, is_dated, notes)
    cells = _summed(_single_ages(_summed(cells, "width"), notes))
    if (lacking := ~(floats(cells, "exposure") > 0)).any():
        raise QxdbError(
            f"{NAME}: there are deaths but no exposure at {describe(cells, int(lacking.argmax()))}."
        )
    return cells, start, end


def _summed(cells: pa.Table, *also_by: str) -> pa.Table:
    keys = [*keys_of(cells), "age", "year", *also_by]
    counts = [name for name in COUNTS if not np.isnan(floats(cells, name)).any()]
    sums = cells.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in counts])
    sums = sums.select([*keys, *(f"{name}_sum" for name in counts)])
    return sums.rename_columns([*keys, *counts])


def _leave_out(cells: pa.Table, unwanted: np.ndarray, why: str, notes: Notes) -> pa.Table:
    if unwanted.all():
        raise QxdbError(f"{NAME}: every cell is {why}, so there is nothing to fit.")
    if unwanted.any():
        deaths = np.nansum(floats(cells, "deaths")[unwanted])
        with_deaths = f", with {deaths:,.0f} deaths" * bool(deaths)
        notes.add(NAME, f"Cells left out as {why}: {unwanted.sum():,}{with_deaths}.")
    return cells.filter(~unwanted)


def _which(doubt: str, measures: list[str], notes: Notes) -> IngestError:
    """Offer each column that was not read, unless its name shows it to be something else."""
    answers = [
        f"table_columns: {{{measure}: {name}}}"
        for measure in measures
        for name in list(dict.fromkeys(notes.unread))[:10]
        if hints.measure(name) in (None, measure, "population" if measure == "exposure" else None)
        and not (hints.sex(name) or hints.mentions("age", name))
    ]
    return Question(f"{NAME}: {doubt}", *answers) if answers else IngestError(f"{NAME}: {doubt}.")


def _single_ages(cells: pa.Table, notes: Notes) -> pa.Table:
    if (floats(cells, "width") == 1).all():
        return cells
    notes.add(
        NAME,
        "Its age groups are shared out smoothly among single ages, and keep their totals. So tests "
        "of fit by age are too lenient.",
    )
    return age_groups.shared_out(cells)


def _without_totals(cells: pa.Table, notes: Notes) -> pa.Table:
    """They would count each death twice."""
    for key in keys_of(cells):
        values = set(cells[key].to_pylist())
        totals = {value for value in values if squeezed(value or "") in _TOTALS}
        totals = {"T"} & values if key == "sex" else totals
        if totals and values - totals:
            found = np.isin(cells[key].to_pylist(), list(totals))
            cells = _leave_out(cells, found, f"totals over {key}", notes)
    return cells


def _with_counts(cells: pa.Table, settings: Settings, notes: Notes) -> pa.Table:
    """Deaths and central exposure, from what the file has."""
    deaths, central, initial = (floats(cells, name) for name in COUNTS[:3])
    if np.isnan(central).all() and np.isnan(initial).all():
        raise _which("no column is recognised as the exposure", ["exposure"], notes)
    if np.isnan(deaths).all():
        deaths, central, initial = _from_rates(cells, central, initial, notes)
    if np.isnan(central).all():
        note = "Central exposure is the initial exposure, less half a year for each death."
        notes.add(NAME, note)
        central = np.maximum(initial - deaths / 2, initial / 2)
        claimed, insured = (floats(cells, name) for name in AMOUNTS[:2])
        if settings.table_reading > 1 and not np.isnan(claimed + insured).any():
            cells = with_column(cells, AMOUNTS[1], np.maximum(insured - claimed / 2, insured / 2))
    for name, values in zip(COUNTS, (deaths, central, initial), strict=False):
        cells = with_column(cells, name, values)
    # To leave these out would keep only the cells with deaths, and make the table too heavy.
    if (blank := np.isnan(deaths) & (central > 0)).any():
        raise QxdbError(
            f"{NAME}: {blank.sum():,} cells have exposure but no figure for deaths, as at "
            f"{describe(cells, int(blank.argmax()))}. Write 0 where there were none, or "
            "delete those rows."
        )
    cells = with_column(cells, "exposure", np.where(deaths > 0, np.nan_to_num(central), central))
    return _leave_out(cells, ~(central > 0) & ~(deaths > 0), "without exposure", notes)


def _from_rates(
    cells: pa.Table, central: np.ndarray, initial: np.ndarray, notes: Notes
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A crude `q` can be made in several ways. The right one gives back whole numbers of deaths."""
    q, mu = floats(cells, "q"), floats(cells, "mu")
    if np.isnan(q).all() and np.isnan(mu).all():
        doubt = "no column is recognised as the deaths or the crude rate"
        raise _which(doubt, ["deaths", "q"], notes)
    if np.isnan(q).all():
        exposure = np.fmin(central, np.where(central > 0, np.inf, initial))
        ways = {"mu times the exposure": mu * exposure}
    elif np.isnan(central).all():
        ways = {"q times the initial exposure": q * initial}
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            ways = {
                "-ln(1 - q) times the exposure": -np.log1p(-q) * central,
                "q / (1 - q / 2) times the exposure": q / (1 - q / 2) * central,
                _AS_INITIAL: q * central,
            }
    gaps = {way: np.nanmean(np.abs(d - d.round())[np.isfinite(d)]) for way, d in ways.items()}
    # The first way has no answer for a q of 1 or more.
    usual = list(ways)[min(int((q >= 1).any()), len(ways) - 1)]
    best = min(gaps, key=lambda way: gaps[way])
    way = best if gaps[best] < min(0.05, gaps[usual] / 2) else usual
    whole = "which gives whole numbers" if gaps[way] < 0.05 else "which gives fractions of deaths"
    notes.add(NAME, f"Deaths are {way}, {whole}. If that is not right, give the deaths.")
    deaths = np.where(np.isinf(ways[way]), np.nan, ways[way])
    deaths = deaths.round() if gaps[way] < 1e-3 else deaths
    return (deaths, central, initial) if way != _AS_INITIAL else (deaths, np.nan * central, central)


def _segmented(cells: pa.Table, settings: Settings, notes: Notes) -> pa.Table:
    """Every key but sex and basis is a segment, unless `segments` names fewer."""
    others = [key for key in keys_of(cells) if key not in ("sex", "basis")]
    found = [key for key in others if len(pc.unique(cells[key])) > 1]
    is_too_fine = settings.table_reading > 1 and len(found) > MOST_UNNAMED_SEGMENTS
    try:
        wanted = settings.segments or segment_keys(
            {name: name for name in found * (not is_too_fine)}
        )
    except ValueError as cause:
        raise QxdbError(f"{NAME}: {cause} as segments in {SETTINGS}.") from None
    columns = {squeezed(name): name for name in keys_of(cells)}
    kept = cells.drop_columns([key for key in keys_of(cells) if key != "sex"])
    for key, column in wanted.items():
        if squeezed(column) not in columns:
            raise QxdbError(f"{NAME}: no column {quoted(column)} tells its cells apart.")
        values = cells[columns[squeezed(column)]].fill_null("").to_pylist()
        merged = settings.segment_codes.get(key, {})
        if unknown := merged.keys() - set(values):
            raise QxdbError(f"{SETTINGS}, segment_codes: no cell has {key} {quoted(min(unknown))}.")
        kept = with_column(kept, key, pa.array([merged.get(value, value) for value in values]))
    if unknown := settings.segment_codes.keys() - wanted.keys():
        raise QxdbError(f"{SETTINGS}, segment_codes: {min(unknown)} is not a segment.")
    if summed := [name for name in found if squeezed(name) not in map(squeezed, wanted.values())]:
        how = " To keep some apart, name them in segments." * (not wanted)
        notes.add(NAME, f"Its cells are summed over {', '.join(map(quoted, summed))}.{how}")
    return with_column(kept, "basis", cells["basis"])


def _with_amounts(cells: pa.Table, settings: Settings, notes: Notes) -> pa.Table:
    deaths, exposure, squares = (floats(cells, name) for name in AMOUNTS)
    if np.isnan(deaths + exposure).any():
        if settings.weights == "amounts":
            lacking = AMOUNTS[0] if np.isnan(deaths).any() else AMOUNTS[1]
            raise _which(f"weights is amounts, but some cell has no {lacking}", [lacking], notes)
        return cells.drop_columns([name for name in AMOUNTS if name in cells.column_names])
    if np.isnan(squares).any():
        if settings.weights == "amounts":
            notes.add(
                NAME,
                "With no exposure_amount_squared, the lives of a cell are taken to have equal "
                "amounts. So intervals are too narrow, and the tests of fit too strict.",
            )
        cells = with_column(cells, AMOUNTS[2], exposure**2 / floats(cells, "exposure"))
    return cells


def _dated(
    cells: pa.Table, settings: Settings, is_dated: bool, notes: Notes
) -> tuple[pa.Table, date, date]:
    """The cells of a period of several years are put in its middle year."""
    first = floats(cells, "year")
    last, start, end = np.fmax(first, floats(cells, "last_year")), settings.start, settings.end
    if np.isnan(first).all():
        if is_dated and not (start and end):
            raise Question(
                f"{NAME}: it has no year, and the reference changes with the year. Say when these "
                "deaths were observed",
                "start: YYYY-01-01\n    end: YYYY-12-31",
            )
        start = start or date((end or present(settings)).year, 1, 1)
        end = end or date(start.year, 12, 31)
        first, last = np.full(len(cells), float(start.year)), np.full(len(cells), float(end.year))
        notes.add(NAME, f"It has no year, so it is taken as of {(start.year + end.year) // 2}.")
    elif np.isnan(first).any():
        raise QxdbError(f"{NAME}: some cells have a year and some do not; give one to all.")
    elif (last > first).any():
        notes.add(NAME, "Each period of several years is taken as of its middle year.")
    start, end = start or date(int(first.min()), 1, 1), end or date(int(last.max()), 12, 31)
    cells = with_column(cells, "year", (first + last) // 2)
    outside = (first < start.year) | (last > end.year)
    return _leave_out(cells, outside, f"outside {start.year} to {end.year}", notes), start, end
