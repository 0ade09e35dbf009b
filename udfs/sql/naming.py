"""Run the method that a key names, so that a table of methods and options gives a row each."""

import json
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..errors import MethodError
from ..results import Fit
from .declaration import Method, methods, relation
from .kinds import UNNAMED, Members


def value_of(key: dict[str, Any], column: str, table: str) -> Any:
    values = {name.lower(): value for name, value in key.items()}
    if column.lower() not in values:
        raise MethodError(f"{table} has no key {column}")
    return values[column.lower()]


def family(*prefixes: str) -> dict[str, Method]:
    found = methods().items()
    return {n: m for n, m in found if n.startswith(prefixes) and not n.endswith("_each")}


@dataclass(frozen=True)
class Call:
    """A method with its options, checked."""

    method: Method
    options: dict[str, Any]

    @classmethod
    def of(cls, method: Method, given: object, column: str | None) -> Self:
        """`given` is a struct or JSON, from the key of that name."""
        try:
            given = json.loads(given) if isinstance(given, str) and given else given or {}
        except ValueError:
            given = None
        if not isinstance(given, dict):
            raise MethodError(f"{column} should name options of {method.name}, with their values")
        method.require_known(given, but=["weights"])
        checked = method.check_options(given)
        return cls(method, {n: v for n, v in checked.items() if n not in ("on_error", "weights")})

    def __call__(self, **tables: object) -> Fit:
        """Each of the method's relations is taken from these by name."""
        inputs = [
            Members({UNNAMED: tables[relation(name)]}) if kind.several else tables[name]
            for name, kind in self.method.inputs.items()
        ]
        return self.method.run(inputs, self.options, key={})

    def settled(self, fit: Fit) -> Self:
        """With the smoothing that was left to the data set as this fit chose it."""
        found: dict[str, Any] = {p.name: p.value for p in fit.parameters if np.ndim(p.value) == 0}
        if self.method.name.startswith("graduate_"):
            by_axis = [float(v) for name, v in found.items() if name.startswith("smoothing_")]
            found["smoothing"] = by_axis or None
        chosen = {
            name: found.get(name)
            for name in ("smoothing", "span", "degree", "fit_from")
            if self.options.get(name, 0) is None
        }
        return replace(self, options=self.options | chosen)
