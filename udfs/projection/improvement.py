from typing import Annotated, Any

import numpy as np

from ..numerics.intervals import Level
from ..results import Fit
from ..sql.declaration import table_function
from ..sql.kinds import UNNAMED
from ..sql.naming import value_of
from ..tables import Experience
from ..vocabulary import PANDEMIC
from .convergence import Assumptions, LongTerm, RecentYears
from .history import PATHS, PROJECTED, Draws, FirstYear, Horizon, Seed, paths
from .one_sex import OneSex
from .revision import revision
from .trend_risk import CONVERGENCE_YEARS

LONG_TERM = LongTerm(0.015, CONVERGENCE_YEARS, taper_ages=[85, 110], exclude_years=PANDEMIC)
RECENT = RecentYears()
ASSUMED = Assumptions.of(LONG_TERM, RECENT)
_WOMEN, _MEN = ("f", "female", "females", "women"), ("m", "male", "males", "men")
Across = Annotated[str, "The key that holds the sex."]


@table_function(returns=PROJECTED, optional_key="sex")
def project_improvement(
    cells: Experience,
    all_cells: dict[str, Experience],
    key: dict[str, Any],
    horizon: Horizon = 50,
    long_term: LongTerm = LONG_TERM,
    across: Across = "sex",
    level: Level = 0.95,
    recent: RecentYears = RECENT,
) -> Fit:
    """Start from today's level and improvement, and let improvement converge to a long-term rate.

    Both are smooth estimates, by age and by cohort, made for the two sexes together. Past years
    have the smooth rates. A year that is left out keeps its real level, but has no effect on any
    other. With `excess_half_life`, a run of such years is a shock that leaves an excess behind:
    a part fades, and the later years say how much lasts. The interval has the error in today's
    level and improvement, the risk in the trend and in the long-term rate, and each year's noise.

    Parameters: `long_term_rate`; `jump_off_year`, the last that counts; `initial_improvement` by
    age; `cohort_effect` by cohort; and for each year left out, `shock`, its deaths over those of
    the trend. After a shock, `fading_excess` and `lasting_excess` are factors on deaths, by year.

    [The default forecast](../methods/improvement.md) has the method and its back-test.
    """
    own = OneSex(
        *with_partner(cells, all_cells, key, across), horizon, Assumptions.of(long_term, recent)
    )
    rates = own.history.result(own.log_mu, own.variance(), own.is_future, "log", level)
    return Fit(*rates, own.parameters, own.warnings)


@table_function(returns=PATHS, optional_key="sex")
def simulate_improvement(
    cells: Experience,
    all_cells: dict[str, Experience],
    key: dict[str, Any],
    horizon: Horizon = 50,
    draws: Draws = 1000,
    seed: Seed = 0,
    first_year: FirstYear = None,
    long_term: LongTerm = LONG_TERM,
    across: Across = "sex",
    recent: RecentYears = RECENT,
) -> Fit:
    """Random paths of `project_improvement`, with `draw` as a key.

    They have that function's rates as their median, and its interval as their quantiles. A draw
    is one future for both sexes. Each path has the fitted years too, so that a portfolio can be
    positioned on it. A key may have at most 30 million rows.

    Parameters: those of `project_improvement`.
    """
    own = OneSex(
        *with_partner(cells, all_cells, key, across), horizon, Assumptions.of(long_term, recent)
    )
    grid, returned = own.history.returned(draws, first_year)
    mu = np.exp(own.log_mu[:, returned] + own.errors(draws, seed, returned))
    return Fit(*paths(grid, mu.reshape(draws, -1)), own.parameters, own.warnings)


@table_function(returns=PATHS, optional_key="sex")
def simulate_revision(
    cells: Experience,
    all_cells: dict[str, Experience],
    key: dict[str, Any],
    horizon: Horizon = 50,
    draws: Draws = 1000,
    seed: Seed = 0,
    first_year: FirstYear = None,
    long_term: LongTerm = LONG_TERM,
    across: Across = "sex",
    recent: RecentYears = RECENT,
) -> Fit:
    """`project_improvement` as it would stand after one more year of deaths, with `draw` as a key.

    Each draw is one year's deaths for both sexes, drawn from today's forecast and its risks, on
    the latest year's exposure. That year counts in full, even if it is among `exclude_years`. The
    rates cover the same ages and years as today's forecast, so each can be set against it. A key
    may have at most 30 million rows.

    Parameters: those of `project_improvement`, as it stands today.

    [The one-year figure](../methods/one-year.md) has the method and its back-test.
    """
    own = OneSex(
        *with_partner(cells, all_cells, key, across), horizon, Assumptions.of(long_term, recent)
    )
    grid, returned = own.history.returned(draws, first_year)
    revised = revision(own.nation, own.nation.last_year + horizon)
    log_mu = np.array(
        [
            (own.log_mu + own.moved_by(revised.change(surprise)))[:, returned]
            for surprise in revised.surprises(draws, seed)
        ]
    )
    return Fit(*paths(grid, np.exp(log_mu).reshape(draws, -1)), own.parameters, own.warnings)


def with_partner(
    cells: Experience, members: dict[str, Experience], key: dict[str, Any], across: str
) -> tuple[list[Experience], int]:
    """Women and men, and which of them this call is for. Any other value, such as T, is alone."""
    if UNNAMED not in members:
        own = str(value_of(key, across, "cells"))
        pair = [name for sex in (_WOMEN, _MEN) for name in members if name.lower() in sex]
        if own in pair and [name.lower() in _MEN for name in pair] == [False, True]:
            return [members[name] for name in pair], pair.index(own)
    return [cells], 0
