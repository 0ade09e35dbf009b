"""Record a release for the tests beside this file: python tests/release/record.py COMMIT

That commit makes a study from synthetic lives. A folder named after it then gets:

    study.tar.xz    the study and its warehouse, without dbt's working files
    contents.yml    the rows that the release reads in each table and version
    seal.txt        the seal that its `qxdb verify` gives
    interface.yml   its functions, commands, settings, macros and Python names

Run this once for each release, and never edit what it writes.
"""

import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import duckdb
import numpy as np

HERE = Path(__file__).resolve().parent
LIVES = 6000
OWN_MODEL = """\
-- One row per key and age: the table beside its reference, by each macro that a study may call.
{{ config(meta={"publish": true}) }}

with
national as (
    select * exclude (q) replace ({{ force_of_mortality() }} as mu)
    from (select *, null::double as q from {{ ref("reference_table") }})
),

observed as (select sex, age, year, mu from ({{ single_cells("national") }})),

reference as ({{ with_keys_of(ref("reference_rates"), ref("fitted_rates")) }}),

own as (
    select {{ key_columns() }}, age, year, q as q_own
    from ({{ rates_with_basis(ref("mortality_table")) }})
)

select
    *,
    {{ run_off_horizon("national") }} as horizon,
    {{ run_off_horizon("national", last_age=110) }} as horizon_to_110,
SETTINGS
from own natural join reference natural join observed
where year = {{ last_year_valued() }}
"""
SETTINGS = (
    "first_day", "last_day", "confidence_level", "weights", "valuation_date", "interest",
    "indexation", "payments_a_year", "payment_timing", "extend_last_year",
)  # fmt: skip


def mu(male, age, year):
    return 2e-5 * (1 + 0.5 * male) * np.exp(0.1 * age - 0.015 * (year - 2010))


def national():
    random = np.random.default_rng(0)
    rows = ["sex,year,age,deaths,exposure"]
    for male, sex in enumerate("FM"):
        for year in range(2008, 2020):
            shock = random.normal(1, 0.015)
            for age in range(65, 100):
                exposure = round(2e5 * np.exp(-10 * mu(male, age, 2010)))
                deaths = random.poisson(exposure * shock * mu(male, age + 0.5, year))
                rows.append(f"{sex},{year},{age},{deaths},{exposure}")
    return "\n".join(rows) + "\n"


def lives(count):
    """The first `count` of them, followed from 2013 to 2019."""
    random = np.random.default_rng(1)
    male, age = np.arange(LIVES) % 2, random.uniform(66, 92, LIVES)
    entry = np.datetime64("2013-01-01") + random.integers(0, 700, LIVES)
    years = 10 * np.log1p(0.1 * random.exponential(size=LIVES) / (0.9 * mu(male, age, 2016)))
    birth, death = entry - (age * 365.25).astype(int), entry + (years * 365.25).astype(int)
    pension = 100 * random.integers(10, 40, LIVES)
    rows = ["id,sex,birth_date,entry_date,exit_date,status,Duration,Annual pension"]
    for n in range(count):
        end = f"{death[n]},dead" if death[n] < np.datetime64("2020-01-01") else ",alive"
        term = ("short", "long")[n // 2 % 2]
        rows.append(f"S{n:04},{'FM'[male[n]]},{birth[n]},{entry[n]},{end},{term},{pension[n]}")
    return "\n".join([*rows, "S9999,F,1940-01-01,2015-01-01,2014-01-01,dead,long,1000"]) + "\n"


def install(commit, folder):
    """Return a function that runs Python with that commit as its qxdb."""
    source, site = folder / "source.tar", folder / "site"
    subprocess.run(["git", "archive", "--output", source, commit], cwd=HERE.parents[1], check=True)
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"
    subprocess.run([*pip, "--target", site, source], check=True)

    def python(*arguments, cwd):
        return subprocess.check_output(
            [sys.executable, "-P", *arguments],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": str(site)},
            text=True,
        )

    assert python("-c", "import qxdb; print(qxdb.__file__)", cwd=folder).startswith(str(site))
    return python


def make_study(study, python):
    """Two versions of the table, each with a label. Return the seal."""

    def qxdb(*arguments):
        return python("-m", "qxdb", *arguments, cwd=study)

    def edit(name, old, new):
        text = (study / name).read_text()
        assert old in text, f"{name} has no {old}"
        (study / name).write_text(text.replace(old, new))

    (study / "synthetic_national.csv").write_text(national())
    (study / "synthetic_lives.csv").write_text(lives(LIVES - 500))
    # A later feature could want `duration` for a column, but here it is the user's.
    qxdb(
        *("init", ".", "--policies", "synthetic_lives.csv", "--segments", "Duration"),
        *("--reference", "synthetic_national.csv", "--set", "draws: 10"),
    )
    edit("study.yml", "\nreference:", "\nleaders: synthetic_national.csv\nreference:")
    # A short projection keeps the archive small.
    edit("models/reference_rates.sql", 'horizon("national")', 'horizon("national", 2)')
    edit("study.yml", "extend_last_year: false", "extend_last_year: true")
    settings = ",\n".join(f'    {{{{ setting("{name}") }}}} as its_{name}' for name in SETTINGS)
    (study / "models/own_comparison.sql").write_text(OWN_MODEL.replace("SETTINGS", settings))
    qxdb("build", "--select", "+mortality_table")
    qxdb("label", "first_extract")
    (study / "synthetic_lives.csv").write_text(lives(LIVES))
    qxdb("build")
    qxdb("label", "signed_off")
    return re.search(r"The seal of .* is (\w+)", qxdb("verify"))[1]


def pack(study, archive):
    places = [str(place) for place in (study.parent, HERE.parents[1], Path.home(), sys.prefix)]
    names = [path.relative_to(study) for path in sorted(study.rglob("*")) if path.is_file()]
    names = [name for name in names if name.parts[0] not in ("target", "logs", ".user.yml")]
    texts = {str(name): (study / name).read_text("latin-1") for name in names}
    # DuckDB compresses text, so the file's bytes could hide a path.
    with duckdb.connect(study / "warehouse.duckdb", read_only=True) as connection:
        listed = "select schema_name || '.' || table_name from duckdb_tables()"
        for (table,) in connection.execute(listed).fetchall():
            texts[table] = str(connection.execute(f"from {table}").fetchall())
    if found := [name for name, text in texts.items() if any(place in text for place in places)]:
        sys.exit(f"A path of this machine is in {', '.join(found)}.")

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for name in names:
            tar.add(study / name, name, filter=anonymous)


def record(commit):
    short = subprocess.check_output(["git", "rev-parse", "--short=7", commit], cwd=HERE, text=True)
    output = HERE / short.strip()
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch).resolve() / "study"
        study.mkdir()
        python = install(commit, study.parent)
        seal = make_study(study, python)
        output.mkdir(exist_ok=True)
        pack(study, output / "study.tar.xz")
        (output / "seal.txt").write_text(seal + "\n")
        python(HERE / "survey.py", study, output, cwd=study)


if __name__ == "__main__":
    record(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
