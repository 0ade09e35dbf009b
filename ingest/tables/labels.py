"""What the words of a header, a title or a file's name say about a table."""

import re
from functools import lru_cache
from typing import NamedTuple, get_args

from ..languages import pattern, says
from ..options import Measure, Sex
from ..words import squeezed, words
from .series import COUNTS

_SEXES: dict[Sex, str] = {sex: pattern(f"sexes.{sex}") for sex in get_args(Sex)}
_SEX_CODES: dict[str, Sex] = {
    **dict.fromkeys(("f", "w", "2"), "F"),
    **dict.fromkeys(("m", "h", "1"), "M"),
    **dict.fromkeys(("t", "b", "u", "total", "ttotal", "both", "all", "persons"), "T"),
    **dict.fromkeys(("ensemble", "tous", "insgesamt", "gesamt", "zusammen"), "T"),
}
_PLACES = {
    role: re.compile(pattern(f"places.{role}"))
    for role in ("age", "width", "year", "last_year", "cohort", "sex", "basis", "population")
}
_MEASURES = {
    measure: re.compile(pattern(f"measures.{measure}"))
    for measure in ("q", "mu", "survivors", *COUNTS)
}
_SYMBOLS = {
    "q": r"n?[qQ](?:bar)?(?:[_(]?[xyu]\)?)?",
    "mu": r"n?m[_(]?[xy]\)?|mu",
    "survivors": r"l[_(]?[xy]\)?",
}
"""How a longer name starts, as in `qx2001G` or `lx1950`."""
_TITLES: tuple[Measure, ...] = ("survivors", "q", "mu", "exposure", "deaths", "headcount")
_IMPROVEMENT = r"improvements?|ameliorations?|(?:reduction|trend) factors?|mp ?20\d\d"
_PER = re.compile(
    r"(?:per|pour|for|pro|je|x|×|\*|/)\s*(1(?:[ ,.\u00a0\u202f]?0){2,6})(?!\d)"
    r"|^(10{2,6})\s*[*x×]?\s*(?=[qm])",
    re.IGNORECASE,
)
_PER_WORDS = {pattern(f"units.{per}"): float(per) for per in (100_000, 10_000, 1000, 100)}
_A_FIGURE_IN_PERCENT = re.compile(
    r"(?<![\d.,])\d{1,3}(?:[.,]\d+)?[ -]?(?:‰|per ?cent|pour ?cent|prozent|promille)", re.IGNORECASE
)


def sex_in(text: str) -> Sex | None:
    """The one sex that a text names; T if it names both."""
    found = [sex for sex, said in _SEXES.items() if says(said, text)]
    return found[0] if len(found) == 1 else "T" if found else None


def sex_code(text: str) -> Sex | None:
    return _SEX_CODES.get(squeezed(text)) or sex_in(text)


def per_in(text: str) -> float | None:
    """1,000 for "per thousand". "2.3 percent interest" is a figure, and no unit."""
    text = _A_FIGURE_IN_PERCENT.sub("", text[:1000])
    if found := _PER.search(text[:1000]):
        return float(re.sub(r"\D", "", found[1] or found[2]))
    if "‰" in text or re.search(r"\(%\)|(?:in|en) %|^%$", text):
        return 1e3 if "‰" in text else 1e2
    return next((per for said, per in _PER_WORDS.items() if says(said, text)), None)


def measure_in(title: str) -> Measure | None:
    return next((m for m in _TITLES if says(pattern(f"titles.{m}"), title)), None)


def mentions_mortality(text: str) -> bool:
    return bool(measure_in(text)) or says(pattern("subjects.mortality"), text)


def is_other_subject(title: str) -> bool:
    """Fertility, migration, lapses and the like, with no word of mortality."""
    is_other = says(pattern("subjects.other"), title) and not mentions_mortality(title)
    return is_other or says("improvements?|amelioration", title)


def names_other_rates(title: str) -> bool:
    """Like `is_other_subject`, for values that cannot be a population's numbers."""
    return is_other_subject(" ".join(w for w in words(title) if not re.match("pop|bevo", w)))


def is_select(label: str) -> bool:
    """`q[x]` is the rate of lives just underwritten, and `qx+2` that of another age."""
    return bool(re.search(r"\[ ?[xy]\b|^[ql][_({]*[xy] ?\+ ?\d", label))


def is_beside_rates(label: str) -> bool:
    """What is printed beside a table's rates, and may rise with age as they do."""
    margins = r"lower|upper|errors?|se|sd|std|ci|confidence|variance|margin|diff\w*|ratio"
    return is_select(label) or says(margins, label) or names_scale(label) or mentions_trend(label)


def mentions_scale(text: str) -> bool:
    return says(f"{_IMPROVEMENT}|scales?|mi|cmi", text)


def names_scale(text: str) -> bool:
    """`Scale AA` does, and `UP-94 projected with Scale AA` does not."""
    applied = r"(?:with|without|no|by|using|before|after|projected|(?:in|ex)cl\w*) (?:\w+ ){0,2}"
    named = says(f"{_IMPROVEMENT}|^scale(?! per| (?:x ?)?\\d+0\\b)|projection scale|^mi", text)
    return named and not says(f"{applied}(?:{_IMPROVEMENT}|scale)", text)


def mentions_trend(text: str) -> bool:
    """German and Austrian tables give the fall in log q under that name."""
    return says(r"trend\w*|lamb?da", text)


def mentions_birth(text: str) -> bool:
    return says("generations?|cohorte?s?|birth|naissance", text)


def names_cohort_table(text: str) -> bool:
    """Its column of years may then be years of birth, whatever that is called."""
    return says(r"coh(?:ort)? ?life ?tables?|years? of birth|birth cohorts?", text)


def column_sex(name: str) -> Sex | None:
    """Of a column such as `improvement_f`."""
    last = "".join(words(name)[-1:])
    return sex_in(name) or (sex_code(last) if last in ("f", "m", "h") else None)


def axis_in(text: str) -> str | None:
    """Whether a matrix's years are calendar years or years of birth."""
    return next((a for a in ("cohort", "year") if says(pattern(f"subjects.{a}"), text)), None)


def bare(name: str) -> str:
    """Without a remark in brackets, as in `Age (years)`."""
    return squeezed(re.sub(r"(?<=\w\w)\s*\(.*\)", "", name[:200]))


@lru_cache(maxsize=4096)
def place_column(name: str) -> str | None:
    """The column that places a cell: age, year, sex and so on."""
    said = re.sub(r"^age(?:anb|(?:at|to)?nearest(?:birthday)?|reached.*)$", "age", bare(name))
    return next((role for role, names in _PLACES.items() if names.fullmatch(said)), None)


class Label(NamedTuple):
    """What a column of values is called: `qx`, `Female`, `lx hommes`, `1000 qx`."""

    measure: str | None
    sex: Sex | None
    per: float | None


@lru_cache(maxsize=4096)
def value_column(name: str) -> Label:
    per = per_in(name)
    plain = _PER.sub("", name[:200]) if per else name[:200]
    plain = re.sub("|".join(_PER_WORDS), "", plain, flags=re.IGNORECASE)
    parts = words(plain)
    if len(parts) == 1 and (len(parts[0]) > 1 or parts[0] in "fh") and (sex := sex_code(plain)):
        return Label(None, sex, per)
    sex = sex_in(plain)
    parts = [part for part in parts if not sex_in(part)]
    if len(parts) > 1 and parts[-1] in ("f", "m", "h", "total"):
        sex = sex_code(parts.pop())
    bare = "".join(parts)
    measure = next((m for m, names in _MEASURES.items() if names.fullmatch(bare)), None)
    return Label(None if is_select(name) else measure, sex, per)


def symbol_in(name: str) -> str | None:
    """The measure whose symbol starts a name."""
    return next((m for m, s in _SYMBOLS.items() if re.match(f"(?:{s})(?![a-z])", name)), None)


def proper_name(label: str) -> str:
    """What a label says besides a sex and a measure: `Blue Collar` for `Blue Collar; Males`."""
    if value_column(label).measure or (len(label) > 1 and _SEX_CODES.get(squeezed(label)) == "T"):
        return ""

    def kept(word: re.Match[str]) -> str:
        said = sex_in(word[0]) or (len(word[0]) > 1 and value_column(word[0]).measure)
        return "" if said else word[0]

    text = re.sub(f"^(?:{'|'.join(_SYMBOLS.values())})(?![a-zA-Z])", "", label[:200])
    text = re.sub(r"[^\W_]+", kept, re.sub("(?i)both sexes", "", text))
    text = " ".join(re.sub(r"\(\W*\)", "", text).split()).strip(" ,;:-–_.*^/")
    return re.sub(r"^\(([^()]*)\)$", r"\1", text)


class Interval(NamedTuple):
    """Ages or years, both ends included. `last` is None for one alone, and infinite if open."""

    first: int
    last: float | None


_BEFORE, _OPEN, _UNDER, _UP_TO, _TO, _UNTIL, _ONE = (
    pattern(f"ages.{word}") for word in ("before", "open", "under", "up_to", "to", "until", "one")
)
_YEARS_OLD = f"(?: ?{pattern('ages.years')})?"
_AGE = re.compile(
    rf"(?:{_BEFORE}[ _]?)?(?:(?:{_UNDER} ?(?P<under>1|5|{_ONE})|{_UP_TO} (?P<up_to>[1-9]))|"
    rf"(?:y_ge(?P<from>\d{{1,3}}))|(?P<first>\d{{1,3}})(?:[.,]0+)?{_YEARS_OLD} ?"
    rf"(?:(?P<open>{_OPEN})|(?:(?P<until>{_UNTIL})|{_TO}) ?(?P<last>\d{{1,3}}))?){_YEARS_OLD}",
    re.ASCII,
)
AFTER_THE_LAST = 999
"""Stands for the first age of an open group that does not say where it starts."""


@lru_cache(maxsize=4096)
def age_interval(text: str) -> Interval | None:
    """`65`, `65 ans`, `1-4`, `110+`, `108 et +`, `<1`; Eurostat's `Y65`, `Y_LT1`, `Y_OPEN`."""
    text = " ".join(text[:100].lower().split())
    text = text.rstrip(". …") if text.endswith((" .", "..", "…")) else text  # Printed leaders.
    text = re.sub(r"^(y[\w-]+):.*", r"\1", text)
    if text in ("y_open", "open-ended age class"):
        return Interval(AFTER_THE_LAST, float("inf"))
    if not (found := _AGE.fullmatch(text)):
        return None
    if found["under"] or found["up_to"]:
        return Interval(0, int(found["up_to"] or 4 * (found["under"] == "5")))
    if found["open"] or found["from"]:
        return Interval(int(found["first"] or found["from"]), float("inf"))
    last = int(found["last"]) - bool(found["until"]) if found["last"] else None
    return Interval(int(found["first"]), last)


LONGEST_SHORT_PERIOD = 10
"""Past this, `2019-03` is a month, and not 2019 to 2103."""


def year_interval(text: str) -> Interval | None:
    """`2007`, R's `X2007`, `1950-1954`, `1868/71`."""
    written = r"[xy]?(\d{4})(?:[.,]0+)?(?: ?(?:[-–/._]|to|bis|à) ?(\d{4})| ?[-–/] ?(\d\d))?"
    if not (found := re.fullmatch(written, text.strip().lower(), re.ASCII)):
        return None
    first = int(found[1])
    if found[3]:
        length = (int(found[3]) - first) % 100
        return Interval(first, first + length) if 0 < length <= LONGEST_SHORT_PERIOD else None
    return Interval(first, int(found[2]) if found[2] else None)


def year_in(label: str) -> tuple[Interval, str] | None:
    """The one year or period in a label, and the rest of it."""
    written = r"(?<!\d)(?:1[6-9]|2[01])\d\d(?: ?(?:[-–/_]|to|bis) ?(?:\d{4}|\d\d))?(?!\d)"
    found = set(re.findall(written, label[:1000]))
    interval = year_interval(min(found)) if len(found) == 1 else None
    return (interval, label.replace(min(found), "")) if interval else None
