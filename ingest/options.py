"""What a user can say about how files are read: settings of `study.yml`."""

import codecs
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

PolicyColumn = Literal[
    "id", "sex", "birth_date", "entry_date", "exit_date", "status", "death_date"
]  # fmt: skip
DateColumn = Literal["birth_date", "entry_date", "exit_date", "death_date"]
DateOrder = Literal["dmy", "mdy", "ymd"]
TableColumn = Literal[
    "sex", "basis", "age", "width", "year", "last_year", "cohort",
    "deaths", "exposure", "initial_exposure", "mu", "q", "survivors",
]  # fmt: skip
Measure = Literal["q", "mu", "survivors", "deaths", "exposure"]
Sex = Literal["F", "M", "T"]
Basis = Literal["period", "cohort"]


def _text_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, UnicodeError):
        raise ValueError("it should name an encoding, such as utf-8 or cp1252") from None
    return codecs.lookup(name).name


class Options(BaseModel):
    """A setting left out is recognised from the file."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)

    # Any file
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    sheet: list[str] | str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None

    # Policy files
    columns: dict[PolicyColumn, list[str] | str | None] = {}
    sex_codes: dict[str, Literal["F", "M", "reject"]] = {}
    status_codes: dict[str, Literal["alive", "dead", "reject"]] = {}
    date_order: DateOrder | None = None
    two_digit_years: dict[DateColumn, Annotated[int, Field(ge=1800, le=2100)]] = {}
    day_zero: date | None = None

    # Tables
    table_columns: dict[TableColumn, str | None] = {}
    sex: Sex | None = None
    basis: Basis | None = None
    measure: Measure | None = None
    per: Annotated[float, Field(gt=0)] | None = None
    axis: Literal["year", "cohort"] | None = None
    decimal: Literal[".", ","] | None = None
    keep: dict[str, list[str] | str] = {}
    part: Literal["ultimate"] | Annotated[int, Field(ge=1)] | None = None


@dataclass(frozen=True)
class Source:
    """One file to read, or a table of the Society of Actuaries' collection."""

    name: str
    """As the user wrote it, for messages."""
    path: Path
    options: Options = field(default_factory=Options)
