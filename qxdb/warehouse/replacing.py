"""Change the warehouse by renaming a changed copy over it.

So a reader never sees a half-written file, and a writer that fails or is killed leaves the last
warehouse as it was. Writers take turns, under a lock that ends with its process.
"""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from qxdb import warehouse
from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.sql_text import text
from qxdb.warehouse import blocks, schema, seals

WAIT_SECONDS = 600
RETRY_SECONDS = 0.1, 0.2, 0.5, 1, 2, 4
"""The pauses between tries to rename. On Windows a reader, or a virus scanner, blocks it."""


@dataclass
class Draft:
    connection: DuckDBPyConnection
    """It has the copy attached as `warehouse`."""
    changed: bool = False


def kept(path: Path) -> Path:
    """Where a finished copy waits if it could not be renamed."""
    return _beside(path.resolve(), "ready")


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


@contextmanager
def at_rest(path: Path) -> Iterator[DuckDBPyConnection | None]:
    """The warehouse, to read. None if there is none, or if a writer has left anything to settle."""
    path = path.resolve()
    if not path.exists() or any(_beside(path, s).exists() for s in ("ready", "draft", "wal")):
        yield None
        return
    with duckdb.connect() as connection:
        try:
            warehouse.attach(connection, path, "read_only", path)
        except (QxdbError, OSError):
            yield None  # Drafting says what is wrong, or is not hindered by it.
            return
        with warehouse.reading(path):
            yield connection


@contextmanager
def drafting(path: Path, say: Say) -> Iterator[Draft]:
    """A copy to work in, which replaces the warehouse if it is marked as changed.

    If a finished copy is waiting, the work starts from that, so that its versions are not lost.
    """
    path = path.resolve()
    copy = _beside(path, "draft")
    try:
        with _turn(path, say):
            try:
                with _open(path, copy) as draft:
                    yield draft
                    if draft.changed:
                        draft.connection.execute("commit; checkpoint warehouse")
                if draft.changed:
                    _put_in_place(copy, path)
            finally:
                _discard(copy)
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
        raise QxdbError(
            f"{path} is as it was, because its new copy cannot be written ({cause}). Check that "
            "its folder can be written to, has room for a second copy of it, and that no program "
            "has it open for writing."
        ) from None


@contextmanager
def _turn(path: Path, say: Say) -> Iterator[None]:
    lock = FileLock(_beside(path, "lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        say(f"Waiting for another qxdb to finish writing {path}.")
        try:
            lock.acquire(timeout=WAIT_SECONDS)
        except Timeout:
            raise QxdbError(f"Another qxdb is still writing {path}; try again later.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _open(path: Path, copy: Path) -> Iterator[Draft]:
    log = _beside(path, "wal")
    if log.exists() and log.stat().st_size:
        raise QxdbError(
            f"A program has written to {path} and not closed it. Close that program, or open and "
            "close the file once in DuckDB, then try again. Open a warehouse read-only."
        )
    ready, seal = kept(path), None
    if ready.exists() and path.exists():
        with _copied(path, copy) as connection:
            _, seal = seals.last(connection)
    with _copied(ready if ready.exists() else path, copy) as connection:
        known = "from warehouse.lineage.publications where seal = ?"
        if seal and not connection.execute(known, [seal]).fetchall():
            raise QxdbError(
                f"{ready} was kept from a build on another warehouse than {path}. Delete it."
            )
        yield Draft(connection, changed=ready.exists())


@contextmanager
def _copied(source: Path, copy: Path) -> Iterator[DuckDBPyConnection]:
    """In a DuckDB of its own, since a full disk ends the whole instance."""
    _discard(copy)
    storage = f"storage_version {text(warehouse.STORAGE_VERSION)}"
    config = {"memory_limit": "2GiB", "temp_directory": str(_beside(copy, "tmp"))}
    # A draft that is cut short is thrown away, and a finished one is flushed once.
    config |= {"fsync_mode": "none", "checkpoint_threshold": "1TB"}
    unlogged = "recovery_mode no_wal_writes"
    with duckdb.connect(config=dict(config)) as connection:
        if source.exists():
            shutil.copyfile(source, copy)
            sound = blocks.sound(copy)
            warehouse.attach(connection, copy, f"read_write, {unlogged}", source)
            with warehouse.reading(source):
                blocks.check(connection, sound)
            connection.execute("use warehouse; begin")
        else:
            connection.execute(
                f"attach {text(copy)} as warehouse ({storage}, {unlogged}); use warehouse; begin"
            )
            schema.create(connection)
        yield connection


def _put_in_place(copy: Path, path: Path) -> None:
    with copy.open("r+b") as opened:
        os.fsync(opened.fileno())
    if path.exists():
        # Readers may have their rights from the file's group. Not every file system has either.
        with suppress(OSError, AttributeError):
            os.chown(copy, -1, path.stat().st_gid)
        with suppress(OSError):
            shutil.copymode(path, copy)
    # From here a kill loses nothing: the next writer finds the finished copy.
    ready = kept(path)
    is_in_place = _rename(copy, ready) and _rename(ready, path)
    if copy.exists():
        raise QxdbError(f"{ready} cannot be replaced. Close the programs that have it open.")
    _flush_folder(path.parent)
    if not is_in_place:
        raise QxdbError(
            f"{path} cannot be replaced, probably because a program has it open. The finished "
            f"work is kept as {ready.name}. Close that program, then run `qxdb publish` in "
            f"{path.parent}."
        )


def _rename(source: Path, target: Path) -> bool:
    for pause in (0, *RETRY_SECONDS):
        time.sleep(pause)
        with suppress(PermissionError):
            source.replace(target)
            return True
    return False


def _flush_folder(folder: Path) -> None:
    """Make a rename outlast a power cut."""
    if os.name == "nt":
        return  # Windows cannot open a folder.
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems have no such call.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise QxdbError(
                f"{folder} cannot be flushed to disk ({error.strerror}), so a power cut could "
                "undo this publication. Check the disk."
            ) from None
    finally:
        os.close(descriptor)


def _discard(copy: Path) -> None:
    for file in (copy, _beside(copy, "wal")):
        file.unlink(missing_ok=True)
    shutil.rmtree(_beside(copy, "tmp"), ignore_errors=True)
