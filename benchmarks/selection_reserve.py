"""The reserve of synthetic annuitants with a known selection, with and without `selection: fitted`.

Their force of mortality is Gompertz's, times 0.5 in the first policy year, 0.6 in the second, and
so on to 1. The reference is 30% too heavy, and the true reserve is summed life by life.
"""

import argparse
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pyarrow as pa

import qxdb

FACTORS = np.minimum(0.5 + 0.1 * np.arange(100), 1)
FIRST, VALUED, YEAR = np.datetime64("2000-01-01"), np.datetime64("2020-01-01"), 365.2425


def gompertz(age: np.ndarray) -> np.ndarray:
    return 2e-5 * np.exp(0.1 * age)


def simulate(lives: int, seed: int) -> tuple[pa.Table, float]:
    """The records, and the true value at 2% of 1 a year in advance to those still alive."""
    random = np.random.default_rng(seed)
    issue, age = FIRST + random.integers(0, 20 * 365, lives), random.uniform(55, 80, lives)
    hazard_left, lifetime = random.exponential(size=lives), np.full(lives, 50.0)
    for duration in range(21):
        scale = 10 * FACTORS[duration] * gompertz(age + duration)
        dies = (hazard_left > 0) & (hazard_left < scale * np.expm1(0.1))
        lifetime[dies] = duration + 10 * np.log1p(hazard_left[dies] / scale[dies])
        hazard_left -= scale * np.expm1(0.1)
    death = issue + (lifetime * YEAR).astype(int)
    alive = death >= VALUED
    records = {
        "id": np.arange(lives),
        "sex": np.array(["F", "M"])[np.arange(lives) % 2],
        "birth_date": issue - (age * YEAR).astype(int),
        "issue_date": issue,
        "exit_date": pa.array(death, mask=alive),
        "status": np.where(alive, "alive", "dead"),
    }
    since, surviving, reserve = (
        (VALUED - issue[alive]).astype(float) / YEAR,
        1.0,
        float(alive.sum()),
    )
    for month in range(12 * 60):
        middle = since + (month + 0.5) / 12
        surviving *= np.exp(-gompertz(age[alive] + middle) * FACTORS[middle.astype(int)] / 12)
        reserve += (month % 12 == 11) * np.sum(surviving) / 1.02 ** ((month + 1) / 12)
    return pa.table(records), reserve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=300_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    records, true = simulate(options.lives, options.seed)
    ages = np.arange(20, 115)
    reference = pa.table({"age": ages, "mu": 1.3 * gompertz(ages + 0.5)})
    print("| `selection` | Reserve | Against the true one |\n| --- | --- | --- |")
    for setting in ("none", "fitted"):
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
            study = Path(folder) / "study"
            qxdb.init(study, policies=records, reference=reference, selection=setting)
            qxdb.build(study, select="+reserves")
            with qxdb.connect(study) as connection:
                [(reserve,)] = connection.sql("select sum(reserve) from reserves").fetchall()
        print(f"| `{setting}` | {reserve:,.0f} | {reserve / true - 1:+.1%} |", flush=True)


if __name__ == "__main__":
    main()
