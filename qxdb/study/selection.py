"""What the test for selection found, in words."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

MATTERS = 0.05
"""A large portfolio can show an effect that is smaller than this in every year."""
_SEXES = {"F": "women", "M": "men"}


class Effect(NamedTuple):
    sex: str
    p_value: float | None
    years: int
    factors: list[float]
    aggregate: float | None
    """The deaths of all the policy years, over those at the ultimate rates."""

    @property
    def matters(self) -> bool:
        return any(abs(factor - 1) >= MATTERS for factor in self.factors)

    def __str__(self) -> str:
        years = f"{self.years} year{'s' * (self.years > 1)}"
        whom = _SEXES.get(self.sex, self.sex)
        return f"for {whom}, the factor starts at {self.factors[0]:.2f} and lasts {years}"


def effects(rows: Sequence[dict[str, Any]]) -> Iterator[Effect]:
    """From the rows of the model `selection`."""
    for sex in sorted({row["sex"] for row in rows}):
        own = sorted((row for row in rows if row["sex"] == sex), key=lambda row: row["duration"])
        actual, expected = (sum(row[name] or 0 for row in own) for name in ("actual", "expected"))
        factors = [row["factor"] for row in own]
        ratio = actual / expected if expected else None
        yield Effect(sex, own[0]["p_value"], own[0]["select_years"], factors, ratio)


def in_brief(rows: Sequence[dict[str, Any]], setting: str) -> str:
    """For the end of a build."""
    found = [effect for effect in effects(rows) if effect.years]
    said = "; ".join(str(effect) for effect in found if effect.matters)
    if setting == "reference" and said:
        return (
            f"the reference's does not suit the deaths. Beyond it, {said}. Set `selection: fitted`"
        )
    if setting == "reference":
        return "the reference's, in select_table; the table itself is the ultimate one"
    if setting == "fitted":
        said = "; ".join(map(str, found))
        return f"{said}. It is in select_table" if found else "none is found" * bool(rows)
    return said and f"{said}. The table ignores it; `selection: fitted` allows for it"
