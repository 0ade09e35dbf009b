"""The setting `layout`: a table as its user sees it in a spreadsheet, which needs no header."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

import yaml
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from .errors import quoted
from .ranges import CellRange

Sex = Literal["F", "M", "T"]
Ages = Literal["completed", "nearest", "reached"]
TableAges = Literal[Ages, "last_at_anniversary"]

ANY_FILE = "*"
UNKNOWN = "?"
"""Stands for what the user must fill in."""
FROM_SHEET = "sheet"
"""As a year, it is that in the sheet's name."""
PLACES = "age", "age groups", "width", "sex", "year", "last_year", "cohort", "measure"
VALUES = (
    "q", "mu", "survivors", "survival", "deaths", "exposure", "initial_exposure", "headcount",
    "deaths_amount", "exposure_amount", "exposure_amount_squared", "headcount_end",
    "improvement", "value",
)  # fmt: skip
_YEARS = r"\d{4}(?:-\d{4})?"
_WORD = re.compile(
    rf"(?:(?P<measure>{'|'.join(VALUES)})|(?P<sex>{'|'.join(get_args(Sex))})|(?P<year>{_YEARS})|"
    rf"born (?P<cohort>{_YEARS})|per (?P<per>[1-9]\d{{0,8}})|name (?P<name>.+))(?:[ ,]+|$)"
)


class Role(NamedTuple):
    """What a column or a row is. Either it places the values, or it holds them."""

    place: str | None = None
    """One of `PLACES`, or `key`."""
    measure: str | None = None
    sex: str | None = None
    year: str | None = None
    cohort: str | None = None
    per: str | None = None
    name: str | None = None
    """Of the key, or of one table among several."""

    @property
    def is_age(self) -> bool:
        return self.place in ("age", "age groups")

    @staticmethod
    def written(text: str) -> "Role":
        """`age`, `key Region`, or `q M 2019 per 1000`."""
        if text in PLACES or text.startswith("key "):
            return Role(text) if text in PLACES else Role("key", name=text[4:].strip())
        parts: dict[str, str] = {}
        while text:
            if not (found := _WORD.match(text)) or found.lastgroup in parts:
                raise ValueError(
                    f"{quoted(text)} is not understood. Write {', '.join(PLACES)} or key NAME; or "
                    f"else a measure ({', '.join(VALUES)}), with any of F, M or T, a year, and a "
                    "unit, as in: q M 2019 per 1000"
                )
            parts[str(found.lastgroup)], text = found[str(found.lastgroup)], text[found.end() :]
        return Role(**parts)

    def __str__(self) -> str:
        if self.place:
            return f"{self.place} {self.name or ''}".strip()
        marked = {"born": self.cohort, "per": self.per, "name": self.name}.items()
        more = [f"{word} {value}" for word, value in marked if value]
        return " ".join(filter(None, [self.measure, self.sex, self.year, *more]))


def _as_words(given: object) -> object:
    """`{measure: q, sex: M}` and `[q, M]` are `q M`."""
    if isinstance(given, dict) and given.keys() <= set(Role._fields):
        return str(Role(**{name: str(value) for name, value in given.items()}))
    return " ".join(map(str, given)) if isinstance(given, list) else given


def _role(text: str) -> str:
    Role.written(text.strip())
    return text.strip()


def _range(text: str) -> str:
    if not CellRange.named(text):
        raise ValueError("it should be a range such as A5:J109, from its top left corner")
    return text


Words = Annotated[str, BeforeValidator(_as_words), AfterValidator(_role)]
Letters = Annotated[str, Field(pattern=r"^[A-Za-z]{1,3}(:[A-Za-z]{1,3})?$")]
Numbers = Annotated[str, Field(pattern=r"^[0-9]{1,7}(:[0-9]{1,7})?$")]
Years = Annotated[str, Field(pattern=f"^({_YEARS}|{FROM_SHEET})$")]


class Layout(BaseModel):
    """One table. What is said of all of it serves the columns that do not say otherwise."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)

    sheet: list[str] | str | None = None
    range: Annotated[str, AfterValidator(_range)] | None = None
    columns: dict[Letters, Words] = {}
    rows: dict[Numbers, Words] = {}
    codes: dict[str, Words] = {}
    """What the texts mean in a column or a row of sexes or of measures."""
    sex: Sex | None = None
    year: Years | None = None
    cohort: Years | None = None
    per: Annotated[int, Field(gt=0)] | None = None
    ages: TableAges | None = None
    name: str | None = None

    @model_validator(mode="after")
    def _has_ages_and_values(self) -> Self:
        sides = [list(map(Role.written, side.values())) for side in (self.columns, self.rows)]
        aged = [side for side in sides for role in side if role.is_age]
        if len(aged) != 1:
            raise ValueError("one column or row should be the age, as in columns: {A: age, B: q}")
        if all(role.place for role in aged[0]):
            raise ValueError("it should have values beside the ages, as in columns: {A: age, B: q}")
        if any(not role.place for side in sides if side is not aged[0] for role in side):
            raise ValueError("the values should be in columns if the ages are, and else in rows")
        return self


def by_file(given: object) -> object:
    """One table, or a list, is for any file."""
    is_table = isinstance(given, dict) and given.keys() & {"columns", "rows", "range"}
    files = given if isinstance(given, dict) and not is_table else {ANY_FILE: given}
    return {name: own if isinstance(own, list) else [own] for name, own in files.items()}


def on_one_line(value: Any) -> str:
    """As YAML."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=float("inf")
    )
    return str(text.strip()[1:-1])
