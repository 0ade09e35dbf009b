"""Where an experience meets a reference, and how a fit made there reaches the rest of the table."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import MethodError
from ..numerics.intervals import mu_and_limits, q_interval
from ..numerics.response import Link, informative, left_out, to_link
from ..results import Fit, Parameter, coverage, imbalance, information_criteria, scalars
from ..tables import Cells, Experience, Floats, Rates

Data = TypeVar("Data", bound=Experience)
FARTHEST = 30


class Overlap(Generic[Data]):
    """`observed` are the cells to fit on, and `standard` the reference's rates there.

    `core` marks those from the youngest to the oldest age with a death. Beyond them a flexible fit
    is free to fall towards 0, so nothing is carried from there to the rest of the table.
    """

    def __init__(self, data: Data, reference: Rates, least_ages: int = 2) -> None:
        self.data, self.reference = data, reference
        observed, standard = informative(data).covered_by(reference)
        self.observed: Data = observed[standard.has_log]  # type: ignore[assignment]
        self.standard = standard[standard.has_log]
        self.died = kept.deaths > 0 if isinstance(kept := self.observed, Cells) else kept.exposed
        ages = np.unique(kept.age[self.died])
        if len(ages) < least_ages:
            raise MethodError(
                f"it needs deaths at {least_ages} ages or more where the reference has rates; "
                "pool this key with others, or use position_smr"
            )
        self.core = (kept.age >= ages[0]) & (kept.age <= ages[-1])

    def hold(self, values: NDArray[Any]) -> NDArray[Any]:
        """Give each cell of the reference the value of the nearest cell of the core."""
        return values[..., self.core][..., self.observed[self.core].nearest(self.reference)]

    def fit_gap(
        self,
        gap: Floats,
        std_error: Floats,
        link: Link,
        level: float,
        edf: float,
        parameters: Sequence[Parameter],
        warnings: Sequence[str] = (),
    ) -> Fit:
        """The result, from its distance to each rate of the reference on the link's scale."""
        predictor = to_link(self.reference, link) + gap
        found = mu_and_limits(self.reference, predictor, std_error, link, level)
        return self.fit(found, edf, parameters, warnings)

    def fit(
        self, found: Sequence[Floats], edf: float, own: Sequence[Parameter], warnings: Sequence[str]
    ) -> Fit:
        """The result, from `mu` and its limits at each rate of the reference.

        A rate with no logarithm stays as it is.
        """
        reference, data, observed = self.reference, self.data, self.observed
        mu, *limits = (np.where(reference.has_log, v, reference.mu) for v in found)
        if isinstance(data, Cells) and isinstance(observed, Cells):
            fitted = mu[reference.rows_of(observed)]
            measures = [*information_criteria(observed, fitted, edf), *coverage(data, observed)]
            warnings = [*warnings, *imbalance(observed, fitted)]
        else:
            others = len(data) - len(observed)
            measures = scalars(edf=edf, cells=len(observed), cells_not_covered=others)
        warnings = [*left_out(data), *warnings, *self._strays(mu)]
        interval = q_interval(reference, *limits)
        return Fit(reference.with_mu(mu), interval, [*own, *measures], warnings)

    def _strays(self, mu: Floats) -> list[str]:
        ratio = np.where(self.reference.has_log, mu / self.reference.mu, np.nan)
        usual = np.median(ratio[self.reference.rows_of(self.observed[self.died])])
        distance = np.nan_to_num(np.abs(np.log(ratio / usual)))
        if distance[row := distance.argmax()] < np.log(FARTHEST):
            return []
        times = float(f"{ratio[row]:.2g}")
        return [
            f"the table is {times:,g} times the reference at {self.reference.where(row)}; "
            "if you use that age, fit the ages with many deaths, or take a stiffer method"
        ]


def scaled(
    cells: Cells,
    table: Rates,
    ratio: float,
    limits: Floats,
    edf: float,
    parameters: list[Parameter],
) -> Fit:
    """The result of one ratio to the table at all ages, with that ratio's two limits."""
    observed, standard = cells.covered_by(table)
    # The other methods can do nothing with a rate of 0, and all are ranked on the same cells.
    rated = standard.mu > 0
    measures = information_criteria(observed[rated], ratio * standard.mu[rated], edf)
    measures += coverage(cells, observed)
    interval = q_interval(table, *np.outer(limits, table.mu))
    return Fit(table.with_mu(ratio * table.mu), interval, parameters + measures)


def estimates(names: Sequence[str], values: Floats, covariance: Floats) -> list[Parameter]:
    found = zip(names, values, np.sqrt(covariance.diagonal()), strict=True)
    return [Parameter(name, value, std_error=error) for name, value, error in found]
