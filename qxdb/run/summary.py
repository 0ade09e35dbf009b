"""The few lines that end a build."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from qxdb.ingest.snapshots.reader import book_of
from qxdb.movement.totals import whole_reserve
from qxdb.run import key_figures, reserve_lines
from qxdb.run.basis_lines import basis_lines
from qxdb.run.fit_warnings import warning_lines, whom
from qxdb.run.load import Loaded
from qxdb.study import (
    benefits,
    coverage,
    late_deaths,
    money,
    monitoring,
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
from qxdb.study.stakes import Stakes
from qxdb.study.unvalued import why_not_valued
from qxdb.udfs.sql.answers import FitReport
from qxdb.udfs.vocabulary import PARAMETERS
from qxdb.warehouse.publishing import Version

AGE = 65
TABLE = "mortality_table"
MOST_KEYS = 6
NOTABLE = 0.01
"""Where the sexes meet, as at the oldest ages, women can be above men by less."""
BLOCK = "\n"
Row = dict[str, Any]
Line = tuple[str, str]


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


def summary_lines(run: Run, loaded: Loaded, settings: Settings) -> list[Line]:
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
    if (
        settings.has_portfolio
        and (reference := run.held.get("reference_table"))
        and not settings.scale
    ):
        said = coverage.reference_ends_early(run.connection, reference, loaded.last_day.year)
        lines += [("Reference", said)]
    lines += warning_lines(run.fits)
    lines += _own_trend(run, settings)
    lines += _shape(run)
    if "validation" in run.built and {"experience", TABLE} <= run.held.keys():
        outside = coverage.deaths_outside(run.connection, run.held["experience"], run.held[TABLE])
        lines += [("Deaths outside the table", outside)]
    lines += _failures(run, settings)
    if "select_table" in run.built or "select_years" in next(iter(rows("selection")), ()):
        lines += [("Selection", selection.in_brief(rows("selection"), settings.selection))]
    lines += [("Best candidate", _best_candidates(rows("scorecard", "rank = 1"), settings))]
    if "fit" in settings.model_fields_set:
        lines += [("To choose it", advice(rows("scorecard")) or "")]
    lines += _benefits(run, loaded)
    if "monitoring" in run.built:
        whole = monitoring.whole(rows("monitoring"))
        lines += [("Monitoring", said) for said in monitoring.in_words(whole)]
    return [*lines, *_figures(run, loaded, settings)]


def ending(
    run: Run, loaded: Loaded, versions: Sequence[Version], path: Path
) -> tuple[list[Line], list[Line]]:
    """The last lines: those of this build, and those of a later one that finds nothing changed."""
    is_whole = whole_reserve(run.rows("reserves"), loaded.segments) is not None
    movement, news = reserve_lines.since_earlier_versions(path, versions, is_whole)
    return [*movement, *news, *_published(versions, path)], [*movement, *_published([], path)]


def _published(versions: Sequence[Version], path: Path) -> list[Line]:
    new = [f"{version.table} v{version.number}" for version in reversed(versions) if version.is_new]
    new.sort(key=lambda name: not name.startswith("mortality_table "))
    told = _listed(new) or "no new version: the rows are the same"
    return [("Published", told), ("Results", str(path))]


def summarise(lines: Sequence[Line]) -> str:
    """A line whose label is `BLOCK` stands apart, as it is."""
    width = max(len(label) for label, value in lines if value)
    return "\n".join(
        f"\n{value}\n" if label == BLOCK else f"{label:<{width}}  {value}"
        for label, value in lines
        if value
    ).lstrip("\n")


def _allowances(run: Run, loaded: Loaded, settings: Settings) -> Iterator[Line]:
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


def _own_trend(run: Run, settings: Settings) -> Iterator[Line]:
    estimates = [
        own_trend.Estimate(whom([fit.key]), *row)
        for model in ("portfolio_rates", "fitted_rates")
        for fit in run.fits.get(model, ())
        if fit.function == own_trend.FUNCTION
        for row in zip(*(fit.parameters[column.name] for column in PARAMETERS), strict=True)
    ]
    for said in own_trend.in_words(estimates, settings.confidence_level, settings.exclude_years):
        yield "Own trend", said


def _failures(run: Run, settings: Settings) -> Iterator[Line]:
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


def _shape(run: Run) -> Iterator[Line]:
    if TABLE in run.built and (falls := shape.falls(run.connection, run.built[TABLE])):
        named = whom([key for key, _ in falls])
        worst = f"; most for {whom([falls[0][0]])}" * (len(falls) > 1)
        said = f"past {shape.RISING_FROM}{f', for {named}' * bool(named)}{worst}: {falls[0][1]}"
        yield "Falls with age", said
    if found := _women_above_men(run):
        row = found[0]
        named = whom([{name: row[name] for name in takewhile("indicator".__ne__, row)}])
        ages = coverage.ages(row["age"], row["last_age"])
        years = coverage.run_of(row["year"], row["last_year"])
        said = f"by up to {row['value']:.0%}, at {ages}, in {years}" + f", for {named}" * bool(
            named
        )
        said += f" (the largest of {len(found)} such findings in trends)" * (len(found) > 1)
        yield "Women above men", said


def _women_above_men(run: Run) -> list[Row]:
    """At ages that the lives will reach, from the largest."""
    found = run.rows("trends", f"indicator = 'female_above_male' and value >= {NOTABLE}")
    if found and {TABLE, "experience"} <= run.held.keys():
        stakes = Stakes(run.connection, run.held[TABLE], run.held["experience"])
        if stakes.are_known:
            own = f"(from {run.built['trends']} where indicator = 'female_above_male')"
            found = [row for row, _ in stakes.findings(own) if row["value"] >= NOTABLE]
    return sorted(found, key=lambda row: -row["value"])


def _expectancies(run: Run, last_year: int) -> tuple[dict[str, list[Row]], str]:
    """The rows under each heading of the table, and a note on what they are."""
    columns, years = {}, []
    for along, name in (("year", "period"), ("cohort", "cohort")):
        if found := run.rows("life_expectancy", f"age = {AGE} and along = '{along}'"):
            year = min((row["year"] for row in found), key=lambda y: abs((y or 0) - last_year))
            columns[f"e{AGE} {name}"] = [row for row in found if row["year"] == year]
            if year not in (None, last_year):
                why = coverage.why_no_expectancy(along, AGE, last_year)
                years.append(f"{year} ({name}), as {why}")
            elif year and str(year) not in years:
                years.insert(0, str(year))
    when = f" in {'; and in '.join(years)}" * bool(years)
    return columns, f"e{AGE} is the life expectancy at {AGE}{when}." * bool(columns)


def _figures(run: Run, loaded: Loaded, settings: Settings) -> Iterator[Line]:
    """The table, and then the whole book's reserve."""
    reserves = run.rows("reserves")
    expectancies, note = _expectancies(run, loaded.last_day.year)
    counted = "Exits" if settings.decrement else "Deaths"
    if settings.weights == "amounts":
        counted = f"Amount of {counted.lower()}"
    validation = run.rows("validation", "statistic in ('deaths', 'expected_deaths', 'smr')")
    total = whole_reserve(reserves, loaded.segments)
    shown = key_figures.table(
        validation, expectancies, reserves, total, counted, settings.has_portfolio
    )
    yield BLOCK, f"{shown}\n{note}".strip("\n")
    if reserves:
        valued_on = Settings.model_validate_json(loaded.settings)
        yield from reserve_lines.size(reserves, loaded.segments, valued_on)
    yield from basis_lines(run.rows)
    if total and None not in map(coverage.valued, reserves):
        whole = "sex is null and reserve > 0"
        run_off = run.rows("reserve_risk", f"{whole} and upper is not null")
        yield from reserve_lines.risks(run_off, run.rows("one_year_risk", whole))
        yield from reserve_lines.by_closure(reserves, run.rows("model_risk"))


def _benefits(run: Run, loaded: Loaded) -> Iterator[Line]:
    """What is valued, and what could not be."""
    reserves, settings = run.rows("reserves"), Settings.model_validate_json(loaded.settings)
    if settings.by_age_alone or not any(row["lives"] for row in reserves):
        return
    if points := run.held.get("qxdb_covered_points"):
        for said in benefits.in_words(run.connection, points, settings):
            yield "Benefits", said
    for said in benefits.checks(loaded.files, settings):
        yield "Check", said
    if {TABLE, "valuation_points"} <= run.held.keys():
        yield "Check", coverage.valued_twice(run.connection, reserves, run.held["valuation_points"])
        lives = points and f"(from {points} where not __is_valued)"
        table, is_extended = run.held[TABLE], settings.extend_last_year
        for cause in why_not_valued(run.connection, reserves, table, lives, is_extended):
            yield "Check", cause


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
