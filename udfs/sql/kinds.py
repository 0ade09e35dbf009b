"""The annotations that make an argument a relation, and how each is packed and read."""

import json
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ..errors import MethodError
from ..tables import Cells, Experience, InForce, InitialCells, Predicted, Rates, Scale, Weighted
from ..vocabulary import GRID
from . import inputs
from .inputs import Rows, Weights

MEMBER = "member"
"""The packed field with the keys that the option `across` names, as JSON."""
UNNAMED = "(all)"
"""The one member of an input that has no such key."""
Given = Rows | dict[str, Rows]
"""One key's rows of an input; by their `MEMBER`, if the method takes several tables."""
Table = TypeVar("Table")
Shared = TypeVar("Shared")


class Members(dict[str, Table]):
    """A table for each value of `across`. The calls for those values get the same object."""

    def __init__(self, tables: dict[str, Table]) -> None:
        super().__init__(tables)
        self.labels: dict[str, dict[str, Any]] = {name: {} for name in tables}
        """Each member's keys and their values."""
        self._shared: dict[Hashable, Any] = {}

    def serving(self, labels: dict[str, Any]) -> Table | None:
        """The table for another input's member, which may have more of the keys."""
        for name, own in self.labels.items():
            if all(_text(labels.get(key)) == _text(value) for key, value in own.items()):
                return self[name]
        return None

    def once(self, name: Hashable, compute: Callable[[], Shared]) -> Shared:
        """What all those calls need, worked out by the first."""
        if name not in self._shared:
            self._shared[name] = compute()
        found: Shared = self._shared[name]
        return found


def _text(value: object) -> str:
    return "NULL" if value is None else str(value)


class InputKind(NamedTuple):
    read_one: Callable[[Rows, Weights], object]
    columns: tuple[str, ...]
    """One that is outside the vocabulary is a value in this input, and a key in any other."""
    description: str
    several: bool = False
    """The method gets a table for each value of the key `across`, which then splits no call."""
    optional: bool = False
    """The method gets None for a key that has no rows."""

    def read(self, rows: Given, weights: Weights) -> object:
        if isinstance(rows, Rows):
            return self.read_one(rows, weights)
        tables: Members[object] = Members({})
        for text in sorted(rows):
            labels = {k.lower(): v for k, v in json.loads(text).items() if k != "__qxdb_all"}
            values = list(labels.values())
            name = _text(values[0] if len(values) == 1 else values) if values else UNNAMED
            tables.labels[name] = labels
            try:
                tables[name] = self.read_one(rows[text], weights)
            except MethodError as cause:
                raise MethodError(f"for {name}, {cause}" if values else cause) from None
        return tables


_PLACE = tuple(column.name for column in GRID)
_LIVES = *_PLACE, "deaths", "exposure", "initial_exposure"
_COUNTS = *_LIVES, "deaths_amount", "deaths_amount_squared", "initial_exposure_amount"
_CENTRAL = (*_COUNTS, "exposure_amount", "exposure_amount_squared")
_CELLS = InputKind(inputs.read_cells, _CENTRAL, "A relation with `age`, `deaths` and `exposure`.")
_RATES = InputKind(
    inputs.read_rates,
    (*_PLACE, "q", "mu", "deaths", "exposure"),
    "A relation with `age` and `q`, `mu`, or `deaths` and `exposure`.",
)
_WEIGHTED = _RATES._replace(read_one=partial(inputs.read_rates_as, Weighted))
_EXPERIENCE = InputKind(
    inputs.read_experience,
    (*_CENTRAL, "initial_exposure_amount_squared", "q", "mu"),
    "A relation with `age`, `deaths` and either exposure; or with rates alone.",
)
_PREDICTED = InputKind(
    partial(inputs.read_rates_as, Predicted),
    (*_RATES.columns, "q_lower", "q_upper"),
    "Rates, with `q_lower` and `q_upper` if they have them.",
)
_IN_FORCE = InputKind(
    inputs.read_in_force, (*_PLACE, "amount"), "A relation with `age` and `amount`."
)
INPUT_KINDS: dict[object, InputKind] = {
    Cells: _CELLS,
    Rates: _RATES,
    Rates | None: _RATES._replace(optional=True),
    list[Rates]: _RATES._replace(read_one=inputs.read_periods),
    Weighted: _WEIGHTED,
    InForce: _IN_FORCE,
    Members[InForce] | None: _IN_FORCE._replace(several=True, optional=True),
    Scale: InputKind(
        inputs.read_scale,
        (*_PLACE, "improvement"),
        "A relation with `age`, `improvement` and perhaps `year`.",
    ),
    InitialCells: InputKind(
        partial(inputs.read_cells, exposed="initial_exposure"),
        (*_COUNTS, "initial_exposure_amount_squared"),
        "A relation with `age`, `deaths` and `initial_exposure`.",
    ),
    Experience: _EXPERIENCE,
    dict[str, Experience]: _EXPERIENCE._replace(several=True),
    dict[str, Cells]: _CELLS._replace(several=True),
    dict[str, Rates]: _RATES._replace(several=True),
    Members[Cells]: _CELLS._replace(several=True),
    Members[Rates]: _RATES._replace(several=True),
    Members[Rates] | None: _RATES._replace(several=True, optional=True),
    Members[Weighted]: _WEIGHTED._replace(several=True),
    Members[Weighted] | None: _WEIGHTED._replace(several=True, optional=True),
    Predicted: _PREDICTED,
    dict[str, Predicted]: _PREDICTED._replace(several=True),
}
