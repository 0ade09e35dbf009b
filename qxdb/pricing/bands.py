"""Bands of amount, each with the rating that gives its lives about their own reserve."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite
from pathlib import Path

import numpy as np

from qxdb.errors import QxdbError
from qxdb.exports.profiles import Bands, rating_of
from qxdb.messages import Say
from qxdb.movement.tables import TABLE
from qxdb.paths import SETTINGS
from qxdb.pricing.book import Request, opened_book
from qxdb.pricing.covers import COVERS
from qxdb.sql_text import identifier
from qxdb.udfs.tables import Floats
from qxdb.udfs.valuation.rating import AMOUNT
from qxdb.warehouse import history, opened

FEWEST_LIVES = 10
"""In a band, or its table would tell of one person's pension."""


def amount_bands(
    study: Path, table: str, version: str | None, edges: Sequence[float], say: Say
) -> Bands:
    """The mean scores of the lives in force in each, weighted by their amounts.

    With no `edges` they are the setting `amount_bands`, or else the quartiles.
    """
    if not all(isfinite(edge) and edge > 0 for edge in edges):
        raise QxdbError("--bands takes the amounts at which bands start, such as 5000 20000.")
    with opened(study) as connection:
        name, number = history.resolve(connection, table, version)
        rating = rating_of(connection, name, version or number)
        if version and name != TABLE:
            version = str(history.alongside(connection, name, version)[TABLE])
    if AMOUNT not in rating.factors:
        raise QxdbError(f"The table does not rate by amount; add it to factors in {SETTINGS}.")
    with opened_book(Request(study, version=version), say) as book:
        others = [key for key in book.covers.factors if key != AMOUNT]
        listed = "".join(f", __factors.{identifier(f'__factor_{key}')}" for key in others)
        query = f"select __life_amount, amount, lives {listed} from {COVERS} where amount > 0"
        rows = book.assumptions.valuation.connection.sql(query).to_arrow_table()
        edges = edges or book.settings.amount_bands
        fewest = max(FEWEST_LIVES, book.settings.min_lives)
    size, amount, lives = (column.to_numpy() for column in rows.columns[:3])
    values = {AMOUNT: size} | dict(zip(others, rows.columns[3:], strict=True))
    scores = {key: rating.factors[key].of(own) for key, own in values.items()}

    bands = {}
    for least, most in pairwise([0, *sorted({*edges} or _quartiles(size)), np.inf]):
        name = f"{least:,.12g} to {most:,.12g}" if isfinite(most) else f"{least:,.12g}+"
        within = (size >= least) & (size < most)
        if lives[within].sum().round() < fewest:
            raise QxdbError(
                f"The band {name} has under {fewest} lives in force. Give other --bands, or state "
                "an amount, as --profile amount=20000."
            )
        weights = amount[within]
        bands[name] = {k: float(np.average(s[within], weights=weights)) for k, s in scores.items()}
    return bands


def _quartiles(amounts: Floats) -> set[float]:
    """To two figures."""
    found = np.quantile(amounts, [0.25, 0.5, 0.75]).tolist() if len(amounts) else []
    return {edge for quartile in found if (edge := float(f"{quartile:.2g}")) > amounts.min()}
