"""The words of mortality tables, with a file for each language and one for symbols.

Each entry lists regular expressions, in lower case and without accents or punctuation.
`{NAME}` stands for another entry of the same part, or for nothing.

| Part of a file | Holds |
| --- | --- |
| `places`, `measures` | Whole names of columns, without spaces. Each is enough by itself |
| `sexes`, `titles`, `units`, `subjects` | Words in a header or a title, likewise |
| `ages` | The words around an age. These keep their accents and signs |
| `hints` | Words that only confirm what a table's numbers show, or choose where they cannot |

A word added outside `hints` can change how an existing study reads its files.
"""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ..words import words

LANGUAGES: dict[str, dict[str, Any]] = {
    path.stem: tomllib.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).parent.glob("*.toml"))
}


@cache
def pattern(entry: str) -> str:
    """That of an entry such as `measures.q`, in any language."""
    part, name = entry.split(".")
    found = [word for own in LANGUAGES.values() for word in own.get(part, {}).get(name, [])]
    if not found:
        raise KeyError(entry)
    joined = f"(?:{'|'.join(found)})"
    for other in set(re.findall(r"\{([a-z_]+)\}", joined)):
        joined = joined.replace(f"{{{other}}}", pattern(f"{part}.{other}") + "?")
    return joined


def says(expression: str, text: str) -> bool:
    """Whether some whole words of the text match."""
    return bool(_compiled(expression).search(_plain(text[:1000])))


@cache
def _compiled(expression: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{expression})\b")


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    return " ".join(words(text))
