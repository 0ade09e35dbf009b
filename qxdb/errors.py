"""The error that qxdb raises for its user."""


class QxdbError(Exception):
    """Says what is wrong, where, and what to do. Commands show it with no traceback."""
