"""A policy's issue: its date, the age then, and the date of birth that these two imply."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .. import numbers
from ..errors import IngestError
from ..limits import OLDEST_LIFE
from ..options import Ages, Options
from .calendar import NONE, YEAR, is_day
from .codebook import Codebook
from .extra import Days, Extra, Mask, Values

BIRTH_ASSUMED = pa.field("__birth_assumed", pa.bool_())
ASSUMED: dict[Ages, str] = {
    "completed": "completed years, so each birthday is assumed to fall six months before the "
    "policy's anniversary",
    "nearest": "to the nearest birthday, so each birthday is assumed to fall on the policy's "
    "anniversary",
    "reached": "the year of issue less the year of birth, so each birthday is assumed to fall on "
    "1 July",
}
"""What an age at issue is taken for. Each birthday is the middle of the days that it could be."""


def assumed_births(issue: Days, age: NDArray[np.float64], kind: Ages) -> Days:
    """`NONE` where the date or the age is missing."""
    known = is_day(issue) & ~np.isnan(age)
    day = np.where(known, issue, 0).astype("datetime64[D]")
    month, years = day.astype("datetime64[M]"), np.where(known, age, 0).astype(np.int64)
    if kind == "reached":
        birth = (day.astype("datetime64[Y]") - years + np.timedelta64(6, "M")).astype(day.dtype)
    else:
        born = month - 12 * years - 6 * (kind == "completed")
        birth = np.minimum(born + (day - month), (born + 1).astype(day.dtype) - 1)
    return np.where(known, np.minimum(birth, day).astype(np.int32), NONE)


def _ages(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
    ages, unreadable = numbers.parse_small(book.values)
    possible = (ages >= 0) & (ages <= OLDEST_LIFE)
    whole = possible & (ages == np.floor(ages))
    if book.rows[possible & ~whole].sum() > book.rows[whole].sum():
        raise IngestError(
            f"{book.place}: most ages have decimals. In columns, name exact ages as entry_age."
        )
    found = pa.array(np.where(whole, ages, 0).astype(np.int16), mask=~whole)
    return found, unreadable | (~whole & ~np.isnan(ages))


def _date_faults(values: Values) -> Iterator[tuple[str, Mask]]:
    issue = values["issue_date"]
    yield "issue after entry", is_day(issue) & (issue > values["entry_date"])
    yield "birth after issue", is_day(issue) & (issue < values["birth_date"])


def _age_faults(values: Values) -> Iterator[tuple[str, Mask]]:
    """Each way to count an age is within a year of the exact one."""
    issue = issue_days(values)
    exact = (issue.astype(np.int64) - values["birth_date"]) / YEAR
    yield "age at issue unlike the date of birth", np.abs(values["issue_age"] - exact) > 1.01


def issue_days(values: Values) -> Days:
    """The entry stands for an issue date that the file lacks, or leaves blank."""
    issue = values.get("issue_date", values["entry_date"])
    return np.where(issue == NONE, values["entry_date"], issue)


ISSUE_DATE = Extra("issue_date", pa.date32(), faults=_date_faults)
ISSUE_AGE = Extra("issue_age", pa.int16(), _ages, _age_faults)
