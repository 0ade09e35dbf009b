"""How the segments of a portfolio differ from its table: credibility's `smooth` rule."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from ..numerics.averaging import posteriors
from ..numerics.intervals import q_interval
from ..results import Fit, Parameter, coverage, information_criteria
from ..sql.kinds import Members
from ..tables import Cells, Floats, Predicted, Rates
from .ratio import ENOUGH_DEATHS, AgeRange, Totals, bends, middles, rising

SHORTEST_WAVE = 25
REACH = 15
ROUNDS = 4
# The standard deviations of a segment's log ratio, and the probability that each is the usual one.
LEVELS = {0.01: 0.45, 0.05: 0.2, 0.12: 0.15, 0.3: 0.12, 0.8: 0.08}
SHAPES = {(0.01, 0.0): 0.75, (0.15, 0.0): 0.13, (0.6, 0.0): 0.08, (0.4, 0.3): 0.04}
"""Those of its slope and of its bends."""
UNUSUAL = 0.005
"""The probability that a segment has a spread of its own, whatever the usual one is."""
SHARED = 1.0, 1.0, 0.3
"""The level, slope and bends that all segments have in common."""


@dataclass(frozen=True)
class Contrasts:
    """Each row is a segment, and each column one of the ages."""

    ages: Floats
    totals: Totals
    log_ratio: Floats
    variance: Floats
    edf: Floats
    spread: float

    def row_of(self, own: Totals) -> int:
        """Segments with the same totals have the same ratio, so any of them will do."""
        return int(np.abs(np.subtract(self.totals, np.array(own)[:, None])).sum((0, 2)).argmin())


def segment_fit(
    cells: Cells, table: Rates, segments: Members[Cells], tables: Members[Rates], level: float
) -> Fit:
    """One segment's table. The first of the segments' calls fits them all."""
    found = segments.once(id(tables), lambda: contrasts(segments, tables))
    observed, standard = covered(cells, table)
    own = _totals(observed, standard, found.ages)
    row, rows = found.row_of(own), table.rows_of(observed) if len(observed) else observed.age
    at = np.searchsorted(found.ages, middles(table))
    ratio, error = np.exp(found.log_ratio[row]), np.sqrt(found.variance[row])
    mu = rising(table, table.mu * ratio[at], observed, rows)
    measures = []
    if len(observed):
        mu *= observed.exposure @ (table.mu * ratio[at])[rows] / (observed.exposure @ mu[rows])
        measures = [Parameter("smr", own.deaths.sum() / own.expected.sum())]
        measures += information_criteria(observed, mu[rows], found.edf[row])
    below, above = (np.hypot(ndtri((1 + level) / 2) * error[at], side) for side in _margins(table))
    shown, first = np.unique(at, return_index=True)
    by_age = Parameter("ratio", ratio[shown], table.age[first], (ratio * error)[shown])
    parameters = [by_age, Parameter("spread", found.spread), *measures, *coverage(cells, observed)]
    interval = q_interval(table, mu * np.exp(-below), mu * np.exp(above))
    return Fit(table.with_mu(mu), interval, parameters)


def contrasts(segments: Members[Cells], tables: Members[Rates]) -> Contrasts:
    ages = np.unique(np.concatenate([middles(table) for table in tables.values()]))
    # A segment that has no table says so in its own call.
    pairs = [(cells, tables.serving(segments.labels[name])) for name, cells in segments.items()]
    each = [_totals(*covered(cells, table), ages) for cells, table in pairs if table is not None]
    totals = Totals(*np.stack(each, axis=1))
    if len(each) == 1 or not totals.expected.any():
        nothing = np.zeros(totals.deaths.shape)
        return Contrasts(ages, totals, nothing, nothing, nothing[:, 0], 0.0)

    deaths, expected = totals.deaths * totals.weight, totals.expected * totals.weight
    # Hardly any deaths, where many are expected, more often mean that they were not recorded.
    free = np.minimum(deaths.sum(axis=1, keepdims=True) / ENOUGH_DEATHS, 1) ** 2
    few_expected = ENOUGH_DEATHS / expected.sum(axis=1, keepdims=True).clip(ENOUGH_DEATHS)
    trust = np.maximum(free, few_expected)
    deaths, expected = deaths * trust, expected * trust
    seen = AgeRange.of(ages, deaths.sum(axis=0), expected.sum(axis=0))
    frequencies = seen.frequencies(SHORTEST_WAVE)
    whole = seen.shapes(ages, ages @ expected.sum(axis=0) / expected.sum(), frequencies)
    shapes, waves = whole * seen.kept(ages)[:, None], bends(frequencies, REACH)
    scales = np.array([np.r_[a, b, c * waves] for a, (b, c) in product(LEVELS, SHAPES)])
    used = expected.any(axis=0)

    def in_common(log_ratio: Floats) -> Floats:
        """What is left for all segments to share, once each has this ratio."""
        mean = (expected * np.exp(log_ratio)).sum(axis=0)
        prior = np.r_[SHARED[:2], SHARED[2] * waves]
        fit = posteriors(deaths.sum(axis=0)[used], mean[used], shapes[used], prior[None])
        return np.asarray(shapes @ fit.mean[0])

    # Where the table misses the portfolio as a whole, that is no difference between segments.
    common = misfit = in_common(np.zeros(deaths.shape))
    start = None
    for _ in range(ROUNDS):
        mean = expected * np.exp(common)
        fits = posteriors(deaths[:, used], mean[:, used], shapes[used], scales, start)
        weights, usual = _weights(fits.evidence, free)
        coefficients, covariance = fits.average(weights)
        common, start = in_common(coefficients @ shapes.T), fits.mean

    log_ratio = coefficients @ shapes.T + common - misfit
    log_ratio -= np.log((totals.expected * np.exp(log_ratio)).sum() / totals.expected.sum())
    own = (shapes @ covariance * shapes).sum(axis=-1)
    fitted = totals.expected * np.exp(log_ratio)
    # A contrast is a segment's own ratio less the mean of all, in which it has a share.
    share = fitted.sum(axis=1, keepdims=True) / fitted.sum()
    variance = (1 - 2 * share) * own + (share**2 * own).sum(axis=0)
    edf = (1 - share[:, 0]) * (own * fitted * trust * totals.weight * np.exp(misfit)).sum(axis=1)
    variance += [seen.unseen(ages, values)[:, -1] ** 2 for values in coefficients @ whole.T]
    return Contrasts(ages, totals, log_ratio, variance.clip(min=0), edf, usual @ scales[:, 0])


def _weights(evidence: Floats, free: Floats) -> tuple[Floats, Floats]:
    """Each segment's probability of each prior, and each prior's of being the usual one.

    A segment can be unusual only as far as it is `free`.
    """
    prior = np.outer([*LEVELS.values()], [*SHAPES.values()]).ravel()
    given_usual = (1 - UNUSUAL) * np.eye(len(prior)) + UNUSUAL / len(prior)
    joint = evidence[:, None, :] + np.log(given_usual)
    usual = softmax(np.log(prior) + logsumexp(joint, axis=2).sum(axis=0))
    return free * (usual @ softmax(joint, axis=2)) + (1 - free) * usual, usual


def covered(cells: Cells, table: Rates) -> tuple[Cells, Rates]:
    """The cells at which the table expects deaths, and its rates there. There may be none."""
    if cells.by_year or not table.by_year:
        rows = table.rows_of(cells)
        if not ((rows >= 0) & cells.exposed & table.has_log[rows]).any():
            return cells[:0], table[:0]
    observed, standard = cells.covered_by(table)
    return observed[standard.has_log], standard[standard.has_log]


def _totals(observed: Cells, standard: Rates, ages: Floats) -> Totals:
    """By amounts each segment has a unit of its own, so these are in money."""
    deaths, expected, variance = Totals.of(observed, standard, ages)
    unit = observed.unit[0] if len(observed) else 1.0
    return Totals(deaths * unit, expected * unit, variance * unit**2)


def _margins(table: Rates) -> list[Floats]:
    """How far the table's own limits are below and above its `log mu`; 0 where it has none."""
    limits = (table.q_lower, table.q_upper) if isinstance(table, Predicted) else (table.q,) * 2
    gaps = (np.abs(np.log(table.with_q(limit).mu / table.mu)) for limit in limits)
    return [np.where(table.has_log & ~np.isnan(gap), gap, 0) for gap in gaps]
