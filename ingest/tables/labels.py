"""What the words of a header, a title or a file's name say about a table."""

import re
from typing import NamedTuple

from ..options import Measure, Sex
from ..words import squeezed, words

_SEXES: dict[Sex, str] = {
    "F": "females?|women|woman|femmes?|feminin|mujeres|frauen|t[gd]?f(?: ?\\d+)?|tg05f|mxf",
    "M": "males?|men|hommes?|masculin|hombres|manner|t[gd]?h(?: ?\\d+)?|tg05h|mxm",
    "T": "unisex|unisexe|both sexes|bothsexes|deux sexes|sexes reunis",
}
_SEX_CODES: dict[str, Sex] = {
    **dict.fromkeys(("f", "w", "2"), "F"),
    **dict.fromkeys(("m", "h", "1"), "M"),
    **dict.fromkeys(("t", "b", "u", "total", "both", "all", "persons", "ensemble", "tous"), "T"),
}
_PLACES = {
    "age": "age|ages|x|agex|agegrpstart|agestart|agegrp|agegroup|attainedage|age(?:years|ans|"
    "enannees|revolu|exact|atteint.*|au1erjanvier|lastbirthday|year|annee|cohort|generation)|"
    "classedage|exactage",
    "width": "width|ageint|agegrpspan|agespan|agewidth",
    "year": "year|years|year1|annee|annees|time|timeperiod|period|periode|calendaryear",
    "last_year": "lastyear|year2",
    "cohort": "cohorte?|generation|birthyear|yearofbirth|yob|annee(?:de)?naissance",
    "sex": "sex|sexe|gender|genre",
    "basis": "basis",
    "population": "population|popname|country|pays|location|name|geo",
}
_MEASURES = {
    "q": "q|n?qx[nt]?|quotients?(?:demortalite)?|probabilityofdeath|deathprobability|"
    "probabilityofdying|probabilitededeces|raw|(?:raw|crude|observed)qx?|qx?(?:raw|crude|brut)",
    "mu": "mu|mux|m|n?mx[nt]?|hazard|forceofmortality|(?:central)?deathrates?",
    "survivors": "lx|survivors|survivants|survie",
    "deaths": "deaths?|deces|nbdeces|nombrededeces|dxt",
    "exposure": "exposures?|expo|exposition|centralexposure|exposuretorisk|personyears|ext",
    "initial_exposure": "initialexposure",
    "deaths_amount": "(?:deaths?|claims?)(?:by)?amounts?|amounts?(?:of)?deaths|"
    "montant(?:des)?deces",
    "exposure_amount": "exposures?(?:by)?amounts?|amounts?(?:of)?expos(?:ure|ed)|"
    "montantexpos(?:e|ition)",
    "exposure_amount_squared": "exposureamountsquared",
}
_TITLES: dict[Measure, str] = {
    "survivors": r"survivors|survivants|lx|l x",
    "q": r"quotients?|probabilit\w+|n?qx|q x|q",
    "mu": r"n?mx[fm]?|m x|mu|central (?:mortality )?rates?|taux centra\w+|death rates?|"
    r"force of mortality|hazard",
    "exposure": r"exposures?|exposition|person years",
    "deaths": r"deaths|deces",
}
_OTHER_SUBJECT = (
    r"fecondite|fertility|asfr|births|naissances|migrat\w+|lapses?|rachats?|improvements?|"
    r"amelioration|incidence|life expectancy|esperance de vie|population|pop[fm]?"
)
_IMPROVEMENT = r"improvements?|ameliorations?|(?:reduction|trend) factors?|mp ?20\d\d"
_PER = re.compile(
    r"(?:per|pour|for|x|×|\*|/)\s*(1(?:[ ,.\u00a0\u202f]?0){2,6})(?!\d)"
    r"|^(10{2,6})\s*[*x×]?\s*(?=[qm])",
    re.IGNORECASE,
)
_PER_WORDS = {
    "per hundred thousand|pour cent mille": 1e5,
    "per ten thousand|pour dix mille": 1e4,
    "per thousand|per mille|pour mille": 1e3,
    "percent|per cent|pour cent": 1e2,
}


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words(text[:1000]))))


def sex_in(text: str) -> Sex | None:
    """The one sex that a text names; T if it names both."""
    found = [sex for sex, pattern in _SEXES.items() if _says(pattern, text)]
    return found[0] if len(found) == 1 else "T" if found else None


def sex_code(text: str) -> Sex | None:
    return _SEX_CODES.get(squeezed(text)) or sex_in(text)


def per_in(text: str) -> float | None:
    """1,000 for "per thousand"."""
    if found := _PER.search(text[:1000]):
        return float(re.sub(r"\D", "", found[1] or found[2]))
    if "‰" in text or re.search(r"\(%\)|(?:in|en) %", text):
        return 1e3 if "‰" in text else 1e2
    return next((per for pattern, per in _PER_WORDS.items() if _says(pattern, text)), None)


def measure_in(title: str) -> Measure | None:
    return next((measure for measure, pattern in _TITLES.items() if _says(pattern, title)), None)


def is_other_subject(title: str) -> bool:
    """Fertility, migration, lapses and the like, with no word of mortality."""
    mortal = measure_in(title) or _says("mortality|mortalite|life tables?", title)
    return _says("improvements?|amelioration", title) or (
        _says(_OTHER_SUBJECT, title) and not mortal
    )


def mentions_scale(text: str) -> bool:
    return _says(f"{_IMPROVEMENT}|scales?|mi|cmi", text)


def names_scale(text: str) -> bool:
    """`Scale AA` does, and `UP-94 projected with Scale AA` does not."""
    applied = r"(?:with|without|no|by|using|before|after|projected|(?:in|ex)cl\w*) (?:\w+ ){0,2}"
    named = _says(f"{_IMPROVEMENT}|^scale(?! per| (?:x ?)?\\d+0\\b)|projection scale|^mi", text)
    return named and not _says(f"{applied}(?:{_IMPROVEMENT}|scale)", text)


def mentions_trend(text: str) -> bool:
    """German and Austrian tables give the fall in log q under that name."""
    return _says(r"trend\w*|lamb?da", text)


def mentions_birth(text: str) -> bool:
    return _says("generations?|cohorte?s?|birth|naissance", text)


def column_sex(name: str) -> Sex | None:
    """Of a column such as `improvement_f`."""
    last = "".join(words(name)[-1:])
    return sex_in(name) or (sex_code(last) if last in ("f", "m", "h") else None)


def axis_in(text: str) -> str | None:
    """Whether a matrix's years are calendar years or years of birth."""
    if _says(
        "generations?|generational|cohorte?s?|birth years?|years? of birth|annees? de naissance",
        text,
    ):
        return "cohort"
    return "year" if _says("calendar|periode?s?|years?|annees?|du moment", text) else None


def place_column(name: str) -> str | None:
    """The column that places a cell: age, year, sex and so on."""
    bare = squeezed(re.sub(r"(?<=\w\w)\s*\(.*\)", "", name[:200]))
    bare = re.sub(r"^age(?:anb|(?:at|to)?nearest(?:birthday)?|reached.*)$", "age", bare)
    return next((role for role, pattern in _PLACES.items() if re.fullmatch(pattern, bare)), None)


class Label(NamedTuple):
    """What a column of values is called: `qx`, `Female`, `lx hommes`, `1000 qx`."""

    measure: str | None
    sex: Sex | None
    per: float | None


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
    measure = next((m for m, pattern in _MEASURES.items() if re.fullmatch(pattern, bare)), None)
    return Label(measure, sex, per)


class Interval(NamedTuple):
    """Ages or years, both ends included. `last` is None for one alone, and infinite if open."""

    first: int
    last: float | None


_OPEN = r"\+|(?:ans? )?(?:et|ou) ?(?:\+|plus)|(?:years? )?(?:and|or|&) (?:over|older|above|more)"


def age_interval(text: str) -> Interval | None:
    """`65`, `65 ans`, `1-4`, `110+`, `108 et +`, `<1`."""
    text = re.sub(r"^(?:age|âge|x|y)[ _]?(?=\d)", "", text.strip().lower())
    if re.fullmatch(r"(?:< ?|under |moins d[e'] ?)(?:1|un)(?: ans?| years?)?", text):
        return Interval(0, 0)
    if found := re.fullmatch(rf"(\d{{1,3}}) ?(?:{_OPEN})", text, re.ASCII):
        return Interval(int(found[1]), float("inf"))
    pattern = r"(\d{1,3})(?:[.,]0+)?(?: ?(?:-|–|to|à) ?(\d{1,3}))?(?: ans?| years?)?"
    if found := re.fullmatch(pattern, text, re.ASCII):
        return Interval(int(found[1]), int(found[2]) if found[2] else None)
    return None


def year_interval(text: str) -> Interval | None:
    """`2007`, R's `X2007`, `1950-1954`."""
    pattern = r"[xy]?(\d{4})(?:[.,]0+)?(?: ?[-–/.] ?(\d{4}))?"
    found = re.fullmatch(pattern, text.strip().lower(), re.ASCII)
    return Interval(int(found[1]), int(found[2]) if found[2] else None) if found else None
