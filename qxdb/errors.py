"""The errors that qxdb raises for its user."""

from collections.abc import Iterator
from contextlib import contextmanager

from qxdb.ingest.errors import IngestError


class QxdbError(Exception):
    """Says what is wrong, where, and what to do. Commands show it with no traceback."""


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
