"""The iteration behind every likelihood ends at the optimum, or in an error."""

import numpy as np
import pytest

from qxdb.udfs.errors import MethodError
from qxdb.udfs.numerics.newton import minimise


def test_rounding_in_the_objective_does_not_hide_the_optimum():
    """`exp(x) - 2 x` is least at log 2, but rounding has flattered a point just short of it."""
    start = np.log([2.0]) - 1e-5

    def objective(x):
        return float(np.exp(x[0]) - 2 * x[0]) - 1e-7 * (x[0] == start[0])

    found = minimise(objective, lambda x: 2 * np.exp(-x) - 1, start, "")
    assert found == pytest.approx(np.log(2), abs=1e-12)


@pytest.mark.parametrize("rate", [1, 1e5])
def test_optimum_at_infinity_is_an_error_however_short_the_steps(rate):
    with pytest.raises(MethodError, match="does not converge; add deaths"):
        minimise(
            lambda x: np.exp(rate * x[0]), lambda x: 0 * x - 1 / rate, np.zeros(1), "add deaths"
        )
