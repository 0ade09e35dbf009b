"""Check that Renshaw-Haberman reaches its best fit, against another optimiser from random starts.

That one is scipy's L-BFGS, and shares no code with qxdb's. Its last run starts from the best, with
the cohort effect's trend set free, which shows the least that Hunt and Villegas's constraint costs.
"""

import argparse
import itertools
import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.special import xlogy

import qxdb

Floats = NDArray[np.float64]
RANGES = ("55-89:1950-2019", "65-95:1980-2019", "20-89:1970-2019", "0-70:1985-2019")


def search(deaths: Floats, exposure: Floats, starts: int) -> tuple[float, float]:
    """The least deviance with the constraint, and one without it. The matrices are age by year."""
    ages, years = deaths.shape
    born = np.arange(years) - np.arange(ages)[:, None] + ages - 1
    level = np.log(deaths.sum(axis=1) / exposure.sum(axis=1))[:, None]
    line = np.linspace(-1, 1, ages + years - 1)
    flat = null_space(np.array([line**0, line]))
    # Each parameter is measured in about its standard error, or L-BFGS would crawl.
    by_age, by_year, by_cohort = (
        1 / np.sqrt(1 + total)
        for total in (deaths.sum(1), deaths.sum(0), np.bincount(born.ravel(), deaths.ravel()))
    )
    unit = np.r_[by_age, 5 * by_age, by_year, by_cohort]
    saturated = np.sum(xlogy(deaths, deaths / exposure) - deaths)

    def deviance(point: Floats, allowed: Floats) -> tuple[float, Floats]:
        alpha, beta, kappa, gamma = np.split(point * unit, np.cumsum([ages, ages, years]))
        log_mu = level + alpha[:, None] + np.outer(beta, kappa) + (allowed @ gamma)[born]
        expected = exposure * np.exp(log_mu.clip(max=20))
        excess = expected - deaths
        in_gamma = allowed @ np.bincount(born.ravel(), excess.ravel())
        slope = np.r_[excess.sum(axis=1), excess @ kappa, beta @ excess, in_gamma]
        return 2 * (saturated + np.sum(expected - deaths * log_mu)), 2 * slope * unit

    def descend(point: Floats, allowed: Floats) -> tuple[float, Floats]:
        options = {"maxiter": 5000, "ftol": 1e-14, "maxcor": 20}
        fit = minimize(deviance, point, (allowed,), "L-BFGS-B", jac=True, options=options)
        return float(fit.fun), fit.x

    random, found = np.random.default_rng(0), []
    for _ in range(starts):
        beta, kappa = (
            np.polynomial.legendre.legval(np.linspace(-1, 1, size), random.normal(size=5))
            for size in (ages, years)
        )
        point = np.r_[np.zeros(ages), beta, kappa / 50, 0 * line] / unit
        found.append(descend(point, flat @ flat.T))
    best, point = min(found, key=lambda fit: fit[0])
    point[-len(line) :] = flat @ flat.T @ (point * unit)[-len(line) :] / by_cohort
    return best, descend(point, np.eye(len(line)))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("counts", help="Parquet of deaths and exposure by population and sex")
    parser.add_argument("populations", nargs="+")
    parser.add_argument("--ranges", nargs="+", default=RANGES, help="each as AGE-AGE:YEAR-YEAR")
    parser.add_argument("--starts", type=int, default=6)
    given, connection = parser.parse_args(), qxdb.connect()
    warnings.simplefilter("ignore")
    connection.read_parquet(given.counts).create("counts")
    print("| Cells | qxdb | L-BFGS | Unconstrained | The constraint adds |\n|" + " --- |" * 5)
    beaten = 0
    for population, sex, span in itertools.product(given.populations, "FM", given.ranges):
        connection.execute(
            "create or replace table cells as from counts where population = ? and sex = ? "
            "and age between ? and ? and year between ? and ? order by age, year",
            [population, sex, *map(int, span.replace(":", "-").split("-"))],
        )
        ((own,),) = connection.sql(
            "select value from project_gapc_parameters('cells', 'renshaw_haberman', 0) "
            "where parameter = 'deviance'"
        ).fetchall()
        cells = connection.table("cells").fetchnumpy()
        deaths, exposure = (
            np.reshape(cells[name], (len(set(cells["age"])), -1)) for name in ("deaths", "exposure")
        )
        other, free = search(deaths, exposure, given.starts)
        beaten += other < own * (1 - 1e-4)
        figures = f"{own:.1f} | {other:.1f} | {free:.1f} | {own / free - 1:.1%}"
        print(f"| {population} {sex} {span} | {figures} |", flush=True)
    if beaten:
        raise SystemExit(f"L-BFGS found a better fit in {beaten} cases.")


if __name__ == "__main__":
    main()
