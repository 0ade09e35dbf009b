"""What a method tells its user."""


class MethodError(Exception):
    """A cause and what to try, as one clause. The mechanism adds the function and the key."""


class MethodWarning(UserWarning):
    """A result stands, but its user must know something of it, such as a key that was skipped."""
