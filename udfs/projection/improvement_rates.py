import numpy as np

from ..errors import MethodError
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Grid, Rates
from ..vocabulary import GRID, Column

IMPROVEMENT = Column("improvement", "DOUBLE", "The share by which `q` fell since the year before.")


@table_function(returns=(*GRID[:3], IMPROVEMENT))
def improvement_rates(rates: Rates) -> Fit:
    """The improvement that a table implies at each age: `1 - q[year] / q[year - 1]`.

    The result is a scale, with which `project_scale` gives the table back from its first year.
    A cell has no row if the year before has no rate at its age, or if its `q` rises from 0.
    Nor has an open age group, whose `q` is always 1.
    """
    rates.require_single_years()
    earlier = rates.rows_of(Grid.of(rates.age, rates.year - 1))
    paired = (earlier >= 0) & (rates.width == rates.width[earlier]) & np.isfinite(rates.width)
    if not rates.by_year or not paired.any():
        raise MethodError("no age has a rate in two successive years; give rates by age and year")
    now, before = rates[paired], rates.q[earlier[paired]]
    known = (before > 0) | (now.q == 0)
    improvement = 1 - np.divide(now.q, before, out=np.ones(len(now)), where=before > 0)
    columns = {"age": now.age, "width": now.width, "year": now.year, "improvement": improvement}
    lost = np.count_nonzero(~known)
    return Fit(
        columns={name: values[known] for name, values in columns.items()},
        warnings=[f"{lost} cells whose q rises from 0 have no improvement rate"] * bool(lost),
    )
