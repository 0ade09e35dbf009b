"""Transitional time: the leader's year that each of a follower's is like (Gaba, 10.1 to 10.3)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import NonNegativeInt
from scipy.special import log_expit, logit

from ..errors import MethodError
from ..numerics.response import to_mu
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Floats, Grid, Rates
from ..vocabulary import RATES, Column
from .history import Horizon
from .panel import LEAST_YEARS, Interpolate, MovingAverage, Panel, follower, prepare

LEAST_TAU = 0.5
CLOCK_YEARS = 5
LEADER_DRIFT_YEARS = 30
CEILINGS = 1 + np.geomspace(0.02, 100, 25)
"""The logistic curve's possible tops, over the highest rate that it is fitted to."""

Method = Literal["empirical", "exponential", "logistic"]
Matching = Annotated[Method, "[How years are matched](../methods/forecast.md#matching)."]


@dataclass(frozen=True)
class Following:
    """The options that say how a follower's history and its leaders' are set side by side."""

    match_age: Annotated[
        NonNegativeInt | None, "The age whose rate is the clock. NULL is the first."
    ] = None
    across: Annotated[str, "The key of `leaders` whose values are the leaders."] = "population"
    later_years: Annotated[
        bool, "Use leaders' years after the follower's last. A back-test must not."
    ] = False
    interpolate: Interpolate = True
    moving_average: MovingAverage = 1


FOLLOWING = Following()


def prepare_leaders(
    tables: dict[str, Rates], own: Panel, later_years: bool
) -> tuple[dict[str, Panel], dict[str, str]]:
    """The leaders on the follower's ages, and why each of the others cannot serve."""
    panels, reasons = {}, {}
    for name, rates in tables.items():
        rates = rates[np.isfinite(rates.mu) & (later_years | (rates.end_year <= own.years[-1]))]
        try:
            if not len(rates) or np.ptp(rates.year) < LEAST_YEARS:
                raise MethodError(f"it has under {LEAST_YEARS} years up to {own.years[-1]}")
            panels[name] = prepare([rates], own.ages, own.widths, interpolate=True)
        except MethodError as cause:
            reasons[name] = str(cause).partition(";")[0]
    return panels, reasons


def clock(panel: Panel, age: int | None) -> Floats:
    """The smoothed `log mu` at the age that tells the time."""
    if age is not None and age not in panel.ages:
        raise MethodError(f"match_age is {age}, where no age group starts")
    column = np.searchsorted(panel.ages, age or 0)
    return np.log(np.logaddexp(0, panel.averaged(CLOCK_YEARS).logits[:, column]))


def kendall(values: Floats) -> tuple[float, float]:
    """Tau against time, over all pairs of years, and its p-value."""
    from scipy.stats import kendalltau  # Slow to import, and seldom needed.

    tau, p_value = kendalltau(np.arange(len(values)), values)
    return (0.0, 1.0) if np.isnan(tau) else (float(tau), float(p_value))


def require_transition(values: Floats) -> None:
    tau, p_value = kendall(values)
    if tau > -LEAST_TAU or p_value >= 0.05:
        raise MethodError(f"its rate shows no transition (Kendall's tau is {tau:.2f})")


@dataclass(frozen=True)
class Match:
    leader: Panel
    years: Floats
    """The leader's year for each of the follower's, past and future."""
    speed: float
    """The leader's years that pass in one of the follower's."""

    def series(self, years: Floats | None = None) -> Floats:
        """The cliometric series. Past the leader's last year, it goes on at its recent drift."""
        years, leader = self.years if years is None else years, self.leader
        known = np.transpose([np.interp(years, leader.years, age) for age in leader.logits.T])
        beyond = (years - leader.years[-1]).clip(min=0)
        return known + np.outer(beyond, leader.drift(LEADER_DRIFT_YEARS))


def match(own: Panel, leader: Panel, steps: int, method: Method, age: int | None) -> Match:
    ours, theirs = clock(own, age), clock(leader, age)
    require_transition(theirs)
    if theirs[leader.years <= own.years[-1]].min(initial=np.inf) >= ours.min():
        raise MethodError("it is not ahead")
    # Both paths are taken from the highest rate that both have had.
    top = min(ours[0], theirs[0])
    start, their_start = (int(np.argmax(values <= top)) for values in (ours, theirs))
    if ours.min() > top or len(ours) - start < 5 or len(theirs) - their_start < 5:
        raise MethodError("its records start too late to share 5 years of the path")
    years = own.years[0] + np.arange(len(ours) + steps)

    if method == "empirical":
        lowest = np.minimum.accumulate(theirs)
        record = np.diff(lowest, prepend=np.inf) < 0
        past = np.interp(-np.minimum.accumulate(ours), -lowest[record], leader.years[record])
        speed = np.polyfit(own.years[start:], past[start:], 1)[0]
        matched = np.r_[past, past[-1] + speed * np.arange(1, steps + 1)]
    else:
        paths = ours[start:], theirs[their_start:]
        if method == "logistic":
            tops = np.log(CEILINGS) + max(path.max() for path in paths)
            ceiling = min(tops, key=lambda top: sum(_logistic_error(path - top) for path in paths))
            paths = logit(np.exp(paths[0] - ceiling)), logit(np.exp(paths[1] - ceiling))
        (slope, level), (their_slope, their_level) = (
            np.polyfit(panel.years[-len(path) :], path, 1)
            for panel, path in zip((own, leader), paths, strict=True)
        )
        speed, matched = slope / their_slope, (level + slope * years - their_level) / their_slope
    if not 0 < speed < np.inf:
        raise MethodError("the two paths do not both fall")
    # The follower may catch up, but not overtake.
    return Match(leader, np.minimum(matched, years), float(speed))


def _logistic_error(log_share: Floats) -> float:
    time = np.arange(len(log_share))
    line = np.polyval(np.polyfit(time, logit(np.exp(log_share)), 1), time)
    return float(np.sum((log_expit(line) - log_share) ** 2))


def matches(
    own: Panel, leaders: dict[str, Panel], steps: int, method: Method, age: int | None
) -> tuple[dict[str, Match], dict[str, str]]:
    """Those that can be made, and why each of the others cannot."""
    ours, found, reasons = clock(own, age), {}, {}
    try:
        require_transition(ours)
    except MethodError as cause:
        return {}, {"the follower": str(cause)}
    for name, leader in leaders.items():
        try:
            found[name] = match(own, leader, steps, method, age)
        except MethodError as cause:
            reasons[name] = str(cause)
    return found, reasons


def told(reasons: dict[str, str]) -> str:
    return ", ".join(f"{name}: {reason}" for name, reason in sorted(reasons.items()))


class Transition:
    """A follower, matched with at least one leader."""

    def __init__(
        self,
        rates: list[Rates],
        leaders: dict[str, Rates],
        horizon: int,
        method: Method,
        following: Following,
    ) -> None:
        age, moving_average = following.match_age, following.moving_average
        panel, steps = follower(rates, horizon, following.interpolate)
        panels, unusable = prepare_leaders(leaders, panel, following.later_years)
        panel = panel.averaged(moving_average)
        panels = {name: leader.averaged(moving_average) for name, leader in panels.items()}
        found, reasons = matches(panel, panels, steps, method, age)
        if not found:
            raise MethodError(
                f"no leader matches ({told(unusable | reasons)}); use project_composite"
            )
        parameters = [*map(Parameter, ("kendall_tau", "kendall_p"), kendall(clock(panel, age)))]
        parameters += [Parameter(f"uses_{name}", float(name in found)) for name in leaders]
        for name, one in found.items():
            parameters.append(Parameter(f"kendall_tau_{name}", kendall(clock(one.leader, age))[0]))
            parameters.append(Parameter(f"speed_{name}", one.speed))
            parameters.append(Parameter(f"year_of_{name}", one.years[-1 - steps], panel.years[-1]))
        self.panel, self.steps, self.found, self.parameters = panel, steps, found, parameters


LEADER = Column("leader", "VARCHAR", "The leader's name.")
LEADER_YEAR = Column("leader_year", "DOUBLE", "Its year that is like this one of the follower's.")


@table_function(returns=(LEADER, LEADER_YEAR, *RATES))
def match_transition(
    rates: list[Rates],
    leaders: dict[str, Rates],
    horizon: Horizon = 50,
    matching: Matching = "empirical",
    following: Following = FOLLOWING,
) -> Fit:
    """The cliometric series: each leader's rates, at its year that is like each of the follower's.

    Parameters: `kendall_tau` and `kendall_p` of the follower; for each leader `uses_NAME`, and if
    it is used `kendall_tau_NAME`, `speed_NAME`, and `year_of_NAME` at the follower's last year.

    Gaba, sections 10.1 to 10.3.
    """
    transition = Transition(rates, leaders, horizon, matching, following)
    panel, found = transition.panel, transition.found
    years = panel.years[0] + np.arange(len(panel.years) + transition.steps)
    one = Grid.rectangle(panel.ages, years, panel.widths)
    grid = one[np.tile(np.arange(len(one)), len(found))]
    logits = np.concatenate([m.series().T.ravel() for m in found.values()])
    columns = {
        "leader": np.repeat([*found], len(one)),
        "leader_year": np.concatenate([np.tile(m.years, len(panel.ages)) for m in found.values()]),
    }
    return Fit(grid.with_mu(to_mu(grid, logits, "logit")), columns, transition.parameters)
