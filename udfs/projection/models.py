"""The age-period-cohort family: `alpha_x + sum of beta_x kappa_t + beta0_x gamma_(t-x)`."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..tables import Floats

Name = Literal[
    "lee_carter", "lee_carter_svd", "cbd", "apc", "renshaw_haberman", "m6", "m7", "m8", "plat"
]


class Model(NamedTuple):
    """The functions take each age less the mean age."""

    has_alpha: bool
    period: Callable[[Floats], list[Floats]] | None
    """Each period index's `beta`. None is one index, whose `beta` is estimated."""
    cohort: Callable[[Floats], Floats] | None = None


LEE_CARTER = Model(True, None)
MODELS: dict[Name, Model] = {
    "lee_carter": LEE_CARTER,
    "lee_carter_svd": LEE_CARTER,
    "renshaw_haberman": Model(True, None, np.ones_like),
    "apc": Model(True, lambda x: [x**0], np.ones_like),
    "cbd": Model(False, lambda x: [x**0, x]),
    "m6": Model(False, lambda x: [x**0, x], np.ones_like),
    "m7": Model(False, lambda x: [x**0, x, x**2 - np.mean(x**2)], np.ones_like),
    "m8": Model(False, lambda x: [x**0, x], lambda x: x.max() - x),
    "plat": Model(True, lambda x: [x**0, -x, (-x).clip(min=0)], np.ones_like),
}
