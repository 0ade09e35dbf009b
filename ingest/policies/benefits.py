"""The columns that say what a record is paid: how each is read, and which values are impossible."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ..numbers import parse_small
from ..options import Options, PolicyColumn
from .benefit_kinds import kinds
from .benefit_units import HIGHEST_INDEXATION, Numbers, indexations, reversions, years
from .calendar import YEAR, is_day
from .codebook import Codebook
from .codes import sex_meanings
from .extra import Extra, Mask, Reading, Values
from .issue import issue_days

Faults = Iterator[tuple[str, Mask]]
INDEXATION = -0.05, HIGHEST_INDEXATION
RETIREMENT_AGES = 15, 100
LONGEST_GUARANTEE, LONGEST_TERM, WIDEST_GAP = 50, 130, 70


def _sexes(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
    codes = book.values.to_pylist()
    meanings = sex_meanings(book, options.sex_codes) if any(book.met()) else {}
    sexes = [sex if (sex := meanings.get(code)) in ("F", "M") else None for code in codes]
    unknown = [bool(code) and not sex for code, sex in zip(codes, sexes, strict=True)]
    return pa.array(sexes, pa.string()), np.array(unknown)


def _retirement_ages(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
    """0 stands for none."""
    ages, unreadable = parse_small(book.values)
    return pa.array(np.where(ages == 0, np.nan, ages), from_pandas=True), unreadable


def _is_given(values: Values, role: str) -> Mask:
    """A date, or a number that is not 0."""
    found = values.get(role, np.zeros(len(values["birth_date"])))
    is_date = np.issubdtype(found.dtype, np.integer)
    return np.asarray(is_day(found) if is_date else found > 0)


def _outside(values: Numbers, least: float, most: float) -> Mask:
    return np.asarray((values < least) | (values > most))


def _years_from_birth(values: Values, role: str) -> Numbers:
    years = (values[role].astype(np.int64) - values["birth_date"]) / YEAR
    return np.where(_is_given(values, role), years, np.nan)


def _kind_faults(values: Values) -> Faults:
    is_term = values["benefit"] == "term"
    on_death = is_term | (values["benefit"] == "death")
    for term, roles in (
        ("reversion", ["reversion"]),
        ("guarantee", ["guarantee_years", "guarantee_end"]),
        ("retirement", ["retirement_age", "retirement_date"]),
    ):
        has_one = np.any([_is_given(values, role) for role in roles], axis=0)
        yield f"death benefit with a {term}", on_death & has_one
    has_term = _is_given(values, "term_years") | _is_given(values, "term_end")
    yield "term assurance with no term", is_term & ~has_term


def _number(role: PolicyColumn, read: Reading, least: float, most: float) -> Extra:
    def faults(values: Values) -> Faults:
        yield f"impossible {role.replace('_', ' ')}", _outside(values[role], least, most)

    return Extra(role, pa.float64(), read, faults)


def _date(role: PolicyColumn, least: float, most: float) -> Extra:
    """The limits are on the member's age that day."""

    def faults(values: Values) -> Faults:
        wrong = _outside(_years_from_birth(values, role), least, most)
        if role == "term_end":
            wrong |= _is_given(values, role) & (values[role] < issue_days(values))
        yield f"impossible {role.replace('_', ' ')}", wrong

    return Extra(role, pa.date32(), faults=faults)


BENEFITS = (
    Extra("benefit", pa.string(), kinds, _kind_faults),
    _number("reversion", reversions, 0, 1),
    _date("spouse_birth_date", -WIDEST_GAP, WIDEST_GAP),
    Extra("spouse_sex", pa.string(), _sexes),
    _number("guarantee_years", years("guarantee_years"), 0, LONGEST_GUARANTEE),
    _date("guarantee_end", 0, LONGEST_TERM),
    _number("retirement_age", _retirement_ages, *RETIREMENT_AGES),
    _date("retirement_date", *RETIREMENT_AGES),
    _number("term_years", years("term_years"), 0, LONGEST_TERM),
    _date("term_end", 0, LONGEST_TERM),
    _number("indexation", indexations, *INDEXATION),
)
