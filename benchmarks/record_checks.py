"""How often the warnings of stale amounts and of missing deaths are given, rightly and wrongly.

One study is built for its SQL, which is then run on many of the synthetic books of `extracts.py`.
"""

import argparse
import re
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import duckdb
from extracts import END, EXTRACT, LAST_YEAR, one_file, paid_in, simulate

import qxdb

YEARS = 10
MODELS = "qxdb_days", "qxdb_recent_deaths", "qxdb_stale_amounts"
KNOWN = f"death <= date '{END}'"
FILES = {
    "Level pensions, and every death known": one_file(KNOWN),
    "The dead at their last pension": one_file(KNOWN, paid_in(f"least(year(death), {LAST_YEAR})")),
    "Deaths notified late": one_file(f"{KNOWN} and notified <= date '{EXTRACT}'"),
}
RECORDS = f"""
    create table settings as
    select make_date({LAST_YEAR + 1 - YEARS}, 1, 1) as first_day, date '{END}' as last_day;
    create table stg_policies as select *, status = 'dead' as died from ({{}});
    create table signed_spells as
    select sex, greatest(entry_date, first_day) as first_day,
        least(exit_date, last_day) as last_day, died, 1 as sign
    from stg_policies, settings
"""


def compiled_checks() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as name, redirect_stdout(None):
        book, study = simulate(2000, YEARS, 0), Path(name) / "study"  # noqa: F841
        qxdb.init(study, policies=duckdb.sql(one_file(KNOWN)["lives"]).to_arrow_table())
        qxdb.build(study, select="+data_quality")
        texts = {m: next(study.glob(f"target/compiled/**/{m}.sql")).read_text() for m in MODELS}
    return {model: re.sub(r'"\w+"\."(main|raw)"\.', "", text) for model, text in texts.items()}


def warnings(checks: dict[str, str], records: str, lives: int, seed: int) -> list[bool]:
    with duckdb.connect() as connection:
        connection.register("book", simulate(lives, YEARS, seed))
        connection.execute(RECORDS.format(records))
        for model, query in checks.items():
            connection.execute(f"create table {model} as {query}")
        return [bool(connection.sql(f"from {model}").fetchall()) for model in MODELS[1:]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=100)
    books, checks = parser.parse_args().books, compiled_checks()
    print("| The files have | Lives | Missing deaths | Stale amounts |\n| --- | --- | --- | --- |")
    for name, files in FILES.items():
        for lives in (6000, 60_000):
            found = [warnings(checks, files["lives"], lives, seed) for seed in range(books)]
            shares = " | ".join(f"{sum(given) / books:.0%}" for given in zip(*found, strict=True))
            print(f"| {name} | {lives:,} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
