"""Which columns of a policy file are named like the terms of a benefit."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from ..files.sheet import Row, Sheet
from ..options import Options, PolicyColumn
from ..words import squeezed, words
from .benefit_kinds import kind_of
from .benefit_units import parse_rates

_OF = "(?:of|de|d|du|dela|des|ala|en|in)?"
_DATE = "(?:date|dt)"
_RATE = "(?:rate|taux|tx|pct|percent|percentage|pourcentage|share|fraction|proportion)"
_YEARS = "(?:years?|yrs|period|term|duration|duree|periode|annees?|ans|months|mois)"
_SPOUSE = (
    "(?:spouses?|partners?|dependants?|dependents?|secondlife|jointlife|jointannuitant|survivors?|"
    "conjoint|cjt|conj|reversataire|corentier|tete2|2etete)"
)
_BORN = f"(?:dob|ddn|(?:{_DATE}{_OF})?(?:birth|naissance|naiss){_DATE}?)"
_GUARANTEE = "(?:guaranteed?|certain|garanties?|garantis)"
_RETIRES = (
    "(?:(?:normal|planned)?(?:retirement|pension(?:start)?|vesting|annuitystart|paymentstart)|"
    "(?:depart(?:ala|en)?)?retraite|liquidation|jouissance)"
)
_BENEFIT = "(?:benefit|cover|coverage|garantie|prestation)"
_NAMES: dict[PolicyColumn, str] = {
    "benefit": f"{_BENEFIT}(?:type|kind)|(?:type|kind|nature){_OF}{_BENEFIT}",
    "reversion": f"(?:{_RATE}{_OF})?(?:reversion|reversionary|reversibilite){_RATE}?|"
    f"{_SPOUSE}(?:pension|benefit)?{_RATE}",
    "spouse_birth_date": f"{_SPOUSE}{_BORN}|{_BORN}{_OF}{_SPOUSE}",
    "spouse_sex": f"{_SPOUSE}(?:sexe?|gender)|(?:sexe?|gender){_OF}{_SPOUSE}",
    "guarantee_years": f"guarantee|{_GUARANTEE}{_YEARS}+|"
    f"(?:nb|nombre)?{_OF}(?:{_YEARS}|annuites){_OF}{_GUARANTEE}",
    "guarantee_end": f"guarantee(?:period)?(?:end|expiry){_DATE}?|"
    f"(?:{_DATE}{_OF})?fin{_OF}(?:annuites|periode){_GUARANTEE}",
    "retirement_age": f"{_RETIRES}age|age(?:at|{_OF})(?:{_RETIRES}|depart)|nra|npa",
    "retirement_date": f"{_RETIRES}{_DATE}|{_DATE}{_OF}{_RETIRES}|nrd",
    "term_years": "(?:policy|benefit|cover|annuity)?term(?:in)?(?:years|yrs|months)?|"
    f"duree{_OF}(?:contrat|rente)(?:{_OF}{_YEARS})?",
    # An "échéance" alone is as often the next payment's date.
    "term_end": f"(?:maturity|expiry|termend){_DATE}|(?:{_DATE}{_OF})?(?:terme|echeancefinale)|"
    f"termend|{_DATE}{_OF}(?:maturity|expiry)",
    "indexation": f"(?:{_RATE}{_OF})?(?:indexation|escalation|revalorisation|revalo|cola|"
    f"pensionincrease|annualincrease){_RATE}?",
}
_ALIKE = (
    "revers[ia]|spouse|conjoint|widow|survivor|joint(life|annuit)|married|marital|guarantee|"
    "garanti|defer|differe|retirement|retraite|liquidation|indexation|indexed|revalo|escalat|"
    "maturity|echeance|deathbenefit|sum(as|in)sured|capitaldeces|faceamount"
)
_ON_DEATH = "deathbenefit|sum(as|in)sured|^face|capital(deces|assure)"


def role_of(name: str) -> PolicyColumn | None:
    bare = squeezed(re.sub(r"\(.*\)|\[.*\]", "", name[:200]))
    forms = bare, bare + "pct" * ("%" in name)
    found = (role for role, names in _NAMES.items() for form in forms if re.fullmatch(names, form))
    return next(found, None)


def recognised(sheet: Sheet, header: Row, taken: Collection[int]) -> dict[PolicyColumn, str]:
    """The one column that is named for each role, if its first values are of the right kind."""
    places: dict[PolicyColumn, list[int]] = {}
    for at, name in enumerate(header.cells):
        if at not in taken and (role := role_of(name)):
            places.setdefault(role, []).append(at)
    rows = [cells for line, cells in sheet.top if line > header.line]
    return {
        role: header.cells[at].strip()
        for role, (at, *others) in places.items()
        if not others and _fits(role, [v for row in rows if row[at:] and (v := row[at].strip())])
    }


def _fits(role: PolicyColumn, examples: Sequence[str]) -> bool:
    if not examples or role == "spouse_sex":
        return True
    if role == "benefit":
        fits = [kind_of(example) is not None for example in examples]
    elif role.endswith(("_date", "_end")):
        fits = [len(re.findall(r"\d", example)) > 3 for example in examples]
    else:
        values, unreadable = parse_rates(pa.array(examples))
        # A column of 0 and 1 may only say whether there is one.
        is_flag = {*examples} <= {"0", "1"} and values.any()
        fits = list(~unreadable & ~is_flag)
    return bool(np.mean(fits) >= 0.5)


def unused(header: Row, read: Collection[int], options: Options) -> list[str]:
    """The columns that look like a benefit, and that the settings neither take nor refuse."""
    return [
        name.strip()
        for at, name in enumerate(header.cells)
        if at not in read
        and role_of(name) not in options.columns
        and (role_of(name) or re.search(_ALIKE, squeezed(name[:200])) or "term" in words(name)[-1:])
    ]


def is_sum_assured(name: str) -> bool:
    """Whether a column of amounts is named like what is paid on death."""
    return bool(re.search(_ON_DEATH, squeezed(name[:200])))
