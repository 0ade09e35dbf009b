"""A private folder for working files."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import gettempdir


@contextmanager
def scratch_folder(parent: Path | None) -> Iterator[Path]:
    """Made in one try. On Windows, `tempfile` takes a refusal for a name in use, and tries on."""
    folder = Path(parent or gettempdir(), f"qxdb-{secrets.token_hex(8)}")
    folder.mkdir(mode=0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
