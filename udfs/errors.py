"""The error that a method raises for its user."""


class MethodError(Exception):
    """A cause and what to try, as one clause. The mechanism adds the function and the key."""
