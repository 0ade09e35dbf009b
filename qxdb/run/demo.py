"""`qxdb demo`: make, build and report a study of synthetic annuitants."""

from pathlib import Path

from qxdb import report
from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.paths import PROJECT
from qxdb.run.build import build
from qxdb.study import synthetic
from qxdb.study.init import create


def demo(folder: Path, say: Say) -> None:
    policies = folder / synthetic.FILE
    if not policies.exists() and folder.exists() and any(folder.iterdir()):
        raise QxdbError(f"{folder} is not empty, and is not a demo; choose another folder.")
    if not (folder / PROJECT).exists():
        women, men = synthetic.MULTIPLES.values()
        say(
            f"Drawing {synthetic.LIVES:,} synthetic annuitants, with {women:.2f} times "
            f"the mortality of TGF05 and {men:.2f} times that of TGH05."
        )
        synthetic.write_portfolio(policies)
        create(
            folder,
            {"policies": [str(policies)], "reference": [*synthetic.TABLES.values()]},
            {},
            say,
        )
    build(folder, [], say)
    say(f'\nTry: qxdb sql --study {folder} "from mortality_table where age = 65 and year = 2030"')
    report.write(folder, None, None, say)
