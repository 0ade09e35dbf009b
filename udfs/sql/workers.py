"""Run the methods on every core. Python's threads take turns, so the others work in processes.

This process does the work until it proves long enough to repay a worker's start. Each worker ends
when it has been idle for a while, or when this process ends, however that happens.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from ..errors import MethodWarning

SECONDS_PER_WORKER = 0.7
"""Another worker is started for each such stretch of work."""
EARLY_WORKERS, IDLE_SECONDS = 4, 120
LOADED_ON_USE = (
    "scipy.interpolate", "scipy.ndimage", "scipy.optimize", "scipy.spatial",
    "statsmodels.nonparametric.smoothers_lowess",
)  # fmt: skip
Result = TypeVar("Result")
_thread_pools = cache(ThreadpoolController)


class WorkerError(Exception):
    """A worker ended without an answer. Its text is a clause for the user."""


def _here(task: Callable[[], Result]) -> Result:
    """On matrices this small, BLAS is faster on one thread, and rounds alike on any core count."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        return task()


def load(modules: Sequence[str]) -> None:
    for name in modules:
        import_module(name)


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
        )
        self.last_used = time.monotonic()

    def run(self, task: Callable[[], Result]) -> tuple[Result] | None:
        """None if the task raised. The caller then does it, and meets the fault for itself."""
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(task, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
            result: tuple[Result] | None = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.end()
            raise WorkerError(
                f"a worker process died (status {self._process.returncode}), perhaps for lack of "
                "memory; try again, or with fewer threads"
            ) from None
        except BaseException:
            self.end()  # Or the next task would be given this one's answer.
            raise
        self.last_used = time.monotonic()
        return result

    @property
    def has_ended(self) -> bool:
        return self._process.returncode is not None

    def end(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            pass


class _Pool:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._idle: list[_Worker] = []
        self._is_busy_here = False
        self._started = self._ready = 0
        self._seconds = 0.0

    def run(self, task: Callable[[], Result], cores: int) -> Result:
        self.start(int(self._seconds / SECONDS_PER_WORKER), cores)
        worker, started = self._take(cores), time.monotonic()
        try:
            done = worker.run(task) if worker else (_here(task),)
        finally:
            with self._changed:
                self._seconds += time.monotonic() - started
                if not worker:
                    self._is_busy_here = False
                elif worker.has_ended:
                    self._started, self._ready = self._started - 1, self._ready - 1
                else:
                    self._idle.append(worker)
                self._changed.notify_all()
        return done[0] if done else self.run(task, cores=1)

    def start(self, workers: int, cores: int, modules: Sequence[str] = ()) -> None:
        """They start on the cores that this process leaves."""
        with self._changed:
            turns = threading.Semaphore(cores - 1)
            while self._started < min(workers, cores) * (cores > 1):
                self._started += 1
                threading.Thread(target=self._keep_one, args=[modules, turns], daemon=True).start()

    def _take(self, cores: int) -> _Worker | None:
        """None for this process, which makes up the number until every core has a worker."""
        with self._changed:
            while not (cores > 1 and self._idle):
                if not self._is_busy_here and (cores == 1 or self._ready < cores):
                    self._is_busy_here = True
                    return None
                self._changed.wait()
            return self._idle.pop()

    def _keep_one(self, modules: Sequence[str], turns: threading.Semaphore) -> None:
        """One that cannot start is not replaced."""
        try:
            with turns:
                worker = _Worker()
                worker.run(partial(load, modules))
        except (OSError, WorkerError) as error:
            return warnings.warn(f"One core is left unused: {error}.", MethodWarning, stacklevel=1)
        with self._changed:
            self._idle.append(worker)
            self._ready += 1
            self._changed.notify_all()
        while True:
            time.sleep(IDLE_SECONDS)
            with self._changed:
                if worker in self._idle and time.monotonic() - worker.last_used > IDLE_SECONDS:
                    self._idle.remove(worker)
                    self._started, self._ready = self._started - 1, self._ready - 1
                    self._seconds = 0.0
                    self._changed.notify_all()
                    return worker.end()


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_pool=_Pool()))


def prepare(cores: int) -> None:
    """Start the first workers now, for a caller that knows of long work to come."""
    _pool.start(EARLY_WORKERS, cores, LOADED_ON_USE)


def run_all(tasks: Sequence[Callable[[], Result]], cores: int) -> Iterator[Result]:
    """Each task's result, in order. Those not yet begun are dropped if the caller stops."""
    if cores == 1 or len(tasks) == 1:
        yield from (_pool.run(task, cores) for task in tasks)
        return
    with ThreadPoolExecutor(cores) as threads:
        yield from threads.map(lambda task: _pool.run(task, cores), tasks)


def take_standard_input() -> int:
    """A descriptor for it alone. On Windows, a thread that waits on descriptor 0 stalls imports."""
    descriptor = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    return descriptor


def serve() -> None:
    """A worker's life. Tasks come on standard input; when that closes it ends, even in mid-task."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tasks, results = os.fdopen(take_standard_input(), "rb"), sys.stdout.buffer
    sys.stdout = sys.stderr
    from .declaration import methods

    def answer(task: Callable[[], object]) -> None:
        try:
            reply = pickle.dumps((_here(task),), pickle.HIGHEST_PROTOCOL)
        except BaseException:
            reply = pickle.dumps(None)
        results.write(reply)
        results.flush()

    methods()
    working = ThreadPoolExecutor(1)
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            working.submit(answer, pickle.load(tasks))
    os._exit(0)
