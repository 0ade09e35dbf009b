"""`study.yml`: the files, how they are read, and the study's dates."""

import re
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self, TypeVar

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.ingest.options import Options
from qxdb.mirror import address

FORMAT = 1
MAX_BYTES = 2**20
FILE_KINDS = "policies", "reference", "leaders"

Day = Annotated[date, Field(ge=date(1800, 1, 1), le=date(2200, 12, 31))]
Rate = Annotated[float, Field(ge=-0.05, le=0.25)]
"""A yearly rate. Past these bounds it is a percentage given by mistake."""
FOR_MODELS = (
    "confidence_level",
    "min_deaths",
    "weights",
    "later_files_replace",
    "draws",
    "held_out_years",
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


def _whole(given: object) -> object:
    return int(given) if isinstance(given, str) and given.isdecimal() else given


class File(Options):
    """A file, a glob or `soa:ID`, with any settings that are for it alone."""

    file: Annotated[str, Field(min_length=1)]


class Settings(Options):
    format: Annotated[int, Field(ge=1)] = FORMAT
    policies: list[File] = Field(default_factory=list)
    reference: list[File] = Field(default_factory=list)
    leaders: list[File] = Field(default_factory=list)
    start: Day | None = None
    end: Day | None = None
    max_rejected_share: Annotated[float, Field(ge=0, le=1)] = 0.01
    confidence_level: Annotated[float, Field(gt=0, lt=1)] = 0.95
    min_deaths: Annotated[int, Field(ge=0, le=10**9)] = 5
    weights: Literal["lives", "amounts"] = "lives"
    later_files_replace: bool = False
    draws: Annotated[int, Field(ge=0, le=10_000)] = 200
    held_out_years: Annotated[int, Field(ge=0, le=100)] = 3
    valuation_date: Day | None = None
    interest: Rate | Annotated[list[Rate], Field(min_length=1, max_length=150)] = 0.02
    indexation: Rate = 0.0
    payments_a_year: Annotated[Literal[1, 2, 4, 12], BeforeValidator(_whole)] = 1
    payment_timing: Literal["advance", "arrears"] = "advance"
    extend_last_year: bool = False
    memory_limit: Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[MGT]i?B$")] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    publish_to: Annotated[str, AfterValidator(address.checked_url)] | None = None
    publish_schema: Annotated[str, AfterValidator(address.checked_schema)] = address.DEFAULT_SCHEMA

    @model_serializer(mode="wrap", when_used="json")
    def _as_recorded(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Where the tables are sent is no part of how they were made, and is not passed on."""
        return {name: value for name, value in dump(self).items() if not name.startswith("publish")}

    @field_validator(*FILE_KINDS, mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> list[object]:
        entries = given if isinstance(given, list) else [given]
        return [{"file": entry} if isinstance(entry, str) else entry for entry in entries]

    @field_validator("start", "end", "valuation_date", mode="before")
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
        if self.weights == "amounts" and not any(self.amount or f.amount for f in self.policies):
            raise ValueError("weights is amounts, but no column is named by amount")
        return self

    def options_for(self, entry: File) -> Options:
        """The file's own settings, over the study's."""
        names = set(Options.model_fields)
        shared, own = (m.model_dump(include=names, exclude_unset=True) for m in (self, entry))
        for name, value in own.items():
            shared[name] = shared.get(name, {}) | value if isinstance(value, dict) else value
        return Options.model_validate(shared)


def parse_yaml(text: str, place: str) -> dict[str, Any]:
    """Every value stays text until its setting gives it a type, so `NO` and `007` are codes."""
    if len(text) > MAX_BYTES:
        raise QxdbError(f"{place}: it is past the limit of {MAX_BYTES:,} characters.")
    try:
        root = yaml.compose(text, yaml.SafeLoader)
        found = {} if root is None else _value(root, place, set())
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it cannot be read"
        raise QxdbError(f"{place}{line}: this is not valid YAML ({problem}).") from None
    if not isinstance(found, dict):
        raise QxdbError(f"{place}: write each setting as `name: value`.")
    return {name: value for name, value in found.items() if value is not None}


def _value(node: yaml.Node, place: str, seen: set[int]) -> Any:
    if id(node) in seen:
        raise QxdbError(f"{place}: YAML's aliases are not read; write the value out.")
    seen.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, place, seen) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    mapping: dict[str, Any] = {}
    for key, item in node.value:
        name, value = str(key.value), _value(item, place, seen)
        earlier = mapping.get(name)
        if isinstance(earlier, dict) and isinstance(value, dict):
            value = earlier | value  # A line added at the end completes the mapping above.
        elif earlier is not None and earlier != value:
            line = key.start_mark.line + 1
            raise QxdbError(f"{place}, line {line}: {name} is set twice; keep one.")
        mapping[name] = value
    return mapping


Model = TypeVar("Model", bound=BaseModel)


def checked(model: type[Model], given: dict[str, Any], place: str) -> Model:
    if str(given.get("format", "")).isdigit() and int(given["format"]) > FORMAT:
        raise QxdbError(f"{place}: format {given['format']} is a later qxdb's; upgrade qxdb.")
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
    name = ".".join(
        str(part) for part in first["loc"] if not re.search(r"\[|^constrained-", str(part))
    )
    rule = first["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    if address.holds_password(name):
        problem = address.NO_PASSWORD
    elif first["type"] == "extra_forbidden":
        alike = get_close_matches(str(first["loc"][-1]), [*model.model_fields, "file"], 1)
        problem = f"there is no setting {name}" + "".join(f"; did you mean {a}" for a in alike)
    elif name == "publish_to" or (name and address.holds_password(str(first["input"]))):
        problem = f"{name}: {rule[0].lower()}{rule[1:]}"
    elif name and first["type"] != "missing":
        problem = f"{name} is {quoted(str(first['input']))}, but {rule[0].lower()}{rule[1:]}"
    else:
        problem = f"{name} is missing" if name else rule
    raise QxdbError(f"{place}: {problem}.")


def as_yaml(settings: Settings) -> str:
    """The file as `init` writes it."""
    given = settings.model_dump(exclude_unset=True)
    for kind in FILE_KINDS:
        given[kind] = [e["file"] if len(e) == 1 else {"file": "", **e} for e in given.get(kind, [])]

    def section(comment: str, values: dict[str, Any]) -> str:
        text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True, width=100)
        return f"# {comment}\n{text}" if values else ""

    def chosen(*names: str) -> dict[str, Any]:
        return {name: getattr(settings, name) for name in names}

    files = {kind: given[kind] for kind in FILE_KINDS if given[kind]}
    reading = {name: given[name] for name in Options.model_fields if name in given}
    listed = {*files, *reading, "format", "start", "end", "max_rejected_share", "confidence_level"}
    valuation = chosen(*VALUATION) if given["policies"] else {}
    listed |= {*valuation}
    others = {name: value for name, value in given.items() if value != [] and name not in listed}
    sections = [
        section("The layout of this file.", chosen("format")),
        section("Files or globs, from this folder.", files),
        section("The study's first and last day, both included.", chosen("start", "end")),
        section("A build stops if more of the rows are rejected.", chosen("max_rejected_share")),
        section("Of the intervals in the published tables.", chosen("confidence_level")),
        section("The reserves. An empty date is the study's last day; 0.02 is 2%.", valuation),
        section("Other choices.", others),
        section("How the files are read. What is not set here is recognised.", reading),
    ]
    return "\n".join(filter(None, sections))
