"""Record a release for the tests beside this file: python tests/release/record.py COMMIT

That commit makes a study from synthetic lives. A folder named after it then gets:

    study.tar.xz    the study and its warehouse, without dbt's working files
    contents.yml    the rows that the release reads in each table and version
    seal.txt        the seal that its `qxdb verify` gives
    interface.yml   its functions, commands, settings, macros and Python names

Run this once for each release, and never edit what it writes. First give the study what the
release adds: each record was made by this file as it then stood.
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
    "indexation", "payments_a_year", "payment_timing", "extend_last_year", "along",
)  # fmt: skip
STUDY_SETTINGS = (
    "draws: 10", "selection: fitted", "payments_a_year: 12", "indexation: 0.01",
    "proportion_married: {F: 0.6, M: 0.8}", "columns: {term_end: term_end}",
    "closure: {method: close_denuit_goderniaux, rising_from: 55, last_age: 110}",
)  # fmt: skip
BENEFIT_COLUMNS = (
    "benefit_type", "reversion", "spouse_birth_date", "spouse_sex", "guarantee_years",
    "guarantee_end", "retirement_age", "retirement_date", "term_years", "term_end", "indexation",
)  # fmt: skip


def mu(male, age, year):
    return 2e-5 * (1 + 0.5 * male) * np.exp(0.1 * age - 0.015 * (year - 2010))


def national():
    random = np.random.default_rng(0)
    rows = ["sex,year,age,deaths,exposure"]
    for male, sex in enumerate("FM"):
        for year in range(2005, 2020):
            shock = random.normal(1, 0.015)
            for age in range(75, 100):
                exposure = round(2e5 * np.exp(-10 * mu(male, age, 2010)))
                deaths = random.poisson(exposure * shock * mu(male, age + 0.5, year))
                rows.append(f"{sex},{year},{age},{deaths},{exposure}")
    return "\n".join(rows) + "\n"


def benefit(kind, birth, issue, random):
    """The values of `BENEFIT_COLUMNS` for one record."""
    spouse = birth + random.choice([-1050, 1150]) + random.integers(0, 250)
    terms = [
        {},
        {"reversion": 60},
        {"reversion": 50, "spouse_birth_date": spouse},
        {"reversion": 100, "spouse_birth_date": spouse, "spouse_sex": "F", "guarantee_years": 5},
        {"guarantee_years": 10, "indexation": 1.5},
        {"guarantee_end": issue + 4000, "indexation": 2},
        {"retirement_age": 88, "reversion": 60},
        {"retirement_date": issue + 2000, "guarantee_years": 5, "term_years": 15},
        {"term_years": 10, "indexation": 0.5},
        {"benefit_type": "Whole of life"},
        {"benefit_type": "Term assurance", "term_end": issue + 5000},
    ][kind % 11]
    return [({"benefit_type": "Annuity"} | terms).get(name, "") for name in BENEFIT_COLUMNS]


def lives(last_year):
    """As extracted at the end of that year. Mortality is halved in the first two policy years.

    Few ages at issue keep the select table small.
    """
    random = np.random.default_rng(1)
    male, age = np.arange(LIVES) % 2, random.uniform(82.1, 83.9, LIVES)
    issue = np.datetime64("2005-01-01") + random.integers(0, 15 * 365, LIVES)
    level = np.where(np.arange(LIVES) // 2 % 2, 0.85, 1)
    years = 10 * np.log1p(0.1 * random.exponential(size=LIVES) / (level * mu(male, age, 2012)))
    years = np.where(years < 1, 2 * years, years + 1)
    birth, death = issue - (age * 365.25).astype(int), issue + (years * 365.25).astype(int)
    pension = 100 * random.integers(10, 40, LIVES)
    after = np.datetime64(f"{last_year + 1}-01-01")
    header = "id,sex,birth_date,entry_date,exit_date,status,Duration,Annual pension"
    rows = [[header, *BENEFIT_COLUMNS]]
    for n in range(LIVES):
        end = (death[n], "dead") if death[n] < after else ("", "alive")
        if n % 97 == 0 and issue[n] + 900 < min(death[n], after):
            end = issue[n] + 900, "lapsed"
        life, term = (f"S{n:04}", "FM"[male[n]], birth[n]), ("short", "long")[n // 2 % 2]
        records = [
            [*life, issue[n], *end, term, pension[n], *benefit(n, birth[n], issue[n], random)]
        ]
        if n % 50 == 0 and end[1] == "alive":  # A second policy, of another kind.
            second = benefit(n + 1, birth[n], issue[n], np.random.default_rng(n))
            records.append([*life, issue[n], *end, term, 750, *second])
        rows += records * bool(issue[n] < after)
    reject = "S9999,F,1940-01-01,2015-01-01,2014-01-01,dead,long,1000"
    rows.append([reject, *benefit(0, birth[0], issue[0], random)])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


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
    """Two year ends, each with a label. Return the seal."""

    def qxdb(*arguments):
        return python("-m", "qxdb", *arguments, cwd=study)

    def edit(name, old, new):
        text = (study / name).read_text()
        assert old in text, f"{name} has no {old}"
        (study / name).write_text(text.replace(old, new))

    (study / "synthetic_national.csv").write_text(national())
    (study / "synthetic_lives.csv").write_text(lives(2018))
    # A later feature could want `duration` for a column, but here it is the user's.
    qxdb(
        *("init", ".", "--policies", "synthetic_lives.csv", "--segments", "Duration"),
        *("--reference", "synthetic_national.csv", "--start", "2013-01-01", "--end", "2018-12-31"),
        *(part for line in STUDY_SETTINGS for part in ("--set", line)),
    )
    # Two candidates keep the archive small.
    candidates = study / "models/candidates.sql"
    candidates.write_text(re.sub(r"(?s)(_smr'.*?\)),.*\n\)", r"\1\n)", candidates.read_text()))
    settings = ",\n".join(f'    {{{{ setting("{name}") }}}} as its_{name}' for name in SETTINGS)
    (study / "models/own_comparison.sql").write_text(OWN_MODEL.replace("SETTINGS", settings))
    qxdb("build", "--select", "+reserves.sql", "+reserve_basis")
    qxdb("label", "first_extract")
    (study / "synthetic_lives.csv").write_text(lives(2019))
    edit("study.yml", "2018-12-31", "2019-12-31")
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
