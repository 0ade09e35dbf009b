"""Plain tables for lives of a stated rating, for a system that cannot rate each life."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import isfinite, prod
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from qxdb.errors import QxdbError
from qxdb.exports.grids import MAX_GRIDS
from qxdb.ingest.errors import listing, quoted
from qxdb.ingest.words import words
from qxdb.messages import Say
from qxdb.movement.tables import RATING, TABLE
from qxdb.paths import SETTINGS
from qxdb.sql_text import identifier
from qxdb.udfs.valuation.rating import AMOUNT, Factor, Rating
from qxdb.udfs.vocabulary import MAX_AGE, is_key
from qxdb.warehouse import history

RATED_TABLES = TABLE, "select_table"
BAND, PROFILE = "amount_band", "profile"
"""The keys that an export gains."""
Bands = Mapping[str, Mapping[str, float]]
"""By the band's name, the mean score of its lives for each factor."""
_PLACE = "age", "width", "year", "last_year", "cohort"


class Profile(NamedTuple):
    keys: dict[str, str]
    score: float


def rating_of(connection: DuckDBPyConnection, name: str, version: int | str) -> Rating:
    """The one that was published with that version of a table."""
    if name not in RATED_TABLES:
        raise QxdbError(f"--profile and --bands are for {' or '.join(RATED_TABLES)}.")
    if (number := history.alongside(connection, name, version).get(RATING)) is None:
        raise QxdbError(
            f"This version of {name} rates no life, so it serves every profile. To rate by "
            f"amount, set factors: [amount] in {SETTINGS}, and build."
        )
    return Rating.from_columns(
        connection.sql(history.select(connection, RATING, number)).fetchnumpy()
    )


def profiles(
    rating: Rating, stated: Mapping[str, Sequence[str]], bands: Bands, note: Say
) -> list[Profile]:
    """One for each band, and each combination of the stated values."""
    choices: dict[str, dict[str, float]] = {}
    for given, values in stated.items():
        if (key := "_".join(words(given))) not in rating.factors:
            known = ", ".join(rating.factors)
            raise QxdbError(f"--profile: {quoted(given)} is not a factor; choose from {known}.")
        scores = {value: _score(key, rating.factors[key], value, note) for value in values}
        choices[key] = choices.get(key, {}) | scores
    if bands and AMOUNT in choices:
        raise QxdbError("Give amounts by --profile or by --bands, and not by both.")
    if (count := prod(map(len, choices.values())) * max(len(bands), 1)) > MAX_GRIDS:
        raise QxdbError(f"That is {count:,} profiles, past the limit of {MAX_GRIDS}.")
    if not bands and (others := [key for key in rating.factors if key not in choices]):
        note(f"The profile is taken as average in {', '.join(others)}.")
    found = []
    for band, *values in product(bands or [""], *choices.values()):
        own = dict(zip(choices, values, strict=True))
        scores = {**bands.get(band, {}), **{key: choices[key][own[key]] for key in own}}
        keys = {BAND: band, PROFILE: ", ".join(f"{key} {own[key] or 'blank'}" for key in own)}
        found.append(
            Profile({key: name for key, name in keys.items() if name}, sum(scores.values()))
        )
    return found


def _score(key: str, factor: Factor, value: str, note: Say) -> float:
    if value in factor.categories:
        return factor.categories[value]
    if not len(factor.numbers):
        raise QxdbError(
            f"--profile: {key} has no rating for {quoted(value)}, only for "
            f"{listing([*map(quoted, factor.categories)])}."
        )
    try:
        number = float(value)
    except ValueError:
        number = np.nan
    if not isfinite(number) or (key == AMOUNT and number <= 0):
        raise QxdbError(f"--profile: {key} is {quoted(value)}; write a number, such as 12000.5.")
    if (within := float(np.clip(number, *factor.numbers[[0, -1]]))) != number:
        note(f"{key} {value} is outside the experience, so it is rated as at {within:,.12g}.")
    return float(factor.of(np.array([number]))[0])


def rated(
    connection: DuckDBPyConnection, rows: DuckDBPyRelation, rating: Rating, chosen: list[Profile]
) -> DuckDBPyRelation:
    """The rates again for each profile. Their intervals are the table's alone, so are left out."""
    names = [name.lower() for name in rows.columns]
    if taken := chosen[0].keys.keys() & names:
        raise QxdbError(f"The table has a segment named {min(taken)}, as the export's key is.")
    ages = np.arange(MAX_AGE + 1)
    multipliers = [
        {key: [name] * len(ages) for key, name in profile.keys.items()}
        | {"__age": ages, "__multiplier": np.exp(profile.score * rating.fading(ages))}
        for profile in chosen
    ]
    each = connection.from_arrow(pa.concat_tables(map(pa.table, multipliers)))
    rates = {"mu": "mu * __multiplier", "q": "1 - pow(1 - q, __multiplier)"}
    columns = [*map(identifier, [*filter(is_key, names), *chosen[0].keys])]
    columns += [f"{rates.get(n, n)} as {n}" for n in names if n in (*_PLACE, *rates)]
    return rows.join(each, "age = __age").project(", ".join(columns))
