"""The whole book's rows, from those of each sex and segment."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri, xlogy

Row = dict[str, Any]
_SUMS = "deaths", "exposure", "expected_deaths"


def added(rows: Sequence[Row], by: Sequence[str], sums: Sequence[str]) -> list[Row]:
    """A row for each value of `by`, in order. A sum is None if any of its terms is."""
    parts = defaultdict(list)
    for row in rows:
        parts[tuple(row[name] for name in by)].append(row)

    def total(own: list[Row], name: str) -> float | None:
        terms = [row[name] for row in own]
        return None if None in terms else sum(terms)

    return [
        parts[key][0] | {name: total(parts[key], name) for name in sums}
        for key in sorted(parts, key=lambda key: [(value is None, value) for value in key])
    ]


def residuals(rows: Sequence[Row], level: float, place: Callable[[Row], object]) -> list[Row]:
    """Rows of `residuals`, added up at each `place`. Each gets the `variance` of its deaths."""
    quantile = ndtri((1 + level) / 2)
    known = [
        row
        | {"place": place(row)}
        | {"variance": ((row["expected_upper"] - row["expected_deaths"]) / quantile) ** 2}
        for row in rows
        if all(row[name] is not None for name in (*_SUMS, "expected_upper"))
    ]
    pooled = []
    for row in added(known, ["place"], [*_SUMS, "variance"]):
        deaths, mean, error = row["deaths"], row["expected_deaths"], row["variance"] ** 0.5
        if mean > 0 and error > 0:
            # By amounts, the deviance is that of as many equal deaths as have this variance.
            deviance = 2 * (xlogy(deaths, deaths / mean) - deaths + mean) * mean / error**2
            pooled.append(
                row
                | {
                    "expected_lower": max(mean - quantile * error, 0),
                    "expected_upper": mean + quantile * error,
                    "pearson": (deaths - mean) / error,
                    "pearson_loess": None,
                    "deviance": float(np.sign(deaths - mean) * max(deviance, 0) ** 0.5),
                }
            )
    return pooled
