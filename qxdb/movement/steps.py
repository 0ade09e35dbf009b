"""The steps from one valuation's reserve to another's, and their words."""

from dataclasses import dataclass, field
from math import isclose

from qxdb.movement.tables import Key

OPENING, UNEXPLAINED, NOT_SPLIT, CLOSING = "opening", "unexplained", "not_split", "closing"
STEPS = {
    "payments": "Payments made",
    "interest": "Interest earned",
    "survival": "If all had survived",
    "expected_deaths": "Expected deaths",
    "actual_less_expected": "Actual less expected deaths",
    "other_exits": "Other exits",
    "new_lives": "New lives",
    "changed_amounts": "Changed amounts or records",
    "experience": "New experience",
    "reference": "New reference or forecast",
    "method": "Change of method",
    "interest_rate": "Change of interest rate",
    "other_assumptions": "Other assumptions",
}
"""In the order in which they are taken."""
WORDS = {OPENING: "Opening reserve", **STEPS}
WORDS |= {UNEXPLAINED: "Unexplained", NOT_SPLIT: "Not split", CLOSING: "Closing reserve"}
APPROXIMATE = "the split is approximate: it is from the model points of reserve_basis"
OF_LIVES = list(STEPS)[: list(STEPS).index("experience")]


@dataclass
class Movement:
    """Of one key. Where either reserve is unknown, there are no steps."""

    key: Key
    opening: float | None
    closing: float | None
    lives: dict[str, int]
    steps: dict[str, float] = field(default_factory=dict)
    why_not_split: str | None = None
    unwinding: float = 0.0
    """The part of the interest that is at the opening forward rates."""
    is_approximate: bool = False
    """Whether the steps are those of model points, and not of the lives themselves."""

    @property
    def not_split(self) -> str | None:
        """What that step holds, and why."""
        if NOT_SPLIT not in self.steps:
            return None
        rest = ", ".join(words.lower() for step, words in STEPS.items() if step not in self.steps)
        return f"{rest}; as {self.why_not_split}"

    @property
    def notes(self) -> dict[str, str | None]:
        """What there is to say of some of the steps."""
        return {
            "interest": of_the_curve(self.steps.get("interest", 0), self.unwinding),
            UNEXPLAINED: APPROXIMATE if self.is_approximate else None,
            NOT_SPLIT: self.not_split,
        }


def of_the_curve(interest: float, unwinding: float) -> str | None:
    """The two parts of the interest. At a flat rate it is all unwinding, and nothing is said."""
    if isclose(interest, unwinding, rel_tol=1e-6, abs_tol=1e-6):
        return None
    return (
        f"{in_figures('', unwinding)} of the interest is the unwinding of the discount, at the "
        f"opening forward rates; {in_figures('', interest - unwinding)} is from keeping the yield "
        "curve as it was, term for term"
    )


def in_figures(step: str, value: float | None) -> str:
    """A step has its sign, and one that only rounds to 0 does not read as none."""
    if value is None:
        return "–"
    if step in (OPENING, CLOSING) or not value:
        return f"{value:,.0f}"
    return f"{value:+,.0f}" if abs(value) >= 1 else f"{value:+.2f}"
