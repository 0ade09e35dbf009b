"""What a user can say about how files are read: settings of `study.yml`."""

import codecs
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from . import limits
from .errors import quoted
from .layout import ANY_FILE, Layout, by_file
from .layout import Ages as Ages
from .layout import Sex as Sex
from .layout import TableAges as TableAges
from .ranges import CellRange
from .words import words

PolicyColumn = Literal[
    "id", "sex", "birth_date", "entry_date", "exit_date", "status", "death_date",
    "person_id", "snapshot_date",
    "entry_age", "exit_age", "issue_date", "issue_age", "notified_date",
    "benefit", "reversion", "spouse_birth_date", "spouse_sex", "guarantee_years", "guarantee_end",
    "retirement_age", "retirement_date", "term_years", "term_end", "indexation",
]  # fmt: skip
DateColumn = Literal[
    "birth_date", "entry_date", "exit_date", "death_date", "issue_date", "notified_date",
    "spouse_birth_date", "guarantee_end", "retirement_date", "term_end", "snapshot_date",
]  # fmt: skip
AGE_COLUMNS: dict[PolicyColumn, DateColumn] = {"entry_age": "entry_date", "exit_age": "exit_date"}
"""The exact ages, and the dates that they can stand for."""
DateOrder = Literal["dmy", "mdy", "ymd"]
TableColumn = Literal[
    "sex", "basis", "age", "width", "year", "last_year", "cohort",
    "deaths", "exposure", "initial_exposure", "mu", "q", "survivors",
    "deaths_amount", "exposure_amount", "exposure_amount_squared", "improvement",
    "issue_age", "duration",
]  # fmt: skip
Measure = Literal["q", "mu", "survivors", "deaths", "exposure", "headcount", "improvement"]
ScaleValues = Literal[
    "rates", "percent", "changes", "percent_changes", "yearly_factors", "cumulative_factors",
    "log_rates",
]  # fmt: skip
Basis = Literal["period", "cohort"]

_RATES, _PERIODS = ("share", "percent"), ("years", "quarters", "months")
_UNITS: dict[str, tuple[str, ...]] = {
    "reversion": _RATES, "indexation": _RATES, "guarantee_years": _PERIODS, "term_years": _PERIODS,
    **dict.fromkeys(AGE_COLUMNS, ("years", "months", "days")),
}  # fmt: skip
_TAKEN = {
    "id", "birth_date", "entry_date", "exit_date", "status", "death_date", *get_args(TableColumn),
    "died", "amount", "study", "sign", "file_number", "first_day", "last_day",
    "lives", "estimator", "version",
    "half_observed", "few_deaths", "statistic", "parameter", "index", "value", "p_value",
    "std_error", "along", "e_curtate", "e_complete", "survival", "greenwood", "nelson_aalen",
    "nelson_aalen_variance", "actual", "expected", "ratio", "credibility", "method",
    "scenario", "survivors", "person_years", "e_partial", "e_partial_complete", "entropy",
    "median_age", "annuity", "payments", "discount", "years_ahead", "valuation_date",
    "caution", "rejects", "per", "sample", "response", "pearson", "deviance", "indicator",
    "last_age", "benchmark", "finding", "fit", "fit_options", "closure", "closure_options",
    "draws", "quantity", "estimate", "cv", "lower", "median", "upper", "refits", "edf", "aic",
    "aic_gap", "failure", "warnings", "chosen", "why", "rank", "mean_rank", "fit_rank",
    "trend_rank", "precision_rank", "trend_findings", "rejected_by", "actual_over_expected",
    "response_loess", "pearson_loess", "deviance_loess", "relative_error", "relative_dispersion",
} - {"improvement", "issue_age", "duration"}  # fmt: skip
_TAKEN_PREFIXES = (
    "deaths_", "exposure_", "initial_", "q_", "lives_", "reserve", "scenario_", "pooled_",
    "expected_", "held_out_",
)  # fmt: skip
"""The columns of records and results."""


def _text_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError("it should name an encoding, such as utf-8 or cp1252") from None
    return codecs.lookup(name).name


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _ranges(ranges: list[str]) -> list[str]:
    if not all(map(CellRange.named, ranges)):
        raise ValueError("it should be a range such as B4:E110, from its top left corner")
    return ranges


def _units(units: dict[str, str]) -> dict[str, str]:
    for role, unit in units.items():
        if role not in _UNITS:
            raise ValueError(f"it should be for {', '.join(_UNITS)}")
        if unit not in _UNITS[role]:
            raise ValueError(f"the unit of {role} should be {' or '.join(_UNITS[role])}")
    return units


def _named(segments: object) -> object:
    """A list of columns, as a mapping from their names to them."""
    columns = [segments] if isinstance(segments, str) else segments
    return {str(name): name for name in columns} if isinstance(columns, list) else columns


def segment_keys(segments: dict[str, str]) -> dict[str, str]:
    """`Code produit` becomes `code_produit`, so that no name needs escaping in SQL or Jinja."""
    keys = {"_".join(words(name)): column for name, column in segments.items()}
    if len(keys) < len(segments) or len(keys) > limits.SEGMENTS:
        raise ValueError(f"it should be up to {limits.SEGMENTS} columns with different names")
    for key, column in keys.items():
        if not key or key in _TAKEN or key.startswith(_TAKEN_PREFIXES):
            raise ValueError(
                f"the tables cannot have a segment of that name; write {{NAME: {quoted(column)}}}"
            )
    return keys


def _factor_keys(factors: dict[str, str]) -> dict[str, str]:
    keys = {"_".join(words(name)): column for name, column in factors.items()}
    if len(keys) < len(factors) or len(keys) > limits.FACTORS or "" in keys:
        raise ValueError(f"it should be up to {limits.FACTORS} columns with different names")
    return keys


class Options(BaseModel):
    """A setting left out is recognised from the file."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)

    # Any file
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    sheet: list[str] | str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None
    read_on: Annotated[date, Field(ge=date(1900, 1, 1), le=date(2200, 12, 31))] | None = None

    # Policy files
    columns: dict[PolicyColumn, list[str] | str | None] = {}
    sex_codes: dict[str, Literal["F", "M", "reject"]] = {}
    status_codes: dict[str, Literal["alive", "left", "dead", "reject"]] = {}
    date_order: DateOrder | None = None
    two_digit_years: dict[DateColumn, Annotated[int, Field(ge=1800, le=2100)]] = {}
    day_zero: date | None = None
    read_months: bool = False
    """Whether a month with no day is its 15th, or is rejected."""
    whole_ages: Literal["exact", "completed"] | None = None
    """What a column of ages means if it has no decimals. Unset, they are exact, with a warning."""
    by_age_alone: bool = False
    """The records have ages at entry and exit, and no date."""
    snapshots: bool | None = None
    """Whether the files list the lives in force on some days, beside any files of exits."""
    snapshot_dates: dict[str, Annotated[date, Field(ge=date(1800, 1, 1))]] = {}
    """By the name of a file or a worksheet."""
    exit_files: dict[str, Literal["deaths", "exits"]] = {}
    """The same, with what an exit that has no cause is there."""
    exits_in_full: bool | None = None
    """Whether those who came and went between two snapshots are all in the files."""
    segments: Annotated[dict[str, str], BeforeValidator(_named), AfterValidator(segment_keys)] = {}
    """Each key's name in the tables, and its column in the file."""
    segment_codes: dict[str, dict[str, str]] = {}
    """For a segment, the new name of some of its values. Those that share one are merged."""
    factors: Annotated[dict[str, str], BeforeValidator(_named), AfterValidator(_factor_keys)] = {}
    """Likewise, those by which each life is rated. `amount` is the study's amount."""
    amount: str | None = None
    unreadable_amounts: Literal["reject", "zero"] = "reject"
    benefit_codes: dict[str, Literal["annuity", "death", "reject"]] = {}
    units: Annotated[dict[str, str], AfterValidator(_units)] = {}
    issue_ages: Ages = "completed"
    decrement: Annotated[list[str], BeforeValidator(_listed)] = []
    """The causes of exit that are counted in place of deaths."""

    # Tables
    range: Annotated[list[str], BeforeValidator(_listed), AfterValidator(_ranges)] = []
    table_columns: dict[TableColumn, str | None] = {}
    sex: Sex | None = None
    basis: Basis | None = None
    measure: Measure | None = None
    per: Annotated[float, Field(gt=0)] | None = None
    axis: Literal["year", "cohort"] | None = None
    decimal: Literal[".", ","] | None = None
    keep: dict[str, list[str] | str] = {}
    part: Literal["select", "ultimate"] | Annotated[int, Field(ge=1)] | None = None
    ages: TableAges | None = None
    convert_ages: bool | None = None
    table_reading: Annotated[int, Field(ge=1, le=2)] = 1
    """The edition of the rules by which tables are recognised."""
    layout: Annotated[dict[str, list[Layout]], BeforeValidator(by_file)] = {}
    """The tables of each file, by its name."""
    layout_checksums: dict[str, str] = {}
    """Those of the files as they were when `init` wrote their layouts."""

    # Improvement scales
    scale_values: ScaleValues | None = None

    @property
    def factor_columns(self) -> dict[str, str]:
        """Those of the factors but the amount, by key."""
        own = self.factors.items()
        return {key: name for key, name in own if key != "amount" and name != self.amount}

    @property
    def factor_keys(self) -> list[str]:
        others = self.factor_columns
        return list(dict.fromkeys(key if key in others else "amount" for key in self.factors))

    @property
    def has_snapshots(self) -> bool:
        if self.snapshots is not None:
            return self.snapshots
        return bool(self.columns.get("snapshot_date") or self.snapshot_dates or self.exit_files)


FIRST_READING = {"read_months": True, "unreadable_amounts": "zero"}
"""How `init` and `read` take policy files. A study that lacks these keeps its earlier results."""
TABLE_READING = {"table_reading": 2}
"""Likewise, how they take tables."""


@dataclass(frozen=True)
class Source:
    """One file to read, or a table of the Society of Actuaries' collection."""

    name: str
    """As the user wrote it, for messages."""
    path: Path
    options: Options = field(default_factory=Options)

    @property
    def layouts(self) -> list[Layout]:
        """Those under its own name, which may lack its folders, or else those for any file."""
        path, given = "/" + self.name.replace("\\", "/"), self.options.layout
        names = [name for name in given if path.endswith("/" + name.replace("\\", "/"))]
        return given.get(max(names, key=len, default=ANY_FILE), [])
