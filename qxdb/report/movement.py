"""Why the reserve moved since an earlier valuation: a waterfall, and its figures."""

from collections.abc import Callable, Iterator
from functools import partial

from qxdb.movement.steps import CLOSING, NOT_SPLIT, OPENING, WORDS, in_figures, of_the_curve
from qxdb.movement.totals import Total, whole_movement
from qxdb.movement.valuations import MOVEMENT
from qxdb.report.blocks import BLUE, GREY, INK, ORANGE, Block, Figure, Line, Table, Trace, axis
from qxdb.report.edition import Edition, Group, Row, Rows


def _figure(row: Row) -> float | None:
    is_end = row["reserve_step"] in (OPENING, CLOSING)
    found: float | None = row["reserve" if is_end else "reserve_change"]
    return found


def _rows(edition: Edition) -> Rows:
    return edition.rows(MOVEMENT, "reserve_order reserve_step lives reserve_change reserve_note")


def of_whole_book(edition: Edition) -> Total | None:
    return whole_movement(_rows(edition).all) if edition.can_add else None


def waterfall(steps: dict[str, float], figure: Callable[[float], str]) -> list[Trace]:
    """From the opening reserve, beside which most steps would be too thin to see."""
    changes = steps | {"Whole change": sum(steps.values())}
    return [
        {
            "type": "waterfall",
            "orientation": "h",
            "measure": ["relative"] * len(steps) + ["total"],
            "y": [f"{name}  {figure(change)}" for name, change in changes.items()],
            "x": list(changes.values()),
            "increasing": {"marker": {"color": ORANGE}},
            "decreasing": {"marker": {"color": BLUE}},
            "totals": {"marker": {"color": INK}},
            "connector": {"line": {"color": GREY, "width": 1}},
            "hovertemplate": "%{y}<extra></extra>",
        }
    ] * bool(steps)


def blocks(edition: Edition) -> Iterator[Block]:
    rows = _rows(edition)
    if not any(row["reserve_change"] for row in rows.all):
        return
    opening, closing = (
        next(row for row in rows.all if row["reserve_step"] == end) for end in (OPENING, CLOSING)
    )

    def draw(group: Group, _: str | None) -> list[Trace]:
        own = rows.of(group)
        if not group.is_whole and sum(row["reserve_step"] == OPENING for row in own) != 1:
            return []
        steps = {
            said: sum(row["reserve_change"] or 0 for row in own if row["reserve_step"] == step)
            for step, said in WORDS.items()
        }
        return waterfall(
            {said: step for said, step in steps.items() if step}, partial(in_figures, "")
        )

    yield Figure(
        f"Why the reserve moved, from {opening['valuation_date']} to {closing['valuation_date']}",
        "From the opening reserve, without the steps of 0. The steps are taken in "
        "this order, and another order would share the same change differently.",
        axis("Change", nticks=4, tickangle=0, zeroline=True),
        axis("", type="category", dtick=1, showgrid=False, autorange="reversed"),
        draw,
        adds_up=True,
        layout={"height": 380, "font": {"size": 12}, "showlegend": False, "hovermode": "closest"},
    )
    notes = {row["reserve_note"] for row in rows.all if row["reserve_step"] == NOT_SPLIT}
    steps = [step for step in WORDS if any(row["reserve_step"] == step for row in rows.all)]

    def lines(whom: object, group: Group | None, own: list[Row]) -> Iterator[Line]:
        for step in steps:
            found = [row for row in own if row["reserve_step"] == step]
            if any(
                _figure(row) != 0 or row["lives"] or step in (OPENING, CLOSING) for row in found
            ):
                figures = [figure for row in found if (figure := _figure(row)) is not None]
                lives = [row["lives"] for row in found if row["lives"] is not None]
                cells = [
                    in_figures(step, sum(lives)) if lives else "",
                    in_figures(step, sum(figures) if len(figures) == len(found) else None),
                ]
                yield Line([whom, WORDS[step], *cells], group, marked=step in (OPENING, CLOSING))

    can_add = len({row.get("basis") for row in rows.all}) == 1 and len(edition.groups) > 1
    cases = [("Whole portfolio", None, rows.all)] * can_add
    earned = [row for row in rows.all if row.get("reserve_unwinding") is not None]
    curve = of_the_curve(
        *(sum(r[c] for r in earned) for c in ("reserve_change", "reserve_unwinding"))
    )
    yield Table(
        "The movement in figures",
        f"From {opening['reserve_note']} to {closing['reserve_note']}, without the steps of 0. "
        "Payments and interest are those that the opening valuation expected."
        + (f" In all, {curve}." if curve else "")
        + "".join(f" Not split: {note}." for note in sorted(notes)),
        ["Group", "Step", ">Lives", ">Reserve"],
        [
            line
            for case in (*cases, *((group, group, rows.of(group)) for group in edition.groups))
            for line in lines(*case)
        ],
    )
