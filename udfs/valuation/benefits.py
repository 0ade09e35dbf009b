"""The benefits of a closed group, as a function is given them, and as sums of legs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import MethodError
from ..sql.inputs import Rows, Weights
from ..sql.kinds import INPUT_KINDS, InputKind
from ..tables import Floats, InForce, Ints
from ..vocabulary import MAX_AGE, MAX_YEAR
from .legs import ASSUMED, NO_SPOUSE, NONE, OTHER_SEX, SAME_SEX, SCORE_STEP, ByLife, Legs

_YEARS = 0, 2 * MAX_AGE
_COVER = {
    # Each column's value where it is NULL, its least and its most.
    "point": (0, 0, np.inf),
    "squares": (0, 0, np.inf),
    "on_death": (0, 0, 1),
    "indexation": (np.nan, -0.5, 0.5),
    "start": (0, *_YEARS),
    "guarantee_end": (0, *_YEARS),
    "end": (np.inf, *_YEARS),
    "reversion": (0, 0, 1),
    "age_gap": (np.nan, -MAX_AGE, MAX_AGE),
    "same_sex": (0, 0, 1),
    "issue_age": (NONE, 0, MAX_AGE),
    "duration": (0, *_YEARS),
    "score": (0, -20, 20),
    "score_variance": (0, 0, 1),
}


@dataclass(frozen=True)
class Benefits(ByLife):
    """Amounts, and the terms on which they are paid. Times are in years from now."""

    amount: Floats
    point: Floats
    squares: Floats
    on_death: Floats
    indexation: Floats
    start: Floats
    guarantee_end: Floats
    end: Floats
    reversion: Floats
    age_gap: Floats
    same_sex: Floats
    issue_age: Floats
    duration: Floats
    score: Floats
    score_variance: Floats
    past_age: Floats
    """The part of a year by which the life is older than `age`."""

    @classmethod
    def life_annuities(cls, in_force: InForce) -> "Benefits":
        """Each is in payment, for life, on one life: it has one leg."""
        plain = {name: np.full(len(in_force), 1.0 * value) for name, (value, *_) in _COVER.items()}
        plain["past_age"] = np.zeros(len(in_force))
        return cls(in_force.age, in_force.year, in_force.amount, **plain)

    @property
    def paid_from(self) -> Floats:
        return np.minimum(self.start, self.end)

    @property
    def certain_until(self) -> Floats:
        return np.minimum(np.maximum(self.guarantee_end, self.start), self.end)

    @property
    def spouse(self) -> Ints:
        named = np.where(self.same_sex > 0, SAME_SEX, OTHER_SEX)
        kind = np.where(np.isnan(self.age_gap), ASSUMED, named)
        return np.where(self.reversion > 0, kind, NO_SPOUSE)

    def legs(self) -> tuple[Legs, Ints]:
        """The legs of an amount of 1 in each row, and the row that each is from.

        They are at the middle one of the row's three scores; `score_shares` shares them out.
        """
        parts = []
        for is_certain, since, until in (
            (False, self.certain_until, self.end),
            (True, self.paid_from, self.certain_until),
        ):
            # Nothing reverts during a guarantee that has begun.
            reverting = self.reversion * ~(is_certain & (self.start == 0))
            for to_spouse, share in ((False, np.ones(len(self))), (True, reverting)):
                for sign, years in ((1, until), (-1, since)):
                    row = np.flatnonzero((share > 0) & (until > since) & (years > 0))
                    parts.append(
                        {
                            "row": row,
                            "amount": sign * share[row],
                            "years": years[row],
                            "alive_at": np.where(is_certain, self.start[row], NONE),
                            "spouse": self.spouse[row] * to_spouse,
                            "age_gap": np.nan_to_num(self.age_gap[row]) * to_spouse,
                            "duration": self.duration[row] * (self.issue_age[row] != NONE),
                        }
                    )
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        found["age"] = (self.age + self.past_age)[found["row"]]
        for name in ("years", "alive_at", "age_gap", "duration", "age"):
            found = _on_whole_numbers(found, name)
        found = {name: column[found["years"] > 0] for name, column in found.items()}
        row = found["row"]
        legs = Legs(
            found["age"].astype(np.int64),
            self.year[row],
            found["amount"],
            found["years"],
            self.on_death[row] > 0,
            self.indexation[row],
            found["alive_at"].astype(np.int64),
            found["spouse"].astype(np.int64),
            found["age_gap"].astype(np.int64),
            self.issue_age[row].astype(np.int64),
            found["duration"].astype(np.int64),
            self._middle_score[row],
        )
        return legs, row

    @property
    def _middle_score(self) -> Ints:
        return 2 * np.asarray((self.score / SCORE_STEP / 2).round(), dtype=np.int64)

    @property
    def score_shares(self) -> dict[int, Floats]:
        """By steps from its middle score, the shares that keep a row's mean score and variance."""
        mean = self.score / SCORE_STEP - self._middle_score
        square = mean**2 + self.score_variance / SCORE_STEP**2
        if not square.any():
            return {0: np.ones(len(self))}
        return {-1: (square - mean) / 2, 0: 1 - square, 1: (square + mean) / 2}

    def on_scores(self, legs: Legs, row: Ints) -> Legs:
        """Some of `legs`, with the rows' amounts and scores, and like ones added up."""
        first, group = legs.alike()
        parts = [
            replace(
                legs[first],
                amount=1.0
                * np.bincount(group, legs.amount * (self.amount * share)[row], len(first)),
                score=legs.score[first] + step,
            )
            for step, share in self.score_shares.items()
        ]
        columns = {
            name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(legs)
        }
        return Legs(**columns).merged()

    def merged_legs(self) -> Legs:
        """The legs of all the amounts, with like ones added up."""
        return self.on_scores(*self.legs())


def _on_whole_numbers(legs: dict[str, Any], name: str) -> dict[str, Any]:
    """With each broken value of one column shared between the whole ones on either side of it."""
    whole = np.floor(legs[name])
    fraction = np.where(np.isinf(whole), 0, legs[name] - whole)
    below = legs | {name: whole, "amount": legs["amount"] * (1 - fraction)}
    above = legs | {name: whole + 1, "amount": legs["amount"] * fraction}
    return {column: np.r_[below[column], above[column][fraction > 0]] for column in legs}


def _read_benefits(rows: Rows, weights: Weights) -> Benefits:
    for name in ("age", "amount"):
        rows.require(name)
        if not (rows.given[name].all() and (rows.values[name] >= 0).all()):
            raise MethodError(f"{rows.name} has a NULL or negative {name}; mend that row")
    columns = {}
    for name, (otherwise, least, most) in _COVER.items():
        values, given = rows.values[f"cover_{name}"], rows.given[f"cover_{name}"]
        if (wrong := given & ~((values >= least) & (values <= most))).any():
            raise MethodError(
                f"{rows.name} has a cover_{name} of {values[wrong][0]:g}; give {least} to {most}"
            )
        columns[name] = np.where(given, values, otherwise)
    age, columns["past_age"] = np.divmod(rows.values["age"].clip(max=MAX_YEAR), 1)
    year = rows.whole("year", 0, MAX_YEAR)
    found = Benefits(age.astype(np.int64), year, rows.values["amount"], **columns)
    if ((found.on_death > 0) & ((found.reversion > 0) | (found.guarantee_end > 0))).any():
        raise MethodError(f"{rows.name} has a death benefit with a reversion or a guarantee")
    # Sums must not depend on the order in which the rows came.
    is_numbered = len(np.unique(found.point)) == len(found)
    return found[np.lexsort([found.point] if is_numbered else [*vars(found).values()])]


INPUT_KINDS[Benefits] = InputKind(
    _read_benefits,
    ("age", "year", "amount", *(f"cover_{name}" for name in _COVER)),
    "A relation with `age`, `year`, `amount` and any of "
    "[the `cover_` columns](../methods/valuation.md#benefits-in-sql).",
)
