"""dbt as `qxdb build` runs it, in a process of its own. The one argument lists the selectors."""

import atexit
import gc
import json
import os
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from qxdb.errors import QxdbError, for_the_user
from qxdb.udfs.sql import workers

REFUSAL = "QxdbRefusal"
_LOGGING = "--log-format=json", "--no-use-colors", "--log-level-file=info", "--log-format-file=text"


def end_with_parent() -> None:
    """The parent holds standard input open, and the system closes it however the parent ends."""
    lifeline = workers.take_standard_input()

    def watch() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    end_with_parent()
    # Nearly all that is imported and parsed stays, so a search for garbage is wasted until the
    # plugin turns it on again, and at the exit.
    gc.disable()
    atexit.register(gc.freeze)
    from qxdb.run import work_database
    from qxdb.study import managed_models
    from qxdb.study.folder import Study

    folder, select = Path.cwd(), json.loads(sys.argv[1])
    try:
        with for_the_user():
            managed_models.refresh(study := Study(folder))
            # A whole build is likely to call the methods at length, and a part may not.
            if not select:
                workers.prepare(study.settings.threads or work_database.machine()[0])
    except QxdbError as error:
        as_dbt_does = {"info": {"name": REFUSAL, "level": "error", "msg": str(error)}, "data": {}}
        print(json.dumps(as_dbt_does), flush=True)
        sys.exit(1)
    places = f"--project-dir={folder}", f"--profiles-dir={folder}"
    _dbt_build([*places, *_LOGGING, *(f"--select={selector}" for selector in select)])


def _dbt_build(options: Sequence[str]) -> None:
    """Variables such as `DBT_TARGET` reach `env_var`, but are hidden while the options are read."""
    from click import ClickException
    from dbt.cli.main import build, cli

    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("DBT_")}
    try:
        with build.make_context("build", list(options), cli.make_context("dbt", ["build"])) as call:
            os.environ.update(hidden)
            build.invoke(call)
    except ClickException as error:
        error.show()
        sys.exit(error.exit_code)


if __name__ == "__main__":
    main()
