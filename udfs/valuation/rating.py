"""A published table of `rating_factors`, applied to lives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..tables import Floats, Ints

AMOUNT = "amount"


@dataclass(frozen=True)
class Factor:
    """The scores of its categories, of which `''` is the blank; and those of its numbers."""

    categories: dict[str, float]
    numbers: Floats
    scores: Floats

    def of(self, values: Any) -> Floats:
        """For text, or for numbers with NaN as the blank. An unknown category is average."""
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
            if not len(self.numbers):
                return np.where(np.isnan(values), self.categories.get("", 0.0), 0.0)
            between = np.interp(values, self.numbers, self.scores)
            return np.where(np.isnan(values), self.categories.get("", 0.0), between)
        texts = pa.chunked_array([values]) if isinstance(values, list | np.ndarray) else values
        texts = texts.cast(pa.string()).fill_null("")
        distinct = pc.unique(texts)
        names = distinct.to_pylist()
        if len(self.numbers):
            scores = self.of(np.array([*map(_number, names)], dtype=float))
        else:
            scores = np.array([self.categories.get(name, 0.0) for name in names])
        return np.asarray(scores[pc.index_in(texts, distinct).to_numpy()])


@dataclass(frozen=True)
class Rating:
    factors: dict[str, Factor]
    ages: Ints
    shares: Floats

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> "Rating":
        """`factor`, `value`, `number` with NaN for NULL, `age`, `score` and `fading`."""
        factor, value, age = (np.asarray(columns[name]) for name in ("factor", "value", "age"))
        number: Floats = np.ma.filled(np.ma.asarray(columns["number"], dtype=float), np.nan)
        score, factors = np.asarray(columns["score"]), {}
        for name in dict.fromkeys(factor.tolist()):
            own = (factor == name) & (age == age.min())
            named, numbered = own & np.isnan(number), np.flatnonzero(own & ~np.isnan(number))
            numbered = numbered[np.argsort(number[numbered])]
            categories = dict(zip(value[named].tolist(), score[named].tolist(), strict=True))
            factors[name] = Factor(categories, number[numbered], score[numbered])
        ages, first = np.unique(age, return_index=True)
        return cls(factors, ages, np.asarray(columns["fading"])[first])

    def scores(self, values: Mapping[str, Any]) -> Floats:
        """Each life's, from its values of every factor. An amount of 0 is a blank."""
        given = dict(values)
        if AMOUNT in self.factors:
            amount = np.asarray(given[AMOUNT], dtype=float)
            given[AMOUNT] = np.where(amount > 0, amount, np.nan)
        none = np.zeros(len(next(iter(given.values()))))
        return sum((factor.of(given[name]) for name, factor in self.factors.items()), none)

    def fading(self, ages: Ints | Floats) -> Floats:
        return np.asarray(np.interp(ages, self.ages, self.shares) if self.factors else 0.0 * ages)


def _number(text: str) -> float:
    try:
        return float(text) if np.isfinite(float(text)) else np.nan
    except ValueError:
        return np.nan
