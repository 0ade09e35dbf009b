"""The portfolio's own trend and the tests that see money, on synthetic cells from a known table.

python benchmarks/own_trend.py
"""

import numpy as np

from qxdb.udfs.positioning.adaptive import position_adaptive
from qxdb.udfs.sql.kinds import UNNAMED, Members
from qxdb.udfs.tables import Cells, Grid
from qxdb.udfs.validation.factors import validate_factors

AGES, YEARS = np.arange(55, 121), np.arange(2010, 2021)
GRID = Grid.of(np.tile(AGES, len(YEARS)), YEARS.repeat(len(AGES)))
OBSERVED = GRID[GRID.year < YEARS[-1]]
STANDARD = 0.009 * np.exp(0.105 * (AGES - 65))
REFERENCE = GRID.with_mu(np.tile(STANDARD, len(YEARS)))
RATIOS = np.full(len(AGES), 0.85), np.exp(-0.01 * (105 - AGES).clip(min=0))
BOOKS, DRAWS, TESTED_BOOKS = 200, 40, 2000


def book(lives, mu, slope):
    """One sex over ten years: each cell's exposure and true rate, and the lives at the end."""
    alive = np.exp(-(((AGES - 66) / 13) ** 2)) * (AGES >= 58)
    alive *= 0.7 * lives / alive.sum()
    joining = 0.005 * lives * ((AGES >= 60) & (AGES <= 65))
    rates = mu * np.exp(slope * (YEARS[:-1, None] + 0.5 - YEARS[-1]))
    exposure = []
    for rate in rates:
        exposure.append(alive * -np.expm1(-rate) / rate)
        alive = np.r_[0, (alive * np.exp(-rate))[:-1]] + joining
    return np.concatenate(exposure), rates.ravel(), alive


def cells(deaths, exposure, dispersion=1.0):
    ones = np.ones(len(deaths))
    return Cells(
        *vars(OBSERVED).values(), deaths * ones, exposure, exposure, dispersion * ones, ones
    )


def reserve(mu, alive):
    """At 2%, on the last year's rates."""
    annuity = np.ones(len(AGES))
    for at in reversed(range(len(AGES) - 1)):
        annuity[at] += np.exp(-mu[at - len(AGES)]) / 1.02 * annuity[at + 1]
    return alive @ annuity


def trends(lives, slope):
    random, errors, covered = np.random.default_rng(0), [], []
    for number in range(BOOKS):
        mu = STANDARD * RATIOS[number % 2]
        exposure, rates, alive = book(lives, mu, slope)
        drawn, truth = cells(random.poisson(exposure * rates), exposure), reserve(mu, alive)
        fits = [position_adaptive(drawn, REFERENCE, trend=trend) for trend in (False, True)]
        errors.append([reserve(fit.rates.mu, alive) / truth - 1 for fit in fits])
        draws = [reserve(table.mu, alive) for table in fits[1].draws(DRAWS, number)]
        covered.append(abs(errors[-1][1]) * truth < 1.96 * np.std(draws, ddof=1))
    figures = zip(np.mean(errors, axis=0), np.sqrt(np.mean(np.square(errors), axis=0)), strict=True)
    shown = " | ".join(f"{mean:+.1%} ({size:.1%})" for mean, size in figures)
    print(f"| {exposure @ rates:,.0f} | {slope:+.1%} | {shown} | {np.mean(covered):.0%} |")


def false_alarms(lives, spread):
    """On the true table. The amounts are log-normal, and have no bearing on mortality."""
    random, failed = np.random.default_rng(0), []
    exposure, rates, _ = book(lives, STANDARD, 0)
    for _ in range(TESTED_BOOKS):
        cell = np.repeat(np.arange(len(rates)), random.poisson(exposure * rates))
        amounts = random.lognormal(-(spread**2) / 2, spread, len(cell))
        drawn = cells(np.bincount(cell, amounts, len(rates)), exposure, np.exp(spread**2))
        found = validate_factors(Members({UNNAMED: drawn}), Members({UNNAMED: REFERENCE})).columns
        failed.append(found["p_value"] < 0.01)
    shares = zip(found["statistic"], np.mean(failed, axis=0), strict=True)
    print(f"{exposure @ rates:,.0f} deaths, spread {spread}:", *(f"{n} {s:.1%}" for n, s in shares))


if __name__ == "__main__":
    np.seterr(all="ignore")
    print("| Deaths | True slope | Error with no trend | With it | Coverage |")
    for lives in (30_000, 3000):
        for slope in (0, -0.015, -0.03):
            trends(lives, slope)
    for lives in (30_000, 3000):
        for spread in (0, 0.8, 1.2):
            false_alarms(lives, spread)
