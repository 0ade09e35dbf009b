"""Have a `dbt` command give way to a fresh one, in a process that ends with this one.

That is needed when the models that dbt has parsed have just been replaced, and for `dbt retry`:
it would run only the nodes that failed, and so publish only a part of the study.
"""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from subprocess import PIPE, Popen
from typing import NoReturn

import click
from dbt.cli.flags import command_params
from dbt.cli.types import Command
from dbt.flags import get_flags
from dbt.utils import args_to_dict
from dbt_common.events.base_types import EventMsg
from dbt_common.events.event_manager_client import add_callback_to_manager, cleanup_event_logger

from qxdb.errors import QxdbError
from qxdb.messages import Say

_DBT = (
    "from qxdb.run.launch import end_with_parent; end_with_parent();"
    "from dbt.cli.main import cli; cli(prog_name='dbt')"
)
_OF_THE_DISPLAY = "log_format", "log_level", "use_colors", "show"


def with_new_models(say: Say) -> NoReturn:
    """Run the same command again, before the database is opened."""
    if Path(sys.argv[0]).stem.lower() == "dbt":
        say("qxdb's models in this study are now up to date; starting again.")
        _give_way(sys.argv[1:], lambda: None)
    raise QxdbError("qxdb's models in this study are now up to date; run dbt again.")


def is_retry() -> bool:
    """Known on dbt's main thread only. dbt's flags are those of the command that is retried."""
    return click.get_current_context().info_name == "retry"


def in_full(close_database: Callable[[], None], say: Say) -> NoReturn:
    """Run all of the command that is being retried."""
    command = get_flags().WHICH
    if "retry" in sys.argv:
        given = json.loads(json.dumps(args_to_dict(get_flags()), default=str))
        options = {name: v for name, v in given.items() if not name.startswith(_OF_THE_DISPLAY)}
        say(f"Repeating all of the last dbt {command}. The tables that still stand are skipped.")
        _give_way(command_params(Command.from_str(command), options), close_database)
    raise QxdbError(f"A retry would publish only a part of the study; invoke {command} again.")


def _give_way(arguments: Sequence[str], close_database: Callable[[], None]) -> None:
    """Silence this run. Once it has stopped, run dbt afresh, and exit with that run's status."""

    def run_afresh(event: EventMsg) -> None:
        if event.info.name == "CommandCompleted":
            close_database()
            with Popen([sys.executable, "-P", "-c", _DBT, *arguments], stdin=PIPE) as dbt:
                sys.exit(dbt.wait())

    sys.stdout.flush()
    cleanup_event_logger()
    add_callback_to_manager(run_afresh)
