from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal, NamedTuple, get_args

import numpy as np
import scipy
from pydantic import NonNegativeFloat
from scipy.special import expit

from ..errors import MethodError
from ..numerics.intervals import Level
from ..results import Fit, Parameter
from ..sql.declaration import table_function
from ..tables import Floats, Rates
from .cliometric import Model, explain
from .factors import Explained, pcr, pls
from .history import PROJECTED, Horizon, absurd
from .panel import LEAST_YEARS, Panel, follower
from .transition import (
    FOLLOWING,
    Following,
    Match,
    Matching,
    Method,
    matches,
    prepare_leaders,
    told,
)

RECENT_YEARS = 15
LEADER_YEARS = 25
CRISIS_YEARS = 11
"""A running median of this many years takes wars and epidemics out of a leader's path."""
TEST_YEARS = 25
ORIGINS = 8
COMPONENTS = 3
NOISE_YEARS = 30
CATCH_UP = 0.02
"""The yearly rate at which an age's gap to the leaders closes."""
NOISE_MARGIN = 2.0
"""An age keeps half of its own pace where that is this many standard errors from the smooth one."""
OWN_SHARE = 0.25
"""The weight of a history's own back-tests, which are few and start from still shorter ones."""
TREND_RISK = {35: 0.031, 70: 0.022}
"""By age, the standard error in `logit q` after a year, from breaks that no history foretells."""
TREND_POWER = 0.75


@table_function(returns=PROJECTED)
def project_composite(
    rates: list[Rates],
    leaders: dict[str, Rates],
    horizon: Horizon = 50,
    method: Annotated[
        Literal["average", "catch_up", "best", "paper"],
        "[How forecasts are combined](../methods/forecast.md#the-composite).",
    ] = "average",
    smoothing: Annotated[
        NonNegativeFloat, "The bandwidth, in years of age, that smooths the changes."
    ] = 8.0,
    matching: Matching = "empirical",
    following: Following = FOLLOWING,
    level: Level = 0.95,
) -> Fit:
    """Combine several forecasts of a follower, from its own past and from its leaders'.

    `average` is the mean of four. `catch_up`, which is more accurate and which new studies use,
    also closes each age's gap to the leaders, and smooths only what may be noise. `best` takes for
    each age the class of model that did best in an earlier back-test, and `paper` is `best` with no
    smoothing and no tie to the last rates. Without a transition, or a leader ahead, it uses the
    candidates that need none, and warns.

    Parameters: `weight_CANDIDATE` by age; `uses_NAME` for each leader that is matched;
    `test_origins`, and `error` by age, which is the back-tests' after 10 years, in `logit q`; for
    `catch_up`, `gap` by age, the follower's `logit q` less the leaders'.

    Gaba, sections 6.3.3, 10.6 and 11.6.
    """
    observed, steps = follower(rates, horizon, following.interpolate)
    later_years = following.later_years
    panels, reasons = prepare_leaders(leaders, observed, later_years)
    pool = _Pool(observed, panels, following, matching, smoothing)
    panel, origin = observed.averaged(following.moving_average), int(observed.years[-1])
    catch_up = method == "catch_up"
    known = pool.known(origin, steps, calm=True, later_years=later_years)
    future = average = pool.average(known, catch_up)

    if method in ("average", "catch_up"):
        members = known.changes()
        weights = {name: np.full(len(panel.ages), 1 / len(members)) for name in members}
    else:
        known = pool.known(origin, steps, calm=False, later_years=later_years)
        fits = known.classes()
        weights, count = pool.winners(set(fits), tied=method == "best"), len(panel.years)
        path = Explained.changes if method == "best" else Explained.future
        future = np.sum([weights[name] * path(fits[name], count) for name in weights], axis=0)
        future = pool.tied(origin, future) if method == "best" else future

    size, power, origins = pool.errors(catch_up)
    # The errors are the average's, so another forecast adds its distance from that one.
    std_error = np.sqrt(pool.variance(steps, size, power) + (future - average) ** 2)
    forecast, interval = panel.result(panel.logits, future, std_error, level)
    alone = f"no leader matches ({told(reasons | known.unmatched)}), so no path is followed"
    parameters = [
        *(Parameter(f"weight_{name}", weight, panel.ages) for name, weight in weights.items()),
        *(Parameter(f"uses_{name}", float(name in known.found)) for name in leaders),
        Parameter("test_origins", origins),
        Parameter("error", size * 10**power, panel.ages),
        *[Parameter("gap", known.gap(pool.start(origin)), panel.ages)] * catch_up,
    ]
    warnings = [alone] * (not known.found) + absurd(forecast, origin)
    return Fit(forecast, interval, parameters, warnings)


class _Known(NamedTuple):
    """The histories at one origin, and the matches that its candidates follow."""

    own: Panel
    leaders: dict[str, Panel]
    steps: int
    found: dict[str, Match]
    unmatched: dict[str, str]

    def changes(self) -> dict[str, Floats]:
        """In `logit q` since the origin, for each member of the average."""
        ahead = np.arange(1.0, self.steps + 1)
        changes = {
            "long_drift": np.outer(ahead, self.own.drift()),
            "recent_drift": np.outer(ahead, self.own.drift(RECENT_YEARS)),
        }
        if self.leaders:
            drifts = [leader.drift(LEADER_YEARS) for leader in self.leaders.values()]
            changes["leaders_drift"] = np.outer(ahead, np.mean(drifts, axis=0))
        if self.found:
            years = np.r_[0, ahead]
            paths = [m.series(m.years[-1 - self.steps] + years) for m in self.found.values()]
            path = np.mean(paths, axis=0)
            changes["leaders_path"] = path[1:] - path[0]
        return changes

    def gap(self, start: Floats) -> Floats:
        """Over the matched leaders at the same stage; with no match, over all at the origin."""
        theirs = [m.series()[-1 - self.steps] for m in self.found.values()] or [
            Match(leader, self.own.years[-1:] * 1.0, 1).series()[0]
            for leader in self.leaders.values()
        ]
        return np.asarray(start - np.mean(theirs or [start], axis=0))

    def classes(self) -> dict[str, Explained]:
        """The paper's: the internal models, and each cliometric one on each leader."""
        own, series = self.own, self.own.walk(self.steps)
        fits = {"pcr": pcr(own.logits, series, COMPONENTS)}
        fits["pls"] = pls(own.logits, series, COMPONENTS)
        for name, found in self.found.items():
            for model in get_args(Model):
                fits[f"{model}_{name}"] = explain(own, [found.series()], model, COMPONENTS)
        return {name: fit.with_residuals(own.logits) for name, fit in fits.items()}


@dataclass
class _Pool:
    """The candidates' forecasts from any origin, each on the years up to it alone."""

    observed: Panel
    leaders: dict[str, Panel]
    following: Following
    matching: Method
    smoothing: float

    def __post_init__(self) -> None:
        observed, smoothing = self.observed, self.smoothing
        # Infants weigh as much as five years of later life, because their trend is their own.
        widths = np.where(np.isinf(observed.widths), 5, observed.widths)
        self.middles = middles = observed.ages + widths / 2
        kernel = np.exp(-(((middles[:, None] - middles) / max(smoothing, 1e-9)) ** 2) / 2)
        kernel *= np.where(observed.ages == 0, np.maximum(widths, 5), widths)[:, None]
        self.smoother = kernel / kernel.sum(axis=0)

    def known(self, origin: int, steps: int, calm: bool, later_years: bool = False) -> _Known:
        """With `calm`, the leaders' crises are taken out before they are matched."""
        points = self.following.moving_average
        own = self.observed.until(origin).averaged(points)
        cut = {n: p if later_years else p.until(origin) for n, p in self.leaders.items()}
        usable = {name: p for name, p in cut.items() if len(p.years) >= LEAST_YEARS}
        leaders = {name: leader.averaged(points) for name, leader in usable.items()}
        if calm:
            median = partial(scipy.ndimage.median_filter, size=(CRISIS_YEARS, 1), mode="nearest")
            leaders = {name: replace(p, logits=median(p.logits)) for name, p in leaders.items()}
        found, unmatched = matches(own, leaders, steps, self.matching, self.following.match_age)
        return _Known(own, leaders, steps, found, unmatched)

    def average(self, known: _Known, catch_up: bool) -> Floats:
        """The future `logit q`, by the mean of the members."""
        origin, changes = int(known.own.years[-1]), np.mean([*known.changes().values()], axis=0)
        if not catch_up:
            return self.tied(origin, changes)
        start, ahead = self.start(origin), np.arange(1, known.steps + 1)[:, None]
        changes += known.gap(start) * np.expm1(-CATCH_UP * ahead)
        # What smoothing would take from an age is kept, as far as it stands out from the noise.
        smooth, shocks = changes @ self.smoother, self.shocks(origin)
        signal = ((changes - smooth) / ahead) ** 2 @ self.smoother
        scatter = np.mean((shocks - shocks @ self.smoother) ** 2, axis=0) @ self.smoother
        noise = scatter * (NOISE_MARGIN / min(RECENT_YEARS, len(shocks))) ** 2
        kept = signal / (signal + noise).clip(min=1e-300)
        return np.asarray(start + smooth + kept * (changes - smooth))

    def tied(self, origin: int, changes: Floats) -> Floats:
        """The changes, smoothed across ages, from the start."""
        return np.asarray(self.start(origin) + changes @ self.smoother)

    def shocks(self, origin: int) -> Floats:
        """The last yearly changes, less their mean."""
        changes = np.diff(self.observed.until(origin).logits[-NOISE_YEARS - 1 :], axis=0)
        return np.asarray(changes - changes.mean(axis=0))

    def start(self, origin: int) -> Floats:
        """The last rates, less their noise."""
        own, shocks = self.observed.until(origin), self.shocks(origin)
        # Noise makes successive changes negatively correlated; that sets how far back to average.
        correlation = np.sum(shocks[1:] * shocks[:-1], axis=0) / np.sum(shocks**2, axis=0)
        r = np.nan_to_num(-correlation).clip(1e-9, 0.48)
        memory = 2 * r / (1 + np.sqrt(1 - 4 * r**2))
        start, drift = own.logits[0], own.drift(NOISE_YEARS)
        for values in own.logits[1:]:
            start = memory * (start + drift) + (1 - memory) * values
        return np.asarray(start)

    def winners(self, available: set[str], tied: bool) -> dict[str, Floats]:
        """A weight of 1 at each age for the class with the least MAPE over the last years."""
        years = self.observed.years
        held = min(TEST_YEARS, len(years) // 2, len(years) - LEAST_YEARS)
        if held < 5:
            raise MethodError(
                f"a back-test needs {LEAST_YEARS + 5} years; use the method 'average'"
            )
        count, actual = len(years) - held, expit(self.observed.logits[-held:])
        errors = {}
        for name, fit in self.known(int(years[count - 1]), held, calm=False).classes().items():
            if name in available:
                start = self.observed.logits[count - 1]
                future = start + fit.changes(count) if tied else fit.future(count)
                mape = np.abs(expit(future) / actual - 1).mean(axis=0)
                errors[name] = np.nan_to_num(mape, nan=np.inf)
        best = np.argmin([*errors.values()], axis=0)
        return {name: (best == n) * 1.0 for n, name in enumerate(errors) if n in best}

    def variance(self, steps: int, size: Floats, power: float) -> Floats:
        """One year's noise, the back-tests' error, and the risk of a break in the trend.

        A history alone understates the last, most of all if it is interpolated. The constants are
        calibrated on many countries, by benchmarks/composite.py.
        """
        ahead = np.arange(1, steps + 1)[:, None]
        noise = np.mean(self.shocks(int(self.observed.years[-1])) ** 2, axis=0) @ self.smoother
        trend = np.interp(self.middles, [*TREND_RISK], [*TREND_RISK.values()]) * ahead**TREND_POWER
        return np.asarray(noise + OWN_SHARE * (size * ahead**power) ** 2 + trend**2)

    def errors(self, catch_up: bool) -> tuple[Floats, float, int]:
        """The average's error at earlier origins, as `size * steps^power`, and their number."""
        years, logits = self.observed.years, self.observed.logits
        rows = np.unique(np.linspace(max(len(years) // 3, 4), len(years) - 4, ORIGINS).astype(int))
        steps, squares = [], []
        for row in rows:
            actual, origin = logits[row + 1 :][:TEST_YEARS], int(years[row])
            forecast = self.average(self.known(origin, len(actual), calm=True), catch_up)
            steps.append(np.arange(1, len(actual) + 1))
            squares.append((forecast - actual) ** 2)
        ahead, square = np.concatenate(steps), np.vstack(squares)
        # An error grows at least as a random walk's does, and at most as that of a wrong drift.
        log_error = np.log(square.mean(axis=1) + 1e-300) / 2
        power = np.polyfit(np.log(ahead), log_error, 1)[0].clip(0.5, 1)
        size = np.sqrt(np.mean(square / ahead[:, None] ** (2 * power), axis=0) @ self.smoother)
        return size, float(power), len(rows)
