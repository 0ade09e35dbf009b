"""Synthetic data with a known mortality, and the commands as a user runs them."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np

from support import warm

HEADER = "id,sex,birth_date,entry_date,exit_date,status"
DEFAULT_FIT = "{method: position_adaptive, trend: true}"
FEW_DRAWS = "--set", "draws: 20"
HOSTILE = "=1+1 </script><img src=x onerror=alert(1)> {{ 7 * 7 }} 'a'"


def gompertz(age, year=2010):
    return 2e-5 * np.exp(0.1 * (age + 0.5) - 0.015 * (year - 2010))


def grid(ages, years):
    age, year = np.meshgrid(ages, years, indexing="ij")
    return {"age": age.ravel(), "year": year.ravel()}


AGES, YEARS = np.arange(60, 90), np.arange(2005, 2013)
REFERENCE = grid(AGES, YEARS) | {"mu": gompertz(**grid(AGES, YEARS))}


def parameters(sql, call, **relations):
    found = sql(
        f"select parameter, list(value order by index) as v from {call} group by 1", **relations
    )
    return {name: np.squeeze(v) for name, v in zip(found["parameter"], found["v"], strict=True)}


def drawn_cells(ages, years, exposure=2000.0, seed=0, multiple=1.0):
    cells = grid(ages, years)
    mu = multiple * gompertz(cells["age"], cells["year"])
    deaths = np.random.default_rng(seed).poisson(exposure * mu)
    return cells | {"deaths": deaths, "exposure": np.full(len(mu), exposure)}


def national_csv():
    rows = [
        f"{sex},{year},{age},{1e6 * level * gompertz(age, year):.3f},1000000"
        for sex, level in (("F", 1), ("M", 1.5))
        for year in range(2000, 2020)
        for age in range(100)
    ]
    return "\n".join(["sex,year,age,deaths,exposure", *rows]) + "\n"


def lives_csv(count=3000):
    """Followed from 2010 to 2019, with Gompertz lifetimes."""
    random = np.random.default_rng(1)
    entry = np.datetime64("2010-01-01") + random.integers(0, 1000, count)
    age = random.uniform(50, 88, count)
    years = 10 * np.log1p(0.1 * random.exponential(size=count) / gompertz(age - 0.5))
    birth, death = entry - (age * 365.25).astype(int), entry + (years * 365.25).astype(int)
    rows = [
        f"P{n:05},{'FM'[n % 2]},{birth[n]},{entry[n]},"
        + (f"{death[n]},dead" if death[n] < np.datetime64("2020-01-01") else ",alive")
        for n in range(count)
    ]
    return "\n".join([HEADER, *rows]) + "\n"


def cold(program, arguments, cwd, stdin):
    done = subprocess.run(
        [Path(sys.executable).with_name(program), *arguments],
        cwd=cwd,
        input=stdin,
        capture_output=True,
        encoding="utf-8",
    )
    return done.returncode, done.stdout + done.stderr


def command(program, *arguments, cwd=None, fails=False, stdin=""):
    status, output = (warm.run if sys.platform == "linux" else cold)(program, arguments, cwd, stdin)
    assert bool(status) == fails, output
    assert "Traceback" not in output, output
    return output


@dataclass
class Study:
    folder: Path

    @property
    def warehouse(self):
        return self.folder / "warehouse.duckdb"

    def init(self, *arguments, fails=False):
        return command("qxdb", "init", self.folder, *arguments, fails=fails)

    def build(self, *selectors, fails=False):
        select = ["--select", *selectors] if selectors else []
        return command("qxdb", "build", self.folder, *select, fails=fails)

    def dbt(self, *arguments, fails=False):
        return command("dbt", *arguments, cwd=self.folder, fails=fails)

    def rows(self, query):
        """From the warehouse, in plain DuckDB."""
        with duckdb.connect(self.warehouse, read_only=True) as connection:
            return connection.execute(query).fetchall()

    def replace(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new), "utf-8")

    def append(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (self.folder / name).open("a", encoding="utf-8") as file:
            file.write(text + "\n")
