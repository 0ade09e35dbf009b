"""Time the value of each of a million synthetic policies, beside a monthly projection in numpy.

Every policy is rated by its amount, reverts to a named spouse, and is paid monthly. The projection
is written as lifelib's vectorised models are: one step a month, on arrays of all the policies. It
is timed on a tenth of them, and that time is multiplied by ten. Each takes its best of three runs.
"""

import argparse
import io
import tempfile
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from exposure import run_qxdb

import qxdb
from qxdb.pricing import values
from qxdb.pricing.book import Request, opened_book
from qxdb.study import synthetic

YEAR, REVERSION, INTEREST = 365.2425, 0.6, 0.02
FIRST_DAY = np.datetime64(synthetic.END) + 1
LAST_AGE, RUNS = 130, 3


def build_study(folder: Path) -> Path:
    study, settings = folder / "study", {"payments_a_year": 12, "factors": ["amount"], "draws": 0}
    with redirect_stdout(io.StringIO()):
        lives = synthetic.Book(30_000).extract().drop_columns("notified_date")
        qxdb.init(study, policies=lives, reference=[*synthetic.TABLES.values()], **settings)
        qxdb.build(study, "+reserves.sql")
    return study


def draw_scheme(count: int) -> pa.Table:
    random = np.random.default_rng(0)
    is_male = random.random(count) < 0.5
    birth = FIRST_DAY - (random.triangular(55, 66, 100, count) * YEAR).astype(int)
    younger = np.where(is_male, 3, -3) + random.normal(0, 4, count)
    return pa.table(
        {
            "id": np.arange(count),
            "sex": np.where(is_male, "M", "F"),
            "birth_date": birth,
            "pension": random.lognormal(np.log(6000), 0.7, count).round(),
            "reversion": np.full(count, REVERSION),
            "spouse_birth_date": birth + (younger * YEAR).astype(int),
        }
    )


def projected(scheme: pa.Table, study: Path) -> tuple[np.ndarray, float]:
    """Each reserve, and the seconds that they took once the tables and the policies were arrays."""
    with qxdb.connect(study) as connection:
        rates = connection.sql("select sex = 'M' as male, age, year, mu from mortality_table")
        rates = rates.fetchnumpy()
        rating = connection.sql("from rating_factors where number > 0 order by number, age")
        rating = rating.fetchnumpy()
    # The table is by generation, so each life has one line of it.
    force = np.full((rates["year"].max() + 1, 2, 2 * LAST_AGE), np.inf)
    force[rates["year"] - rates["age"], rates["male"].astype(int), rates["age"]] = rates["mu"]
    ages = len({*rating["age"]})
    fading = np.interp(np.arange(2 * LAST_AGE), rating["age"][:ages], rating["fading"][:ages])
    sex = (scheme["sex"].to_numpy() == "M").astype(int)
    amount = scheme["pension"].to_numpy()
    births = [scheme[name].to_numpy() for name in ("birth_date", "spouse_birth_date")]
    age, spouse_age = ((FIRST_DAY - birth).astype(float) / YEAR for birth in births)
    born, spouse_born = (birth.astype("datetime64[Y]").astype(int) + 1970 for birth in births)
    line = np.ravel_multi_index((born, sex, 0), force.shape)
    spouse_line = np.ravel_multi_index((spouse_born, 1 - sex, 0), force.shape)

    started = time.perf_counter()
    score = np.interp(amount, rating["number"], rating["score"])
    member_alive, spouse_alive, value = np.ones(len(age)), np.ones(len(age)), np.zeros(len(age))
    for month in range(int(12 * (LAST_AGE - min(age.min(), spouse_age.min())))):
        paid = member_alive + REVERSION * (1 - member_alive) * spouse_alive
        value += amount / 12 * paid * (1 + INTEREST) ** (-month / 12)
        middle = (month + 0.5) / 12
        whole_age = (age + middle).astype(int)
        multiplier = np.exp(score * fading[whole_age])
        member_alive *= np.exp(-force.take(line + whole_age) * multiplier / 12)
        spouse_alive *= np.exp(-force.take(spouse_line + (spouse_age + middle).astype(int)) / 12)
    return value, time.perf_counter() - started


def valuing_seconds(study: Path, file: Path) -> Iterator[float]:
    """Once the tables and the policies are in memory, as for the projection."""
    with opened_book(Request(study, file), lambda _: None) as book:
        [key] = values.other_keys(book.assumptions, book.covers)
        batches = list(values.batches(book.assumptions))
        for _ in range(RUNS):
            started = time.perf_counter()
            for rows in batches:
                values.valued(book.assumptions, book.covers, rows, key)
            yield time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, default=1_000_000)
    count = parser.parse_args().policies
    with tempfile.TemporaryDirectory() as temporary:
        folder, scheme = Path(temporary), draw_scheme(count)
        study, file, output = build_study(folder), folder / "scheme.csv", folder / "values.parquet"
        synthetic.write(scheme, file)
        whole = run_qxdb("value", "--study", study, "--policies", file, "--output", output)
        valuing = min(valuing_seconds(study, file))
        runs = [projected(scheme[: count // 10], study) for _ in range(RUNS)]
        expected, seconds = min(runs, key=lambda run: run[1])
        found = pq.read_table(output)["reserve"].to_numpy()[: count // 10]
    peer = 10 * seconds
    beside = f"A monthly projection in numpy, {peer:.0f} s (ten times that of a tenth)"
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    print(
        f"| Values of {count:,} policies with reversions, paid monthly | {valuing:.1f} s | "
        f"{beside} | {peer / valuing:.0f} times as fast; the totals differ by "
        f"{abs(found.sum() / expected.sum() - 1):.3%} |"
    )
    print(
        f"| The same as a command, from CSV to Parquet | {whole.seconds:.1f} s, "
        f"{whole.gibibytes:.1f} GiB | That projection alone | {peer / whole.seconds:.1f} times as "
        "fast |"
    )


if __name__ == "__main__":
    main()
