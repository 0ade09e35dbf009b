"""The settings of a study: the files, how they are read, its dates and its assumptions."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from qxdb.ingest.layout import ANY_FILE
from qxdb.ingest.options import Options
from qxdb.ingest.policies.causes import is_about_deaths
from qxdb.study import mirror_address
from qxdb.study.revaluation import DayOfRises, Index
from qxdb.study.sources import database_address

FORMAT = 1
FILE_KINDS = "policies", "experience", "reference", "leaders", "scale", "compare_with"
INPUT_KINDS = *FILE_KINDS, "no_weaker_than"
"""Those that are loaded as tables. A yield curve is loaded as the setting `interest`."""
STAGES = "projection", "fit", "closure"

Checked = Literal["reference", "leaders", "portfolio"]
Text = Annotated[str, Field(min_length=1)]
Day = Annotated[date, Field(ge=date(1800, 1, 1), le=date(2200, 12, 31))]
Rate = Annotated[float, Field(ge=-0.05, le=0.25)]
"""A yearly rate. Past these bounds it is a percentage given by mistake."""
Share = Annotated[float, Field(ge=0, le=1)]
Delay = Annotated[float, Field(gt=0, le=3650)]
# Each form is told by its type, so that an error is about the form that was meant.
Revaluation = Annotated[
    Annotated[Rate, Tag("[rate]")] | Annotated[Index, Tag("[index]")],
    Discriminator(lambda given: "[index]" if isinstance(given, dict) else "[rate]"),
]
NotificationDelay = Annotated[
    Annotated[Literal["none", "estimated"], Tag("[word]")]
    | Annotated[Delay, Tag("[median]")]
    | Annotated[tuple[Delay, Delay], Tag("[both]")],
    Discriminator(
        lambda given: (
            "[both]"
            if isinstance(given, list | tuple)
            else "[word]"
            if str(given).isalpha()
            else "[median]"
        )
    ),
]
Gap = Annotated[int, Field(ge=-50, le=50)]
FOR_MODELS = (
    "confidence_level",
    "min_deaths",
    "weights",
    "later_files_replace",
    "draws",
    "held_out_years",
    "base_year",
    "long_term_rate",
    "exclude_years",
    "excess_half_life",
    "amount_bands",
)
"""With `VALUATION` and the dates, the settings that a model can read."""
VALUATION = (
    "valuation_date",
    "interest",
    "indexation",
    "payments_a_year",
    "payment_timing",
    "extend_last_year",
)
BENEFITS = "benefit", "reversion", "guarantee_years", "retirement_age", "term_years"
"""The terms of the records that do not have their own."""
SPOUSES = "proportion_married", "age_gap"
FOR_SCALES = (
    "scale_values", "decimal", "delimiter", "encoding", "convert_ages", "read_on", "table_reading",
    "layout", "layout_checksums",
)  # fmt: skip
"""The study's settings that a scale shares. A `per` or a `sex` there is about the base table."""


def _listed(given: object) -> list[object]:
    return given if isinstance(given, list) else [given]


def _whole(given: object) -> object:
    return int(given) if isinstance(given, str) and given.isdecimal() else given


def _by_sex(given: object) -> object:
    if isinstance(given, dict) and given.keys() != {"F", "M"}:
        raise ValueError("it should be one value, or one for each sex of member, as {F: 3, M: -3}")
    return given if isinstance(given, dict) else {"F": given, "M": given}


class File(Options):
    """A file, a glob, `soa:ID` or rows of a database, with any settings that are for it alone."""

    file: Annotated[Text, AfterValidator(database_address.checked_file)] = ""
    database: Annotated[Text, AfterValidator(database_address.checked_database)] = ""
    table: Text = ""
    query: Annotated[Text, AfterValidator(database_address.checked_query)] = ""
    time_zone: Text = ""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if bool(self.file) == bool(self.database):
            raise ValueError("it should have either a file or a database")
        if self.database and bool(self.table) == bool(self.query):
            raise ValueError("a database needs either a table or a query")
        if self.file and (self.table or self.query or self.time_zone):
            raise ValueError("table, query and time_zone go with a database, not a file")
        return self


def _files(given: object) -> list[object]:
    return [{"file": entry} if isinstance(entry, str) else entry for entry in _listed(given)]


class NamedTable(File):
    """A table that is not fitted to, with the scale that projects it, if it takes one."""

    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    scale: Annotated[list[File], BeforeValidator(_files)] = Field(default_factory=list)
    base_year: Annotated[int, Field(ge=1800, le=2200)] | None = None

    @model_validator(mode="after")
    def _dated_for_a_scale(self) -> Self:
        if bool(self.scale) != bool(self.base_year):
            raise ValueError("a scale goes with base_year, the year that the table's rates are for")
        return self


class CurveFile(File):
    """Spot rates: the column named `curve`, in the unit that `rates` says."""

    curve: Text | None = None
    rates: Literal["decimal", "percent"] | None = None


Interest = Annotated[
    Annotated[Rate, Tag("[rate]")]
    | Annotated[list[Rate], Field(min_length=1, max_length=150), Tag("[list]")]
    | Annotated[CurveFile, Tag("[file]")],
    Discriminator(
        lambda given: (
            "[file]"
            if isinstance(given, dict | CurveFile)
            else "[rate]"
            if isinstance(given, str) or not isinstance(given, Iterable)
            else "[list]"
        )
    ),
]


class Mix(BaseModel):
    """The share of men at one age. With none, it is the portfolio's own."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    men: Share | None = None
    age: Annotated[int, Field(ge=0, le=110)] = 65


Unisex = Annotated[
    Annotated[bool, Tag("[own]")] | Annotated[Mix, Tag("[mix]")],
    Discriminator(lambda given: "[mix]" if isinstance(given, dict | Mix) else "[own]"),
]


class Prudence(BaseModel):
    """How far the prudent table is from the best estimate."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    margin: Annotated[float, Field(ge=0, le=0.9)] | None = None
    confidence: Annotated[float, Field(ge=0.5, le=0.995)] | None = None
    no_weaker_than: Annotated[list[NamedTable], BeforeValidator(_files)] = Field(
        default_factory=list
    )

    @model_validator(mode="before")
    @classmethod
    def _says_which(cls, given: object) -> object:
        if not isinstance(given, dict | cls) or not given:
            raise ValueError(
                "it should be {margin: 0.1}, {confidence: 0.9} or {no_weaker_than: FILE}"
            )
        return given

    @model_validator(mode="after")
    def _one_margin(self) -> Self:
        if self.margin is not None and self.confidence:
            raise ValueError("it should have a margin or a confidence, and not both")
        if self.margin is None and not (self.confidence or self.no_weaker_than):
            raise ValueError("it should have a margin, a confidence or no_weaker_than")
        return self


class Monitor(BaseModel):
    """The version of the study's own table that later deaths are compared with."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    version: Annotated[str, Field(pattern=r"^[\w.-]+$")]
    every: Literal["month", "quarter", "year"] = "quarter"
    since: Day | None = None

    @model_validator(mode="before")
    @classmethod
    def _label_alone(cls, given: object) -> object:
        return {"version": given} if isinstance(given, str | int) else given

    @field_validator("version")
    @classmethod
    def _is_fixed(cls, version: str) -> str:
        if version.lower() == "latest":
            raise ValueError("it should be a label or a number, since the latest table moves")
        return version


class Choice(BaseModel):
    """A function and its options, for every key or for those `where` it says."""

    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)

    method: str
    where: dict[str, list[str] | str] = {}

    @property
    def has_trend(self) -> bool:
        """Whether it follows the portfolio's own trend. `methods.py` refuses a wrong value."""
        with suppress(ValidationError):
            return TypeAdapter(bool).validate_python((self.model_extra or {}).get("trend", False))
        return False


Choices = Annotated[list[Choice], Field(max_length=100)]


class Settings(Options):
    format: Annotated[int, Field(ge=1)] = FORMAT
    policies: list[File] = Field(default_factory=list)
    experience: list[File] = Field(default_factory=list)
    reference: list[File] = Field(default_factory=list)
    leaders: list[File] = Field(default_factory=list)
    scale: list[File] = Field(default_factory=list)
    compare_with: list[NamedTable] = Field(default_factory=list)
    base_year: Annotated[int, Field(ge=1800, le=2200)] | None = None
    projection: Choices = Field(default_factory=list)
    long_term_rate: Annotated[float, Field(ge=-0.04, le=0.04)] = 0.015
    exclude_years: Annotated[list[int], BeforeValidator(_listed)] = Field(
        default=[2020, 2021, 2022]
    )
    excess_half_life: Annotated[float, Field(ge=0.2, le=25)] | None = None
    fit: Choices = Field(default_factory=list)
    closure: Choices = Field(default_factory=list)
    monitor: Monitor | None = None
    selection: Literal["none", "fitted", "reference"] = "none"
    start: Day | None = None
    end: Day | None = None
    max_rejected_share: Annotated[float, Field(ge=0, le=1)] = 0.01
    unusual_mortality: dict[Checked, bool] = Field(default_factory=dict)
    confidence_level: Annotated[float, Field(gt=0, lt=1)] = 0.95
    min_deaths: Annotated[int, Field(ge=0, le=10**9)] = 5
    min_lives: Annotated[int, Field(ge=0, le=10**6)] = 0
    send_old_reserve_basis: bool = False
    weights: Literal["lives", "amounts"] = "lives"
    limit_amounts: bool = False
    amount_bands: Annotated[
        list[Annotated[float, Field(gt=0)]], BeforeValidator(_listed), Field(max_length=30)
    ] = Field(default_factory=list)
    revaluation: Revaluation | None = None
    revaluation_on: DayOfRises = "01-01"
    notification_delay: NotificationDelay | None = None
    extracted_on: Day | None = None
    later_files_replace: bool = False
    draws: Annotated[int, Field(ge=0, le=10_000)] = 200
    held_out_years: Annotated[int, Field(ge=0, le=100)] = 3
    valuation_date: Day | None = None
    interest: Interest = 0.02
    indexation: Rate = 0.0
    payments_a_year: Annotated[Literal[1, 2, 4, 12], BeforeValidator(_whole)] = 1
    payment_timing: Literal["advance", "arrears"] = "advance"
    extend_last_year: bool = False
    benefit: Literal["annuity", "death"] = "annuity"
    reversion: Share = 0.0
    guarantee_years: Annotated[float, Field(ge=0, le=50)] = 0.0
    retirement_age: Annotated[float, Field(ge=15, le=100)] = 0.0
    term_years: Annotated[float, Field(ge=0, le=130)] = 0.0
    proportion_married: Annotated[dict[str, Share], BeforeValidator(_by_sex)] = Field(
        default={"F": 1.0, "M": 1.0}
    )
    age_gap: Annotated[dict[str, Gap], BeforeValidator(_by_sex)] = Field(default={"F": 3, "M": -3})
    prudence: Prudence | None = None
    unisex: Unisex = False
    memory_limit: Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[MGT]i?B$")] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    publish_target: Text | None = None
    publish_to: Annotated[str, AfterValidator(mirror_address.checked_url)] | None = None
    publish_schema: Annotated[str, AfterValidator(mirror_address.checked_schema)] = (
        mirror_address.DEFAULT_SCHEMA
    )

    @property
    def has_portfolio(self) -> bool:
        return bool(self.policies or self.experience)

    @property
    def named_tables(self) -> dict[str, list[NamedTable]]:
        bounds = self.prudence.no_weaker_than if self.prudence else []
        return {"compare_with": self.compare_with, "no_weaker_than": bounds}

    @property
    def files(self) -> dict[str, list[File]]:
        """By kind of input. A named table's scale follows it."""
        found = {kind: getattr(self, kind) for kind in FILE_KINDS}
        for kind, tables in self.named_tables.items():
            found[kind] = [file for table in tables for file in (table, *table.scale)]
        return found | {"interest": [self.interest] if isinstance(self.interest, File) else []}

    @property
    def mix(self) -> Mix | None:
        """That of the unisex table, if there is one."""
        return self.unisex if isinstance(self.unisex, Mix) else Mix() if self.unisex else None

    @property
    def entries(self) -> list[File]:
        return [entry for entries in self.files.values() for entry in entries]

    @property
    def counts_deaths(self) -> bool:
        """Otherwise the study is of another cause of exit, and ends with its fitted rates."""
        return is_about_deaths(self.decrement)

    @property
    def has_trend(self) -> bool:
        return any(choice.has_trend for choice in self.fit)

    @property
    def allows_for_late_deaths(self) -> bool:
        return self.notification_delay not in (None, "none")

    def as_recorded(self) -> dict[str, Any]:
        """What is sent, and where, is no part of how a table was made, and is not passed on."""
        unrecorded = {"publish_target", "publish_to", "publish_schema", "send_old_reserve_basis"}
        return self.model_dump(mode="json", exclude_unset=True, exclude=unrecorded)

    @field_validator(*FILE_KINDS, *STAGES, mode="before")
    @classmethod
    def _one_or_many(cls, given: object, setting: ValidationInfo) -> list[object]:
        name = "method" if setting.field_name in STAGES else "file"
        return [{name: entry} if isinstance(entry, str) else entry for entry in _listed(given)]

    @field_validator("interest", mode="before")
    @classmethod
    def _not_a_bare_file(cls, given: object) -> object:
        if isinstance(given, str) and re.search(r"\.[a-zA-Z]{3,}$", given):
            raise ValueError("a file of rates is written as {file: NAME}")
        return given

    @field_validator("unisex", mode="before")
    @classmethod
    def _says_whose_share(cls, given: object) -> object:
        if not isinstance(given, bool | dict | Mix) and not str(given).isalpha():
            raise ValueError("it should be true, or a share of men such as {men: 0.6}")
        return given

    @field_validator("start", "end", "valuation_date", "extracted_on", mode="before")
    @classmethod
    def _written_in_full(cls, given: object) -> object:
        if isinstance(given, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d", given):
            raise ValueError("it should be a date such as 2015-12-31")
        return given

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start, {self.start}, is after end, {self.end}")
        if self.leaders and not self.reference:
            raise ValueError("leaders are given, but no reference that follows them")
        if self.scale and (self.leaders or not self.reference):
            raise ValueError("a scale needs a base table as the reference, and no leaders")
        if self.base_year and not self.scale:
            raise ValueError("base_year is set, but no scale that projects the reference from it")
        if self.projection and (self.scale or not self.reference):
            raise ValueError("projection needs a reference, and no scale")
        if self.policies and self.experience:
            raise ValueError("give policies or experience, but not both")
        if self.compare_with and not self.policies:
            raise ValueError("compare_with is set, but there are no policies to compare")
        if self.fit and not self.has_portfolio:
            raise ValueError("fit is set, but there are no policies or experience to fit")
        if any(entry.decrement for entry in self.policies) or (
            self.decrement and not self.policies
        ):
            raise ValueError("decrement needs policies, and is set for the study, not for a file")
        if self.selection == "fitted" and not self.policies:
            raise ValueError("selection is fitted, but there are no policies to fit it to")
        if self.selection == "reference" and (self.experience or not self.reference):
            raise ValueError("selection is reference, which needs a reference, and no experience")
        for_annuities = self.reversion or self.guarantee_years or self.retirement_age
        if self.benefit == "death" and for_annuities and "benefit" not in self.columns:
            raise ValueError(
                "benefit is death, which has no reversion, guarantee or retirement age"
            )
        has_amounts = self.experience or any(self.amount or f.amount for f in self.policies)
        if self.weights == "amounts" and not has_amounts:
            raise ValueError("weights is amounts, but no column is named by amount")
        if self.monitor and not (
            self.has_portfolio and self.counts_deaths and not self.by_age_alone
        ):
            raise ValueError(
                "monitor needs policies with dates, or experience, and is about deaths"
            )
        if self.factors and not self.policies:
            raise ValueError("factors is set, but there are no policies to rate")
        if any(entry.factors.keys() - self.factors.keys() for entry in self.policies):
            raise ValueError("a file's factors may only give its own names for the study's")
        if self.revaluation and not self.policies:
            raise ValueError(
                "revaluation is set, but there are no policies whose amounts it raises"
            )
        if self.by_age_alone and (self.revaluation or self.allows_for_late_deaths):
            raise ValueError("revaluation and notification_delay need records with dates")
        if self.allows_for_late_deaths and not (self.policies and self.counts_deaths):
            raise ValueError("notification_delay needs policies, and is about deaths")
        if isinstance(days := self.notification_delay, tuple) and days[0] >= days[1]:
            raise ValueError(
                "notification_delay should be the days until half of the deaths are known, and "
                "then until nine in ten are, as [45, 160]"
            )
        return self

    @model_validator(mode="after")
    def _has_a_basis(self) -> Self:
        if (self.prudence or self.mix) and not self.counts_deaths:
            raise ValueError("prudence and unisex are for deaths, and not for another decrement")
        if self.mix and self.mix.men is None and (self.by_age_alone or not self.policies):
            raise ValueError(
                "unisex has no lives in force to take its mix from; state it, as {men: 0.5}"
            )
        has_interval = self.policies and (self.fit or self.closure) and self.draws
        if self.prudence and self.prudence.confidence and (self.by_age_alone or not has_interval):
            raise ValueError(
                "prudence by confidence needs the reserve's interval, and so dated policies, fit "
                "or closure, and draws above 0; or give a margin"
            )
        return self

    def options_for(self, entry: File) -> Options:
        """The file's own settings, over the study's."""
        names = set(Options.model_fields)
        shared, own = (m.model_dump(include=names, exclude_unset=True) for m in (self, entry))
        kinds = "scale", "interest", *self.named_tables
        apart = (file for kind in kinds for file in self.files[kind])
        if any(entry is other for other in apart):
            shared = {name: value for name, value in shared.items() if name in FOR_SCALES}
            shared.get("layout", {}).pop(ANY_FILE, None)
        for name, value in own.items():
            shared[name] = shared.get(name, {}) | value if isinstance(value, dict) else value
        return Options.model_validate(shared)
