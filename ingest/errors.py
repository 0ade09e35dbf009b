"""What a reader raises for its user."""

import json
from collections.abc import Sequence


class IngestError(Exception):
    """Says what is wrong, where, and what to do."""


class Question(IngestError):
    """The file cannot tell. Each answer is a line for `study.yml`."""

    def __init__(self, doubt: str, *answers: str) -> None:
        which = "this line" if len(answers) == 1 else "one of these lines"
        lines = "".join(f"\n    {answer}" for answer in answers)
        super().__init__(f"{doubt}. Add {which} to study.yml, or give it with --set:{lines}")


def exactly(text: str) -> str:
    """A user's text in a line that they will paste, so never cut short."""
    return quoted(text, len(text))


def quoted(text: str, longest: int = 80) -> str:
    """A user's text for a message. It is valid YAML too, and has no control character."""
    return json.dumps(text if len(text) <= longest else text[:longest] + "...", ensure_ascii=False)


def listing(items: Sequence[object], most: int = 10) -> str:
    """The first few, for a message."""
    return ", ".join(map(str, items[:most])) + (", ..." if items[most:] else "")
