"""What a shock leaves behind: an excess in `log mu`, of which a part fades and a part lasts.

The CMI's model calls the fading part an overlay. Both parts start in the shock's last year, whose
deaths say how large they are together. Later years say how much of that is of each kind. The first
of them are unsettled, so they are believed less than usual years.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..tables import Floats, Ints

FADING, LASTING = 0.2, 0.06
"""The standard deviations of the excess that fades, and of that which lasts."""
UNSETTLED = 0.1, 0.05, 0.025
"""Those of the excess that is one year's alone: in the shock's last year, and in the next two."""


def shock_ends(observed: Collection[int], excluded: Collection[int]) -> list[int]:
    """The last year of each run of excluded years that has a usual year before it.

    That is its last observed year, or its last of all if it is a gap in the data.
    """
    usual = set(observed) - set(excluded)
    ends = []
    for first in sorted(year for year in excluded if year - 1 not in excluded):
        run = [first]
        while run[-1] + 1 in excluded:
            run.append(run[-1] + 1)
        if min(usual) < first <= max(observed):
            ends.append(max(set(run) & set(observed) or run))
    return ends


class Course(NamedTuple):
    """How each part of the excess runs: a row for each year, and a column for each unknown."""

    fading: Floats
    lasting: Floats
    unsettled: Floats

    @classmethod
    def of(cls, years: Ints, ends: Collection[int], half_life: float) -> "Course":
        since = years[:, None] - np.array([*ends], dtype=int)
        has_begun = since >= 0
        fading = has_begun * still_there(since * has_begun, half_life)
        unsettled = np.hstack([size * (since == after) for after, size in enumerate(UNSETTLED)])
        return cls(FADING * fading, LASTING * has_begun, unsettled)


def still_there(years: Floats | Ints, half_life: float) -> Floats:
    """The share of a fading excess that is left after these years."""
    return np.asarray(0.5 ** (years / half_life))
