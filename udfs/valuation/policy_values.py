"""The value of each of many policies, by the quicker of two ways that is exact enough."""

import numpy as np
from threadpoolctl import threadpool_limits

from . import life_annuities
from .exact_lives import Outlook
from .policies import PARTS, Policies, Projection, Values

PROJECTED_AT_ONCE = 200
"""Their arrays then fit a processor's cache."""


@threadpool_limits.wrap(limits=1)  # type: ignore[untyped-decorator]
def value_each(policies: Policies, outlook: Outlook) -> Values:
    """On one thread, so that the digits do not depend on the number of cores."""
    parts, expectancy = np.empty((len(PARTS), len(policies))), np.empty(len(policies))
    is_left = np.ones(len(policies), dtype=bool)
    for_life = np.flatnonzero((policies.on_death == 0) & np.isinf(policies.end))
    if len(for_life):
        annuities = policies if len(for_life) == len(policies) else policies[for_life]
        for places, found in life_annuities.values(annuities, outlook):
            rows = for_life[places]
            parts[:, rows], expectancy[rows] = found
            is_left[rows] = False

    # Policies of like length go together, as a projection is as long as its longest.
    left = np.flatnonzero(is_left)
    left = left[np.lexsort([policies.age[left], policies.end[left], policies.on_death[left]])]
    for first in range(0, len(left), PROJECTED_AT_ONCE):
        rows = left[first : first + PROJECTED_AT_ONCE]
        parts[:, rows], expectancy[rows] = Projection(policies[rows], outlook).values()
    return Values(parts, expectancy)
