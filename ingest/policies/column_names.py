"""The usual names of a policy file's columns, in English and French.

The patterns match a name as `bare` gives it: in small letters, with no accent or space.
"""

import re

from ..options import PolicyColumn
from ..words import squeezed

_POLICY = "policy|pol|contract|record|certificate|police|contrat|dossier"
_PERSON = (
    "policyholder|member|person|life|client|customer|insured|annuitant|pensioner|participant|"
    "employee|individual|patient|subject|"
    "assure|adherent|rentier|individu|personne|beneficiaire|tete|salarie"
)
_WHO = f"{_POLICY}|{_PERSON}"
_NUMBER = "id|identifier|identifiant|number|numero|num|no|nr|nb|n|ref|reference|code|key"
_OF = "(?:of|de|d|du|del|dela)?"
_DATE = "date|dt|dte|dat"


def _dated(events: str, *others: str) -> str:
    """`birth`, `BirthDate`, `date of birth`, `DT_NAISS`, `Policy issue date`."""
    event = f"(?:{_WHO})?(?:{events})(?:{_OF}(?:{_WHO}|observation|obs))?"
    return "|".join([f"(?:(?:{_DATE}|d){_OF})?{event}", f"{event}(?:{_DATE}|d|on)", *others])


_DEAD = "death|dead|died|deceased|deces|decede|decedee|dc|dcd|mort|event|evenement"
_FLAG = "flag|ind|indicator|indicateur|top|is|has|yn|status|code"
_ISSUE = "issue|inception|commencement|effective|effet|souscription"
_EXIT = "exit|termination|end|sortie|fin"
NAMES: dict[PolicyColumn, str] = {
    "id": f"(?:{_WHO})(?:{_NUMBER})?|(?:{_NUMBER}){_OF}(?:{_WHO})|id|identifier|identifiant|"
    "matricule|nir|ssn|uid",
    "sex": f"(?:code|cd|{_WHO})?(?:sex|sexe|gender|genre)(?:code|cd|{_OF}(?:{_WHO}))?",
    "birth_date": _dated("birth|born|naissance|naiss|nais", "dob|dobth|ddn|birthday|nele|neele"),
    "entry_date": _dated(
        "entry|entered|start|join|joining|enrolment|enrollment|entree|debut|adhesion|affiliation|"
        f"{_ISSUE}",
        "doe|datein|indate|fromdate|datefrom",
    ),
    "exit_date": _dated(
        f"{_EXIT}|exited|cessation|leaving|leave|resiliation|radiation|cloture",
        "dox|termdate|termdt|dateout|outdate|todate|dateto",
    ),
    "status": f"(?:{_WHO}|{_EXIT}|vital|code)?(?:status|statut|etat|situation)"
    f"(?:code|vital|{_OF}(?:{_WHO}|{_EXIT}))?|"
    f"(?:{_EXIT})(?:reason|cause|type|code)|(?:reason|cause|motif|type|mode)(?:for|{_OF})(?:{_EXIT})|"
    f"decrement|outcome|(?:{_FLAG})?(?:{_DEAD})(?:{_FLAG})?",
    "death_date": f"(?:{_DATE}){_OF}(?:death|deces|dc)|(?:death|deces|dc|deceased|died)"
    f"(?:{_DATE}|on)|dod|dodth|ddc|decedele",
}
_AT_ISSUE = f"(?:{_ISSUE}|entry|entree|adhesion)"
OPTIONAL: dict[PolicyColumn, str] = {
    "issue_date": _dated(_ISSUE),
    "issue_age": f"{_AT_ISSUE}age|age(?:at|on|a|al|ala|{_OF}){_AT_ISSUE}|issage",
}
"""An issue date is looked for beside an entry date, and an age in place of a date of birth."""

_PAID = "pension|annuity|benefit|payments?|cover|rente|service|paiement"
_STARTS = "start|started|commencement|commenced|effective|inception|effet|debut"
_WHOSE = f"(?:{_WHO}|ph|main|primary|first|life1)+"
SECOND_NAMES: dict[PolicyColumn, str] = {
    role: f"{_WHOSE}s?(?:{usual})|(?:{usual})(?:{_OF}|l|del){_WHOSE}"
    for role, usual in NAMES.items()
    if role != "id"
}
"""For a column that is needed and not found: `INSURED_DOB`, `Pension start date`."""
SECOND_NAMES["entry_date"] += (
    f"|(?:{_WHOSE})?(?:{_DATE})?{_OF}(?:(?:{_PAID})(?:{_STARTS})|(?:{_STARTS}){_OF}(?:{_PAID})|"
    f"firstpayment)(?:{_DATE})?"
)
SECOND_NAMES["exit_date"] += (
    f"|(?:{_DATE})?{_OF}(?:(?:{_PAID})(?:{_EXIT}|cessation|ceased)|fin{_OF}(?:{_PAID}))(?:{_DATE})?"
)
BIRTH_YEAR = "yob|byear|birthy(?:ea)?r|yearofbirth|annee(?:de)?naiss(?:ance)?"
"""It serves only with decimals."""


def _aged(events: str) -> str:
    """`entry_age`, `Age at exit`, `Âge à la sortie`, `age_in_months`."""
    unit = "(?:(?:in|en)?(?:years?|yrs|ans|annees|months?|mois|days|jours))?"
    return f"(?:exact)?(?:(?:{events})age|age(?:exact)?(?:at|on|a|al|ala|{_OF})(?:{events})){unit}"


AGES: dict[PolicyColumn, str] = {
    "entry_age": _aged(f"{_AT_ISSUE}|enter|start|begin|debut|in|baseline|enroll?ment|initial"),
    "exit_age": _aged(
        f"{_EXIT}|out|stop|leaving|final|last(?:seen|observed|observation|followup|contact)?|"
        "(?:deathor)?(?:exit|censoring)|eventorcensoring"
    ),
}
DATES_OR_AGES: dict[PolicyColumn, str] = {
    "entry_age": "enter|entry|entree",
    "exit_age": "exit|sortie",
}
"""The values tell which."""

_AMOUNT = (
    "(?:annual|yearly|montant(?:de|dela|du)?)?"
    "(?:amount|montant|annuity|pension|benefit|sum(?:as|in)sured|face|rente|arrerages?|capital)"
    "(?:amount|annuelle|annuel|assure|garanti)?"
)


_OF_DEATH = f"(?:{_OF}(?:death|deces|dc|dcd|claim|sinistre))"
_NOTICE = (
    "notified|notification|notif|reported|advised|informed|declared|"
    "declaration|declare|decl|connaissance|priseenconnaissance|signalement|signale"
)
_NOTICE_OF_DEATH = (
    "report|reporting|notice|advice|known|recorded|registered|received|processed|"
    "avis|enregistrement|saisie|reception|information"
)
"""Alone, these are as often the date of the extract, or of the policy."""
_NOTIFICATION = (
    f"(?:(?:{_DATE}|d){_OF})?"
    f"(?:{_OF_DEATH}?(?:{_NOTICE}){_OF_DEATH}?|"
    f"{_OF_DEATH}(?:{_NOTICE_OF_DEATH})|(?:{_NOTICE_OF_DEATH}){_OF_DEATH})"
    f"(?:{_DATE}|on|at|le)?"
)


_AS_AT = (
    "asat|asof|ason|snapshot|valuation|val|census|inforce|inforceat|inforceon|"
    "arrete|inventaire|situationau|vision"
)
SNAPSHOT_DATES = (
    f"(?:(?:{_DATE}){_OF})?(?:{_AS_AT})(?:{_DATE})|(?:{_DATE}){_OF}(?:{_AS_AT}|situation)|"
    "(?:data)?(?:asat|asof)|snapshot(?:year|month)?|valuation(?:year|month)|inforce(?:at|on)|"
    "situationau|(?:year|quarter|month|period)end(?:date)?",
    f"(?:{_DATE}){_OF}(?:extract|extraction|reference)|"
    f"(?:extract|extraction|reporting|reference|data)(?:{_DATE}|year|month|period)",
    f"{_DATE}|(?:calendar)?(?:year|quarter|month)|period|reportdate|annee|exercice|mois|periode",
)
"""From the surest to the vaguest. The last says nothing by itself."""
EXIT_FILE_NAMES: dict[PolicyColumn, str] = {
    "exit_date": f"{_DATE}|"
    + _dated("event|movement|effective|left|lapse|surrender|withdrawal|mouvement|evenement|effet"),
    "status": "(?:movement|event|transaction|mouvement)(?:type|code)?|reason|motif|type|cause",
}
"""What a file of exits may call them, beside the usual names."""


_NATIONAL_ID = (
    f"nir|ssn|matricule|nino|(?:ni|nationalinsurance|socialsecurity|national)(?:{_NUMBER})"
)


def is_snapshot_date(name: str) -> bool:
    return any(re.fullmatch(pattern, bare(name)) for pattern in SNAPSHOT_DATES[:-1])


def is_vague_exit(name: str) -> bool:
    """Whether a column of a file of exits is named as a date, and no more."""
    return bool(re.fullmatch(EXIT_FILE_NAMES["exit_date"], bare(name)))


def whose_id(name: str) -> PolicyColumn | None:
    """`id` for a policy's and `person_id` for a person's, if the name says."""
    whose: dict[PolicyColumn, str] = {"id": _POLICY, "person_id": _PERSON}
    for role, who in whose.items():
        if re.fullmatch(f"(?:{who})(?:{_NUMBER})?|(?:{_NUMBER}){_OF}(?:{who})", bare(name)):
            return role
    return "person_id" if re.fullmatch(_NATIONAL_ID, bare(name)) else None


def is_amount(name: str) -> bool:
    return bool(re.fullmatch(_AMOUNT, bare(name)))


def is_notification(name: str) -> bool:
    """Whether a column is named like the day on which a death became known."""
    return bool(re.fullmatch(_NOTIFICATION, bare(name)))


def is_death_flag(name: str) -> bool:
    """Under such a name, 1 or Yes means dead."""
    return bool(re.fullmatch(f"(?:{_FLAG})?(?:{_DEAD})(?:{_FLAG})?", bare(name)))


def bare(name: str) -> str:
    """Without a remark in brackets, as in `Sex (M/F)`."""
    return squeezed(re.sub(r"\(.*\)|\[.*\]", "", name[:200]))
