"""Names and numbers as a reviewer reads them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

TESTS = {
    "smr": "Actual over expected (Liddell)",
    "chi_square": "Chi-square",
    "deviance": "Deviance (likelihood ratio)",
    "signs": "Signs",
    "runs": "Runs",
    "wilcoxon": "Wilcoxon",
}
POOLED = " The candidates are fitted to the whole portfolio, so these figures are for all segments."
SCENARIOS = {
    "reference table": "the reference, not positioned",
    "static reference": "no future improvement",
    "a death more": "a death more at the oldest age",
    "a death fewer": "a death fewer at the oldest age",
}
"""Those that `init` writes, and whose names need more words."""


def tests(names: Iterable[str]) -> str:
    plain = {"smr": "total deaths", "chi_square": "chi-square"}
    return listed([plain.get(test, test) for test in names])


def listed(items: Sequence[object], most: int = 4) -> str:
    shown = [str(item) for item in items[:most]]
    shown += [f"{len(items) - most} more"] * (len(items) > most)
    mark = "; " if any("," in item for item in shown) else ", "
    return f"{mark.join(shown[:-1])} and {shown[-1]}" if shown[1:] else "".join(shown)


def number(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def numbers(row: Mapping[str, Any], **forms: str) -> list[str]:
    """Those columns of the row, each in its form."""
    return [number(row[name], form) for name, form in forms.items()]


def p_value(value: float | None) -> str:
    return "< 0.001" if value is not None and value < 0.001 else number(value, ".3f")


def money(amount: float, beside: float | None = None, signed: bool = False) -> str:
    """To about three figures, as `8.19bn`. It takes the unit of the amount that it is `beside`."""
    size = abs(amount if beside is None else beside)
    unit, name = (1e9, "bn") if size >= 1e9 else (1e6, "m") if size >= 1e6 else (1, "")
    places = max(3 - len(str(int(size / unit))), 0)
    return f"{amount / unit:{'+' * signed},.{places}f}{name}"


def change(share: float | None) -> str:
    return "–" if share is None else f"{round(share, 4) + 0:+.2%}"


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:].rstrip('.')}."


def within(said: object) -> str:
    """As it reads within a sentence."""
    return str(said)[0].lower() + str(said)[1:]


def prose(clauses: list[str]) -> str:
    return " ".join(map(sentence, clauses))
