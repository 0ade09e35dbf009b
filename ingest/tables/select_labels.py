"""What a select table's header calls its ages at issue and its durations."""

import re
from typing import Literal, NamedTuple

from ..words import words
from . import labels
from .labels import bare

RowAges = Literal["issue_age", "age"]

COLLECTION_CORNER = "row\\column"
"""As the Society of Actuaries' site writes a table to CSV or Excel."""
_ISSUE_AGE = (
    r"(?:iss(?:ue)?|entry|select(?:ion)?|inception)age(?:x|a[nl]b)?|ageat(?:issue|entry|selection|"
    r"inception)x?|age(?:a|de?)l?a?(?:entree|souscription|adhesion)|(?:eintritts|beitritts)alter"
)
_ATTAINED_AGE = r"(?:att(?:ained|d|n)?|ult(?:imate)?|current)age\w{0,3}|erreichtesalter|ageatteint"
_DURATION = (
    r"dur(?:ations?)?|pol(?:icy)?(?:years?|yr|duration)|years?since(?:issue|entry|selection)|"
    r"select(?:years?|period)|anciennete|duree|(?:versicherungs|selektions)jahr|dauer"
)
_ULTIMATE = r"ult(?:imate|ime)?(?:rates?|qx?|mortality)?|qx?ult(?:imate)?"
_OPEN = r"\+|(?:and|or|&)(?:over|later|more|above)|etplus"


class Duration(NamedTuple):
    number: int | None
    """As it is written. None in `Ultimate`."""
    is_ultimate: bool = False
    rows: RowAges | None = None
    """What its notation makes of the row's age. Then `number` counts from 0."""
    is_bare: bool = False
    """Whether it could as well label something else."""


def _as_typed(symbols: str) -> str:
    """`q_{[x - 1] + 1}` as `q[x-1]+1`."""
    return re.sub("[\u2013\u2212]", "-", re.sub(r"[\s_{}]", "", symbols.lower()))


def names_issue_age(label: str) -> bool:
    in_brackets = re.fullmatch(r"(?i)(age)?\s*\[[xy]\]", label.strip())
    return bool(in_brackets or re.fullmatch(_ISSUE_AGE, bare(label)))


def names_attained_age(label: str) -> bool:
    shifted = re.fullmatch(r"(?i)(age)?\s*[xy] ?\+ ?(\d+|[nt])", label.strip())
    return bool(shifted or re.fullmatch(_ATTAINED_AGE, bare(label)))


def names_age(label: str) -> bool:
    """Of any kind."""
    plain = labels.place_column(label) == "age" or label.strip().lower() == COLLECTION_CORNER
    return plain or names_issue_age(label) or names_attained_age(label)


def names_duration(label: str) -> bool:
    return bool(re.fullmatch(f"(?:{_DURATION})t?", bare(label)))


def mentions_selection(text: str) -> bool:
    said = r"\b(?:select|durations?|policy years?|anciennete|selektion\w*)\b"
    return bool(re.search(said, " ".join(words(text[:2000]))))


def rows_in(text: str) -> RowAges | None:
    """A title's `q[x-t]+t` has attained ages for rows, and its `q[x]+t` ages at issue."""
    text = _as_typed(text[:5000])
    if re.search(r"\[[xy]-[a-z]\]", text):
        return "age"
    return "issue_age" if re.search(r"\[[xy]\]\+[a-z]", text) else None


def without_parts(name: str) -> str:
    """`Smokers` for the sheets `Smokers select` and `Smokers ultimate`."""
    return re.sub(r"(?i)(?<![a-z])(sel(ect)?|ult(imate)?)(?![a-z])", "", name).strip(" -_,")


def duration(label: str) -> Duration | None:
    """`3`, `Duration 3`, `2+`, `Ultimate`; and `q[x]+1`, `q[x-1]+1`, `qx+2`."""
    text = _as_typed(label[:100])
    symbol = re.sub(r"^10+[*×]?|[()]", "", text)
    if found := re.fullmatch(r"q\[[xy](?:-(\d\d?))?\](?:\+(\d\d?))?", symbol):
        if found[1] and found[1] != found[2]:
            return None
        rows: RowAges | None = "age" if found[1] else "issue_age" if found[2] else None
        return Duration(int(found[2] or 0), rows=rows)
    if found := re.fullmatch(r"q[xy]\+(\d\d?)", symbol):
        return Duration(int(found[1]), True, "issue_age")
    if symbol in ("qx", "qy"):
        return Duration(None, True, "age", is_bare=True)
    if re.fullmatch(_ULTIMATE, bare(label)):
        return Duration(None, True)
    if re.fullmatch(r"select(?:rates?|qx?)?|qx?select", bare(label)):
        return Duration(0, is_bare=True)
    pattern = rf"(?:({_DURATION})\.?|years?|yr|py|[dtx]=?)?(\d\d?)(?:\.0)?({_OPEN})?"
    if found := re.fullmatch(pattern, text, re.ASCII):
        return Duration(int(found[2]), bool(found[3]), is_bare=not (found[1] or found[3]))
    return None
