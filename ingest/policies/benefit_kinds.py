"""Whether the name of a benefit says that it is an annuity, or a sum paid on death.

The patterns match a name's words, in small letters with no accents, and one space between them.
"""

import re

import numpy as np
import pyarrow as pa

from ..errors import Question, exactly, quoted
from ..options import Options
from ..words import words
from .codebook import Codebook
from .codes import REJECT
from .extra import Mask

DOUBTFUL = "doubtful"
# Not the ends of "suspension", "trente", "différente" and "parente".
_ANNUITY = "annuit|(?<!sus)pension|(?<!t)(?<!ffe)(?<!pa)rente|retraite"
_TERM = "^(level ?)?term( ?(life|assurance|insurance))*$|temporaire"
_DEATH = "death|deces|whole ?(of ?)?life|vie ?entiere|funeral|obseques"
_NOT_ONLY_AN_ANNUITY = (
    r"death|deces|funer|obseques|assurance(?! ?(de )?(retraite|rente))|sum ?(as|in)sured|"
    r"(life|term|mortgage) ?(insurance|cover|protection)|term ?life(?! ?annuit)|"
    r"(pension|retraite).*(term(?!e|in)|whole|vie ?entiere)|^(temporaire|vie ?entiere)|"
    r"lump|\bcash|capital|saving|epargne|drawdown|endowment|^(annuity certain|rente certaine)$"
)
_NOT_ONLY_ON_DEATH = (
    r"disab|invalidit|incapacit|illness|maladie|accident|dependance|chomage|"
    r"endowment|mixte|saving|epargne|income|viager|decreasing|degressi|decroissant"
)
_DENIED = rf"\b(no|non|not|without|sans|hors|pas) ?(an |de |en )?({_ANNUITY}|{_DEATH})"


def kind_of(name: str) -> str | None:
    """`annuity`, `death`, `term` for a death benefit that must have one, or `DOUBTFUL`."""
    text = " ".join(words(name))
    # An annuity comes first: it can be for a term, or for the whole of life.
    for kind, its_words, other_words in (
        ("annuity", _ANNUITY, _NOT_ONLY_AN_ANNUITY),
        ("term", _TERM, _NOT_ONLY_ON_DEATH),
        ("death", _DEATH, _NOT_ONLY_ON_DEATH),
    ):
        if re.search(its_words, text):
            return DOUBTFUL if re.search(f"{other_words}|{_DENIED}", text) else kind
    return None


def kinds(book: Codebook, options: Options) -> tuple[pa.Array, Mask]:
    """Each value's kind, as `benefit_codes` says or else its name; and whether it has none."""
    codes = book.values.to_pylist()
    found = {code: options.benefit_codes.get(code) or kind_of(code) for code in codes}
    if doubtful := [code for code in book.met() if found[code] == DOUBTFUL]:
        first, *others = doubtful
        raise Question(
            f"{book.place}: {quoted(first)} may be a yearly annuity, a sum paid on death, or "
            "something that qxdb does not value"
            + (f"; and so may {', '.join(map(quoted, others[:5]))}" if others else ""),
            *(
                f"benefit_codes: {{{exactly(first)}: {answer}}}"
                for answer in ("annuity", "death", REJECT)
            ),
        )
    unknown = [bool(code) and found[code] in (None, REJECT) for code in codes]
    return pa.array(found.values(), pa.string()), np.array(unknown)
