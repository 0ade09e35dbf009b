"""What the words of a header, a title or a file's name say about a table."""

import re
from typing import NamedTuple

from ..options import Measure, Sex
from ..words import squeezed, words

_SEXES: dict[Sex, str] = {
    "F": "females?|women|woman|femmes?|feminin|mujeres|frauen|weiblich(?:e[nr]?)?|"
    "t[gd]?f(?: ?\\d+)?|tg05f|mxf",
    "M": "males?|men|hommes?|masculin|hombres|mae?nner|mae?nnlich(?:e[nr]?)?|"
    "t[gd]?h(?: ?\\d+)?|tg05h|mxm",
    "T": "unisex|unisexe|both sexes|bothsexes|deux sexes|sexes reunis|beide geschlechter",
}
_SEX_CODES: dict[str, Sex] = {
    **dict.fromkeys(("f", "w", "2"), "F"),
    **dict.fromkeys(("m", "h", "1"), "M"),
    **dict.fromkeys(("t", "b", "u", "total", "ttotal", "both", "all", "persons"), "T"),
    **dict.fromkeys(("ensemble", "tous", "insgesamt", "gesamt", "zusammen"), "T"),
}
_PLACES = {
    "age": "age|ages|x|agex|agegrpstart|agestart|agegrp|agegroup|attainedage|age(?:years|ans|"
    "enannees|revolu|exact|atteint.*|au1erjanvier|lastbirthday|year|annee|cohort|generation)|"
    "classedage|exactage|ageclass|ageinyears|anb|alb|agenearestbirthday|"
    "(?:vollendetes|genaues)?alter(?:injahren)?[xy]?|alters(?:jahre?|gruppe)",
    "width": "width|ageint|ageinterval|agegrpspan|agespan|agewidth",
    "year": "year|years|year1|annee|annees|time|timeperiod|period|periode|calendaryear|refdate|"
    "referenceperiod|(?:kalender|berichts)?jahr|zeitraum",
    "last_year": "lastyear|year2",
    "cohort": "cohorte?|generation|birthyear|yearofbirth|yob|annee(?:de)?naissance|geburtsjahr|"
    "(?:geburts)?jahrgang|kohorte",
    "sex": "sex|sexe|gender|genre|geschlecht",
    "basis": "basis",
    "population": "population|popname|country|pays|location|name|geo|regionsubregioncountryorarea",
}
_OVER_AN_AGE = "(?:betweenages?xandx[1n]|vomalterxbis(?:zum)?(?:alter)?x1|(?:at|to)agex|imalterx)?"
_MEASURES = {
    "q": "q|n?q[xy][nt]?|quotients?(?:demortalite)?|probabilitededeces|probdeath|"
    "raw|(?:raw|crude|observed)qx?|qx?(?:raw|crude|brut)|"
    "(?:n?qx)?(?:probabilityof(?:death|dying)|deathprobability|"
    f"sterbe?wahrscheinlichkeit(?:en)?){_OVER_AN_AGE}(?:n?qxn?)?",
    "mu": "mu|mux|m|n?mx[nt]?|hazard|forceofmortality|sterbeziffer|sterberate|"
    f"(?:n?mx)?(?:central|agespecific)?deathrates?{_OVER_AN_AGE}(?:n?mxn?)?",
    "survivors": "l[xy]|survivants|survie|"
    f"(?:(?:numberof)?survivors|numbersurviving|ue?berlebende){_OVER_AN_AGE}(?:lx)?",
    "deaths": "deaths?|deces|nbdeces|nombrededeces|dxt|sterbefae?lle|todesfae?lle|gestorbene",
    "exposure": "exposures?|expo|exposition|centralexposure|exposuretorisk|personyears|ext",
    "initial_exposure": "initialexposure",
    "deaths_amount": "(?:deaths?|claims?)(?:by)?amounts?|amounts?(?:of)?deaths|"
    "montant(?:des)?deces",
    "exposure_amount": "exposures?(?:by)?amounts?|amounts?(?:of)?expos(?:ure|ed)|"
    "montantexpos(?:e|ition)",
    "exposure_amount_squared": "exposureamountsquared",
}
_SYMBOLS = {
    "q": r"n?[qQ](?:bar)?(?:[_(]?[xyu]\)?)?",
    "mu": r"n?m[_(]?[xy]\)?|mu",
    "survivors": r"l[_(]?[xy]\)?",
}
"""How a longer name starts, as in `qx2001G` or `lx1950`."""
_TITLES: dict[Measure, str] = {
    "survivors": r"survivors|survivants|lx|l x|ue?berlebende",
    "q": r"quotients?|probabilit\w+|n?qx|q x|q|sterbe?wahrscheinlichkeit\w*",
    "mu": r"n?mx[fm]?|m x|mu|central (?:mortality )?rates?|taux centra\w+|death rates?|"
    r"force of mortality|hazard|sterbeziffern?|sterberaten?",
    "exposure": r"exposures?|exposition|person years",
    "deaths": r"deaths|deces|sterbefae?lle|todesfae?lle|gestorbene|demo magec",
    "headcount": r"demo pjan(?:group)?|population on 1 january",
}
_OTHER_SUBJECT = (
    r"fecondite|fertility|asfr|births|naissances|migrat\w+|lapses?|rachats?|improvements?|"
    r"amelioration|incidence|life expectancy|esperance de vie|population|pop[fm]?|"
    r"geburten|storno\w*|lebenserwartung|bevoe?lkerung|altersverschiebung\w*|age shifts?"
)
_IMPROVEMENT = r"improvements?|ameliorations?|(?:reduction|trend) factors?|mp ?20\d\d"
_PER = re.compile(
    r"(?:per|pour|for|pro|je|x|×|\*|/)\s*(1(?:[ ,.\u00a0\u202f]?0){2,6})(?!\d)"
    r"|^(10{2,6})\s*[*x×]?\s*(?=[qm])",
    re.IGNORECASE,
)
_PER_WORDS = {
    "per hundred thousand|pour cent mille": 1e5,
    "per ten thousand|pour dix mille": 1e4,
    "per thousand|per mille|pour mille|promille": 1e3,
    "percent|per cent|pour cent|prozent": 1e2,
}


_A_FIGURE_IN_PERCENT = re.compile(
    r"(?<![\d.,])\d{1,3}(?:[.,]\d+)?[ -]?(?:‰|per ?cent|pour ?cent|prozent|promille)", re.IGNORECASE
)


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words(text[:1000]))))


def sex_in(text: str) -> Sex | None:
    """The one sex that a text names; T if it names both."""
    found = [sex for sex, pattern in _SEXES.items() if _says(pattern, text)]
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
    return next((per for pattern, per in _PER_WORDS.items() if _says(pattern, text)), None)


def measure_in(title: str) -> Measure | None:
    return next((measure for measure, pattern in _TITLES.items() if _says(pattern, title)), None)


def mentions_mortality(text: str) -> bool:
    named = r"mortality|mortalite|life tables?|\w*sterbetafel\w*|sterblichkeit\w*"
    return bool(measure_in(text)) or _says(named, text)


def is_other_subject(title: str) -> bool:
    """Fertility, migration, lapses and the like, with no word of mortality."""
    is_other = _says(_OTHER_SUBJECT, title) and not mentions_mortality(title)
    return is_other or _says("improvements?|amelioration", title)


def names_other_rates(title: str) -> bool:
    """Like `is_other_subject`, for values that cannot be a population's numbers."""
    return is_other_subject(" ".join(w for w in words(title) if not re.match("pop|bevo", w)))


def is_select(label: str) -> bool:
    """`q[x]` is the rate of lives just underwritten, and `qx+2` that of another age."""
    return bool(re.search(r"\[ ?[xy]\b|^[ql][_({]*[xy] ?\+ ?\d", label))


def is_beside_rates(label: str) -> bool:
    """What is printed beside a table's rates, and may rise with age as they do."""
    margins = r"lower|upper|errors?|se|sd|std|ci|confidence|variance|margin|diff\w*|ratio"
    return is_select(label) or _says(margins, label) or names_scale(label) or mentions_trend(label)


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


def names_cohort_table(text: str) -> bool:
    """Its column of years may then be years of birth, whatever that is called."""
    return _says(r"coh(?:ort)? ?life ?tables?|years? of birth|birth cohorts?", text)


def column_sex(name: str) -> Sex | None:
    """Of a column such as `improvement_f`."""
    last = "".join(words(name)[-1:])
    return sex_in(name) or (sex_code(last) if last in ("f", "m", "h") else None)


def axis_in(text: str) -> str | None:
    """Whether a matrix's years are calendar years or years of birth."""
    by_birth = r"generations?|generational|cohorte?s?|birth years?|years? of birth|yob|born"
    foreign = r"annees? de naissance|geburtsjahr\w*|jahrgang|(?:kohorten|generationen)\w*"
    if _says(f"{by_birth}|{foreign}", text):
        return "cohort"
    calendar = r"calendar|periode?s?|years?|annees?|du moment|perioden\w+|(?:kalender)?jahre?"
    return "year" if _says(calendar, text) else None


def bare(name: str) -> str:
    """Without a remark in brackets, as in `Age (years)`."""
    return squeezed(re.sub(r"(?<=\w\w)\s*\(.*\)", "", name[:200]))


def place_column(name: str) -> str | None:
    """The column that places a cell: age, year, sex and so on."""
    said = re.sub(r"^age(?:anb|(?:at|to)?nearest(?:birthday)?|reached.*)$", "age", bare(name))
    return next((role for role, pattern in _PLACES.items() if re.fullmatch(pattern, said)), None)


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


_YEARS_OLD = "(?: (?:ans?|years?|jahre?))?"
_OPEN = (
    r"\+|(?:et|ou) ?(?:\+|plus)|(?:and|or|&) (?:over|older|above|more)|"
    r"(?:und|u\.|oder) (?:mehr|älter)"
)
_UNDER = r"< ?|under |less than |moins d[e'] ?|unter |y_lt"
AFTER_THE_LAST = 999
"""Stands for the first age of an open group that does not say where it starts."""


def age_interval(text: str) -> Interval | None:
    """`65`, `65 ans`, `1-4`, `110+`, `108 et +`, `<1`; Eurostat's `Y65`, `Y_LT1`, `Y_OPEN`."""
    text = text.strip().lower()
    text = text.rstrip(". …") if text.endswith((" .", "..", "…")) else text  # Printed leaders.
    text = re.sub(r"^(y[\w-]+):.*", r"\1", text)
    text = re.sub(r"^(?:age|âge|alter|from|x|y)[ _]?(?=\d)", "", text)
    if text in ("y_open", "open-ended age class"):
        return Interval(AFTER_THE_LAST, float("inf"))
    if found := re.fullmatch(rf"(?:{_UNDER})(1|un|5){_YEARS_OLD}", text):
        return Interval(0, 4 if found[1] == "5" else 0)
    pattern = rf"(\d{{1,3}}){_YEARS_OLD} ?(?:{_OPEN})|y_ge(\d{{1,3}})"
    if found := re.fullmatch(pattern, text, re.ASCII):
        return Interval(int(found[1] or found[2]), float("inf"))
    pattern = rf"(\d{{1,3}})(?:[.,]0+)?(?: ?(-|–|to|à|bis|bis unter) ?(\d{{1,3}}))?{_YEARS_OLD}"
    if found := re.fullmatch(pattern, text, re.ASCII):
        last = int(found[3]) - (found[2] == "bis unter") if found[3] else None
        return Interval(int(found[1]), last)
    return None


LONGEST_SHORT_PERIOD = 10
"""Past this, `2019-03` is a month, and not 2019 to 2103."""


def year_interval(text: str) -> Interval | None:
    """`2007`, R's `X2007`, `1950-1954`, `1868/71`."""
    pattern = r"[xy]?(\d{4})(?:[.,]0+)?(?: ?(?:[-–/._]|to|bis|à) ?(\d{4})| ?[-–/] ?(\d\d))?"
    if not (found := re.fullmatch(pattern, text.strip().lower(), re.ASCII)):
        return None
    first = int(found[1])
    if found[3]:
        length = (int(found[3]) - first) % 100
        return Interval(first, first + length) if 0 < length <= LONGEST_SHORT_PERIOD else None
    return Interval(first, int(found[2]) if found[2] else None)


def year_in(label: str) -> tuple[Interval, str] | None:
    """The one year or period in a label, and the rest of it."""
    pattern = r"(?<!\d)(?:1[6-9]|2[01])\d\d(?: ?(?:[-–/_]|to|bis) ?(?:\d{4}|\d\d))?(?!\d)"
    found = set(re.findall(pattern, label[:1000]))
    interval = year_interval(min(found)) if len(found) == 1 else None
    return (interval, label.replace(min(found), "")) if interval else None
