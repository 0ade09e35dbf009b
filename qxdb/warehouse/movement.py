"""Why the reserve moved between two valuations, in steps that add up."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from math import fsum, isclose
from typing import Any

import duckdb
import numpy as np

from qxdb.udfs.errors import MethodError
from qxdb.udfs.tables import Floats
from qxdb.udfs.valuation.benefits import NONE, Legs
from qxdb.udfs.valuation.cover import Basis, Cover, Lines
from qxdb.warehouse import refitting
from qxdb.warehouse.valuations import ByKey, Key, Tables, Valuation, by_key

OPENING, NOT_SPLIT, CLOSING = "opening", "not_split", "closing"
STEPS = {
    "payments": "Payments made",
    "interest": "Interest earned",
    "survival": "If all had survived",
    "expected_deaths": "Expected deaths",
    "actual_less_expected": "Actual less expected deaths",
    "other_exits": "Other exits",
    "new_lives": "New lives",
    "changed_amounts": "Changed amounts or records",
    refitting.EXPERIENCE: "New experience",
    refitting.REFERENCE: "New reference or forecast",
    refitting.METHOD: "Change of method",
    "interest_rate": "Change of interest rate",
    "other_assumptions": "Other assumptions",
}
"""In the order in which they are taken."""
WORDS = {OPENING: "Opening reserve", **STEPS, NOT_SPLIT: "Not split", CLOSING: "Closing reserve"}
_OF_LIVES = list(STEPS)[:8]
ROUNDING = 1e-9
"""Of the reserve. A smaller step is the rounding of two ways to the same sum."""


@dataclass
class Movement:
    """Of one key. Where either reserve is unknown, there are no steps."""

    key: Key
    opening: float | None
    closing: float | None
    lives: dict[str, int]
    steps: dict[str, float] = field(default_factory=dict)
    why_not_split: str | None = None

    @property
    def not_split(self) -> str | None:
        """What that step holds, and why."""
        if NOT_SPLIT not in self.steps:
            return None
        rest = ", ".join(words.lower() for step, words in STEPS.items() if step not in self.steps)
        return f"{rest}; as {self.why_not_split}"


def between(old: Valuation, new: Valuation) -> list[Movement]:
    """For each value of the keys that the two have in common."""
    keys = [name for name in new.keys if name in old.keys]
    if "basis" in keys and old.totals(["basis"]).keys() != new.totals(["basis"]).keys():
        keys.remove("basis")
    was, now, found = old.totals(keys), new.totals(keys), []
    for values in sorted(was | now, key=lambda values: [(v is None, v) for v in values]):
        (opening, before), (closing, after) = (side.get(values, (0, 0)) for side in (was, now))
        key = dict(zip(keys, values, strict=True))
        found.append(Movement(key, opening, closing, {OPENING: before, CLOSING: after}))
    known = [
        (m, m.opening, m.closing) for m in found if m.opening is not None and m.closing is not None
    ]
    try:
        with np.errstate(all="ignore"):
            split = _Split(old, new, is_alike={*keys} == {*old.keys} == {*new.keys})
            for each in known:
                split.fill(*each)
    except (duckdb.Error, MethodError) as error:
        # A user's own table can have any shape, and must not keep the others from being published.
        for movement, opening, closing in known:
            movement.steps = {NOT_SPLIT: closing - opening}
            movement.why_not_split = f"a table cannot be read ({str(error).splitlines()[0]})"
    return found


def in_figures(step: str, value: float | None) -> str:
    """A step has its sign, and one that only rounds to 0 does not read as none."""
    if value is None:
        return "–"
    if step in (OPENING, CLOSING) or not value:
        return f"{value:,.0f}"
    return f"{value:+,.0f}" if abs(value) >= 1 else f"{value:+.2f}"


def _years_between(first: date, last: date) -> float:
    """From the end of one day to the end of another, so that two year ends are 1 apart."""
    a, b = (day + timedelta(1) for day in (first, last))
    return b.year - a.year + (b.month - a.month) / 12 + (b.day - a.day) / 372


def _values(legs: Legs, basis: Basis | None) -> Floats:
    return Cover(legs, basis).values() if basis and len(legs) else np.full(len(legs), np.nan)


def _value(legs: Legs, basis: Basis | None, otherwise: Basis | None = None) -> float:
    """A life that one basis cannot value, as in a new segment, is valued on the other."""
    values = _values(legs, basis)
    return fsum(np.nan_to_num(values)) + fsum(
        np.nan_to_num(_values(legs[np.isnan(values)], otherwise))
    )


class _Split:
    def __init__(self, old: Valuation, new: Valuation, is_alike: bool) -> None:
        self._old, self._new, self._is_alike = old, new, is_alike
        self._years = _years_between(old.day, new.day)
        self._has_tables = is_alike and bool(old.mortality) and new.knows(None)
        self._has_opening = is_alike and old.knows(None)
        self._has_flows = self._has_tables and self._years > 0 and new.knows(old.day)
        self._changes = refitting.changes(old, new) if self._has_tables else None
        self._run_off: ByKey | None = None
        if is_alike and old.has("run_off", "years_ahead", "payments", "reserve"):
            columns = "years_ahead", "payments", "discounted_payments", "reserve"
            values = {name: name for name in (*columns, "lives_not_valued")}
            self._run_off = by_key(old.connection, old.query("run_off"), values)

    def fill(self, movement: Movement, opening: float, closing: float) -> None:
        key, steps = movement.key, movement.steps
        why: list[str] = []
        scale = max(abs(opening), abs(closing))
        legs = self._new.group(key, "in_force")[0] if self._has_tables else None
        is_known = legs is not None and isclose(
            _value(legs, self._new.tables.basis(key, self._new.terms)), closing, rel_tol=ROUNDING
        )
        if legs is not None and is_known:
            carried = self._on(legs, key, self._old.tables, self._old.terms)
            steps |= self._of_lives(movement, opening, carried, why)
            steps |= self._of_assumptions(legs, key, closing, why)
        else:
            why.append(
                "the two versions have different keys"
                if not self._is_alike
                else "the versions do not hold the lives and tables that their reserves are from"
            )
            steps |= self._from_run_off(key, opening)
        if why:
            steps[NOT_SPLIT], movement.why_not_split = 0.0, ", and ".join(why)
            steps[NOT_SPLIT] = closing - opening - fsum(steps.values())
        movement.steps = steps = {
            step: steps[step] if abs(steps[step]) > ROUNDING * scale else 0.0
            for step in WORDS
            if step in steps
        }
        largest = max(steps, key=lambda step: abs(steps[step]))
        steps[largest] += closing - opening - fsum(steps.values())

    def _on(self, legs: Legs, key: Key, tables: Tables, terms: Mapping[str, Any]) -> float:
        return _value(legs, tables.basis(key, terms), self._new.tables.basis(key, terms))

    def _of_assumptions(
        self, legs: Legs, key: Key, closing: float, why: list[str]
    ) -> dict[str, float]:
        """The closing lives, on one changed assumption after another."""
        terms, steps = self._old.terms, {}
        if self._changes is None:
            why.append("the old method cannot be run again on the published tables")
        else:
            steps = dict.fromkeys(refitting.CAUSES, 0.0)
            for cause, before, after in self._changes:
                steps[cause] += self._on(legs, key, after, terms) - self._on(
                    legs, key, before, terms
                )
        on_table, at_rate = (
            self._on(legs, key, self._new.tables, terms | {"interest": side.terms["interest"]})
            for side in (self._old, self._new)
        )
        return steps | {"interest_rate": at_rate - on_table, "other_assumptions": closing - at_rate}

    def _of_lives(
        self, movement: Movement, opening: float, carried: float, why: list[str]
    ) -> dict[str, float]:
        """From the opening reserve to `carried`: the closing lives on the old assumptions."""
        key, lives, old = movement.key, movement.lives, self._old
        if self._years == 0:
            lives["changed_amounts"] = lives[CLOSING] - lives[OPENING]
            return dict.fromkeys(_OF_LIVES, 0.0) | {"changed_amounts": carried - opening}
        if not self._has_flows:
            why.append(
                "the second valuation is the earlier"
                if self._years < 0
                else f"the later version does not say what became of the lives of {old.day}"
            )
            return self._from_run_off(key, opening)

        basis = old.tables.basis(key, old.terms)
        values, counts = {}, {}
        for name in ("died", "left", "new", "changed_from", "changed_to"):
            legs, counts[name] = self._new.group(key, name, old.day)
            values[name] = self._on(legs, key, old.tables, old.terms)
        # The opening lives as the new records have them, less the indexation that was expected.
        restated, counts[OPENING] = self._new.group(key, "opening", old.day)
        growth = 1 + np.nan_to_num(restated.indexation, nan=old.terms["indexation"])
        restated = replace(restated, amount=restated.amount / growth**self._years)
        rolled = self._rolled(restated, basis)
        if self._has_opening:
            as_it_was = self._rolled(old.group(key, "in_force")[0], basis)
            corrected, rolled = rolled["alive"] - as_it_was["alive"], as_it_was
        else:
            corrected = _value(restated, basis) - opening
        steps = {name: rolled[name] for name in ("payments", "interest", "expected_deaths")} | {
            "actual_less_expected": -values["died"] - rolled["expected_deaths"],
            "other_exits": -values["left"],
            "new_lives": values["new"],
            "changed_amounts": corrected + values["changed_to"] - values["changed_from"],
        }
        lives |= {
            "actual_less_expected": -counts["died"],
            "other_exits": -counts["left"],
            "new_lives": counts["new"],
            "changed_amounts": counts[OPENING]
            - lives[OPENING]
            + counts["changed_to"]
            - counts["changed_from"],
        }
        return steps | {"survival": carried - opening - fsum(steps.values())}

    def _whole_years(self) -> Iterator[tuple[int, float]]:
        """A broken period is shared between the whole ones on either side."""
        whole, part = divmod(self._years, 1)
        yield int(whole), 1 - part
        yield from [(int(whole) + 1, part)] * (part > 0)

    def _rolled(self, legs: Legs, basis: Basis | None) -> dict[str, float]:
        """What the basis expected of these lives. `alive` is their reserve if none dies."""
        found = dict.fromkeys(("payments", "interest", "expected_deaths", "alive"), 0.0)
        if basis is None or not len(legs):
            return found
        cover = Cover(legs, basis)
        payments, legs = cover.payments(basis.mu).sum(axis=0), legs[cover.is_valued]
        members = Lines.of_members(
            basis, replace(legs, alive_at=np.full(len(legs), NONE)), cover.years
        )
        for years, share in self._whole_years():
            paid, later = payments[:, :years].sum(), payments[:, years:]
            expected = (later * cover.discount[:, : later.shape[1]]).sum()
            alive = np.nan_to_num(_values(legs.aged(years, basis.indexation), basis))
            dying = -np.expm1(-members.force(basis.mu)[:, :years].sum(axis=1))[members.of]
            found["payments"] -= share * paid
            found["interest"] += share * (expected + paid - (payments * cover.discount).sum())
            found["expected_deaths"] -= share * fsum(dying * alive)
            found["alive"] += share * fsum(alive)
        return found

    def _from_run_off(self, key: Key, opening: float) -> dict[str, float]:
        """What can be said from the old version's expected payments alone."""
        if self._years == 0:
            return dict.fromkeys(_OF_LIVES[:-1], 0.0)
        if self._years < 0 or not self._run_off or not (rows := self._run_off.of(key)):
            return {}
        paid = expected = 0.0
        for years, share in self._whole_years():
            paid += share * rows["payments"][rows["years_ahead"] < years].sum()
            expected += share * rows["reserve"][rows["years_ahead"] == years].sum()
        return {"payments": -paid, "interest": expected + paid - opening}
