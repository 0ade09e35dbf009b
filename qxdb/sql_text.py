"""Names and values written into SQL, so that a user's text stays text."""

from collections.abc import Iterable


def text(value: object) -> str:
    """A SQL string, for the statements that take no parameters."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def leading(names: Iterable[str]) -> str:
    """The start of a list of columns, each with its comma. There may be none."""
    return "".join(f"{identifier(name)}, " for name in names)
