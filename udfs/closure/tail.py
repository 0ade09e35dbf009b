"""What all closures share: the junction, the ages that a curve is fitted on, and the splice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from ..errors import MethodError
from ..results import Fit, Parameter
from ..tables import Axis, Floats, Grid, Ints, Mask, Weighted, distinct
from ..vocabulary import MAX_AGE
from .dips import levelled

OLD_AGE = 80
LAST_SURVIVORS = 0.05
EARLIEST_LINES = 10
FITTED_AGES = range(5, 26)

LastAge = Annotated[int, Field(ge=2, le=MAX_AGE), "The age where `q` is 1."]
Along = Annotated[Axis, "Close each year, or each cohort."]
_Age = Annotated[int, Field(ge=0, le=MAX_AGE)]
RisingFrom = Annotated[
    _Age | None, "The age from which to level [dips](../methods/closure.md#dips), if any."
]


@dataclass(frozen=True)
class Fitting:
    """The options of the closures that fit a curve to the rates."""

    fit_from: Annotated[NonNegativeInt | None, "The first age fitted. NULL is from the data."] = (
        None
    )
    replace_from: Annotated[
        int | None,
        Field(ge=1),
        "[The junction](../methods/closure.md#the-junction). NULL is from the data.",
    ] = None
    last_age: LastAge = 130
    blend: Annotated[_Age, "Ages smoothed on each side of the junction."] = 3
    along: Along = "year"
    stress: Annotated[
        PositiveFloat, "A factor on the curve's fitted steepness, for a sensitivity."
    ] = 1.0


FITTING = Fitting()


class Curve(NamedTuple):
    """A fit to each line."""

    error: Floats
    """The variance of each line's mean residual."""
    finish: Callable[[], tuple[Floats, Sequence[Parameter]]]
    """Gives `log q` at every age, and the parameters. Most fits are made only for their error."""


@dataclass
class Tail:
    """The rates as age by line matrices, up to the last age.

    `q` has NaN where there is no rate. `known` is the same, but a cohort that starts late has the
    rates of the nearest one before its own, so that a curve can be fitted to it.
    """

    rates: Weighted
    replace_from: int | None
    last_age: int
    along: Axis
    rising_from: int | None

    def __post_init__(self) -> None:
        rates, junction, last_age = self.rates, self.replace_from, self.last_age
        if not (kept := np.isfinite(rates.width) & (rates.age <= last_age)).all():
            self.rates = rates = rates[kept]
        if not len(rates):
            raise MethodError(f"there is no rate for a single age up to {last_age}; check the ages")
        rates.refuse(rates.width != 1, "there is an age group", "use split_age_groups first")
        rates.require_single_years()
        if junction is not None and junction > last_age:
            raise MethodError(f"the junction must come before last_age, {last_age}")
        self.by_year, self.along = rates.by_year, self.along if rates.by_year else "year"
        self.ages = np.arange(rates.age.min(), last_age + 1)
        self.lines = distinct(rates.line(self.along))
        self.age = self.ages[:, None]
        self.q = rates.matrix(rates.q, self.ages, self.lines, self.along, np.nan)
        self.ends = np.where(self.q < 1, self.age, 0).max(axis=0) + 1
        self.started = np.logical_or.accumulate(~np.isnan(self.q), axis=0)
        self.known = self.q.copy()
        for column in reversed(np.flatnonzero(~self.started[0, :-1])):
            late = ~self.started[:, column]
            self.known[late, column] = self.known[late, column + 1]
        self.junction = min(junction or self._choose_junction(), self.ends.max(), last_age)

    @cached_property
    def exposure(self) -> Floats:
        return self.rates.matrix(self.rates.exposure, self.ages, self.lines, self.along, np.nan)

    def _choose_junction(self) -> int:
        """Where, in the earliest years, few lives are left or the rates first fall."""
        usable = (self.q > 0) & (self.q < 1)
        early = usable & (usable.cumsum(axis=1, dtype=np.int16) <= EARLIEST_LINES)
        lines = early.any(axis=0)
        early, rates = early[:, lines], self.q[:, lines]
        rise = np.diff(np.log(rates), axis=0, prepend=np.nan)
        falls = np.where(early & np.isfinite(rise), rise, 0).sum(axis=1) < -1e-6
        q = np.where(early, rates, 0).sum(axis=1) / early.sum(axis=1).clip(min=1)
        alive = np.r_[1, np.cumprod(np.where(self.ages >= OLD_AGE, 1 - q, 1))[:-1]]
        old = self.ages > max(OLD_AGE, self.ages[0] + FITTED_AGES[0])
        past = old & (falls | (alive < LAST_SURVIVORS))
        return int(self.ages[past.argmax() if past.any() else -1])

    @property
    def junctions(self) -> Ints:
        """Each line's: sooner than the table's where a year's rates end sooner."""
        return np.asarray(np.minimum(self.junction, self.ends))

    @property
    def closable(self) -> np.ndarray:
        if self.along == "year":
            return np.ones(len(self.lines), dtype=bool)
        return np.asarray((self.ends >= self.junction) | (self.q == 1).any(axis=0))

    def by_line(self, name: str, values: Floats, std_error: Floats | float = np.nan) -> Parameter:
        kept = self.closable
        index = self.lines[kept] if self.by_year else np.nan
        return Parameter(name, values[kept], index, np.broadcast_to(std_error, kept.shape)[kept])

    def at(self, ages: Ints) -> Floats:
        """Each line's `q` at its own one of these ages."""
        found = self.known[(ages - self.ages[0]).clip(0, len(self.ages) - 1), np.arange(len(ages))]
        return np.where(ages >= self.ages[0], found, np.nan)

    def ages_of(self, mask: Mask) -> Mask:
        """Those that a fit needs. numpy adds a single line in pairs, so that keeps them all."""
        return np.asarray(mask.any(axis=1) | (len(self.lines) == 1))

    def fit(self, curve: Callable[[np.ndarray], Curve], fit_from: int | None, blend: int) -> Fit:
        """Close with a curve that is fitted on a mask of the cells."""
        usable = (self.known > 0) & (self.known < 1) & (self.age < self.ages[-1])
        if self.replace_from is None:
            if fit_from is not None:
                soonest = max(self.junction, fit_from + FITTED_AGES[0])
                self.junction = min(soonest, self.ends.max(), self.last_age)
            usable &= self.age < self.junction
        if fit_from is None:
            # A longer run of ages averages out more noise, until the curve no longer fits it.
            def error(start: int) -> float:
                mean = curve(usable & (self.age >= start)).error[closable].mean()
                return np.inf if np.isnan(mean) else float(mean)

            closable = self.closable
            junction = self.junctions[closable].min()
            starts = [max(junction - n, self.ages[0]) for n in FITTED_AGES]
            fit_from = min(dict.fromkeys(starts), key=error)
        log_q, parameters = curve(usable & (self.age >= fit_from)).finish()
        lack = f"too few rates between 0 and 1 from age {fit_from}"
        return self.splice(log_q, blend, [*parameters, Parameter("fit_from", fit_from)], lack)

    def splice(self, log_q: Floats, blend: int, parameters: Sequence[Parameter], lack: str) -> Fit:
        """`q` before each line's junction, and the curve from it. `lack` explains a NaN."""
        # The ages before the blend stay as they are.
        first = max(self.junctions.min() - blend - 1 - self.ages[0], 0)
        first = min(first, max(len(self.ages) - 2, 0))
        q, log_q, past = self.q[first:], log_q[first:], self.age[first:] - self.junctions
        failed = np.isnan(np.where(past >= 0, log_q, 0)[:-1]).any(axis=0) & self.closable
        if failed.any():
            line = f" for {self.along} {self.lines[failed.argmax()]}" if self.by_year else ""
            raise MethodError(f"there are {lack}{line}; start at a lower age, or smooth the rates")
        step = np.nan_to_num(np.where((past == -1) & (q > 0), np.log(q) - log_q, 0)).sum(0)
        share = ((past + blend + 1) / (2 * blend + 1)).clip(0, 1)
        kept = (q * np.exp(-share * step)).clip(max=1)
        tail = np.exp(log_q + (1 - share) * step).clip(max=1)
        tail[-1] = 1
        rising = np.maximum.accumulate(np.where(past < 0, 0, tail), axis=0)
        closed = np.where(self.closable, np.where(past < 0, kept, rising), q)
        closed = np.concatenate([self.q[:first], closed])

        warnings = []
        if short := np.count_nonzero(~self.closable):
            warnings.append(f"{short} cohorts end before age {self.junction}, and stay unclosed")
        level = (rising[-2] <= np.where(past == 0, rising, 0).sum(axis=0)) & (rising[-2] < 1)
        if flat := np.count_nonzero(level & self.closable & (past[-2] > 0)):
            warnings.append(f"the curve falls with age on {flat} lines, so their tail is flat")
        held = self.started & ~np.isnan(closed)
        age, lines = (np.broadcast_to(axis, held.shape)[held] for axis in (self.age, self.lines))
        year = lines + age if self.along == "cohort" else lines
        table = Grid.of(age, year).with_q(closed[held])
        if self.rising_from is not None:
            table = levelled(table, self.rising_from, min(OLD_AGE, self.junction - blend - 1))
        parameters = [*parameters, Parameter("replace_from", self.junction)]
        return Fit(table, parameters=parameters, warnings=warnings)


def residual_variance(residuals: Floats, weights: Floats, parameters: int) -> Floats:
    """Of each column, for a weight of 1. NaN where the fit leaves no freedom."""
    freedom = np.count_nonzero(weights, axis=0) - parameters
    squares: Floats = np.sum(weights * residuals**2, axis=0)
    return squares / np.where(freedom > 0, freedom, np.nan)


def log_q_of(mu: Floats) -> Floats:
    return np.log(-np.expm1(-mu))
