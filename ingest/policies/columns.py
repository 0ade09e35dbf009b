"""Which column of a policy file is which."""

import re
from collections.abc import Mapping, Sequence
from typing import get_args

from ..errors import IngestError, Question, exactly, listing, quoted
from ..files.sheet import Row, Sheet
from ..options import Options, PolicyColumn
from ..words import squeezed, words

_WHO = (
    "policy|pol|policyholder|contract|member|person|life|client|customer|insured|annuitant|"
    "pensioner|participant|employee|individual|patient|subject|record|certificate|"
    "police|contrat|assure|adherent|rentier|individu|personne|beneficiaire|dossier|tete|salarie"
)
_NUMBER = "id|identifier|identifiant|number|numero|num|no|nr|nb|n|ref|reference|code|key"
_OF = "(?:of|de|d|du|del|dela)?"
_DATE = "date|dt|dte|dat"


def _dated(events: str, *others: str) -> str:
    """`birth`, `BirthDate`, `date of birth`, `DT_NAISS`, `Policy issue date`."""
    event = f"(?:{_WHO})?(?:{events})(?:{_OF}(?:{_WHO}|observation|obs))?"
    return "|".join([f"(?:(?:{_DATE}|d){_OF})?{event}", f"{event}(?:{_DATE}|d|on)", *others])


MOST_OFFERED = 12
_DEAD = "death|dead|died|deceased|deces|decede|decedee|dc|dcd|mort|event|evenement"
_FLAG = "flag|ind|indicator|indicateur|top|is|has|yn|status|code"
_ISSUE = "issue|inception|commencement|effective|effet|souscription"
_EXIT = "exit|termination|end|sortie|fin"
_NAMES: dict[PolicyColumn, str] = {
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
_OPTIONAL: dict[PolicyColumn, str] = {
    "issue_date": _dated(_ISSUE),
    "issue_age": f"{_AT_ISSUE}age|age(?:at|on|a|al|ala|{_OF}){_AT_ISSUE}|issage",
}
"""An issue date is looked for beside an entry date, and an age in place of a date of birth."""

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


def is_notification(name: str) -> bool:
    """Whether a column is named like the day on which a death became known."""
    return bool(re.fullmatch(_NOTIFICATION, _bare(name)))


def is_death_flag(name: str) -> bool:
    """Under such a name, 1 or Yes means dead."""
    return bool(re.fullmatch(f"(?:{_FLAG})?(?:{_DEAD})(?:{_FLAG})?", _bare(name)))


def _bare(name: str) -> str:
    """Without a remark in brackets, as in `Sex (M/F)`."""
    return squeezed(re.sub(r"\(.*\)|\[.*\]", "", name[:200]))


def _called(names: Sequence[str], cells: Sequence[str]) -> list[int]:
    """The columns with just those names, or else with names like them."""
    exact = [at for at, cell in enumerate(cells) if cell.strip() in names]
    alike = {squeezed(name) for name in names} - {""}
    return exact or [at for at, cell in enumerate(cells) if squeezed(cell) in alike]


def _candidates(role: PolicyColumn, cells: Sequence[str], options: Options) -> list[int]:
    if role in options.columns:
        stated = options.columns[role] or []
        return _called([stated] if isinstance(stated, str) else stated, cells)
    pattern = _NAMES.get(role) or _OPTIONAL[role]
    return [at for at, cell in enumerate(cells) if re.fullmatch(pattern, _bare(cell))]


def may_be_recognised(role: PolicyColumn, options: Options) -> bool:
    """Of an optional column. Once `columns` names its neighbour, it is read only if named too."""
    beside = {"issue_date": "entry_date", "issue_age": "birth_date"}.get(role)
    named = (name == role or (name == beside and to) for name, to in options.columns.items())
    return bool(beside) and not any(named)


def score(cells: Sequence[str], options: Options) -> int:
    """How many of a policy file's columns a row names."""
    return sum(bool(_candidates(role, cells, options)) for role in _NAMES)


def find_columns(sheet: Sheet, header: Row, options: Options) -> dict[PolicyColumn, int]:
    """The position of each column that the file has."""
    names = [cell.strip() for cell in header.cells]
    stated = {at for role in options.columns for at in _candidates(role, names, options)}
    stated |= {position(sheet, header, name, "segments") for name in options.segments.values()}
    found: dict[PolicyColumn, int] = {}
    if (issue := _issue_apart(names, stated, options)) is not None:
        found["issue_date"] = issue
        stated.add(issue)
    for role in get_args(PolicyColumn):
        takes_age = role == "issue_age" and "birth_date" not in found
        if not (role in _NAMES or role in options.columns or takes_age):
            continue
        places = _candidates(role, names, options)
        if takes_age and role not in options.columns and "issue_date" in found:
            # The age at entry may then be either date's.
            places = [at for at in places if not re.search("entry|entree", _bare(names[at]))]
        if role not in options.columns:
            places = [at for at in places if at not in stated] or places[: role == "status"]
        elif not places and options.columns[role] and not isinstance(options.columns[role], list):
            raise IngestError(
                f"{sheet.name}: columns gives {quoted(str(options.columns[role]))} for {role}, "
                f"but the file has {_listing(names)}."
            )
        if len(places) > 1:
            raise _two_candidates(sheet, header, role, places)
        if places:
            found[role] = places[0]

    if "entry_date" not in found and "issue_date" in found:
        found["entry_date"] = found.pop("issue_date")
    # A column called "Death" holds either a flag or the date.
    if "status" in found and "status" not in options.columns and "death_date" not in found:
        example = _example(sheet, header, found["status"])
        if is_death_flag(names[found["status"]]) and len(re.findall(r"\d", example)) > 4:
            found["death_date"] = found.pop("status")
    _require(sheet, names, found, options)
    return found


def _issue_apart(names: Sequence[str], stated: set[int], options: Options) -> int | None:
    """The one column named like an issue date, if another is the entry date."""
    if not may_be_recognised("issue_date", options):
        return None
    issues = [at for at in _candidates("issue_date", names, options) if at not in stated]
    entries = {*_candidates("entry_date", names, options)} - {*issues} - stated
    return issues[0] if len(issues) == len(entries) == 1 else None


def unread_issue_dates(
    header: Row, read: Mapping[PolicyColumn, int], options: Options
) -> list[str]:
    """Columns named like an issue date that the settings neither take nor refuse."""
    if "issue_date" in options.columns or "issue_date" in read:
        return []
    places = _candidates("issue_date", header.cells, options)
    return [header.cells[at].strip() for at in places if at not in read.values()]


def position(sheet: Sheet, header: Row, name: str, setting: str) -> int:
    """Of the column that a setting names."""
    if len(places := _called([name.strip()], header.cells)) != 1:
        raise IngestError(
            f"{sheet.name}: {setting} names {quoted(name)}, which must be one column of "
            f"{_listing(header.cells)}."
        )
    return places[0]


def amount_candidates(header: Row) -> list[str]:
    return [cell.strip() for cell in header.cells if re.fullmatch(_AMOUNT, _bare(cell))]


def _example(sheet: Sheet, header: Row, at: int) -> str:
    below = (row.cell(at).strip() for row in sheet.top if row.line > header.line)
    return next(filter(None, below), "")


def _listing(names: Sequence[str]) -> str:
    return listing([quoted(name.strip(), 40) for name in names if name.strip()], 30)


def _two_candidates(sheet: Sheet, header: Row, role: str, places: list[int]) -> IngestError:
    names = [quoted(header.cells[at].strip(), 200) for at in places]
    if len(set(names)) < len(names):
        return IngestError(f"{sheet.name}: two columns are called {names[0]}; rename one.")
    shown = (
        f"{name} ({quoted(_example(sheet, header, at))})"
        for name, at in zip(names, places, strict=True)
    )
    advice = "; the id should be that of the person, not the contract" if role == "id" else ""
    return Question(
        f"{sheet.name}: the columns {' and '.join(shown)} could each be the {role}{advice}",
        *(f"columns: {{{role}: {name}}}" for name in names),
    )


def _require(
    sheet: Sheet, names: list[str], found: dict[PolicyColumn, int], options: Options
) -> None:
    born: PolicyColumn = "issue_age" if "issue_age" in found else "birth_date"
    needed: list[PolicyColumn] = ["sex", born, "entry_date"]
    if options.columns.get("id", "needed") is not None:
        needed.append("id")
    # Without its exits, every life would stay in force: that must be said, not assumed.
    if options.columns.get("exit_date", "needed") is not None or "death_date" not in found:
        needed.append("exit_date")
    if "death_date" not in found:
        needed.append("status")
    missing = [role for role in needed if role not in found]
    if not missing:
        return
    # One at a time, so that each answer can be pasted as it is.
    role, free = missing[0], [n for at, n in enumerate(names) if n and at not in found.values()]
    answers = [f"columns: {{{role}: {exactly(name)}}}" for name in free[:MOST_OFFERED]]
    if role == "status":
        answers += [f"columns: {{death_date: {exactly(name)}}}" for name in free[:MOST_OFFERED]]
    elif role == "birth_date":
        ages = [name for name in free if "age" in words(name)][:MOST_OFFERED]
        answers[:0] = [f"columns: {{issue_age: {exactly(name)}}}  # at issue" for name in ages]
    elif role == "id":
        answers.append("columns: {id: null}  # each row is a different life")
    elif role == "exit_date" and "death_date" in found:
        answers.append("columns: {exit_date: null}  # lives leave only by death")
    doubt = (
        f"{sheet.name}: no column is recognised as {' or '.join(missing)}; "
        f"the columns are {_listing(names)}"
    )
    raise Question(doubt, *answers) if answers else IngestError(f"{doubt}.")
