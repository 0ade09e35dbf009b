"""Where a failing table misses the deaths: throughout, by age, over time, or in no pattern."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from scipy.special import chdtrc

from qxdb.report.edition import Row, column

BAND, FEWEST_DEATHS = 5, 5
UNLIKELY, TWO_SIGMA = 0.01, 1.96


def _totals(rows: list[Row]) -> np.ndarray:
    """Actual and expected deaths, and their variance, which by amounts is not the mean."""
    actual, expected, pearson = (
        np.array(column(rows, name), dtype=float)
        for name in ("deaths", "expected_deaths", "pearson")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = ((actual - expected) / pearson) ** 2
    return np.array([actual, expected, np.where(variance > 0, variance, expected)])


def explain(by_age: list[Row], by_year: list[Row], with_ratio: bool = True) -> Iterator[str]:
    """Sentences, from the rows of `residuals` for one key."""
    bands = {
        first * BAND: totals
        for first, rows in groupby(
            sorted(by_age, key=lambda r: r["age"]), lambda r: r["age"] // BAND
        )
        if (totals := _totals(list(rows)).sum(axis=1))[1] ** 2 >= FEWEST_DEATHS * totals[2] > 0
    }
    if not bands:
        return
    actual, expected, variance = _totals(by_age).sum(axis=1)
    level = actual / expected if abs(actual - expected) > TWO_SIGMA * np.sqrt(variance) else 1
    actual, expected, variance = np.transpose([*bands.values()])
    gaps = (actual - expected) / np.sqrt(variance)
    beyond_level = np.sum((actual - level * expected) ** 2 / variance)
    follows_ages = chdtrc(len(gaps), beyond_level / level if level else 0) >= UNLIKELY
    if follows_ages and level != 1:
        ratio = f": the deaths are {level:.2f} times those expected"
        yield f"It is too {'light' if level > 1 else 'heavy'} throughout{ratio * with_ratio}."
    elif follows_ages:
        yield f"In bands of {BAND} ages, the deaths are within chance of the table."
    else:
        worst = int(np.abs(gaps).argmax())
        first = list(bands)[worst]
        ratio = f", where the deaths are {actual[worst] / expected[worst]:.2f} times those expected"
        yield f"It misses by age, most at {first} to {first + BAND - 1}{ratio * with_ratio}."
    by_year = [row for row in by_year if row["year"] is not None]
    has_trend = False
    if len(by_year) > 2:
        actual, expected, variance = _totals(by_year)
        time = np.array(column(by_year, "year"), dtype=float)
        time -= np.average(time, weights=expected)
        slope = time @ (actual - expected) / (time**2 @ expected) / (level or 1)
        margin = TWO_SIGMA * np.sqrt(time**2 @ variance) / (time**2 @ expected)
        if has_trend := abs(slope) > margin:
            yield (
                f"Against the table, mortality {'fell' if slope < 0 else 'rose'} by "
                f"{abs(slope):.1%} a year, give or take {margin:.1%}. The table does not carry "
                "that into the future."
            )
    if follows_ages and level == 1:
        yield (
            f"{'The rest' if has_trend else 'The misfit'} is scatter between single ages and "
            "years, which a smooth table should not follow."
        )
