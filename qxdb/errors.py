"""The errors that qxdb raises for its user."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

from qxdb.ingest.errors import IngestError

_NOT_LOCKS = errno.EACCES, errno.ENOENT, errno.EISDIR, errno.EROFS, errno.ENOSPC


class QxdbError(Exception):
    """Says what is wrong, where, and what to do. Commands show it with no traceback."""


def is_locked(error: Exception) -> bool:
    """Whether DuckDB could not open a database because another program has it.

    On Windows the cause is in the user's language, so only DuckDB's own words are looked for.
    """
    text = str(error)
    has_other_cause = any(os.strerror(code) in text for code in _NOT_LOCKS)
    is_refused = "Cannot open file" in text and not has_other_cause
    return is_refused or "Could not set lock" in text or "is already open in" in text


@contextmanager
def for_the_user(kind: type[Exception] = QxdbError) -> Iterator[None]:
    """Raise each error that the user can mend as this one kind. qxdb's own faults pass through."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (QxdbError, IngestError) as error:
        raise kind(str(error)) from None
    except OSError as error:
        sentence = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        raise kind(sentence) from None
