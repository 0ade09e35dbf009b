"""Names and codes, compared as people mean them."""

import re
import unicodedata
from functools import lru_cache


def words(text: str) -> list[str]:
    """The words of a text, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("№", "no"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", bare.casefold())


@lru_cache(maxsize=1024)
def squeezed(text: str) -> str:
    """`Date d'entrée`, `DATE_D_ENTREE` and `DateDEntree` are all `datedentree`."""
    return "".join(words(text))
