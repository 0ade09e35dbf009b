"""dbt as `qxdb build` runs it, in a process of its own. The one argument lists the selectors.

Standard input is closed once `qxdb build` has no more use for dbt's database.
"""

import atexit
import gc
import json
import os
import sys
from pathlib import Path

from qxdb.errors import QxdbError, for_the_user

REFUSAL = "QxdbRefusal"


def main() -> None:
    # Nearly all that is made while importing stays, so looking for garbage then is wasted.
    gc.disable()
    atexit.register(gc.freeze)
    folder, select, environment = Path.cwd(), json.loads(sys.argv[1]), dict(os.environ)
    from qxdb.run import quick_dbt, unchanged, work_database
    from qxdb.study import managed_models
    from qxdb.study.folder import Study
    from qxdb.udfs.sql import workers

    try:
        with for_the_user():
            managed_models.refresh(study := Study(folder))
            os.environ[unchanged.VARIABLE] = unchanged.state(folder, select, environment)
            # A whole build is likely to call the methods at length, and a part may not.
            if not select:
                workers.prepare(study.settings.threads or work_database.machine()[0])
    except QxdbError as error:
        as_dbt_does = {"info": {"name": REFUSAL, "level": "error", "msg": str(error)}, "data": {}}
        print(json.dumps(as_dbt_does), flush=True)
        sys.exit(1)
    work_database.waits.append(sys.stdin.read)
    quick_dbt.apply()
    from dbt.cli.main import cli

    # The user's variables reach `env_var`, but those meant for other projects do not redirect this.
    for option in (*cli.params, *cli.commands["build"].params):
        option.envvar = None
    sys.argv[1:] = ["build", "--project-dir", str(folder), "--profiles-dir", str(folder)]
    sys.argv += ["--log-format", "json", "--no-use-colors", "--log-level-file", "info"]
    sys.argv += ["--log-format-file", "text"]
    sys.argv += [f"--select={selector}" for selector in select]
    cli(prog_name="dbt")


if __name__ == "__main__":
    main()
