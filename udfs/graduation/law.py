from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt

from ..errors import MethodError
from ..numerics.curves import covariance_and_leverage, jacobian
from ..numerics.intervals import Level, mu_and_limits, q_interval
from ..numerics.laws import Name, ages_needed, fit_law
from ..numerics.regression import std_errors
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Cells, Grid, Ints, span
from ..vocabulary import INTERVAL, MAX_AGE, RATES
from .lattice import Along, Lattice

Age = Annotated[int | None, Field(ge=0, le=MAX_AGE), "Extend the result to this age."]


@table_function(returns=(*RATES, *INTERVAL))
def graduate_law(
    cells: Cells,
    law: Annotated[Name, "The formula."] = "makeham",
    first_age: Age = None,
    last_age: Age = None,
    neighbours: Annotated[
        NonNegativeInt, "Each line's fit also takes this many lines on each side."
    ] = 0,
    level: Level = 0.95,
    along: Along = "year",
) -> Fit:
    """Fit a law of mortality to each line, by Poisson likelihood.

    With `x` the cell's age and `z = b exp(c x)`, `mu` is:

    | Law | `mu` |
    | --- | --- |
    | `gompertz` | `z` |
    | `makeham` | `a + z` |
    | `kannisto` | `z / (1 + z)` |
    | `beard` | `z / (1 + d z)` |
    | `thatcher` | `a + z / (1 + z)` |
    | `lindbergson` | Makeham's up to the age `hinge`, then rising by `k` a year |
    | `heligman_pollard` | From `q / (1 - q) = A^((x + B)^C) + D exp(-E ln(x / F)^2) + G H^x` |

    `a`, `d` and `k` are not negative. Heligman and Pollard's first term needs deaths below age 10,
    and the second below 30; without them it is left out. A line with deaths at too few ages for
    the law takes in more neighbours, and a warning says so. The interval is the normal one for
    `log mu`; it takes the law, and any hinge, as right.

    Parameters: the law's and `neighbours`, by year or cohort, and the measures of fit.

    Gaba, section 6.3.2; Bokobza, sections 5.1.2 and 5.1.4.
    """
    lattice, exposed = Lattice(cells, along), cells[cells.exposed]
    ages = span(np.array([age for age in (first_age, *lattice.ages, last_age) if age is not None]))
    needed = ages_needed(law, exposed.age[exposed.deaths > 0].min())
    if len(set(exposed.age[exposed.deaths > 0])) < needed:
        raise MethodError(f"{law} needs deaths at {needed} ages or more; try a simpler law")

    estimates = np.empty((2, len(ages), len(lattice.lines)))
    parameters, edf, widened = [], 0.0, 0
    for column, line in enumerate(lattice.lines):
        distance = np.abs(exposed.line(along) - line)
        reach = _reach(exposed, distance, neighbours, needed)
        pooled, own = exposed[distance <= reach], distance[distance <= reach] == 0
        index = line if cells.by_year else np.nan
        try:
            form, (_, best) = fit_law(law, pooled)
        except MethodError as cause:
            raise MethodError(f"for {along} {line}, {cause}" if cells.by_year else cause) from None
        covariance, leverage = covariance_and_leverage(form.log_mu(pooled.age), pooled, best)
        curve = form.log_mu(ages)
        estimates[..., column] = curve(best), std_errors(jacobian(curve, best), covariance)
        errors = std_errors(jacobian(form.usual, best), covariance)
        for term, value, error in zip(form.terms, form.usual(best), errors, strict=True):
            parameters.append(Parameter(term.name, value, index, error))
        edf += leverage[own].sum()
        if form.hinge is not None:
            parameters.append(Parameter("hinge", form.hinge, index))
            edf += leverage[own].sum() / leverage.sum()
        parameters.append(Parameter("neighbours", reach, index))
        widened += reach > neighbours

    grid = _extended(lattice, ages)
    log_mu, std_error = estimates[:, grid.age - ages[0], lattice.place(grid)[1]]
    fitted = np.exp(estimates[0][np.isin(ages, lattice.ages)])
    mu, *limits = mu_and_limits(grid, log_mu, std_error, "log", level)
    parameters += lattice.criteria(fitted, edf)
    warning = f"{widened} {along}s have too few deaths, and are fitted with their neighbours"
    return Fit(grid.with_mu(mu), q_interval(grid, *limits), parameters, [warning] * bool(widened))


def _reach(cells: Cells, distance: Ints, least: int, needed: int) -> int:
    """The fewest neighbours that bring deaths at enough ages."""
    nearest = np.full(cells.age.max() + 1, np.inf)
    np.minimum.at(nearest, cells.age[cells.deaths > 0], distance[cells.deaths > 0])
    return max(least, int(np.sort(nearest)[needed - 1]))


def _extended(lattice: Lattice, ages: Ints) -> Grid:
    """The usual cells, or if there are further ages, every line at every age."""
    if len(ages) == len(lattice.ages):
        return lattice.grid
    grid = Grid.rectangle(ages, lattice.lines)
    return Grid.of(grid.age, grid.year + grid.age * (lattice.along == "cohort" and grid.by_year))
