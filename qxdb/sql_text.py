"""Names and values written into SQL, so that a user's text stays text."""


def text(value: object) -> str:
    """A SQL string, for the statements that take no parameters."""
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
