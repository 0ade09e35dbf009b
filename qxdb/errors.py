"""The errors that qxdb raises for its user."""

from qxdb.ingest.errors import IngestError


class QxdbError(Exception):
    """Says what is wrong, where, and what to do. Commands show it with no traceback."""


def message(error: BaseException) -> str | None:
    """The sentence for an error that the user can mend, or None for a fault of qxdb's own."""
    if isinstance(error, QxdbError | IngestError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return None
