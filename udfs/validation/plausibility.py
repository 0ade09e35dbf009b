"""Whether a table's future follows from its past: Tomas & Planchet, section 4.2."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import MethodError
from ..numerics.regression import regress
from ..numerics.response import respond
from ..tables import Cells, Experience, Floats, Ints, Rates
from .markers import Finding

BAND = 20
"""The ages compared at once, and the years on each side of the last one observed."""
LAST_AGE = 99
"""Past it, a table is its closure."""
SIGNIFICANT = 2.576
"""Standard errors: two-sided at 1%, since a table has several bands."""
FEWEST_DEATHS = 20
NEGLIGIBLE = 0.001
CONVERGENCE = 0.0025
"""The lead in yearly improvement that women may have unremarked."""


class Surface(NamedTuple):
    """`log mu` by age and year, with NaN where there is none."""

    ages: Ints
    years: Ints
    log_mu: Floats
    last_observed: int

    def bands(self) -> Iterator[tuple[Ints, Floats]]:
        for first in range(0, LAST_AGE, BAND):
            own = (self.ages >= first) & (self.ages < first + BAND)
            if own.any():
                yield self.ages[own], self.log_mu[own]

    def improvement(self, log_mu: Floats) -> tuple[float, int]:
        """The mean yearly fall of these rows over the first years projected, and the last year."""
        ahead = (self.years > self.last_observed) & (self.years <= self.last_observed + BAND)
        return -_mean(np.diff(log_mu[:, ahead], axis=1)), int(self.years[ahead].max(initial=0))


def _mean(values: Floats) -> float:
    known = np.isfinite(values)
    return float(values[known].sum() / known.sum())


def _span(first: float, last: float) -> str:
    return f"{first:.0f}" if first == last else f"{first:.0f} to {last:.0f}"


def _at(
    name: str,
    ages: Ints,
    years: tuple[int, int],
    *figures: float,
    says: str = "",
    dated: bool = False,
) -> Finding:
    """`dated` is for words that give their own years, as those on both past and future must."""
    where = f"at age{'s' * (len(ages) > 1)} {_span(ages[0], ages[-1])}"
    where += "" if dated else f", in {_span(*years)}"
    value, benchmark = (*figures, np.nan)[:2]
    finding = f"{says}, {where}" if says else None
    return Finding(name, ages[0], ages[-1], *years, value, benchmark, finding)


def _within(observed: Experience, ages: Ints, first_year: int) -> Experience:
    known = observed.exposed if isinstance(observed, Cells) else observed.has_log
    return observed[known & np.isin(observed.age, ages) & (observed.year >= first_year)]


def improvements(observed: Experience, table: Surface, tolerance: float) -> Iterator[Finding]:
    """Projected against past improvement, as the mean yearly fall in `log mu`."""
    for ages, log_mu in table.bands():
        projected, end = table.improvement(log_mu)
        if np.isnan(projected):
            continue
        seen = _within(observed, ages, table.last_observed - BAND + 1)
        past, error = _past_improvement(seen)
        departs = abs(projected - past) > max(tolerance, SIGNIFICANT * error)
        years, says = (table.last_observed + 1, end), ""
        if departs:
            says = (
                f"Mortality is projected to {_moves(projected)} a year in {_span(*years)}, "
                f"but in {_span(seen.year.min(), seen.year.max())} it was seen to {_moves(past)} "
                f"(standard error {error:.1%})"
            )
        yield _at("improvement", ages, years, projected, past, says=says, dated=True)


def _moves(improvement: float) -> str:
    return f"{'fall' if improvement >= 0 else 'rise'} by {abs(improvement):.1%}"


def _past_improvement(observed: Experience) -> tuple[float, float]:
    """And its standard error, from a regression on the year with a level for each age."""
    if isinstance(observed, Cells):
        observed = observed[np.isin(observed.age, observed.age[observed.deaths > 0])]
        if np.sum(observed.deaths / observed.dispersion) < FEWEST_DEATHS:
            return np.nan, np.nan
    if len(np.unique(observed.year)) > 2:
        levels = observed.age[:, None] == np.unique(observed.age)
        design = np.column_stack([observed.year.mean() - observed.year, levels])
        with suppress(MethodError, np.linalg.LinAlgError):
            fit = regress(respond(observed, None), design, "")
            return float(fit.coefficients[0]), float(np.sqrt(fit.covariance[0, 0]))
    return np.nan, np.nan


def jumps(observed: Experience, table: Surface, tolerance: float) -> Iterator[Finding]:
    """The first year projected, taken back a year at the projection's pace, against the last."""
    last = table.last_observed
    if not np.isin([last + 1, last + 2], table.years).all():
        return
    first = last + 1 - table.years[0]
    for ages, log_mu in table.bands():
        start = 2 * log_mu[:, first] - log_mu[:, first + 1]
        step = np.expm1(_mean(start - log_mu[:, first - 1])) if first else np.nan
        if np.isfinite(step):
            says = f"The table steps by {step:+.1%} where its projection starts"
            yield _at("step", ages, (last, last + 1), step, says=says * int(abs(step) > tolerance))

        known = np.isfinite(start)
        seen = _within(observed, ages[known], last)
        mu = np.exp(start[np.searchsorted(ages, seen.age)])
        if isinstance(seen, Rates):
            gap, error = _mean(np.log(mu / seen.mu)), 0.0
        elif np.sum(seen.deaths / seen.dispersion) >= FEWEST_DEATHS:
            expected = seen.exposure * mu
            gap = np.log(expected.sum() / seen.deaths.sum())
            error = np.sqrt(seen.pooled_dispersion(expected) / expected.sum())
        else:
            continue
        if np.isfinite(gap):
            jump = np.expm1(gap)
            departs = abs(jump) > tolerance and abs(gap) > SIGNIFICANT * error
            side = "above" if gap > 0 else "below"
            says = f"The projection starts {abs(jump):.0%} {side} the mortality observed in {last}"
            yield _at("jump", ages, (last, last + 1), jump, says=says * int(departs), dated=True)


def reversals(table: Surface) -> Iterator[Finding]:
    """Rates that fall with age, and projected rates that rise with time."""
    falls = -np.diff(table.log_mu, axis=0, prepend=np.nan)
    yield from _regions("falls_with_age", table, falls, "Mortality is below that of the age before")
    rises = np.diff(table.log_mu, axis=1, prepend=np.nan)
    rises[:, table.years <= table.last_observed + 1] = rises[table.ages > LAST_AGE] = np.nan
    says = "Mortality is above that of the year before"
    yield from _regions("rises_with_time", table, rises, says)


def sexes(women: Surface, men: Surface) -> Iterator[Finding]:
    """The two are on one grid."""
    excess = women.log_mu - men.log_mu
    yield from _regions("female_above_male", men, excess, "Women's mortality is above men's")
    for (ages, female), (_, male) in zip(women.bands(), men.bands(), strict=True):
        last = men.last_observed
        if np.isfinite(gap := _mean((male - female)[:, men.years == last])):
            yield _at("male_over_female", ages, (last, last), np.exp(gap))
        (his, end), (hers, _) = men.improvement(male), women.improvement(female)
        if np.isfinite(his + hers):
            says = f"Women improve by {hers:.1%} a year and men by {his:.1%}"
            says = says if hers - his > CONVERGENCE else ""
            yield _at("male_improvement", ages, (last + 1, end), his, hers, says=says)


def _regions(name: str, table: Surface, excess: Floats, says: str) -> Iterator[Finding]:
    """A finding for each run of ages at which a logarithm is too high in some year."""
    wrong = excess > NEGLIGIBLE
    for (rows,) in scipy.ndimage.find_objects(scipy.ndimage.label(wrong.any(axis=1))[0]):
        years, most = table.years[wrong[rows].any(axis=0)], np.expm1(np.nanmax(excess[rows]))
        most = most / (1 + most) if name == "falls_with_age" else most
        ages, words = table.ages[rows], f"{says}, by up to {most:.1%}"
        yield _at(name, ages, (years[0], years[-1]), most, says=words)
