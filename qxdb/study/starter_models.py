"""A new study's methods and its own first models, chosen from what its files hold."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import yaml

from qxdb.errors import QxdbError
from qxdb.ingest.clock import present
from qxdb.ingest.tables.series import floats, group_numbers, keys_of
from qxdb.paths import ROOT
from qxdb.study.cells import NEEDS_RECORDS
from qxdb.study.reference import LEAST_PROJECTED_YEARS, is_grouped
from qxdb.study.scale import in_base_year
from qxdb.study.settings import Settings
from qxdb.study.shape import RISING_FROM

STARTERS = ROOT / "models" / "tables"
COMPOSITE_YEARS = 70
LAST_FITTED_AGE = 95
DEFAULT_PROJECTION = "project_improvement"
EXCESS_HALF_LIFE = 1
DEFAULT_POSITIONING = {"method": "position_adaptive", "trend": True}
DEFAULT_CLOSURE = {"method": "close_denuit_goderniaux", "rising_from": RISING_FROM}


@dataclass
class Choices:
    models: list[str] = field(default_factory=list)
    """Paths in `models/tables/`, which are copied as they are."""
    values: dict[str, object] = field(default_factory=dict)
    """What those models read with dbt's `var`."""
    settings: dict[str, Any] = field(default_factory=dict)
    """For `study.yml`, unless it has them already."""
    steps: list[str] = field(default_factory=list)
    """In words, for the user."""
    ends_early: bool = False
    """Whether the table will end before the youngest lives do."""

    def files(self) -> dict[str, str]:
        paths = [STARTERS / f"{model}.sql" for model in self.models]
        files = {path.name: path.read_text("utf-8") for path in paths}
        described = yaml.safe_load((STARTERS / "tables.yml").read_bytes())
        described["models"] = [m for m in described["models"] if f"{m['name']}.sql" in files]
        return files | {"tables.yml": yaml.safe_dump(described, sort_keys=False, width=100)}

    def variables(self) -> str:
        """The end of `dbt_project.yml`."""
        listed = yaml.safe_dump({"vars": self.values}, sort_keys=False)
        return f"\n# What `qxdb init` found in the files. Your models read it with var().\n{listed}"


def choose(
    sexes: Collection[str],
    reference: pa.Table | None,
    leaders: pa.Table | None,
    start: date,
    stated: Settings,
) -> Choices:
    """`sexes` are the portfolio's: none if there is no portfolio."""
    choices = Choices(values={"cells": "lexis_squares"}, settings={"closure": DEFAULT_CLOSURE})
    if reference is not None:
        own = set(reference["sex"].to_pylist())
        if len(own) == 1 and set(sexes) - own:
            choices.values["reference_serves_each_sex"] = True
            choices.steps.append(f"use the reference, which is of sex {own.pop()}, for every life")
        if is_grouped(reference):
            choices.steps.append("split the reference's groups into single ages and years")
    if reference is not None and leaders is not None and not stated.projection:
        _choose_composite(choices, reference, leaders, start, present(stated))
    elif reference is not None and stated.base_year:
        _choose_scale(choices, sexes, reference, stated.base_year, start)
    elif reference is not None:
        _choose_reference(choices, sexes, reference, stated)
    if sexes:
        folder, choices.settings["fit"] = "positioned", DEFAULT_POSITIONING
        step = "position the portfolio on it, and follow its own trend, as far as its deaths allow"
        if reference is None:
            folder, choices.settings["fit"] = "graduated", "graduate_whittaker"
            step = "graduate the portfolio's own rates by Whittaker-Henderson"
        choices.settings["limit_amounts"] = True
        choices.models += ["portfolio/experience", f"{folder}/candidates"]
        choices.steps.append(f"fit the table by {stated.fit[0].method}" if stated.fit else step)
        if any(entry.segments for entry in (stated, *stated.policies)):
            choices.steps.append(
                "move each segment from that table by as much as its deaths justify"
            )
    if stated.selection != "none":
        whose = "the deaths show" if stated.selection == "fitted" else "the reference has"
        choices.steps.append(f"allow for the selection that {whose}, in select_table")
    if not stated.counts_deaths:
        choices.steps.append(f"stop there, as these are rates of {' or '.join(stated.decrement)}")
        del choices.settings["closure"]
        return choices
    if stated.closure and "base/mortality_table" in choices.models:
        choices.models.remove("base/mortality_table")
        choices.steps.pop()
    if "base/mortality_table" in choices.models:
        del choices.settings["closure"]
    else:
        choices.steps.append("close the table at the oldest ages")
    if sexes:
        choices.steps.append("rank it against other methods, and measure its estimation risk")
    if stated.experience:
        choices.values["cells"] = "experience_cells"
        choices.steps.append(f"leave out what needs records: {NEEDS_RECORDS}")
    elif sexes and not stated.by_age_alone:
        choices.models.append("portfolio/scenarios")
        choices.ends_early |= reference is None
        choices.steps.append("value the benefits on it, and under other closures and scenarios")
    return choices


def _choose_reference(
    choices: Choices, sexes: Collection[str], reference: pa.Table, stated: Settings
) -> None:
    year, bases = floats(reference, "year"), set(reference["basis"].to_pylist())
    if len(bases) > 1 or 0 < np.isnan(year).sum() < len(year):
        raise QxdbError(
            "The reference mixes tables by calendar year, by generation or by age alone; "
            "give tables of one kind."
        )
    years = np.unique(year[~np.isnan(year)])
    if bases == {"cohort"}:
        choices.values["cells"] = "lexis_parallelograms"

    if len(years) < LEAST_PROJECTED_YEARS and not stated.projection:
        if bases == {"cohort"} and len(years):
            raise QxdbError("The reference is by generation but has under three years; give more.")
        choices.models.append("reference/static/reference_rates")
        choices.steps.append("apply the reference to every year, with no improvement")
    elif not stated.projection and years[-1] > present(stated).year:
        choices.models.append("reference/prospective/reference_rates")
        choices.ends_early = bases != {"cohort"}
        choices.steps.append("take the reference as it is, already prospective")
    else:
        counted = not np.isnan(floats(reference, "deaths") + floats(reference, "exposure")).all()
        if counted and not is_grouped(reference) and not sexes:
            choices.models.append("national/experience")
        _choose_projection(choices, years, stated)


def _choose_projection(choices: Choices, years: np.ndarray, stated: Settings) -> None:
    left_out = [year for year in stated.exclude_years if year in years]
    is_all = len(left_out) == len(years) and "exclude_years" not in stated.model_fields_set
    choices.settings |= {
        "projection": DEFAULT_PROJECTION,
        "long_term_rate": stated.long_term_rate,
        "exclude_years": [] if is_all else stated.exclude_years,
        "excess_half_life": EXCESS_HALF_LIFE,
    }
    choices.steps.append(
        f"forecast the reference by {stated.projection[0].method}"
        if stated.projection
        else "forecast the reference: its recent improvement gives way to "
        f"{100 * stated.long_term_rate:g}% a year"
    )
    if is_all:
        choices.steps.append("start from the pandemic's level, as the reference has no other year")
    elif left_out:
        choices.steps.append(f"keep {', '.join(map(str, left_out))} out of that trend")
        choices.steps.append("let the excess deaths of that time fade, but for what proves lasting")


def _choose_scale(
    choices: Choices, sexes: Collection[str], reference: pa.Table, base_year: int, start: date
) -> None:
    base = in_base_year(reference, base_year)
    age, width, q = (floats(base, column) for column in ("age", "width", "q"))
    if set(base["sex"].to_pylist()) == {"T"}:
        choices.values["reference_serves_each_sex"] = True
    choices.models.append("reference/scale/reference_rates")
    back = f", and back to {start.year}" * (start.year < base_year)
    choices.steps.append(f"take the reference's rates as of {base_year}")
    choices.steps.append(f"project them by the scale until every life has run off{back}")
    table = group_numbers(base, keys_of(base))
    closing = (q == 1) & (width == 1) & (age == age.max())
    if not sexes and set(table[closing]) == set(table):
        choices.models.append("base/mortality_table")
        choices.steps.append(f"keep its own end, at age {age.max():g}")


def _choose_composite(
    choices: Choices, reference: pa.Table, leaders: pa.Table, start: date, today: date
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
    observed = ends(reference)[ends(reference) <= min(ends(leaders).max(), today.year - 1)]
    if not len(observed):
        raise QxdbError("The reference starts after its leaders end; give their later years.")
    last_year = int(observed.max())
    choices.values |= {
        "first_year": min(last_year - COMPOSITE_YEARS, start.year),
        "last_year": last_year,
        "last_age": LAST_FITTED_AGE,
    }
    choices.models.append("reference/composite/reference_rates")
    choices.steps.append(
        f"forecast the reference from its years up to {last_year}, and its leaders"
    )
