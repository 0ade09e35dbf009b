"""The Poisson likelihood of scores that fade with age, with a free level for each stratum."""

import numpy as np
import scipy

from ..errors import MethodError
from ..tables import Floats, Ints


class Strata:
    """Rows of deaths and exposure. Each has some values, and its score is the sum of theirs.

    A stratum's level is that at which it expects its own deaths, so one with none says nothing.
    """

    def __init__(
        self,
        stratum: Ints,
        age: Ints,
        deaths: Floats,
        exposure: Floats,
        has_value: "scipy.sparse.csr_array",
    ) -> None:
        stratum = np.unique(stratum, return_inverse=True)[1]
        telling = np.flatnonzero(np.bincount(stratum, deaths)[stratum] > 0)
        if not len(telling):
            raise MethodError("there are no deaths")
        self._stratum = np.unique(stratum[telling], return_inverse=True)[1]
        self.ages, self._age = np.unique(age[telling], return_inverse=True)
        self._deaths, self._exposure = deaths[telling], exposure[telling]
        self._totals = np.bincount(self._stratum, self._deaths)
        self._has_value = has_value[telling]
        self._by_value = self._has_value.T.tocsr()

    def _fitted(self, share: Floats, scores: Floats) -> Floats:
        """By row. `share` is the part of a score that counts at each of the ages."""
        relative = self._exposure * np.exp(share[self._age] * (self._has_value @ scores))
        levels = self._totals / np.bincount(self._stratum, relative)
        return np.asarray(relative * levels[self._stratum])

    def _summed(self, group: Ints, weights: Floats) -> "scipy.sparse.csr_array":
        """By value and group."""
        rows = np.arange(len(group) + 1)
        return self._by_value @ scipy.sparse.csr_array((weights, group, rows))

    def fitted_by_value(self, share: Floats, scores: Floats) -> Floats:
        """The deaths, by value and age."""
        return np.asarray(self._summed(self._age, self._fitted(share, scores)).toarray())

    def derivatives(self, share: Floats, scores: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, its gradient in the scores, and their information."""
        fitted, row_share = self._fitted(share, scores), share[self._age]
        weighted = self._has_value.multiply((fitted * row_share**2)[:, None]).tocsr()
        means = self._summed(
            self._stratum, fitted * row_share / np.sqrt(self._totals)[self._stratum]
        )
        information = (self._by_value @ weighted).toarray() - (means @ means.T).toarray()
        gradient = self._by_value @ ((self._deaths - fitted) * row_share)
        return float(self._deaths @ np.log(fitted)), gradient, information
