"""The first version of a study's own models, chosen from what its files hold."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from string import Template

import numpy as np
import pyarrow as pa
import yaml

from qxdb.errors import QxdbError
from qxdb.ingest.tables.series import floats, keys_of

TEMPLATES = Path(__file__).parent / "templates"
FITTED_YEARS = 50
"""A longer history would put wars and a past era's trend into the projection."""
COMPOSITE_YEARS = 70
LAST_FITTED_AGE = 95
LEAST_PROJECTED_YEARS = 3
LEAST_YEARS_FOR_A_TREND = 10

_DESCRIPTIONS = {
    "experience": "The deaths and exposure that the table is fitted to and validated on.",
    "reference_rates": "The reference, on single ages and in every year that the table covers.",
    "fitted_rates": "The portfolio's rates, with their interval, before the table is closed.",
    "mortality_table": "The final table: mu and q by key, age and year, closed with q = 1.",
    "candidates": "One row per table that the scorecard compares.",
    "candidate_reference": "What the candidates are positioned on.",
    "open_tables": "The tables that the scenarios can close.",
    "scenarios": "One row per reserve to compare with the chosen one.",
}
_TESTS: dict[str, list[object]] = {
    "mortality_table": ["closed"],
    "candidates": [{"one_row_per": {"arguments": {"columns": ["method"]}}}],
    "scenarios": [{"one_row_per": {"arguments": {"columns": ["scenario", "method"]}}}],
}
_REFERENCE_SCENARIOS = """\
    ('reference table',      'denuit_goderniaux', 'reference', '{"replace_from": 130}', 1,  0,      0),
    ('static reference',     'denuit_goderniaux', 'static',    '{}',                  1,    0,      0),
"""  # noqa: E501


@dataclass
class Choices:
    templates: dict[str, str] = field(default_factory=dict)
    """For each model, which of its templates."""
    values: dict[str, object] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)
    """In words, for the user."""
    ends_early: bool = False
    """Whether the table will end before the youngest lives do."""

    def files(self) -> dict[str, str]:
        files = {}
        for model, variant in self.templates.items():
            path = TEMPLATES / "models" / ".".join(filter(None, [model, variant, "sql"]))
            files[f"{model}.sql"] = Template(path.read_text("utf-8")).substitute(self.values)
        described = [
            {"name": model, "description": _DESCRIPTIONS[model]}
            | ({"data_tests": _TESTS[model]} if model in _TESTS else {})
            for model in self.templates
        ]
        files["tables.yml"] = yaml.safe_dump(
            {"version": 2, "models": described}, sort_keys=False, width=100
        )
        return files


def choose(
    sexes: Collection[str],
    reference: pa.Table | None,
    leaders: pa.Table | None,
    start: date,
    end: date,
) -> Choices:
    """`sexes` are the portfolio's: none if there are no policies."""
    choices = Choices(values={"cells": "lexis_squares", "along": "year"})
    if sexes:
        choices.templates["experience"] = "portfolio"
    if reference is not None and leaders is not None:
        _choose_composite(choices, sexes, reference, leaders, start)
    elif reference is not None:
        _choose_reference(choices, sexes, reference, start)
    if sexes and reference is not None:
        choices.templates["fitted_rates"] = "positioned"
        choices.steps.append("position the portfolio on it by Brass's model")
    elif sexes:
        choices.templates["fitted_rates"] = "graduated"
        choices.steps.append("graduate the portfolio's own rates by Whittaker-Henderson")
    choices.values["open_rates"] = "fitted_rates" if sexes else "reference_rates"
    choices.templates["mortality_table"] = ""
    choices.steps.append("close the table at age 130")
    if sexes:
        for model in ("candidates", "candidate_reference", "open_tables"):
            choices.templates[model] = choices.templates["fitted_rates"]
        choices.templates["scenarios"] = ""
        has_trend = end.year - start.year + 1 >= LEAST_YEARS_FOR_A_TREND
        choices.values["glm_terms"] = '["age", "year", "age_year"]' if has_trend else '["age"]'
        choices.steps.append("rank it against three other methods, and measure its estimation risk")
        choices.values["reference_scenarios"] = "" if reference is None else _REFERENCE_SCENARIOS
        choices.ends_early |= reference is None
        choices.steps.append("value life annuities on it, and under other closures and scenarios")
    return choices


def _choose_reference(
    choices: Choices, sexes: Collection[str], reference: pa.Table, start: date
) -> None:
    age, width, year, last_year = (
        floats(reference, column) for column in ("age", "width", "year", "last_year")
    )
    bases = set(reference["basis"].to_pylist())
    if len(bases) > 1 or 0 < np.isnan(year).sum() < len(year):
        raise QxdbError(
            "The reference mixes tables by calendar year, by generation or by age alone; "
            "give tables of one kind."
        )
    years = np.unique(year[~np.isnan(year)])
    grouped = (np.isfinite(width) & (width != 1)).any() or (last_year > year).any()
    counted = not np.isnan(floats(reference, "deaths") + floats(reference, "exposure")).all()
    table = 'ref("reference_table")'
    choices.values |= {
        "keys": _keys(choices, sexes, reference),
        "rates": f"{{{{ single_cells({table}) }}}}"
        if grouped
        else f"from {{{{ {table} }}}} where width = 1",
        "cells": "lexis_parallelograms" if bases == {"cohort"} else "lexis_squares",
    }
    if grouped:
        choices.steps.append("split the reference's groups into single ages and years")

    if len(years) < LEAST_PROJECTED_YEARS:
        if bases == {"cohort"} and len(years):
            raise QxdbError("The reference is by generation but has under three years; give more.")
        choices.templates["reference_rates"] = "static"
        choices.steps.append("apply the reference to every year, with no improvement")
    elif years[-1] > date.today().year:
        choices.templates["reference_rates"] = "prospective"
        choices.values["along"] = "cohort" if bases == {"cohort"} else "year"
        choices.ends_early = bases != {"cohort"}
        choices.steps.append("take the reference as it is, already prospective")
    else:
        first_year = min(years[-1] - FITTED_YEARS + 1, years[-LEAST_PROJECTED_YEARS])
        first_year = int(max(years[0], min(first_year, start.year)))
        last_age = int(min(LAST_FITTED_AGE, age.max() - 1))
        choices.values |= {"first_year": first_year, "last_age": last_age}
        if counted and not grouped and not sexes:
            choices.templates["experience"] = "national"
        choices.templates["reference_rates"] = "counts" if counted and not grouped else "rates"
        choices.steps.append(f"project the reference by Lee-Carter, fitted from {first_year}")


def _choose_composite(
    choices: Choices, sexes: Collection[str], reference: pa.Table, leaders: pa.Table, start: date
) -> None:
    def ends(table: pa.Table) -> np.ndarray:
        return np.fmax(floats(table, "year"), floats(table, "last_year"))

    if np.isnan(ends(reference)).any() or np.isnan(ends(leaders)).any():
        raise QxdbError(
            "A reference and its leaders must be by age and year; give their histories."
        )
    if lacking := set(reference["sex"].to_pylist()) - set(leaders["sex"].to_pylist()):
        raise QxdbError(f"The leaders have no rates for sex {min(lacking)}; give files that do.")
    # A file does not mark its projections, but no country is observed later than its leaders.
    observed = ends(reference)[ends(reference) <= min(ends(leaders).max(), date.today().year - 1)]
    if not len(observed):
        raise QxdbError("The reference starts after its leaders end; give their later years.")
    last_year = int(observed.max())
    choices.values |= {
        "keys": _keys(choices, sexes, reference),
        "first_year": min(last_year - COMPOSITE_YEARS, start.year),
        "last_year": last_year,
        "end_age": LAST_FITTED_AGE + 1,
    }
    choices.templates["reference_rates"] = "composite"
    choices.steps.append(
        f"forecast the reference from its years up to {last_year}, and its leaders"
    )


def _keys(choices: Choices, sexes: Collection[str], reference: pa.Table) -> str:
    """The reference's keys, as SQL. Without `sex`, its one table serves each sex."""
    own = set(reference["sex"].to_pylist())
    shared = len(own) == 1 and bool(set(sexes) - own)
    if shared:
        choices.steps.append(f"use the reference, which is of sex {own.pop()}, for every life")
    keys = [key for key in keys_of(reference) if not (shared and key == "sex")]
    # A name that is the user's own text is never written into a model.
    if set(keys) <= {"population", "sex", "basis"}:
        return ", ".join(keys)
    others = ["age", "width", "year", "last_year", "cohort", "deaths", "exposure", "mu", "q"]
    names = ", ".join(f"'{name}'" for name in [*others, *["sex"] * shared])
    return f"columns(lambda name: name not in ({names}))"
