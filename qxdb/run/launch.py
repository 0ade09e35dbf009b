"""dbt as `qxdb build` runs it, in a process of its own. The one argument lists the selectors."""

import gc
import json
import os
import sys
from functools import partial
from pathlib import Path

from qxdb.errors import QxdbError, for_the_user

REFUSAL = "QxdbRefusal"


def _event(name: str, level: str, message: str) -> None:
    """In the form of dbt's own."""
    event = {"info": {"name": name, "level": level, "msg": message}, "data": {}}
    print(json.dumps(event) + "\n", end="", flush=True)


def main() -> None:
    # Nearly all that is made while importing stays, so looking for garbage then is wasted.
    gc.disable()
    folder, select, environment = Path.cwd(), json.loads(sys.argv[1]), dict(os.environ)
    from qxdb.run import head_start, quick_dbt, unchanged
    from qxdb.study import managed_models
    from qxdb.study.folder import Study

    try:
        with for_the_user():
            managed_models.refresh(Study(folder))
            os.environ[unchanged.VARIABLE] = unchanged.state(folder, select, environment)
            head_start.begin(Study(folder), not select, partial(_event, "JinjaLogInfo", "info"))
    except QxdbError as error:
        _event(REFUSAL, "error", str(error))
        sys.exit(1)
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
