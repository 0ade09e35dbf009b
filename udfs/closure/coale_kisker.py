from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from ..results import Fit
from ..sql.declaration import table_function
from ..tables import Weighted
from .tail import Along, LastAge, RisingFrom, Tail, log_q_of

BASE_YEARS = 15


@table_function()
def close_coale_kisker(
    rates: Weighted,
    mu_110: Annotated[PositiveFloat, "`mu` at age 110: usually 1 for men and 0.8 for women."] = 1.0,
    replace_from: Annotated[
        int, Field(gt=BASE_YEARS, le=105), "The junction, unless the rates end sooner."
    ] = 80,
    last_age: LastAge = 130,
    along: Along = "year",
    rising_from: RisingFrom = None,
) -> Fit:
    """Close the table so that the growth of `mu` changes linearly with age, to reach `mu_110`.

    From the junction, at 80, `mu_x = mu_(x-1) * exp(g + s (x - 80))`, with `g` the mean growth over
    the 15 ages before. The curve starts from the last rate kept, so there is no step to blend.

    Parameters: `g` and `s` by year or cohort, `replace_from`.

    Gaba, section 6.3.6.
    """
    tail = Tail(rates, replace_from, last_age, along, rising_from)
    start, top = tail.junctions, np.minimum(tail.junctions, tail.ends - 1)
    base = np.maximum(top - BASE_YEARS, tail.ages[0])
    log_base, log_top, log_last = np.log(-np.log1p([-tail.at(x) for x in (base, top, start - 1)]))
    g = (log_top - log_base) / (top - base)
    g[~np.isfinite(g + log_last)] = np.nan
    steps, to_110 = tail.age - start + 1, 111 - start
    s = (np.log(mu_110) - log_last - to_110 * g) / (to_110 * (to_110 - 1) / 2)
    log_mu = log_last + steps * g + s * steps * (steps - 1) / 2
    parameters = [tail.by_line("g", g), tail.by_line("s", s)]
    lack = f"no rates above 0 at the junction and {BASE_YEARS} ages before it"
    return tail.splice(log_q_of(np.exp(log_mu)), 0, parameters, lack)
