"""How often `find_selection` finds an effect, and how near it comes, on simulated portfolios.

The portfolios are made to mislead: mortality improves, has a bad year and is no straight line by
age, and a product with lighter mortality is sold only in the later years.
"""

import argparse
import warnings

import numpy as np
import pyarrow as pa

import qxdb

DURATIONS = np.arange(40)
EFFECTS = {
    "None": np.ones(40),
    "Two years": np.r_[0.6, 0.85, np.ones(38)],
    "Five years": np.minimum(0.5 + 0.1 * DURATIONS, 1),
    "Fifteen years": 1 - 0.6 * (1 - DURATIONS / 15).clip(min=0) ** 1.5,
    "Heavy first year": np.r_[1.8, 1.15, 1.05, np.ones(37)],
}


def portfolio(
    effect: np.ndarray, deaths: float, draws: int, seed: int, spread: float = 0
) -> pa.Table:
    """About that many deaths in each draw. `spread` is that of the log of the amounts."""
    axes = np.arange(50, 80), np.arange(25), np.arange(2005, 2020), np.arange(2)
    issue_age, duration, year, stratum = (v.ravel() for v in np.meshgrid(*axes, indexing="ij"))
    age, issued = issue_age + duration, year - duration
    sold = np.exp(0.05 * (issued - 2005) - ((issue_age - 63) / 8) ** 2)
    sold *= np.where(stratum, issued >= 2012, 1)
    mu = 2e-5 * np.exp(0.1 * age - 0.02 * (year - 2010) + 0.1 * np.sin(age / 5))
    mu *= np.where(year == 2018, 1.2, 1) * np.where(stratum, 0.7, 1) * effect[duration]
    exposure = sold * np.exp(-0.04 * duration - 10 * (mu / effect[duration]))
    exposure *= deaths / (exposure @ mu)
    columns = {"duration": duration, "age": age, "year": year, "stratum": stratum}
    cells = {name: np.tile(v[sold > 0], draws) for name, v in columns.items()}
    random, lived = np.random.default_rng(seed), np.tile(exposure[sold > 0], draws)
    died = random.poisson(lived * np.tile(mu[sold > 0], draws))
    amounts = random.lognormal(0, spread, died.sum())
    return pa.table(
        cells
        | {"draw": np.repeat(np.arange(draws), np.sum(sold > 0)), "deaths": died, "exposure": lived}
        | {
            "deaths_amount": np.bincount(np.repeat(np.arange(len(died)), died), amounts, len(died)),
            "exposure_amount": lived * np.exp(spread**2 / 2),
            "exposure_amount_squared": lived * np.exp(2 * spread**2),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--null-draws", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--amounts", action="store_true", help="weight by lognormal amounts")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    connection, weights = qxdb.connect(), "amounts" if options.amounts else "lives"
    print("| Effect | Deaths | Found | Median length | Error | Error of 1 | Intervals cover |")
    print("| --- " * 7 + "|")
    for name, effect in EFFECTS.items():
        for deaths in (300, 3000, 30000):
            draws = options.null_draws if name == "None" else options.draws
            parts = []
            for first in range(0, draws, 50):
                seed = options.seed * 10**9 + deaths * 10**4 + first
                cells = portfolio(effect, deaths, min(50, draws - first), seed, options.amounts)
                connection.register("cells", cells)
                query = f"from find_selection('cells', weights := '{weights}') where duration < 10"
                parts.append(connection.sql(query).fetchnumpy())
            found = {
                column: np.concatenate([part[column] for part in parts]) for column in parts[0]
            }
            true, years = effect[found["duration"]], found["select_years"]
            error, flat = (np.mean(np.log(f / true) ** 2) ** 0.5 for f in (found["factor"], 1))
            covered = (found["factor_lower"] <= true) & (true <= found["factor_upper"])
            length = f"{np.median(years[years > 0]):g}" if years.any() else ""
            print(
                f"| {name} | {deaths:,} | {np.mean(years > 0):.1%} | {length} | {error:.1%} | "
                f"{flat:.1%} | {covered[(true != 1) | (name == 'None')].mean():.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
