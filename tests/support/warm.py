"""Run `qxdb` and `dbt` as forks of one process that has imported them.

Importing takes half the time of a small build. Each command still has its own process. Tests of
the start itself, of signals and of terminals start a new Python, as `.ci/installed` does.
"""

import atexit
import gc
import json
import os
import subprocess
import sys
import tempfile
import traceback
from functools import cache
from pathlib import Path


@cache
def _server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    server = subprocess.Popen([sys.executable, "-P", __file__], **pipes)
    atexit.register(server.communicate)
    return server


def run(program, arguments, cwd, stdin):
    """Its status, and its standard output followed by its standard error."""
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        for path, text in zip(streams, (stdin, "", ""), strict=True):
            path.write_text(text, "utf-8")
        request = [[program, *arguments], Path(cwd or ".").resolve(), dict(os.environ), streams]
        print(json.dumps(request, default=str), file=_server().stdin)
        status = int(_server().stdout.readline())
        return status, "".join(path.read_text("utf-8") for path in streams[1:])


def _fork(main, argv, cwd, environment, descriptors):
    if child := os.fork():
        return child
    status = 1
    try:
        for number, descriptor in enumerate(descriptors):
            os.dup2(descriptor, number)
        sys.stdin = open(0, encoding="utf-8", closefd=False)  # noqa: SIM115
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv[:] = argv
        status = main()
    except SystemExit as stop:
        status = stop.code
    except BaseException:
        traceback.print_exc()
    finally:
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status or 0)


def _wait(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _parse_once():
    """So that the forks find dbt's schemas built, and the macros compiled."""
    from dbt.cli.main import dbtRunner
    from dbt_common.clients.jinja import template_cache

    from qxdb.paths import ROOT

    with tempfile.TemporaryDirectory() as folder:
        places = {"project-dir": ROOT, "profiles-dir": ROOT, "target-path": folder}
        options = [f"--{name}={place}" for name, place in places.items()]
        # The static parser starts threads, and a fork would wait for them for ever.
        options += ["--no-static-parser", "--log-level=none", f"--log-path={folder}"]
        parsed = dbtRunner().invoke(["parse", *options])
    assert parsed.success, parsed.exception
    for macro in parsed.result.macros.values():
        template_cache.get_node_template(macro)


def _serve():
    gc.disable()
    from dbt.cli.main import cli

    import qxdb.cli
    import qxdb.plugin
    import qxdb.report
    from qxdb.run import build, launch
    from qxdb.udfs.sql import workers
    from qxdb.udfs.sql.declaration import methods

    class Launched:
        """In place of the process that `qxdb build` starts."""

        def __init__(self, command, cwd, env, **_):
            (reading, writing), (heard, told) = os.pipe(), os.pipe()
            self.stdin = os.fdopen(told, "w")

            def main():
                self.stdin.close()
                launch.main()

            self._child = _fork(main, command[-2:], cwd, env, [heard, writing, writing])
            os.close(writing)
            os.close(heard)
            self.stdout = os.fdopen(reading, encoding="utf-8", errors="replace")

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.stdout.close()
            self.stdin.close()
            self.returncode = _wait(self._child)

    build.Popen = Launched
    # The other tests have the other cores, so a worker would only cost its start.
    workers.SECONDS_PER_WORKER, workers.EARLY_WORKERS = float("inf"), 0
    methods()
    workers.load(workers.LOADED_ON_USE)
    _parse_once()
    gc.freeze()
    gc.enable()
    mains = {"qxdb": qxdb.cli.main, "dbt": lambda: cli(prog_name="dbt")}
    for line in sys.stdin:
        argv, cwd, environment, streams = json.loads(line)
        descriptors = [os.open(path, os.O_RDWR) for path in streams]
        status = _wait(_fork(mains[argv[0]], argv, cwd, environment, descriptors))
        for descriptor in descriptors:
            os.close(descriptor)
        print(status, flush=True)


if __name__ == "__main__":
    _serve()
