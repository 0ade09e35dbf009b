"""The few lines that end a build."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.run.load import Loaded
from qxdb.study.findings import quality_findings
from qxdb.study.methods import advice
from qxdb.warehouse.publishing import Version

AGE = 65
MOST_KEYS = 6
_OF_CANDIDATES = re.compile(r"^fit_each|skipped: \w+ has no rows")
Row = dict[str, Any]


def summarise(
    connection: DuckDBPyConnection,
    built: Mapping[str, str],
    loaded: Loaded,
    warnings: Sequence[str],
    versions: Sequence[Version],
    path: Path,
) -> str:
    """`built` has the relation of each model of this run, by name."""

    def rows(model: str, condition: str = "true") -> list[Row]:
        if model not in built:
            return []
        found = connection.sql(f"from {built[model]} where {condition}").to_arrow_table()
        return list(found.to_pylist())

    lines = []
    if portfolio := rows("portfolio"):
        lives, deaths, exposure = (
            sum(r[c] for r in portfolio) for c in ("lives", "deaths", "exposure")
        )
        lines += [("Lives", f"{lives:,}"), ("Deaths", f"{deaths:,}")]
        lines += [("Exposure", f"{exposure:,.1f} years")]
    if loaded.files:
        rejected = sum(sum(file.rejects.values()) for file in loaded.files)
        lines += [("Rejects", f"{rejected:,} of {sum(file.rows for file in loaded.files):,} rows")]
    lines += [("Check", line) for line in quality_findings(rows("data_quality"))]
    if "reference_rates" in built:
        lines += [("Projection", _by_scale(loaded))]
    # The scorecard has what the candidates' fits said.
    said = sorted({sentence for sentence in warnings if not _OF_CANDIDATES.search(sentence)})
    lines += [("Warning", sentence) for sentence in said[:MOST_KEYS]]
    lines += [("Warning", f"and {len(said) - MOST_KEYS} more" if said[MOST_KEYS:] else "")]
    lines += [
        ("Actual / expected", _by_key(rows("validation", "statistic = 'smr'"), "value", ".3f"))
    ]
    outside = rows("validation", "statistic = 'deaths_not_covered' and value > 0")
    lines += [("Deaths outside the table", _by_key(outside, "value", ",.0f"))]
    lines += [("Tests that it fails", _by_key(rows("validation", "rejects"), "statistic", ""))]
    lines += [("Best candidate", _by_key(rows("scorecard", "rank = 1"), "method", ""))]
    if "fit" in json.loads(loaded.settings):
        lines += [("To choose it", advice(rows("scorecard")) or "")]
    lines += [("Candidates not fitted", _by_key(rows("scorecard", "rank is null"), "method", ""))]
    for along, name in (("year", "period"), ("cohort", "cohort")):
        found = rows("life_expectancy", f"age = {AGE} and along = '{along}'")
        year = min(
            (r["year"] or 0 for r in found), key=lambda y: abs(y - loaded.last_day.year), default=0
        )
        figures = _by_key([r for r in found if (r["year"] or 0) == year], "e_complete", ".1f")
        lines += [(f"Life expectancy at {AGE}", figures and f"{figures} ({name}, {year})")]
    lines += _reserves(rows("reserves"), rows("model_risk"), loaded)
    lines += _interval(rows("reserve_risk", "sex is null and reserve > 0 and upper is not null"))

    new = [f"{version.table} v{version.number}" for version in reversed(versions) if version.is_new]
    new.sort(key=lambda name: not name.startswith("mortality_table "))
    lines += [("Published", _listed(new) or "no new version: the rows are the same")]
    lines += [("Results", str(path))]
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in lines if value)


def _by_scale(loaded: Loaded) -> str:
    base, scale = (
        ", ".join(Path(given.file).name for given in loaded.inputs if given.kind == kind)
        for kind in ("reference", "scale")
    )
    return scale and f"{base} from {json.loads(loaded.settings)['base_year']}, by the scale {scale}"


def _reserves(reserves: list[Row], risks: list[Row], loaded: Loaded) -> Iterator[tuple[str, str]]:
    if not reserves:
        return
    day = reserves[0]["valuation_date"]
    if not any(row["lives"] for row in reserves):
        yield "Reserve", f"none: no life is in force at the end of {day}"
        return
    rates = loaded.interest
    terms = [str(day), "on the yield curve" if rates[1:] else f"at {100 * rates[0]:g}%"]
    terms += ["1 a year for each life, as there are no amounts"] * reserves[0]["amount_is_assumed"]
    yield "Reserve", f"{_by_key(reserves, 'reserve_of_valued', ',.0f')} ({', '.join(terms)})"
    if missed := sum(row["lives_not_valued"] for row in reserves):
        cause = "the table lacks their ages or later years (see extend_last_year)"
        yield "Check", f"that leaves out {missed:,} lives: {cause}"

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
        shock = f"Solvency II's shock is {gap('all', 'reserve_solvency_ii')}"
        yield (
            "Reserve at 99.5%",
            f"{gap('all', 'reserve_995')} over the run-off, not one year; {shock}",
        )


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
