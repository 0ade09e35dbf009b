"""The iteration that every likelihood here is maximised with."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..errors import MethodError
from ..tables import Floats

MAX_ITERATIONS = 200
TOLERANCE = 1e-7
ROUNDING = 1e-10
NEAR = 1e-4


def minimise(
    objective: Callable[[Floats], float],
    step: Callable[[Floats], Floats],
    start: Floats,
    advice: str,
) -> Floats:
    """Take Newton steps, halved until they descend, and stop when the parameters stop moving.

    The test is on the parameters, not on the objective: where the optimum is at infinity the
    objective levels off too, and that must be an error and not a table.
    """
    point, value = start, objective(start)
    with suppress(np.linalg.LinAlgError):
        for _ in range(MAX_ITERATIONS):
            move = step(point)
            if np.abs(move).max() < TOLERANCE:
                return point + move
            for share in 0.5 ** np.arange(40):
                trial = objective(point + share * move)
                if trial <= value + ROUNDING * (1 + abs(value)):
                    point, value = point + share * move, trial
                    break
            else:
                break
        # With very many deaths, rounding in the objective hides what the last steps gain. So
        # they are taken whole, for as long as each is under half of the one before.
        longest = NEAR
        while (length := np.abs(move := step(point)).max()) < longest:
            if length < TOLERANCE:
                return point + move
            point, longest = point + move, length / 2
    raise MethodError(f"the fit does not converge; {advice}")
