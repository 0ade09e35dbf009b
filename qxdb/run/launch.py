"""dbt as `qxdb build` runs it, in a process of its own: its one argument lists the selectors."""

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
    environment = dict(os.environ)
    from dbt.cli.main import cli

    from qxdb.run import unchanged
    from qxdb.study import managed_models
    from qxdb.study.folder import Study

    folder, select = Path.cwd(), json.loads(sys.argv[1])
    try:
        with for_the_user():
            managed_models.refresh(Study(folder))
            os.environ[unchanged.VARIABLE] = unchanged.state(folder, select, environment)
    except QxdbError as error:
        print(
            json.dumps({"info": {"name": REFUSAL, "level": "error", "msg": str(error)}, "data": {}})
        )
        sys.exit(1)
    # The user's variables reach `env_var`, but those meant for other projects do not redirect this.
    for option in (*cli.params, *cli.commands["build"].params):
        option.envvar = None
    sys.argv[1:] = ["build", "--project-dir", str(folder), "--profiles-dir", str(folder)]
    sys.argv += ["--log-format", "json", "--no-use-colors", "--log-level-file", "info"]
    sys.argv += [f"--select={selector}" for selector in select]
    cli(prog_name="dbt")


if __name__ == "__main__":
    main()
