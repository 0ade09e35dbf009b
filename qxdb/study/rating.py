"""Rating each life by its factors: what a new study rates by, and what its summary says."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from qxdb.errors import QxdbError
from qxdb.ingest.errors import exactly, listing, quoted
from qxdb.ingest.options import Source
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.paths import SETTINGS
from qxdb.study.settings import Settings

AMOUNT = "amount"
CLEARED = 2, 0.01
"""Amounts seem cleared if the dead lack one this many times as often, and this much more."""
Row = dict[str, Any]


def proposed(files: Sequence[PolicyFile], settings: Settings) -> tuple[list[str], list[str]]:
    """For `init`: the factors of a study that states none, and what to tell its user."""
    rates_lives = settings.policies and settings.counts_deaths
    if "factors" in settings.model_fields_set or not rates_lives:
        return [], []
    factors, said = [AMOUNT] * any(AMOUNT in file.columns for file in files), []
    if factors and _are_cleared_at_death(files):
        factors = []
        said.append("Lives are not rated by amount, as many of the dead have none.")
    lists = [file.possible_factors for file in files if "sex" in file.columns]
    if (
        others := [name for name in lists[0] if all(name in each for each in lists)]
        if lists
        else []
    ):
        line = ", ".join([*factors, exactly(others[0])])
        said.append(
            f"Other columns that could be factors: {listing([*map(quoted, others)], 10)}.\n"
            f"  To rate each life by one, set in {SETTINGS}: factors: [{line}]"
        )
    return factors, said


def _are_cleared_at_death(files: Sequence[PolicyFile]) -> bool:
    tidy = [file for file in files if file.kind is None]
    deaths, rows = sum(file.deaths for file in tidy), sum(file.rows for file in tidy)
    of_deaths = sum(file.counts["deaths_without_amount"] for file in tidy)
    of_others = sum(file.counts["records_without_amount"] for file in tidy) - of_deaths
    usual = of_others / max(rows - deaths, 1)
    return of_deaths > max((CLEARED[0] * usual + CLEARED[1]) * deaths, 3)


def keys(sources: Sequence[Source]) -> list[str]:
    """Those of the study's factors, once it is clear that its files can have them."""
    if not sources:
        return []
    options = sources[0].options
    if AMOUNT in options.factor_keys and not options.amount:
        raise QxdbError(f"{SETTINGS}: amount is a factor, but no column is named by amount.")
    if both := {*options.factor_columns.values()} & {*options.segments.values()}:
        raise QxdbError(
            f"{SETTINGS}: {quoted(min(both))} is both a segment and a factor; make it one of them."
        )
    return options.factor_keys


def in_brief(rows: Sequence[Row]) -> Iterator[str]:
    """From the rows of `rating_factors` at one age: each factor's lightest and heaviest value."""
    for factor, own in groupby(rows, lambda row: row["factor"]):
        ordered = sorted(own, key=lambda row: row["multiplier"])
        ends = (
            f"{row['multiplier']:.2f} ({value_in_words(row)})" for row in (ordered[0], ordered[-1])
        )
        yield f"{factor}: from {' to '.join(ends)}, at age {ordered[0]['age']}"


def value_in_words(row: Row) -> str:
    if row["number"] is not None and row["factor"] == AMOUNT:
        return f"{row['number']:,.12g}"
    return str(row["value"])[:40] or "blank"
