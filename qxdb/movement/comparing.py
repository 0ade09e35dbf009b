"""The movement between any two valuations: as it was published, in stages, or worked out."""

import duckdb
import numpy as np

from qxdb.movement.splitting import Split
from qxdb.movement.steps import CLOSING, NOT_SPLIT, OPENING, WORDS, Movement
from qxdb.movement.valuations import RESERVES, Valuation
from qxdb.udfs.errors import MethodError


def between(old: Valuation, new: Valuation) -> list[Movement]:
    """For each value of the keys that the two have in common.

    Only a build has the exact lives, so the movement that it published is used where it can be.
    """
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
    stages = _stages(old, new)
    if stages and all(stage.steps and [*stage.key] == keys for stage in stages):
        for movement, _, _ in known:
            _add_up(movement, [stage for stage in stages if stage.key == movement.key])
        return found
    try:
        with np.errstate(all="ignore"):
            split = Split(old, new, is_alike={*keys} == {*old.keys} == {*new.keys})
            for each in known:
                split.fill(*each)
    except (duckdb.Error, MethodError) as error:
        # A user's own table can have any shape, and must not keep the others from being published.
        for movement, opening, closing in known:
            movement.steps = {NOT_SPLIT: closing - opening}
            movement.why_not_split = f"a table cannot be read ({str(error).splitlines()[0]})"
    return found


def _stages(old: Valuation, new: Valuation) -> list[Movement]:
    """The movement that was published with `new`, after the one from `old` to where that starts."""
    if published := new.published_movement():
        start, movements = published
        if start.versions[RESERVES] == old.versions[RESERVES]:
            return movements
        if old.day <= start.day < new.day:
            return between(old, start) + movements
    return []


def _add_up(movement: Movement, stages: list[Movement]) -> None:
    for step in WORDS:
        if changes := [stage.steps[step] for stage in stages if step in stage.steps]:
            movement.steps[step] = sum(changes)
    for stage in stages:
        movement.unwinding += stage.unwinding
        movement.is_approximate |= stage.is_approximate
        movement.why_not_split = movement.why_not_split or stage.why_not_split
