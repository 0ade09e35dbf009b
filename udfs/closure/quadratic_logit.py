from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import log_expit, logit

from ..errors import MethodError
from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Weighted
from ..vocabulary import MAX_AGE
from .tail import Along, LastAge, RisingFrom, Tail

ROOM = 5


@table_function()
def close_quadratic_logit(
    rates: Weighted,
    join_age: Annotated[
        int | None, Field(ge=1), "The last age kept. NULL is from the data."
    ] = None,
    pivot_age: Annotated[float, Field(gt=ROOM + 1, le=MAX_AGE), "The age where `q` is 0.5."] = 110,
    pivot_slope: Annotated[float, "How far that age moves each year."] = 0.0,
    pivot_year: Annotated[
        int | None, "The year that `pivot_age` is for. NULL is the first."
    ] = None,
    last_age: LastAge = 130,
    along: Along = "year",
    rising_from: RisingFrom = None,
) -> Fit:
    """Close the table as TGH05 and TGF05 were, with `logit q` quadratic in age.

    The curve passes through the rates at `join_age - 1` and `join_age`, and through 0.5 at the
    pivot, so there is no step to blend. It takes its slope from two rates: smooth them first.
    A cohort has the pivot of the year in which it reaches `pivot_age`.

    Parameters: `slope` and `curvature` at `join_age`, and `pivot_age`, by year or cohort;
    `replace_from`.

    Gaba, section 6.3.6.
    """
    tail = Tail(rates, None if join_age is None else join_age + 1, last_age, along, rising_from)
    year = tail.lines + pivot_age * (tail.along == "cohort")
    moved = pivot_slope * (year - (rates.year.min() if pivot_year is None else pivot_year))
    pivot = pivot_age + moved * tail.by_year
    if join_age is None:
        tail.junction = min(tail.junction, int(pivot.min()) - ROOM + 1)
    join = tail.junctions - 1
    if (pivot <= join).any():
        raise MethodError(f"the pivot, {pivot.min():g}, must come after join_age")
    level = logit(tail.at(join))
    rise = level - logit(tail.at(join - 1))
    rise[~np.isfinite(rise)] = np.nan
    reach, x = pivot - join, tail.age - join
    curvature = (-level - rise * reach) / (reach * (reach + 1))
    named = {"slope": rise + curvature, "curvature": curvature, "pivot_age": pivot}
    parameters = [tail.by_line(name, values) for name, values in named.items()]
    log_q = log_expit(level + (rise + curvature) * x + curvature * x**2)
    lack = "no rates between 0 and 1 at join_age and the age before"
    return tail.splice(log_q, 0, parameters, lack)
