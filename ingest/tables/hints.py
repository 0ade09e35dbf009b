"""What a label suggests, in any of the languages. The numbers must bear it out."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

from ..languages import LANGUAGES, pattern, says
from ..words import words
from . import labels
from .labels import Interval

_MEASURES = (
    "beside", "other", "q", "mu", "rate", "survivors", "deaths_amount", "exposure_amount",
    "initial_exposure", "exposure", "deaths", "population",
)  # fmt: skip
"""In the order tried: a `probability of surviving` is none of dying. A `rate` is q or mu."""
_YEAR = r"(?<![\d.,])(?:1[6-9]|2[01])\d\d"
_PERIOD = re.compile(
    rf"(?<!\d)({_YEAR}|(?<=\D[.,])\d{{4}})(?: ?(?:({pattern('ages.until')})|{pattern('ages.to')}|"
    r"[/_:]|al) ?(\d{4})|[-–/](\d\d)(?![-/]\d))?(?!\d)"
)
_DATE = r"\d\d?[./-]\d\d?[./-]\d{4}|\d{4}-\d\d-\d\d|" + pattern("hints.month") + r"\b.{0,8}?\d{4}"


@cache
def _any(*names: str) -> str:
    """Their hints, and for a sex the words that are enough by themselves."""
    entries = [f"hints.{name}" for name in names] + [f"sexes.{n}" for n in names if n in "FMT"]
    return "|".join(map(pattern, entries))


@lru_cache(maxsize=10_000)
def mentions(name: str, text: str) -> bool:
    """Also where a word is broken over lines, or run together with the next."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return any(says(_any(name), own) for own in {text, spaced, re.sub(r"-\s*", "", text)})


def is_total(text: str) -> bool:
    return bool(re.fullmatch(_any("total"), " ".join(words(text))))


@lru_cache(maxsize=10_000)
def measure(text: str) -> str | None:
    """By its words, or else by its symbol. One of `_MEASURES`."""
    plain = re.sub(r"\s*\(.*\)\s*$", "", text)
    found = next((m for m in _MEASURES if mentions(m, text) or mentions(m, plain)), None)
    if found in ("deaths", "rate") and unit(text):
        found = "mu" if mentions("population", text) else "rate"
    if found not in (None, "rate", "mu"):
        return found
    if not found and re.search(r"(?<![a-zA-Z])n?L[ _(]*[xX]", text):
        return "other"  # Years lived.
    symbols = ("q", "mu") if found else ("q", "mu", "survivors", "other")
    return next((m for m in symbols if says(_any(f"{m}_symbol"), text)), found)


def unit(text: str) -> float | None:
    worded = (per for per in (100_000, 1000, 100) if mentions(str(per), text))
    return labels.per_in(re.sub(r"(?i)\bpor(?: cada)?\b", "per", text)) or next(worded, None)


def sex(text: str) -> str | None:
    found = [own for own in "FMT" if mentions(own, text)]
    return "T" if {"F", "M"} <= set(found) else next(iter(found), None)


def is_understood(name: str) -> bool:
    """Whether what was taken for a mere name is a sex, a measure or a year."""
    return bool(
        sex(name) or mentions("sex", name) or measure(name) or (period(name) and not rest(name))
    )


def sexes(texts: Iterable[str], header: str) -> dict[str, str]:
    """Of the texts that stand together, those that are sexes. A letter goes by its pair and by the
    header's language, as M may be for mujeres."""
    texts = set(texts)
    found = {text: own for text in texts if (own := sex(text))}
    marks = {text: text.strip("_. ").upper() for text in texts if len(text.strip("_. ")) == 1}
    spoken = [
        own
        for own in LANGUAGES.values()
        if "letters" in own and says("|".join(own["hints"]["sex"] + own["hints"]["age"]), header)
    ]
    pairs = [pair for own in spoken or LANGUAGES.values() for pair in own.get("letters", [])]
    used, is_named = set(marks.values()) - set("TBU09"), mentions("sex", header)
    pairs = [pair for pair in (*pairs, *["12"] * is_named) if used <= set(pair)]
    if pairs and (is_named or len(used) == 2):
        for text, mark in marks.items():
            meanings = {"MF"[pair.index(mark)] for pair in pairs if mark in pair} or {"T"}
            if len(meanings) == 1 and mark not in "U09":
                found[text] = meanings.pop()
    return found | {text: "T" for text in texts if (found or is_named) and is_total(text)}


@lru_cache(maxsize=10_000)
def age(text: str) -> Interval | None:
    """With any mark of a footnote."""
    if re.fullmatch(pattern("ages.birth"), text.lower()):
        return Interval(0, None)
    found = labels.age_interval(re.sub(r"\s*(?:[*†¹²³]+|[(\[]\w[)\]]| \d\))$", "", text))
    return found if found and (found.first <= 150 or found.last == float("inf")) else None


@lru_cache(maxsize=10_000)
def period(text: str, is_title: bool = False) -> Interval | None:
    """The one year, or short period, that it names. A title's dates are those of publication."""
    text = text[:1000].lower()
    if is_title:
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
        text = "" if "©" in text else re.sub(rf"\b(?:{_DATE})|\d{{4}}.based", "", text)
        text = re.split(rf"\b(?:{_any('remark')})\b", text)[0]
    found = set()
    for first, until, last, short in _PERIOD.findall(text):
        years = int(last) - bool(until) - int(first) if last else 0
        years = (int(short) - int(first)) % 100 if short else years
        if 0 <= years <= labels.LONGEST_SHORT_PERIOD and re.fullmatch(_YEAR, first):
            found.add(Interval(int(first), int(first) + years if years else None))
    return found.pop() if len(found) == 1 else None


def written(years: Interval) -> str:
    return f"{years.first}-{years.last:g}" if years.last else str(years.first)


@lru_cache(maxsize=10_000)
def rest(text: str) -> str:
    """Its words, but for a sex or a year."""
    plain = "" if is_total(text) else " ".join(words(_PERIOD.sub("", text[:200].lower())))
    return " ".join(re.sub(rf"\b(?:{_any(*'TFM')})\b", "", plain).split())
