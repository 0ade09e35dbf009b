"""Deaths beside those that a table expects: what the residuals and the tests of fit start from."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np

from ..results import deviances
from ..tables import Cells, Floats, Ints, Rates, sums

Likelihood = Annotated[
    Literal["poisson", "binomial"], "`mu` on central exposure, or `q` on `initial_exposure`."
]


@dataclass(frozen=True)
class Comparison:
    """Cells, or groups of them. `exposure` and `rate` are those of the likelihood."""

    deaths: Floats
    exposure: Floats
    rate: Floats
    dispersion: Floats
    binomial: bool

    @classmethod
    def of(cls, cells: Cells, table: Rates, likelihood: str) -> Self:
        """The cells and the rates are row for row."""
        if likelihood == "poisson":
            return cls(cells.deaths, cells.exposure, table.mu, cells.dispersion, binomial=False)
        cells.require_single_ages()
        problem = "the binomial likelihood has no initial_exposure"
        cells.refuse(~(cells.initial_exposure > 0), problem, "add that column to cells")
        return cls(cells.deaths, cells.initial_exposure, table.q, cells.dispersion, binomial=True)

    def __len__(self) -> int:
        return len(self.deaths)

    def summed(self, group: Ints) -> "Comparison":
        """One row for each group, numbered from 0."""
        columns = self.deaths, self.exposure, self.expected, self.variance
        deaths, exposure, expected, variance = sums(group, *columns)
        rate = expected / exposure
        plain = expected * (1 - rate) if self.binomial else expected
        dispersion = np.where(plain > 0, variance / plain, 1.0)
        return Comparison(deaths, exposure, rate, dispersion, self.binomial)

    @property
    def expected(self) -> Floats:
        return self.exposure * self.rate

    @property
    def variance(self) -> Floats:
        return self.dispersion * self.expected * (1 - self.rate if self.binomial else 1)

    @property
    def crude(self) -> Floats:
        return self.deaths / self.exposure

    @property
    def response(self) -> Floats:
        return self.crude - self.rate

    @property
    def pearson(self) -> Floats:
        gap = self.deaths - self.expected
        return np.where(gap == 0, 0, gap / np.sqrt(self.variance))

    @property
    def deviances(self) -> Floats:
        """Survivors add the same term as deaths. A late entrant who dies can leave under none."""
        total = deviances(self.deaths, self.expected)
        if self.binomial:
            total += deviances(self.exposure - self.deaths, self.exposure - self.expected)
        return total / self.dispersion
