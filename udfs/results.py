"""What a method returns, and the measures of fit that all methods share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy

from .errors import MethodError
from .tables import NO_YEAR, Cells, Floats, Ints, Rates
from .vocabulary import PARAMETERS, RATES, Column

Arrays = dict[str, NDArray[Any]]
"""Columns by name. NaN stands for NULL."""


@dataclass(frozen=True)
class Parameter:
    """One value, or one for each index."""

    name: str
    value: ArrayLike
    index: ArrayLike = np.nan
    std_error: ArrayLike = np.nan


@dataclass(frozen=True)
class Fit:
    rates: Rates | None = None
    columns: Mapping[str, ArrayLike] = field(default_factory=dict)
    """The result's other columns, row for row with the rates."""
    parameters: Sequence[Parameter] = ()
    warnings: Sequence[str] = ()
    """Clauses, like those of a `MethodError`, about a result that stands."""
    draws: Callable[[int, int], Iterator[Rates]] | None = None
    """Given a number and a seed, tables from the fit's own posterior, if it has one."""

    def rows(self, declared: Sequence[Column]) -> Arrays:
        """The result as declared. No method can return a NaN or an impossible `q` unnoticed."""
        arrays = {name: np.asarray(values) for name, values in self.columns.items()}
        if (rates := self.rates) is not None:
            rates.refuse((rates.q < 0) | (rates.q > 1), "the fit gives a q outside [0, 1]", _RETRY)
            year = or_null(rates.year)
            arrays |= vars(rates) | {"year": year, "last_year": or_null(rates.last_year)}
            arrays["cohort"] = year - rates.age
        for name, kind, _, may_be_null in declared:
            if kind != "VARCHAR" and not may_be_null and np.isnan(arrays[name]).any():
                raise MethodError(f"the fit gives no number for {name}; {_RETRY}")
        return {column.name: arrays[column.name] for column in declared}

    def checked_rates(self) -> Rates:
        """For another method to go on from, with the errors that `rows` would give."""
        assert self.rates is not None
        if not ((self.rates.q >= 0) & (self.rates.q <= 1)).all():
            self.rows(RATES)
        return self.rates

    def parameter_rows(self) -> Arrays:
        """The parameters, in the columns of the `_parameters` twin."""
        fields = ((np.atleast_1d(p.name), p.index, p.value, p.std_error) for p in self.parameters)
        rows = [np.broadcast_arrays(*each) for each in fields] or [(np.empty(0),) * len(PARAMETERS)]
        columns = zip(PARAMETERS, *rows, strict=True)
        return {column.name: np.concatenate(parts) for column, *parts in columns}


_RETRY = "try a range of ages and years with more deaths, or another method"


def or_null(years: Ints) -> Floats:
    return np.where(years == NO_YEAR, np.nan, years)


def scalars(**values: ArrayLike) -> list[Parameter]:
    """Parameters that have one value each, and no standard error."""
    return [Parameter(name, value) for name, value in values.items()]


def stacked(one: Arrays, other: Arrays) -> Arrays:
    """The rows of two sets of columns, each with NULL in those that only the other has."""

    def column(rows: Arrays, name: str) -> NDArray[Any]:
        lacking = len(next(iter(rows.values()))), *(one | other)[name].shape[1:]
        return rows[name] if name in rows else np.full(lacking, np.nan)

    return {name: np.concatenate([column(one, name), column(other, name)]) for name in one | other}


def deviances(deaths: Floats, expected: Floats) -> Floats:
    """Twice the log-likelihood that each cell's expected deaths lose against a perfect fit."""
    ratio = np.where(deaths > 0, deaths / expected, 1.0)
    return np.asarray(2 * (xlogy(deaths, ratio) - (deaths - expected)))


def poisson_deviance(deaths: Floats, expected: Floats) -> float:
    return float(deviances(deaths, expected).sum())


def information_criteria(cells: Cells, mu: Floats, edf: float) -> list[Parameter]:
    """Measures that rank methods fitted to the same cells; `mu` is row for row with them."""
    expected = cells.exposure * mu / cells.dispersion
    deviance = poisson_deviance(cells.deaths / cells.dispersion, expected)
    bic = deviance + np.log(np.count_nonzero(cells.exposure)) * edf
    return scalars(deviance=deviance, edf=edf, aic=deviance + 2 * edf, bic=bic)


def imbalance(cells: Cells, mu: Floats) -> list[str]:
    """A warning if a fit misses the total deaths, as those with no likelihood do on thin cells."""
    ratio = cells.deaths.sum() / (cells.exposure[cells.exposed] @ mu[cells.exposed])
    advice = "sum the cells over years, or fit by likelihood"
    misses = bool(abs(ratio - 1) > 0.05)
    return [f"actual deaths are {ratio:.2f} times those fitted; {advice}"] * misses


def coverage(cells: Cells, used: Cells) -> list[Parameter]:
    """How much of the experience a table had no rate for, so that none is lost in silence."""
    lost = cells.deaths.sum() - used.deaths.sum()
    deaths = round(lost * cells.unit[0], 4) if lost > 1e-7 else 0
    others = np.count_nonzero(cells.exposure) - len(used)
    return scalars(cells=len(used), cells_not_covered=others, deaths_not_covered=deaths)
