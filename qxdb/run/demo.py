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
_FOR_THE_MOVEMENT = "+reserves.sql", "+reserve_basis"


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
        f"Drawing {synthetic.LIVES:,} synthetic annuitants, with {women:.2f} times "
        f"the mortality of TGF05 and {men:.2f} times that of TGH05."
    )
    synthetic.write(synthetic.draw_book(), policies)
    files = {"policies": [str(policies)], "reference": [*synthetic.TABLES.values()]}
    # The synthetic lives had no pandemic.
    given = {"segments": ["product"], "selection": "fitted", "exclude_years": []}
    create(folder, files, given, say)
    settings = folder / SETTINGS
    text = settings.read_text("utf-8")
    settings.write_text(text.replace(f"end: {synthetic.END}", f"end: {LAST_YEAR}"), "utf-8")
    say(f"\nValuing the year end of {LAST_YEAR.year} first.")
    try:
        build(folder, _FOR_THE_MOVEMENT, lambda _: None)
    finally:
        settings.write_text(text, "utf-8")
    say(f"Building the study to the end of {synthetic.END.year}.")
