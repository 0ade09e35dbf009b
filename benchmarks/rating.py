"""The unedited study of synthetic books whose true mortality is known, life by life.

Pensions are log-normal. The reference is exact for an average life. The true values are summed for
each life on its own force of mortality, with none of qxdb's code.
"""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pyarrow as pa

import qxdb

FIRST, VALUED, YEAR, INTEREST = 2010, 2020, 365.2425, 0.02
STEPS = 4
"""In a year, for drawing deaths and summing survival."""
FADINGS: dict[str, Callable[[Any], Any]] = {
    "to 0 at 105": lambda age: ((105 - age) / 40).clip(0),
    "not at all": np.ones_like,
    "by 4% a year": lambda age: np.exp(-0.04 * (age - 65)),
}
UNRATED = {"factors": [], "fit": "position_adaptive"}


def standard(age: Any, time: Any, is_male: Any) -> Any:
    level = 1 + 0.5 * is_male
    return level * (5e-4 + 1.6e-5 * np.exp(0.101 * age - 0.015 * (time - VALUED)))


@dataclass(frozen=True)
class Truth:
    gradient: float = 0
    """The change in `log mu` at 65, for a standard deviation of the pension's logarithm."""
    fades: str = "to 0 at 105"
    is_bent: bool = False
    """Whether the gradient flattens out for the smallest and largest pensions."""
    trend: float = 0
    """The book's own yearly change in `log mu`, up to the valuation date."""

    def force(self, age: Any, time: Any, is_male: Any, size: Any) -> Any:
        size = 1.6 * np.tanh(size / 1.2) if self.is_bent else size
        own = self.gradient * size * FADINGS[self.fades](age)
        own = own + self.trend * (np.minimum(time, VALUED) - VALUED)
        return standard(age, time, is_male) * np.exp(own)

    def annuities(self, age: Any, is_male: Any, size: Any) -> Any:
        """Of 1 a year in advance, on the valuation date."""
        alive, value = np.ones(len(age)), np.ones(len(age))
        for step in range(65 * STEPS):
            ahead = (step + 0.5) / STEPS
            alive *= np.exp(-self.force(age + ahead, VALUED + ahead, is_male, size) / STEPS)
            if (step + 1) % STEPS == 0:
                value += alive / (1 + INTEREST) ** ((step + 1) / STEPS)
        return value


BOOKS = {
    "A gradient": Truth(-0.25),
    "A gradient that does not fade": Truth(-0.25, "not at all"),
    "A bent gradient": Truth(-0.25, "by 4% a year", is_bent=True),
    "A trend": Truth(trend=-0.015),
    "Neither": Truth(),
}


def day(time: Any) -> Any:
    return np.datetime64(f"{VALUED}-01-01") + np.floor((time - VALUED) * YEAR).astype(int)


def simulate(truth: Truth, lives: int, seed: int) -> tuple[pa.Table, Any]:
    """The records, and the true reserve of each; 0 for the dead."""
    random = np.random.default_rng(seed)
    is_new = random.random(lives) < 1 / 3
    entry = FIRST + is_new * random.uniform(0, VALUED - FIRST, lives)
    age = np.where(is_new, random.uniform(60, 68, lives), 60 + 35 * random.beta(1.3, 2.5, lives))
    size, is_male, birth = random.normal(size=lives), np.arange(lives) % 2, entry - age
    hazard_left, death = random.exponential(size=lives), np.full(lives, np.inf)
    for step in range((VALUED - FIRST) * STEPS):
        start = entry + step / STEPS
        force = truth.force(start + 0.5 / STEPS - birth, start + 0.5 / STEPS, is_male, size)
        dies = (hazard_left > 0) & (hazard_left <= force / STEPS)
        death[dies] = (start + hazard_left / force)[dies]
        hazard_left -= force / STEPS
    alive, pension = death >= VALUED, np.exp(8.5 + size).round(2)
    records = {
        "id": np.arange(lives),
        "sex": np.array(["F", "M"])[is_male],
        "birth_date": day(birth),
        "entry_date": day(entry),
        "exit_date": pa.array(day(np.minimum(death, VALUED)), mask=alive),
        "status": np.where(alive, "alive", "dead"),
        "amount": pension,
    }
    return pa.table(records), alive * pension * truth.annuities(VALUED - birth, is_male, size)


def large_pensions(truth: Truth, lives: int = 2000) -> tuple[pa.Table, Any]:
    """Another scheme, whose pensions are all in the study's top tenth."""
    random = np.random.default_rng(0)
    age, size = random.uniform(60, 85, lives), np.sort(random.normal(size=10 * lives))[-lives:]
    is_male, pension = np.arange(lives) % 2, np.exp(8.5 + size).round(2)
    records = {"id": np.arange(lives), "sex": np.array(["F", "M"])[is_male], "amount": pension}
    records["birth_date"] = day(VALUED - age)
    return pa.table(records), pension * truth.annuities(age, is_male, size)


def reference() -> pa.Table:
    grid = np.meshgrid(np.arange(50, 121), np.arange(FIRST, 2101), [0, 1], indexing="ij")
    age, year, is_male = (values.ravel() for values in grid)
    mu = standard(age + 0.5, year + 0.5, is_male)
    return pa.table({"sex": np.array(["F", "M"])[is_male], "age": age, "year": year, "mu": mu})


def errors(truth: Truth, lives: int, seed: int, settings: dict[str, Any]) -> list[float]:
    """Of the reserve, of each life's value, and of the other scheme's reserve."""
    (records, true), (scheme, true_scheme) = simulate(truth, lives, seed), large_pensions(truth)
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
        study = Path(folder) / "study"
        qxdb.init(study, policies=records, reference=reference(), **settings)
        qxdb.build(study, select="+reserves.sql")
        with qxdb.connect(study) as connection:
            [(reserve,)] = connection.sql("select sum(reserve) from reserves").fetchall()
        own, other = qxdb.value(study), qxdb.value(study, policies=scheme)
    ratios = own["reserve"].to_numpy() / true[own["id"].cast(int).to_numpy()]
    each = np.sqrt(np.mean((ratios - 1) ** 2))
    return [reserve / true.sum() - 1, each, other["reserve"].sum() / true_scheme.sum() - 1]


def standard_errors_out(truth: Truth, lives: int, seed: int) -> float:
    """The reserve's error, over the standard error that the study gives for its level."""
    records, true = simulate(truth, lives, seed)
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
        study = Path(folder) / "study"
        qxdb.init(study, policies=records, reference=reference(), draws=60)
        (study / "models/candidates.sql").unlink()
        qxdb.build(study, select="+reserve_risk")
        whole = "from reserve_risk where sex is null and reserve_part = 'level'"
        with qxdb.connect(study) as connection:
            [(reserve, error)] = connection.sql(f"select reserve, std_error {whole}").fetchall()
    return (reserve - true.sum()) / error


def coverage(lives: int, books: int) -> None:
    truths = [*BOOKS.values()]
    out = np.abs([standard_errors_out(truths[n % len(truths)], lives, n) for n in range(books)])
    size = np.sqrt(np.mean(out**2))
    print(f"{np.sum(out < 1.96)} of {books} are covered; the errors are {size:.2f} of the stated.")


def cost(lives: int) -> None:
    """A whole build with the amount and ten regions by ten employers, beside one with no factor."""
    records, _ = simulate(BOOKS["A gradient"], lives, 0)
    for name, codes in zip(
        ("region", "employer"), divmod(np.arange(lives) // 2 % 100, 10), strict=True
    ):
        records = records.append_column(name, pa.array(np.array([*"ABCDEFGHIJ"])[codes]))
    seconds = []
    for factors in ([], ["amount", "region", "employer"]):
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
            study = Path(folder) / "study"
            qxdb.init(study, policies=records, reference=reference(), factors=factors)
            started = perf_counter()
            qxdb.build(study)
            seconds.append(perf_counter() - started)
    without, rated = seconds
    print(f"{rated:.1f} s with factors, and {without:.1f} s without: {rated / without:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lives", type=int, default=60_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--unrated", action="store_true", help="with no factors and no trend")
    parser.add_argument("--coverage", type=int, metavar="BOOKS", help="of the reserve's interval")
    parser.add_argument("--cost", action="store_true", help="time a build with and without factors")
    options = parser.parse_args()
    if options.cost:
        return cost(options.lives)
    if options.coverage:
        return coverage(options.lives, options.coverage)
    settings = UNRATED if options.unrated else {}
    print("| The book has | Reserve | Each life | Large pensions |\n| --- | --- | --- | --- |")
    for number, (name, truth) in enumerate(BOOKS.items()):
        seeds = range(100 * number, 100 * number + options.seeds)
        found = np.mean([errors(truth, options.lives, seed, settings) for seed in seeds], axis=0)
        print(f"| {name} | {found[0]:+.1%} | {found[1]:.1%} | {found[2]:+.1%} |", flush=True)


if __name__ == "__main__":
    main()
