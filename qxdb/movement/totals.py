"""The whole book's reserve and its movement, from the published rows of each sex and segment."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

from qxdb.movement.steps import CLOSING, OPENING, WORDS

Row = dict[str, Any]
SLIGHT = 0.0002
"""Steps under this share of the opening reserve are shown as one."""
_MERGED = dict.fromkeys(("survival", "expected_deaths"), "Ageing, with the deaths expected")
_OTHERS = "Smaller steps"


class Total(NamedTuple):
    opening_date: date
    opening: float
    closing: float
    steps: dict[str, float]
    """By their words. They add up to the change."""

    @property
    def share(self) -> float:
        return self.closing / self.opening - 1


def whole_reserve(reserves: Sequence[Row], segments: Collection[str]) -> Row | None:
    """The sum of the rows of `reserves`. A table on two bases, or with keys of the user's own,
    values each life more than once, and has none."""
    places = {tuple(map(row.get, ("sex", *segments))) for row in reserves}
    if not any(row["lives"] for row in reserves) or len(places) < len(reserves):
        return None
    sums = "lives", "lives_not_valued", "reserve_of_valued"
    total = {name: sum(row[name] or 0 for row in reserves) for name in sums}
    prudent = [row.get("prudent_reserve") for row in reserves if row["lives"]]
    return reserves[0] | total | {"prudent_reserve": None if None in prudent else sum(prudent)}


def whole_movement(rows: Sequence[Row]) -> Total | None:
    """From the rows of `reserve_movement`. There is none if a reserve at either end is unknown."""
    opening, closing = ([r for r in rows if r["reserve_step"] == end] for end in (OPENING, CLOSING))
    if any(row["reserve"] is None for row in opening + closing):
        return None
    if not (start := sum(row["reserve"] for row in opening)):
        return None
    steps: dict[str, float] = {}
    for step, said in WORDS.items():
        name = _MERGED.get(step, said)
        changes = (row["reserve_change"] or 0 for row in rows if row["reserve_step"] == step)
        steps[name] = steps.get(name, 0) + sum(changes)
    slight = [name for name, change in steps.items() if 0 < abs(change) < SLIGHT * start]
    if slight[1:]:
        steps[_OTHERS] = sum(steps.pop(name) for name in slight)
    shown = {name: change for name, change in steps.items() if abs(change) > 1e-9 * start}
    return Total(opening[0]["valuation_date"], start, sum(row["reserve"] for row in closing), shown)
