"""Work out each step of the movement from two valuations' lives, tables and terms."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import fsum, isclose

import numpy as np

from qxdb.movement import refitting
from qxdb.movement.steps import CLOSING, NOT_SPLIT, OF_LIVES, OPENING, UNEXPLAINED, WORDS, Movement
from qxdb.movement.tables import Key
from qxdb.movement.valuations import BASIS, Valuation
from qxdb.udfs.valuation.cover import Cover
from qxdb.udfs.valuation.expectation import Expectation, expectations
from qxdb.udfs.valuation.legs import Legs
from qxdb.udfs.valuation.terms import Interest, Terms

ROUNDING = 1e-9
"""Of the reserve. A smaller step is the rounding of two ways to the same sum."""


class Split:
    def __init__(self, old: Valuation, new: Valuation, is_alike: bool) -> None:
        """`is_alike` is whether the two have the same keys."""
        self._old, self._new, self._is_alike = old, new, is_alike
        self._years = _years_between(old.day, new.day)
        self._has_tables = is_alike and bool(old.mortality) and new.knows(None)
        self._changes = refitting.changes(old, new) if self._has_tables else None
        between = [after for _, after in self._changes or ()][:-1]
        self._tables = [old.tables, *between, new.tables] if self._has_tables else []
        """The old valuation's, then those after each change."""

    def fill(self, movement: Movement, opening: float, closing: float) -> None:
        why: list[str] = []
        opened = self._old.day
        if (legs := self._closing_legs(movement, closing)) is not None:
            steps = self._of_assumptions(legs, movement.key, why)
            if self._years == 0:
                steps |= self._of_records(movement, legs, steps, opening)
            elif self._years > 0 and self._new.knows(opened):
                steps |= self._of_lives(movement, opening)
            else:
                steps |= self._from_run_off(movement, opening)
                unsaid = f"the later version does not say what became of the lives of {opened}"
                why.insert(0, "the second valuation is the earlier" if self._years < 0 else unsaid)
        else:
            steps = self._from_run_off(movement, opening)
            lacking = "the versions do not hold the lives and tables that their reserves are from"
            why.append(lacking if self._is_alike else "the two versions have different keys")
        steps[NOT_SPLIT if why else UNEXPLAINED] = closing - opening - fsum(steps.values())
        movement.why_not_split = ", and ".join(why) or None
        least = ROUNDING * max(abs(opening), abs(closing))
        movement.steps = {s: steps[s] * (abs(steps[s]) > least) + 0.0 for s in WORDS if s in steps}
        rounding = fsum(steps.values()) - fsum(movement.steps.values())
        movement.steps[max(steps, key=lambda step: abs(steps[step]))] += rounding

    def _value(
        self,
        legs: Legs,
        key: Key,
        first_table: int = 0,
        terms: Terms | None = None,
        interest: Interest | None = None,
    ) -> float:
        """By default on the old assumptions. A life that a table cannot value, as in a new segment,
        is valued on the first of the later ones that can: until then, no change moves it."""
        total = 0.0
        for tables in self._tables[first_table:]:
            if len(legs) and (cover := tables.cover(legs, key, terms or self._old.terms)):
                values = cover.values(self._old.interest if interest is None else interest)
                total, legs = total + fsum(np.nan_to_num(values)), legs[np.isnan(values)]
        return total

    def _closing_legs(self, movement: Movement, closing: float) -> Legs | None:
        """Those that give the closing reserve. Model points are scaled so that they do."""
        if not self._has_tables:
            return None
        legs, new = self._new.group(movement.key, "in_force")[0], self._new
        value = self._value(legs, movement.key, -1, new.terms, new.interest)
        if isclose(value, closing, rel_tol=ROUNDING):
            return legs
        movement.is_approximate = new.has_model_points and value > 0
        return legs.scaled(closing / value) if movement.is_approximate else None

    def _of_assumptions(self, legs: Legs, key: Key, why: list[str]) -> dict[str, float]:
        """The closing lives, on one changed assumption after another."""
        on_tables = [self._value(legs, key, table) for table in range(len(self._tables))]
        at_new_rate = self._value(legs, key, -1, interest=self._new.interest)
        on_new_terms = self._value(legs, key, -1, self._new.terms, self._new.interest)
        steps = {
            "interest_rate": at_new_rate - on_tables[-1],
            "other_assumptions": on_new_terms - at_new_rate,
        }
        if self._changes is None:
            why.append("the old method cannot be run again on the published tables")
            return steps
        steps |= dict.fromkeys(refitting.CAUSES, 0.0)
        for (cause, _), change in zip(self._changes, np.diff(on_tables).tolist(), strict=False):
            steps[cause] += change
        return steps

    def _of_records(
        self, movement: Movement, legs: Legs, assumed: dict[str, float], opening: float
    ) -> dict[str, float]:
        """On one date, any change in the lives is a changed record."""
        lives, steps = movement.lives, dict.fromkeys(OF_LIVES, 0.0)
        lives["changed_amounts"] = lives[CLOSING] - lives[OPENING]
        change = self._value(legs, movement.key) - opening
        sizes = fsum(map(abs, assumed.values()))
        same_lives = self._old.versions.get(BASIS) == self._new.versions[BASIS]
        if movement.is_approximate and same_lives and sizes:
            # That change is only the model points' error in the other steps.
            return steps | {step: c + change * abs(c) / sizes for step, c in assumed.items()}
        return steps | {"changed_amounts": change}

    def _of_lives(self, movement: Movement, opening: float) -> dict[str, float]:
        """From the opening reserve to that of the closing lives, all on the old assumptions."""
        key, old, indexation = movement.key, self._old, self._old.terms.indexation
        values, counts = {}, {}
        for name in ("died", "left", "new", "changed_from", "changed_to"):
            legs, counts[name] = self._new.group(key, name, old.day)
            values[name] = self._value(legs, key)
        # The opening lives as the new records have them, less the indexation that was expected.
        restated, counts[OPENING] = self._new.group(key, "opening", old.day)
        restated = restated.scaled(restated.growth(indexation) ** -self._years)
        restated_if_alive = fsum(
            share * self._value(restated.aged(years, indexation), key)
            for years, share in self._whole_years()
        )
        expected = self._expected(movement, opening, restated)
        if_alive = opening + expected.payments + expected.interest + expected.survival
        movement.unwinding = expected.unwinding
        corrected_lives = counts[OPENING] - movement.lives[OPENING]
        movement.lives |= {
            "actual_less_expected": -counts["died"],
            "other_exits": -counts["left"],
            "new_lives": counts["new"],
            "changed_amounts": corrected_lives + counts["changed_to"] - counts["changed_from"],
        }
        corrected = restated_if_alive - if_alive
        return {
            "payments": expected.payments,
            "interest": expected.interest,
            "survival": expected.survival,
            "expected_deaths": expected.release,
            "actual_less_expected": -values["died"] - expected.release,
            "other_exits": -values["left"],
            "new_lives": values["new"],
            "changed_amounts": corrected + values["changed_to"] - values["changed_from"],
        }

    def _expected(self, movement: Movement, opening: float, restated: Legs) -> Expectation:
        """What the old valuation published; or else what its basis expects of its lives."""
        old, (periods, shares) = self._old, zip(*self._whole_years(), strict=True)
        by_period = old.expectations(key := movement.key)
        if not {*periods} <= by_period.keys():
            legs = old.group(key, "in_force")[0]
            is_own = len(legs) > 0 or not opening
            cover = old.tables.cover(legs if is_own else restated, key, old.terms)
            if cover is None or not cover.is_valued().any():
                return Expectation(0, 0, 0, 0, 0)
            legs = cover.legs[cover.is_valued()]
            movement.is_approximate |= is_own and old.has_model_points
            scale = opening / self._value(legs, key) if is_own else 1
            found = expectations(Cover(legs.scaled(scale), cover.basis), old.interest, [*periods])
            by_period = dict(zip(periods, found, strict=True))
        return Expectation(*(np.array(shares) @ [by_period[years] for years in periods]).tolist())

    def _whole_years(self) -> Iterator[tuple[int, float]]:
        """A broken period is shared between the whole ones on either side."""
        whole, part = divmod(self._years, 1)
        yield int(whole), 1 - part
        if part:
            yield int(whole) + 1, part

    def _from_run_off(self, movement: Movement, opening: float) -> dict[str, float]:
        """What can be said from the old version's expected payments alone."""
        if self._years == 0:
            return dict.fromkeys(OF_LIVES[:-1], 0.0)
        if self._years < 0 or not self._is_alike or not (rows := self._old.run_off(movement.key)):
            return {}
        paid = expected = 0.0
        for years, share in self._whole_years():
            paid += share * rows["payments"][rows["years_ahead"] < years].sum()
            expected += share * rows["reserve"][rows["years_ahead"] == years].sum()
        movement.unwinding = expected + paid - opening
        return {"payments": -paid, "interest": movement.unwinding}


def _years_between(first: date, last: date) -> float:
    """From the end of one day to the end of another, so that two year ends are 1 apart."""
    start, end = (day + timedelta(1) for day in (first, last))
    return end.year - start.year + (end.month - start.month) / 12 + (end.day - start.day) / 372
