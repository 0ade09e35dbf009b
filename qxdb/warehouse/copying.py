"""Copy a warehouse, which after many versions is gigabytes."""

import mmap
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

LARGE_BYTES, PART_BYTES, WRITERS = 256 << 20, 32 << 20, 4


def copy(source: Path, target: Path) -> None:
    size = source.stat().st_size
    # Not every file system takes direct writes. Any other fault will come again below.
    with suppress(OSError):
        if size >= LARGE_BYTES and _directly(source, target, size) == size:
            return
    shutil.copyfile(source, target)


def _directly(source: Path, target: Path, size: int) -> int:
    """The bytes written. They go straight to the disk, with no second copy in memory."""
    if sys.platform != "linux":
        return 0
    with (
        source.open("rb") as old,
        mmap.mmap(old.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
        open(target, "wb", 0, opener=lambda at, how: os.open(at, how | os.O_DIRECT, 0o666)) as new,
        ThreadPoolExecutor(WRITERS) as threads,
    ):

        def write(start: int) -> int:
            with memoryview(mapped) as whole, whole[start : start + PART_BYTES] as part:
                return os.pwrite(new.fileno(), part, start)

        os.posix_fallocate(new.fileno(), 0, size)
        return sum(threads.map(write, range(0, size, PART_BYTES)))
