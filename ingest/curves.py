"""A yield curve: from EIOPA's workbook as it is published, or any sheet of terms and spot rates."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from . import limits, numbers
from .errors import IngestError, Question, exactly, listing, quoted
from .files.opening import open_sheets
from .files.parquet import ParquetSheet
from .files.sheet import Row, Sheet
from .options import Source
from .words import squeezed, words

Unit = Literal["decimal", "percent"]
Floats = NDArray[np.float64]
LOWEST, HIGHEST, LONGEST, MOST_ROWS = -0.05, 0.25, 150, 5000
FLAT = 0.1
"""No curve stays within this many percent of 0, so such numbers are decimals."""
_TERM = re.compile(
    r"(?i)(\d+(?:[.,]\d+)?)\s*(?:y|yrs?|years?|a|ans?|j|jahre?|(m|mo|mths?|months?|mois|monate?))?"
)
_MINUS = "\N{MINUS SIGN}"
_MONTH_WORDS = {"month", "months", "mois", "monat", "monate"}
_TERM_WORDS = _MONTH_WORDS | {
    "term", "terms", "maturity", "maturities", "tenor", "year", "years", "duration", "t",
    "maturite", "echeance", "duree", "annee", "annees", "laufzeit", "jahr", "jahre",
}  # fmt: skip
_UNIT_WORDS = {"in", "percent", "pct", "p", "a", "years", "months"}
_SPOT_WORDS = {"spot", "zero", "zc"}
_NOT_SPOT_WORDS = {
    "forward", "forwards", "fwd", "par", "swap", "df", "factor", "factors", "facteur", "price",
    "continuous", "continuously",
}  # fmt: skip
_EIOPA_CODE = re.compile(r"[A-Z]{2,4}_(\d\d?)_(\d\d?)_(\d{4})_\w+_LLP_.*")


@dataclass(frozen=True)
class Curve:
    rates: list[float]
    """Spot rates, compounded yearly, for 1, 2, 3 years and so on."""
    day: date | None
    """The date that the file gives it."""
    said: str
    """What was read, and how."""


@dataclass(frozen=True)
class _Layout:
    """A column of terms, and the columns of numbers beside it."""

    sheet: Sheet
    above: list[Row]
    rows: list[Row]
    terms: int

    @property
    def columns(self) -> list[int]:
        rows = [row for row in self.rows if _term(row.cell(self.terms)) is not None]
        others = (at for at in range(max(len(row.cells) for row in rows)) if at != self.terms)
        numbered = [at for at in others if any(_is_number(row.cell(at)) for row in rows)]
        # Before the terms, a column with no heading only numbers the rows.
        return [at for at in numbered if at > self.terms or self.headings(at)]

    def headings(self, column: int) -> list[str]:
        cells = (row.cell(column).strip() for row in self.above)
        return [cell for cell in cells if cell and not _is_number(cell)]

    def name(self, column: int) -> str:
        names = [name for name in self.headings(column) if not _EIOPA_CODE.fullmatch(name)]
        has_row_of_units = names and set(words(names[-1])) <= _UNIT_WORDS
        return " ".join(names[-2 if has_row_of_units else -1 :]) or f"column {column + 1}"

    def is_spot(self, column: int) -> bool:
        said = set(words(self.name(column)))
        others = said & _NOT_SPOT_WORDS
        return not (others - {"swap"} if said & _SPOT_WORDS else others)


def read_curve(source: Source, name: str | None, unit: Unit | None) -> Curve:
    """`name` is the heading of its column, if there are several."""
    layout = _only_layout(source)
    column, place = _column(layout, name), layout.sheet.name
    lines, terms, cells = _cells(layout, column)
    mark = source.options.decimal or ("," if any("," in cell for cell in cells) else ".")
    values, unreadable = numbers.parse(pa.array([c.replace(_MINUS, "-") for c in cells]), mark)
    if (lacking := unreadable | ~np.isfinite(values)).any():
        at = int(lacking.argmax())
        raise IngestError(f"{place}, line {lines[at]}: {quoted(cells[at])} is not a rate; mend it.")
    codes = [found for text in layout.headings(column) if (found := _EIOPA_CODE.fullmatch(text))]
    signs = [cell.endswith("%") for cell in cells]
    if any(signs) and not all(np.array(signs) | (values == 0)):
        line = lines[signs.index(False)]
        raise IngestError(f"{place}, line {line}: this rate has no % sign, and others do; mend it.")
    if any(signs):
        unit = "percent"
    else:
        unit = unit or ("decimal" if codes else _unit(place, layout.name(column), values))
        values = values / 100 if unit == "percent" else values
    if (outside := (values < LOWEST) | (values > HIGHEST)).any():
        at = int(outside.argmax())
        raise IngestError(
            f"{place}, line {lines[at]}: {cells[at]} would be {values[at]:.2%} a year, and rates "
            f"are from {LOWEST:.0%} to {HIGHEST:.0%}. Mend it, or check rates: percent or decimal."
        )
    rates = _whole_years(terms, values)
    shown = dict.fromkeys(min(term, len(rates)) for term in (1, 10, 30))
    said = (
        f"{place}, {quoted(layout.name(column))}: spot rates in {unit}{'s' * (unit == 'decimal')}, "
        + ", ".join(f"{rates[term - 1]:.3%} at term {term}" for term in shown)
        + "; terms that it lacks are interpolated"
        * (not np.isin(np.arange(len(rates)) + 1, terms).all())
        + f"; the rate at term {len(rates)} holds beyond it" * (len(rates) < LONGEST)
    )
    return Curve(rates, _day(codes[0]) if codes else None, said)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?i)[-+{_MINUS}]?[\d.,]*\d(e[-+]?\d+)?\s*%?", cell.strip()))


def _term(cell: str, in_months: bool = False) -> float | None:
    if not (found := _TERM.fullmatch(cell.strip())):
        return None
    is_months = found[2] or (in_months and found[0] == found[1])
    return float(found[1].replace(",", ".")) / (12 if is_months else 1)


def _rows(sheet: Sheet) -> list[Row]:
    if isinstance(sheet, ParquetSheet):
        header = sheet.top[0]
        rows = [header]
        for block in sheet.blocks(header, range(len(header.cells))):
            cells = zip(*(column.to_pylist() for column in block.columns), strict=True)
            rows += map(Row, block.lines.tolist(), map(list, cells))
            limits.check(sheet.name, "the number of rows of a curve", len(rows), MOST_ROWS)
        return rows
    rows = list(islice((row for row in sheet.rows() if row.filled), MOST_ROWS + 1))
    limits.check(sheet.name, "the number of rows of a curve", len(rows), MOST_ROWS)
    return rows


def _layout(sheet: Sheet) -> _Layout | None:
    """The terms are under a heading that says so, or else in the first column that has any."""
    rows, found = _rows(sheet), []
    for column in range(max((len(row.cells) for row in rows), default=0)):
        held = [at for at, row in enumerate(rows) if _term(row.cell(column)) is not None]
        if held[1:]:
            found.append(_Layout(sheet, rows[: held[0]], rows[held[0] :], column))
    named = [each for each in found if _TERM_WORDS & set(words(each.name(each.terms)))]
    return next((each for each in (named or found)[:1] if each.columns), None)


def _only_layout(source: Source) -> _Layout:
    layouts = [layout for sheet in open_sheets(source) if (layout := _layout(sheet))]
    if not layouts:
        raise IngestError(
            f"{source.name}: no yield curve is found. It needs a column of terms in years, and a "
            "column of spot rates beside it."
        )
    if layouts[1:]:
        answers = (f"interest: {{sheet: {exactly(each.sheet.title)}}}" for each in layouts[:10])
        raise Question(f"{source.name}: several sheets could hold the yield curve", *answers)
    return layouts[0]


def _column(layout: _Layout, name: str | None) -> int:
    columns, place = layout.columns, layout.sheet.name
    names = listing([quoted(layout.name(column)) for column in columns], 60)
    if name is not None:
        columns = [
            column
            for column in columns
            if squeezed(name) in map(squeezed, [layout.name(column), *layout.headings(column)])
        ]
        if len(columns) != 1:
            problem = "several curves are named" if columns else "there is no curve"
            raise IngestError(f"{place}: {problem} {quoted(name)}; it has {names}.")
    if not (spot := [column for column in columns if layout.is_spot(column)]):
        raise IngestError(
            f"{place}: {quoted(layout.name(columns[0]))} does not read as spot rates, compounded "
            "yearly. Give those; or, if it holds them, name the column spot."
        )
    if spot[1:]:
        first = exactly(layout.name(spot[0]))
        raise Question(f"{place}: say which curve, of {names}", f"interest: {{curve: {first}}}")
    return spot[0]


def _cells(layout: _Layout, column: int) -> tuple[list[int], Floats, list[str]]:
    """The lines, terms and rates, by term. A curve may end before the column of terms does."""
    in_months = bool(_MONTH_WORDS & set(words(layout.name(layout.terms))))
    found: dict[float, tuple[int, str]] = {}
    for row in layout.rows:
        text, cell = row.cell(layout.terms), row.cell(column).strip()
        term, place = _term(text, in_months), f"{layout.sheet.name}, line {row.line}"
        if term is None and not _is_number(cell):
            continue  # A note.
        if term is None or term > LONGEST:
            raise IngestError(
                f"{place}: {quoted(text)} is not a term of up to {LONGEST} years; mend that row. "
                "Terms in months need that word in their heading."
            )
        if term in found:
            raise IngestError(f"{place}: term {text.strip()} is on line {found[term][0]} too.")
        found[term] = row.line, cell
    longest = max((term for term, (_, cell) in found.items() if cell), default=0)
    if longest < 1:
        raise IngestError(f"{layout.sheet.name}: the curve has no term of a year or more.")
    terms = sorted(term for term in found if 0 < term <= longest)
    return [found[t][0] for t in terms], np.array(terms), [found[t][1] for t in terms]


def _unit(place: str, name: str, values: Floats) -> Unit:
    """Where only one reading gives a possible curve. A cell that shows 3% holds 0.03, so a heading
    with % does not settle it."""
    says_percent = "%" in name or bool({"percent", "pct"} & set(words(name)))
    largest = np.abs(values).max()
    like_factors = 0.8 < values[0] < 1.05 and largest < 1.2 and values[-1] < values[0]
    if largest > HIGHEST and (says_percent or not like_factors):
        return "percent"
    if largest <= FLAT and not says_percent:
        return "decimal"
    if like_factors:
        doubt = "these look like discount factors. Give spot rates; or, if they are, say the unit"
        raise Question(f"{place}: {doubt}", "interest: {rates: percent}")
    raise Question(
        f"{place}: {largest:g} may be {100 * largest:g}% or {largest:g}%",
        "interest: {rates: decimal}",
        "interest: {rates: percent}",
    )


def _whole_years(terms: Floats, rates: Floats) -> list[float]:
    """The forward rate is constant between two terms, as it is within a year when discounting."""
    years = np.arange(1, int(terms[-1]) + 1)
    forces = np.interp(years, np.r_[0, terms], np.r_[0, terms * np.log1p(rates)]) / years
    return [round(rate, 12) for rate in np.expm1(forces).tolist()]


def _day(code: re.Match[str]) -> date | None:
    with suppress(ValueError):
        return date(int(code[3]), int(code[2]), int(code[1]))
    return None
