"""The few lines that end a build."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.ingest.snapshots.reader import book_of
from qxdb.run.basis_lines import basis_lines
from qxdb.run.fit_warnings import warning_lines, whom
from qxdb.run.load import Loaded
from qxdb.study import (
    benefits,
    coverage,
    late_deaths,
    money,
    own_trend,
    rating,
    revaluation,
    selection,
    shape,
    snapshots,
)
from qxdb.study.cells import NEEDS_RECORDS
from qxdb.study.findings import quality_findings
from qxdb.study.methods import advice
from qxdb.study.settings import Settings
from qxdb.udfs.sql.answers import FitReport
from qxdb.udfs.vocabulary import PARAMETERS
from qxdb.warehouse.publishing import Version

AGE = 65
TABLE = "mortality_table"
MOST_KEYS = 6
NOTABLE = 0.01
"""Where the sexes meet, as at the oldest ages, women can be above men by less."""
Row = dict[str, Any]


class Run(NamedTuple):
    connection: DuckDBPyConnection
    built: Mapping[str, str]
    """The relation of each model of this run, by name."""
    held: Mapping[str, str]
    """The same, with those of earlier runs."""
    fits: Mapping[str, Sequence[FitReport]]

    def rows(self, model: str, condition: str = "true") -> list[Row]:
        if model not in self.built:
            return []
        found = self.connection.sql(f"from {self.built[model]} where {condition}")
        return list(found.to_arrow_table().to_pylist())


def summary_lines(run: Run, loaded: Loaded, settings: Settings) -> list[tuple[str, str]]:
    rows = run.rows
    lines = []
    if portfolio := rows("portfolio"):
        lives, deaths, exposure = (
            sum(r[c] for r in portfolio) for c in ("lives", "deaths", "exposure")
        )
        counted = f"Exits by {' or '.join(settings.decrement)}" if settings.decrement else "Deaths"
        lines += [("Lives", f"{lives:,}"), (counted, f"{deaths:,}")]
        lines += [("Exposure", f"{exposure:,.1f} years")]
        for said in coverage.past_the_dates(portfolio):
            lines += [("Left out", said.replace("death", "exit") if settings.decrement else said)]
    if cells := rows("experience_cells"):
        deaths, exposure = (sum(row[name] for row in cells) for name in ("deaths", "exposure"))
        lines += [("Deaths", f"{deaths:,.0f}"), ("Exposure", f"{exposure:,.1f} years")]
        lines += [("Left out", f"what needs records: {NEEDS_RECORDS}")]
    if loaded.files:
        rejected = sum(sum(file.rejects.values()) for file in loaded.files)
        lines += [("Rejects", f"{rejected:,} of {sum(file.rows for file in loaded.files):,} rows")]
    if periods := rows("reconciliation") if book_of(loaded.files) else []:
        lines += [("Snapshots", snapshots.in_brief(periods))]
    if book := book_of(loaded.files):
        lines += [("Warning", snapshots.cut_short(book, settings.end))]
    for lead, reason in snapshots.warnings(periods, rows("data_quality")):
        lines += [("Warning", f"{lead.lower()}: {reason}")]
    lines += [("Check", line) for line in quality_findings(rows("data_quality"))]
    lines += _allowances(run, loaded, settings)
    if "reference_rates" in run.built:
        lines += [("Projection", _by_scale(loaded, settings))]
    lines += warning_lines(run.fits)
    lines += _own_trend(run, settings)
    lines += _shape(run)
    ratios = rows("validation", "statistic = 'smr'")
    lines += [("Actual / expected", _by_key(ratios, "value", ".3f"))]
    if "validation" in run.built and {"experience", TABLE} <= run.held.keys():
        outside = coverage.deaths_outside(run.connection, run.held["experience"], run.held[TABLE])
        lines += [("Deaths outside the table", outside)]
    lines += _failures(run, settings)
    if "select_table" in run.built or "select_years" in next(iter(rows("selection")), ()):
        lines += [("Selection", selection.in_brief(rows("selection"), settings.selection))]
    lines += [("Best candidate", _best_candidates(rows("scorecard", "rank = 1"), settings))]
    if "fit" in settings.model_fields_set:
        lines += [("To choose it", advice(rows("scorecard")) or "")]
    lines += _expectancies(run, loaded.last_day.year)
    lines += _reserves(run, loaded)
    if not rows("reserves", "lives_not_valued > 0 and coalesce(reserve_of_valued, 0) = 0"):
        whole = "sex is null and reserve > 0 and upper is not null"
        lines += _interval(rows("reserve_risk", whole))
    lines += basis_lines(rows)
    return lines


def published_lines(versions: Sequence[Version], path: Path) -> list[tuple[str, str]]:
    new = [f"{version.table} v{version.number}" for version in reversed(versions) if version.is_new]
    new.sort(key=lambda name: not name.startswith("mortality_table "))
    told = _listed(new) or "no new version: the rows are the same"
    return [("Published", told), ("Results", str(path))]


def summarise(lines: Sequence[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in lines if value)


def _allowances(run: Run, loaded: Loaded, settings: Settings) -> Iterator[tuple[str, str]]:
    """For rising pensions, for each life's factors and for late deaths."""
    factors = sorted(tuple(row.values()) for row in run.rows("qxdb_revaluation"))
    if any(factor != 1 for _, factor in factors):
        first_day = date.fromisoformat(json.loads(loaded.settings)["start"])
        deaths = [file.last_death for file in loaded.files if file.last_death]
        last_death = None if book_of(loaded.files) else max(deaths, default=None)
        yield "Revaluation", revaluation.in_words(factors, first_day, last_death)
    if settings.factors:
        for said in rating.in_brief(run.rows("rating_factors", f"age = {AGE}")):
            yield "Rating", said
    for said in late_deaths.checks(loaded.files, settings):
        yield "Check", said
    if not settings.allows_for_late_deaths:
        return
    if delays := run.rows("notification_delays"):
        day = delays[0]["extracted_on"]
        yield (
            "Late deaths",
            f"{late_deaths.delay_in_words(delays)}, as of {day}",
        )
    if (to_come := run.rows("late_deaths")) and "deaths_to_come" in to_come[0]:
        yield "Late deaths", late_deaths.effect_in_words(to_come)


def _by_scale(loaded: Loaded, settings: Settings) -> str:
    base, scale = (
        ", ".join(Path(given.file).name for given in loaded.inputs if given.kind == kind)
        for kind in ("reference", "scale")
    )
    return scale and f"{base} from {settings.base_year}, by the scale {scale}"


def _own_trend(run: Run, settings: Settings) -> Iterator[tuple[str, str]]:
    estimates = [
        own_trend.Estimate(whom([fit.key]), *row)
        for model in ("portfolio_rates", "fitted_rates")
        for fit in run.fits.get(model, ())
        if fit.function == own_trend.FUNCTION
        for row in zip(*(fit.parameters[column.name] for column in PARAMETERS), strict=True)
    ]
    for said in own_trend.in_words(estimates, settings.confidence_level, settings.exclude_years):
        yield "Own trend", said


def _failures(run: Run, settings: Settings) -> Iterator[tuple[str, str]]:
    tests = run.rows("factor_validation")
    failed = [
        {key: value for key, value in row.items() if value is not None}
        | {"statistic": money.name(row["statistic"])}
        for row in tests
        if row.get("rejects")
    ]
    lists = (_by_key(rows, "statistic", "") for rows in (run.rows("validation", "rejects"), failed))
    yield "Tests that it fails", ", ".join(filter(None, lists))
    if failed:
        for said in money.consequences(tests, run.rows("model_risk"), settings):
            yield "What that costs", said


def _best_candidates(best: list[Row], settings: Settings) -> str:
    drops_trend = settings.has_trend and any('"trend"' not in str(r["fit_options"]) for r in best)
    return _by_key(best, "method", "") + " (but without the portfolio's own trend)" * drops_trend


def _shape(run: Run) -> Iterator[tuple[str, str]]:
    if TABLE in run.built and (falls := shape.falls(run.connection, run.built[TABLE])):
        named = whom([key for key, _ in falls])
        worst = f"; most for {whom([falls[0][0]])}" * (len(falls) > 1)
        said = f"past {shape.RISING_FROM}{f', for {named}' * bool(named)}{worst}: {falls[0][1]}"
        yield "Falls with age", said
    if found := run.rows("trends", f"indicator = 'female_above_male' and value >= {NOTABLE}"):
        row = max(found, key=lambda row: row["value"])
        named = whom([{name: row[name] for name in takewhile("indicator".__ne__, row)}])
        ages = coverage.ages(row["age"], row["last_age"])
        years = coverage.run_of(row["year"], row["last_year"])
        said = f"by up to {row['value']:.0%}, at {ages}, in {years}" + f", for {named}" * bool(
            named
        )
        said += f" (the largest of {len(found)} such findings in trends)" * (len(found) > 1)
        yield "Women above men", said


def _expectancies(run: Run, last_year: int) -> Iterator[tuple[str, str]]:
    for along, name in (("year", "period"), ("cohort", "cohort")):
        found = run.rows("life_expectancy", f"age = {AGE} and along = '{along}'")
        if not found:
            continue
        year = min((row["year"] for row in found), key=lambda y: abs((y or 0) - last_year))
        when = name if year is None else f"{name}, {year}"
        if year not in (None, last_year):
            when += f": {coverage.why_no_expectancy(along, AGE, last_year)}"
        figures = _by_key([row for row in found if row["year"] == year], "e_complete", ".1f")
        yield f"Life expectancy at {AGE}", f"{figures} ({when})"


def _reserves(run: Run, loaded: Loaded) -> Iterator[tuple[str, str]]:
    reserves, risks = run.rows("reserves"), run.rows("model_risk")
    if not reserves:
        return
    day = reserves[0]["valuation_date"]
    settings = Settings.model_validate_json(loaded.settings)
    if settings.by_age_alone:
        yield "Reserve", "none: the records have no date, so no life is known to be in force"
        return
    if not any(row["lives"] for row in reserves):
        yield "Reserve", f"none: no life is in force at the end of {day}"
        return
    rates = settings.interest if isinstance(settings.interest, list) else [settings.interest]
    terms = [str(day), "on the yield curve" if rates[1:] else f"at {100 * rates[0]:g}%"]
    terms += ["1 a year for each life, as there are no amounts"] * reserves[0]["amount_is_assumed"]
    shown = [row | {"reserve": coverage.reserve_in_words(row)} for row in reserves]
    yield "Reserve", f"{_by_key(shown, 'reserve', '')} ({', '.join(terms)})"
    # A table on two bases, or with keys of the user's own, values each life more than once.
    each = {tuple(map(row.get, ("sex", *loaded.segments))): row["reserve"] for row in reserves}
    if loaded.segments and len(each) == len(reserves) and None not in each.values():
        yield "Reserve in all", f"{sum(each.values()):,.0f}"
    if points := run.held.get("qxdb_covered_points"):
        for said in benefits.in_words(run.connection, points, settings):
            yield "Benefits", said
    for said in benefits.checks(loaded.files, settings):
        yield "Check", said
    if {TABLE, "valuation_points"} <= run.held.keys():
        yield "Check", coverage.valued_twice(run.connection, reserves, run.held["valuation_points"])
        for cause in coverage.why_not_valued(run.connection, reserves, run.held[TABLE]):
            yield "Check", cause
    if any(coverage.valued(row) is None for row in reserves):
        return

    gaps = {}
    for method in {row["method"] for row in risks if row["scenario"] == "base"} - {"chosen"}:
        found = [
            r["reserve_gap"] for r in risks if (r["scenario"], r["method"]) == ("base", method)
        ]
        if None not in found and (total := sum(row["reserve_of_valued"] for row in reserves)):
            gaps[method] = sum(found) / total
    if gaps:
        ends = sorted(gaps, key=lambda method: (gaps[method], method))
        least, most = (f"{round(gaps[m], 4) + 0:+.2%} ({m})" for m in (ends[0], ends[-1]))
        yield "Reserve by closure", f"from {least} to {most}"


def _interval(parts: list[Row]) -> Iterator[tuple[str, str]]:
    by_part = {row["reserve_part"]: row for row in parts}

    def gap(part: str, column: str) -> str:
        return f"{by_part[part][column] / by_part[part]['reserve'] - 1:+.1%}"

    if "all" in by_part:
        sizes = ", ".join(f"{part} {gap(part, 'upper')}" for part in ("level", "trend", "chance"))
        yield "Reserve's interval", f"{gap('all', 'lower')} to {gap('all', 'upper')} ({sizes})"
        quantile = f"{gap('all', 'reserve_995')} over the run-off, not one year"
        shock = f"Solvency II's shock is {gap('all', 'reserve_solvency_ii')}"
        yield "Reserve at 99.5%", f"{quantile}; {shock}"


def _by_key(rows: list[Row], column: str, form: str) -> str:
    """`F 0.998, M 1.001`. A row's keys are its columns before the first that is none."""
    shown = []
    for row in rows[:MOST_KEYS]:
        names = takewhile(
            lambda name: name not in ("statistic", "along", "valuation_date", "method"), row
        )
        key = [str(row[name]) or "(blank)" for name in names if name != "basis"]
        shown.append(" ".join([*key, "none" if row[column] is None else format(row[column], form)]))
    return ", ".join(shown) + (", ..." if rows[MOST_KEYS:] else "")


def _listed(names: list[str]) -> str:
    if len(names) <= 3:
        return ", ".join(names)
    return f"{names[0]} and {len(names) - 1} other tables (`qxdb versions` lists them)"
