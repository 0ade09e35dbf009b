"""`qxdb demo`: make, build and report a study of synthetic annuitants."""

from pathlib import Path

from qxdb import report
from qxdb.errors import QxdbError
from qxdb.messages import Say, pasteable
from qxdb.paths import PROJECT, SETTINGS
from qxdb.run.build import build
from qxdb.study import synthetic
from qxdb.study.init import create

LAST_YEAR = synthetic.END.replace(year=synthetic.END.year - 1)
LAST_YEARS_FILE = f"synthetic_annuitants_{LAST_YEAR.year}.csv"
_FOR_THE_MOVEMENT = "+reserves.sql", "+reserve_basis"
_SETTINGS = {
    "segments": ["product"],
    "base_year": synthetic.BASE_YEAR,
    "selection": "fitted",
    "exclude_years": [],  # The synthetic lives had no pandemic.
    "revaluation": synthetic.RISE,
    "indexation": synthetic.RISE,
    "interest": 0.04,
    "prudence": {"margin": 0.1},
    "draws": 60,  # Quicker than the default, for rougher limits.
}


def demo(folder: Path, say: Say) -> None:
    policies = folder / synthetic.FILE
    if not policies.exists() and folder.exists() and any(folder.iterdir()):
        raise QxdbError(f"{folder} is not empty, and is not a demo; choose another folder.")
    if not (folder / PROJECT).exists():
        _make(folder, policies, say)
    build(folder, [], say)
    query = "from mortality_table where age = 65 and year = 2030"
    say(f"\nTry: {pasteable('sql', '--study', folder, query)}")
    say(f"And: {pasteable('diff', 'reserves', 1, 2, '--study', folder)}")
    report.write(folder, None, None, say)


def _make(folder: Path, policies: Path, say: Say) -> None:
    """With the reserve of the year before, so that the study has a movement to explain."""
    women, men = synthetic.MULTIPLES.values()
    say(
        f"Drawing {synthetic.LIVES:,} synthetic annuitants, with {women:.2f} times the mortality "
        f"of the 2012 IAM table for women, and {men:.2f} times that for men."
    )
    book = synthetic.Book()
    synthetic.write(book.extract(), policies)
    synthetic.write(book.extract(LAST_YEAR.year), folder / LAST_YEARS_FILE)
    files = {"policies": [str(policies)], "reference": [*synthetic.BASE_TABLES.values()]}
    create(folder, files | {"scale": [*synthetic.SCALES.values()]}, _SETTINGS, say)
    settings = folder / SETTINGS
    text = settings.read_text("utf-8")
    earlier = text.replace(f"end: {synthetic.END}", f"end: {LAST_YEAR}")
    settings.write_text(earlier.replace(synthetic.FILE, LAST_YEARS_FILE), "utf-8")
    say(f"\nValuing the year end of {LAST_YEAR.year} first.")
    try:
        build(folder, _FOR_THE_MOVEMENT, lambda _: None)
    finally:
        settings.write_text(text, "utf-8")
    say(f"Building the study to the end of {synthetic.END.year}.")
