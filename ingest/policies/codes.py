"""What the codes for sex and status mean."""

from collections.abc import Mapping

from ..errors import Question, quoted
from ..words import squeezed
from .codebook import Codebook
from .column_names import is_death_flag

REJECT = "reject"
LEFT = "left"
"""In a snapshot, the status of a policy that has ended. Elsewhere it is the same as alive."""

_FEMALE = "f w female females woman women femme femmes feminin fem mme mlle madame mrs ms miss"
_MALE = "m h male males man men homme hommes masculin masc mr monsieur"
_DEAD = "dead death died deceased deathclaim deces decede decedee dcd dc mort morte dth dod"
_IN_FORCE = """
    alive living live survived survivor active inforce if current inpayment censored censor
    endofstudy vivant vivante envie actif encours envigueur enservice present presente censure
    censuree
"""
_LEFT = """
    other lapse lapsed surrender surrendered withdrawal withdrawn cancelled canceled cancellation
    matured maturity expired expiry transfer transferred transferout retired retirement paidup
    deferred emigrated emigration lost losttofollowup
    autre rachat rachete resilie resiliee resiliation terme echu echeance transfert retraite
    demission reduit
"""
_STILL_LISTED = """
    retired retirement paidup deferred retraite reduit pensioner spouse widow widower dependant
    dependent suspended new reversion reversataire suspendu
"""
"""In a snapshot, these are states of a policy that is in force."""
_ENDED = "terminated ceased exited exit left leaver closed ended commuted sorti sortie radie clos"
_YES = {"1", "y", "yes", "true", "t", "o", "oui", "vrai", "x"}
_NO = {"0", "n", "no", "false", "f", "non", "faux"}
_INITIALS = ({"a", "d"}, {"v", "d"}, {"l", "d"})
"""Alive, vivant or living, and dead. Beside other letters, D may be deferred or disabled."""

UNKNOWN_STATUS_SHARE = 0.05
"""Of the known deaths. An unknown code that frequent could hide deaths, so it is a question."""


def _key(code: str) -> str:
    return ("-" if code.startswith("-") else "") + squeezed(code) or code


def says_no_cause(code: str, meaning: str) -> bool:
    """Whether a status says only that the life is dead, or only that it is not."""
    if meaning == "dead":
        return _key(code) in {*_DEAD.split(), *_YES, "d"}
    return _key(code) in {*_IN_FORCE.split(), *_NO, "", "a", "v"}


def _known(groups: Mapping[str, str]) -> dict[str, str]:
    return {code: meaning for meaning, codes in groups.items() for code in codes.split()}


def _meanings(book: Codebook, known: dict[str, str], stated: Mapping[str, str]) -> dict[str, str]:
    known = known | {_key(code): meaning for code, meaning in stated.items()}
    return {
        code: stated.get(code) or known[_key(code)] for code in book.met() if _key(code) in known
    }


def _ask(book: Codebook, codes: list[str], setting: str, choice: str) -> Question:
    rows = book.met()
    shown = ", ".join(f"{quoted(code)} ({rows[code]:,} rows)" for code in codes[:8])
    answer = ", ".join(f"{quoted(code)}: {choice}" for code in codes[:8])
    return Question(
        f"{book.place}: the meaning of {shown} is not known; choose one for each",
        f"{setting}: {{{answer}}}",
    )


def sex_meanings(book: Codebook, stated: Mapping[str, str]) -> dict[str, str]:
    """F, M or `REJECT` for each code that is understood."""
    rows = book.met()
    keys = {_key(code) for code in rows}
    known = _known({"F": _FEMALE, "M": _MALE})
    if {"h", "m"} <= keys and "f" not in keys:
        del known["m"]  # Beside H, it is "mujer".
    if "2" in keys and rows.get("0", 0) <= sum(rows.values()) / 100:
        known |= {"1": "M", "2": "F"}  # ISO 5218 and INSEE
    meanings = _meanings(book, known, stated)
    unknown = [code for code in rows if code not in meanings]
    frequent = [code for code in unknown if code and rows[code] > max(2, sum(rows.values()) / 5)]
    if frequent or not meanings:
        raise _ask(book, unknown, "sex_codes", "F or M or reject")
    return meanings


def snapshot_meanings(
    book: Codebook, stated: Mapping[str, str], are_dated: bool, blank_exits: int
) -> dict[str, str]:
    """As `status_meanings`, but `alive` is in force, and a policy that has ended is `LEFT`."""
    known = _known({LEFT: _LEFT + _ENDED, "alive": _STILL_LISTED})
    del known["other"], known["autre"]
    given = _meanings(book, known, stated)
    choices = "alive or left or dead or reject"
    return status_meanings(book, {**stated, **given}, are_dated, blank_exits, choices) | given


def status_meanings(
    book: Codebook,
    stated: Mapping[str, str],
    has_death_date: bool,
    blank_exits: int,
    choices: str = "alive or dead or reject",
) -> dict[str, str]:
    """`alive`, `dead` or `REJECT` for each code that is understood.

    `blank_exits` is the number of records with an exit date and a blank status.
    """
    rows = book.met()
    keys = {_key(code) for code in rows} - {""}
    known = _known({"dead": _DEAD, "alive": _IN_FORCE + _LEFT})
    if is_death_flag(book.name):
        known |= dict.fromkeys(_YES, "dead") | dict.fromkeys(_NO, "alive")
    frequent = {_key(code) for code, n in rows.items() if code and n > sum(rows.values()) / 1000}
    if frequent in _INITIALS or keys == {"d"}:
        known |= dict.fromkeys(frequent, "alive") | {"d": "dead"}
    meanings = _meanings(book, known, {c: "alive" if m == LEFT else m for c, m in stated.items()})
    if has_death_date:
        # The date tells who died, so every other code is an exit alive.
        return dict.fromkeys(rows, "alive") | meanings
    deaths = sum(rows[code] for code, meaning in meanings.items() if meaning == "dead")
    if "" in rows and deaths and not any(meaning == "alive" for meaning in meanings.values()):
        meanings.setdefault("", "alive")  # Only deaths are marked.

    doubtful = {
        code: n if code else blank_exits for code, n in rows.items() if code not in meanings
    }
    most = max(2, UNKNOWN_STATUS_SHARE * deaths) if deaths else 0
    if any(n > most for n in doubtful.values()):
        unknown = [code for code, n in doubtful.items() if n]
        raise _ask(book, unknown, "status_codes", choices)
    return meanings
